"""Lists, counts and names as they are written in a sentence."""

import re
import sys
import textwrap
import unicodedata
from collections.abc import Iterable
from typing import Self

# Control characters, and those that neither UTF-8 nor an SVG can hold.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SIGNS = {"–": "-", "—": "-", "−": "-", "×": "x", "·": "*", "±": "+/-", "≤": "<=", "≥": ">="}
_SIGNS |= {"≈": "~", "→": "->", "√": "sqrt", "∞": "inf", "‘": "'", "’": "'", "“": '"', "”": '"'}
_SIGNS |= {"‐": "-", "✓": "+", "✗": "x"}


def listing(items: Iterable[object], joiner: str = "and", most: int = 8) -> str:
    """Join `items` as "a, b and c", naming at most `most` and counting the rest."""
    words = [str(item) for item in items]
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {joiner} {words[-1]}"


def counted(count: int, noun: str) -> str:
    """Write "1 run" or "1,200 runs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Spell out control characters, so that a column's name cannot command a terminal."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def writable(text: str, encoding: str | None = None) -> str:
    r"""Spell out what `encoding` lacks. The default is that of standard output.

    Examples
    --------
    >>> print(writable("δ ≥ 0.5 m³, Pólya, 水", "ascii"))
    delta >= 0.5 m3, Polya, \u6c34
    """
    encoding = encoding or getattr(sys.stdout, "encoding", None) or "utf-8"

    def fits(letters: str) -> bool:
        try:
            letters.encode(encoding)
        except UnicodeEncodeError:
            return False
        return True

    def spelt(letter: str) -> str:
        bare = unicodedata.normalize("NFKD", letter)
        if bare[0].isalpha():  # A letter can do without its accent, but ≠ needs its stroke.
            bare = "".join(each for each in bare if not unicodedata.combining(each))
        forms = (letter, _SIGNS.get(letter), _greek_name(bare), bare, ascii(letter)[1:-1])
        return next(form for form in forms if form and fits(form))

    return text if fits(text) else "".join(map(spelt, text))


def _greek_name(letters: str) -> str | None:
    name = unicodedata.name(letters, "") if len(letters) == 1 else ""
    if not name.startswith(("GREEK SMALL LETTER", "GREEK CAPITAL LETTER")):
        return None
    word = name.split()[-1].lower().replace("lamda", "lambda")
    return word.capitalize() if letters.isupper() else word


class Words(str):
    """Text that holds its own letters, but prints as standard output can write it."""

    def __new__(cls, text: str) -> Self:
        """Keep `text` letter for letter, even if it is itself `Words`."""
        return super().__new__(cls, str.__str__(text) if isinstance(text, str) else text)

    def __str__(self) -> str:
        return writable(super().__str__())

    def __repr__(self) -> str:
        return writable(super().__repr__())

    def __format__(self, form: str) -> str:
        return format(super().__str__(), form)


def fit_to_print(text: str) -> str:
    """Give `text` as it is, or as `Words` if printing it would fail."""
    return text if writable(text) == text else Words(text)


def wrapped(text: str, first: str = "", later: str = "") -> str:
    """Break `text` into lines for standard output, with these indents."""
    return textwrap.fill(
        writable(printable(text)),
        96,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
