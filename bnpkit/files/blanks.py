"""Blank rows, which may be spacing or may be failed runs.

Reading them wrongly would pair each later output with another run's inputs. A single column keeps
them and a wider table drops them, until `match_rows` learns how many runs there should be.
"""

import numpy as np
import pandas as pd

from bnpkit.files.grid import Grid
from bnpkit.files.layout import Layout
from bnpkit.notes import Note
from bnpkit.prose import counted

# A table's rows are recorded as a string with a letter for each, since pandas copies attrs at
# every step and saves them as JSON.
_RUN = "r"
_WRITTEN = "w"  # "" alone on its line, as pandas writes a missing value.
_INNER = "i"  # Blank, between runs.
_OUTER = "o"  # Blank, before the first run or after the last.


def settle_blanks(frame: pd.DataFrame, grid: Grid, layout: Layout) -> pd.DataFrame:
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
    r"""Reread the blank rows of a table from `read_table` so that it has `count` rows, if possible.

    Examples
    --------
    >>> from bnpkit.files import read_table
    >>> outputs = read_table(b"1.5\n\n2.5\n")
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
