"""Parquet and NumPy files, whose columns already have types."""

import io
import math
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bnpkit.errors import InputError
from bnpkit.files.column_types import parse_objects
from bnpkit.files.contents import damaged
from bnpkit.files.headings import distinct_names
from bnpkit.files.spelling import excerpt
from bnpkit.limits import check_file_shape
from bnpkit.notes import Note


def read_parquet(data: bytes, where: str, notes: list[Note]) -> pd.DataFrame:
    """Read a Parquet file. An index that pandas saved is kept as a column only if it has a name."""
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        check_file_shape(file.metadata.num_rows, file.metadata.num_columns, where)
        table = file.read()
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError):
        raise damaged(where) from None
    names, columns = [], []
    # pandas saves the index last, where it would be taken for the output.
    pairs = zip(table.column_names, table.columns, strict=True)
    for name, column in sorted(pairs, key=lambda pair: pair[0] not in index):
        if name in index and name.startswith("__index_level_"):
            notes.append(Note(f"Left out the row names of {where}.", "row_names"))
        elif pa.types.is_nested(column.type):
            raise _not_flat(name, where)
        else:
            names.append(name)
            columns.append(column.to_pandas())
    return _frame(columns, names, where, notes)


def read_npy(data: bytes, where: str, notes: list[Note]) -> pd.DataFrame:
    """Read a vector, a matrix with a row per run, or an array with named fields."""
    file = io.BytesIO(data)
    try:
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(file)
    except Exception as error:  # The header is Python source, and fails in as many ways.
        raise damaged(where) from error
    if dtype.hasobject:
        raise InputError(
            f"The array in {where} holds pickled objects, which are unsafe to open: "
            "save it with a numeric type, as in array.astype(float)."
        )
    if not shape or math.prod(shape[1 if dtype.names else 2 :]) != 1:
        raise InputError(
            f"The array in {where} has shape {shape}: save one with a row per run and a column "
            "per variable."
        )
    width = len(dtype.names) if dtype.names else math.prod(shape[1:])
    check_file_shape(shape[0], width, where)
    if math.prod(shape) * dtype.itemsize > len(data) - file.tell():
        raise damaged(where)
    array = np.load(io.BytesIO(data), allow_pickle=False)
    if not dtype.names:
        return _frame(list(array.reshape(shape[0], width).T), None, where, notes)
    for name in dtype.names:
        if dtype[name].shape or dtype[name].names:
            raise _not_flat(name, where)
    names = list(array.dtype.names)
    return _frame([array[name].ravel() for name in names], names, where, notes)


def _not_flat(name: str, where: str) -> InputError:
    return InputError(
        f"Column {excerpt(name)} of {where} holds several values in each cell: "
        "give each a column of its own."
    )


def _frame(
    columns: list[Any], names: list[str] | None, where: str, notes: list[Note]
) -> pd.DataFrame:
    labels = distinct_names(names, where, notes) if names else range(len(columns))
    parsed = {}
    for label, column in zip(labels, columns, strict=True):
        if column.dtype.kind in "cV":
            raise InputError(f"The values in {where} are not real numbers: save real ones.")
        if column.dtype.kind in "iuf":
            parsed[label] = pd.Series(np.asarray(column, np.float64))
        else:
            values = parse_objects(pd.Series(column, name=label), where, notes)
            parsed[label] = pd.Series(values, dtype=values.dtype)
    frame = pd.DataFrame(parsed)
    return frame if names else frame.set_axis(pd.RangeIndex(len(columns)), axis=1)
