"""The names of the columns: which row above the runs holds them, and making them distinct."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bnpkit._core.errors import InputError
from bnpkit._core.limits import SPARE_LINES
from bnpkit._core.notes import Note
from bnpkit._core.prose import listing
from bnpkit.files.cell_grid import CellGrid
from bnpkit.files.delimited import COMMENT, NO_SEPARATOR, SETTING, SPACES, name_splits, split
from bnpkit.files.spelling import excerpt, how_many, kind_of, readings

# One unit of measurement, with any prefix and power.
_SYMBOL = (
    r"([pnµμumcdhkMGT]?(m|g|s|[lL]|mol|Pa|N|J|Wh?|V|A|K|Hz|Sv|Bq|Gy|bar|t|eV|Ω)|°[CF]?|deg ?[CF]?"
    r"|[CF%$€£1-]|min|hr?|d|days?|yr|years?|a|ha|ft|in|lb|psi|rad|rpm|pp[mb]|USD|EUR|GBP|QALYs?)"
    r"(\^?-?[23²³]|\^?-1)?"
)
# Anything in brackets, the label of a row of units, or a product of symbols such as m/s.
_UNIT = re.compile(rf"[(\[].*[)\]]|(?i:units?:?)|{_SYMBOL}([/*·. ]{_SYMBOL})*")

# The names of groups of columns, which stand above the columns' own.
_GROUP = re.compile(r"(?i)(input|output|parameter|factor|result|response|value)s?")
# What people write in place of a failed run's value.
FAILURE = re.compile(r"(?i)fail(ed|ure)?|err(or)?|crash(ed)?|time[d ]*out|diverged")
# The labels of rows that sum up the runs above them.
SUMMARY = re.compile(
    r"(?i)((grand )?totals?|sum|mean|average|median|m(in|ax)(imum)?|s\.?d\.?|std\.? ?(dev)?):?"
)
# Chosen: by judgment, from tables as people lay them out. The penalties only rank the rows that
# could be the names: units count most against one, and a gap below it least.
_MOST_WORDS_IN_A_NAME, _SAMPLE_ROWS, _MOST_BLANKS = 3, 20, 0.75
_UNITS_PENALTY, _GROUPS_PENALTY, _GAP_PENALTY = 0.4, 0.3, 0.1


def are_units(cells: list[str]) -> bool:
    """Tell whether most of `cells` are units, and none is a number but the 1 of a pure ratio."""
    filled = [cell for cell in cells if cell not in ("", "1")]
    if any(kind_of(cell) == "number" for cell in filled):
        return False
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)


def is_prose(cell: str) -> bool:
    """Tell whether `cell` has more words than a name usually has."""
    return len(cell.split()) > _MOST_WORDS_IN_A_NAME


class RunPattern:
    """The columns that are `used`, and those that are `numeric`, in a `sample` of the runs.

    The sample comes from the lower half of the `rows` that are neither blank nor comments.
    """

    def __init__(self, grid: CellGrid, rows: NDArray[np.intp]) -> None:
        self.grid, self.rows = grid, rows
        fields = grid.fields[rows]
        lower = rows[len(rows) // 2 :]
        if grid.separator is not None:
            usual = rows[fields == np.sort(fields)[len(rows) // 2]]
            lower = usual[len(usual) // 2 :]
        self.sample = grid.rows(lower[:: len(lower) // _SAMPLE_ROWS + 1])
        columns = list(zip(*self.sample, strict=True))
        # A lone footnote or side remark does not make a column.
        most_blanks = _MOST_BLANKS * len(self.sample)
        self.used = [j for j, cells in enumerate(columns) if cells.count("") < most_blanks]
        self.numeric = [
            j for j in self.used if how_many("number", columns[j]) >= how_many("word", columns[j])
        ]

    def counts(self, cells: list[str]) -> tuple[int, int]:
        """Count the numbers and the words that `cells` has where runs have numbers."""
        kinds = [kind_of(cells[j]) for j in self.numeric]
        failures = sum(bool(FAILURE.fullmatch(cells[j])) for j in self.numeric)
        # A column may well be called "error", but not every one.
        words = 0 if failures == kinds.count("word") > 1 else kinds.count("word")
        return kinds.count("number"), words

    def is_complete(self, row: int) -> bool:
        """Tell whether `row` has a field for every column."""
        return self.grid.separator is None or self.grid.fields[row] > max(self.used, default=0)

    def has_only_numbers(self, row: int, cells: list[str]) -> bool:
        """Tell whether `row` is complete, with numbers and no words where runs have numbers."""
        numbers, words = self.counts(cells)
        return numbers > 0 and not words and self.is_complete(row)

    def is_wide(self, row: int, cells: list[str]) -> bool:
        """Tell whether `cells` fills most of the columns."""
        return 2 * sum(bool(cells[j]) for j in self.used) > len(self.used) or (
            # Two columns, of which the first holds row names.
            len(self.used) == 2 and (not cells[self.used[0]] or self._lacks_a_field(row))
        )

    def _lacks_a_field(self, row: int) -> bool:
        may_omit_corner = self.grid.quotes_text or self.grid.separator == SPACES
        if self.grid.fields[row] != 1 or not may_omit_corner:
            return False
        cells, *below = self.grid.rows(self.rows[self.rows >= row][:3])
        corners = [each[0] for each in below]
        counted = corners in (["0", "1"], ["1", "2"]) and not is_prose(cells[0])
        labelled = self.grid.quotes_text and all(kind_of(cell) == "word" for cell in corners)
        return (counted or labelled) and not self.has_gap_below(row)

    def has_gap_below(self, row: int) -> bool:
        """Tell whether a blank row or a comment follows `row`."""
        return row + 1 not in self.rows[: SPARE_LINES + 1]

    def has_known_level(self, cells: list[str]) -> bool:
        """Tell whether `cells` shares a text level with the runs."""
        words = [j for j in self.used if j not in self.numeric and kind_of(cells[j]) == "word"]
        return any(cells[j] == run[j] for j in words for run in self.sample)

    def is_setting(self, cells: list[str]) -> bool:
        """Tell whether `cells` is a label and its value, such as "Seed:" and 42."""

        def labelled(cells: list[str]) -> bool:
            label, *rest = filter(None, cells)
            if rest:
                return label.endswith((":", "=")) or rest[0] in (":", "=")
            return bool(SETTING.match(label))

        return labelled(cells) and not labelled(self.sample[0])

    def holds_values(self, cells: list[str]) -> bool:
        """Tell whether a doubtful row is a run, so that its faults are named and not skipped."""
        filled = [cells[j] for j in self.numeric if cells[j]]
        if are_units(filled) and (len(self.used) > 1 or filled != ["-"]):
            return False
        if self.has_known_level(cells):
            return True
        return any(kind_of(cell) != "word" or FAILURE.fullmatch(cell) for cell in filled)


@dataclass(frozen=True)
class Heading:
    """The `start` of the runs, and the `names` in `row`, if the grid has any."""

    start: int
    row: int | None = None
    names: list[str] | None = None


class HeadingFinder:
    """Judges the rows at the top of a grid against the `runs` further down."""

    def __init__(self, runs: RunPattern, notes: list[Note]) -> None:
        self.runs, self.grid, self.rows, self.notes = runs, runs.grid, runs.rows, notes

    def find(self, header: bool | None, comments: NDArray[np.intp]) -> Heading:
        """Find the heading; `header` says whether there is one, if the user has said."""
        above = self._rows_above_runs()
        found = len(above) < len(self.rows)
        first = int(self.rows[len(above) if found else -1])
        above = {row: cells for row, cells in above.items() if not self.runs.is_setting(cells)}
        if header is False:
            return Heading(self._first_run(above, first))
        above = {row: above[row] for row in above if not self._is_title(row, first, above)}
        wide = {row: cells for row, cells in above.items() if self.runs.is_wide(row, cells)}
        named = {row: cells for row, cells in wide.items() if self.runs.counts(cells)[1]}
        if not self.runs.numeric:
            return self._among_text(first, header)
        if not named:
            start = self._first_run(above, first)
            comments = comments[comments < start]
            return (
                self._in_comment(comments, start)
                or self._too_few_names(start, above)
                or self._of_numbers(start, header)
                or self._without_names(comments, start)
            )
        row = self._best(named)
        self._check_names(row, named[row], header)
        below = [each for each in above if each > row and self._is_run_below_names(above[each])]
        start = min(below, default=first if found else len(self.grid.lines))
        return Heading(start, row, named[row])

    def _first_run(self, above: dict[int, list[str]], first: int) -> int:
        """With no names to go by, start at the first row that has values and room for the rest."""
        for row, cells in above.items():
            wide = self.runs.is_wide(row, cells) and self.runs.holds_values(cells)
            if wide or self.runs.has_only_numbers(row, cells):
                return row
        return first

    def _rows_above_runs(self) -> dict[int, list[str]]:
        """Collect the rows above the first that is beyond doubt a run."""
        above: dict[int, list[str]] = {}
        for row in self.rows[:SPARE_LINES].tolist():
            (cells,) = self.grid.rows([row])
            run = self.runs.has_only_numbers(row, cells) and not self.runs.is_setting(cells)
            if run and len(self.runs.numeric) == 1 < len(self.runs.used):
                run = not self._names_follow(row, cells, above)
            if self.runs.is_wide(row, cells) and (run or not self.runs.numeric):
                return above
            above[row] = cells
        return above

    def _names_follow(self, row: int, cells: list[str], above: dict[int, list[str]]) -> bool:
        """Tell a setting such as "Runs,1000" from the first run of a table of the same shape."""
        words_above = any(self.runs.counts(each)[1] for each in above.values())
        if words_above or self.runs.has_known_level(cells):
            return False
        below = self.grid.rows(self.rows[self.rows > row][:5])
        return any(self.runs.counts(each)[1] and not self.runs.holds_values(each) for each in below)

    def _is_title(self, row: int, first: int, above: dict[int, list[str]]) -> bool:
        """In a single column, only its spaces and what follows tell a title from a name."""
        if len(self.runs.used) != 1 or " " not in (cell := above[row][self.runs.used[0]]):
            return False
        if row + 1 not in above:
            return is_prose(cell) and row + 1 != first
        below = above[row + 1][self.runs.used[0]]
        failed = kind_of(below) == "missing" or FAILURE.fullmatch(below)
        return is_prose(cell) or not (failed or are_units([below]))

    def _too_few_names(self, start: int, above: dict[int, list[str]]) -> Heading | None:
        """Take several words just above the runs as names, so that their shortage is refused."""
        cells = above.get(start - 1, [])
        words = how_many("word", cells)
        delimited = self.grid.separator not in (None, SPACES)
        if delimited and words > 1 and words == self.grid.fields[start - 1]:
            return Heading(start, start - 1, cells)
        return None

    def _is_run_below_names(self, cells: list[str]) -> bool:
        # In a single column, skipping a stray word would shift every later run.
        alone = len(self.runs.used) == 1 and not are_units(cells)
        return alone or self.runs.holds_values(cells)

    def _best(self, named: dict[int, list[str]]) -> int:
        """Choose the names from among titles, group names and units."""

        def merit(row: int) -> tuple[float, int]:
            cells = [named[row][j] for j in self.runs.used if named[row][j]]
            words = {cell for cell in cells if kind_of(cell) == "word"}
            share = (len(set(cells)) + len(words)) / (2 * len(self.runs.used))
            # Units and failed runs can only come below the names, and groups above them.
            under = row - 1 in named and (are_units(cells) or all(map(FAILURE.fullmatch, cells)))
            over = row + 1 in named and all(map(_GROUP.fullmatch, cells))
            gap = self.runs.has_gap_below(row)
            penalty = _UNITS_PENALTY * under + _GROUPS_PENALTY * over + _GAP_PENALTY * gap
            return share - penalty, -row

        return max(named, key=merit)

    def _check_names(self, row: int, cells: list[str], header: bool | None) -> None:
        numbers, words = self.runs.counts(cells)
        if header or words > numbers:
            return
        values = list(itertools.dropwhile(lambda cell: kind_of(cell) != "number", cells))
        values = list(filter(None, values))
        if not _rise(values) or (len(values) < 3 and not "".join(values).isdigit()):
            word = next(cells[j] for j in self.runs.numeric if kind_of(cells[j]) == "word")
            raise InputError(
                f"{self.grid.place(row).capitalize()} of {self.grid.where} has {excerpt(word)} "
                "among numbers, so it could be names or a run: correct it, or give "
                "header=True (--header) if it holds names."
            )

    def _among_text(self, first: int, header: bool | None) -> Heading:
        """With no numbers to go by, take the first row as names unless its words recur below."""
        cells, *below = self.grid.rows(self.rows[self.rows >= first][:200])
        if not header and any(cells[j] == row[j] for row in below for j in self.runs.used):
            return Heading(first)
        return Heading(first + 1, first, cells)

    def _in_comment(self, comments: NDArray[np.intp], start: int) -> Heading | None:
        """Look for a comment with a name for each column, as NumPy writes one."""
        found, used = [], self.runs.used
        for row in comments[::-1][:5].tolist():
            (cells,) = self.grid.rows([row])
            has_fields = sum(map(bool, cells)) > 1
            for names in self._comment_as_names(cells):
                fits = len(names) == len(used) and all(names)
                if fits and (has_fields or not any(map(is_prose, names))):
                    placed = dict(zip(used, names, strict=True))
                    names = [placed.get(j, "") for j in range(len(cells))]
                    if how_many("word", names):
                        found.append(Heading(start, row, names))
                    break
        return min(found, key=lambda each: are_units(each.names or []), default=None)

    def _without_names(self, comments: NDArray[np.intp], start: int) -> Heading:
        """Go on with no names, but say so if the last comment looks like a header that misfits."""
        for row, cells in zip(comments[-1:], self.grid.rows(comments[-1:]), strict=True):
            names = [cell for cell in cells if cell]
            wordy = any(map(is_prose, names)) or SETTING.match(COMMENT.sub("", names[0], count=1))
            if len(names) > 1 and len(names) != len(self.runs.used) and not wordy:
                more = len(names) > len(self.runs.used)
                text = (
                    f"The header in {self.grid.place(row)} of {self.grid.where} has "
                    f"{'more' if more else 'fewer'} names ({len(names):,}) than the rows have "
                    f"fields ({len(self.runs.used):,}), so it was left out and the columns are "
                    "numbered; give each column one name."
                )
                # With too many names, columns may be missing, and the output among them.
                self.notes.append(Note(text, "misfit_header", warning=more))
        return Heading(start)

    def _comment_as_names(self, cells: list[str]) -> list[list[str]]:
        first, *rest = filter(None, cells)
        text = COMMENT.sub("", first, count=1)
        if rest:
            # These are fields, and "#" or "% yield" may be the first one's name.
            return [[text if text and first.startswith("#") else first, *rest], rest]
        listed = re.sub(r"(?i)^(columns?|fields|variables|names) ?[:=]\s*", "", text)
        if re.search(r"[:=] ", listed):
            return []
        if self.grid.separator == NO_SEPARATOR:
            return [[listed]]
        return [split(listed, ","), split(listed, ";"), *name_splits(listed)]

    def _of_numbers(self, row: int, header: bool | None) -> Heading | None:
        """Take a first row of numbers as names if told to, or if pandas plainly wrote it."""
        (cells,) = self.grid.rows([row])
        values = [cells[j] for j in self.runs.used if cells[j]]
        below = self.grid.rows(self.rows[self.rows > row][:20])
        corner = self.runs.used[0]
        labels = [each[corner] for each in below]
        counted = labels[:3] in (["0", "1", "2"], ["1", "2", "3"])
        distinct = corner not in self.runs.numeric and len(set(labels)) == len(labels) > 1
        # R and pandas leave a blank above the row names.
        over_row_names = not cells[corner] and (counted or distinct)
        whole = all(each[j].isdigit() for each in below for j in self.runs.used)
        numbered = len(values) > 1 and values == [str(n) for n in range(len(values))] and not whole
        if header or over_row_names or numbered:
            return Heading(row + 1, row, cells)
        rising = [_rise([each[j] for j in self.runs.numeric]) for each in [cells, *below]]
        if len(self.runs.numeric) > 4 and rising[0] and not any(rising[1:]):
            text = (
                f"{self.grid.place(row).capitalize()} of {self.grid.where} was read as a run; "
                "if its rising numbers are names, such as times, give header=True (--header)."
            )
            self.notes.append(Note(text, "rising_first_row", warning=True))
        return None


def _rise(cells: list[str]) -> bool:
    pairs = [readings(cell) for cell in cells]
    values = np.array([comma if point is None else point for point, comma in pairs], float)
    return bool(np.isfinite(values).all() and (np.diff(values) > 0).all())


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
        text = (
            f"Columns of {where} with a blank or repeated name are called "
            f"{listing(map(excerpt, new))}."
        )
        notes.append(Note(text, "renamed_columns", new))
    return names
