"""What a verdict can claim. A claim's fields are its facts, and `__str__` is its sentence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, dataclass_transform

from bnpkit._core.prose import counted, listing
from bnpkit.measures import symbol
from bnpkit.runs.table import Label, label_text

Names = tuple[str, ...]
#: A name, and the first and last of the consecutive outputs for which it leads.
Spell = tuple[str | None, Label, Label]

#: The three answers to "does it have an effect?", in every verdict, table and chart.
YES, PERHAPS, NO = "yes", "perhaps", "no"
_MOST_NAMES = 4  # In a minor claim. A longer list is not read, and the table has them all.
_MEASURE_WORDS = {
    "eta": "effect on the average",
    "total": "total effect",
    "delta": "overall effect",
    "beta": "effect on the chance of passing a threshold",
}


@dataclass_transform(frozen_default=True)
class Claim:
    """One statement of a verdict. Every subclass is a frozen dataclass."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)

    def plainly(self) -> str:
        """Say it with no symbol, for a reader who does not know the measures."""
        plain: Any = self
        if hasattr(plain, "measure"):
            plain = replace(plain, measure=measure_words(plain.measure))
        return str(plain)


class Sentence(Claim):
    """A claim of this `kind` whose facts no code reads, so that it needs no class of its own."""

    kind: str
    text: str

    def __str__(self) -> str:
        return self.text


def measure_words(measure: str) -> str:
    """Say what a measure responds to, where its symbol would mean nothing."""
    return _MEASURE_WORDS.get(measure, measure)


def _few(names: Sequence[str]) -> str:
    return listing(names, most=_MOST_NAMES)


def _verb(names: Sequence[object], one: str, several: str) -> str:
    return one if len(names) == 1 else several


def _span(first: str, last: str) -> str:
    return f"at {first}" if first == last else f"from {first} to {last}"


# About one output


class NoDriver(Claim):
    """No input's effect on `output` is beyond doubt."""

    output: Label
    runs: int

    def __str__(self) -> str:
        runs = counted(self.runs, "run")
        return f"No key driver of {label_text(self.output)} can be told from a dummy in {runs}."


class KeyDrivers(Claim):
    """The `inputs` lead by `measure`; `clear` is None if there are no intervals, or no others.

    If `partial`, the design leaves other inputs unmeasured, and any of those may matter more.
    """

    output: Label
    inputs: Names
    measure: str
    clear: bool | None
    partial: bool = False

    def __str__(self) -> str:
        of = f"of {label_text(self.output)}"
        the = "Of the inputs that can be measured, the" if self.partial else "The"
        subject = _verb(self.inputs, f"{the} key driver {of} is", f"{the} key drivers {of} are")
        ending = {
            None: "",
            True: f", and {_verb(self.inputs, 'it stands', 'they stand')} clear of the rest",
            False: ", though not yet clear of the rest",
        }
        return f"{subject} {listing(self.inputs)}, by {symbol(self.measure)}{ending[self.clear]}."


class KeyOrder(Claim):
    """Of the key `inputs`, the `first` so many are above the `last` so many; both may be 0."""

    inputs: Names
    first: int
    last: int

    def __str__(self) -> str:
        if not self.first:
            return "They cannot yet be ordered."
        if self.first == self.last == 1:
            return f"{self.inputs[0]} is clearly above {self.inputs[-1]}."
        upper, lower = ("" if count == 1 else f" {count}" for count in (self.first, self.last))
        others = self.first + self.last == len(self.inputs) and self.last > 1
        below = "the others" if others else f"the last{lower}"
        return f"The first{upper} {'are' if upper else 'is'} clearly above {below}."


class Settled(Claim):
    """Each of the `inputs` is above the next."""

    inputs: Names

    def __str__(self) -> str:
        return "Their order is settled: no two of their intervals overlap."


class AlsoMatter(Claim):
    """The `inputs` have an effect; if `compared` with the key drivers', it may be as large."""

    inputs: Names
    compared: bool

    def __str__(self) -> str:
        ending = ", and may be as strong" if self.compared else ""
        return f"{listing(self.inputs)} also {_verb(self.inputs, 'matters', 'matter')}{ending}."


class Weaker(Claim):
    """Inputs that have an effect, and are all below the key drivers.

    Each of the `tiers` is above the next. The `unplaced` ones fit in none.
    """

    tiers: tuple[Names, ...]
    unplaced: Names = ()

    def __str__(self) -> str:
        if len(self.tiers) == 1 or (not self.unplaced and max(map(len, self.tiers)) == 1):
            names = [name for tier in self.tiers for name in tier]
            order = ""
            if len(names) > 1:
                order = ", in no clear order" if len(self.tiers) == 1 else ", in that order"
            return f"{listing(names)} also {_verb(names, 'matters', 'matter')}, but less{order}."
        tiers = "; then ".join(_few(tier) for tier in self.tiers)
        words = f"Others matter less, in tiers: first {tiers}."
        if self.unplaced:
            words += f" The tier of {_few(self.unplaced)} is not yet clear."
        return words


