"""What calamine does not tell of a sheet, from the XML of an xlsx or ods workbook.

calamine lays a sheet out in full, and ends the process if that cannot be allocated, so the sheet's
extent must be known first. It also gives errors as blanks, and says nothing of formulas.
"""

import functools
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple
from xml.etree import ElementTree

from bnpkit._core import limits

# Rows and columns count from 0, and an area includes both of its corners.
Cell = tuple[int, int]
Area = tuple[Cell, Cell]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
# LibreOffice's own attribute, which alone marks an error.
_EXACT_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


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


class XlsxMarkup:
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


def ods_markup(file: IO[bytes]) -> dict[str, Markup]:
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
