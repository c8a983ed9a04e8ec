"""Lists, counts and names as they are written in a sentence."""

import textwrap
from collections.abc import Iterable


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
    return "".join(
        repr(letter)[1:-1] if letter < " " or "\x7f" <= letter <= "\x9f" else letter
        for letter in text
    )


def wrapped(text: str, first: str = "", later: str = "") -> str:
    """Break `text` into lines for a terminal, with these indents."""
    return textwrap.fill(
        printable(text),
        96,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
