"""Which of a file's tables to read: a sheet, a variable or an archive's member."""

import json
import shlex
from collections.abc import Callable, Mapping, Sequence

from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.notes import Note
from bnpkit._core.prose import listing

# Chosen: enough rows to tell a table of runs from one of settings. Longer ones count as no larger.
PREVIEW_ROWS = 200
# A refusal names this many tables, and counts the rest.
_MOST_LISTED = 30


def find_table(
    wanted: str, names: Sequence[str], short_names: Callable[[str], list[str]]
) -> str | None:
    """Find the table with this name, or the only one that has it among its `short_names`."""
    if wanted in names:
        return wanted
    found = [name for name in names if wanted and wanted in short_names(name)]
    return found[0] if len(found) == 1 else None


def choose_table(
    noun: str,
    wanted: str | int | None,
    names: Sequence[str],
    where: str,
    notes: list[Note],
    rows: Callable[[], Mapping[str, int]] | None = None,
    describe: Callable[[str], str] = "'{}'".format,
) -> str:
    """Give the name of the table `wanted`, or else of the only one that is long enough to be runs.

    `rows` gives the lengths of the tables that may be taken unasked: by default, all alike.
    """
    if isinstance(wanted, int) and 0 <= wanted < len(names):
        return names[wanted]
    if wanted is not None:
        if str(wanted) not in names:
            raise unknown_name(noun, wanted, names)
        return str(wanted)
    counts = rows() if rows and len(names) > 1 else dict.fromkeys(names, 1)
    sizes = {name: min(count, PREVIEW_ROWS) for name, count in counts.items()}
    longest = max(sizes.values())
    tables = [name for name, size in sizes.items() if 2 * size > longest]
    if len(tables) > 1:
        python = [json.dumps(name, ensure_ascii=False) for name in tables[:2]]
        first, second = map(shlex.quote, tables[:2])
        flags = [f"--sheet {first}", f"--output-sheet {second}"]
        raise InputError(
            f"{noun.capitalize()}s {listing(map(describe, tables), most=_MOST_LISTED)} of {where} "
            f"each hold a table: choose one, as in sheet={python[0]} ({flags[0]}). An analysis can "
            f"take its inputs from one and its outputs from another, as in "
            f"sheet=({', '.join(python)}) ({' '.join(flags)})."
        )
    first = next(iter(sizes))
    chosen = tables[0] if tables else first
    if chosen != first or sum(map(bool, sizes.values())) > 1:
        text = f"Read {noun} {describe(chosen)} of {where}; sheet= (--sheet) chooses another."
        notes.append(Note(text, "guessed_sheet"))
    return chosen
