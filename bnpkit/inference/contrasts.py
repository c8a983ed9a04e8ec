"""The smooth test of independence: its contrasts, and the null distribution of its statistic.

The test is not in the paper. Let u₁, u₂, … and v₁, v₂, … be polynomials of the ranks of X and of Y,
orthonormal over the n runs, so that r_jk = Σ_i u_j(x_i) v_k(y_i) is a correlation. Without ties
they tend to Legendre's, and r₁₁ is Spearman's. The block of p degrees in X and q in Y has

    T_pq = (n − 1) Σ_{j ≤ p} Σ_{k ≤ q} r_jk²,

which is n − 1 times Pillai's trace. Over all permutations its mean is pq, and it tends to χ²(pq).
With P_pq its p-value and s_pq its share of the false alarms, the evidence is min P_pq / s_pq.
That weighted Bonferroni combination of blocks is bnpkit's own.

References
----------
Kallenberg and Ledwina (1999). Data-driven rank tests for independence. Journal of the American
Statistical Association 94, 285–301.
Pillai (1955). Some new test criteria in multivariate analysis. Annals of Mathematical Statistics
26, 117–121.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import betainc, chdtri, gammaincc, gammainccinv

from bnpkit._core.arrays import Floats, Integers
from bnpkit.runs.pair import FEW_VALUES, Axis
from bnpkit.runs.table import BLANK, Column

# Chosen: ranks go into 2√n bins within these limits, so that the polynomials cost little at any n.
# The fewest still give a polynomial of degree 16 four bins between its zeros, on average.
_FEWEST_BINS, _MOST_BINS = 64, 256
# Chosen: a bin is a stray if it has fewer runs than this, held between ¼ and ¾ of an even share.
_STRAY_RUNS = 8

# Tuned against long runs of permutations: the limiting p-value is right down to _LIMIT_HOLDS_TO and
# then too small, by about 2 at 0.0001 when the jump is 1: (0.02 / 0.0001)^0.12 = 1.9. It is trusted
# only up to the largest `Blocks.jump`.
_LIMIT_HOLDS_TO, _TAIL_POWER = 0.02, 0.12
LARGEST_JUMP = 2

# Chosen: the blocks' overlap is simulated with so many draws, down to _LEAST_SIMULATED, where
# about 300 of them pass. It is interpolated from there to none at _NO_OVERLAP.
_OVERLAP_DRAWS, _LEAST_SIMULATED, _NO_OVERLAP = 10_000, 0.03, 1e-9

# `SmoothTest`, for many columns at once, is coarser than `score`.
# Chosen: a cubic sees a trend, a bend and a change of spread. The rarest levels share a bin.
_DEGREE, _MOST_LEVELS = 3, 16
_BINS = 32  # Tuned on `benchmarks.dependence`: 16 lose power against a U shape.
_FEWEST_BLANKS = 5  # Chosen, as the usual least count for χ²: so many blanks get a contrast.
_NUMBERS_PER_BATCH = 500_000


@dataclass(frozen=True, eq=False)
class Scores:
    """Contrasts between B bins, each with mean 0 and a sum of squares of 1 over the runs."""

    #: (B,): the number of runs in each bin.
    counts: Integers
    #: (degrees, B): the polynomials of degree 1, 2, … at each bin. It has no rows for text levels,
    #: which are compared all at once.
    contrasts: Floats

    @property
    def dimension(self) -> int:
        """The number of contrasts."""
        return len(self.contrasts) or len(self.counts) - 1

    def leverages(self, dimensions: Integers) -> Floats:
        """Give the leverage of a run in each bin, on the first so many contrasts."""
        if len(self.contrasts):
            return np.cumsum(self.contrasts**2, axis=0)[dimensions - 1]
        return np.tile(1 / self.counts - 1 / self.counts.sum(), (len(dimensions), 1))


def score(axis: Axis, degree: int) -> tuple[Scores, Integers]:
    """Give polynomials up to `degree`, and each run's bin."""
    if axis.unordered:
        return Scores(axis.counts, np.empty((0, len(axis.counts)))), axis.ranks
    wanted = int(np.clip(2 * len(axis.ranks) ** 0.5, _FEWEST_BINS, _MOST_BINS))
    bin_of = balanced_bins(axis.counts, wanted)
    counts = np.bincount(bin_of, axis.counts).astype(np.int64)
    return _polynomials(counts.tobytes(), min(degree, len(counts) - 1)), bin_of[axis.ranks]


