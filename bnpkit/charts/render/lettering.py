"""How wide a chart's text is, and where it breaks into lines, in Python and in Vega alike."""

import re
import unicodedata
from collections.abc import Iterable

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


def width_of(text: str, size: float) -> float:
    """Estimate a line's width in pixels."""
    return size * sum(_ADVANCES.get(letter) or _advance(letter) for letter in text)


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


def letters_within(texts: Iterable[str], room: float, size: float) -> int | None:
    """Find the most letters to a line at which all `texts` fit, or None if none need break."""
    long = {text: len(text) for text in texts if width_of(text, size) > room}
    if not long:
        return None
    for letters in range(min(max(long.values()), int(room / size / 0.38)), _FEWEST_LETTERS, -1):
        if all(width_of(line, size) <= room for text in long for line in lines_of(text, letters)):
            return letters
    return _FEWEST_LETTERS


def broken(text: str | list[str], room: float, size: float) -> str | list[str]:
    """Give a title as lines that fit, or as it is."""
    given = text if isinstance(text, list) else [text]
    lines = []
    for each in map(str, given):
        letters = letters_within([each], room, size)
        lines += [each] if letters is None else lines_of(each, letters)
    return text if len(lines) == len(given) else lines


def breaking(subject: str, letters: int) -> str:
    """Give the expression that does `lines_of` in Vega, to the text that `subject` gives.

    Text that is far too long loses its middle, since labels often differ only at their ends.
    """
    short = f"truncate({subject}, {letters * (MOST_LINES - 1)}, 'center')"
    return f"split(trim(replace({short}, regexp('{_line(letters)}', 'gu'), '$1\\n')), '\\n')"
