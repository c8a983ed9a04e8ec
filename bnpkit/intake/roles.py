"""Which columns are inputs, which are outputs, and which are left out."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple, Self

from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.notes import Note
from bnpkit.intake.encoding import holds_dates
from bnpkit.intake.joining import paired
from bnpkit.intake.sheets import Sheet, as_sheet, with_blank_rows, with_numeric_header
from bnpkit.runs.names import (
    Finder,
    as_list,
    as_number,
    distinct_names,
    numbered,
    output_finder,
    quoted,
)
from bnpkit.runs.table import Label


class Role(StrEnum):
    """What a column is to an analysis."""

    INPUT = "input"
    CATEGORY = "category"
    OUTPUT = "output"
    IDENTIFIER = "run identifier"
    IGNORED = "ignored"


class Raw(NamedTuple):
    """A column that has its name but is not yet encoded."""

    name: Label
    cells: Any
    where: str


@dataclass(frozen=True, eq=False)
class Candidates:
    """The columns of the inputs' table that are not outputs.

    Attributes
    ----------
    columns, chosen
        All of them, and those to analyse if they prove usable.
    named, ignored
        Whether the user named the chosen ones, and the names of those left out on purpose.
    finder, places
        What finds a column of their table, and the place there of each of `columns`.
    beside_outputs, after_output
        Whether the outputs are in the same table, and the names of the columns that follow them.
    """

    columns: list[Raw]
    chosen: list[Raw]
    named: bool
    ignored: frozenset[Label]
    finder: Finder
    places: list[int]
    beside_outputs: bool = False
    after_output: frozenset[str] = frozenset()

    @classmethod
    def of(
        cls,
        sheet: Sheet,
        names: list[Label],
        chosen: list[int],
        named: bool,
        ignore: Any,
        outputs: Sequence[int] = (),
    ) -> Self:
        """Take the columns of `sheet`, given the places of the `chosen` and of any `outputs`."""
        finder = Finder("column", names, by_position=sheet.labels is None)
        raw = [
            Raw(str(name), cells, sheet.where)
            for name, cells in zip(names, sheet.columns, strict=True)
        ]
        places = sorted(set(range(len(names))).difference(outputs))
        ignored = (finder.place(name) for name in as_list(ignore))
        return cls(
            [raw[place] for place in places],
            [raw[place] for place in chosen],
            named,
            frozenset(raw[place].name for place in ignored if place is not None),
            finder,
            places,
            bool(outputs),
            frozenset(str(names[k]) for k in places if outputs and k > min(outputs)),
        )

    def find(self, names: Any) -> list[Raw]:
        """Give the columns that an argument names."""
        wanted = self.finder.places(names)
        if not set(wanted) <= set(self.places):
            raise InputError(f"{quoted(as_list(names))} includes an output: name other columns.")
        return [self.columns[self.places.index(place)] for place in wanted]


@dataclass(frozen=True, eq=False)
class Roles:
    """The possible inputs, the outputs, notes on the choice, and how the outputs were chosen."""

    candidates: Candidates
    outputs: list[Raw]
    notes: list[Note]
    guessed_output: bool
    named_output: bool
    #: Every column of a table of outputs, chosen or not.
    output_names: Sequence[Label] = ()


def assign_roles(X: Any, y: Any, output: Any, inputs: Any, ignore: Any, key: Any = None) -> Roles:
    """Read the data and apply the user's choice of columns."""
    left = as_sheet(X, "X" if y is not None else "the table")
    if y is not None and not _names_columns(y, left):
        return _between(*paired(left, _outputs_sheet(y, left), key), output, inputs, ignore)
    if y is not None and output is not None:
        raise InputError("Both y and output= name the output: give only output=.")
    if key is not None and key is not False:
        raise InputError("key= joins two tables, and there is one: give y, or leave key= out.")
    return _within(left, output if y is None else y, inputs, ignore)


def named_columns(X: Any, y: Any = None) -> list[list[Raw]]:
    """Give each table's columns, under the names by which `output=` and `inputs=` know them."""
    left = as_sheet(X, "X" if y is not None else "the table")
    named = [(left, _names(left, "x")[0])]
    if y is not None:
        right = _outputs_sheet(y, left)
        named.append((right, _output_names(right)[0]))
    return [
        [Raw(name, cells, sheet.where) for name, cells in zip(names, sheet.columns, strict=True)]
        for sheet, names in named
    ]


def _outputs_sheet(y: Any, left: Sheet) -> Sheet:
    right = as_sheet(y, "y")
    if right.labels is None:
        right = with_numeric_header(with_blank_rows(right, left.rows), left.rows)
    return right


def _last_but_dates(sheet: Sheet, places: list[int]) -> int:
    for place in reversed(places):
        if not holds_dates(sheet.columns[place]):
            return place
    raise InputError(
        f"Only dates are left to be the output in {sheet.where}: name it with output= (--output)."
    )


def _names_columns(y: Any, table: Sheet) -> bool:
    """Tell whether `y` stands in for `output=`, as in ``analyze(table, "dose")``."""
    names, _ = _names(table, "x")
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


def _names(sheet: Sheet, stem: str) -> tuple[list[Label], list[Note]]:
    if sheet.labels is None:
        return numbered(stem, len(sheet.columns)), list(sheet.notes)
    names, notes = distinct_names(sheet.labels, stem)
    return names, [*sheet.notes, *notes]


