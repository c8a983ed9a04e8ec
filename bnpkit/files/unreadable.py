"""Columns that cannot be read, which stop an analysis only if it uses them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnpkit.errors import InputError


@dataclass(frozen=True)
class Unreadable:
    """Stands in every cell of such a column, so that its `refusal` follows it wherever it goes."""

    refusal: str


def unreadable_column(error: InputError, rows: int, notes: list[str]) -> NDArray[np.object_]:
    """Give a column that puts off `error` until it is used."""
    # The word may be the only sign that its row is a total, or a run that failed.
    cause = str(error).rpartition(": ")[0]
    notes.append(f"{cause}. The column was left out, but its rows were not.")
    return np.full(rows, Unreadable(str(error)), object)


def check_readable(cells: Any) -> None:
    """Refuse a column that `unreadable_column` made. It may have gained blank rows since."""
    if cells.dtype == object:
        first = next((cell for cell in cells if not isinstance(cell, float)), None)
        if isinstance(first, Unreadable):
            raise InputError(first.refusal)
