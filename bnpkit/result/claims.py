"""What a verdict can claim. Each claim is data, and becomes English only in its `__str__`."""

from collections.abc import Sequence
from dataclasses import dataclass

from bnpkit.measures import symbol
from bnpkit.prose import counted, listing
from bnpkit.runs.table import Label, label_text

Names = tuple[str, ...]
#: A name, and the first and last of the consecutive outputs for which it leads.
Spell = tuple[str | None, Label, Label]

_MOST_NAMES, _MOST_VALUED, _MOST_TIES = 12, 6, 4  # A sentence with more is no longer read.


class Claim:
    """One statement of a verdict."""


@dataclass(frozen=True)
class Verdict:
    """Paragraphs of claims. The first claim of each is its headline."""

    paragraphs: Sequence[Sequence[Claim]]

    def __str__(self) -> str:
        return "\n\n".join(" ".join(map(str, claims)) for claims in self.paragraphs)


def number_text(value: float, size: float) -> str:
    """Write `value` with the decimals that suit numbers of about this `size`."""
    if abs(size) >= 1e9 or 0 < abs(size) < 1e-6:
        return f"{value:.3g}"
    return f"{value:,.{0 if abs(size) >= 100 else 1 if abs(size) >= 10 else 3}f}"


def price_text(price: Label) -> str:
    """Write a willingness to pay."""
    return price if isinstance(price, str) else f"{price:,.12g}"


def _names(names: Sequence[str]) -> str:
    return listing(names, most=_MOST_NAMES)


def _verb(names: Sequence[object], one: str, several: str) -> str:
    return one if len(names) == 1 else several


def _span(first: str, last: str) -> str:
    return f"at {first}" if first == last else f"from {first} to {last}"


# About one output


@dataclass(frozen=True)
class NoDriver(Claim):
    """No input's effect on `output` is beyond doubt."""

    output: Label
    runs: int

    def __str__(self) -> str:
        runs = counted(self.runs, "run")
        return f"No key driver of {label_text(self.output)} can be told from a dummy in {runs}."


@dataclass(frozen=True)
class KeyDrivers(Claim):
    """The `inputs` lead by `measure`; `clear` is None if there are no intervals, or no others."""

    output: Label
    inputs: Names
    measure: str
    clear: bool | None

    def __str__(self) -> str:
        of = f"of {label_text(self.output)}"
        subject = _verb(self.inputs, f"The key driver {of} is", f"The key drivers {of} are")
        ending = {
            None: "",
            True: f", and {_verb(self.inputs, 'it stands', 'they stand')} clear of the rest",
            False: ", though not yet clear of the rest",
        }
        return f"{subject} {_names(self.inputs)}, by {symbol(self.measure)}{ending[self.clear]}."


@dataclass(frozen=True)
class Weaker(Claim):
    """The `inputs` have an effect, smaller than the key drivers'."""

    inputs: Names

    def __str__(self) -> str:
        return f"{_names(self.inputs)} also {_verb(self.inputs, 'matters', 'matter')}, but less."


@dataclass(frozen=True)
class OrderUntested(Claim):
    """Point estimates cannot vouch for an order."""

    def __str__(self) -> str:
        return "This method gives no intervals, so it cannot say how sure that order is."


@dataclass(frozen=True)
class Tiers(Claim):
    """Every input of a tier is above every input of the next; within one, the order is open."""

    tiers: tuple[Names, ...]

    def __str__(self) -> str:
        tied = [_names(names) for names in self.tiers if len(names) > 1]
        if not tied:
            return "Their order is settled: no two intervals overlap."
        others = "".join(f"; nor can {names}" for names in tied[1:_MOST_TIES])
        return f"{tied[0]} cannot yet be ordered, as neighbouring intervals overlap{others}."


@dataclass(frozen=True)
class ShapeOnly(Claim):
    """The `inputs` change the output's distribution, but hardly its mean."""

    inputs: Names

    def __str__(self) -> str:
        return (
            f"The measures disagree on {_names(self.inputs)}: η is near 0 but δ is not. η misses "
            "changes of spread or shape, and shifts that are small beside the output's extremes."
        )


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Faint(Claim):
    """The `inputs` are detected, but not after allowing for the number `tested`."""

    inputs: Names
    tested: int

    def __str__(self) -> str:
        return (
            f"{_names(self.inputs)} {_verb(self.inputs, 'shows', 'show')} a faint effect that "
            f"could be chance, with {counted(self.tested, 'input')} tested."
        )


@dataclass(frozen=True)
class Undetected(Claim):
    """The `inputs` cannot be told from a dummy, for one output or for any of `many_outputs`."""

    inputs: Names
    many_outputs: bool = False

    def __str__(self) -> str:
        start = f"{_names(self.inputs)} {_verb(self.inputs, 'has', 'have')} no detectable effect"
        if self.many_outputs:
            return (
                f"{start} alone, allowing for the many tests, which is not the same as safe to fix."
            )
        return (
            f"{start} alone. That is not the same as safe to fix: an input can still act together "
            "with others."
        )


