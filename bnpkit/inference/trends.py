"""Which way the output goes as one input grows, judged from the runs alone.

The runs are cut into windows of the input, at several widths, and each window is compared with
each later one of its width. Every comparison is Welch's z, on four scores of the output: its rank,
its value, and its rank within the top and the bottom quarter. The two tails moving apart is a
change of spread, which moves the rank too if the output is skewed, so the mean then decides. The
comparisons have Bonferroni's correction.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtri

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit.inference.contrasts import mid_ranks
from bnpkit.inference.plans import plan_for
from bnpkit.runs.design import Design
from bnpkit.runs.table import Column

RISES, FALLS, BOTH, SPREAD = "rises", "falls", "both", "spread"
#: The input is categories, which have no order, and the output's level differs among them.
DIFFERS = "differs"
UNCLEAR = "unclear"

# Chosen, all of these. `benchmarks.directions` measures how often they give a wrong direction.
_MOST_CELLS, _LEAST_IN_CELL = 32, 8
_WINSORISED = 0.005  # The share of the values that is clipped at each end
_TAIL = 0.25  # The share of the runs at each end that is scored, or reported, on its own
_FITTED = 8  # About so many windows are fitted by a monotone curve.
_MOST_LEVELS = 100  # Only the commonest categories are compared.
_FALSE_ALARMS = 0.01  # For each of the two directions, and for the spread
_PRIOR_RUNS = 6  # A window's variance is shrunk to the pooled one, as if by so many runs.
_WRINKLE = 0.1  # A turn that moves the rank by under this share of the main move is not told.
_AGREES = 2.0  # In standard errors: what a second sign needs, to bear out one that is sure
_PAST_SKEWNESS = 4.0  # The same, for the mean to bear out the rank where the spread changes
_SKEWED_Z = 1.3  # There, Welch's z for a few skewed runs is too large by up to this factor.
_RANK, _VALUE, _TOP, _BOTTOM = range(4)


@dataclass(frozen=True, eq=False)
class Part:
    """Some `rows` of the table, as a mask, and their one `level` if the input is categories."""

    rows: Booleans
    level: str = ""


@dataclass(frozen=True, eq=False)
class Trend:
    """What the runs show of one input's effect."""

    #: RISES, FALLS, BOTH, SPREAD, DIFFERS or UNCLEAR.
    kind: str
    #: If the output is text, the level whose share of the runs does that.
    level: str | None
    #: `low`, `high`: where the output is low and high, or under SPREAD narrow and wide. If it rises
    #: or falls, they are the input's outer quarters.
    low: Part
    high: Part


def trend(x: Column, y: Column, design: Design, seed: int = 0, among: int = 1) -> Trend:
    """Find whether `y` rises with `x`, falls, does both, or changes only in its spread.

    If `y` is one `among` several outputs, they share the false alarms.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 200)
    >>> columns = [Column.from_numbers("", each) for each in (x, -x, x**2)]
    >>> [trend(columns[0], y, Design()).kind for y in columns]
    ['rises', 'falls', 'both']
    """
    usable = x.present & y.present
    rows = plan_for(x, y, design, seed, 1).subsamples[0]  # Tests need independent runs.
    cells = _cells(x, usable, len(rows))
    rows = rows[cells[rows] >= 0]
    level, outputs = _followed(y, cells, rows)
    if len(np.unique(cells[rows])) < 2 or not np.ptp(outputs[rows]):
        return Trend(UNCLEAR, level, Part(usable), Part(usable))
    windows = _Windows(cells[rows], _scores(outputs[rows]), ordered=x.levels is None)
    kind, pair = windows.judged(among * (len(y.values) if y.has_classes else 1))
    if kind in (RISES, FALLS):
        masks = _outer_quarters(x, usable)[:: 1 if kind == RISES else -1]
    else:
        masks = windows.holds(pair[0], cells), windows.holds(pair[1], cells)
    low, high = (Part(each, x.levels[x.codes[each][0]] if x.levels else "") for each in masks)
    return Trend(kind, level, low, high)


