"""Columns that already have types, and the two formats that hold only such: Parquet and .npy."""

import io
import math
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bnpkit._core.errors import InputError
from bnpkit._core.limits import check_file_shape, check_file_size
from bnpkit._core.notes import Note
from bnpkit.files.column_types import ColumnError, parse_objects, unreadable_column
from bnpkit.files.headings import distinct_names
from bnpkit.files.spelling import excerpt
from bnpkit.files.unpacking import damaged, refusing_damage

# Text that is stored as changes from the row above is measured this many rows at a time.
_DELTA_BATCH_ROWS = 256


def read_parquet(data: bytes, where: str, notes: list[Note]) -> pd.DataFrame:
    """Read a Parquet file. An index that pandas saved is kept as a column only if it has a name."""
    from pyarrow import parquet

    with refusing_damage(where):
        file = parquet.ParquetFile(pa.BufferReader(data))
        check_file_shape(file.metadata.num_rows, file.metadata.num_columns, where)
        for field in file.schema_arrow:
            if pa.types.is_nested(getattr(field.type, "storage_type", field.type)):
                raise _not_flat(field.name, where)
        _check_parquet_size(data, file.metadata, where)
        table = file.read()
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    names, columns = [], []
    # pandas saves the index last, where it would be taken for the output.
    pairs = zip(table.column_names, table.columns, strict=True)
    for name, column in sorted(pairs, key=lambda pair: pair[0] not in index):
        if name in index and name.startswith("__index_level_"):
            notes.append(Note(f"Left out the row names of {where}.", "row_names"))
        else:
            names.append(name)
            columns.append(column.to_pandas())
    return typed_frame(columns, names, where, notes)


def _check_parquet_size(data: bytes, metadata: Any, where: str) -> None:
    """Refuse a file that would unpack past the limit.

    It states its size once decompressed, but that counts repeated text only once.
    """
    from pyarrow import parquet

    groups = [metadata.row_group(k) for k in range(metadata.num_row_groups)]
    schema = [metadata.schema.column(j) for j in range(metadata.num_columns)]
    chunks = [[group.column(j) for group in groups] for j in range(len(schema))]
    check_file_size(sum(each.total_uncompressed_size for some in chunks for each in some), where)
    size = metadata.num_rows * sum(max(column.length, 0) for column in schema)  # Of fixed width
    check_file_size(size, where)
    text = [j for j, column in enumerate(schema) if column.physical_type == "BYTE_ARRAY"]
    deltas = {j for j in text for each in chunks[j] if any("DELTA" in e for e in each.encodings)}
    coded = [schema[j].path for j in text if j not in deltas]
    file = parquet.ParquetFile(pa.BufferReader(data), metadata=metadata, read_dictionary=coded)
    for j in text:
        options = {"batch_size": _DELTA_BATCH_ROWS} if j in deltas else {}
        for batch in file.iter_batches(columns=[schema[j].path], **options):
            cells = batch.column(0)
            if pa.types.is_dictionary(cells.type):
                size += pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
            else:
                size += cells.nbytes
            check_file_size(size, where)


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
        return typed_frame(list(array.reshape(shape[0], width).T), None, where, notes)
    for name in dtype.names:
        if dtype[name].shape or dtype[name].names:
            raise _not_flat(name, where)
    names = list(array.dtype.names)
    return typed_frame([array[name].ravel() for name in names], names, where, notes)


def _not_flat(name: Any, where: str) -> ColumnError:
    cause = f"Column {excerpt(name)} of {where} holds several values in each cell"
    return ColumnError(cause, "give each a column of its own")


def typed_frame(
    columns: list[Any], names: list[str] | None, where: str, notes: list[Note]
) -> pd.DataFrame:
    """Turn arrays of any type into numbers or text. None stands for a column that is not flat."""
    rows = max((len(column) for column in columns if column is not None), default=0)
    labels = distinct_names(names, where, notes) if names else range(len(columns))
    parsed, text_size = {}, 0
    for label, column in zip(labels, columns, strict=True):
        if column is None:
            values = unreadable_column(_not_flat(label, where), label, rows, notes)
        elif column.dtype.kind in "cV":
            raise InputError(f"The values in {where} are not real numbers: save real ones.")
        elif column.dtype.kind in "iuf":
            values = np.asarray(column, np.float64)
        else:
            if column.dtype == object:  # A level is stored once, but is about to be repeated.
                text_size += sum(len(cell) for cell in column if isinstance(cell, str))
                check_file_size(text_size, where)
            values = parse_objects(pd.Series(column, name=label), where, notes)
        parsed[label] = pd.Series(values, dtype=values.dtype)
    frame = pd.DataFrame(parsed)
    return frame if names else frame.set_axis(pd.RangeIndex(len(columns)), axis=1)
