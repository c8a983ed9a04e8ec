"""What a verdict can claim about inputs together, and which claims an emulator supports."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bnpkit._core.numbers import percent
from bnpkit._core.prose import listing
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.measures import symbol
from bnpkit.runs.table import Label, label_text
from bnpkit.verdict.claims import Claim, Names, measure_words
from bnpkit.verdict.standing import SMALL

# Chosen: much of the variance, and most of what the inputs predict. They only select what is said.
MUCH, _MOST_OF_IT = 0.2, 0.85
_MOST_NAMES, _MOST_PAIRS, _MOST_KEPT = 4, 2, 3


def variance_text(share: float) -> str:
    """Write a share of the variance, which is never known to be all of it."""
    return percent(min(share, 0.999))


class Predicts(Claim):
    """The emulator predicts this `share` of the variance, with an interval."""

    share: float
    lower: float
    upper: float

    def __str__(self) -> str:
        share, lower, upper = map(variance_text, (self.share, self.lower, self.upper))
        interval = f" ({lower} to {upper})" * (lower != upper)
        return (
            f"In runs that it never saw, the emulator predicts {share} of the variance{interval}."
        )


class DependentInputs(Claim):
    """The inputs that matter depend on others."""

    def __str__(self) -> str:
        return (
            "The inputs depend on one another, so one may have a small total only because others "
            "stand in for it. It need not be measured, but may not be held still while they vary."
        )


class AccountFor(Claim):
    """The `inputs` predict this `share` of the variance. They may have just been `named`.

    Under a `loose` fit they may account for more than they predict, so it is the lower end.
    """

    inputs: Names
    share: float
    named: bool
    loose: bool

    def __str__(self) -> str:
        share = f"{'at least ' * self.loose}{variance_text(self.share)} of the variance"
        if len(self.inputs) == 1:
            return f"{'It' if self.named else self.inputs[0]} alone accounts for {share}."
        names = f"{listing(self.inputs, most=_MOST_NAMES)} together"
        return f"{'Together they' if self.named else names} account for {share}."


class AddMost(Claim):
    """The `inputs` have the largest totals, which for dependent inputs does not make them key."""

    output: Label
    inputs: Names

    def __str__(self) -> str:
        adds = f"add{'s' * (len(self.inputs) == 1)} most to what the other inputs say"
        return f"{listing(self.inputs)} {adds} of {label_text(self.output)}, by total effect."


class OnlyTogether(Claim):
    """The `inputs` show no clear effect alone, but have the largest total effects."""

    inputs: Names

    def __str__(self) -> str:
        names, verb = listing(self.inputs, most=_MOST_NAMES), "s" * (len(self.inputs) == 1)
        return f"But {names} matter{verb} much in combination with others, by total effect."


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


class BeyondPairs(Claim):
    """Some input has much more interaction than its pairs account for."""

    def __str__(self) -> str:
        return "Much of the variance comes from three or more inputs acting together."


class Interact(Claim):
    """Each of the `pairs` has an interaction of about this share."""

    pairs: tuple[tuple[str, str, float], ...]

    def __str__(self) -> str:
        (a, b, share), *others = self.pairs
        more = "".join(f", and so do {c} and {d} ({variance_text(size)})" for c, d, size in others)
        return f"{a} and {b} interact, for {variance_text(share)} of the variance{more}."


class LittleInteraction(Claim):
    """No pair was found to have an interaction over SMALL, and if `sure`, none can have."""

    sure: bool

    def __str__(self) -> str:
        return "No pair interacts much." if self.sure else "No pair is yet seen to interact much."


class Fixable(Claim):
    """The `inputs` have a total effect of at most `bound`, on each of so many `outputs`.

    An event that happens in one run of `rarity`, or less often, could have gone unseen. A long
    list is cut short, unless it is wanted `in_full`.
    """

    inputs: Names
    bound: float
    dependent: bool
    rarity: int
    outputs: int = 1
    in_full: bool = False

    def __str__(self) -> str:
        if not self.inputs:
            shown = "to add nothing to the others" if self.dependent else "to be safe to fix"
            return f"No input is shown {shown}{' for every output' * (self.outputs > 1)}."
        one = len(self.inputs) == 1
        subject = listing(self.inputs, most=len(self.inputs) if self.in_full else _MOST_NAMES)
        adds = f"add{'s' * one} {'nothing' if self.bound <= SMALL else 'little'}"
        verb = f"{adds} once the others are known" if self.dependent else "can be fixed"
        amount = f"at most {percent(self.bound, up=True)}"
        return (
            f"{subject} {verb}: {'it accounts' if one else 'together they account'} for {amount}"
            f"{' of any output' * (self.outputs > 1)}, though an event rarer than 1 run in "
            f"{self.rarity:,} could have gone unseen."
        )


class KeptFree(Claim):
    """The `input` holds little of the variance, but must not be fixed, for a `reason`."""

    input: str
    reason: str

    def __str__(self) -> str:
        return f"Keep {self.input} free: {self.reason}."


class NextToFix(Claim):
    """The `input` is the next that could be fixed, at this `tolerance`."""

    input: str
    tolerance: float

    def __str__(self) -> str:
        return (
            f"With a tolerance of {percent(self.tolerance)}, {self.input} would qualify. That is "
            "more than its total effect, since it allows for all that the emulator cannot predict."
        )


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


def account_claims(summary: EmulatorSummary, key: Sequence[str]) -> Iterator[Claim]:
    """Say how much of the variance the first few inputs hold. The `key` ones were just named."""
    if not _shares_are_sure(summary):
        return
    shares = summary.predicted[:, 0]
    named = bool(key) and set(key) == set(summary.order[: len(key)])
    count = len(key) if named else int(np.argmax(shares >= _MOST_OF_IT * shares[-1])) + 1
    loose = summary.explained < 1 - MUCH
    share = float(summary.predicted[[count - 1, -1], 1 if loose else 0].min())
    if (named or count <= _MOST_NAMES) and share >= 0.01:
        yield AccountFor(summary.order[:count], share, named, loose)


def pair_claims(summary: EmulatorSummary) -> Iterator[Claim]:
    """Say which pairs interact, where the emulator can tell."""
    if _shares_are_sure(summary) and not summary.dependent and len(summary.order) > 1:
        yield _interactions(summary)


def fit_claims(summary: EmulatorSummary) -> Iterator[Claim]:
    """Say how well the emulator predicts, and what it shows of the inputs together."""
    yield Predicts(*summary.predicted[-1].tolist())
    yield from unexplained_claims([summary])
    yield from pair_claims(summary)
    if summary.dependent:
        yield DependentInputs()


def unexplained_claims(summaries: Sequence[EmulatorSummary]) -> Iterator[Claim]:
    """Say so if much of any of these outputs is left unexplained."""
    if (least := min(each.explained for each in summaries)) < 1 - MUCH:
        yield Unexplained(least, len(summaries))


def fixing_claims(
    summaries: Sequence[EmulatorSummary],
    kept_free: Sequence[Mapping[str, str]],
    tolerance: float,
    level: float,
    in_full: bool = False,
) -> Iterator[Claim]:
    """Say what can be fixed for all these outputs, and what only seems so."""
    if len(summaries[0].order) > 1:
        yield replace(fixable(summaries, kept_free, tolerance, level), in_full=in_full)
        yield from held_back(summaries, kept_free, tolerance)


def fixable(
    summaries: Sequence[EmulatorSummary],
    kept_free: Sequence[Mapping[str, str]],
    tolerance: float,
    level: float,
) -> Fixable:
    """Find the inputs that can be fixed for all these outputs. No other code decides this.

    The total effect of part of a set is at most that of the whole, so the set's bound still holds
    when some of it is kept free.
    """
    within, bound = _within(summaries, tolerance)
    names = tuple(name for name in within if not any(name in each for each in kept_free))
    # An event of chance p is missed by n runs with a chance of about exp(−np).
    rarity = max(round(min(each.runs for each in summaries) / -math.log(1 - level)), 2)
    dependent = any(each.dependent for each in summaries)
    return Fixable(names, bound, dependent, int(float(f"{rarity:.2g}")), len(summaries))


def held_back(
    summaries: Sequence[EmulatorSummary], kept_free: Sequence[Mapping[str, str]], tolerance: float
) -> list[KeptFree]:
    """Give the first few inputs that the variance alone would let one fix, but that stay free."""
    reasons = {name: why for each in reversed(kept_free) for name, why in each.items()}
    names = [name for name in _within(summaries, tolerance)[0] if name in reasons]
    return [KeptFree(name, reasons[name]) for name in names[:_MOST_KEPT]]


def strong_pairs(summary: EmulatorSummary) -> list[tuple[str, str, float]]:
    """Give the first few pairs whose interaction is detected and is not small, with its size."""
    table = summary.pair_table()
    strong = table[table["detected"] & (table["estimate"] >= SMALL)].head(_MOST_PAIRS)
    return list(strong[["first", "second", "estimate"]].itertuples(index=False, name=None))


def _shares_are_sure(summary: EmulatorSummary) -> bool:
    return bool(summary.predicted[-1, 1] > 0 and not summary.long_tailed)


def _within(summaries: Sequence[EmulatorSummary], tolerance: float) -> tuple[list[str], float]:
    sets, bounds = zip(*(each.fixable(tolerance) for each in summaries), strict=True)
    return [name for name in sets[0] if all(name in each for each in sets)], max(bounds)


def _interactions(summary: EmulatorSummary) -> Claim:
    if strong := strong_pairs(summary):
        return Interact(tuple(strong))
    uppers = summary.interactions[:, 2].repeat(2)
    in_pairs = np.bincount(summary.pairs.ravel(), uppers, len(summary.order))
    if (summary.pair_limits - in_pairs).max() > MUCH + 1 - summary.predicted[-1, 1]:
        return BeyondPairs()
    return LittleInteraction(sure=bool((summary.pair_table()["upper"] <= SMALL).all()))
