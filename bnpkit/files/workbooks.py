"""A sheet of an Excel workbook as a grid of cells."""

import contextlib
import dataclasses
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from bnpkit import limits
from bnpkit.errors import InputError, unknown_name
from bnpkit.files.cell_grid import Block, CellGrid
from bnpkit.files.column_types import as_cell, is_stored_number
from bnpkit.files.contents import damaged
from bnpkit.files.spelling import excerpt, kind_of
from bnpkit.notes import Note
from bnpkit.prose import listing

# Enough rows to tell a sheet of runs from one of settings.
_PREVIEW_ROWS = 200
# Rows are turned into text this many at a time, to save memory.
_BLOCK_ROWS = 10_000


def sheet_grid(data: bytes, sheet: str | int | None, where: str, notes: list[Note]) -> CellGrid:
    """Read the named or numbered `sheet`, or else the only one that holds a table of numbers."""
    with _opened(data, where) as book:
        chosen = _choose(book.worksheets, sheet, where, notes)
        if len(book.worksheets) > 1:
            where = f"sheet '{chosen.title}' of {where}"
        rows, width = [], 0
        for cells in chosen.iter_rows(values_only=True):
            rows.append(_without_margin(cells))
            width = max(width, len(rows[-1]))
            if rows[-1]:
                limits.check_file_shape(len(rows), width, where)
        if any(row and (None in row or len(row) < width) for row in rows[:_PREVIEW_ROWS]):
            _restore_formulas(rows, chosen, data, where)
    while rows and not rows[-1]:
        rows.pop()
    stored = np.zeros((len(rows), max(map(len, rows), default=0)), bool)
    for marks, row in zip(stored, rows, strict=True):
        marks[: len(row)] = [is_stored_number(value) for value in row]
    return dataclasses.replace(CellGrid.of(_blocks(rows, where), where), stored=stored)


@contextlib.contextmanager
def _opened(data: bytes, where: str, *, formulas: bool = False) -> Iterator[Any]:
    # openpyxl warns of styles and extensions that have no bearing on the values.
    with warnings.catch_warnings(action="ignore"):
        import openpyxl

        try:
            members = zipfile.ZipFile(io.BytesIO(data)).infolist()
            unpacked = sum(member.file_size for member in members)
            limits.check_file_size(unpacked, where, limits.MOST_WORKBOOK_BYTES)
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=not formulas, keep_links=False
            )
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs record too small a size.
            with contextlib.closing(book):
                yield book
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl has no error of its own for a broken file.
            raise damaged(where) from error


def _choose(sheets: list[Any], wanted: str | int | None, where: str, notes: list[Note]) -> Any:
    by_name = {sheet.title: sheet for sheet in sheets}
    if isinstance(wanted, int) and 0 <= wanted < len(sheets):
        return sheets[wanted]
    if wanted is not None:
        if str(wanted) not in by_name:
            raise unknown_name("sheet", wanted, by_name)
        return by_name[str(wanted)]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(visible) == 1:
        return visible[0]
    sizes = {sheet.title: _rows_with_numbers(sheet) for sheet in visible}
    tables = [name for name, size in sizes.items() if 2 * size > max(sizes.values())]
    if len(tables) > 1:
        raise InputError(
            f"Sheets {listing(map(excerpt, tables))} of {where} each hold a table: choose one, "
            f'as in sheet="{tables[0]}" (--sheet "{tables[0]}").'
        )
    chosen = by_name[tables[0]] if tables else visible[0]
    if chosen is not visible[0] or sum(map(bool, sizes.values())) > 1:
        notes.append(
            Note(
                f"Read sheet '{chosen.title}' of {where}; sheet= (--sheet) chooses another.",
                "guessed_sheet",
            )
        )
    return chosen


def _rows_with_numbers(sheet: Any) -> int:
    rows = itertools.islice(sheet.iter_rows(values_only=True), _PREVIEW_ROWS)
    return sum(any(kind_of(as_cell(value)) == "number" for value in row) for row in rows)


def _without_margin(cells: tuple[Any, ...]) -> list[Any]:
    row = list(cells)
    while row and row[-1] is None:
        row.pop()
    return row


def _restore_formulas(rows: list[list[Any]], sheet: Any, data: bytes, where: str) -> None:
    """Deal with formulas that have no saved value, as in a workbook written by a script.

    Such scripts also save text like =1+1 as a formula, and that is put back as text.
    """
    with _opened(data, where, formulas=True) as book:
        pairs = zip(book[sheet.title].iter_rows(), sheet.iter_rows(), strict=True)
        for row, (formulas, values) in zip(rows[:_PREVIEW_ROWS], pairs, strict=False):
            for index, (formula, value) in enumerate(zip(formulas, values, strict=True)):
                # A formula that gave empty text has the type of text.
                if formula.data_type != "f" or value.value is not None or value.data_type != "n":
                    continue
                in_a_run = any(map(is_stored_number, row))
                if in_a_run and re.search(r"[A-Z]\$?\d|\(", str(formula.value)):
                    raise InputError(
                        f"Cell {formula.coordinate} of {where} has a formula that was never "
                        "calculated: open the workbook in a spreadsheet program and save it."
                    )
                row.extend([None] * (index + 1 - len(row)))
                row[index] = str(formula.value)


def _blocks(rows: list[list[Any]], where: str) -> Iterator[Block]:
    for start in range(0, len(rows), _BLOCK_ROWS):
        cells = [[_as_text(value) for value in row] for row in rows[start : start + _BLOCK_ROWS]]
        yield Block.of(cells, range(start + 1, start + 1 + len(cells)), where)


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return as_cell(value)
