"""The table within a grid: which rows are runs, and which columns are variables.

A blank row may be a failed run, or only spacing. Reading it wrongly would pair each later output
with another run's inputs. A single column keeps blank rows and a wider table drops them, until
`match_rows` learns how many runs there should be.
"""

import functools
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bnpkit._core.errors import InputError
from bnpkit._core.notes import Note
from bnpkit._core.prose import counted, listing
from bnpkit.files.cell_grid import CellGrid
from bnpkit.files.delimited import SPACES, is_comment
from bnpkit.files.headings import SUMMARY, Heading, HeadingFinder, RunPattern, distinct_names
from bnpkit.files.spelling import Mask, excerpt, how_many, kind_of

Rows = NDArray[np.intp]

# Chosen: more lines of words than this at the end are faulty runs, not remarks.
_MOST_FOOTER_ROWS = 20

# A table's rows are recorded as a string with a letter for each, since pandas copies attrs at
# every step and saves them as JSON.
_RUN = "r"
_WRITTEN = "w"  # "" alone on its line, as pandas writes a missing value.
_INNER = "i"  # Blank, between runs.
_OUTER = "o"  # Blank, before the first run or after the last.


@dataclass(frozen=True)
class Layout:
    """The grid's `rows` and `columns` that make the table, and the `blanks` in and around it."""

    rows: Rows
    columns: list[int]
    names: list[str] | None
    blanks: Rows
    #: Whether it has no `names` because its header is 0, 1, 2, ...
    numbered: bool


def find_layout(grid: CellGrid, header: bool | None, notes: list[Note]) -> Layout:
    """Find the table in `grid`, and note what is left out."""
    filled = grid.filled()
    if not filled.any():
        raise InputError(f"There is nothing in {grid.where}: check that the runs were saved.")
    blank = filled.sum(axis=1) == 0
    comments, rules = _comments_and_rules(grid, filled)
    rows = np.flatnonzero(~blank & ~comments & ~rules)
    if not len(rows):
        raise no_runs(grid.where)
    pattern = RunPattern(grid, rows)
    heading = HeadingFinder(pattern, notes).find(header, np.flatnonzero(comments))
    runs = rows[rows >= heading.start]
    runs = _without_footer(grid, _without_repeated_names(grid, runs, heading), pattern)
    if not len(runs):
        raise no_runs(grid.where)

    # Comments at the top are expected, but one among the runs may be a run put aside.
    left_out = ~blank & ~rules
    left_out[: heading.start] &= ~comments[: heading.start]
    left_out[runs] = False
    if heading.row is not None:
        left_out[heading.row] = False
    if len(skipped := np.flatnonzero(left_out)):
        first = zip(skipped.tolist(), grid.rows(skipped[:3]), strict=False)
        shown = [f"{grid.place(row)} ({excerpt(' '.join(cells))})" for row, cells in first]
        if len(skipped) > len(shown):
            shown.append(f"{len(skipped) - len(shown):,} more")
        text = f"Skipped what is neither names nor a run in {grid.where}: {listing(shown)}."
        notes.append(Note(text, "skipped_lines"))
    if heading.row is not None and comments[heading.row]:
        text = f"The names in {grid.where} come from the comment in {grid.place(heading.row)}."
        notes.append(Note(text, "names_from_comment"))

    columns, names = _columns(grid, runs, filled[runs].sum(axis=0), heading, notes)
    top = max(np.flatnonzero(~blank[: runs[0]]), default=-1)
    bottom = runs[-1] + 1 + min(np.flatnonzero(~blank[runs[-1] + 1 :]), default=len(blank))
    blanks = np.flatnonzero(blank)
    numbered = names is None and heading.row is not None
    return Layout(runs, columns, names, blanks[(blanks > top) & (blanks < bottom)], numbered)


def no_runs(where: str) -> InputError:
    """Build the error for a table with no rows."""
    return InputError(f"There are no rows of values in {where}: check that the runs were saved.")


