"""The smooth test of independence, for many columns at once.

The statistic is that of `contrasts`: V = Σ r_jk², over p contrasts of one column and q of another,
which is Pillai's trace. Here its null distribution is the usual large-sample one,

    V / s ~ Beta(pq / 2, (s (n − 1) − pq) / 2),        s = min(p, q).

For s = 1 that is the F test of a regression, and (n − 1) V tends to χ²(pq). In sparse tables it
can be far too small a p-value, so `detection` permutes where one must be trusted.

References
----------
Pillai (1955). Some new test criteria in multivariate analysis. Annals of Mathematical Statistics
26, 117–121.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betainc

from bnpkit._core.arrays import Floats, Integers
from bnpkit.inference.contrasts import balanced_bins, level_contrasts, polynomials
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import BLANK, Column

# Chosen: a cubic sees a trend, a bend and a change of spread. The rarest levels share a bin.
_DEGREE, _MOST_LEVELS = 3, 16
_BINS = 32  # Tuned on `benchmarks.dependence`: 16 lose power against a U shape.
_FEWEST_BLANKS = 5  # Chosen, as the usual least count for χ²: so many blanks get a contrast.
_NUMBERS_PER_BATCH = 500_000


@dataclass(frozen=True, eq=False)
class Trace:
    """Pillai's trace, Σ r², between p contrasts of one column and q of each of several others."""

    value: Floats
    p: Any
    q: Any

    def __getitem__(self, places: Any) -> "Trace":
        return Trace(*(each[places] for each in np.broadcast_arrays(self.value, self.p, self.q)))

    def excess(self, runs: int) -> Floats:
        """Give how far it is above its mean for independent columns: the size of the effect."""
        return self.value - self.p * self.q / (runs - 1)

    def p_value(self, runs: Any) -> Floats:
        """Give the large-sample chance of so large a trace, on so many independent `runs`."""
        s, freedom = np.minimum(self.p, self.q), self.p * self.q
        spare = s * (runs - 1) - freedom
        chance = betainc(spare / 2, freedom / 2, np.clip(1 - self.value / np.maximum(s, 1), 0, 1))
        return np.where(spare > 0, chance, 1.0)


class SmoothTest:
    """The contrasts of some `columns`, against all of which one variable at a time is tested.

    A number's contrasts are polynomials of its ranks, and those of text compare its levels. A level
    with under `fewest` runs is pooled with the other such levels.
    """

    def __init__(self, columns: Sequence[Column], fewest: int = 1) -> None:
        self._bins = np.array([bins_of(each, _BINS, fewest) for each in columns])
        self._width = int(self._bins.max()) + 1
        found = [
            _contrasts(np.bincount(bins, minlength=self._width), column.levels is None)
            for bins, column in zip(self._bins, columns, strict=True)
        ]
        self._sizes = np.array([len(each) for each in found])
        self._contrasts = np.zeros((len(found), max(self._sizes.max(), 1), self._width))
        for padded, each in zip(self._contrasts, found, strict=True):
            padded[: len(each)] = each

    def against(self, place: int) -> tuple[Trace, Trace]:
        """Test the column at this `place`: for a trend, by the first contrasts, and by all."""
        size = self._sizes[place]
        squares = self._correlations(self._bins[place], self._contrasts[place]) ** 2
        trend = Trace(squares[:, 0, 0], min(size, 1), np.minimum(self._sizes, 1))
        return trend, Trace(squares.sum(axis=(1, 2)), size, self._sizes)

    def against_cells(self, cells: Integers) -> tuple[Trace, Trace]:
        """Test unordered `cells`, where 0 is a blank: by each column's first contrast, and all."""
        contrasts = _contrasts(np.bincount(cells), ordered=False)
        squares = (self._correlations(cells, contrasts) ** 2).sum(axis=1)
        shift = Trace(squares[:, 0], len(contrasts), np.minimum(self._sizes, 1))
        return shift, Trace(squares.sum(axis=1), len(contrasts), self._sizes)

    def trend_correlations(self) -> Floats:
        """Give the correlations among the first contrasts, which for numbers are Spearman's."""
        firsts = np.take_along_axis(self._contrasts[:, 0], self._bins, axis=1)
        return firsts @ firsts.T

    def _correlations(self, bins: np.ndarray, contrasts: Floats) -> Floats:
        """Give r_jk by column, j and k, from the tables of counts of a few columns at a time."""
        rows, size = bins.astype(np.int64) * self._width, contrasts.shape[1] * self._width
        step, parts = max(1, _NUMBERS_PER_BATCH // max(len(rows), size)), []
        for first in range(0, len(self._bins), step):
            some = self._bins[first : first + step]
            places = some + rows + size * np.arange(len(some))[:, None]
            tables = np.bincount(places.ravel(), minlength=size * len(some))
            tables = tables.reshape(len(some), -1, self._width)
            parts.append(contrasts @ tables @ self._contrasts[first : first + step].swapaxes(1, 2))
        return np.concatenate(parts)


def bins_of(column: Column, count: int, fewest: int = 1) -> np.ndarray:
    """Give each run's level, or its bin out of about `count`, from 1. A blank gets 0."""
    counts = np.bincount(column.codes - BLANK, minlength=len(column.values) + 1)[1:]
    bins, used = np.zeros(len(counts) + 1, np.uint8), np.flatnonzero(counts)
    if column.levels is not None:
        used = used[np.argsort(-counts[used], kind="stable")]
        last = min(int(np.sum(counts >= fewest)) + 1, _MOST_LEVELS)
        bins[used + 1] = np.minimum(np.arange(len(used)) + 1, last)
    elif len(used) <= FEW_VALUES:
        bins[used + 1] = np.arange(len(used)) + 1
    else:
        bins[used + 1] = balanced_bins(counts[used], count) + 1
    return bins[column.codes - BLANK]


def _contrasts(counts: Integers, ordered: bool) -> Floats:
    """Give orthonormal contrasts, by contrast and bin, for bins with these `counts`."""
    filled = np.flatnonzero(counts[1:]) + 1
    if len(filled) < 2:
        among = np.zeros((0, len(filled)))
    else:
        among = polynomials(counts[filled], _DEGREE) if ordered else level_contrasts(counts[filled])
    contrasts = np.zeros((len(among), len(counts)))
    contrasts[:, filled] = among
    if not _FEWEST_BLANKS <= counts[0] < counts.sum():
        return contrasts
    blank = (np.arange(len(counts)) == 0) - counts[0] / counts.sum()
    return np.vstack((contrasts, blank / np.sqrt(counts @ blank**2)))
