"""Arrays, frames, dicts and files, each laid out as a list of columns of equal length."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bnpkit._core.errors import InputError
from bnpkit._core.limits import check_size
from bnpkit._core.notes import Note, as_note
from bnpkit._core.prose import counted, listing
from bnpkit.files import is_file, match_rows, read_for_analysis
from bnpkit.intake.encoding import encode, holds_dates
from bnpkit.runs.schema import ColumnType
from bnpkit.runs.table import Column, Label


class _Encoded(NamedTuple):
    """A `column` with the `notes` on its cells, or else the `fault` in them."""

    column: Column | None
    notes: Sequence[Note] = ()
    fault: str | None = None


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns as the user gave them, not yet checked."""

    #: What to call it in a message: "X", "y" or the file's name.
    where: str
    #: One-dimensional arrays, all of one length.
    columns: list[Any]
    #: The user's label for each column, or None if they have none.
    labels: list[Any] | None = None
    #: The row labels, if it was a pandas object.
    index: pd.Index | None = None
    #: What the reader of its file had to say.
    notes: tuple[Note, ...] = ()
    #: Whether it was read from a file, where even a number in the header arrives as text.
    from_file: bool = False
    #: The table as it was read, if its file has blank rows, which may or may not be runs.
    with_blanks: pd.DataFrame | None = None
    #: Whether it has no `labels` because its file's header is 0, 1, 2, ...
    numbered: bool = False
    #: A sentence on how its rows were matched to another table's, if they share a column.
    pairing: str = ""
    _encoded: dict[tuple[int, Label], _Encoded] = field(default_factory=dict, init=False)

    @property
    def rows(self) -> int:
        """The number of runs."""
        return len(self.columns[0])

    def named(self, names: Sequence[Label], table: int) -> "list[UserColumn]":
        """Give the columns under these names, as those of the user's `table`, counted from 0."""
        return [UserColumn(name, self, place, table) for place, name in enumerate(names)]

    def encoding(self, place: int, name: Label) -> _Encoded:
        """Encode a column, unless that has been done."""
        if (place, name) not in self._encoded:
            notes: list[Note] = []
            try:
                found = _Encoded(encode(name, self.columns[place], self.where, notes), notes)
            except InputError as fault:
                found = _Encoded(None, fault=str(fault))
            self._encoded[place, name] = found
        return self._encoded[place, name]


@dataclass(frozen=True, eq=False)
class UserColumn:
    """The column at a `place` in a `sheet`, which is encoded when it is first needed."""

    name: Label
    sheet: Sheet
    place: int
    table: int = 0

    @property
    def cells(self) -> Any:
        """Its values, as the user gave them."""
        return self.sheet.columns[self.place]

    @property
    def fault(self) -> str | None:
        """Why it cannot be read, if it cannot."""
        if self.cells.dtype.kind in "fiu":
            return None
        return self.sheet.encoding(self.place, self.name).fault

    @property
    def notes(self) -> Sequence[Note]:
        """What is doubtful about its cells."""
        return self.sheet.encoding(self.place, self.name).notes

    @property
    def type(self) -> ColumnType:
        """What its cells are read as."""
        if self.cells.dtype.kind in "fiu":  # An output that is not chosen need not be encoded.
            return ColumnType.NUMBERS
        if self.fault is not None:
            return ColumnType.UNREADABLE
        if self.encoded().levels is not None:
            return ColumnType.TEXT
        return ColumnType.DATES if holds_dates(self.cells) else ColumnType.NUMBERS

    def encoded(self) -> Column:
        """Give it as numbers or levels, or refuse it."""
        column, _, fault = self.sheet.encoding(self.place, self.name)
        if column is None:
            raise InputError(fault)
        return column


