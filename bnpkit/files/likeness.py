"""What the runs of a grid look like, and how far another row looks the same."""

import numpy as np
from numpy.typing import NDArray

from bnpkit.files.grid import Grid
from bnpkit.files.phrases import FAILURE, SETTING, are_units, is_prose
from bnpkit.files.separators import SPACES
from bnpkit.files.spelling import kind_of

MOST_PREAMBLE_ROWS = 1000


class RunPattern:
    """The columns that are `used`, and those that are `numeric`, in a `sample` of the runs.

    The sample comes from the lower half of the `rows` that are neither blank nor comments.
    """

    def __init__(self, grid: Grid, rows: NDArray[np.intp]) -> None:
        self.grid, self.rows = grid, rows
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

    def is_wide(self, row: int, cells: list[str]) -> bool:
        """Tell whether `cells` fills most of the columns."""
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
        return (counted or labelled) and not self.has_gap_below(row)

    def has_gap_below(self, row: int) -> bool:
        """Tell whether a blank row or a comment follows `row`."""
        return row + 1 not in self.rows[: MOST_PREAMBLE_ROWS + 1]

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
