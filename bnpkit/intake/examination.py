"""From the columns that are offered as inputs to those worth analysing, and their design."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from bnpkit._core.cpus import one_blas_thread
from bnpkit._core.errors import InputError
from bnpkit._core.limits import MOST_LEVELS
from bnpkit._core.notes import Note
from bnpkit.intake.categories import acts_in_no_order, as_categories
from bnpkit.intake.cautions import conditional_inputs
from bnpkit.intake.designs import find_design, stated_design
from bnpkit.intake.encoding import encode
from bnpkit.intake.lookalikes import lookalike_notes, sibling_outputs
from bnpkit.intake.roles import Candidates, Raw, Role
from bnpkit.intake.screening import Skip, reason_to_skip, usable_inputs
from bnpkit.runs.design import LOCAL, PLAIN, UNITS, Design, group_count, is_constant_within
from bnpkit.runs.names import quoted, sounds_like_counter
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import Column, Runs


@dataclass(frozen=True)
class Guidance:
    """What the user said of the runs, as the arguments of `analyze` with these names."""

    unit: Any = None
    key: Any = None
    failed: Any = None
    categorical: Any = None


GUIDANCE = tuple(each.name for each in fields(Guidance))


def examine(
    candidates: Candidates, outputs: Sequence[Column], guidance: Guidance, guessed: bool = False
) -> Runs:
    """Give the runs, with the inputs to analyse, their design, and notes on both.

    `guessed` says that the output was chosen only for its place in the table.
    """
    notes: list[Note] = []
    columns = _encoded(candidates, guidance, notes)
    chosen = [columns[raw.name] for raw in candidates.chosen]
    unit = _unit_column(candidates, columns, guidance.unit)
    offered = [
        each
        for name, each in columns.items()
        if name not in candidates.ignored and each is not unit
    ]
    siblings, suspects = sibling_outputs(offered, outputs if candidates.beside_outputs else ())
    offered = [each for each in offered if each not in siblings]
    # The design is judged from all that could be inputs, so that `inputs=` does not change it.
    reasons = {each: reason_to_skip(each, offered, outputs, named=False) for each in offered}
    possible = [each for each in offered if reasons[each] is None]
    others = [each for each in columns.values() if each not in possible and each not in siblings]
    design = PLAIN
    design_notes: list[Note] = []
    if unit is not None:
        design, design_notes = stated_design(unit, possible)
    elif guidance.unit is None and possible:
        design, design_notes = find_design(possible, others, outputs)

    if candidates.named:
        reasons = {each: reason_to_skip(each, chosen, outputs, named=True) for each in chosen}
    else:
        labels = [each for each in possible if _names_units(each, design)]
        for column in labels if unit is None else [*labels, unit]:
            reasons[column] = Skip("only a name for each repeated point", Role.IDENTIFIER, True)
        for column in siblings:
            reasons[column] = Skip("apparently another output of the simulator", Role.OUTPUT, True)
    inputs, skips = usable_inputs(chosen, reasons)
    notes += [*skips, *design_notes]

    rows = design.independent_rows(len(outputs[0].codes))
    if guidance.categorical is None:
        inputs = _with_codes_as_levels(inputs, outputs, rows, notes)
    runs = Runs(tuple(inputs), tuple(outputs), design=design)
    if not candidates.named and design.kind != LOCAL:
        with one_blas_thread():  # Once woken, its threads spin on beside the estimators'.
            notes += lookalike_notes(runs, suspects, candidates.after_output, guessed)
    conditional, remarks = conditional_inputs(runs, possible)
    return replace(runs, notes=(*notes, *remarks), conditional=conditional)


def _encoded(candidates: Candidates, guidance: Guidance, notes: list[Note]) -> dict[Any, Column]:
    """Encode every column, but refuse a faulty one only if it is to be used."""
    if guidance.categorical is True:
        raise InputError("categorical must name columns, or be False so that none is guessed.")
    coded = candidates.find(None if guidance.categorical is False else guidance.categorical)
    needed = {raw.name for raw in candidates.chosen}
    columns = {}
    for raw in candidates.columns:
        if raw.name in needed:
            columns[raw.name] = encode(*raw, notes)
        else:
            with suppress(InputError):
                columns[raw.name] = encode(*raw)
    for raw in coded:
        if raw.name in columns:
            columns[raw.name] = _stated_categories(columns[raw.name])
    return columns


def _stated_categories(column: Column) -> Column:
    if len(column.values) > min(MOST_LEVELS, np.count_nonzero(column.present) / 2):
        raise InputError(
            f"'{column.name}' has {len(column.values):,} values, too many for categories: "
            "leave it out of categorical=, or merge its codes."
        )
    return as_categories(column)


def _unit_column(candidates: Candidates, columns: dict[Any, Column], unit: Any) -> Column | None:
    if unit is None or unit is False:
        return None
    found: list[Raw] = [] if unit is True else candidates.find(unit)
    if len(found) != 1:
        raise InputError("unit must be the name of one column, or False for independent rows.")
    return columns.get(found[0].name) or encode(*found[0])


def _names_units(column: Column, design: Design) -> bool:
    """Whether a column is a label that is the same throughout each unit, and only there."""
    count = len(column.values)
    is_label = column.levels is not None or (
        column.is_whole and sounds_like_counter(str(column.name))
    )
    return (
        design.kind == UNITS
        and is_label
        and count > FEW_VALUES
        and count >= 0.9 * group_count(design.groupings[0])
        and is_constant_within(column.codes, design.groupings[0])
    )


def _with_codes_as_levels(
    inputs: Sequence[Column], outputs: Sequence[Column], rows: np.ndarray, notes: list[Note]
) -> list[Column]:
    coded = [each for each in inputs if acts_in_no_order(each, outputs, rows)]
    if coded:
        names = [each.name for each in coded]
        words = (
            f"The whole numbers of {quoted(names)} act on the output in no order, so they were "
            "taken as categories; categorical= (--categorical) names such inputs, and False none."
        )
        notes.append(Note(words, "guessed_categories", names))
    return [as_categories(each) if each in coded else each for each in inputs]
