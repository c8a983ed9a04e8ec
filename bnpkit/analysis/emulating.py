"""The emulator's part of an analysis: one task for each output, which sees every input."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit._core.cpus import one_blas_thread
from bnpkit._core.errors import InputError
from bnpkit._core.limits import MOST_EMULATED_INPUTS, MOST_EMULATED_OUTPUTS
from bnpkit._core.notes import Note
from bnpkit._core.prose import listing
from bnpkit.estimators.auto import Auto
from bnpkit.estimators.distributions import by_input, quantiles, strays
from bnpkit.estimators.emulator import Emulator
from bnpkit.estimators.emulator.summary import Effects, EmulatorSummary
from bnpkit.estimators.estimator import Estimator
from bnpkit.measures import TOTAL, Measure, symbol
from bnpkit.models.gaussian_process.fitted import FittedEmulator, fit_emulator
from bnpkit.result.summary import Finding, Settings
from bnpkit.runs.groups import entries
from bnpkit.runs.names import quoted
from bnpkit.runs.table import Column, Label, Runs, label_text

_EMULATED = ("eta", "total", "delta", "beta")
# Chosen: where dependence is suspected, one draw in so many is auto's. That is enough to set the
# end of an interval, and too few to move the median far.
_ONE_IN = 5
_QUANTILES = 2**15  # Chosen: so many stand for a known distribution, several for each node.


@dataclass(frozen=True)
class Emulated:
    """What the emulator found for one output, and for each of the table's entries.

    `model` is None if no emulator could be fitted.
    """

    together: EmulatorSummary
    effects: Mapping[str, Effects] = field(default_factory=dict)
    model: FittedEmulator | None = None


@dataclass(frozen=True)
class EmulatorTask:
    """Emulate one output, and give the `wanted` measures of each entry, with its members."""

    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    wanted: Mapping[str, tuple[tuple[str, ...], tuple[str, ...]]]
    known: Mapping[str, Floats]
    conditional: frozenset[str]
    draws: int
    level: float
    seed: int
    model: FittedEmulator | None = None

    def run(self, runs: Runs, checkpoint: Callable[[], None]) -> Sequence[Emulated]:
        """Fit the emulator unless it was given, and draw from it."""
        # Here, so that an analysis with no emulator need not load it.
        from bnpkit.estimators.emulator.emulation import Emulation

        (y,) = runs.outputs
        runs = replace(runs, conditional=self.conditional)
        model = self.model or fit_emulator(runs, y, self.seed, checkpoint)
        if model is None:
            names = [str(x.name) for x in runs.inputs]
            return [Emulated(EmulatorSummary.unknown(names, len(runs)))]
        rows = {x.name: int(np.count_nonzero(x.present & y.present)) for x in runs.inputs}
        with one_blas_thread():
            ensemble = model.ensemble(runs, checkpoint)
            emulation, effects = Emulation(ensemble, self.known, self.draws, self.seed), {}
            # In the emulator's own order, so that not even rounding depends on the table's.
            places = {name: sorted(emulation.columns(own[0])) for name, own in self.wanted.items()}
            for name in sorted(places, key=places.__getitem__):
                members, measures = self.wanted[name]
                if measures:
                    effects[name] = emulation.effects(members, measures, rows[members[0]])
            return [Emulated(emulation.together(self.level, len(runs)), effects, model)]


def emulator_tasks(
    runs: Runs,
    estimator: Estimator,
    measures: Sequence[Measure],
    settings: Settings,
    models: Mapping[Label, FittedEmulator | None] | None = None,
) -> list[EmulatorTask]:
    """Give a task for each output, or none if nothing that was asked for needs an emulator.

    `models` has any that were already fitted to these runs with this seed, by the output's name.
    """
    by_name = isinstance(estimator, Emulator)
    grouped = any(len(members) > 1 for members in runs.groups.values())
    if not (by_name or grouped or TOTAL in measures):
        return []
    if not isinstance(estimator, Auto):
        raise InputError(
            f"The method '{settings.method}' takes one input at a time, so it gives no "
            f"{'groups' if grouped else 'total effect'}: use the method 'emulator' or 'auto'."
        )
    for count, most, noun, option in (
        (len(runs.inputs), MOST_EMULATED_INPUTS, "inputs", "inputs"),
        (len(runs.outputs), MOST_EMULATED_OUTPUTS, "outputs", "output"),
    ):
        if count > most:
            raise InputError(
                f"There are {count:,} {noun} and the emulator's limit is {most:,}: screen them "
                f"with the default method, and choose fewer with {option}=."
            )
    for column in (y for y in runs.outputs if grouped and y.has_classes):
        raise InputError(
            f"The output '{column.name}' is classes, for which a group has no measure: analyse it "
            "without groups=, or one class against the rest."
        )
    every = tuple(name for name in settings.built_in if name in _EMULATED)
    alone = every if by_name else tuple(name for name in every if name == TOTAL.name)
    known = _known_values(getattr(estimator, "distributions", None), runs)
    return [
        EmulatorTask(
            tuple(i for i, x in enumerate(runs.inputs) if (x.name, y.name) not in runs.skipped),
            (j,),
            {
                name: (members, every if len(members) > 1 else alone)
                for name, members in entries(runs, y.name).items()
            },
            known,
            runs.conditional,
            estimator.draws,
            settings.level,
            settings.seed,
            (models or {}).get(y.name),
        )
        for j, y in enumerate(runs.outputs)
    ]


def _known_values(distributions: Any, runs: Runs) -> dict[str, Floats]:
    """Give equally likely values of each numeric input whose distribution the user knows."""
    names = [str(column.name) for column in runs.inputs]
    laws = by_input(distributions, names, runs.offered or names)
    return {
        name: quantiles(law, _QUANTILES)
        for name, law, column in zip(names, laws, runs.inputs, strict=True)
        if law is not None and column.levels is None
    }


def completed(
    name: str,
    output: Column,
    measures: Sequence[Measure],
    alone: Finding | None,
    emulated: Emulated,
    draws: int,
) -> Finding:
    """Give an entry all its `measures`: from the emulator, its input `alone`, or as unknown."""
    effects = emulated.effects.get(name, Effects())
    finding = alone or Finding(
        name, output.name, emulated.together.runs or int(output.present.sum()), 1.0, {}
    )
    # What the design cannot tell apart, no emulator can.
    found = {} if finding.at_most is not None else effects.draws
    found = {name: blended(each, finding.draws.get(name, each)) for name, each in found.items()}
    lacking = [each for each in measures if each.name not in {*found, *finding.draws}]
    at_most = {each.name: min(each.bounds[1], 1.0) for each in lacking}
    at_most.update(finding.at_most or {})
    every = {each.name: np.zeros(draws) for each in lacking} | dict(finding.draws) | dict(found)
    return replace(
        finding,
        draws={each.name: every[each.name] for each in measures},
        p_values={each.name: 1.0 for each in lacking} | {k: effects.p_values[k] for k in found},
        at_most=at_most or None,
    )


def blended(emulators: Floats, autos: Floats) -> Floats:
    """Mix an input's draws. Both exist if dependence is suspected, which only `auto` allows for."""
    return np.where(np.arange(len(emulators)) % _ONE_IN == 0, autos, emulators)


