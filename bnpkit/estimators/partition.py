"""Bins of the input, and the outputs that each holds: the ground of pdf, cdf, bb and pu."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from bnpkit.arrays import Floats, Integers
from bnpkit.compiling import kernel
from bnpkit.errors import InputError, check_count, check_positive
from bnpkit.estimators.base import Estimator
from bnpkit.estimators.cells import cell_means, cell_moments, equal_count_cells, last_of_each
from bnpkit.estimators.draws import Draws, Smoothed
from bnpkit.estimators.scales import check_scale
from bnpkit.estimators.smoothing import Smoother, regroup
from bnpkit.runs.pair import Pair

MOST_BINS = 1_000
_LARGEST_TABLE = 4_000_000  # Bins times cells, which bounds the memory of one draw.


def default_bins(runs: int) -> int:
    """Give the paper's 2.5·n^(1/3), but with at least 10 runs in a bin."""
    return max(2, min(round(2.5 * runs ** (1 / 3)), runs // 10))


@dataclass(frozen=True)
class PartitionEstimator(Estimator):
    """The options that the four binned methods share."""

    binned: ClassVar[bool] = True

    bins: int | None = None
    bandwidth: float = 1.0
    scale: str = "auto"

    def __post_init__(self) -> None:
        if self.bins is not None:
            check_count("bins", self.bins, 2, MOST_BINS)
        check_positive("bandwidth", self.bandwidth)
        check_scale(self.scale)

    def partition(self, pair: Pair, cells: int, on_ranks: bool) -> "Partition":
        """Cut the input into bins, and the output into at most about `cells` cells."""
        bins = self.bins or default_bins(len(pair))
        if 2 * bins > len(pair):
            raise InputError(
                f"bins={bins} leaves fewer than 2 of the {len(pair):,} runs in a bin: "
                f"ask for at most {len(pair) // 2:,}."
            )
        return Partition(pair, bins, cells, on_ranks, self.bandwidth)


class Entries(NamedTuple):
    """Output values with counts, listed bin after bin: bin g's begin at starts[g]."""

    starts: Integers
    held: Floats  # The number of real runs.
    cell: Integers
    value: Floats  # In standard units.
    position: Floats  # On the scale of the smoothing.


class Partition:
    """A pair, tabulated by bins of the input and cells of the output.

    Attributes
    ----------
    sizes
        The number of runs in each bin.
    cell
        The cell of each distinct output value.
    runs
        The real runs, merged where they share a bin and a cell.
    """

    def __init__(self, pair: Pair, bins: int, cells: int, on_ranks: bool, bandwidth: float) -> None:
        self.y = y = pair.y
        run_bin = equal_count_cells(pair.x, bins)[pair.x.ranks]
        self.sizes = np.bincount(run_bin)
        bins = len(self.sizes)
        self.cell = equal_count_cells(y, min(cells, _LARGEST_TABLE // bins), y.point_masses)
        self.last = last_of_each(self.cell)
        # A bin of a strong input spans 1/M of the output, so wide cells must be finer than that.
        wide_cells = min(max(4 * bins, 96), 192)
        self.smoother = Smoother(y, self.cell, wide_cells, on_ranks, bandwidth)
        self._bandwidths = self.smoother.bandwidths(run_bin)
        self._overall = np.bincount(self.cell, y.counts)[None] / len(pair)
        self._cell_moments = cell_moments(self.cell, y)

        cells = len(self.last)
        place = run_bin * cells + self.cell[y.ranks]
        counts = np.bincount(place, minlength=bins * cells)
        filled = np.flatnonzero(counts > 0)
        counts[filled] = np.arange(len(filled))
        entry, ones = counts[place], np.ones(len(pair))
        self.runs = Entries(
            np.searchsorted(filled, np.arange(bins + 1) * cells),
            np.bincount(entry).astype(float),
            filled % cells,
            cell_means(entry, y.standard[y.ranks], ones),
            cell_means(entry, self.smoother.position[y.ranks], ones),
        )

    def draws(self, entries: Entries, shares: Floats, formulas: str) -> Draws:
        """Compare bins that hold these `shares` of the `entries` with the real runs overall.

        `formulas` is "pdf" for the paper's η★ and δ★, and "cdf" for its η◇ and δ◇.
        """
        smoother, runs = self.smoother, len(self.y.ranks)
        given, means = _tally(entries.starts, shares, entries.cell, entries.value, len(self.last))
        pinned = smoother.pinned[entries.cell]
        smooth = smoother.smooth(entries.starts, shares, entries.position, pinned, self._bandwidths)
        smoothed = Smoothed(smooth, smoother.overall, smoother.wide_cell)
        if formulas == "cdf":
            firsts = np.flatnonzero(np.diff(smoother.wide_cell, prepend=-1))
            overall = np.add.reduceat(self._overall, firsts, axis=1)
            wide = np.add.reduceat(given, firsts, axis=2)
            regrouped = regroup(smooth, smoother.overall, wide, overall)
            smoothed = Smoothed(regrouped, overall, smoother.wide_cell)
        return Draws(
            weights=self.sizes[None] / runs,
            y=self.y.values[self.last],
            given=given,
            overall=self._overall,
            # The integral of the cdf difference in η◇ is exactly this difference of means.
            given_means=means,
            mean=np.zeros(1),
            variance=np.array([runs / (runs - 1) if formulas == "pdf" else 1.0]),
            units=self.y.units,
            smoothed=smoothed,
            cell_moments=self._cell_moments,
        )


@kernel
def _tally(
    starts: Integers, shares: Floats, cell: Integers, value: Floats, cells: int
) -> tuple[Floats, Floats]:
    """Give each bin's probability of each cell, and its mean."""
    draws, bins = len(shares), len(starts) - 1
    given, means = np.zeros((draws, bins, cells)), np.zeros((draws, bins))
    for s in range(draws):
        for g in range(bins):
            total = 0.0
            for k in range(starts[g], starts[g + 1]):
                given[s, g, cell[k]] += shares[s, k]
                total += shares[s, k] * value[k]
            means[s, g] = total
    return given, means
