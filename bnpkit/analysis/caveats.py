"""The notes that an analysis adds to those on the data."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from bnpkit._core.notes import Note
from bnpkit._core.prose import counted, listing
from bnpkit.estimators.estimator import Estimator
from bnpkit.inference.dependence import dependence_notes
from bnpkit.measures import FOR_CLASSES, Measure
from bnpkit.result.summary import Finding, Settings
from bnpkit.runs.names import quoted
from bnpkit.runs.table import Label, Runs, label_text
from bnpkit.verdict.standing import judged, marked

# Chosen: dependence between inputs is a property of the design, so many outputs repeat one another.
_MOST_DEPENDENCE_NOTES = 6


def task_notes(findings: Sequence[Finding], runs: Runs, level: float) -> list[Note]:
    """Merge the tasks' equal clauses into one sentence each, naming the pairs that it is for."""
    pairs: dict[Note, list[Finding]] = defaultdict(list)
    for finding in findings:
        for clause in dict.fromkeys(finding.notes):
            pairs[clause].append(finding)
    sentences = []
    for clause, concerned in pairs.items():
        inputs = list(dict.fromkeys(finding.input for finding in concerned))
        outputs = list(dict.fromkeys(label_text(finding.output) for finding in concerned))
        if len(concerned) == len(runs.inputs) * len(outputs) and len(inputs) > 1:
            subject = listing(outputs)
        elif len(runs.outputs) == 1:
            subject = listing(inputs, most=20)
        else:
            subject = f"{listing(inputs, most=20)}, with the output {listing(outputs, 'or')}"
        # A doubt about the fit to an input with no detectable effect changes no conclusion.
        warning = clause.warning and any(finding.detected(level) for finding in concerned)
        sentences.append(Note(f"For {subject}, {clause}", clause.kind, inputs, warning=warning))
    return sentences


def method_notes(
    estimator: Estimator, measures: Sequence[Measure], draws: int, settings: Settings
) -> Iterator[Note]:
    """Say which intervals may not hold the truth as often as they claim."""
    if not estimator.gives_intervals:
        return
    if not estimator.calibrated:
        words = (
            f"The intervals of {settings.method} miss the truth more often than their level says, "
            "so they settle no order. For intervals that hold, use the default method, auto."
        )
        yield Note(words, "uncalibrated_method", warning=True)
    # Chosen: at least two draws must lie beyond each end, and ten are advised.
    if draws * (1 - (level := settings.level)) < 3.99:
        words = (
            f"{counted(draws, 'draw')} cannot place the ends of a {level * 100:g}% "
            f"interval, so it will miss too often: ask for draws={round(20 / (1 - level))}."
        )
        yield Note(words, "few_draws", warning=True)
    if not estimator.calibrated:
        return
    if unchecked := [each.name for each in measures if each.corrected and not each.calibrated]:
        words = (
            f"The default method corrects {listing(unchecked)} as it does η, δ and β, but only "
            "those three are calibrated: other intervals may hold the truth less often than stated."
        )
        yield Note(words, "uncalibrated_measure")
    if uncorrected := [each.name for each in measures if not each.corrected]:
        words = (
            f"The default method neither corrects nor calibrates {listing(uncorrected)}: these are "
            "the mixture model's own draws, which read weak inputs high and can miss the truth."
        )
        yield Note(words, "uncalibrated_measure")


def class_notes(runs: Runs, measures: Sequence[Measure]) -> list[Note]:
    """Say which measures an output of classes goes without."""
    names = [each.name for each in runs.outputs if each.has_classes]
    lacking = [each.symbol for each in measures if each.name not in FOR_CLASSES]
    words = (
        f"The classes of {quoted(names)} have no mean or order, and so no {listing(lacking, 'or')}."
    )
    return [Note(words, "class_output", names)] if names and lacking else []


def borrowed_effect_notes(
    findings: Sequence[Finding], runs: Runs, table: pd.DataFrame, settings: Settings
) -> list[Note]:
    """Name the inputs whose effect may be borrowed from others, and warn if one is a key driver."""
    if settings.led_by_totals or runs.schema.output_doubtful:
        return []
    # An output among the inputs depends on the true ones, but they do not score through it.
    suspects = set(runs.schema.inputs_like_outputs)
    strengths: dict[Label, dict[str, float]] = defaultdict(dict)
    for finding in findings:
        if finding.input not in suspects | runs.conditional and not finding.at_most:
            draws = finding.draws.get("delta", next(iter(finding.draws.values())))
            strength = float(draws.mean()) if finding.detected(settings.level) else 0.0
            strengths[finding.output][str(finding.input)] = strength
    if runs.design.dependent:
        runs = runs.take(runs.design.independent_rows(len(runs)))
    notes: dict[Note, bool] = defaultdict(bool)
    for output in runs.outputs:
        if found := dependence_notes(runs, output, strengths[output.name]):
            rows = table[table["output"] == output.name]
            key = marked(judged(rows, settings, len(runs.outputs)), "key")
            for note in found:
                notes[note] |= not note.columns.isdisjoint(key)
    sentences = [Note(note, note.kind, note.columns, warning=notes[note]) for note in notes]
    sentences.sort(key=lambda note: not note.warning)
    if len(sentences) <= _MOST_DEPENDENCE_NOTES:
        return sentences
    shown, rest = sentences[: _MOST_DEPENDENCE_NOTES - 1], sentences[_MOST_DEPENDENCE_NOTES - 1 :]
    words = (
        f"Other outputs have {counted(len(rest), 'more note')} on dependent inputs: analyse one "
        "alone to read its own."
    )
    return [*shown, Note(words, "dependent_inputs", [x for note in rest for x in note.columns])]