def _output_names(sheet: Sheet) -> tuple[list[Label], list[Note]]:
    """Name outputs. A header of 0, 1, 2, ... is their times, though for inputs it is no name."""
    if not sheet.numbered or len(sheet.columns) == 1:
        return _names(sheet, "y")
    names: list[Label] = list(range(len(sheet.columns)))
    words = f"The outputs are called 0 to {names[-1]}, as in the header of their file."
    return names, [*sheet.notes, Note(words, "numbered_outputs", names)]


def _within(table: Sheet, output: Any, inputs: Any, ignore: Any) -> Roles:
    """Split one table into inputs and outputs."""
    names, notes = _names(table, "x")
    if len(names) < 2:
        raise InputError(
            f"There is only one column in {table.where}: give the outputs as well, as further "
            "columns or as y."
        )
    last, unnamed = len(names) - 1, table.labels is None
    finder = Finder("column", names, by_position=unnamed)
    if unnamed:
        finder.also_call(last, "y")
    named, ignored = finder.places(inputs), finder.places(ignore)
    outputs = finder.places(output)
    free = sorted(set(range(len(names))).difference(named, ignored))
    if output is None and free:
        outputs = [_last_but_dates(table, free)]
    if unnamed and outputs == [last]:
        names[last] = "y"
    if output is None and outputs:
        which = "the last column" if outputs == [last] else "the last column not otherwise named"
        which = which if outputs == free[-1:] else "the last column that is not of dates"
        name = names[outputs[0]]
        words = f"The output is '{name}', {which}; output= (--output) chooses another."
        notes.append(Note(words, "guessed_output", [name]))
    for place in set(named).intersection(outputs):
        raise InputError(f"'{names[place]}' cannot be both an input and an output: choose one.")
    chosen = choose_inputs(names, None if inputs is None else named, ignored, outputs)
    candidates = Candidates.of(
        table, names, chosen, inputs is not None, [names[k] for k in ignored], outputs
    )
    return Roles(
        candidates, _outputs(table, names, outputs), notes, output is None, output is not None
    )


def _between(
    left: Sheet, right: Sheet, keys: list[int], output: Any, inputs: Any, ignore: Any
) -> Roles:
    """Take inputs from one table and outputs from another, in which `keys` name the runs."""
    if left.labels is None and right.labels == [len(left.columns)]:
        right = replace(right, labels=None)  # The last column, sliced off a frame with no header
    (x_names, x_notes), (y_names, y_notes) = _names(left, "x"), _output_names(right)
    chosen, outputs = choose_columns(
        x_names,
        y_names,
        output,
        inputs,
        ignore,
        (left.labels is None, right.labels is None),
        y_notes,
    )
    if output is None:
        outputs = [place for place in outputs if place not in keys]
    if output is None and right.from_file:  # Such a file may well say when each run was made.
        dates = [place for place in outputs if holds_dates(right.columns[place])]
        if 0 < len(dates) < len(outputs):
            outputs = [place for place in outputs if place not in dates]
            skipped = [y_names[place] for place in dates]
            words = f"The dates in {quoted(skipped)} are not an output, unless output= names them."
            y_notes.append(Note(words, "dates_not_output", skipped))
    candidates = Candidates.of(left, x_names, chosen, inputs is not None, ignore)
    notes = x_notes + y_notes
    named = output is not None
    return Roles(candidates, _outputs(right, y_names, outputs), notes, False, named, y_names)


def choose_columns(
    x_names: list[Label],
    y_names: list[Label],
    output: Any,
    inputs: Any,
    ignore: Any,
    by_position: tuple[bool, bool] = (False, False),
    notes: Iterable[Note] = (),
) -> tuple[list[int], list[int]]:
    """Give the places of the chosen inputs and outputs, when the two are already apart."""
    in_x = Finder("input", x_names, by_position=by_position[0])
    in_y = output_finder(y_names, notes, by_position=by_position[1])
    x_ignored, y_ignored = [], set()
    for name in as_list(ignore):
        if (place := in_x.place(name)) is not None:
            x_ignored.append(place)
        elif (place := in_y.place(name)) is not None:
            y_ignored.add(place)
        else:
            raise unknown_name("column", name, x_names + y_names)
    outputs = in_y.places(output)
    if output is None:
        outputs = [place for place in range(len(y_names)) if place not in y_ignored]
    named = None if inputs is None else in_x.places(inputs)
    return choose_inputs(x_names, named, x_ignored, []), outputs


def choose_inputs(
    names: list[Label], named: list[int] | None, ignored: list[int], outputs: list[int]
) -> list[int]:
    """Give the places of the named inputs, or else of every column that has no other role."""
    for place in set(named or ()).intersection(ignored):
        raise InputError(f"'{names[place]}' is in both inputs= and ignore=: remove it from one.")
    chosen = sorted(set(range(len(names))).difference(ignored, outputs)) if named is None else named
    if not chosen:
        raise InputError("No column is left to be an input: check inputs=, ignore= and output=.")
    return chosen


def _outputs(sheet: Sheet, names: list[Label], places: list[int]) -> list[Raw]:
    labels = [names[place] for place in places]
    # A file's header of times is an axis to chart along, though it is written as text.
    numbers = [number for number in map(as_number, labels) if number is not None]
    if sheet.from_file and len(set(numbers)) == len(labels) > 1:
        labels = list(numbers)
    return [
        Raw(label, sheet.columns[place], sheet.where)
        for label, place in zip(labels, places, strict=True)
    ]