def _comments_and_rules(grid: CellGrid, filled: Mask) -> tuple[Mask, Mask]:
    """Mark the comments, and the lines drawn across the table."""
    first = grid.columns[int(filled.any(axis=0).argmax())]
    comments = np.array(pc.match_substring_regex(first, "^(#|%|!|//)"), bool)
    marked = np.flatnonzero(comments)
    comments[marked] = [is_comment(cell) for cell in first.filter(comments).to_pylist()]
    marked = np.flatnonzero(comments)
    if len(marked) and filled.any(axis=0).sum() > 1:
        # In a column of labels, "#1" at the start of a full row is one more label.
        widths = filled.sum(axis=1)
        others = first.filter(~comments & (widths > 1))[-20:].to_pylist()
        if 2 * how_many("number", others) <= len(others):
            usual = np.bincount(grid.fields[widths > 1], minlength=1).argmax()
            labels = np.array(pc.match_substring_regex(first, r"^.[^\s#%]"), bool)
            comments &= ~(labels & (grid.fields == usual) & (widths > 1))
    drawn = r"^(```\w*|[-=_+:| ]*[-=_]{3}[-=_+:| ]*)$"
    rules = np.array(pc.match_substring_regex(first, drawn), bool)
    for row in np.flatnonzero(rules):
        # Dashes among the runs stand for a missing value, and must keep their row.
        (cells,) = grid.rows([int(row)])
        among_runs = row > 0 and kind_of(first[int(row) - 1].as_py()) != "word"
        lone = sum(map(bool, cells)) == 1 and len(grid.columns) > 1
        dashes = among_runs and not lone and cells[0] == "---"
        rules[row] = not dashes and all(not cell or re.match(drawn, cell) for cell in cells)
    return comments, rules


def _without_repeated_names(grid: CellGrid, runs: Rows, heading: Heading) -> Rows:
    """Drop the copies of the header that joining several files leaves."""
    words = [j for j, name in enumerate(heading.names or []) if kind_of(name) == "word"]
    if not heading.names or not words:
        return runs
    repeats = np.ones(len(grid.lines), bool)
    for j in words[-3:]:
        repeats &= np.array(pc.equal(grid.columns[j], heading.names[j]), bool)
    return runs[~repeats[runs]]


def _without_footer(grid: CellGrid, runs: Rows, pattern: RunPattern) -> Rows:
    """Drop remarks and rows of totals from the end."""
    for _ in range(min(_MOST_FOOTER_ROWS, len(runs) - 1)):
        (cells,) = grid.rows(runs[-1:])
        column, label = next((j, cell) for j, cell in enumerate(cells) if cell)
        if kind_of(label) != "word":
            break
        apart = runs[-1] - runs[-2] > 1
        count = sum(map(bool, cells))
        numbers, words = how_many("number", cells), how_many("word", cells)
        if column in pattern.numeric and len(pattern.used) > 1:
            remark = count == 1 or (apart and not numbers)
        else:
            remark = count == 1 and " " in label and (apart or not pattern.is_complete(runs[-1]))
        if grid.separator == SPACES and words > len(pattern.used) - len(pattern.numeric) + 1:
            remark |= apart or column in pattern.numeric or numbers < len(pattern.numeric)
        summary = count > 1 and SUMMARY.fullmatch(label)
        if summary and pc.sum(pc.equal(grid.columns[column], label)).as_py() > 1:
            break
        if not remark and not summary:
            break
        runs = runs[:-1]
    return runs


def _columns(
    grid: CellGrid, runs: Rows, counts: NDArray[np.intp], heading: Heading, notes: list[Note]
) -> tuple[list[int], list[str] | None]:
    """Choose and name the columns, given the `counts` of runs that fill each."""
    occupied = np.flatnonzero(counts).tolist()
    if heading.names is None or heading.row is None:
        _check_lengths(grid, runs, None, occupied[-1] + 1)
        return list(range(occupied[0], occupied[-1] + 1)), None

    names = [re.sub(r"^Unnamed: \d+$", "", name) for name in heading.names]
    named = [j for j, name in enumerate(names) if name]
    first = occupied[0]
    row_names = functools.cache(lambda: _are_row_names(grid.columns[first], runs))
    given = max(int(grid.fields[heading.row]), max(named, default=-1) + 1)
    # R writes no name above the row names, not even a blank one.
    one_short = occupied[-1] == given and (grid.fields[runs] > given).all()
    if grid.separator is not None and one_short and row_names():
        names, named, given = ["", *names[:-1]], [j + 1 for j in named], given + 1
    _check_lengths(grid, runs, given, max(named, default=0) + 1)

    columns = sorted({*named, *occupied})
    if not names[first] and first == columns[0] and len(columns) > 1 and row_names():
        columns.remove(first)
        text = f"Left out the first column of {grid.where}, which holds row names."
        notes.append(Note(text, "row_names"))
    remarks = [j for j in columns if not names[j] and 2 * counts[j] < len(runs)]
    if remarks and named:
        columns = [j for j in columns if j not in remarks]
        text = (
            f"Left out {counted(len(remarks), 'column')} of {grid.where} with no name "
            "and few values."
        )
        notes.append(Note(text, "side_remarks"))
    chosen = [names[j] for j in columns]
    if chosen == [str(number) for number in range(len(chosen))]:
        text = (
            f"{grid.place(heading.row).capitalize()} of {grid.where} only numbers the columns; "
            "header=False (--no-header) reads it as a run."
        )
        notes.append(Note(text, "numbered_header"))
        return columns, None
    return columns, distinct_names(chosen, grid.where, notes)


