"""The one reader of tables, shared by the library, the command line and the panel."""

import functools
import os
from collections.abc import Sequence
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from bnpkit._core.errors import InputError
from bnpkit._core.limits import check_file_shape
from bnpkit._core.notes import Note
from bnpkit._core.prose import counted
from bnpkit.files.binary import read_npy, read_parquet
from bnpkit.files.cell_grid import CellGrid
from bnpkit.files.column_types import CellColumn, check_readable, parse_columns
from bnpkit.files.dates import read_times
from bnpkit.files.delimited import text_grid
from bnpkit.files.layout import Layout, find_layout, no_runs, settle_blanks
from bnpkit.files.matlab import read_mat
from bnpkit.files.r_data import read_r
from bnpkit.files.spelling import excerpt
from bnpkit.files.unpacking import Contents, fetch, file_name, to_utf8, unpack
from bnpkit.files.workbooks import sheet_grid
from bnpkit.files.workspaces import workspace_table

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[Any]


class _NoSheetsError(InputError):
    """A sheet was asked of a file that holds a single table."""


class FileInMemory(NamedTuple):
    """An uploaded file, which has no path."""

    name: str
    content: bytes


def read(
    source: Source,
    *,
    name: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    dayfirst: bool | None = None,
) -> pd.DataFrame:
    r"""Read a table of runs from text, a workbook, Parquet, or a NumPy, MATLAB or R file.

    The format, separator, encoding and decimal mark are found from the content, and titles,
    comments, units and row names are left out. The options are for files that are ambiguous.

    Parameters
    ----------
    source : path, bytes or open file
        The file, which may be compressed, or be a zip or tar archive.
    name : str, optional
        What to call the file in messages, if `source` has no name of its own.
    sheet : str or int, optional
        Which of several tables to read, by name or by position from 0: a workbook's sheet, a
        MATLAB or R variable, or a file in an archive. By default, the only one that holds runs.
    decimal : {".", ","}, optional
        The decimal mark of numbers that are written as text.
    encoding : str, optional
        The encoding of a text file that has no byte-order mark, such as "cp1250".
    header : bool, optional
        Whether a text file or sheet has a row of names. Give True if the names are numbers.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, where no date in its column shows the order. Such dates
        are then written with the year first.

    Returns
    -------
    pandas.DataFrame
        A row per run. Columns are float64, with NaN for missing values, or text, and are numbered
        from 0 if the file names none. ``attrs["notes"]`` lists what was skipped, renamed or
        guessed, and ``attrs["source"]`` is the file's name.

    Raises
    ------
    InputError
        If the file is unreadable, ambiguous or too large, or has a stray word among numbers.

    Examples
    --------
    >>> import bnpkit as bk
    >>> bk.read(b"Trial 7\n\nflow;share\n1.250,5;12%\n#N/A;7,5%\n")
         flow  share
    0  1250.5  0.120
    1     NaN  0.075
    """
    frame = read_for_analysis(source, name, sheet, decimal, encoding, header, dayfirst)
    check_columns(frame)
    del frame.attrs["called"]  # The user may go on to split it into X and y.
    return frame


def read_for_analysis(
    source: Source,
    name: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    dayfirst: bool | None = None,
) -> pd.DataFrame:
    """Read as `read` does, but leave a faulty column to be refused only if it is used."""
    _check_options(sheet, decimal, encoding, header, dayfirst)
    name = name or file_name(source)
    where = _where(name)
    notes: list[Note] = []
    contents = unpack(fetch(source, where), sheet, where, notes)
    if contents.sheet is not None and contents.format in ("text", "parquet", "npy"):
        raise _NoSheetsError(
            f"There are no sheets in {contents.where}: leave out sheet= (--sheet)."
        )
    called = f"'{sheet}' in {where}" if isinstance(sheet, str) else where
    attrs = {"notes": notes, "source": name or where, "called": called}
    table = _table(contents, decimal, encoding, notes)
    del contents  # The table is as large again.
    if isinstance(table, CellGrid):
        layout = find_layout(table, header, notes)
        check_file_shape(len(layout.rows), len(layout.columns), where)
        frame = _with_plain_dates(_parse(table, layout, decimal, notes), dayfirst)
        frame.attrs = attrs | ({"numbered_header": True} if layout.numbered else {})
        return settle_blanks(frame, table, layout)
    if table.empty:
        raise no_runs(where)
    frame = _with_plain_dates(table, dayfirst)
    frame.attrs = attrs
    return frame


def check_columns(frame: pd.DataFrame) -> None:
    """Refuse a table from `read_for_analysis` if any of its columns is faulty."""
    for _, column in frame.items():
        check_readable(column)


def is_file(source: Any) -> bool:
    """Tell whether `source` is a file in any form, and not a table."""
    kinds = str | bytes | bytearray | os.PathLike | FileInMemory
    return isinstance(source, kinds) or hasattr(source, "readline")


