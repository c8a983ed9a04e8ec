"""A sheet of an xlsx, xls or ods workbook as a grid of cells, read by calamine.

calamine lays a sheet out in full, and ends the process if that cannot be allocated, so the sheet's
extent must be known first. It also gives errors as blanks, and says nothing of formulas. All three
are therefore taken from the workbook's XML, as `Markup`.
"""

import datetime
import functools
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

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

Cells = NDArray[np.object_]
# Rows and columns count from 0, and an area includes both of its corners.
Cell = tuple[int, int]
Area = tuple[Cell, Cell]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
# LibreOffice's own attribute, which alone marks an error.
_EXACT_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"

# Rows are turned into text this many at a time, to save memory.
_BLOCK_ROWS = 10_000
# A formula that refers to a cell, calls a function, or is shared with a neighbour. Scripts also
# save mere text, such as the level "=1+1", as a formula.
_TRUE_FORMULA = re.compile(r"[A-Z]\$?\d|\(|^=$")


class Formula(NamedTuple):
    """A formula's `text`, the `area` that it fills, and whether a result was saved with it."""

    text: str
    area: Area
    has_result: bool


@dataclass
class Markup:
    """A sheet's extent, the size of its text with every repeat, and its special cells."""

    height: int = 0
    width: int = 0
    text_size: int = 0
    errors: list[tuple[Area, str]] = field(default_factory=list)
    formulas: list[Formula] = field(default_factory=list)
    merged: list[Area] = field(default_factory=list)

    def reach(self, row: int, column: int) -> None:
        """Extend the sheet to a cell."""
        if row >= self.height:
            self.height = row + 1
        if column >= self.width:
            self.width = column + 1

    def check_limits(self, where: str) -> None:
        """Refuse a sheet that would be too large once it is laid out."""
        limits.check_file_shape(self.height, self.width, where)
        limits.check_file_size(self.text_size, where, limits.MOST_WORKBOOK_BYTES)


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
        xlsx = _XlsxMarkup(io.BytesIO(data)) if form == "xlsx" else None
        ods = _ods_markup(io.BytesIO(data)) if form == "ods" else {}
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


class _XlsxMarkup:
    """The markup of an xlsx workbook, in the usual namespaces or those of Strict Open XML."""

    def __init__(self, file: IO[bytes]) -> None:
        self._archive = zipfile.ZipFile(file)
        self._parts = {name.lower().replace("\\", "/"): name for name in self._archive.namelist()}
        main = next(to for kind, to in self._links("").values() if kind == "officeDocument")
        links = self._links(main)
        book = ElementTree.parse(self._open(main))
        self._paths = {
            sheet.get("name"): links[value][1]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in links
        }
        #: Whether the program that wrote it left its formulas to be calculated on opening.
        self.asks_to_recalculate = any(
            each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
        )
        # Cells refer to their text by its place in one list.
        self._text_sizes = [
            sum(map(len, text.itertext()))
            for kind, path in links.values()
            if kind == "sharedStrings" and path.lower() in self._parts
            for text in _elements(self._open(path), "si")
        ]

    def _open(self, path: str) -> IO[bytes]:
        return self._archive.open(self._parts[path.lower()])

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """Give the kind and path of each part that `part` refers to, by its key."""
        folder, name = posixpath.split(part)
        links = ElementTree.parse(self._open(posixpath.join(folder, "_rels", f"{name}.rels")))
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in links.getroot()
        }

    def sheet(self, name: str) -> Markup:
        """Go through one sheet."""
        markup, row = Markup(), -1
        for line in _elements(self._open(self._paths[name]), "row"):
            space = line.tag.removesuffix("row")
            value_tag, formula_tag = f"{space}v", f"{space}f"
            row, column = int(line.get("r", row + 2)) - 1, -1
            for cell in line:
                address = cell.get("r")
                row, column = _cell(address) if address else (row, column + 1)
                if not len(cell):
                    continue  # It has only a style.
                markup.reach(row, column)
                kind, value = cell.get("t"), cell.findtext(value_tag)
                if kind == "s" and value:
                    markup.text_size += self._text_sizes[int(value)]
                elif kind == "e":
                    markup.errors.append((((row, column),) * 2, value or "#N/A"))
                if (formula := cell.find(formula_tag)) is not None:
                    area = ((row, column),) * 2
                    if formula.get("t") in ("array", "dataTable") and (span := formula.get("ref")):
                        area = _cell(span.split(":")[0]), _cell(span.split(":")[-1])
                        markup.reach(*area[1])
                    # A formula that gave empty text has the type of text, and an empty value.
                    saved = bool(value) or (kind == "str" and value == "") or kind == "inlineStr"
                    markup.formulas.append(Formula(f"={formula.text or ''}", area, saved))
        return markup


def _ods_markup(file: IO[bytes]) -> dict[str, Markup]:
    """Go through every sheet of an OpenDocument workbook, in which like cells are written once."""
    sheets, markup, row = {}, Markup(), 0
    archive = zipfile.ZipFile(file)
    for element in _elements(archive.open("content.xml"), "table-row", "table"):
        if element.tag == f"{_TABLE}table":
            sheets[element.get(f"{_TABLE}name", "")], markup, row = markup, Markup(), 0
            continue
        rows, column = _count(element, "rows-repeated"), 0
        for cell in element:
            columns = _count(cell, "columns-repeated")
            area = (row, column), (row + rows - 1, column + columns - 1)
            formula, has_value = cell.get(f"{_TABLE}formula"), _VALUE_TYPE in cell.attrib
            if has_value or formula or len(cell):
                text = "".join(cell.itertext())
                markup.reach(*area[1])
                markup.text_size += rows * columns * len(text)
                if cell.get(_EXACT_TYPE) == "error":
                    markup.errors.append((area, "#N/A"))
                if formula:  # Its text starts with the name of its dialect, as in "of:=[.A1]".
                    saved = has_value or len(cell) > 0
                    markup.formulas.append(Formula(re.sub(r"^\w+:", "", formula), area, saved))
                down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                if down * across > 1:
                    markup.merged.append((area[0], (row + down - 1, column + across - 1)))
            column += columns
        row += rows
    return sheets


def _elements(xml: IO[bytes], *names: str) -> Iterator[ElementTree.Element]:
    """Give each element with one of these names, in any namespace, and then forget its contents."""
    endings = tuple(f"}}{name}" for name in names)
    for _, element in ElementTree.iterparse(xml):
        if element.tag.endswith(endings) or element.tag in names:
            yield element
            element.clear()


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _cell(address: str) -> Cell:
    """Turn an address such as B5 into its row and column."""
    letters = address.rstrip("0123456789")
    return int(address[len(letters) :]) - 1, _column_number(letters)


@functools.lru_cache(maxsize=limits.MOST_COLUMNS)
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.strip("$").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
