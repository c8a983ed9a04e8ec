"""Orthonormal polynomials of a variable's ranks, on cells that never split equal values."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bnpkit.arrays import Floats, Integers
from bnpkit.runs.pair import Axis


@dataclass(frozen=True, eq=False)
class Scores:
    """Contrasts between cells, each with mean 0 and a sum of squares of 1 over the runs.

    Attributes
    ----------
    counts
        The number of runs in each cell.
    contrasts
        Polynomials of degree 1, 2, ... by cells. It has no rows for text levels, which are
        compared all at once.
    """

    counts: Integers
    contrasts: Floats

    @property
    def dimension(self) -> int:
        """The number of contrasts."""
        return len(self.contrasts) or len(self.counts) - 1

    def leverages(self, dimensions: Integers) -> Floats:
        """Give the leverage of a run in each cell, on the first so many contrasts."""
        if len(self.contrasts):
            return np.cumsum(self.contrasts**2, axis=0)[dimensions - 1]
        return np.tile(1 / self.counts - 1 / self.counts.sum(), (len(dimensions), 1))


def score(axis: Axis, degree: int) -> tuple[Scores, Integers]:
    """Give polynomials up to `degree`, and each run's cell."""
    if axis.unordered:
        return Scores(axis.counts, np.empty((0, len(axis.counts)))), axis.ranks
    cells = cut(axis.counts, int(np.clip(2 * len(axis.ranks) ** 0.5, 64, 256)))
    counts = np.bincount(cells, axis.counts).astype(np.int64)
    return _polynomials(counts.tobytes(), min(degree, len(counts) - 1)), cells[axis.ranks]


def cut(counts: Integers, cells: int) -> Integers:
    """Give each value's cell, out of about `cells` that hold similar numbers of runs.

    A point mass takes up one cell however heavy it is, so that the rest is still divided finely.
    """
    if counts.max() == 1:
        return np.arange(len(counts)) * min(cells, len(counts)) // len(counts)
    share = max(1.0, min(counts.sum() / cells, (counts.sum() - counts.max()) / (cells - 1)))
    widths = np.minimum(counts, share)
    steps = ((np.cumsum(widths) - widths / 2) / share).astype(np.int64)
    heavy = counts >= share
    starts = np.concatenate(([True], (np.diff(steps) > 0) | heavy[1:] | heavy[:-1]))
    places = np.cumsum(starts) - 1
    # A stray value between two heavy ones joins a neighbour, or it would be an outlier.
    large = np.bincount(places, counts) >= np.clip(8, share / 4, 0.75 * share)
    return np.maximum(np.cumsum(large) - 1, 0)[places]


@lru_cache(maxsize=64)  # Untied columns of one length all have the same cells.
def _polynomials(packed_counts: bytes, degree: int) -> Scores:
    counts = np.frombuffer(packed_counts, dtype=np.int64).copy()
    ranks = (2 * np.cumsum(counts) - counts) / counts.sum() - 1
    basis = np.empty((degree + 1, len(counts)))
    basis[0] = counts.sum() ** -0.5
    # Arnoldi's recurrence stays orthogonal even when a point mass crowds the other ranks together.
    for k in range(1, degree + 1):
        following = ranks * basis[k - 1]
        for _ in range(2):
            following -= (basis[:k] @ (counts * following)) @ basis[:k]
        basis[k] = following / np.sqrt(counts @ following**2)
    return Scores(counts, basis[1:])
