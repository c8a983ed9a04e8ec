"""The one reader of tables, shared by the library, the command line and the panel."""

import functools
import os
from typing import IO, Any

import numpy as np
import pandas as pd

from bnpkit.errors import InputError
from bnpkit.files import binary, contents, workbooks
from bnpkit.files.cell_grid import CellGrid
from bnpkit.files.column_types import CellColumn, check_readable, parse_columns
from bnpkit.files.delimited import text_grid
from bnpkit.files.layout import Layout, find_layout, no_runs, settle_blanks
from bnpkit.files.spelling import excerpt
from bnpkit.limits import check_file_shape
from bnpkit.notes import Note

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[Any]


def read_table(
    source: Source,
    *,
    name: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
) -> pd.DataFrame:
    r"""Read a table of runs from CSV, TSV, aligned text, xlsx, Parquet or .npy.

    The format, separator, encoding and decimal mark are found from the content, and titles,
    comments, units and row names are left out. The options are for files that are ambiguous.

    Parameters
    ----------
    source : path, bytes or open file
        The file, which may be compressed.
    name : str, optional
        What to call the file in messages, if `source` has no name of its own.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. By default, the one with a table.
    decimal : {".", ","}, optional
        The decimal mark of numbers that are written as text.
    encoding : str, optional
        The encoding of a text file that has no byte-order mark, such as "cp1250".
    header : bool, optional
        Whether a text file or sheet has a row of names. Give True if the names are numbers.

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
    frame = read_for_analysis(
        source, name=name, sheet=sheet, decimal=decimal, encoding=encoding, header=header
    )
    for _, column in frame.items():
        check_readable(column)
    del frame.attrs["called"]  # The user may go on to split it into X and y.
    return frame


def read_for_analysis(
    source: Source,
    *,
    name: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
) -> pd.DataFrame:
    """Read as `read_table` does, but leave a faulty column to be refused only if it is used."""
    _check_options(sheet, decimal, encoding, header)
    name = name or contents.file_name(source)
    where = _where(name)
    notes: list[Note] = []
    attrs = {"notes": notes, "source": name or where, "called": where}
    data, form = contents.load(source, where)
    if sheet is not None and form != "workbook":
        raise InputError(f"There are no sheets in {where}: leave out sheet= (--sheet).")
    if form in ("parquet", "npy"):
        frame = (binary.read_npy if form == "npy" else binary.read_parquet)(data, where, notes)
        if frame.empty:
            raise no_runs(where)
        frame.attrs = attrs
        return frame
    if form == "workbook":
        grid = workbooks.sheet_grid(data, sheet, where, notes)
    else:
        data = contents.to_utf8(data, encoding, where, notes)
        grid = text_grid(data, decimal, where)
    del data  # The grid is as large again.
    layout = find_layout(grid, header, notes)
    check_file_shape(len(layout.rows), len(layout.columns), where)
    frame = _parse(grid, layout, decimal, notes)
    frame.attrs = attrs
    return settle_blanks(frame, grid, layout)


def _where(name: str | None) -> str:
    return f"'{name}'" if name else "the file"


def _check_options(sheet: Any, decimal: Any, encoding: Any, header: Any) -> None:
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal must be "." or ",", not {decimal!r}.')
    if header is not None and not isinstance(header, bool):
        raise InputError(f"header must be True or False, not {header!r}.")
    if encoding is not None and not isinstance(encoding, str):
        raise InputError(f'encoding must be a name such as "cp1250", not {encoding!r}.')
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
