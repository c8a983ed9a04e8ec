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
from bnpkit.intake.guesses import CERTAIN, Evidence, first_assignment
from bnpkit.intake.inferring import Inferred, infer_schema
from bnpkit.intake.roles import choose_columns, select_columns
from bnpkit.intake.schema_notes import doubt_notes, failure_code_notes, left_out_notes
from bnpkit.intake.screening import no_input_left, unusable_outputs, unusable_pairs
from bnpkit.intake.spec import NAMING, DataSpec
from bnpkit.runs.groups import with_groups
from bnpkit.runs.labels import with_labels
from bnpkit.runs.names import Finder
from bnpkit.runs.schema import DecidedBy
from bnpkit.runs.table import Column, Runs

_NO_OUTPUT = "No column is left to be an output: check output=, inputs= and ignore=."


def gather_runs(X: Any, y: Any = None, spec: DataSpec | None = None, **more: Any) -> Runs:
    """Read the user's data, infer their schema, and build the runs.

    Parameters
    ----------
    X
        The inputs, or inputs and outputs together: an array, DataFrame, Series, dict of
        columns, list of records or path. `Runs` are only narrowed, and keep their groups unless
        others are given.
    y
        The outputs in any of those forms, or the name of a column of `X`.
    spec, **more
        What the user said about the data, and any fields to set in it.

    Examples
    --------
    >>> table = {"run": range(200), "rain": [k * 0.618 % 1 for k in range(200)]}
    >>> runs = gather_runs(table, [rain**2 for rain in table["rain"]])
    >>> [(column.name, column.role.value, column.rule) for column in runs.schema.columns]
    [('run', 'run identifier', 'counter'), ('rain', 'input', ''), ('y', 'output', '')]
    """
    spec = replace(spec or DataSpec(), **more)
    if spec.reading:
        if isinstance(y, str) and not os.path.lexists(os.path.expanduser(y)):  # noqa: PTH111
            (X,) = read_together([X], **spec.reading)  # y names a column.
        else:
            X, y = read_together([X, y], **spec.reading)
    if isinstance(X, Runs):
        if y is not None:
            raise InputError("These runs already hold their outputs: use output=, not y.")
        return with_names(_narrowed(X, spec), spec)
    selection = select_columns(X, y, spec)
    if not selection.outputs:
        raise InputError(_NO_OUTPUT)
    check_pairs(len(selection.inputs), len(selection.outputs))
    if (rows := selection.outputs[0].sheet.rows) < FEWEST_RUNS:
        wide = len(selection.inputs) >= FEWEST_RUNS
        raise InputError(
            f"The data has only {counted(rows, 'run')} and at least {FEWEST_RUNS} are needed: "
            f"add runs{', or check that each run is a row' if wide else ''}."
        )
    return with_names(build_runs(infer_schema(selection, spec)), spec)


def build_runs(inferred: Inferred, outputs: Sequence[Column] | None = None) -> Runs:
    """Give the runs that a schema describes, with its notes and with cautions on the data.

    Any `outputs` take the place of those in the user's tables.
    """
    schema, selection = inferred.schema, inferred.selection
    doubts = [note for raw in selection.outputs + selection.inputs for note in raw.notes]
    # The reader of a file may already have said the same of a column.
    said = {(note.kind, note.columns) for note in selection.notes}
    notes = [
        *selection.notes,
        *(x for x in [*doubts, *left_out_notes(schema)] if (x.kind, x.columns) not in said),
        *inferred.found.notes,
        *doubt_notes(schema),
        *failure_code_notes(schema, inferred.outputs),
    ]
    runs = Runs(
        inferred.inputs,
        tuple(outputs or inferred.outputs),
        tuple(notes),
        offered=tuple(str(raw.name) for raw in selection.offered),
        design=inferred.found.design,
        conditional=frozenset(str(each.name) for each in schema.columns if each.conditional),
        schema=schema,
    )
    return _with_cautions(runs)


def with_names(runs: Runs, spec: DataSpec) -> Runs:
    """Attach the user's groups and labels."""
    runs = runs if spec.groups is None else with_groups(runs, spec.groups)
    return with_labels(runs, spec.labels)


def subsample_of(runs: Runs, rows: Integers) -> Runs:
    """Check some of the rows of runs with one output, which keep their design."""
    part = runs.take(rows)
    unusable_outputs(part.outputs, guessed=False, named=True)  # This refuses the only one.
    evidence = Evidence(part.inputs, part.outputs)
    unusable = {x.name: why for x in part.inputs if (why := first_assignment(x, CERTAIN, evidence))}
    if len(unusable) == len(part.inputs):
        raise no_input_left(unusable)
    inputs = [each for each in part.inputs if each.name not in unusable]
    part = _keeping(part, inputs, part.outputs, DecidedBy.VALUES, "unusable in this subsample")
    return _with_cautions(replace(part, notes=()))


def _with_cautions(runs: Runs) -> Runs:
    runs, pair_notes = _without_unusable_pairs(runs)
    return replace(runs, notes=(*runs.notes, *pair_notes, *caution_notes(runs)))


def _narrowed(runs: Runs, spec: DataSpec) -> Runs:
    """Choose among the columns of runs that are already checked."""
    for name in (name for name in spec.arguments if name not in NAMING):
        raise InputError(f"These runs are already checked: give {name}= to analyze instead.")
    if spec.output is None and spec.inputs is None and spec.ignore is None:
        return runs
    x_places, y_places = choose_columns(
        Finder("input", [each.name for each in runs.inputs]),
        Finder.of_outputs([each.name for each in runs.outputs], runs.schema.numbered_outputs),
        spec,
    )
    if not y_places:
        raise InputError(_NO_OUTPUT)
    inputs, outputs = [runs.inputs[k] for k in x_places], [runs.outputs[k] for k in y_places]
    return _without_unusable_pairs(_keeping(runs, inputs, outputs, DecidedBy.USER, ""))[0]


def _without_unusable_pairs(runs: Runs) -> tuple[Runs, list[Note]]:
    """Mark the pairs to skip, and drop the columns whose every pair is skipped."""
    skipped, notes = unusable_pairs(runs.inputs, runs.outputs)
    if skipped:
        inputs = [
            x for x in runs.inputs if any((x.name, y.name) not in skipped for y in runs.outputs)
        ]
        outputs = [y for y in runs.outputs if any((x.name, y.name) not in skipped for x in inputs)]
        runs = _keeping(runs, inputs, outputs, DecidedBy.VALUES, "blanks leave too few usable runs")
        skipped &= {(x.name, y.name) for x in inputs for y in outputs}
    return replace(runs, skipped=skipped), notes


def _keeping(
    runs: Runs, inputs: Sequence[Column], outputs: Sequence[Column], by: DecidedBy, reason: str
) -> Runs:
    """Keep these columns, and record in the schema why the others go."""
    dropped_inputs = {each.name for each in set(runs.inputs).difference(inputs)}
    dropped_outputs = {each.name for each in set(runs.outputs).difference(outputs)}
    schema = runs.schema.leaving_out(dropped_inputs, dropped_outputs, by, reason)
    return replace(runs, inputs=tuple(inputs), outputs=tuple(outputs), schema=schema)