def _cells(x: Column, usable: Booleans, runs: int) -> Integers:
    """Give each row's narrowest window, or its category, and −1 if it has none."""
    counts = np.bincount(x.codes[usable], minlength=len(x.values))
    if x.levels is None:
        most = int(np.clip(runs // _LEAST_IN_CELL, 2, _MOST_CELLS))
        middles = mid_ranks(counts) / counts.sum()
        places = np.arange(len(counts)) if len(counts) <= most else np.floor(middles * most)
        kept = counts > 0
    else:
        places = np.arange(len(counts))
        kept = np.isin(places, np.argsort(-counts, kind="stable")[:_MOST_LEVELS]) & (counts > 0)
    numbers = np.full(len(counts) + 1, -1)
    numbers[:-1][kept] = np.unique(places[kept], return_inverse=True)[1]
    return np.where(usable, numbers[x.codes], -1)


def _followed(y: Column, cells: Integers, rows: Integers) -> tuple[str | None, Floats]:
    """Give a number for each row: the output, or for text whether it has the most telling level."""
    if y.levels is None:
        return None, y.numbers()
    code = len(y.levels) - 1
    if y.has_classes:
        table = np.zeros((cells.max() + 1, len(y.levels)))
        np.add.at(table, (cells[rows], y.codes[rows]), 1)
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        code = int(((table - expected) ** 2 / np.maximum(expected, 1)).sum(axis=0).argmax())
    return y.levels[code], (y.codes == code).astype(float)


def _scores(outputs: Floats) -> Floats:
    """Give the four scores of each run. The value is clipped, so that no one run decides."""
    _, codes, counts = np.unique(outputs, return_inverse=True, return_counts=True)
    ranks = (mid_ranks(counts) / len(outputs))[codes]
    values = outputs / np.abs(outputs).max()
    values = np.clip(values, *np.quantile(values, [_WINSORISED, 1 - _WINSORISED]))
    tails = np.maximum(ranks, 1 - _TAIL), np.minimum(ranks, _TAIL)
    return np.array([ranks, values - values.mean(), *tails])


def _outer_quarters(x: Column, usable: Booleans) -> tuple[Booleans, Booleans]:
    """Give the rows in the lowest and the highest quarter of `x`, which ties may widen."""
    first, last = np.quantile(x.codes[usable], [_TAIL, 1 - _TAIL], method="inverted_cdf")
    if first == last:  # Most runs share one value.
        first, last = (first - 1, last) if first > x.codes[usable].min() else (first, last + 1)
    return usable & (x.codes <= first), usable & (x.codes >= last)


class _Windows:
    """Stretches of neighbouring cells, and how each differs from the later ones of its width."""

    def __init__(self, cells: Integers, scores: Floats, ordered: bool) -> None:
        self._ordered, self._cells, self._scores = ordered, cells, scores
        count = int(cells.max()) + 1
        self._starts, self._widths = np.array(list(self._spans(count))).T
        inside = self._starts[:, None] <= np.arange(count)
        inside &= np.arange(count) < (self._starts + self._widths)[:, None]
        runs, sums, squares = (
            np.array([np.bincount(cells, each, count) for each in scores**power])
            for power in range(3)
        )
        within = (squares - sums**2 / np.maximum(runs, 1)).sum(axis=1, keepdims=True)
        pooled = np.maximum(within, 0) / max(len(cells) - np.count_nonzero(runs[0]), 1)
        runs, sums, squares = (each @ inside.T for each in (runs, sums, squares))
        self._sizes, runs = runs[0], np.maximum(runs, 1)
        self._means = sums / runs
        scatter = np.maximum(squares - sums * self._means, 0)
        self._errors = (scatter + _PRIOR_RUNS * pooled) / (runs - 1 + _PRIOR_RUNS) / runs + 1e-18
        ends, filled = self._starts + self._widths, self._sizes > 0
        later = (self._widths[:, None] == self._widths) & (ends[:, None] <= self._starts)
        self._first, self._second = np.nonzero(later & filled[:, None] & filled)
        self._moves = self._means[:, self._second] - self._means[:, self._first]
        variances = self._errors[:, self._first] + self._errors[:, self._second]
        self._z = self._moves / np.sqrt(variances)

    def _spans(self, count: int) -> Iterator[tuple[int, int]]:
        width = 1
        while width == 1 or (self._ordered and 2 * width <= count):
            starts = {*range(0, count - width + 1, max(width // 2, 1)), count - width}
            yield from ((start, width) for start in sorted(starts))
            width *= 2

    def holds(self, window: int, cells: Integers) -> Booleans:
        """Tell which of these `cells` are in a window."""
        start = self._starts[window]
        return (start <= cells) & (cells < start + self._widths[window])

    def judged(self, tries: int) -> tuple[str, tuple[int, int]]:
        """Give the kind of trend, and the low and high windows that show it most surely."""
        z, needed = self._z, -ndtri(_FALSE_ALARMS / tries / self._z.shape[1])
        widening = (z[_TOP] - z[_BOTTOM]) / np.sqrt(2)
        part = (z[_TOP] * z[_BOTTOM] < 0) & (np.abs(z[[_TOP, _BOTTOM]]).min(axis=0) > _AGREES)
        widening = np.where(part & (np.abs(widening) > needed), widening, 0)
        widens = bool(widening.any())
        shifts = _shifts(z, widens)
        sizes = np.abs(self._moves[_RANK])
        sure = np.abs(shifts) > needed * (_SKEWED_Z if widens else 1)
        shifts[sizes < _WRINKLE * sizes[sure].max(initial=0)] = 0
        slope = self._slope(widens)
        if sure.any() and not self._ordered:
            return DIFFERS, self._surest(shifts)
        if sure.any():
            main = np.sign(shifts[np.abs(shifts).argmax()])
            against = (-main * shifts).max()
            turns = against > needed or (against > _AGREES and self._turns(main, widens, tries))
            if not turns and main * slope > _AGREES:
                return (RISES if main > 0 else FALLS), (0, 0)
            # A sure move one way, with no slope overall, needs less to show that it is undone.
            if against > _AGREES:
                return BOTH, self._surest(shifts)
        elif abs(slope) > -ndtri(_FALSE_ALARMS / 2 / tries):  # One test has more power than many.
            return (RISES if slope > 0 else FALLS), (0, 0)
        return (SPREAD, self._surest(widening)) if widens else (UNCLEAR, (0, 0))

    def _surest(self, z: Floats) -> tuple[int, int]:
        best = int(np.abs(z).argmax())
        pair = int(self._first[best]), int(self._second[best])
        return pair if z[best] > 0 else pair[::-1]

    def _turns(self, sign: float, widens: bool, tries: int) -> bool:
        """Whether several slight turns add up to a misfit of every monotone curve."""
        from scipy.optimize import isotonic_regression  # Slow to load, and seldom needed

        width = self._widths[np.abs(self._widths - (self._cells.max() + 1) / _FITTED).argmin()]
        chosen = (self._widths == width) & (self._starts % width == 0) & (self._sizes > 0)
        score = _VALUE if widens else _RANK
        means, weights = sign * self._means[score, chosen], 1 / self._errors[score, chosen]
        misfit = weights @ (means - isotonic_regression(means, weights=weights).x) ** 2
        # The fit keeps at least two of the degrees of freedom, as it has a sure move.
        limit = chdtri(max(len(means) - 2, 1), _FALSE_ALARMS / tries)
        return bool(misfit > limit * (_SKEWED_Z**2 if widens else 1))

    def _slope(self, widens: bool) -> float:
        """Give the z of a straight line through all the runs, whatever their spreads."""
        if not self._ordered:
            return 0.0
        centred = self._scores - self._scores.mean(axis=1, keepdims=True)
        terms = (self._cells - self._cells.mean()) * centred
        z = terms.sum(axis=1) / np.sqrt((terms**2).sum(axis=1) + 1e-18)
        return float(_shifts(z, widens))


def _shifts(z: Floats, widens: bool) -> Floats:
    """Give the evidence of a change in level, from the z of the rank and that of the value."""
    rank, value = z[_RANK], z[_VALUE]
    # The mean must agree, and clearly if the rank could be moved by a change of spread alone.
    counts = np.sign(rank) * value > (_PAST_SKEWNESS if widens else 0)
    return np.where(counts & (np.abs(rank) > np.abs(value)), rank, value)
