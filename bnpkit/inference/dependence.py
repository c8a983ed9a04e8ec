"""Inputs that may score only because they are tied to stronger ones."""

from collections.abc import Iterator, Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import betainc, chdtrc, xlogy

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit._core.notes import Note
from bnpkit.inference.contrasts import balanced_bins
from bnpkit.runs.names import quoted
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import Column, Runs

_FALSE_ALARMS = 0.004  # For each check
_MOST_LEADERS = 32
_MOST_CELLS = 16
_PARTS = 8  # A tie that shows only in finer cells than these passes on little effect.
# χ² per run. Anything weaker, such as a correlation under 0.14, passes on too little to matter.
_LEAST_TREND, _LEAST_PATTERN = 0.015, 0.05


def dependence_notes(runs: Runs, output: Column, strength: Mapping[str, float]) -> list[Note]:
    """Name the inputs that depend on a stronger one, or on the two strongest jointly.

    Parameters
    ----------
    runs, output
        The table, and the output whose usable runs are examined.
    strength
        Each analysed input's importance for `output`, or 0 if it was not detected.
    """
    names = [str(column.name) for column in runs.inputs]
    scores = {place: strength[name] for place, name in enumerate(names) if name in strength}
    detected = [place for place in scores if scores[place] > 0]
    if not detected or len(scores) < 2:
        return []
    design = _design(runs, output.present)
    # A design's fine pattern can lend an idle input as high a score as a real one's, but little of
    # it shows in quartiles.
    for place, coarse in zip(detected, design.coarse_deltas(detected, output), strict=True):
        scores[place] += coarse
    order = sorted(scores, key=lambda place: -scores[place])
    leaders = [place for place in order[:_MOST_LEADERS] if scores[place] > 0]
    partners: dict[int, int] = {}
    tests = sum(len(order) - 1 - rank for rank in range(len(leaders)))
    for rank, leader in enumerate(leaders):
        weaker = [place for place in order[rank + 1 :] if place not in partners]
        partners |= dict.fromkeys(design.tied((leader,), weaker, _FALSE_ALARMS / tests), leader)
    notes = []
    if partners:
        tied = [names[place] for place in order if place in partners]
        sources = [names[place] for place in leaders if place in partners.values()]
        notes.append(Note(_pairwise_note(tied, sources), "dependent_inputs", tied))
    rest = [place for place in order[2:] if place not in partners]
    if len(leaders) > 1 and rest:
        found = design.tied(tuple(sorted(leaders[:2])), rest, _FALSE_ALARMS / len(rest))
        if tied := [names[place] for place in found]:
            words = (
                f"In this design {quoted(tied)} {'is' if len(tied) == 1 else 'are'} tied to the "
                f"two strongest inputs, {quoted(names[place] for place in sorted(leaders[:2]))}, "
                "and may score only through them; short Sobol' samples often do this."
            )
            notes.append(Note(words, "dependent_inputs", tied))
        scoring = [place for place in rest if place not in found and scores[place] > 0]
        found = design.finely_tied(leaders[0], leaders[1], scoring, _FALSE_ALARMS / len(rest))
        if tied := [names[place] for place in found]:
            words = (
                f"A fine pattern in the design ties {quoted(tied)} to the two strongest inputs, "
                "from which some of the score may be borrowed."
            )
            notes.append(Note(words, "dependent_inputs", tied))
    return notes


def _pairwise_note(tied: list[str], sources: list[str]) -> str:
    verb = "is" if len(tied) == 1 else "are"
    if len(sources) == 1:
        stronger, them = f"the stronger input {quoted(sources)}", "it"
    else:
        stronger, them = f"stronger inputs ({quoted(sources, most=4)})", "them"
    return (
        f"{quoted(tied, most=8)} {verb} correlated with, or otherwise dependent on, {stronger} "
        f"and may score only through {them}."
    )


