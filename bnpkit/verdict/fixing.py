"""Which inputs can be fixed: those with a small total effect, unless they matter in another way."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.inference.trends import SPREAD
from bnpkit.result.contents import Contents
from bnpkit.runs.table import Label
from bnpkit.verdict import joint_claims as claims
from bnpkit.verdict.assessment import JointAssessment, stated
from bnpkit.verdict.claims import Claim
from bnpkit.verdict.effects import noun
from bnpkit.verdict.standing import SMALL, marked

# Chosen: an emulator that predicts less of the variance than this is poor, and a tolerance past
# this is not worth suggesting.
_POOR, MOST_TOLERANCE = 0.5, 0.3


def joint_assessment(contents: Contents, output: Label) -> JointAssessment:
    """Give the judgment of one output's inputs together, which is made on first request."""
    together = contents.assessment.together
    if output not in together:
        together[output] = assess_jointly(contents, output, contents.ordered(output))
    return together[output]


def fixable_inputs(contents: Contents, outputs: Sequence[Label], tolerance: float) -> list[str]:
    """Name the inputs that can be fixed for all these `outputs`, in the table's order."""
    kept = [joint_assessment(contents, y).kept_free for y in outputs]
    summaries = [contents.summary(y) for y in outputs]
    found = claims.fixable(summaries, kept, tolerance, contents.settings.level).inputs
    return [str(each.name) for each in contents.runs.inputs if each.name in found]


def assess_jointly(contents: Contents, output: Label, ordered: pd.DataFrame) -> JointAssessment:
    """Judge one output's emulator, given where its inputs stand."""
    summary, label = contents.summary(output), contents.runs.label
    if not summary.runs:
        return JointAssessment({}, False, (), ())
    kept = dict(_kept_free(contents, output, ordered, summary))
    worded = replace(summary, order=tuple(map(label, summary.order)))
    on_fixing = _on_fixing(worded, {label(name): why for name, why in kept.items()}, contents)
    labels = contents.runs.labels.values()
    on_fit = stated(claims.fit_claims(worded), labels)
    return JointAssessment(kept, summary.explained < _POOR, on_fit, stated(on_fixing, labels))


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


def _on_fixing(
    summary: EmulatorSummary, kept: Mapping[str, str], contents: Contents
) -> Iterator[Claim]:
    tolerance, level = contents.settings.tolerance, contents.settings.level
    yield from claims.fixing_claims([summary], [kept], tolerance, level, in_full=True)
    place = len(summary.order) - len(summary.fixable(tolerance)[0]) - 1
    if place > 0 and summary.order[place] not in kept:
        needed = math.ceil(summary.bounds[place] * 100 - 1e-9) / 100
        if needed <= MOST_TOLERANCE:
            yield claims.NextToFix(summary.order[place], needed)
