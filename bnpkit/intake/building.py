"""The one way in: whatever the user brings becomes a checked table of runs."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bnpkit._core.arrays import Integers
from bnpkit._core.errors import InputError
from bnpkit._core.limits import FEWEST_RUNS, check_pairs
from bnpkit._core.notes import Note
from bnpkit._core.prose import counted
from bnpkit.files import read_together
from bnpkit.intake.cautions import caution_notes
from bnpkit.intake.encoding import encode
from bnpkit.intake.examination import GUIDANCE, Guidance, examine
from bnpkit.intake.failure_codes import failure_code_notes, without_failures
from bnpkit.intake.roles import assign_roles, choose_columns
from bnpkit.intake.screening import (
    reason_to_skip,
    unusable_pairs,
    usable_inputs,
    usable_outputs,
)
from bnpkit.runs.groups import with_groups
from bnpkit.runs.labels import with_labels
from bnpkit.runs.table import Label, Runs

#: The arguments of `analyze` that concern the data, and not the method.
DATA_ARGUMENTS = ("output", "inputs", "ignore", "sheet", "dayfirst", "labels", *GUIDANCE)
_NO_OUTPUT = "No column is left to be an output: check output=, inputs= and ignore=."


def gather_runs(
    X: Any,
    y: Any = None,
    *,
    output: Any = None,
    inputs: Any = None,
    ignore: Any = None,
    sheet: Any = None,
    dayfirst: bool | None = None,
    labels: Any = None,
    groups: Any = None,
    **guidance: Any,
) -> Runs:
    """Check the user's data and choice of columns, and note what was done to them.

    Parameters
    ----------
    X
        The inputs, or inputs and outputs together: an array, DataFrame, Series, dict of
        columns, list of records, path or `Runs`.
    y
        The outputs in any of those forms, or the name of a column of `X`.
    output, inputs, ignore
        A name or several: the outputs, the inputs, and the columns to leave out.
    sheet, dayfirst, labels, groups, **guidance
        As for `analyze`, whose `unit`, `key`, `failed` and `categorical` are the guidance. Runs
        that are already checked keep their groups, unless others are given.

    Examples
    --------
    >>> table = {"run": range(200), "rain": [k * 0.618 % 1 for k in range(200)]}
    >>> runs = gather_runs(table, [rain**2 for rain in table["rain"]], ignore="run")
    >>> len(runs), [column.name for column in runs.inputs + runs.outputs]
    (200, ['rain', 'y'])
    """
    if sheet is not None or dayfirst is not None:
        if isinstance(y, str) and not os.path.lexists(os.path.expanduser(y)):  # noqa: PTH111
            # y names a column.
            (X,) = read_together([X], sheet, dayfirst=dayfirst)
        else:
            X, y = read_together([X, y], sheet, dayfirst=dayfirst)
    if isinstance(X, Runs):
        if y is not None:
            raise InputError("These runs already hold their outputs: use output=, not y.")
        for name in (name for name, value in guidance.items() if value is not None):
            raise InputError(f"These runs are already checked: give {name}= to analyze instead.")
        every = [column.name for column in X.inputs + X.outputs]
        return _named(_narrowed(X, output, inputs, ignore), groups, labels, every)
    said = Guidance(**guidance)
    roles = assign_roles(X, y, output, inputs, ignore, said.key)
    if not roles.outputs:
        raise InputError(_NO_OUTPUT)
    check_pairs(len(roles.candidates.chosen), len(roles.outputs))
    rows = len(roles.outputs[0].cells)
    if rows < FEWEST_RUNS:
        wide = len(roles.candidates.chosen) >= FEWEST_RUNS
        raise InputError(
            f"The data has only {counted(rows, 'run')} and at least {FEWEST_RUNS} are needed: "
            f"add runs{', or check that each run is a row' if wide else ''}."
        )
    doubts: list[Note] = []
    encoded = [without_failures(encode(*raw, doubts), said.failed) for raw in roles.outputs]
    outputs, output_notes = usable_outputs(encoded, roles.guessed_output, roles.named_output)
    runs = examine(roles.candidates, outputs, said, roles.guessed_output)
    notes = [
        *roles.notes,
        *_not_yet_noted([*doubts, *output_notes, *runs.notes], roles.notes),
        *failure_code_notes(outputs),
    ]
    offered = tuple(str(raw.name) for raw in roles.candidates.columns)
    runs = _with_cautions(replace(runs, notes=tuple(notes), offered=offered))
    return _named(runs, groups, labels, roles.output_names)


def _named(runs: Runs, groups: Any, labels: Any, unused: Sequence[Label]) -> Runs:
    runs = runs if groups is None else with_groups(runs, groups)
    return with_labels(runs, labels, [*runs.groups, *unused])


def subsample_of(runs: Runs, rows: Integers) -> Runs:
    """Check some of the rows of runs with one output, which keep their design."""
    part = runs.take(rows)
    outputs, _ = usable_outputs(part.outputs, guessed=False, named=True)
    reasons = {each: reason_to_skip(each, (), outputs, named=True) for each in part.inputs}
    inputs, _ = usable_inputs(part.inputs, reasons)
    return _with_cautions(replace(part, inputs=tuple(inputs), notes=()))


def _with_cautions(runs: Runs) -> Runs:
    skipped, pair_notes = unusable_pairs(runs.inputs, runs.outputs)
    runs = _without_idle_columns(replace(runs, skipped=skipped))
    return replace(runs, notes=(*runs.notes, *pair_notes, *caution_notes(runs)))


def _not_yet_noted(doubts: list[Note], notes: list[Note]) -> list[Note]:
    """Leave out doubts on columns that the reader of their file has already raised."""
    raised = {(note.kind, note.columns) for note in notes}
    return [doubt for doubt in doubts if (doubt.kind, doubt.columns) not in raised]


def _narrowed(runs: Runs, output: Any, inputs: Any, ignore: Any) -> Runs:
    """Choose among the columns of runs that are already checked."""
    if output is None and inputs is None and ignore is None:
        return runs
    names = [[column.name for column in side] for side in (runs.inputs, runs.outputs)]
    x_places, y_places = choose_columns(
        names[0], names[1], output, inputs, ignore, notes=runs.notes
    )
    if not y_places:
        raise InputError(_NO_OUTPUT)
    chosen = tuple(runs.inputs[k] for k in x_places), tuple(runs.outputs[k] for k in y_places)
    skipped, _ = unusable_pairs(*chosen)
    return _without_idle_columns(
        replace(runs, inputs=chosen[0], outputs=chosen[1], skipped=skipped)
    )


def _without_idle_columns(runs: Runs) -> Runs:
    """Drop the columns whose every pair is skipped."""
    if not runs.skipped:
        return runs
    live = [
        (x, y) for x in runs.inputs for y in runs.outputs if (x.name, y.name) not in runs.skipped
    ]
    inputs, outputs = {x for x, _ in live}, {y for _, y in live}
    return replace(
        runs,
        inputs=tuple(x for x in runs.inputs if x in inputs),
        outputs=tuple(y for y in runs.outputs if y in outputs),
        skipped=runs.skipped & {(x.name, y.name) for x in inputs for y in outputs},
    )
