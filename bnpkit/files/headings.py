"""Where the runs start in a grid, and which of the rows above them holds the names."""

import itertools
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bnpkit.errors import InputError
from bnpkit.files.grid import Grid
from bnpkit.files.phrases import FAILURE, GROUP, SETTING, are_units, is_prose
from bnpkit.files.separators import COMMENT, SPACES, UNIT, phrasings, split
from bnpkit.files.spelling import excerpt, kind_of, readings

_MOST_PREAMBLE_ROWS = 1000


@dataclass(frozen=True)
class Heading:
    """The `start` of the runs, and the `names` in `row`, if the grid has any."""

    start: int
    row: int | None = None
    names: list[str] | None = None


class HeadingFinder:
    """Judges rows at the top of a grid against the runs further down.

    `rows` are those that are neither blank nor comments.
    """

    def __init__(self, grid: Grid, rows: NDArray[np.intp], notes: list[str]) -> None:
        self.grid, self.rows, self.notes = grid, rows, notes
        fields = grid.fields[rows]
        lower = rows[len(rows) // 2 :]
        if grid.separator is not None:
            usual = rows[fields == np.sort(fields)[len(rows) // 2]]
            lower = usual[len(usual) // 2 :]
        self.sample = grid.rows(lower[:: len(lower) // 20 + 1])
        kinds = [[kind_of(cell) for cell in cells] for cells in zip(*self.sample, strict=True)]
        # A lone footnote or side remark does not make a column.
        self.used = [j for j, each in enumerate(kinds) if 4 * each.count("blank") < 3 * len(each)]
        self.numeric = [j for j in self.used if kinds[j].count("number") >= kinds[j].count("word")]

    def find(self, header: bool | None, comments: NDArray[np.intp]) -> Heading:
        """Find the heading; `header` says whether there is one, if the user has said."""
        above = self._rows_above_runs()
        found = len(above) < len(self.rows)
        first = int(self.rows[len(above) if found else -1])
        above = {row: cells for row, cells in above.items() if not self._is_setting(cells)}
        if header is False:
            return Heading(self._first_run(above, first))
        above = {
            row: cells for row, cells in above.items() if not self._is_title(row, first, above)
        }
        wide = {row: cells for row, cells in above.items() if self._is_wide(row, cells)}
        named = {row: cells for row, cells in wide.items() if self._counts(cells)[1]}
        if not self.numeric:
            return self._among_text(first, header)
        if not named:
            start = self._first_run(above, first)
            return (
                self._in_comment(comments[comments < start], start)
                or self._too_few_names(start, above)
                or self._of_numbers(start, header)
                or Heading(start)
            )
        row = self._best(named)
        self._check_names(row, named[row], header)
        below = [each for each in above if each > row and self._holds_values(above[each])]
        start = min(below, default=first if found else len(self.grid.lines))
        return Heading(start, row, named[row])

    def _first_run(self, above: dict[int, list[str]], first: int) -> int:
        """With no names to go by, start at the first row that has values and room for the rest."""
        for row, cells in above.items():
            numbers, words = self._counts(cells)
            sparse = numbers > 0 and not words and self._is_complete(row)
            wide = self._is_wide(row, cells) and self._holds_values(cells)
            if sparse or wide:
                return row
        return first

    def _is_complete(self, row: int) -> bool:
        return self.grid.separator is None or self.grid.fields[row] > max(self.used, default=0)

    def _counts(self, cells: list[str]) -> tuple[int, int]:
        """Count the numbers and the words that `cells` has where runs have numbers."""
        kinds = [kind_of(cells[j]) for j in self.numeric]
        failures = sum(bool(FAILURE.fullmatch(cells[j])) for j in self.numeric)
        # A column may well be called "error", but not every one.
        words = 0 if failures == kinds.count("word") > 1 else kinds.count("word")
        return kinds.count("number"), words

    def _is_wide(self, row: int, cells: list[str]) -> bool:
        return 2 * sum(bool(cells[j]) for j in self.used) > len(self.used) or (
            # Two columns, of which the first holds row names.
            len(self.used) == 2 and (not cells[self.used[0]] or self._lacks_a_field(row))
        )

    def _lacks_a_field(self, row: int) -> bool:
        if self.grid.fields[row] != 1 or not (
            self.grid.quotes_text or self.grid.separator == SPACES
        ):
            return False
        cells, *below = self.grid.rows(self.rows[self.rows >= row][:3])
        corners = [each[0] for each in below]
        counted = corners in (["0", "1"], ["1", "2"]) and not is_prose(cells[0])
        labelled = self.grid.quotes_text and all(kind_of(cell) == "word" for cell in corners)
        return (counted or labelled) and not self._has_gap_below(row)

    def _rows_above_runs(self) -> dict[int, list[str]]:
        """Collect the rows above the first that is beyond doubt a run."""
        above: dict[int, list[str]] = {}
        for row in self.rows[:_MOST_PREAMBLE_ROWS].tolist():
            (cells,) = self.grid.rows([row])
            numbers, words = self._counts(cells)
            run = numbers and not words and self._is_complete(row) and not self._is_setting(cells)
            if self._is_wide(row, cells) and (run or not self.numeric):
                return above
            above[row] = cells
        return above

    def _is_setting(self, cells: list[str]) -> bool:
        def labelled(cells: list[str]) -> bool:
            label, *rest = filter(None, cells)
            if rest:
                return label.endswith((":", "=")) or rest[0] in (":", "=")
            return bool(SETTING.match(label))

        return labelled(cells) and not labelled(self.sample[0])

    def _is_title(self, row: int, first: int, above: dict[int, list[str]]) -> bool:
        """In a single column, only its spaces and what follows tell a title from a name."""
        if len(self.used) != 1 or " " not in (cell := above[row][self.used[0]]):
            return False
        if row + 1 not in above:
            return is_prose(cell) and row + 1 != first
        below = above[row + 1][self.used[0]]
        failed = kind_of(below) == "missing" or FAILURE.fullmatch(below)
        return is_prose(cell) or not (failed or are_units([below]))

    def _has_gap_below(self, row: int) -> bool:
        return row + 1 not in self.rows[: _MOST_PREAMBLE_ROWS + 1]

    def _too_few_names(self, start: int, above: dict[int, list[str]]) -> Heading | None:
        """Take several words just above the runs as names, so that their shortage is refused."""
        cells = above.get(start - 1, [])
        words = sum(kind_of(cell) == "word" for cell in cells)
        delimited = self.grid.separator not in (None, SPACES)
        if delimited and words > 1 and words == self.grid.fields[start - 1]:
            return Heading(start, start - 1, cells)
        return None

    def _holds_values(self, cells: list[str]) -> bool:
        """Tell whether a doubtful row is a run, so that its faults are named and not skipped."""
        filled = [cells[j] for j in self.numeric if cells[j]]
        if are_units(filled) and (len(self.used) > 1 or filled != ["-"]):
            return False
        if len(self.used) == 1:
            return bool(filled)
        return any(kind_of(cell) != "word" or FAILURE.fullmatch(cell) for cell in filled)

    def _best(self, named: dict[int, list[str]]) -> int:
        """Choose the names from among titles, group names and units."""

        def merit(row: int) -> tuple[float, int]:
            cells = [named[row][j] for j in self.used if named[row][j]]
            words = {cell for cell in cells if kind_of(cell) == "word"}
            share = (len(set(cells)) + len(words)) / (2 * len(self.used))
            # Units and failed runs can only come below the names, and groups above them.
            under = row - 1 in named and (are_units(cells) or all(map(FAILURE.fullmatch, cells)))
            over = row + 1 in named and all(map(GROUP.fullmatch, cells))
            return share - 0.4 * under - 0.3 * over - 0.1 * self._has_gap_below(row), -row

        return max(named, key=merit)

    def _check_names(self, row: int, cells: list[str], header: bool | None) -> None:
        numbers, words = self._counts(cells)
        if header or words > numbers:
            return
        values = list(itertools.dropwhile(lambda cell: kind_of(cell) != "number", cells))
        values = list(filter(None, values))
        if not _rise(values) or (len(values) < 3 and not "".join(values).isdigit()):
            word = next(cells[j] for j in self.numeric if kind_of(cells[j]) == "word")
            raise InputError(
                f"{self.grid.place(row).capitalize()} of {self.grid.where} has {excerpt(word)} "
                "among numbers, so it could be names or a run: correct it, or give "
                "header=True (--header) if it holds names."
            )

    def _among_text(self, first: int, header: bool | None) -> Heading:
        """With no numbers to go by, take the first row as names unless its words recur below."""
        cells, *below = self.grid.rows(self.rows[self.rows >= first][:200])
        if not header and any(cells[j] == row[j] for row in below for j in self.used):
            return Heading(first)
        return Heading(first + 1, first, cells)

    def _in_comment(self, comments: NDArray[np.intp], start: int) -> Heading | None:
        """Look for a comment with a name for each column, as NumPy writes one."""
        found = []
        for row in comments[::-1][:5].tolist():
            (cells,) = self.grid.rows([row])
            for names in self._comment_as_names(cells):
                if (
                    len(names) == len(self.used)
                    and all(names)
                    and (sum(map(bool, cells)) > 1 or not any(map(is_prose, names)))
                ):
                    placed = dict(zip(self.used, names, strict=True))
                    found.append(
                        Heading(start, row, [placed.get(j, "") for j in range(len(cells))])
                    )
                    break
        found = [
            each for each in found if any(kind_of(name) == "word" for name in each.names or [])
        ]
        return min(found, key=lambda each: are_units(each.names or []), default=None)

    def _comment_as_names(self, cells: list[str]) -> list[list[str]]:
        first, *rest = filter(None, cells)
        text = COMMENT.sub("", first, count=1)
        if rest:
            # These are fields, and "#" or "% yield" may be the first one's name.
            return [[text if text and first.startswith("#") else first, *rest], rest]
        listed = re.sub(r"(?i)^(columns?|fields|variables|names) ?[:=]\s*", "", text)
        if re.search(r"[:=] ", listed):
            return []
        if self.grid.separator == UNIT:
            return [[listed]]
        return [split(listed, ","), split(listed, ";"), *phrasings(listed)]

    def _of_numbers(self, row: int, header: bool | None) -> Heading | None:
        """Take a first row of numbers as names if told to, or if pandas plainly wrote it."""
        (cells,) = self.grid.rows([row])
        if header:
            return Heading(row + 1, row, cells)
        values = [cells[j] for j in self.used if cells[j]]
        below = self.grid.rows(self.rows[self.rows > row][:20])
        corner = self.used[0]
        if not cells[corner] and [each[corner] for each in below[:3]] == ["0", "1", "2"]:
            return Heading(row + 1, row, cells)
        whole = all(each[j].isdigit() for each in below for j in self.used)
        if len(values) > 1 and values == [str(n) for n in range(len(values))] and not whole:
            return Heading(row + 1, row, cells)
        rising = [_rise([each[j] for j in self.numeric]) for each in [cells, *below]]
        if len(self.numeric) > 4 and rising[0] and not any(rising[1:]):
            self.notes.append(
                f"{self.grid.place(row).capitalize()} of {self.grid.where} was read as a run; if "
                "its rising numbers are names, such as times, give header=True (--header)."
            )
        return None


def _rise(cells: list[str]) -> bool:
    pairs = [readings(cell) for cell in cells]
    values = np.array([comma if point is None else point for point, comma in pairs], float)
    return bool(np.isfinite(values).all() and (np.diff(values) > 0).all())