def as_sheet(data: Any, where: str) -> Sheet:
    """Lay out whatever the user passed as `where`, sharing its memory where possible."""
    if isinstance(data, Sheet):
        return data
    if is_file(data):
        data = read_for_analysis(data)
    if isinstance(data, pd.DataFrame) and "called" in data.attrs:
        # Line numbers are not labels: a file's rows are matched by position.
        sheet = replace(_from_frame(data, data.attrs["called"]), index=None)
    elif isinstance(data, pd.DataFrame):
        sheet = _from_frame(data, where)
    elif isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        sheet = _from_series(data, where)
    elif isinstance(data, Mapping):
        sheet = _from_mapping(data, where)
    elif hasattr(data, "column_names") and hasattr(data, "to_pandas"):  # Arrow
        sheet = replace(_from_frame(data.to_pandas(), where), index=None)
    elif hasattr(data, "get_columns"):  # Polars, whose to_pandas would need Arrow
        sheet = _from_mapping({each.name: each.to_numpy() for each in data.get_columns()}, where)
    elif isinstance(data, list | tuple) and data and all(map(_is_record, data)):
        sheet = replace(_from_frame(pd.DataFrame(list(data)), where), index=None)
    else:
        sheet = _from_array(data, where)
    if not sheet.columns:
        raise InputError(f"{sheet.where} has no columns: give one column for each variable.")
    return sheet


def aligned(sheet: Sheet, to: Sheet) -> Sheet:
    """Put the rows of `sheet` in the order of those of `to`, by label if both have labels."""
    if sheet.rows != to.rows:
        remedy = "give each one row for every run"
        for each, other in ((to, sheet), (sheet, to)):
            if len(each.columns) == other.rows > 1:
                remedy = f"runs go in rows, so {each.where} may need transposing"
        raise InputError(
            f"{to.where} has {counted(to.rows, 'row')} but {sheet.where} has {sheet.rows:,}: "
            f"{remedy}."
        )
    if sheet.index is None or to.index is None or sheet.index.equals(to.index):
        return sheet
    own, wanted = sheet.index.to_flat_index(), to.index.to_flat_index()
    remedy = "if their rows are already in the same order, call reset_index(drop=True) on both"
    if not (own.is_unique and wanted.is_unique):
        raise InputError(
            f"The indexes of {to.where} and {sheet.where} differ and repeat labels, so their rows "
            f"cannot be matched: {remedy}."
        )
    order = own.get_indexer(wanted)
    if (order < 0).any():
        strangers = wanted[order < 0]
        raise InputError(
            f"The index of {sheet.where} lacks {len(strangers):,} of the {to.rows:,} labels in the "
            f"index of {to.where}, such as {listing(strangers[:3])}: {remedy}."
        )
    return replace(sheet, columns=[column[order] for column in sheet.columns], index=to.index)


def with_blank_rows(sheet: Sheet, runs: int) -> Sheet:
    """Take a file's blank rows as failed runs, or as spacing, if that gives it `runs` rows."""
    if sheet.with_blanks is None or sheet.rows == runs:
        return sheet
    return replace(_from_frame(match_rows(sheet.with_blanks, runs), sheet.where), index=None)


def with_numeric_header(sheet: Sheet, runs: int) -> Sheet:
    """Take the first row of a file of outputs as their times, if it is clearly not a run.

    It must be the one row too many, increase, and lie mostly outside the columns' ranges.
    """
    if not sheet.from_file or sheet.labels is not None or not sheet.rows - 1 == runs > 0:
        return sheet
    if len(sheet.columns) < 2 or any(column.dtype.kind != "f" for column in sheet.columns):
        return sheet
    first = np.array([column[0] for column in sheet.columns])
    rest = [column[1:] for column in sheet.columns]
    inside = [
        (each >= top).any() and (each <= top).any() for top, each in zip(first, rest, strict=True)
    ]
    if not (first[1:] > first[:-1]).all() or 2 * sum(inside) >= len(inside):
        return sheet
    words = f"The first row of {sheet.where} was taken as the names of its outputs."
    note = Note(words, "numeric_header")
    kept = [each for each in sheet.notes if each.kind != "rising_first_row"]
    return replace(sheet, columns=rest, labels=first.tolist(), numbered=False, notes=(*kept, note))


