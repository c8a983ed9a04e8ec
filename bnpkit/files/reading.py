"""The one reader of tables."""

import io
from pathlib import Path
from typing import Any

import pandas as pd

from bnpkit.errors import InputError
from bnpkit.files.columns import parse_column


def read_table(
    source: Any,
    *,
    name: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
) -> pd.DataFrame:
    """Read a table of runs from a path, bytes or a binary file."""
    if isinstance(source, bytes | bytearray | memoryview):
        data = bytes(source)
    elif hasattr(source, "read"):
        data = source.read()
    else:
        name = name or Path(source).name
        try:
            data = Path(source).read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read '{source}': {error.strerror}.") from None
    text = data.decode(encoding or "utf-8-sig")
    first = text.partition("\n")[0]
    separator = "," if "," in first else r"\s+"
    if header is None:
        header = pd.to_numeric(pd.Series(first.replace(",", " ").split()), "coerce").isna().any()
    frame = pd.read_csv(io.StringIO(text), sep=separator, header=0 if header else None, dtype=str)
    frame = frame.apply(parse_column, where=f"'{name}'")
    if not header:
        frame.columns = pd.RangeIndex(frame.shape[1])
    frame.attrs = {"notes": [], "source": name or "the uploaded file"}
    return frame
