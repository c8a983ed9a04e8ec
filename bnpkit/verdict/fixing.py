"""Which inputs can be fixed: those with a small total effect, unless they matter in another way."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from bnpkit._core.numbers import percent
from bnpkit._core.prose import listing
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.inference.trends import SPREAD
from bnpkit.result.contents import Contents
from bnpkit.runs.table import Label
from bnpkit.verdict.assessment import JointAssessment, stated
from bnpkit.verdict.claims import Claim, Names, Sentence, _few
from bnpkit.verdict.effects import noun
from bnpkit.verdict.joint_claims import fit_claims
from bnpkit.verdict.standing import SMALL, marked

# Chosen: an emulator that predicts less of the variance than this is poor, and a tolerance past
# this is not worth suggesting.
_POOR, MOST_TOLERANCE = 0.5, 0.3
_MOST_KEPT = 3
#: For each output in question, the inputs that must not be fixed, each with the reason.
Reasons = Mapping[Label, Mapping[str, str]]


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
        subject = listing(self.inputs, most=len(self.inputs)) if self.in_full else _few(self.inputs)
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


def fixable(
    contents: Contents, kept_free: Reasons, tolerance: float, words: Callable[[str], str] = str
) -> tuple[Fixable, list[KeptFree]]:
    """Find what can be fixed for all the outputs, and what only seems so. No other code does.

    The total effect of part of a set is at most that of the whole, so the set's bound still holds
    when some of it is kept free. The claims call the inputs by their `words`.
    """
    summaries = [contents.summary(y) for y in kept_free]
    sets, bounds = zip(*(each.fixable(tolerance) for each in summaries), strict=True)
    within = [name for name in sets[0] if all(name in each for each in sets)]
    reasons = {name: why for each in [*kept_free.values()][::-1] for name, why in each.items()}
    held = [KeptFree(words(name), reasons[name]) for name in within if name in reasons]
    names = tuple(words(name) for name in within if name not in reasons)
    # An event of chance p is missed by n runs with a chance of about exp(−np).
    rarity = min(each.runs for each in summaries) / -math.log(1 - contents.settings.level)
    rounded = int(float(f"{max(round(rarity), 2):.2g}"))
    dependent = any(each.dependent for each in summaries)
    return Fixable(names, max(bounds), dependent, rounded, len(summaries)), held[:_MOST_KEPT]


def fixing_claims(contents: Contents, kept_free: Reasons, in_full: bool = False) -> list[Claim]:
    """Give the claims of `fixable` as a verdict makes them, unless there is only one input."""
    if len(contents.summary(next(iter(kept_free))).order) < 2:
        return []
    claim, held = fixable(contents, kept_free, contents.settings.tolerance, contents.runs.label)
    return [replace(claim, in_full=in_full), *held]


def joint_assessment(contents: Contents, output: Label) -> JointAssessment:
    """Give the judgment of one output's inputs together, which is made on first request."""
    together = contents.assessment.together
    if output not in together:
        together[output] = assess_jointly(contents, output, contents.ordered(output))
    return together[output]


def fixable_inputs(contents: Contents, outputs: Sequence[Label], tolerance: float) -> list[str]:
    """Name the inputs that can be fixed for all these `outputs`, in the table's order."""
    kept = {y: joint_assessment(contents, y).kept_free for y in outputs}
    found = fixable(contents, kept, tolerance)[0].inputs
    return [str(each.name) for each in contents.runs.inputs if each.name in found]


def assess_jointly(contents: Contents, output: Label, ordered: pd.DataFrame) -> JointAssessment:
    """Judge one output's emulator, given where its inputs stand."""
    summary, label = contents.summary(output), contents.runs.label
    if not summary.runs:
        return JointAssessment({}, False, (), ())
    kept = dict(_kept_free(contents, output, ordered, summary))
    worded = replace(summary, order=tuple(map(label, summary.order)))
    fixing = fixing_claims(contents, {output: kept}, in_full=True)
    fixing += _next_to_fix(worded, {*map(label, kept)}, contents.settings.tolerance)
    labels, poor = contents.runs.labels.values(), summary.explained < _POOR
    return JointAssessment(kept, poor, stated(fit_claims(worded), labels), stated(fixing, labels))


def _kept_free(
    contents: Contents, output: Label, ordered: pd.DataFrame, summary: EmulatorSummary
) -> Iterator[tuple[str, str]]:
    """Name the inputs that matter in a way that the variance does not show, and say how."""
    failing = [note.columns for note in contents.notes if note.kind == "failure_depends_on_input"]
    real, key = marked(ordered, "real"), marked(ordered, "key")
    slight, _ = summary.fixable(SMALL)
    spread = f"it changes the spread or shape of {noun(contents.runs, output)}"
    for name in summary.order:
        if any(name in each for each in failing):
            yield name, "whether a run fails depends on it"
        elif name in key and name in slight:  # One with a fair share is for the tolerance to judge.
            yield name, "it is a key driver" if summary.dependent else spread
        elif name in real and (trend := contents.trend(name, output)) and trend.kind == SPREAD:
            yield name, spread


def _next_to_fix(summary: EmulatorSummary, kept: set[str], tolerance: float) -> Iterator[Claim]:
    """Say at what tolerance one more input could be fixed."""
    place = len(summary.order) - len(summary.fixable(tolerance)[0]) - 1
    if place > 0 and (name := summary.order[place]) not in kept:
        needed = math.ceil(summary.bounds[place] * 100 - 1e-9) / 100
        if needed <= MOST_TOLERANCE:
            words = (
                f"With a tolerance of {percent(needed)}, {name} would qualify. That is more than "
                "its total effect, since it allows for all that the emulator cannot predict."
            )
            yield Sentence("NextToFix", words)
