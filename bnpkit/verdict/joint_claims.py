"""What a verdict can claim about inputs together, and which claims an emulator supports."""

from collections.abc import Iterator, Sequence

import numpy as np

from bnpkit._core.numbers import percent
from bnpkit._core.prose import listing
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.measures import symbol
from bnpkit.runs.table import Label, label_text
from bnpkit.verdict.claims import _MOST_NAMES, Claim, Names, Sentence, _few, measure_words
from bnpkit.verdict.standing import SMALL

# Chosen: much of the variance, and most of what the inputs predict. They only select what is said.
MUCH, _MOST_OF_IT = 0.2, 0.85
#: Derived: a smaller share would be written as 0%.
NEXT_TO_NONE = 0.005
_MOST_PAIRS = 2


def variance_text(share: float) -> str:
    """Write a share of the variance, which is never known to be all of it."""
    return percent(min(share, 0.999))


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
        names = f"{_few(self.inputs)} together"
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
        names, verb = _few(self.inputs), "s" * (len(self.inputs) == 1)
        return f"But {names} matter{verb} much in combination with others, by total effect."


class LooseFit(Claim):
    """The emulator cannot give `measure` for these `groups`."""

    groups: Names
    measure: str

    def __str__(self) -> str:
        groups = _few(self.groups)
        return f"The emulator cannot give {symbol(self.measure)} for {groups}: rank by η instead."

    def plainly(self) -> str:
        """Say it with no symbol."""
        return f"The runs cannot give the {measure_words(self.measure)} of {_few(self.groups)}."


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


class Unexplained(Claim):
    """All the inputs predict only this `share`, of the one output or of the least predictable."""

    share: float
    outputs: int = 1

    def __str__(self) -> str:
        share = f"only {self.share:.0%}" if self.share >= NEXT_TO_NONE else "none"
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
    if (named or count <= _MOST_NAMES) and share >= 0.01:  # Or it would read "at least under 1%".
        yield AccountFor(summary.order[:count], share, named, loose)


def pair_claims(summary: EmulatorSummary) -> Iterator[Claim]:
    """Say which pairs interact, where the emulator can tell."""
    if not _shares_are_sure(summary) or summary.dependent or len(summary.order) < 2:
        return
    uppers = summary.interactions[:, 2].repeat(2)
    in_pairs = np.bincount(summary.pairs.ravel(), uppers, len(summary.order))
    if strong := strong_pairs(summary):
        yield Interact(tuple(strong))
    elif (summary.pair_limits - in_pairs).max() > MUCH + 1 - summary.predicted[-1, 1]:
        # Some input has much more interaction than its pairs account for.
        words = "Much of the variance comes from three or more inputs acting together."
        yield Sentence("BeyondPairs", words)
    else:
        yield LittleInteraction(sure=bool((summary.pair_table()["upper"] <= SMALL).all()))


def fit_claims(summary: EmulatorSummary) -> Iterator[Claim]:
    """Say how well the emulator predicts, and what it shows of the inputs together."""
    share, lower, upper = map(variance_text, summary.predicted[-1].tolist())
    words = f"In runs that it never saw, the emulator predicts {share} of the variance"
    yield Sentence("Predicts", f"{words} ({lower} to {upper})." if lower != upper else f"{words}.")
    yield from unexplained_claims([summary])
    yield from pair_claims(summary)
    if summary.dependent:
        words = (
            "The inputs depend on one another, so one may have a small total only because others "
            "stand in for it. It need not be measured, but may not be held still while they vary."
        )
        yield Sentence("DependentInputs", words)


def unexplained_claims(summaries: Sequence[EmulatorSummary]) -> Iterator[Claim]:
    """Say so if much of any of these outputs is left unexplained."""
    if (least := min(each.explained for each in summaries)) < 1 - MUCH:
        yield Unexplained(least, len(summaries))


def strong_pairs(summary: EmulatorSummary) -> list[tuple[str, str, float]]:
    """Give the first few pairs whose interaction is detected and is not small, with its size."""
    table = summary.pair_table()
    strong = table[table["detected"] & (table["estimate"] >= SMALL)].head(_MOST_PAIRS)
    return list(strong[["first", "second", "estimate"]].itertuples(index=False, name=None))


def _shares_are_sure(summary: EmulatorSummary) -> bool:
    return bool(summary.predicted[-1, 1] > 0 and not summary.long_tailed)