def emulator_notes(
    runs: Runs, tasks: Sequence[EmulatorTask], emulated: Sequence[Emulated], settings: Settings
) -> list[Note]:
    """Say where the emulator was not used, and what its figures rest on."""
    clauses: dict[Note, list[str]] = {}
    for task, found, y in zip(tasks, emulated, runs.outputs, strict=False):
        for clause in _clauses(runs, task, found, y, settings):
            clauses.setdefault(clause, []).append(label_text(y.name))
    notes = [
        Note(f"For {listing(outputs)}, {each}", each.kind, each.columns, warning=each.warning)
        for each, outputs in clauses.items()
    ]
    known = tasks[0].known if tasks else {}
    if unlike := [x.name for x in runs.inputs if _is_unlike(x, known.get(str(x.name)), runs)]:
        words = (
            f"The runs of {quoted(unlike)} do not look like a sample from the distribution given, "
            "so they cannot vouch for the emulator there; check distributions=."
        )
        notes.append(Note(words, "distribution_mismatch", unlike, warning=True))
    return notes


def _clauses(
    runs: Runs, task: EmulatorTask, emulated: Emulated, y: Column, settings: Settings
) -> list[Note]:
    together = emulated.together
    if not together.runs:
        cause = "it is classes" if y.has_classes else "too few points were sampled at random"
        return [Note(f"no emulator could be fitted, since {cause}.", "no_emulator")]
    clauses = []
    if together.long_tailed:
        positive = y.levels is None and y.values[0] > 0
        remedy = "analyse its logarithm" if positive else "add runs, or analyse a tamer scale of it"
        words = (
            "a few extreme runs hold much of the variance, so η, total effects and what can be "
            f"fixed may be further out than their intervals say: {remedy}."
        )
        clauses.append(Note(words, "long_tailed_output", warning=True))
    lacking: dict[tuple[bool, tuple[str, ...]], list[str]] = {}
    for name, (members, wanted) in task.wanted.items():
        wanted = settings.measures if len(members) > 1 else wanted
        found = emulated.effects.get(name, Effects()).draws
        if missing := tuple(symbol(each) for each in wanted if each not in found):
            lacking.setdefault((len(members) > 1, missing), []).append(name)
    for (grouped, missing), names in lacking.items():
        whose = f"{listing(missing)} of {quoted(names)}"
        if grouped:
            words = f"the emulator cannot give {whose}; a group's δ and β need a close fit."
            clauses.append(Note(words, "group_measure_unknown", names))
        else:
            words = (
                f"the emulator was not shown to help with {whose}, so auto's estimator gave that."
            )
            clauses.append(Note(words, "emulator_not_used", names))
    if together.dependent and task.known:
        words = "the distributions given were not used, because the inputs depend on one another."
        clauses.append(Note(words, "distribution_unused"))
    tested, usable = np.count_nonzero(np.isfinite(together.left_out)), np.count_nonzero(y.present)
    if tested < usable:
        words = f"the emulator was tested on {tested:,} of the {usable:,} rows."
        clauses.append(Note(words, "emulator_subsample"))
    return clauses


def _is_unlike(column: Column, known: Floats | None, runs: Runs) -> bool:
    if known is None:
        return False
    counts = np.bincount(column.codes[column.present])
    return strays(column.values, counts, known, runs.design.effective_sample_size(column.present))
