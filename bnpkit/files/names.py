"""Column names that are tidy and distinct."""

import unicodedata
from collections.abc import Sequence

from bnpkit.files.spelling import excerpt
from bnpkit.notes import Note
from bnpkit.prose import listing


def distinct_names(cells: Sequence[str], where: str, notes: list[Note]) -> list[str]:
    """Tidy the spaces in `cells`, name the blank ones, and number the repeats.

    Examples
    --------
    >>> distinct_names([" x ", "", "x"], "'runs.csv'", [])
    ['x', 'column 2', 'x (2)']
    """
    tidy = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in cells]
    taken = set(tidy)
    copies: dict[str, int] = {}
    names, new = [], []
    for number, given in enumerate(tidy, 1):
        name = stem = given or f"column {number}"
        if not given or given in copies:
            while name in taken:
                copies[stem] = copies.get(stem, 1) + 1
                name = f"{stem} ({copies[stem]})"
            taken.add(name)
            new.append(name)
        copies.setdefault(stem, 1)
        names.append(name)
    if new:
        notes.append(
            Note(
                f"Columns of {where} with a blank or repeated name are called "
                f"{listing(map(excerpt, new))}.",
                "renamed_columns",
                new,
            )
        )
    return names
