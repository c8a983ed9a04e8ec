"""Numbers as they are written for a reader, in sentences, tables and charts."""

import math
import re

RAISED = dict(zip("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", strict=True))
_LARGE = {12: "trillion", 9: "billion", 6: "million"}
_MOST_DIGITS = 12  # Any more would show the rounding of a double.


def exact(value: float) -> str:
    """Write a number that the user gave, such as a price, with all its digits."""
    return f"{value:,.{_MOST_DIGITS}g}"


def fixed(value: float, size: float) -> str:
    """Write `value` with the decimals that suit numbers of about this `size`, so that they align.

    Examples
    --------
    >>> fixed(0.2, 1), fixed(0.2, 40), fixed(1234.5, 2000)
    ('0.200', '0.2', '1,234')
    """
    if abs(size) >= 1e9 or 0 < abs(size) < 1e-6:
        return f"{value:.3g}"
    return f"{value:,.{0 if abs(size) >= 100 else 1 if abs(size) >= 10 else 3}f}"


def significant(value: float, digits: int = 3, *, step: float = 0, words: bool = False) -> str:
    """Write `value` to so many significant figures, with a power of ten if it is far from 1.

    More figures are given if they are needed to show as many of a change of `step`. With `words`,
    a large number is written as it is said.

    Examples
    --------
    >>> significant(7.36e-8, 2), significant(-1e9), significant(12345.6)
    ('7.4×10⁻⁸', '−10⁹', '12,300')
    >>> significant(300.52, 2, step=1.4), significant(1234567, 2, words=True)
    ('300.5', '1.2 million')
    """
    if value == 0 or not math.isfinite(value):
        return f"{value + 0:g}"
    if 0 < step < abs(value):
        digits += math.floor(math.log10(abs(value))) - math.floor(math.log10(step))
        digits = min(digits, _MOST_DIGITS)
    rounded = f"{abs(value):.{digits - 1}e}"
    factor, power = float(rounded.split("e")[0]), int(rounded.split("e")[1])
    sign = "−" if value < 0 else ""
    if not -4 <= power < (15 if words else max(7, digits)):
        times = re.sub("^1×", "", f"{factor:.15g}×")
        return f"{sign}{times}10{str(power).translate(str.maketrans(RAISED))}"
    for least, word in _LARGE.items():
        if words and power >= least and digits <= 4:
            return f"{sign}{exact(float(rounded) / 10**least)} {word}"
    return f"{sign}{float(rounded):,.15g}"


def amount(value: float, step: float = 0) -> str:
    """Write an amount in a sentence of advice: two figures, and no computer's notation."""
    return significant(value, 2, step=step, words=True)


def percent(share: float, *, up: bool = False) -> str:
    """Write a share, and never round it to none or all. A bound is rounded `up`.

    Examples
    --------
    >>> percent(0.314), percent(0.998), percent(1.0), percent(0.0201, up=True)
    ('31%', 'over 99%', '100%', '3%')
    """
    if up:
        return f"{max(math.ceil(share * 100 - 1e-9), 1)}%"
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"
