"""The one place that decides each column's type and role, and the design of the runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bnpkit._core.cpus import one_blas_thread
from bnpkit._core.errors import InputError
from bnpkit._core.limits import MOST_LEVELS
from bnpkit.intake import guesses
from bnpkit.intake.cautions import conditional_inputs
from bnpkit.intake.designs import FoundDesign, find_design, stated_design
from bnpkit.intake.failure_codes import suspected_codes, without_failures
from bnpkit.intake.guesses import Evidence, first_assignment
from bnpkit.intake.lookalikes import Lookalikes, find_lookalikes
from bnpkit.intake.roles import Assignment, Selection
from bnpkit.intake.screening import no_input_left, unusable_outputs
from bnpkit.intake.sheets import UserColumn
from bnpkit.intake.spec import NAMING, DataSpec
from bnpkit.intake.whole_numbers import as_categories
from bnpkit.runs.design import LOCAL, PLAIN
from bnpkit.runs.names import as_list, quoted
from bnpkit.runs.schema import (
    INPUT_ROLES,
    ColumnSchema,
    DecidedBy,
    DesignSchema,
    Role,
    Schema,
)
from bnpkit.runs.table import Column, Runs

_UNIT = Assignment(Role.IDENTIFIER, DecidedBy.USER, "rows that share a value are one run", "unit")
_NOT_CHOSEN = Assignment(Role.IGNORED, DecidedBy.USER, "not among those that were chosen")


@dataclass(frozen=True, eq=False)
class Inferred:
    """A `schema`, and what was made on the way to it, so that nothing is encoded twice."""

    schema: Schema
    #: The user's tables, from which it was inferred.
    selection: Selection
    #: `inputs`, `outputs`: the columns to analyse.
    inputs: tuple[Column, ...]
    outputs: tuple[Column, ...]
    #: How their rows belong together, and what follows from that.
    found: FoundDesign


def infer_schema(
    selection: Selection, spec: DataSpec, responses: Sequence[Column] | None = None
) -> Inferred:
    """Decide what every column is and how the rows belong together, and record who decided.

    What the user said stands. Whatever is left open is decided by the rules in `guesses`.

    Parameters
    ----------
    selection, spec
        The tables with the columns that were chosen, and all else that the user said.
    responses
        What the inputs are to explain, if that is not the outputs themselves. For a decision it is
        the gain from switching, and the outputs are the strategies' figures.
    """
    outputs = {raw: without_failures(raw.encoded(), spec.failed) for raw in selection.outputs}
    guessed = selection.output_guessed
    one_table = responses is None and selection.outputs[0].table == 0
    unusable: dict[UserColumn, Assignment] = {}
    if responses is None:
        named = spec.output is not None or (one_table and not guessed)
        faults = unusable_outputs(list(outputs.values()), guessed, named)
        unusable = {raw: faults[column] for raw, column in outputs.items() if column in faults}
    outputs = {raw: column for raw, column in outputs.items() if raw not in unusable}
    responses = responses or list(outputs.values())

    columns = _possible_inputs(selection, spec)
    unit = _unit_column(selection, spec)
    # The design is judged from all that could be inputs, so that `inputs=` does not change it.
    offered = [raw for raw in columns if raw not in selection.settled and raw is not unit]
    evidence = Evidence([columns[raw] for raw in offered], responses, one_table)
    found = {x: first_assignment(columns[x], guesses.BEFORE_DESIGN, evidence) for x in offered}
    possible = [columns[raw] for raw in offered if found[raw] is None]
    if unit is not None:
        found[unit] = _UNIT
    design = _design(columns, possible, unit, evidence, spec)
    evidence.design = design.design

    assigned = {**selection.settled, **unusable}
    for raw, each in found.items():
        if each is not None:  # If the user did not choose it, it still shows what it seems to be.
            assigned[raw] = each._replace(decided_by=DecidedBy.USER, rule="")
    for raw in selection.inputs:
        assigned[raw] = _input_role(raw, columns[raw], found[raw], evidence, spec)
    inputs = {
        raw: as_categories(columns[raw]) if assigned[raw].role is Role.CATEGORY else columns[raw]
        for raw in selection.inputs
        if assigned[raw].role in INPUT_ROLES
    }
    if not inputs:
        raise no_input_left({raw.name: assigned[raw] for raw in selection.inputs})

    runs = Runs(tuple(inputs.values()), tuple(responses), design=design.design)
    lookalikes = Lookalikes()
    if spec.inputs is None and runs.design.kind != LOCAL:
        first = min(raw.place for raw in selection.outputs)
        later = {str(raw.name) for raw in selection.inputs if one_table and raw.place > first}
        with one_blas_thread():  # Once woken, its threads spin on beside the estimators'.
            lookalikes = find_lookalikes(runs, evidence.siblings[1], later, guessed)
    like_outputs = {*lookalikes.inputs, *(each.name for each in evidence.siblings[0])}
    conditional = conditional_inputs(runs, possible)
    for raw in selection.columns:
        if raw.fault is not None:  # Say so, whoever left it out: it might have been a driver.
            assigned[raw] = Assignment(Role.IGNORED, DecidedBy.VALUES, raw.fault, "unreadable")
    described = [
        ColumnSchema(
            raw.name,
            raw.table,
            raw.type,
            *assigned.get(raw, _NOT_CHOSEN),
            like_output=raw in columns and raw.name in like_outputs,
            conditional=raw in inputs and raw.name in conditional,
            failure_codes=suspected_codes(outputs[raw]) if raw in outputs else (),
        )
        for raw in selection.columns
    ]
    design_by = DecidedBy.GUESS if spec.unit is None else DecidedBy.USER
    others = {name: as_list(value) for name, value in spec.arguments.items() if name not in NAMING}
    schema = Schema(
        tuple(described),
        DesignSchema(runs.design.kind, design_by, design.reason),
        tuple((name, ", ".join(map(str, values))) for name, values in others.items()),
        selection.pairing,
        lookalikes.output_doubt,
        lookalikes.likelier_output,
        selection.numbered_outputs,
    )
    return Inferred(schema, selection, runs.inputs, tuple(outputs.values()), design)


def _possible_inputs(selection: Selection, spec: DataSpec) -> Mapping[UserColumn, Column]:
    """Encode the first table, less its outputs. A faulty column is refused only if it is chosen."""
    if spec.categorical is True:
        raise InputError("categorical must name columns, or be False so that none is guessed.")
    coded = selection.named(None if spec.categorical is False else spec.categorical)
    chosen = set(selection.inputs)
    columns = {x: x.encoded() for x in selection.offered if x in chosen or x.fault is None}
    return columns | {raw: _stated_categories(columns[raw]) for raw in coded if raw in columns}


def _stated_categories(column: Column) -> Column:
    if len(column.values) > min(MOST_LEVELS, column.usable / 2):
        raise InputError(
            f"'{column.name}' has {len(column.values):,} values, too many for categories: "
            "leave it out of categorical=, or merge its codes."
        )
    return as_categories(column)


def _unit_column(selection: Selection, spec: DataSpec) -> UserColumn | None:
    if spec.unit is None or spec.unit is False:
        return None
    found = [] if spec.unit is True else selection.named(spec.unit)
    if len(found) > 1:
        raise InputError(
            f"{quoted(each.name for each in found)} cannot all be the unit: keep the one column "
            "that says which rows belong together, and ignore the rest."
        )
    if not found:
        raise InputError("unit must be the name of one column, or False for independent rows.")
    return found[0]


def _design(
    columns: Mapping[UserColumn, Column],
    possible: Sequence[Column],
    unit: UserColumn | None,
    evidence: Evidence,
    spec: DataSpec,
) -> FoundDesign:
    """Take the user's word, or find the design from the `possible` inputs and other `columns`."""
    if unit is not None:
        return stated_design(columns.get(unit) or unit.encoded(), possible)
    if spec.unit is False or not possible:
        return FoundDesign(PLAIN, "the rows are taken as independent")
    apart = {*possible, *evidence.siblings[0]}
    others = [each for each in columns.values() if each not in apart]
    return find_design(possible, others, evidence.outputs)


def _input_role(
    raw: UserColumn, column: Column, found: Assignment | None, evidence: Evidence, spec: DataSpec
) -> Assignment:
    """Give the role of a chosen input, which was `found` to be something else, or was not."""
    if spec.inputs is not None:
        found = first_assignment(column, guesses.CERTAIN, evidence)
    elif spec.unit is None:
        found = found or first_assignment(column, [guesses.UNIT_NAME], evidence)
    if spec.categorical is None:
        found = found or first_assignment(column, [guesses.CODES], evidence)
    if found is not None:
        return found
    if column is not raw.encoded():  # `categorical=` made levels of its numbers.
        return Assignment(Role.CATEGORY, DecidedBy.USER)
    by = DecidedBy.GUESS if spec.inputs is None else DecidedBy.USER
    return Assignment(Role.CATEGORY, by, "text") if column.levels else Assignment(Role.INPUT, by)
