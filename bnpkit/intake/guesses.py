"""The rules that give a role to a column that is offered as an input. The first that applies wins.

To add a guess, write its test and list it below. Its reason then reaches the notes, the panel and
the report. A `Schema` records each rule's name, so that its hits and false alarms can be counted.

The other guesses are the output (`roles`), the key (`joining`), the design (`designs`), and those
that only warn (`lookalikes`, `failure_codes`, `cautions`).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from bnpkit._core.arrays import Integers
from bnpkit._core.limits import FEWEST_RUNS, MOST_LEVELS
from bnpkit.intake.lookalikes import sibling_outputs
from bnpkit.intake.roles import Assignment
from bnpkit.intake.whole_numbers import acts_in_no_order, is_counter
from bnpkit.runs.design import PLAIN, UNITS, Design, group_count, is_constant_within
from bnpkit.runs.names import sounds_like_counter
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.schema import DecidedBy, Role
from bnpkit.runs.table import Column

# Chosen: with fewer than two runs to a level on average, text cannot show any level's effect.
_MOST_LEVELS_PER_RUN = 0.5
# Chosen: a name for each unit may have a few repeats or blanks.
_NAMES_PER_UNIT = 0.9


@dataclass(eq=False)
class Evidence:
    """What a rule may consult beside its own column."""

    #: `offered`, `outputs`: all the columns that could be inputs, and the outputs.
    offered: Sequence[Column]
    outputs: Sequence[Column]
    #: Whether those stand in one table, which may then hold other outputs too.
    one_table: bool = False
    #: It is set once it has been found.
    design: Design = PLAIN

    @cached_property
    def siblings(self) -> tuple[list[Column], list[Column]]:
        """The columns that are clearly other outputs, by their names, and those that may be."""
        return sibling_outputs(self.offered, self.outputs if self.one_table else ())

    @cached_property
    def others(self) -> list[Column]:
        """The columns that are not clearly other outputs."""
        return [each for each in self.offered if each not in self.siblings[0]]

    @cached_property
    def independent_rows(self) -> Integers:
        """One row of each unit of the design."""
        return self.design.independent_rows(len(self.outputs[0].codes))


class Rule(NamedTuple):
    """What to assign to a column if the test `applies`."""

    assignment: Assignment
    applies: Callable[[Column, Evidence], bool]


def first_assignment(
    column: Column, rules: Iterable[Rule], evidence: Evidence
) -> Assignment | None:
    """Give what the first rule that applies to a column assigns."""
    return next((rule.assignment for rule in rules if rule.applies(column, evidence)), None)


def _is_unique_text(column: Column, _: Evidence) -> bool:
    return len(column.levels or ()) > _MOST_LEVELS_PER_RUN * column.usable


def _names_units(column: Column, evidence: Evidence) -> bool:
    """Whether a column is a label that is the same throughout each unit, and only there."""
    count, design = len(column.values), evidence.design
    if design.kind != UNITS or count <= FEW_VALUES:
        return False
    numbers_them = column.is_whole and sounds_like_counter(str(column.name))
    return (
        (column.levels is not None or numbers_them)
        and count >= _NAMES_PER_UNIT * group_count(design.groupings[0])
        and is_constant_within(column.codes, design.groupings[0])
    )


def _certain(name: str, reason: str, applies: Callable[[Column], bool]) -> Rule:
    assignment = Assignment(Role.IGNORED, DecidedBy.VALUES, reason, name)
    return Rule(assignment, lambda column, _: applies(column))


def _guess(name: str, role: Role, reason: str, applies: Callable[[Column, Evidence], bool]) -> Rule:
    return Rule(Assignment(role, DecidedBy.GUESS, reason, name), applies)


OTHER_OUTPUT = _guess(
    "other_output",
    Role.IGNORED,
    "apparently another output of the simulator",
    lambda column, evidence: column in evidence.siblings[0],
)
#: These set aside what cannot be an input, so that the design is found from the rest.
BEFORE_DESIGN = (
    OTHER_OUTPUT,
    _certain("empty", "empty", lambda column: column.usable == 0),
    _certain(
        "few_values",
        f"fewer than {FEWEST_RUNS} usable values",
        lambda column: column.usable < FEWEST_RUNS,
    ),
    _certain("constant", "constant in every run", lambda column: len(column.values) == 1),
    _guess("unique_text", Role.IDENTIFIER, "labels that are unique or nearly so", _is_unique_text),
    _certain(
        "many_levels",
        f"text with more than {MOST_LEVELS:,} levels",
        lambda column: len(column.levels or ()) > MOST_LEVELS,
    ),
    _guess(
        "counter",
        Role.IDENTIFIER,
        "apparently a run counter",
        lambda column, evidence: is_counter(column, evidence.others, evidence.outputs),
    ),
)
#: Only these apply to an input that the user named.
CERTAIN = tuple(rule for rule in BEFORE_DESIGN if rule.assignment.decided_by is DecidedBy.VALUES)
#: `inputs=` or `unit=` overrides this.
UNIT_NAME = _guess(
    "unit_name", Role.IDENTIFIER, "only a name for each repeated point", _names_units
)
#: `categorical=` overrides this.
CODES = _guess(
    "codes",
    Role.CATEGORY,
    "whole numbers that act on the output in no order",
    lambda column, evidence: acts_in_no_order(column, evidence.outputs, evidence.independent_rows),
)
