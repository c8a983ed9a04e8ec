"""The roles that are settled by the user's arguments, and by the columns' places."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.notes import Note
from bnpkit.intake.encoding import holds_dates
from bnpkit.intake.joining import paired
from bnpkit.intake.sheets import Sheet, UserColumn, as_sheet, with_blank_rows, with_numeric_header
from bnpkit.intake.spec import DataSpec
from bnpkit.runs.names import Finder, as_list, as_number, distinct_names, numbered, quoted
from bnpkit.runs.schema import DecidedBy, Role
from bnpkit.runs.table import Label


class Assignment(NamedTuple):
    """A role, who decided on it and why, and the name of any rule: as in a `ColumnSchema`."""

    role: Role
    decided_by: DecidedBy
    reason: str = ""
    rule: str = ""


NAMED_OUTPUT = Assignment(Role.OUTPUT, DecidedBy.USER)
IGNORED = Assignment(Role.IGNORED, DecidedBy.USER)
KEY = Assignment(Role.IDENTIFIER, DecidedBy.GUESS, "in both tables, where it names the runs")
DATES = Assignment(Role.IGNORED, DecidedBy.GUESS, "dates", "dates_not_output")


@dataclass(frozen=True, eq=False)
class Selection:
    """The user's tables, lined up row for row, and the columns that were chosen from them."""

    #: `columns`, `finder`: every column, table by table, and what finds the place of one in the
    #: first table.
    columns: list[UserColumn]
    finder: Finder
    #: `inputs`, `outputs`: those to analyse if they prove usable, in the order in which they were
    #: named.
    inputs: list[UserColumn]
    outputs: list[UserColumn]
    #: The roles of the outputs, and of the columns that are ignored or only join the tables.
    settled: Mapping[UserColumn, Assignment]
    #: What came up in reading and pairing the tables.
    notes: list[Note]
    #: `pairing`, `numbered_outputs`: as in a `Schema`.
    pairing: str = ""
    numbered_outputs: bool = False

    @property
    def output_guessed(self) -> bool:
        """Whether the output was chosen only for its place."""
        return self.settled[self.outputs[0]].decided_by is DecidedBy.GUESS

    @property
    def offered(self) -> list[UserColumn]:
        """The columns of the first table, chosen or not, other than the outputs."""
        outputs = set(self.outputs)
        return [each for each in self.columns if each.table == 0 and each not in outputs]

    def named(self, names: Any) -> list[UserColumn]:
        """Give the columns of the first table that an argument names. None may be an output."""
        found = [self.columns[place] for place in self.finder.places(names)]
        if not set(found).isdisjoint(self.outputs):
            raise InputError(f"{quoted(as_list(names))} includes an output: name other columns.")
        return found


def select_columns(X: Any, y: Any, spec: DataSpec) -> Selection:
    """Read the data, and apply the user's choice of columns."""
    left = as_sheet(X, "X" if y is not None else "the table")
    if y is not None and not _names_columns(y, left):
        return _between(*paired(left, _outputs_sheet(y, left), spec.key), spec)
    if y is not None and spec.output is not None:
        raise InputError("Both y and output= name the output: give only output=.")
    if spec.key is not None and spec.key is not False:
        raise InputError("key= joins two tables, and there is one: give y, or leave key= out.")
    return _within(left, spec if y is None else replace(spec, output=y))


def named_columns(X: Any, y: Any = None) -> list[list[UserColumn]]:
    """Give each table's columns, under the names by which `output=` and `inputs=` know them."""
    left = as_sheet(X, "X" if y is not None else "the table")
    tables = [left.named(column_names(left, "x")[0], 0)]
    if y is not None:
        right = _outputs_sheet(y, left)
        tables.append(right.named(_output_names(right)[0], 1))
    return tables


def column_names(sheet: Sheet, stem: str) -> tuple[list[Label], list[Note]]:
    """Name a table's columns, by the `stem` if it has no header, and give all the notes on it."""
    if sheet.labels is None:
        return numbered(stem, len(sheet.columns)), list(sheet.notes)
    names, notes = distinct_names(sheet.labels, stem)
    return names, [*sheet.notes, *notes]


def _outputs_sheet(y: Any, left: Sheet) -> Sheet:
    right = as_sheet(y, "y")
    if right.labels is None:
        right = with_numeric_header(with_blank_rows(right, left.rows), left.rows)
    return right


def _names_columns(y: Any, table: Sheet) -> bool:
    """Tell whether `y` stands in for `output=`, as in ``analyze(table, "dose")``."""
    names, _ = column_names(table, "x")
    finder = Finder("column", names)
    if isinstance(y, list | tuple) and 0 < len(y) != table.rows:
        return all(isinstance(each, str) and finder.place(each) is not None for each in y)
    if not isinstance(y, str):
        return False
    if finder.place(y) is not None:
        return True
    if table.labels is not None and not os.path.lexists(y) and not set(y) & set("./\\"):
        raise unknown_name("file or column", y, names)
    return False


def _output_names(sheet: Sheet) -> tuple[list[Label], list[Note]]:
    if not sheet.numbered:
        return column_names(sheet, "y")
    names: list[Label] = list(range(len(sheet.columns)))
    words = f"The outputs are called 0 to {names[-1]}, as in the header of their file."
    return names, [*sheet.notes, Note(words, "numbered_outputs", names)]


