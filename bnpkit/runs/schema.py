"""What each of the user's columns was taken to be, who decided that, and why.

These are plain values, which are saved with a result. `bnpkit.intake` makes the decisions. Notes,
the panel's table and a report's record are views of them.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

from bnpkit.runs.design import INDEPENDENT


class Role(StrEnum):
    """What a column is to an analysis. A category is an input whose values have no order."""

    INPUT = "input"
    CATEGORY = "category"
    OUTPUT = "output"
    IDENTIFIER = "run identifier"
    IGNORED = "ignored"


INPUT_ROLES = (Role.INPUT, Role.CATEGORY)


class ColumnType(StrEnum):
    """What a column's cells were read as. Durations are numbers, and True or False is text."""

    NUMBERS = "numbers"
    TEXT = "text"
    DATES = "dates"
    UNREADABLE = "unreadable"


class DecidedBy(StrEnum):
    """Who gave a column its role, or the runs their design."""

    USER = "the user"
    FORMAT = "the file's format"
    #: No other choice was possible, as for a constant.
    VALUES = "its values"
    GUESS = "a guess"


@dataclass(frozen=True)
class ColumnSchema:
    """One column of the user's tables, whether or not it is analysed."""

    #: `name`, `table`: its name, and the number of its table: 0 for that of the inputs, and then
    #: any of outputs.
    name: str | int | float
    table: int
    #: `type`, `role`: what it holds, and what it is to the analysis.
    type: ColumnType
    role: Role
    #: `decided_by`, `reason`: who gave it that role, and why, as a phrase. An ordinary input needs
    #: no reason.
    decided_by: DecidedBy
    reason: str = ""
    #: The name of the rule that gave it the role, if one did, such as "counter".
    rule: str = ""
    #: Whether it looks like another output of the simulator, whatever its role.
    like_output: bool = False
    #: Whether it is an input that exists only in particular runs.
    conditional: bool = False
    #: An output's values that look like codes for a failed run, but were analysed as values.
    failure_codes: tuple[float, ...] = ()


@dataclass(frozen=True)
class DesignSchema:
    """The `kind` of a `Design`, who decided on it, and why."""

    kind: str = INDEPENDENT
    decided_by: DecidedBy = DecidedBy.GUESS
    reason: str = ""


@dataclass(frozen=True)
class Schema:
    """All that was decided about the user's tables. It is empty in results before format 3."""

    #: Every column, table by table, in the user's order.
    columns: tuple[ColumnSchema, ...] = ()
    #: How the rows belong together.
    design: DesignSchema = DesignSchema()
    #: What else the user said about the data, such as ``("failed", "-9999")``, as text.
    arguments: tuple[tuple[str, str], ...] = ()
    #: A sentence on how the rows of two tables were matched, if they share a column.
    pairing: str = ""
    #: `output_doubt`, `likelier_output`: why an output that was only guessed may be the wrong one,
    #: and any column that fits better.
    output_doubt: str = ""
    likelier_output: str | None = None
    #: Whether a header numbers the outputs from 0. They then also answer to y1, y2, ...
    numbered_outputs: bool = False

    def having(self, *roles: Role) -> list[ColumnSchema]:
        """Give the columns with any of these roles."""
        return [column for column in self.columns if column.role in roles]

    @property
    def left_out(self) -> list[ColumnSchema]:
        """The columns that are neither inputs nor outputs."""
        return self.having(Role.IDENTIFIER, Role.IGNORED)

    @property
    def output_guessed(self) -> bool:
        """Whether the output was chosen only for its place in the table."""
        return any(each.decided_by is DecidedBy.GUESS for each in self.having(Role.OUTPUT))

    @property
    def output_doubtful(self) -> bool:
        """Whether the runs speak against that guess."""
        return bool(self.output_doubt)

    @property
    def inputs_like_outputs(self) -> list[str]:
        """The names of the inputs that were analysed, though they look like outputs."""
        return [str(each.name) for each in self.having(*INPUT_ROLES) if each.like_output]

    @property
    def failure_codes(self) -> list[float]:
        """The values of any output that look like codes for a failed run, in increasing order."""
        return sorted({code for each in self.having(Role.OUTPUT) for code in each.failure_codes})

    def leaving_out(
        self, inputs: Collection[object], outputs: Collection[object], by: DecidedBy, reason: str
    ) -> Self:
        """Record that the inputs and outputs of these names are left out after all."""
        dropped = {Role.INPUT: inputs, Role.CATEGORY: inputs, Role.OUTPUT: outputs}
        columns = tuple(
            replace(each, role=Role.IGNORED, decided_by=by, reason=reason, rule="")
            if each.name in dropped.get(each.role, ())
            else each
            for each in self.columns
        )
        return replace(self, columns=columns)