class _Design:
    """The inputs on one set of runs, cut into cells, with each test kept for other outputs."""

    def __init__(self, inputs: Sequence[Column], usable: Booleans) -> None:
        self.inputs, self.usable = inputs, usable
        self._cells = np.array([_cells(column, usable) for column in inputs])
        self._tests: dict[tuple[int, ...], Floats] = {}

    def coarse_deltas(self, places: list[int], output: Column) -> Iterator[float]:
        """Give δ between the cells of each of these inputs and those of the output."""
        y, width = _cells(output, self.usable).astype(np.int64), _MOST_CELLS + 1
        for place in places:
            table = np.bincount(y * width + self._cells[place], minlength=width**2)
            table = table.reshape(width, width)[1:, 1:]
            shares = table / max(table.sum(), 1)
            yield float(np.abs(shares - np.outer(shares.sum(axis=1), shares.sum(axis=0))).sum() / 2)

    def tied(self, leaders: tuple[int, ...], others: list[int], level: float) -> list[int]:
        """Give those of `others` that depend on the cells of `leaders`."""
        if not others:
            return []
        if leaders not in self._tests:
            parts = [_statistics(tables) for tables in self._tables(leaders)]
            self._tests[leaders] = np.concatenate(parts, axis=1)
        statistics, freedom = self._tests[leaders][:, others]
        if len(leaders) > 1:  # The joint cells have no order, so no trend.
            statistics, freedom = statistics[:, 1:], freedom[:, 1:]
        level /= statistics.shape[1]
        tied = []
        for k in np.flatnonzero(chdtrc(freedom, statistics).min(axis=1) < level):
            inflation = max(self._inflation(others[k], leader) for leader in leaders)
            if chdtrc(freedom[k], statistics[k] / inflation).min() < level:
                tied.append(others[k])
        return tied

    def finely_tied(self, first: int, second: int, others: list[int], level: float) -> list[int]:
        """Give those of `others` whose quartile shifts with the eighths of two inputs.

        In a Sobol' sample of 2^k runs, the tie often shows only in eighths. Those
        cells hold too few runs for χ², so this is an analysis of variance.
        """
        runs = self._cells.shape[1]
        leaders = (self.inputs[first], self.inputs[second])
        # Repeated values would make any input look tied.
        if runs < 2 * _PARTS**2 or any(len(column.values) < len(self.usable) for column in leaders):
            return []
        across, up = (column.codes[self.usable] * _PARTS // len(self.usable) for column in leaders)
        cell = across * _PARTS + up
        sizes = np.bincount(cell)
        filled = np.count_nonzero(sizes)
        tied = []
        for place in others:
            quartiles = self._cells[place] - self._cells[place].mean()
            between = (np.bincount(cell, quartiles) ** 2 / np.maximum(sizes, 1)).sum()
            share = min(between / max((quartiles * quartiles).sum(), 1e-300), 1.0)
            chance = (filled - 1) / (runs - 1)
            surprise = betainc((runs - filled) / 2, (filled - 1) / 2, 1 - share)
            distinct = len(self.inputs[place].values) == len(self.usable)
            if distinct and share - chance > _LEAST_PATTERN and surprise < level:
                tied.append(place)
        return tied

    def _tables(self, leaders: tuple[int, ...]) -> Iterator[Integers]:
        """Cross the leaders' cells with every input's, a few inputs at a time."""
        cells = self._cells
        width = int(cells.max()) + 1
        rows = np.zeros(cells.shape[1], dtype=np.int64)
        for leader in leaders:
            rows = rows * width + cells[leader]
        rows[(cells[list(leaders)] == 0).any(axis=0)] = 0
        size = (int(rows.max()) + 1) * width
        step = max(1, 500_000 // max(len(rows), size))
        for first in range(0, len(cells), step):
            part = cells[first : first + step]
            places = part + rows * width + size * np.arange(len(part))[:, None]
            tables = np.bincount(places.ravel(), minlength=size * len(part))
            yield tables.reshape(len(part), -1, width)[:, 1:, 1:]  # Cell 0 is for blanks.

    def _inflation(self, first: int, second: int) -> float:
        """Give the factor by which repeated points overstate the evidence on two inputs."""
        a, b = self.inputs[first], self.inputs[second]
        if not FEW_VALUES < max(len(a.values), len(b.values)) < len(self.usable):
            return 1.0
        both = self.usable & a.present & b.present
        a_codes, b_codes = a.codes[both].astype(np.int64), b.codes[both]
        in_a, in_b = _agreement(a_codes), _agreement(b_codes)
        together = _agreement((a_codes << 32) | b_codes)
        excess = (together - in_a * in_b) / (1 - max(in_a, in_b))
        return 1 + max(0.0, excess) * (len(a_codes) - 1)


_latest: WeakKeyDictionary[Runs, _Design] = WeakKeyDictionary()


def _design(runs: Runs, usable: Booleans) -> _Design:
    """Reuse the last output's work if the same runs failed."""
    design = _latest.get(runs)
    if design is None or not np.array_equal(design.usable, usable):
        design = _latest[runs] = _Design(runs.inputs, usable)
    return design


def _cells(column: Column, usable: Booleans) -> np.ndarray:
    """Give each run's quartile or level, counting from 1, with 0 for a blank."""
    codes = column.codes[usable] + 1
    counts = np.bincount(codes, minlength=len(column.values) + 1)[1:]
    cells = np.zeros(len(counts) + 1, dtype=np.uint8)
    used = np.flatnonzero(counts)
    if column.levels is not None:  # The rarest levels share the last cell.
        used = used[np.argsort(-counts[used], kind="stable")]
    if column.levels is not None or len(used) <= FEW_VALUES:
        cells[used + 1] = np.minimum(np.arange(len(used)) + 1, _MOST_CELLS)
    else:
        cells[used + 1] = balanced_bins(counts[used], 4) + 1
    return cells[codes]


def _agreement(codes: np.ndarray) -> float:
    """Give the chance that two different runs have the same code."""
    counts = np.unique(codes, return_counts=True)[1]
    return float((counts * (counts - 1)).sum()) / (len(codes) * (len(codes) - 1))


def _statistics(tables: Integers) -> Floats:
    """Give χ² statistics for a trend and for any pattern in each table, and their freedom.

    A statistic is 0 if the dependence is too weak to matter.
    """
    rows, columns = tables.sum(axis=2), tables.sum(axis=1)
    n = np.maximum(rows.sum(axis=1), 1)
    expected = rows[:, :, None] * columns[:, None, :] / n[:, None, None]
    ratios = tables / np.maximum(expected, 1e-300)
    # In sparse tables each of these is too large in its own way, but seldom both at once.
    pearson = (tables * ratios).sum(axis=(1, 2)) - n
    pattern = np.minimum(pearson, 2 * xlogy(tables, ratios).sum(axis=(1, 2)))
    freedom = np.maximum(((rows > 0).sum(axis=1) - 1) * ((columns > 0).sum(axis=1) - 1), 1)
    products = np.einsum("tg,tgh,th->t", _unit_ranks(rows), tables, _unit_ranks(columns))
    trend = np.minimum((n - 1) * products**2, pattern)
    trend[trend < _LEAST_TREND * n] = 0
    pattern[pattern - freedom < _LEAST_PATTERN * n] = 0
    return np.array([[trend, pattern], [np.ones(len(n)), freedom]]).swapaxes(1, 2)


def _unit_ranks(counts: Integers) -> Floats:
    ranks = np.cumsum(counts, axis=1) - (counts + counts.sum(axis=1, keepdims=True)) / 2
    return ranks / np.sqrt(np.maximum((counts * ranks**2).sum(axis=1, keepdims=True), 1e-300))