def _within(table: Sheet, spec: DataSpec) -> Selection:
    """Split one table into inputs and outputs."""
    names, notes = column_names(table, "x")
    if len(names) < 2:
        raise InputError(
            f"There is only one column in {table.where}: give the outputs as well, as further "
            "columns or as y."
        )
    last, unnamed = len(names) - 1, table.labels is None
    finder = Finder("column", names, by_position=unnamed)
    if unnamed:
        finder.also_call(last, "y")
    named, ignored = finder.places(spec.inputs), finder.places(spec.ignore)
    outputs = dict.fromkeys(finder.places(spec.output), NAMED_OUTPUT)
    free = sorted(set(range(len(names))).difference(named, ignored))
    if spec.output is None and free:
        outputs = _guessed_output(table, free)
    if unnamed and list(outputs) == [last]:
        names[last] = "y"
    for place in set(named).intersection(outputs):
        raise InputError(f"'{names[place]}' cannot be both an input and an output: choose one.")
    inputs = choose_inputs(names, None if spec.inputs is None else named, ignored, list(outputs))
    times = _as_times(table, names, list(outputs))
    columns = table.named([times[k] if k in outputs else str(x) for k, x in enumerate(names)], 0)
    settled = dict.fromkeys(ignored, IGNORED) | outputs
    return Selection(
        columns,
        finder,
        [columns[place] for place in inputs],
        [columns[place] for place in outputs],
        {columns[place]: assignment for place, assignment in settled.items()},
        notes,
    )


def _guessed_output(table: Sheet, free: list[int]) -> dict[int, Assignment]:
    """Take the last of the `free` columns that is not of dates."""
    for place in reversed(free):
        if not holds_dates(table.columns[place]):
            reason = "the last column"
            if place != free[-1]:
                reason += " that is not of dates"
            elif place != len(table.columns) - 1:
                reason += " not otherwise named"
            return {place: Assignment(Role.OUTPUT, DecidedBy.GUESS, reason, "last_column")}
    raise InputError(
        f"Only dates are left to be the output in {table.where}: name it with output= (--output)."
    )


def _between(left: Sheet, right: Sheet, keys: list[int], spec: DataSpec) -> Selection:
    """Take inputs from one table and outputs from another, in which `keys` name the runs."""
    if left.labels is None and right.labels == [len(left.columns)]:
        right = replace(right, labels=None)  # The last column, sliced off a frame with no header
    (x_names, x_notes), (y_names, y_notes) = column_names(left, "x"), _output_names(right)
    in_x = Finder("input", x_names, by_position=left.labels is None)
    in_y = Finder.of_outputs(y_names, right.numbered, by_position=right.labels is None)
    inputs, outputs = choose_columns(in_x, in_y, spec)
    settled = dict.fromkeys(keys, key_assignment(spec))
    if spec.output is None:
        outputs = [place for place in outputs if place not in keys]
        # A file of outputs may well say when each run was made.
        dates = [k for k in outputs if right.from_file and holds_dates(right.columns[k])]
        if len(dates) < len(outputs):
            outputs = [place for place in outputs if place not in dates]
            settled |= dict.fromkeys(dates, DATES)
    settled |= dict.fromkeys(outputs, NAMED_OUTPUT._replace(reason="in the table of outputs"))
    x = left.named(list(map(str, x_names)), 0)
    y = right.named(_as_times(right, y_names, outputs), 1)
    return Selection(
        x + y,
        Finder("column", x_names, by_position=left.labels is None),
        [x[place] for place in inputs],
        [y[place] for place in outputs],
        ignored_among(x, in_x, spec) | {y[place]: each for place, each in settled.items()},
        x_notes + y_notes,
        right.pairing,
        right.numbered,
    )


def key_assignment(spec: DataSpec) -> Assignment:
    """Give the role of a column that two tables share."""
    return KEY if spec.key is None or spec.key is False else KEY._replace(decided_by=DecidedBy.USER)


def ignored_among(
    columns: Sequence[UserColumn], finder: Finder, spec: DataSpec
) -> dict[UserColumn, Assignment]:
    """Settle those of the inputs' `columns` that `ignore=` names. It may name outputs too."""
    places = map(finder.place, as_list(spec.ignore))
    return {columns[place]: IGNORED for place in places if place is not None}


def choose_columns(in_x: Finder, in_y: Finder, spec: DataSpec) -> tuple[list[int], list[int]]:
    """Give the places of the chosen inputs and outputs, when the two are already apart."""
    x_ignored, y_ignored = [], set()
    for name in as_list(spec.ignore):
        if (place := in_x.place(name)) is not None:
            x_ignored.append(place)
        elif (place := in_y.place(name)) is not None:
            y_ignored.add(place)
        else:
            raise unknown_name("column", name, [*in_x.names, *in_y.names])
    outputs = in_y.places(spec.output)
    if spec.output is None:
        outputs = [place for place in range(len(in_y.names)) if place not in y_ignored]
    named = None if spec.inputs is None else in_x.places(spec.inputs)
    return choose_inputs(in_x.names, named, x_ignored, []), outputs


def choose_inputs(
    names: Sequence[Label], named: list[int] | None, ignored: list[int], outputs: list[int]
) -> list[int]:
    """Give the places of the named inputs, or else of every column that has no other role."""
    for place in set(named or ()).intersection(ignored):
        raise InputError(f"'{names[place]}' is in both inputs= and ignore=: remove it from one.")
    chosen = sorted(set(range(len(names))).difference(ignored, outputs)) if named is None else named
    if not chosen:
        raise InputError("No column is left to be an input: check inputs=, ignore= and output=.")
    return chosen


def _as_times(sheet: Sheet, names: list[Label], outputs: list[int]) -> list[Label]:
    """Make numbers of a file's header of times, which is an axis to chart along."""
    times = {k: number for k in outputs if (number := as_number(names[k])) is not None}
    if not sheet.from_file or not len(set(times.values())) == len(outputs) > 1:
        return names
    return [times.get(place, name) for place, name in enumerate(names)]
