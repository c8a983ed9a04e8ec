"""Writing CSV that a spreadsheet will not run."""

from typing import Any

import pandas as pd

# A spreadsheet runs a cell that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@")


def to_csv_text(frame: pd.DataFrame) -> str:
    """Write `frame` as CSV, without its index, with an apostrophe before would-be formulas.

    Examples
    --------
    >>> print(to_csv_text(pd.DataFrame({"input": ["=1+1"], "estimate": [-0.5]})))
    input,estimate
    '=1+1,-0.5
    """
    safe = pd.DataFrame(
        {
            place: column if pd.api.types.is_numeric_dtype(column) else column.map(_as_text)
            for place, (_, column) in enumerate(frame.items())
        }
    )
    safe.columns = [_as_text(name) for name in frame.columns]
    return safe.to_csv(index=False, lineterminator="\n")


def _as_text(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # The csv module leaves a lone carriage return unquoted, and it would start a new row.
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell
