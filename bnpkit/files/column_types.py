"""Whether each column holds numbers or text, and which decimal mark its numbers use."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bnpkit._core.errors import InputError
from bnpkit._core.notes import Note
from bnpkit.files.dates import read_times
from bnpkit.files.headings import FAILURE, SUMMARY
from bnpkit.files.spelling import Mask, Numbers, excerpt, is_error, plain_numbers, read_numbers

_MARK_NAMES = {".": "point", ",": "comma"}
# Among these answers, NA can only mean that there is none.
_TRUTH_VALUES = {"true", "false", "t", "f", "yes", "no", "y", "n", "pass", "fail"}
# Chosen: numbers among words are levels, as in 1, 2 and 3+, only if they are few and words common.
_MOST_NUMERIC_LEVELS = 10
_STRAY_SHARE = 0.05
# Chosen: a base case and one other may have names among the numbers of the runs.
_MOST_NAMED_RUNS = 2
_MOST_LEVELS_COMPARED = 1_000  # Chosen: a limit on the search for two spellings of one level


class ColumnError(InputError):
    """What is wrong with one column, with its `cause` kept apart from the remedy."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}: {remedy}.")
        self.cause = cause


@dataclass(frozen=True)
class Unreadable:
    """Stands in every cell of such a column, so that its `refusal` follows it wherever it goes."""

    refusal: str


def unreadable_column(
    error: ColumnError, name: Any, rows: int, notes: list[Note]
) -> NDArray[np.object_]:
    """Give a column that puts off `error` until it is used."""
    # The word may be the only sign that its row is a total, or a run that failed.
    text = f"{error.cause}. The column was left out, but its rows were not."
    notes.append(Note(text, "unreadable_column", [name]))
    return np.full(rows, Unreadable(str(error)), object)


def check_readable(cells: Any) -> None:
    """Refuse a column that `unreadable_column` made. It may have gained blank rows since."""
    if cells.dtype == object:
        first = next((cell for cell in cells if not isinstance(cell, float)), None)
        if isinstance(first, Unreadable):
            raise InputError(first.refusal)


@dataclass(frozen=True)
class CellColumn:
    """A column's trimmed `cells`, its `title` in messages, and the `place` of its nth cell."""

    name: Any
    cells: pa.ChunkedArray
    title: str
    place: Callable[[int], str]
    stored: Mask | None = None
    uncalculated: Mask | None = None

    def cite(self, among: Mask) -> str:
        """Quote the first cell `among` those marked, and say where it is."""
        row = int(among.argmax())
        return f"{excerpt(self.cells[row].as_py())} in {self.place(row)}"


def parse_column(series: pd.Series, where: str = "the data") -> pd.Series:
    """Turn a column of Python objects into float64, or into text with None for blanks.

    Markers such as NA become NaN, and numbers with a stray word among them are refused. `where`
    names the table in messages. The result's ``attrs["notes"]`` lists anything doubtful.

    Examples
    --------
    >>> parse_column(pd.Series(["1.5", "#N/A", 2])).tolist()
    [1.5, nan, 2.0]
    """
    notes: list[Note] = []
    values = parse_objects(series, where, notes)
    check_readable(values)
    parsed = pd.Series(values, series.index, values.dtype, series.name)
    parsed.attrs["notes"] = notes
    return parsed


def parse_objects(series: pd.Series, where: str, notes: list[Note]) -> NDArray[Any]:
    """Parse as `parse_column` does, but leave a faulty column to be refused only if it is used."""
    objects = series.astype(object).where(series.notna(), "").tolist()
    stored = np.array([is_stored_number(cell) for cell in objects], bool)
    cells = pa.chunked_array([[as_cell(cell) for cell in objects]], pa.string())
    title = "A column" if series.name is None else f"Column {excerpt(series.name)}"
    title += f" of {where}"
    column = CellColumn(series.name, cells, title, lambda row: f"row {row + 1:,}", stored)
    return parse_columns([column], notes, remedy="write it without a thousands separator")[0]


