"""The one way in: whatever the user brings becomes a checked table of runs."""

import os
from dataclasses import replace
from typing import Any

from bnpkit.diagnostics.cautions import caution_notes
from bnpkit.diagnostics.designs import repeat_notes
from bnpkit.diagnostics.screening import unusable_pairs, usable_inputs, usable_outputs
from bnpkit.errors import InputError
from bnpkit.files import read_together
from bnpkit.limits import FEWEST_RUNS, check_pairs
from bnpkit.notes import Note
from bnpkit.prose import counted
from bnpkit.runs.encoding import encode
from bnpkit.runs.roles import assign_roles, choose_columns
from bnpkit.runs.table import Runs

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
    sheet, dayfirst
        As for `analyze`.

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
        return _narrowed(X, output, inputs, ignore)
    roles = assign_roles(X, y, output, inputs, ignore)
    if not roles.outputs:
        raise InputError(_NO_OUTPUT)
    check_pairs(len(roles.inputs), len(roles.outputs))
    rows = len(roles.outputs[0].cells)
    if rows < FEWEST_RUNS:
        wide = len(roles.inputs) >= FEWEST_RUNS
        raise InputError(
            f"The data has only {counted(rows, 'run')} and at least {FEWEST_RUNS} are needed: "
            f"add runs{', or check that each run is a row' if wide else ''}."
        )
    doubts: list[Note] = []
    outputs, output_notes = usable_outputs(
        [encode(*raw, doubts) for raw in roles.outputs], roles.guessed_output
    )
    kept, input_notes = usable_inputs(
        [encode(*raw, doubts) for raw in roles.inputs], outputs, named=inputs is not None
    )
    skipped, pair_notes = unusable_pairs(kept, outputs)
    runs = _without_idle_columns(Runs(tuple(kept), tuple(outputs), skipped=skipped))
    notes = [
        *roles.notes,
        *_not_yet_noted(doubts, roles.notes),
        *output_notes,
        *input_notes,
        *pair_notes,
    ]
    notes += [*caution_notes(runs), *repeat_notes(runs)]
    return replace(runs, notes=tuple(notes), offered=roles.offered)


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
    return replace(_without_idle_columns(Runs(*chosen, runs.notes, skipped)), offered=runs.offered)


def _without_idle_columns(runs: Runs) -> Runs:
    """Drop the columns whose every pair is skipped."""
    if not runs.skipped:
        return runs
    live = [
        (x, y) for x in runs.inputs for y in runs.outputs if (x.name, y.name) not in runs.skipped
    ]
    inputs, outputs = {x for x, _ in live}, {y for _, y in live}
    return Runs(
        tuple(x for x in runs.inputs if x in inputs),
        tuple(y for y in runs.outputs if y in outputs),
        runs.notes,
        runs.skipped & {(x.name, y.name) for x in inputs for y in outputs},
    )