def _is_record(row: Any) -> bool:
    return isinstance(row, Mapping) or hasattr(row, "_fields")


def _from_frame(frame: pd.DataFrame, where: str) -> Sheet:
    check_size(where, *frame.shape)
    header = frame.columns
    unnamed = isinstance(header, pd.RangeIndex) and header.equals(pd.RangeIndex(len(header)))
    notes = frame.attrs.get("notes")
    return Sheet(
        where,
        [_bare(series) for _, series in frame.items()],
        None if unnamed else list(header),
        frame.index,
        tuple(map(as_note, notes)) if isinstance(notes, list | tuple) else (),
        from_file="source" in frame.attrs,
        with_blanks=frame if "blank_rows" in frame.attrs else None,
        numbered=unnamed and len(header) > 1 and "numbered_header" in frame.attrs,
    )


def _from_series(series: Any, where: str) -> Sheet:
    check_size(where, len(series), 1)
    name = getattr(series, "name", None)
    index = series.index if isinstance(series, pd.Series) else None
    # The columns of a frame without a header are called 0, 1, 2, ...
    unnamed = name is None or (isinstance(name, int | np.integer) and name == 0)
    return Sheet(where, [_bare(series)], None if unnamed else [name], index)


def _bare(series: Any) -> Any:
    """Drop the row labels, so that indexing is by position."""
    if isinstance(series.dtype, np.dtype):
        return series.to_numpy()
    return getattr(series, "array", series)


def _from_mapping(mapping: Mapping[Any, Any], where: str) -> Sheet:
    check_size(where, 0, len(mapping))
    parts = {}
    for label, values in mapping.items():
        if pd.api.types.is_scalar(values):
            continue
        values = pd.Series(values) if isinstance(values, Mapping) else values
        part = as_sheet(values, f"'{label}'")
        if len(part.columns) > 1:
            raise InputError(
                f"'{label}' in {where} has {len(part.columns):,} columns: give each its own key."
            )
        parts[label] = part
    if not parts:
        raise InputError(f"{where} holds no sequences: give each key a list of one value per run.")
    first = next(iter(parts.values()))
    lead = next((part for part in parts.values() if part.index is not None), first)
    check_size(where, lead.rows, len(mapping))
    columns = [
        aligned(parts[label], lead).columns[0] if label in parts else np.full(lead.rows, value)
        for label, value in mapping.items()
    ]
    return Sheet(where, columns, list(mapping), lead.index)


def _from_array(data: Any, where: str) -> Sheet:
    if hasattr(data, "toarray"):  # SciPy's sparse matrices
        check_size(where, data.shape[0], data.shape[1] if data.ndim > 1 else 1)
        data = data.toarray()
    try:
        array = data if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError:
        raise InputError(
            f"The rows of {where} differ in length: give every run one value for each column."
        ) from None
    if array.dtype.kind in "US" and isinstance(data, list | tuple):
        array = np.array(data, dtype=object)  # NumPy would turn the numbers into text too.
    if array.ndim == 0:
        raise InputError(
            f"{where} must be an array, DataFrame, dict of columns or file name, "
            f"not {type(data).__name__}."
        )
    if sum(length > 1 for length in array.shape[1:]) > (0 if array.dtype.names else 1):
        raise InputError(
            f"{where} has shape {array.shape}: reshape it to a row for each run and a column for "
            "each variable."
        )
    if array.dtype.names:
        return _from_mapping({name: array[name] for name in array.dtype.names}, where)
    table = array.reshape(len(array), int(np.prod(array.shape[1:])))
    check_size(where, *table.shape)
    return Sheet(where, list(table.T))
