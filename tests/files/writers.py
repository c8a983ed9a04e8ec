"""Files in each format, written by other libraries than those that read them."""

import io
import struct
import tarfile
import zipfile
import zlib
from pathlib import Path

import numpy as np
import xlsxwriter
import xlwt
from odf import opendocument, table, text

FROM_R = Path(__file__).parent / "from_r"
CASES = Path(__file__).parents[1] / "cases"


def xlsx(fill):
    """A workbook whose one sheet is filled by a function."""
    with xlsxwriter.Workbook(file := io.BytesIO(), {"default_date_format": "d mmm yy"}) as book:
        fill(book.add_worksheet())
    return file.getvalue()


def xls(rows, merged=()):
    book = xlwt.Workbook()
    sheet, day = book.add_sheet("Runs"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            if value is not None:
                sheet.write(
                    i, j, value, day if hasattr(value, "year") else xlwt.Style.default_style
                )
    for area in merged:
        sheet.merge(*area)
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(rows, repeats=1):
    """A cell is a number, text, a dict of its attributes, or None if a merged one covers it."""
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Runs")
    book.spreadsheet.addElement(sheet)
    for row in rows:
        sheet.addElement(line := table.TableRow(numberrowsrepeated=repeats))
        for value in row:
            if isinstance(value, str):
                cell = table.TableCell(valuetype="string")
                cell.addElement(text.P(text=value))
            elif isinstance(value, dict):
                cell = table.TableCell(**value)
            elif value is None:
                cell = table.CoveredTableCell()
            else:
                cell = table.TableCell(valuetype="float", value=value)
            line.addElement(cell)
    book.write(file := io.BytesIO())
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def rewritten(workbook, *changes):
    """The same workbook, with each (old, new) replaced in its XML."""
    archive = zipfile.ZipFile(io.BytesIO(workbook))
    members = {name: archive.read(name) for name in archive.namelist()}
    for old, new in changes:
        assert any(old in data for data in members.values())
        members = {name: data.replace(old, new) for name, data in members.items()}
    return zipped(members)


def tarred(members, mode="w:gz"):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode=mode) as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


class MatlabObject(str):
    """Stands for an object of the class that it names, such as a table."""


def mat(**variables):
    """A compressed level 5 MAT-file, after MathWorks' description of the format.

    A list is a cell array, a dict a struct, and a tuple of dicts an array of structs.
    """
    parts = [b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"]
    for name, value in variables.items():
        packed = zlib.compress(_matrix(value, name))
        parts.append(struct.pack("<II", 15, len(packed)) + packed)
    return b"".join(parts)


def _element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def _matrix(value, name=""):
    def array(matlab_class, shape, body):
        flags = _element(6, struct.pack("<II", matlab_class, 0))
        size = _element(5, np.array(shape, "<i4").tobytes()) if shape else b""
        return _element(14, flags + size + _element(1, name.encode()) + body)

    if isinstance(value, MatlabObject):
        return array(17, None, _element(1, b"MCOS") + _element(1, value.encode()) + _matrix(1))
    if isinstance(value, str):
        return array(4, (1, len(value)), _element(16, value.encode()))
    if isinstance(value, list):
        cells = np.array(value, object) if isinstance(value[0], list) else np.array([value], object)
        return array(1, cells.shape, b"".join(map(_matrix, cells.ravel(order="F"))))
    if isinstance(value, dict | tuple):
        structs = value if isinstance(value, tuple) else (value,)
        fields = b"".join(field.encode().ljust(32, b"\0") for field in structs[0])
        values = b"".join(_matrix(each) for one in structs for each in one.values())
        length = struct.pack("<HHi", 5, 4, 32)
        return array(2, (1, len(structs)), length + _element(1, fields) + values)
    numbers = np.zeros((0, 0)) if value is None else np.atleast_2d(np.asarray(value, "<f8"))
    return array(6, numbers.shape, _element(9, numbers.tobytes(order="F")))
