"""How cells spell numbers, or the lack of one: singly, and a column at a time."""

import functools
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Kind = Literal["blank", "missing", "number", "word"]

# No one names a level so: these are missing even among words. Excel translates its errors.
_ERROR = re.compile(
    r"#(n/?[avdb]|н/д|i/t|saknas|puuttuu|yok|\D\S*[!?]|#+)|err:\d+|<na>|[+-]?nan[qs]?(\(\w*\))?"
    r"|[+-]?1[.,]#(ind|qnan|snan)\d*|\\n",
    re.IGNORECASE,
)
# Among numbers these are missing too. Fortran fills a field with stars if the value is too wide.
_NO_NUMBER = re.compile(
    r"n[./]?a\.?|nat|null|none|nil|missing|undefined|[-–—]+|[.?]|\*+", re.IGNORECASE
)
# 1.#INF is from Microsoft's C library.
_INFINITY = re.compile(r"inf(inity)?|∞|1[.,]#inf\d*", re.IGNORECASE)
_CURRENCY = "$€£¥₹"
# The parts of a number, whichever its decimal mark.
_NUMBER = re.compile(
    rf"(?P<sign>[+-]?)(?:[{_CURRENCY}] ?(?P<late_sign>-?))?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)"
    # Fortran drops the letter when the exponent needs three digits.
    r"(?:[edq](?P<power>[+-]?\d{1,4})|(?P<bare_power>[+-]\d{3}))?"
    rf"(?P<last_sign>-?) ?(?P<unit>[%{_CURRENCY}]?)",
    re.IGNORECASE | re.ASCII,
)
# Thousands come in threes, or in twos and then a three, as in India.
_DIGITS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])(?:(?:\d{{3}}\2)*|(?:\d\d\2)+)\d{{3}})(?:[{mark}](\d*))?"
    )
    for mark, other in (".,", ",.")
}
# A word processor's minus signs and apostrophe.
_TYPOGRAPHY = str.maketrans("−–‐‑’", "----'")

Mask = NDArray[np.bool_]

# The spellings that are read in bulk, and those of them, such as 1,234, that have two readings.
_SIMPLE = r"^[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][+-]?[0-9]{1,4})?$"
_PERHAPS_THOUSANDS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"


def is_error(cell: str) -> bool:
    """Tell whether `cell` is a program's mark of a failed calculation, such as #DIV/0!."""
    return bool(_ERROR.fullmatch(cell)) and cell != "Nan"


def is_missing(cell: str) -> bool:
    """Tell whether `cell`, in a column of numbers, says that there is no value."""
    return not cell or bool(_ERROR.fullmatch(cell) or _NO_NUMBER.fullmatch(cell))


def readings(cell: str) -> tuple[float | None, float | None]:
    """Read `cell` with a decimal point and with a decimal comma; None where it is no number.

    Examples
    --------
    >>> readings("1,234"), readings("12,5 %"), readings("1.0D-03")
    ((1234.0, 1.234), (None, 0.125), (0.001, None))
    """
    if not cell.isascii():
        if any(unicodedata.category(letter) == "No" for letter in cell):
            return None, None  # Normalising would turn 10² into 102.
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    if cell.startswith("(") and cell.endswith(")"):
        cell = f"-{cell[1:-1]}"
    parts = _NUMBER.fullmatch(cell)
    if not parts:
        if _INFINITY.fullmatch(cell[1:] if cell.startswith(("+", "-")) else cell):
            return (float("-inf" if cell.startswith("-") else "inf"),) * 2
        return None, None
    sign = parts["sign"] + (parts["late_sign"] or "") + parts["last_sign"]
    if len(sign) > 1 or (parts["bare_power"] and not re.fullmatch(r"\d?\.\d+", parts["digits"])):
        return None, None
    return _value(sign, parts, "."), _value(sign, parts, ",")


def _value(sign: str, parts: re.Match[str], mark: str) -> float | None:
    digits = _DIGITS[mark].fullmatch(parts["digits"])
    exponent = parts["power"] or parts["bare_power"]
    if not digits or (exponent and digits[2]):  # No one groups thousands before an exponent.
        return None
    whole, grouping, fraction = digits.groups("")
    # Shifting the exponent is exact, where dividing a percentage by 100 would round twice.
    power = int(exponent or 0) - 2 * (parts["unit"] == "%")
    return float(f"{sign}{whole.replace(grouping, '')}.{fraction}e{power}")


@functools.lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """Classify `cell`, whichever the decimal mark."""
    if not cell:
        return "blank"
    if readings(cell) != (None, None):
        return "number"
    return "missing" if is_missing(cell) else "word"


def how_many(kind: Kind, cells: Iterable[str]) -> int:
    """Count the `cells` of one `kind`."""
    return sum(kind_of(cell) == kind for cell in cells)


def excerpt(cell: object) -> str:
    """Quote `cell` on one short line, for a message."""
    text = " ".join(str(cell).split())
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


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

    @property
    def mark(self) -> str | None:
        """The mark with which more cells are numbers, or None if no cell needs either."""
        point, comma = self.valid["."], self.valid[","]
        if (point == comma).all():
            return None
        return "." if point.sum() >= comma.sum() else ","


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
    as_decimals = np.array(pc.cast(pc.utf8_ltrim(standard, "+"), pa.float64()), float)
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