def is_stored_number(value: Any) -> bool:
    """Tell whether `value` is a number already, and so has no decimal mark to doubt."""
    return isinstance(value, float | int | Real | Decimal) and not isinstance(value, bool)


def as_cell(value: Any) -> str:
    """Write `value` as a trimmed cell, losing no digits."""
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if is_stored_number(value) and not isinstance(value, int):
        return repr(float(value))
    return "" if value is None else str(value).strip()


def parse_columns(
    columns: Sequence[CellColumn],
    notes: list[Note],
    *,
    decimal: str | None = None,
    doubt_points: bool = False,
    na_is_missing: bool = False,
    remedy: str = 'give decimal="," or decimal="." (--decimal , or --decimal .)',
) -> list[NDArray[Any]]:
    """Parse the `columns` of one table.

    A column's own cells settle its decimal mark if they can, and otherwise the other columns do.
    If none can, 1,234 is refused, and so is 1.234 when there is reason to `doubt_points`.
    A column that is refused comes back unreadable: see `check_readable`.
    """
    parsed: dict[int, NDArray[Any]] = {}
    undecided: dict[int, Numbers] = {}
    marks: set[str] = set()
    for index, column in enumerate(columns):
        plain = plain_numbers(column.cells) if column.stored is None else None
        if plain and decimal in (None, plain[0]):
            marks.add(plain[0])
            parsed[index] = plain[1]
            continue
        numbers = read_numbers(column.cells, column.stored)
        try:
            if not _is_numeric(column, numbers, notes):
                parsed[index] = _as_text(column, na_is_missing, notes)
            elif mark := decimal or numbers.mark:
                parsed[index] = _with_mark(column, numbers, mark, chosen=decimal is not None)
                marks.add(mark)
            else:
                undecided[index] = numbers
        except ColumnError as error:
            parsed[index] = unreadable_column(error, column.name, len(column.cells), notes)
    for index, numbers in undecided.items():
        column, doubtful = columns[index], numbers.ambiguous
        if not marks and not doubt_points:
            doubtful &= np.array(pc.match_substring(column.cells, ","), bool)
        if len(marks) != 1 and doubtful.any():
            low, high = sorted((numbers.values[mark][doubtful][0] for mark in ".,"), key=abs)
            cause = f"{column.title} has {column.cite(doubtful)}, which could mean"
            doubt = ColumnError(f"{cause} {low:g} or {high:g}", remedy)
            parsed[index] = unreadable_column(doubt, column.name, len(column.cells), notes)
        else:
            parsed[index] = numbers.values["," if marks == {","} else "."]
    return [parsed[index] for index in range(len(columns))]


def _is_numeric(column: CellColumn, numbers: Numbers, notes: list[Note]) -> bool:
    """Tell numbers from text, and refuse a column that is neither."""
    if column.uncalculated is not None and column.uncalculated.any():
        place = column.place(int(column.uncalculated.argmax()))
        raise ColumnError(
            f"{column.title} has a formula in {place} that was never calculated",
            "open the workbook in a spreadsheet program, recalculate it and save it",
        )
    numeric = numbers.numeric
    words = ~numeric & ~numbers.missing
    if not words.any() or not numeric.any():
        return not words.any()
    if _labels_the_runs(column, numbers, words):
        text = (
            f"{column.title} numbers the runs, but has {column.cite(words)}, so it was read as "
            "labels; that row counts as a run."
        )
        notes.append(Note(text, "word_among_labels", [column.name]))
        return False
    number_count, word_count = int(numeric.sum()), int(words.sum())
    distinct_numbers = len(pc.unique(column.cells.filter(numeric)))
    distinct_words = len(pc.unique(column.cells.filter(words)))
    rare = word_count <= max(2, _STRAY_SHARE * number_count)
    measured = distinct_numbers > max(_MOST_NUMERIC_LEVELS, distinct_words)
    if measured or (number_count >= word_count and (rare or distinct_numbers == number_count)):
        others = f" (and {word_count - 1:,} more like it)" if word_count > 1 else ""
        raise ColumnError(
            f"{column.title} holds numbers, but has {column.cite(words)}{others}",
            "correct the cell, leave it blank or NA if there is no value, or leave the column out "
            "of the analysis with ignore= (--ignore)",
        )
    if number_count > _STRAY_SHARE * word_count:
        text = (
            f"{column.title} mixes numbers with words, such as {column.cite(words)}, "
            "so it was read as text."
        )
        notes.append(Note(text, "numbers_among_words", [column.name]))
    return False


