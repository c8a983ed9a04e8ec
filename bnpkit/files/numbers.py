"""A column of cells read as numbers, with a decimal point and with a decimal comma."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bnpkit.files.spelling import is_missing, readings

Mask = NDArray[np.bool_]

_SIMPLE = r"^[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][+-]?[0-9]{1,4})?$"
_PERHAPS_THOUSANDS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"


@dataclass(frozen=True)
class Numbers:
    """For each decimal mark, the cells' `values`, and which cells are `valid` numbers."""

    values: dict[str, NDArray[np.float64]]
    valid: dict[str, Mask]
    missing: Mask

    @property
    def numeric(self) -> Mask:
        """The cells that are numbers with one mark or the other."""
        return self.valid["."] | self.valid[","]

    @property
    def ambiguous(self) -> Mask:
        """The cells, such as 1,234, that are a different number with each mark."""
        return self.valid["."] & self.valid[","] & (self.values["."] != self.values[","])

    def votes(self, mark: str) -> int:
        """Count the cells that are numbers with `mark` alone."""
        return int((self.valid[mark] & ~self.valid["," if mark == "." else "."]).sum())


def plain_numbers(cells: pa.ChunkedArray) -> tuple[str, NDArray[np.float64]] | None:
    """Read the usual column at full speed: nothing but numbers, with an unmistakable mark."""
    pairs = map(readings, cells[:20].to_pylist())
    telling = next((pair for pair in pairs if pair.count(None) == 1), None)
    if telling is None:
        return None
    mark = "," if telling[0] is None else "."
    if mark == ",":
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        cells = pc.replace_substring(cells, ",", ".")
    try:
        pc.cast(cells[:100], pa.float64())  # A cast that fails in every row is slow to say so.
        return mark, np.array(pc.cast(cells, pa.float64()))
    except pa.ArrowInvalid:
        return None


def read_numbers(cells: pa.ChunkedArray, stored: Mask | None = None) -> Numbers:
    """Read `cells` both ways. Those that were `stored` as numbers have just one reading."""
    count = len(cells)
    values = {mark: np.full(count, np.nan) for mark in ".,"}
    valid = {mark: np.zeros(count, bool) for mark in ".,"}
    missing = np.zeros(count, bool)

    # Common spellings are read in bulk, to the same values as `readings` gives.
    simple = np.array(pc.match_substring_regex(cells, _SIMPLE), bool)
    rows, text = np.flatnonzero(simple), cells.filter(simple)
    standard = text
    for old, new in (",.", "De", "de"):
        standard = pc.replace_substring(standard, old, new)
    as_decimals = _floats(standard)
    grouped = np.array(pc.match_substring_regex(text, _PERHAPS_THOUSANDS), bool)
    for mark, other in (".,", ",."):
        foreign = np.array(pc.match_substring(text, other), bool)
        values[mark][rows] = np.where(foreign, np.nan, as_decimals)
        thousands = foreign & grouped
        values[mark][rows[thousands]] = np.round(1000 * as_decimals[thousands])
        valid[mark][rows] = ~foreign | grouped

    rest = cells.filter(~simple)
    distinct = pc.unique(rest)
    codes = np.array(pc.index_in(rest, distinct), np.intp)
    spellings = distinct.to_pylist()
    both = np.array([readings(cell) for cell in spellings], float).reshape(-1, 2)
    missing[~simple] = np.array([is_missing(cell) for cell in spellings], bool)[codes]
    for mark, reading in zip(".,", both.T, strict=True):
        values[mark][~simple] = reading[codes]
        valid[mark][~simple] = ~np.isnan(reading[codes])

    if stored is not None:
        values[","][stored] = values["."][stored]
        valid[","][stored] = valid["."][stored]
    return Numbers(values, valid, missing)


def _floats(cells: pa.ChunkedArray) -> NDArray[np.float64]:
    return np.array(pc.cast(pc.utf8_ltrim(cells, "+"), pa.float64()), float)