@dataclass(frozen=True)
class Conditional(Claim):
    """The `inputs` exist only in some runs, among which the `detected` have an effect."""

    inputs: Names
    detected: Names

    def __str__(self) -> str:
        exists, it_is = _verb(self.inputs, "exists", "exist"), _verb(self.inputs, "is", "are")
        start = f"{_names(self.inputs)} {exists} only in some runs, and so {it_is} not ranked"
        if not self.detected:
            return f"{start}; no effect is detected in those runs."
        matters = _verb(self.detected, "matters", "matter")
        subject = _verb(self.inputs, "it", _names(self.detected))
        return f"{start}; {subject} {matters} within those runs, which may be little overall."


@dataclass(frozen=True)
class Unanswered(Claim):
    """The design cannot measure the `inputs`, which may be `all_inputs`."""

    inputs: Names
    all_inputs: bool

    def __str__(self) -> str:
        if self.all_inputs:
            return "These runs cannot say which inputs matter: their design gives no such measure."
        return f"This design cannot tell the effect of {_names(self.inputs)} from the others'."


# About many outputs


@dataclass(frozen=True)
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
        tallies = _names([f"{name} (for {times})" for name, times in self.tallies])
        return f"Across the {outputs}, the {subject} {tallies}."


@dataclass(frozen=True)
class Leaders(Claim):
    """The strongest input changes along outputs that are times or places."""

    spells: tuple[Spell, ...]

    def __str__(self) -> str:
        spans = [
            f"{leader or 'none'} {_span(label_text(first), label_text(last))}"
            for leader, first, last in self.spells
        ]
        return f"The strongest is {listing(spans)}."


# About a decision


@dataclass(frozen=True)
class BestStrategy(Claim):
    """The `strategy` is best on average, and best in a `share` of the runs or in all."""

    price: Label
    strategy: str
    share: float
    unbeaten: bool

    def __str__(self) -> str:
        start = "The"
        if not isinstance(self.price, str):
            start = f"At a willingness to pay of {price_text(self.price)}, the"
        opening = f"{start} best strategy now is '{self.strategy}'"
        if self.unbeaten:
            return f"{opening}, and no other beats it in any run."
        wins = "over 99%" if self.share > 0.99 else f"{self.share:.0%}"
        return f"{opening}, which wins {wins} of the runs."


@dataclass(frozen=True)
class PerfectInformation(Claim):
    """What learning every input is worth."""

    evpi: float

    def __str__(self) -> str:
        if self.evpi == 0:
            return "So the EVPI is 0, and no input is worth learning for this decision."
        value = number_text(self.evpi, self.evpi)
        return f"Learning everything before choosing is worth {value} (the EVPI)."


@dataclass(frozen=True)
class WorthLearning(Claim):
    """The inputs whose value is beyond doubt, with their `values`, the highest first."""

    values: tuple[tuple[str, float], ...]
    evpi: float
    runs: int

    def __str__(self) -> str:
        if not self.values:
            return f"No single input is clearly worth learning, on {counted(self.runs, 'run')}."
        named = [f"{name} ({number_text(value, self.evpi)})" for name, value in self.values]
        subject = _verb(named, "input worth learning is", "inputs worth learning are")
        return f"The {subject} {listing(named, most=_MOST_VALUED)}."


@dataclass(frozen=True)
class MostValuable(Claim):
    """The `input` is worth most, and its interval may be `clear` of the others'."""

    input: str
    clear: bool

    def __str__(self) -> str:
        return (
            f"{self.input} {'stands' if self.clear else 'is not yet'} clear of the rest. The "
            "values are for one input at a time, and do not add up."
        )


@dataclass(frozen=True)
class WorthLittle(Claim):
    """Each of the `inputs` is worth at most `bound`; they may be `all_inputs`."""

    inputs: Names
    bound: float
    evpi: float
    all_inputs: bool

    def __str__(self) -> str:
        others = "them" if self.all_inputs else f"the other {len(self.inputs):,}"
        subject = _verb(self.inputs, self.inputs[0], f"Each of {others}")
        value = f"between 0 and {number_text(self.bound, self.evpi)}" if self.bound else "nothing"
        return f"{subject} is worth {value} alone, though perhaps more with others."


@dataclass(frozen=True)
class BestByPrice(Claim):
    """The best strategy at each willingness to pay, and the `peak` at which EVPI is highest."""

    spells: tuple[Spell, ...]
    peak: Label

    def __str__(self) -> str:
        spans = [
            f"'{strategy}' {_span(price_text(first), price_text(last))}"
            for strategy, first, last in self.spells
        ]
        return (
            f"By willingness to pay, the best strategy now is {listing(spans)}. Of these values, "
            f"none makes information worth more than {price_text(self.peak)} does."
        )
