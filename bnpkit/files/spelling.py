"""How one cell may spell a number, or the lack of one."""

import functools
import re
import unicodedata
from typing import Literal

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
_INFINITY = re.compile(r"inf(inity)?|∞|1[.,]#inf\d*", re.IGNORECASE)
_CURRENCY = "$€£¥₹"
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
_TYPOGRAPHY = str.maketrans("−–‐‑’", "----'")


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


def excerpt(cell: object) -> str:
    """Quote `cell` on one short line, for a message."""
    text = " ".join(str(cell).split())
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"