def _are_row_names(column: pa.ChunkedArray, runs: Rows) -> bool:
    cells = column.take(runs)
    if pc.all(pc.ascii_is_decimal(cells)).as_py():
        return True
    labels = any(kind_of(cell) == "word" for cell in cells[:20].to_pylist())
    return labels and len(pc.unique(cells)) == len(cells)


def _check_lengths(grid: CellGrid, runs: Rows, given: int | None, least: int) -> None:
    """Refuse a line with too few or too many fields, whose values may be in the wrong columns."""
    if grid.separator is None:
        return
    fields = grid.fields[runs]
    most = given or int(np.bincount(fields).argmax())
    wrong = fields < min(least, most)
    for column in grid.columns[most:]:
        wrong |= np.array(pc.binary_length(column))[runs] > 0
    if not wrong.any():
        return
    row = runs[wrong.argmax()]
    found = int(grid.fields[row])
    expected = f"{'the header has' if given else 'most lines have'} {most:,}"
    if wrong.all():
        remedy = (
            "give each column one name and quote any value that holds the separator, "
            "or give header=False (--no-header) if the file has no names"
        )
    elif found < most:
        remedy = "complete the line, with NA for each missing value, or remove it"
    else:
        remedy = "correct the line, putting any value that holds the separator in quotes"
    raise InputError(
        f"{grid.place(row).capitalize()} of {grid.where} has {counted(found, 'field')}, "
        f"but {expected}: {remedy}."
    )


def settle_blanks(frame: pd.DataFrame, grid: CellGrid, layout: Layout) -> pd.DataFrame:
    """Keep or drop the blank rows around `frame`, and record in its attrs where they were."""
    blanks, rows = layout.blanks, layout.rows
    if not len(blanks):
        return frame
    kinds = np.where((blanks > rows[0]) & (blanks < rows[-1]), _INNER, _OUTER)
    if len(grid.columns) == 1:
        kinds[grid.fields[blanks] > 0] = _WRITTEN
    pattern = "".join(np.insert(np.full(len(rows), _RUN), np.searchsorted(rows, blanks), kinds))
    frame.attrs["blank_rows"] = {"pattern": pattern, "kept": _RUN, "where": grid.where}
    double_spaced = len(rows) > 2 and (np.diff(rows) == 2).all()
    keep_inner = frame.shape[1] == 1 and not double_spaced
    return _keep(frame, _RUN + _WRITTEN + _INNER * keep_inner)


def match_rows(frame: pd.DataFrame, count: int) -> pd.DataFrame:
    r"""Reread the blank rows of a table from `read` so that it has `count` rows, if possible.

    Examples
    --------
    >>> from bnpkit.files import read
    >>> outputs = read(b"1.5\n\n2.5\n")
    >>> len(outputs), len(match_rows(outputs, 2)), len(match_rows(outputs, 7))
    (3, 2, 3)
    """
    record = frame.attrs.get("blank_rows")
    if not record or len(frame) == count:
        return frame

    def length(kinds: str) -> int:
        return sum(map(record["pattern"].count, kinds))

    if not frame.index.equals(pd.RangeIndex(length(record["kept"]))):
        return frame  # Its rows have been changed since it was read.
    for blanks in (_WRITTEN, _WRITTEN + _INNER, _WRITTEN + _INNER + _OUTER):
        if length(_RUN + blanks) == count:
            return _keep(frame, _RUN + blanks)
    return frame


def _keep(frame: pd.DataFrame, kept: str) -> pd.DataFrame:
    """Lay `frame` out again, with the kinds of row in `kept`."""
    record = frame.attrs["blank_rows"]
    kinds = np.array(list(record["pattern"]))
    before, after = (np.flatnonzero(np.isin(kinds, list(each))) for each in (record["kept"], kept))
    table = frame.set_axis(before).reindex(after).reset_index(drop=True)

    note = None
    if missing := len(after) - record["pattern"].count(_RUN):
        text = f"Read {counted(missing, 'blank row')} in {record['where']} as missing values."
        note = Note(text, "blank_rows_missing")
    elif skipped := record["pattern"].count(_INNER):
        text = f"Skipped {counted(skipped, 'blank row')} in {record['where']}."
        note = Note(text, "blank_rows_skipped")
    notes = [each for each in frame.attrs["notes"] if each != record.get("note")]
    table.attrs = frame.attrs | {
        "notes": [*notes, note] if note else notes,
        "blank_rows": record | {"kept": kept, "note": note},
    }
    return table