def _labels_the_runs(column: CellColumn, numbers: Numbers, words: Mask) -> bool:
    """Tell whether a column counts the runs but names one or two, as 0, 1, …, 48, base does."""
    values = numbers.values["."]
    counts = values[numbers.numeric]
    if words.sum() > _MOST_NAMED_RUNS or len(counts) <= _MOST_NUMERIC_LEVELS:
        return False
    if numbers.missing.any() or len(pc.unique(column.cells)) < len(values):
        return False
    # Runs that failed leave gaps, but most numbers are there.
    whole = np.isfinite(counts).all() and (counts == np.rint(counts)).all()
    if not whole or not 0 <= counts.min() <= counts.max() < 2 * len(counts):
        return False
    for row in np.flatnonzero(words):
        word = column.cells[int(row)].as_py()
        # A slip, a failure, or a word that stands where a number is due, is a fault in a sweep.
        in_a_gap = 0 < row < len(values) - 1 and values[row + 1] - values[row - 1] == 2
        is_name = re.match(r"[^\W\d]{2}", word)
        if in_a_gap or not is_name or FAILURE.fullmatch(word) or SUMMARY.fullmatch(word):
            return False
    return True


def _with_mark(
    column: CellColumn, numbers: Numbers, mark: str, chosen: bool
) -> NDArray[np.float64]:
    misfits = numbers.numeric & ~numbers.valid[mark]
    if misfits.any():
        remedy = "leave out decimal= (--decimal)" if chosen else "use one mark throughout"
        raise ColumnError(
            f"{column.title} is read with a decimal {_MARK_NAMES[mark]}, but has "
            f"{column.cite(misfits)}",
            f"correct the cell, or {remedy}",
        )
    return numbers.values[mark]


def _as_text(column: CellColumn, na_is_missing: bool, notes: list[Note]) -> NDArray[np.object_]:
    distinct = pc.unique(column.cells)
    # macOS stores an accent apart from its letter; both forms are the same level.
    levels = [unicodedata.normalize("NFC", cell) for cell in distinct.to_pylist()]
    absent = {level for level in levels if not level or is_error(level)}
    doubtful = {"NA", "N/A", "n/a"}.intersection(levels)
    words = {level.lower() for level in set(levels) - absent - doubtful}
    if words <= {"true", "false"}:
        levels = [level.capitalize() if level.lower() in words else level for level in levels]
    if na_is_missing or words <= _TRUTH_VALUES:
        absent |= doubtful
    elif doubtful and not ((times := read_times(levels)) and times.usable):
        text = (
            f"{column.title} holds text, so '{min(doubtful)}' counts as a level; "
            "leave those cells blank if they are missing."
        )
        notes.append(Note(text, "na_as_level", [column.name]))
    _note_near_twins(column, sorted(set(levels) - absent), notes)
    kept = np.array([None if level in absent else level for level in levels], object)
    return kept[np.array(pc.index_in(column.cells, distinct), np.intp)]


def _note_near_twins(column: CellColumn, levels: list[str], notes: list[Note]) -> None:
    seen: dict[str, str] = {}
    for level in levels[:_MOST_LEVELS_COMPARED]:
        twin = seen.setdefault(unicodedata.normalize("NFKC", level).casefold().rstrip("."), level)
        if twin != level and len(level) > 1:
            text = (
                f"{column.title} has both {excerpt(twin)} and {excerpt(level)}, which count as "
                "different levels; spell them alike if they are the same."
            )
            notes.append(Note(text, "similar_levels", [column.name]))
            return