def mid_ranks(counts: Integers) -> Floats:
    """Give the mid-rank of each value, from 0 to n, given how many runs have it."""
    return np.cumsum(counts) - counts / 2


def polynomials(counts: Integers, degree: int) -> Floats:
    """Give orthonormal polynomials of the ranks, from degree 1, at bins with these `counts`."""
    return _polynomials(counts.astype(np.int64).tobytes(), min(degree, len(counts) - 1)).contrasts


def level_contrasts(counts: Integers, most: int | None = None) -> Floats:
    """Give orthonormal contrasts, each of one level with all rarer ones: Helmert's, weighted."""
    commonest = np.argsort(-counts, kind="stable")[:-1][:most]
    root, indicators = np.sqrt(counts)[:, None], np.arange(len(counts))[:, None] == commonest
    return (np.linalg.qr(np.hstack((root, root * indicators)))[0][:, 1:] / root).T


def balanced_bins(counts: Integers, bins: int) -> Integers:
    """Give each value's bin, out of about `bins` that hold similar numbers of runs.

    A point mass takes up one bin however heavy it is, so that the rest is still divided finely.
    """
    if counts.max() == 1:
        return np.arange(len(counts)) * min(bins, len(counts)) // len(counts)
    share = max(1.0, min(counts.sum() / bins, (counts.sum() - counts.max()) / (bins - 1)))
    widths = np.minimum(counts, share)
    steps = (mid_ranks(widths) / share).astype(np.int64)
    heavy = counts >= share
    starts = np.concatenate(([True], (np.diff(steps) > 0) | heavy[1:] | heavy[:-1]))
    places = np.cumsum(starts) - 1
    # A stray value between two heavy ones joins a neighbour, or it would be an outlier.
    large = np.bincount(places, counts) >= np.clip(_STRAY_RUNS, share / 4, 0.75 * share)
    return np.maximum(np.cumsum(large) - 1, 0)[places]


@lru_cache(maxsize=64)  # Untied columns of one length all have the same bins.
def _polynomials(packed_counts: bytes, degree: int) -> Scores:
    counts = np.frombuffer(packed_counts, dtype=np.int64).copy()
    ranks = 2 * mid_ranks(counts) / counts.sum() - 1
    basis = np.empty((degree + 1, len(counts)))
    basis[0] = counts.sum() ** -0.5
    # Arnoldi's recurrence stays orthogonal even when a point mass crowds the other ranks together.
    for k in range(1, degree + 1):
        following = ranks * basis[k - 1]
        for _ in range(2):  # A second pass removes what rounding left of the first.
            following -= (basis[:k] @ (counts * following)) @ basis[:k]
        basis[k] = following / np.sqrt(counts @ following**2)
    return Scores(counts, basis[1:])


# (degrees in x, degrees in y): the block's share of the false alarms. Chosen: a plain trend is the
# commonest effect, degree 2 in y sees changes of spread, degree 16 in x follows four waves, and
# 8 by 8 reaches into the tails of both. `benchmarks.detection` measures the power.
_SHARES = {
    (1, 1): 0.38,
    (2, 2): 0.18,
    (4, 2): 0.10,
    (4, 4): 0.05,
    (8, 1): 0.08,
    (8, 4): 0.05,
    (8, 8): 0.07,
    (16, 1): 0.05,
    (16, 2): 0.04,
}


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks that suit one pair, with the exact moments of each over all permutations."""

    #: `rows`, `columns`: how many contrasts of x and of y each block takes.
    rows: Integers
    columns: Integers
    #: Each block's share of the false alarms.
    shares: Floats
    #: `shapes`, `scales`: the gamma law with the block's mean and variance. It tends to χ² as runs
    #: are added.
    shapes: Floats
    scales: Floats
    #: The most that one run can add to a block, in standard deviations. The gamma laws are accurate
    #: when this is small.
    jump: float

    def evidence(self, sums: Floats) -> float:
        """Give the smallest p-value of any block, each divided by its share."""
        return float((gammaincc(self.shapes, sums / self.scales) / self.shares).min())

    def thresholds(self, evidence: float) -> Floats:
        """Give the sum with which each block would match `evidence`."""
        tails = np.minimum(evidence * self.shares, 1)
        return gammainccinv(self.shapes, tails) * self.scales * (1 - 1e-9)  # Ties count.

    def limiting_p_value(self, evidence: float) -> float:
        """Give the large-sample chance of `evidence`: Bonferroni's bound, less the overlap."""
        grid, overlap = _overlap(tuple(self.rows), tuple(self.columns), tuple(self.shares))
        chance = evidence * float(np.interp(np.log(evidence), grid, overlap))
        power = _TAIL_POWER * min(self.jump, LARGEST_JUMP) ** 0.5
        return chance * max(1, _LIMIT_HOLDS_TO / chance) ** power


