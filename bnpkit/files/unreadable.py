"""Columns that cannot be read, which stop an analysis only if it uses them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnpkit.errors import InputError
from bnpkit.notes import Note


class ColumnError(InputError):
    """What is wrong with one column, with its `cause` kept apart from the remedy."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}: {remedy}.")
        self.cause = cause


@dataclass(frozen=True)
class Unreadable:
    """Stands in every cell of such a column, so that its `refusal` follows it wherever it goes."""

    refusal: str


def unreadable_column(
    error: ColumnError, name: Any, rows: int, notes: list[Note]
) -> NDArray[np.object_]:
    """Give a column that puts off `error` until it is used."""
    # The word may be the only sign that its row is a total, or a run that failed.
    text = f"{error.cause}. The column was left out, but its rows were not."
    notes.append(Note(text, "unreadable_column", [name]))
    return np.full(rows, Unreadable(str(error)), object)


def check_readable(cells: Any) -> None:
    """Refuse a column that `unreadable_column` made. It may have gained blank rows since."""
    if cells.dtype == object:
        first = next((cell for cell in cells if not isinstance(cell, float)), None)
        if isinstance(first, Unreadable):
            raise InputError(first.refusal)