class OrderUntested(Claim):
    """Point estimates cannot vouch for an order, and nor can intervals that are not calibrated."""

    has_intervals: bool

    def __str__(self) -> str:
        lack = "'s intervals are not calibrated" if self.has_intervals else " gives no intervals"
        return f"This method{lack}, so it cannot say how sure that order is."


class Borrowed(Claim):
    """The key drivers in `inputs` depend on stronger inputs."""

    inputs: Names

    def __str__(self) -> str:
        verb = _verb(self.inputs, "depends on a stronger input", "depend on stronger inputs")
        return f"But {_few(self.inputs)} {verb}, and may only borrow the effect."


class ShapeOnly(Claim):
    """The `inputs` change the output's distribution, but hardly its mean."""

    inputs: Names

    def __str__(self) -> str:
        return f"The measures disagree on {_few(self.inputs)}: η is near 0 but δ is not."

    def plainly(self) -> str:
        """Say it with no symbol."""
        return f"The effect of {_few(self.inputs)} is hardly seen in the average."


class Reversal(Claim):
    """The first of `measures` puts the first of `inputs` higher, and the second the second."""

    measures: tuple[str, str]
    inputs: tuple[str, str]

    def __str__(self) -> str:
        (first, second), (a, b) = map(symbol, self.measures), self.inputs
        return (
            f"The measures disagree on the order: {first} puts {a} above {b}, and "
            f"{second} puts {b} above {a}."
        )

    def plainly(self) -> str:
        """Say it with no symbol."""
        first, second = map(measure_words, self.measures)
        return str(replace(self, measures=(first, second)))


class Faint(Claim):
    """The `inputs` are detected, but not after allowing for the number of pairs `tested`."""

    inputs: Names
    tested: int

    def __str__(self) -> str:
        verb = _verb(self.inputs, "matters", "matter")
        doubt = f"but that could be chance, with {self.tested:,} tests made"
        return f"{_few(self.inputs)} {PERHAPS} {verb}, {doubt}."


class Undetected(Claim):
    """The `inputs` cannot be told from a dummy, for one output or for any of `many_outputs`."""

    inputs: Names
    many_outputs: bool = False
    emulated: bool = False

    def __str__(self) -> str:
        has = _verb(self.inputs, "has", "have")
        start = f"{_few(self.inputs)} {has} {NO} detectable effect alone"
        allowance = ", allowing for the many tests" if self.many_outputs else ""
        pointer = "" if self.emulated else " The emulator method tests what is safe to fix."
        return f"{start}{allowance}.{pointer}"

    def plainly(self) -> str:
        """Name no method: a report fits the emulator itself."""
        return str(replace(self, emulated=True))


class Conditional(Claim):
    """The `inputs` exist only in some runs, among which the `detected` have an effect."""

    inputs: Names
    detected: Names

    def __str__(self) -> str:
        exists, it_is = _verb(self.inputs, "exists", "exist"), _verb(self.inputs, "is", "are")
        start = f"{listing(self.inputs)} {exists} only in some runs, and so {it_is} not ranked"
        if not self.detected:
            return f"{start}; no effect is detected in those runs."
        matters = _verb(self.detected, "matters", "matter")
        subject = _verb(self.inputs, "it", listing(self.detected))
        return f"{start}; {subject} {matters} within those runs, which may be little overall."


class Unanswered(Claim):
    """The design cannot measure the `inputs`, which may be `all_inputs`."""

    inputs: Names
    all_inputs: bool

    def __str__(self) -> str:
        if self.all_inputs:
            return "These runs cannot say which inputs matter: their design gives no such measure."
        return f"This design cannot tell the effect of {listing(self.inputs)} from the others'."


# About many outputs


class DriversAcross(Claim):
    """For how many of the `outputs` each input is a key driver, the commonest first."""

    outputs: int
    tallies: tuple[tuple[str, int], ...]
    measure: str

    def __str__(self) -> str:
        outputs, by = counted(self.outputs, "output"), f"by {symbol(self.measure)}"
        if not self.tallies:
            return f"No key driver can be told from a dummy for any of the {outputs}."
        subject = _verb(self.tallies, f"key driver {by} is", f"key drivers {by} are")
        tallies = listing([f"{name} (for {times})" for name, times in self.tallies])
        return f"Across the {outputs}, the {subject} {tallies}."


class Leaders(Claim):
    """Where an input is clearly the strongest, along outputs that are times or places."""

    spells: tuple[Spell, ...]

    def __str__(self) -> str:
        spans = [
            f"{leader} {_span(label_text(first), label_text(last))}"
            for leader, first, last in self.spells
            if leader is not None
        ]
        if not spans:
            return "At none of them is one input clearly the strongest."
        elsewhere = "; elsewhere none is clearly first" if len(spans) < len(self.spells) else ""
        return f"The strongest is {listing(spans)}{elsewhere}."
