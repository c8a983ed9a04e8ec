"""From checked runs to a result: one task for each emulator, and one for each input and output."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bnpkit._core.errors import InputError
from bnpkit._core.progress import Progress, Report, reporter
from bnpkit.analysis.caveats import borrowed_effect_notes, class_notes, method_notes, task_notes
from bnpkit.analysis.emulating import (
    Emulated,
    EmulatorTask,
    completed,
    emulator_notes,
    emulator_tasks,
)
from bnpkit.analysis.scheduling import run_tasks
from bnpkit.analysis.tasks import MeasureTask
from bnpkit.estimators.emulator.summary import Effects, EmulatorSummary
from bnpkit.estimators.estimator import Estimator
from bnpkit.measures import FOR_CLASSES, TOTAL, Measure
from bnpkit.models.gaussian_process.fitted import FittedEmulator
from bnpkit.result.contents import Contents
from bnpkit.result.summary import Finding, Settings, is_ranked, lead_measure, summarise
from bnpkit.runs.groups import entries
from bnpkit.runs.table import Column, Label, Runs

# Chosen: below this, a point estimate is mostly Python, and threads would only queue for its lock.
# It changes no answer.
_RUNS_WORTH_A_THREAD = 3_000


def estimate(
    runs: Runs,
    settings: Settings,
    estimator: Estimator,
    chosen: tuple[Measure, ...],
    threads: int,
    executor: Any = None,
    progress: Progress = None,
    models: Mapping[Label, FittedEmulator] | None = None,
) -> Contents:
    """Estimate the `chosen` measures. An output with one of the `models` is not refitted."""
    suited = {column.name: _suited(chosen, column) for column in runs.outputs}
    names = tuple(each.name for each in chosen if any(each in own for own in suited.values()))
    settings = replace(settings, measures=names, own=tuple(x for x in settings.own if x in names))
    emulations = emulator_tasks(runs, estimator, chosen, settings, models=models or {})
    if executor is None and not estimator.gives_intervals and len(runs) < _RUNS_WORTH_A_THREAD:
        threads = 1
    with reporter(progress, "Analysing") as report:
        findings, emulated = _findings(
            runs, estimator, suited, emulations, settings.seed, threads, executor, report
        )
    together = {y.name: each.together for y, each in zip(runs.outputs, emulated, strict=False)}
    table, draws = summarise(findings, settings, runs.conditional)
    settings = replace(settings, lead=_lead(table, settings, together.values()))
    notes = [
        *runs.notes,
        *class_notes(runs, chosen),
        *borrowed_effect_notes(findings, runs, table, settings),
        *emulator_notes(runs, emulations, emulated, settings),
        *task_notes(findings, runs, settings.level),
        *method_notes(estimator, chosen, draws.shape[1], settings),
    ]
    contents = Contents(table, draws, notes, settings, runs, together=together)
    fitted = zip(runs.outputs, emulated, strict=False)
    contents.models = {y.name: each.model for y, each in fitted if each.model is not None}
    return contents


def _findings(
    runs: Runs,
    estimator: Estimator,
    suited: Mapping[Label, tuple[Measure, ...]],
    emulations: Sequence[EmulatorTask],
    seed: int,
    threads: int,
    executor: Any,
    report: Report,
) -> tuple[list[Finding], list[Emulated]]:
    """Run any emulators, and then take each input alone for the measures that they did not give."""
    names = [str(column.name) for column in runs.inputs]
    estimators = estimator.for_inputs(names, runs.offered)
    place = {name: i for i, name in enumerate(names)}
    listed = [entries(runs, y.name) for y in runs.outputs]
    # For progress, an emulator counts as much as all the inputs of its output.
    first = len(names) * len(emulations)
    whole = first + sum(len(members) == 1 for each in listed for members in each.values())
    emulated = run_tasks(
        emulations, runs, threads, executor, lambda done, _: report(done * len(names), whole)
    )
    tasks = []
    for j, y in enumerate(runs.outputs):
        for name, (member, *others) in listed[j].items():
            if not others:
                effects = emulated[j].effects.get(name, Effects()) if emulated else Effects()
                given = {} if effects.suspect else effects.draws
                rest = tuple(m for m in suited[y.name] if m is not TOTAL and m.name not in given)
                i = place[member]
                tasks.append(MeasureTask((i,), (j,), name, estimators[i], rest, seed))
    findings = run_tasks(
        tasks, runs, threads, executor, lambda done, _: report(first + done, whole)
    )
    if emulated:
        alone = {(each.input, each.output): each for each in findings}
        findings = [
            completed(
                name, y, suited[y.name], alone.get((name, y.name)), emulated[j], emulations[j].draws
            )
            for j, y in enumerate(runs.outputs)
            for name in listed[j]
        ]
    return findings, emulated


def _lead(table: pd.DataFrame, settings: Settings, together: Collection[EmulatorSummary]) -> str:
    """Order by totals where those can be trusted, and never by a measure that some entry lacks."""
    totals = TOTAL.name in settings.built_in
    if totals and all(each.trusted for each in together):
        return TOTAL.name
    if not together or table.groupby("output")["measure"].nunique().nunique() > 1:
        return settings.lead  # An output of classes has only δ.
    others = [name for name in settings.measures if not (totals and name == TOTAL.name)]
    ranked = is_ranked(table).groupby(table["measure"]).sum()[others]
    return lead_measure(list(ranked.index[ranked == ranked.max()]) or settings.measures)


def _suited(measures: tuple[Measure, ...], output: Column) -> tuple[Measure, ...]:
    """Give the measures that `output` can have. Classes have no mean and no order."""
    if not output.has_classes:
        return measures
    if not any(each.name == "delta" for each in measures):
        raise InputError(
            f"The output '{output.name}' is classes, with no mean: add 'delta' to measures=."
        )
    return tuple(each for each in measures if each.name in FOR_CLASSES)