def block_sizes(x: Scores, y_dimension: int) -> tuple[Integers, Integers, Floats]:
    """Trim the blocks to the contrasts that there are, and give each one's p, q and share."""
    merged: dict[tuple[int, int], float] = {}
    for (rows, columns), share in _SHARES.items():
        size = min(rows, len(x.contrasts)) or x.dimension, min(columns, y_dimension)
        merged[size] = merged.get(size, 0) + share
    p, q = np.array(list(merged)).T.copy()
    return p, q, np.array(list(merged.values()))


@lru_cache(maxsize=64)
def blocks_for(x: Scores, y: Scores) -> Blocks:
    """Give the blocks for `x` and `y`, with their moments."""
    p, q, shares = block_sizes(x, y.dimension)
    n = float(x.counts.sum())
    in_x, in_y = x.leverages(p), y.leverages(q)
    # Mardia (1971), Biometrika 58, 105-121: the variance of Pillai's trace under permutation.
    kurtosis_x = n * (n + 1) * (in_x**2 @ x.counts) - (n - 1) * p * (p + 2)
    kurtosis_y = n * (n + 1) * (in_y**2 @ y.counts) - (n - 1) * q * (q + 2)
    variance = 2 * p * q * (n - 1 - p) * (n - 1 - q) / ((n + 1) * (n - 2))
    variance += kurtosis_x * kurtosis_y * (n - 1) / ((n + 1) * n * (n - 2) * (n - 3))
    variance = np.maximum(variance, 1e-6)  # It is 0 if every level is a single run.
    jump = (n * in_x.max(axis=1) * in_y.max(axis=1) / np.sqrt(variance)).max()
    return Blocks(p, q, shares, (p * q) ** 2 / variance, variance / (p * q), float(jump))


@lru_cache(maxsize=256)
def _overlap(
    rows: tuple[int, ...], columns: tuple[int, ...], shares: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """Tabulate the chance that any block passes, over the sum of their separate chances.

    In the limit the correlations are independent normals, so the blocks are sums of independent
    χ² tiles. A ratio of counts from the same draws is precise with few of them.
    """
    (row_edges, row), (column_edges, column) = (
        np.unique(sizes, return_inverse=True) for sizes in (rows, columns)
    )
    tiles = np.outer(np.diff(row_edges, prepend=0), np.diff(column_edges, prepend=0))
    draws = np.random.default_rng(0).chisquare(tiles[..., None], (*tiles.shape, _OVERLAP_DRAWS))
    sums = draws.cumsum(axis=0).cumsum(axis=1)[row, column]
    levels = np.geomspace(_LEAST_SIMULATED, 1 / max(shares), 10)
    ratios = []
    for level in levels:
        tails = np.minimum(level * np.array(shares), 1)
        passed = sums >= chdtri(np.multiply(rows, columns), tails)[:, None]
        ratios.append(passed.any(axis=0).sum() / passed.sum())
    # Far out in the tail, blocks seldom pass together.
    return np.log([_NO_OVERLAP, *levels]), np.array([1.0, *ratios])


@dataclass(frozen=True, eq=False)
class Trace:
    """Pillai's trace, Σ r², between p contrasts of one column and q of each of several others.

    Its null distribution is taken as the usual large-sample one,

        Σ r² / s ~ Beta(pq / 2, (s (n − 1) − pq) / 2),        s = min(p, q).

    For s = 1 that is the F test of a regression. In sparse tables it can be far too small a
    p-value, so `detection` permutes where one must be trusted.
    """

    value: Floats
    p: Any
    q: Any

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