def read_together(sources: Sequence[Any], sheet: Any = None, **reading: Any) -> list[Any]:
    """Read the files among the `sources` of one analysis: its inputs, and then its outputs.

    `sheet` is one for every file that has sheets, or a list with one for each source. Then a source
    that is None stands for the first. A table that is no file is passed on.
    """
    if isinstance(sheet, list | tuple) and len(sheet) == 1:
        (sheet,) = sheet
    apiece = isinstance(sheet, list | tuple)
    if apiece and len(sheet) != len(sources):
        raise InputError(
            f"sheet= names {counted(len(sheet), 'table')}, and there should be one, or "
            f"{len(sources)}: that of the inputs, and then those of the outputs."
        )
    sheets = list(sheet) if apiece else [sheet] * len(sources)
    files = {k: _in_memory(source) for k, source in enumerate(sources) if is_file(source)}
    if apiece and files.get(0):
        files |= {k: files[0] for k, source in enumerate(sources) if source is None}
    loose = [each for k, each in enumerate(sheets) if k not in files and each is not None]
    if loose and (apiece or not files):
        raise InputError("sheet= chooses a table in a file: leave it out for runs in memory.")
    tables, sheetless = list(sources), 0
    for k, source in enumerate(sources):
        if k in files:
            name, content = files[k]
            try:
                tables[k] = read_for_analysis(content, name=name, sheet=sheets[k], **reading)
            except _NoSheetsError:
                sheetless += 1
                if apiece or sheetless == len(files):
                    raise
                tables[k] = read_for_analysis(content, name=name, **reading)
        elif isinstance(source, pd.DataFrame):
            _check_switch("dayfirst", reading.get("dayfirst"))
            tables[k] = _with_plain_dates(source.copy(deep=False), reading.get("dayfirst"))
    return tables


def _in_memory(source: Any) -> FileInMemory:
    """Fetch a file once, since a stream cannot be read again for its second table."""
    if isinstance(source, FileInMemory):
        return source
    name = file_name(source)
    return FileInMemory(name or "", fetch(source, _where(name)))


def _table(
    contents: Contents, decimal: str | None, encoding: str | None, notes: list[Note]
) -> pd.DataFrame | CellGrid:
    """Give columns that have their types already, or else cells in which to find the table."""
    data, form, where, _ = contents
    match form:
        case "text":
            return text_grid(to_utf8(data, encoding, where, notes), decimal, where)
        case "parquet":
            return read_parquet(data, where, notes)
        case "npy":
            return read_npy(data, where, notes)
        case "mat":
            return workspace_table(read_mat(data, where), ".", contents, notes)
        case "r":
            return workspace_table(read_r(data, encoding, where), "$", contents, notes)
        case _:
            return sheet_grid(contents, notes)


def _with_plain_dates(frame: pd.DataFrame, dayfirst: bool | None) -> pd.DataFrame:
    """Rewrite dates such as 01/02/2024 with the year first, once the user has given their order."""
    if dayfirst is None:
        return frame
    for place, (_, column) in enumerate(frame.items()):
        if column.dtype.kind != "O":
            continue
        cells = column.dropna().astype(object)
        if pd.api.types.infer_dtype(cells) != "string":
            continue
        spellings = cells.unique().tolist()
        chosen, other = read_times(spellings, dayfirst), read_times(spellings, not dayfirst)
        if chosen and other and chosen.usable and not chosen.values.equals(other.values):
            frame.isetitem(place, column.map(chosen.values.astype(str)))
    return frame


def _where(name: str | None) -> str:
    return f"'{name}'" if name else "the file"


def _check_switch(option: str, value: Any) -> None:
    if value is not None and not isinstance(value, bool):
        raise InputError(f"{option} must be True or False, not {value!r}.")


def _check_options(sheet: Any, decimal: Any, encoding: Any, header: Any, dayfirst: Any) -> None:
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal must be "." or ",", not {decimal!r}.')
    _check_switch("header", header)
    _check_switch("dayfirst", dayfirst)
    if encoding is not None and not isinstance(encoding, str):
        raise InputError(f'encoding must be a name such as "cp1250", not {encoding!r}.')
    if isinstance(sheet, list | tuple):
        raise InputError(
            "One table is read at a time: read each sheet in turn, or give the file and the pair "
            "of sheets to analyze."
        )
    if isinstance(sheet, bool) or not isinstance(sheet, str | int | None):
        raise InputError(f"sheet must be a name or a position from 0, not {sheet!r}.")


def _parse(grid: CellGrid, layout: Layout, decimal: str | None, notes: list[Note]) -> pd.DataFrame:
    rows = layout.rows
    wanted = np.zeros(len(grid.lines), bool)
    wanted[rows] = True
    unbroken = rows[-1] - rows[0] + 1 == len(rows)

    def place(column: int, run: int) -> str:
        return grid.place(rows[run], column)

    columns = []
    for number, index in enumerate(layout.columns):
        cells = grid.columns[index]
        label = excerpt(layout.names[number]) if layout.names else number + 1
        columns.append(
            CellColumn(
                layout.names[number] if layout.names else number,
                cells.slice(rows[0], len(rows)) if unbroken else cells.filter(wanted),
                f"Column {label} of {grid.where}",
                functools.partial(place, index),
                None if grid.stored is None else grid.stored[rows, index],
                None if grid.uncalculated is None else grid.uncalculated[rows, index],
            )
        )
    parsed = parse_columns(
        columns,
        notes,
        decimal=decimal,
        # Semicolons are the separator of the countries that write a thousand as 1.000.
        doubt_points=grid.separator == ";",
        na_is_missing=grid.quotes_text,
    )
    frame = pd.DataFrame(dict(enumerate(parsed)), copy=False)
    frame.columns = pd.Index(layout.names) if layout.names else pd.RangeIndex(len(parsed))
    return frame
