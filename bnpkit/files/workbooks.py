"""A sheet of an xlsx, xls or ods workbook as a grid of cells, read by calamine."""

import datetime
import functools
import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnpkit._core import limits
from bnpkit._core.errors import InputError
from bnpkit._core.notes import Note
from bnpkit.files.cell_grid import Block, CellGrid
from bnpkit.files.column_types import as_cell, is_stored_number
from bnpkit.files.spelling import Mask, kind_of
from bnpkit.files.table_choice import PREVIEW_ROWS, choose_table
from bnpkit.files.unpacking import Contents, locked, refusing_damage
from bnpkit.files.workbook_markup import Area, Formula, Markup, XlsxMarkup, ods_markup

Cells = NDArray[np.object_]


# Rows are turned into text this many at a time, to save memory.
_BLOCK_ROWS = 10_000
# A formula that refers to a cell, calls a function, or is shared with a neighbour. Scripts also
# save mere text, such as the level "=1+1", as a formula.
_TRUE_FORMULA = re.compile(r"[A-Z]\$?\d|\(|^=$")


def sheet_grid(contents: Contents, notes: list[Note]) -> CellGrid:
    """Read the sheet that is asked for, or else the only one that holds a table of numbers."""
    with refusing_damage(contents.where):
        book = _Workbook(contents)
        name = choose_table("sheet", contents.sheet, book.names, contents.where, notes, book.sizes)
        markup, sheet = book.markup(name), book.sheet(name)
        rows = sheet.to_python(skip_empty_area=False)
        merged = markup.merged or sheet.merged_cell_ranges or []
    height, width = len(rows), len(rows[0]) if rows else 0
    cells = np.full((max(height, markup.height), max(width, markup.width)), "", object)
    cells[:height, :width] = np.array(rows, object).reshape(height, width)
    del rows
    for area, error in markup.errors:
        cells[_slices(area)] = error
    uncalculated = _mark_formulas(cells, markup.formulas, book.asks_to_recalculate)
    _fill_merged(cells, merged)
    filled = cells != ""
    height, width = (len(np.trim_zeros(filled.any(axis), "b")) for axis in (1, 0))
    return grid_of_values(cells[:height, :width], book.place(name), uncalculated[:height, :width])


def grid_of_values(cells: Cells, where: str, uncalculated: Mask | None = None) -> CellGrid:
    """Write a matrix of numbers, text, dates and truth values as a grid."""

    def blocks() -> Iterator[Block]:
        for start in range(0, len(cells), _BLOCK_ROWS):
            rows = [list(map(_as_text, row)) for row in cells[start : start + _BLOCK_ROWS]]
            yield Block.of(rows, range(start + 1, start + 1 + len(rows)), where)

    return CellGrid.of(blocks(), where, stored=_are_numbers(cells), uncalculated=uncalculated)


class _Workbook:
    """An open workbook, none of whose sheets is laid out before its size has been checked."""

    def __init__(self, contents: Contents) -> None:
        import python_calamine as calamine

        data, form, self._where, _ = contents
        limits.check_file_size(len(data), self._where, limits.MOST_WORKBOOK_BYTES)
        xlsx = XlsxMarkup(io.BytesIO(data)) if form == "xlsx" else None
        ods = ods_markup(io.BytesIO(data)) if form == "ods" else {}
        # calamine lays out all the sheets of an ods file as it opens it.
        for markup in ods.values():
            markup.check_limits(self._where)
        limits.check_file_shape(1, 1, self._where, sum(m.height * m.width for m in ods.values()))
        self.markup = functools.cache(xlsx.sheet if xlsx else lambda name: ods.get(name, Markup()))
        self.asks_to_recalculate = xlsx is not None and xlsx.asks_to_recalculate
        try:
            self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        except calamine.CalamineError as error:
            # An encrypted xlsx file is kept in the container of xls, under this name.
            encrypted = "EncryptedPackage".encode("utf-16-le") in data
            if encrypted or isinstance(error, calamine.PasswordError):
                raise locked(self._where) from None
            raise
        worksheet = calamine.SheetTypeEnum.WorkSheet
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == worksheet]
        self.names = [sheet.name for sheet in sheets]
        self._visible = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]

    def place(self, name: str) -> str:
        return f"sheet '{name}' of {self._where}" if len(self.names) > 1 else self._where

    def sheet(self, name: str) -> Any:
        self.markup(name).check_limits(self.place(name))
        return self._book.get_sheet_by_name(name)

    def sizes(self) -> dict[str, int]:
        """Count the rows with numbers near the top of each visible sheet."""
        return {name: self._rows_with_numbers(name) for name in self._visible or self.names}

    def _rows_with_numbers(self, name: str) -> int:
        try:
            rows = self.sheet(name).to_python(skip_empty_area=False, nrows=PREVIEW_ROWS)
        except InputError:  # It is too large, which matters only if it is chosen.
            return PREVIEW_ROWS
        return sum(any(kind_of(as_cell(value)) == "number" for value in row) for row in rows)


def _mark_formulas(cells: Cells, formulas: list[Formula], asks_to_recalculate: bool) -> Mask:
    """Mark the formulas that were never calculated, and show those with no result as their text.

    A script either saves no result, or saves 0 for each and asks for a recalculation on opening.
    """
    uncalculated, saved = np.zeros((2, *cells.shape), bool)
    for text, area, has_result in formulas:
        block = _slices(area)
        if has_result:
            saved[block] = True
        else:
            cells[block] = text
            uncalculated[block] = area[0] != area[1] or bool(_TRUE_FORMULA.search(text))
    if asks_to_recalculate and saved.any():
        results = saved & _are_numbers(cells)
        # A column with any other result was calculated by the script, so its zeros are true.
        uncalculated |= results & ~(results & (cells != 0)).any(axis=0)
    return uncalculated


def _fill_merged(cells: Cells, merged: list[Area]) -> None:
    """Copy each merged cell's value over its area.

    Rows and columns with nothing of their own only make their neighbours larger, and stay blank.
    A value spreads sideways only in rows with other numbers, so that a title stays a title.
    """
    if not merged:
        return
    blank, numbers = cells == "", _are_numbers(cells)
    own_row, own_column, counts = ~blank.all(axis=1), ~blank.all(axis=0), numbers.sum(axis=1)
    for area in merged:
        rows, columns = block = _slices(area)
        if cells[block].size:
            fill = blank[block] & own_row[rows, None] & own_column[columns]
            fill[:, 1:] &= (counts[rows] > numbers[block].sum(axis=1))[:, None]
            cells[block][fill] = cells[area[0]]


def _slices(area: Area) -> tuple[slice, slice]:
    (top, left), (bottom, right) = area
    return slice(top, bottom + 1), slice(left, right + 1)


def _are_numbers(cells: Cells) -> Mask:
    return np.frompyfunc(is_stored_number, 1, 1)(cells).astype(bool)


def _as_text(value: Any) -> str:
    """Write a cell as a spreadsheet shows it: 1 and not 1.0, and a date without its midnight."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return as_cell(value)
