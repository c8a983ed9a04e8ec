"""The cells of a text file or a sheet, before anything is known of what they mean."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bnpkit._core.limits import SPARE_LINES, check_file_shape


@dataclass(frozen=True)
class Block:
    """Consecutive rows, as `columns`, with each row's number of `fields` and its line number."""

    columns: list[pa.Array]
    fields: NDArray[np.intp]
    lines: NDArray[np.intp]

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], lines: Iterable[int], where: str) -> "Block":
        """Turn `rows` of any lengths into columns."""
        fields = np.array([len(row) for row in rows], np.intp)
        check_file_shape(len(rows), fields.max(initial=0), where)
        padded = itertools.zip_longest(*rows, fillvalue="")
        columns = [pa.array(cells, pa.string()) for cells in padded]
        return cls(columns, fields, np.fromiter(lines, np.intp))


@dataclass(frozen=True)
class CellGrid:
    """Trimmed cells, with "" for a blank and for a field that a short row lacks.

    A sheet has no `separator`, and marks in `stored` (rows by columns) the cells that held numbers
    rather than text, and in `uncalculated` those whose formula has no true result.
    `quotes_text` tells that words are in quotes and NA is not, as R writes them.
    """

    columns: list[pa.ChunkedArray]
    fields: NDArray[np.intp]
    lines: NDArray[np.intp]
    where: str
    separator: str | None = None
    stored: NDArray[np.bool_] | None = None
    uncalculated: NDArray[np.bool_] | None = None
    quotes_text: bool = False

    @classmethod
    def of(cls, blocks: Iterable[Block], where: str, **known: Any) -> "CellGrid":
        """Stack `blocks`. What else is `known` of them fills the other fields."""
        trimmed: list[Block] = []
        height = width = 0
        for block in blocks:
            height, width = height + len(block.lines), max(width, len(block.columns))
            check_file_shape(max(height - SPARE_LINES, 0), width, where)
            cells = [pc.utf8_trim_whitespace(column) for column in block.columns]
            trimmed.append(Block(cells, block.fields, block.lines))
        for block in trimmed:
            block.columns.extend([pa.repeat("", len(block.lines))] * (width - len(block.columns)))
        columns = [pa.chunked_array([each.columns[j] for each in trimmed]) for j in range(width)]
        nothing = [np.zeros(0, np.intp)]
        fields = np.concatenate([block.fields for block in trimmed] or nothing)
        lines = np.concatenate([block.lines for block in trimmed] or nothing)
        return cls(columns, fields, lines, where, **known)

    def rows(self, rows: Iterable[int]) -> list[list[str]]:
        """Fetch the cells of a few `rows`."""
        return [[column[int(row)].as_py() for column in self.columns] for row in rows]

    def filled(self) -> NDArray[np.bool_]:
        """Mark the cells that are not blank, as rows by columns."""
        masks = [np.array(pc.binary_length(column)) > 0 for column in self.columns]
        return np.array(masks, bool).reshape(len(masks), len(self.lines)).T

    def place(self, row: int, column: int | None = None) -> str:
        """Say where a row or cell is, as the user's editor or spreadsheet shows it."""
        if self.separator is not None:
            return f"line {self.lines[row]}"
        if column is None:
            return f"row {self.lines[row]}"
        return f"cell {_column_letters(column)}{self.lines[row]}"


def _column_letters(column: int) -> str:
    """Name a column as a spreadsheet does: A to Z from 0, then AA."""
    before, last = divmod(column, 26)
    return (_column_letters(before - 1) if before else "") + chr(ord("A") + last)
