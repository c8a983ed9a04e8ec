"""What a verdict can claim about inputs together, and which claims an emulator supports."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bnpkit._core.prose import listing
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.measures import symbol
from bnpkit.result.claims import Claim, Names, measure_words
from bnpkit.runs.table import Label, label_text

#: The share of the variance that the verdict treats as small: in what is fixed, or in a pair.
SMALL = 0.05
_MUCH, _MOST_OF_IT = 0.2, 0.85
_MOST_NAMES, _MOST_PAIRS = 4, 2


def percent_text(share: float) -> str:
    """Write a share of the variance, which is never known to be all of it."""
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def at_most_text(bound: float) -> str:
    """Write an upper bound on a share, rounded up."""
    return f"at most {max(math.ceil(bound * 100 - 1e-9), 1)}%"


@dataclass(frozen=True)
class AccountFor(Claim):
    """The `inputs` predict this `share` of the variance. They may have just been `named`.

    Under a `loose` fit they may account for more than they predict, so it is the lower end.
    """

    inputs: Names
    share: float
    named: bool
    loose: bool

    def __str__(self) -> str:
        share = f"{'at least ' * self.loose}{percent_text(self.share)} of the variance"
        if len(self.inputs) == 1:
            return f"{'It' if self.named else self.inputs[0]} alone accounts for {share}."
        names = f"{listing(self.inputs, most=_MOST_NAMES)} together"
        return f"{'Together they' if self.named else names} account for {share}."


@dataclass(frozen=True)
class AddMost(Claim):
    """The `inputs` have the largest totals, which for dependent inputs does not make them key."""

    output: Label
    inputs: Names

    def __str__(self) -> str:
        adds = f"add{'s' * (len(self.inputs) == 1)} most to what the other inputs say"
        return f"{listing(self.inputs)} {adds} of {label_text(self.output)}, by total effect."


@dataclass(frozen=True)
class OnlyTogether(Claim):
    """The `inputs` show no clear effect alone, but have the largest total effects."""

    inputs: Names

    def __str__(self) -> str:
        names, verb = listing(self.inputs, most=_MOST_NAMES), "s" * (len(self.inputs) == 1)
        return f"But {names} matter{verb} much in combination with others, by total effect."


@dataclass(frozen=True)
class LooseFit(Claim):
    """The emulator cannot give `measure` for these `groups`."""

    groups: Names
    measure: str

    def __str__(self) -> str:
        groups = listing(self.groups, most=_MOST_NAMES)
        return f"The emulator cannot give {symbol(self.measure)} for {groups}: rank by η instead."

    def plainly(self) -> str:
        """Say it with no symbol."""
        groups = listing(self.groups, most=_MOST_NAMES)
        return f"The runs cannot give the {measure_words(self.measure)} of {groups}."


@dataclass(frozen=True)
class BeyondPairs(Claim):
    """Some input has much more interaction than its pairs account for."""

    def __str__(self) -> str:
        return "Much of the variance comes from three or more inputs acting together."


@dataclass(frozen=True)
class Interact(Claim):
    """Each of the `pairs` has an interaction of about this share."""

    pairs: tuple[tuple[str, str, float], ...]

    def __str__(self) -> str:
        (a, b, share), *others = self.pairs
        more = "".join(f", and so do {c} and {d} ({percent_text(size)})" for c, d, size in others)
        return f"{a} and {b} interact, for {percent_text(share)} of the variance{more}."


@dataclass(frozen=True)
class LittleInteraction(Claim):
    """No pair was found to have an interaction over SMALL, and if `sure`, none can have."""

    sure: bool

    def __str__(self) -> str:
        return "No pair interacts much." if self.sure else "No pair is yet seen to interact much."


@dataclass(frozen=True)
class Fixable(Claim):
    """The `inputs` have a total effect of at most `bound`, on each of so many `outputs`.

    An event that happens in one run of `rarity`, or less often, could have gone unseen.
    """

    inputs: Names
    bound: float
    dependent: bool
    rarity: int
    outputs: int = 1

    def __str__(self) -> str:
        if not self.inputs:
            shown = "to add nothing to the others" if self.dependent else "to be safe to fix"
            return f"No input is shown {shown}{' for every output' * (self.outputs > 1)}."
        one = len(self.inputs) == 1
        subject = listing(self.inputs, most=_MOST_NAMES)
        verb = (
            f"add{'s' * one} nothing once the others are known"
            if self.dependent
            else "can be fixed"
        )
        amount = at_most_text(self.bound)
        return (
            f"{subject} {verb}: {'it accounts' if one else 'together they account'} for {amount}"
            f"{' of any output' * (self.outputs > 1)}, though an event rarer than 1 run in "
            f"{self.rarity:,} could have gone unseen."
        )


@dataclass(frozen=True)
class Unexplained(Claim):
    """All the inputs predict only this `share`, of the one output or of the least predictable."""

    share: float
    outputs: int = 1

    def __str__(self) -> str:
        share = f"only {self.share:.0%}" if self.share >= 0.005 else "none"
        where = "The inputs" if self.outputs == 1 else "For one output, the inputs"
        return (
            f"{where} predict {share} of the variance in left-out runs; the rest may "
            "be noise, missing inputs, or effects too fine for these runs."
        )


def joint_claims(
    together: EmulatorSummary, key: Sequence[str] | None, level: float
) -> Iterator[Claim]:
    """Say what the inputs of one output do together. The `key` drivers have just been named.

    With None for those, the table lists groups, and their members' shares would only confuse.
    """
    if not together.runs:
        return
    shares = together.predicted[:, 0]
    if together.predicted[-1, 1] > 0 and not together.long_tailed:
        first = key or ()
        named = bool(first) and set(first) == set(together.order[: len(first)])
        count = len(first) if named else int(np.argmax(shares >= _MOST_OF_IT * shares[-1])) + 1
        loose = together.explained < 1 - _MUCH
        share = float(together.predicted[[count - 1, -1], 1 if loose else 0].min())
        if key is not None and (named or count <= _MOST_NAMES) and share >= 0.01:
            yield AccountFor(together.order[:count], share, named, loose)
        if not together.dependent and len(together.order) > 1:
            yield _interactions(together)
    yield from across_outputs([together], level)


def across_outputs(outputs: Sequence[EmulatorSummary], level: float) -> Iterator[Claim]:
    """Say what can be fixed for all these outputs, and how much is left unexplained."""
    if not all(each.runs for each in outputs):
        return
    common, bound, rarity = fixable_for_all(outputs, level)
    dependent = any(each.dependent for each in outputs)
    if len(outputs[0].order) > 1:
        yield Fixable(common, bound, dependent, rarity, len(outputs))
    if (least := min(each.explained for each in outputs)) < 1 - _MUCH:
        yield Unexplained(least, len(outputs))


def fixable_for_all(outputs: Sequence[EmulatorSummary], level: float) -> tuple[Names, float, int]:
    """Give the inputs, the bound and the rarity of `Fixable`."""
    sets, bounds = zip(*(each.fixable(SMALL) for each in outputs), strict=True)
    common = tuple(name for name in sets[0] if all(name in each for each in sets))
    # An event of chance p is missed by n runs with a chance of about exp(−np).
    rarity = max(round(min(each.runs for each in outputs) / -math.log(1 - level)), 2)
    return common, max(bounds), int(float(f"{rarity:.2g}"))


def _interactions(together: EmulatorSummary) -> Claim:
    table = together.pair_table()
    strong = table[table["detected"] & (table["estimate"] >= SMALL)].head(_MOST_PAIRS)
    if strong.empty:
        in_pairs = np.bincount(
            together.pairs.ravel(), together.interactions[:, 2].repeat(2), len(together.order)
        )
        if (together.pair_limits - in_pairs).max() > _MUCH + 1 - together.predicted[-1, 1]:
            return BeyondPairs()
        return LittleInteraction(sure=bool((table["upper"] <= SMALL).all()))
    return Interact(
        tuple(strong[["first", "second", "estimate"]].itertuples(index=False, name=None))
    )
