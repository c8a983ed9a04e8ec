"""The width of a chart's text, and word wrapping, in Python and in Vega's expressions alike.

Vega never wraps text: its limits cut it short. Nor can its expressions measure text, so the
number of letters to a line is found here.
"""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

# Advances in Helvetica, which Arial and Liberation Sans share, as shares of the type's size.
_ADVANCES = {
    letter: advance
    for letters, advance in {
        "ijl'|": 0.23,
        " ftI.,:;!/\\[]": 0.28,
        'r()-"*{}²³¹': 0.35,
        "cksvxyzJ": 0.5,
        "FTZ+=<>": 0.61,
        "ABEKPSVXY&": 0.67,
        "wCDHNRU": 0.73,
        "GOQ": 0.78,
        "mM%": 0.87,
        "W@…—": 1.0,
    }.items()
    for letter in letters
}
_FEWEST_LETTERS = 4
MOST_LINES = 5
FONT_SIZE, LINE_HEIGHT = 12, 14  # Of labels, and the titles of axes and legends.


def width_of(text: str, size: float) -> float:
    """Estimate a line's width in pixels."""
    return size * sum(_ADVANCES.get(letter) or _advance(letter) for letter in text)


def widest(lines: Iterable[str]) -> float:
    """Estimate the width of the widest of some labels."""
    return max((width_of(line, FONT_SIZE) for line in lines), default=0)


def _advance(letter: str) -> float:
    if letter.isascii():
        return 0.56
    return 1.2 if unicodedata.east_asian_width(letter) in "WF" else 0.65


def _line(letters: int) -> str:
    """Match a line that ends at a space, or else within a long name, or else anywhere."""
    return f"(.{{1,{letters}}}(?: |$)|.{{1,{letters - 1}}}[_/-]|.{{{letters}}})"


def lines_of(text: str, letters: int) -> list[str]:
    """Break `text` into lines of at most this many `letters`.

    Examples
    --------
    >>> lines_of("flow of the upper_aquifer_north", 11)
    ['flow of the', 'upper_', 'aquifer_', 'north']
    """
    return [line.rstrip(" ") for line in re.findall(_line(letters), text)] or [text]


def letters_within(texts: Iterable[str], room: float, size: float = FONT_SIZE) -> int | None:
    """Find the most letters to a line at which all `texts` fit, or None if none need break."""
    long = {text: len(text) for text in texts if width_of(text, size) > room}
    if not long:
        return None
    for letters in range(min(max(long.values()), int(room / size / 0.38)), _FEWEST_LETTERS, -1):
        if all(width_of(line, size) <= room for text in long for line in lines_of(text, letters)):
            return letters
    return _FEWEST_LETTERS


def wrapped(text: Any, room: float, size: float = FONT_SIZE) -> Any:
    """Give a title as lines that fit, or as it is if it fits already or is not text."""
    if not isinstance(text, str | list):
        return text
    given = text if isinstance(text, list) else [text]
    lines = []
    for each in map(str, given):
        letters = letters_within([each], room, size)
        lines += [each] if letters is None else lines_of(each, letters)
    return text if len(lines) == len(given) else lines


def wrap_expression(subject: str, letters: int) -> str:
    """Give the expression that does `lines_of` in Vega, to the text that `subject` gives.

    Text that is far too long loses its middle, since labels often differ only at their ends.
    """
    short = f"truncate({subject}, {letters * (MOST_LINES - 1)}, 'center')"
    return f"split(trim(replace({short}, regexp('{_line(letters)}', 'gu'), '$1\\n')), '\\n')"


def quoted(values: list[Any]) -> str:
    r"""Write users' text as a list in a Vega expression, in character codes and nothing else.

    Each ends in a space, since Vega's parser takes a few strings, such as "if", for names.

    Examples
    --------
    >>> print(quoted(["if"]))
    ["\u0069\u0066\u0020"]
    """
    codes = (f"{value} ".encode("utf-16-be").hex(" ", 2).split() for value in values)
    strings = ('"' + "".join(f"\\u{code}" for code in each) + '"' for each in codes)
    return f"[{', '.join(strings)}]"
