"""One input and one output, in an order that depends on nothing but their values."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit.runs.table import Column

# Chosen: months, and most factors of a planned experiment, have no more values than this. Each is
# then a level of its own, given enough runs to a value on average.
FEW_VALUES, _RUNS_PER_LEVEL = 12, 4
# Chosen: a point mass has a few runs at least, and holds a large share of them, or else a small
# share and several times as many as either neighbour.
_FEWEST_IN_A_MASS, _LARGE_SHARE, _SMALL_SHARE, _OVER_NEIGHBOURS = 5, 0.1, 0.02, 3


@dataclass(frozen=True, eq=False)
class Axis:
    """One side of a pair."""

    #: The distinct values, increasing. For text, each level's code in its `Column`, which need not
    #: increase.
    values: Floats
    #: The number of runs at each value.
    counts: Integers
    #: Each run's index into `values`.
    ranks: Integers
    #: Whether the values are text levels, whose order means nothing.
    unordered: bool = False
    #: Whether the values are an output's classes, which must not be smoothed into one another.
    all_masses: bool = False

    @classmethod
    def of(cls, column: Column, *, ordered: bool = False) -> Self:
        """Take a column with no blanks, in its own row order; `ordered` ranks even text."""
        values, counts, ranks = _without_unused(column.values, column.codes)
        return cls(values, counts, ranks, unordered=column.levels is not None and not ordered)

    @property
    def few_valued(self) -> bool:
        """Whether each value is a level of its own, not a point on a continuum."""
        most = min(FEW_VALUES, max(2, len(self.ranks) // _RUNS_PER_LEVEL))
        return self.unordered or len(self.values) <= most

    @cached_property
    def mid_ranks(self) -> Floats:
        """Each value's mid-rank as a share of the runs, inside (0, 1)."""
        return (np.cumsum(self.counts) - self.counts / 2) / len(self.ranks)

    @property
    def normal_scores(self) -> Floats:
        """Each value's mid-rank on the standard normal scale."""
        return ndtri(self.mid_ranks)

    @cached_property
    def _standardised(self) -> tuple[Floats, float, float]:
        # Subtracting a middle value is exact for 1e9 plus small changes, and dividing by the
        # widest offset keeps the squares in range for 1e-200 and 1e200.
        middle = self.values[len(self.values) // 2]
        offsets = self.values / 2 - middle / 2
        widest = np.abs(offsets).max()
        offsets /= widest
        shares = self.counts / len(self.ranks)
        mean = (shares * offsets).sum()
        deviation = np.sqrt((shares * (offsets - mean) ** 2).sum())
        centre, spread = middle + mean * widest * 2, deviation * widest * 2
        return (offsets - mean) / deviation, float(centre), float(spread)

    @property
    def standard(self) -> Floats:
        """Each value in standard units: mean 0 and variance 1 over the runs."""
        return self._standardised[0]

    @property
    def units(self) -> tuple[float, float]:
        """The mean and standard deviation that turn standard units back into the user's."""
        return self._standardised[1:]

    @cached_property
    def point_masses(self) -> Booleans:
        """Which values have a probability of their own, so that smoothing must spare them.

        Ties from rounding, and the middle of a wide count, do not stand out from their neighbours.
        """
        if self.few_valued or self.all_masses:
            return np.ones(len(self.values), dtype=bool)
        runs = len(self.ranks)
        padded = np.concatenate(([0], self.counts, [0]))
        stands_out = self.counts > _OVER_NEIGHBOURS * np.maximum(padded[:-2], padded[2:])
        least = np.where(stands_out, _SMALL_SHARE, _LARGE_SHARE) * runs
        return self.counts >= np.maximum(least, _FEWEST_IN_A_MASS)


@dataclass(frozen=True, eq=False)
class Pair:
    """The runs that have both an input and an output, sorted by the input, then the output."""

    x: Axis
    y: Axis

    def __len__(self) -> int:
        return len(self.x.ranks)

    @classmethod
    def of(cls, x: Column, y: Column, rows: Integers | None = None) -> Self:
        """Pair two columns of a table of runs, on these `rows` or on all that have both."""
        both = x.present & y.present if rows is None else rows
        x_values, x_counts, x_ranks = _without_unused(x.values, x.codes[both])
        y_values, y_counts, y_ranks = _without_unused(y.values, y.codes[both])
        if y.has_classes:  # The commonest first, so that their names play no part.
            order = np.argsort(-y_counts, kind="stable")
            y_counts, y_ranks = y_counts[order], np.argsort(order)[y_ranks]
        if x.levels is not None:
            order = _order_levels(x_counts, x_ranks, y_ranks)
            x_values, x_counts = x_values[order], x_counts[order]
            x_ranks = np.argsort(order)[x_ranks]
        keys = np.sort((x_ranks << 32) | y_ranks)
        return cls(
            Axis(x_values, x_counts, keys >> 32, unordered=x.levels is not None),
            Axis(y_values, y_counts, keys & 0xFFFFFFFF, all_masses=y.has_classes),
        )

    @classmethod
    def from_numbers(cls, x: Floats, y: Floats) -> Self:
        """Pair two arrays of numbers."""
        return cls.of(Column.from_numbers("x", x), Column.from_numbers("y", y))

    @cached_property
    def fingerprint(self) -> int:
        """A hash of the ranks, which keys the pair's random streams."""
        keys = (self.x.ranks << 32) | self.y.ranks
        return int.from_bytes(hashlib.blake2b(keys.tobytes(), digest_size=16).digest())


def _without_unused(values: Floats, codes: np.ndarray) -> tuple[Floats, Integers, Integers]:
    counts = np.bincount(codes, minlength=len(values))
    used = counts > 0
    return values[used], counts[used], (np.cumsum(used) - 1)[codes]


def _order_levels(counts: Integers, x_ranks: Integers, y_ranks: Integers) -> Integers:
    """Order text levels by their outputs, so that renaming them changes nothing."""
    outputs = np.split(y_ranks[np.lexsort((y_ranks, x_ranks))], np.cumsum(counts)[:-1])
    keys = [(level.mean(), level.tobytes()) for level in outputs]
    return np.array(sorted(range(len(counts)), key=keys.__getitem__))
