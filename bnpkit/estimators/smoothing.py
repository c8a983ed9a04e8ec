"""Gaussian kernel densities of the output, which leave its point masses alone."""

import numpy as np
from scipy.special import ndtri

from bnpkit.arrays import Floats, Integers
from bnpkit.compiling import kernel
from bnpkit.estimators.cells import cell_means, cut, last_of_each, stretch_tails
from bnpkit.estimators.vector_math import f32, normal_cdf32
from bnpkit.runs.pair import Axis

NOT_PINNED = -1

_AT_ONCE = 4  # Kernels added in one pass over the result, which saves loads and stores.


class Smoother:
    """Kernel densities of one output, integrated over wide cells that join its `cell`s.

    Attributes
    ----------
    position
        Where each distinct value lies on the scale of the smoothing.
    wide_cell
        The wide cell that holds each cell.
    pinned
        For each cell, its wide cell if it is a point mass, and otherwise `NOT_PINNED`.
    overall
        The smoothed distribution of all the runs.
    """

    def __init__(
        self, y: Axis, cell: Integers, wide_cells: int, on_ranks: bool, multiplier: float
    ) -> None:
        self._y, self._multiplier = y, multiplier
        spread_counts = y.counts * ~y.point_masses
        if on_ranks:
            shares = (np.cumsum(spread_counts) - spread_counts / 2) / max(spread_counts.sum(), 1)
            self.position = ndtri(np.where(y.point_masses, 0.5, shares))
        else:
            self.position = y.standard
        last = last_of_each(cell)
        is_point = y.point_masses[last]
        self.wide_cell = cut(stretch_tails(y.mid_ranks[last]), wide_cells, is_point)
        self.pinned = np.where(is_point, self.wide_cell, NOT_PINNED)

        # A point mass has a cell of no width, so the kernels of other values pass it by.
        spread = self.position[~y.point_masses]
        between = np.concatenate(([-1e20], (spread[1:] + spread[:-1]) / 2, [1e20]))
        self._edges = between[np.cumsum(~y.point_masses)[last[last_of_each(self.wide_cell)]]]

        self._overall_bandwidth = self._silverman(np.zeros(len(y.ranks), dtype=np.int64), 1.0)
        self.overall = self.smooth(
            np.array([0, len(last)]),
            np.bincount(cell, y.counts)[None] / len(y.ranks),
            cell_means(cell, self.position, y.counts),
            self.pinned,
            self._overall_bandwidth,
        )[0]

    def bandwidths(self, run_bin: Integers) -> Floats:
        """Give each bin's bandwidth; one with no spread of its own takes the overall one."""
        return self._silverman(run_bin, self._overall_bandwidth[0])

    def smooth(
        self, starts: Integers, shares: Floats, position: Floats, pinned: Integers, widths: Floats
    ) -> Floats:
        """Smooth each row of `shares`, whose bin g has the entries from starts[g] to the next."""
        return _smooth(starts, shares, position, pinned, widths, self._edges)

    def _silverman(self, run_bin: Integers, fallback: float) -> Floats:
        smoothed = ~self._y.point_masses[self._y.ranks]
        position = self.position[self._y.ranks]
        runs = np.maximum(np.bincount(run_bin, smoothed), 1)
        offsets = position - (np.bincount(run_bin, position * smoothed) / runs)[run_bin]
        variance = np.bincount(run_bin, offsets**2 * smoothed) / np.maximum(runs - 1, 1)
        width = self._multiplier * np.sqrt(variance) * (0.75 * runs) ** -0.2
        return np.where(variance > 1e-28, width, fallback)


@kernel
def _smooth(
    starts: Integers,
    shares: Floats,
    position: Floats,
    pinned: Integers,
    bandwidths: Floats,
    edges: Floats,
) -> Floats:
    draws, bins, cells = len(shares), len(bandwidths), len(edges)
    smoothed, totals = np.empty((draws, bins, cells)), np.empty((draws, cells), np.float32)
    spreads, cdf = np.zeros((_AT_ONCE, cells), np.float32), np.zeros(cells + 1, np.float32)
    weights, above = np.zeros(_AT_ONCE, np.float32), cdf[1:]
    for g in range(bins):
        tightness = 1 / bandwidths[g]
        for s in range(draws):
            for d in range(cells):
                totals[s, d] = 0
        for first in range(starts[g], starts[g + 1], _AT_ONCE):
            taken = min(_AT_ONCE, starts[g + 1] - first)
            for k in range(taken):
                centre, pin = position[first + k], pinned[first + k]
                if pin == NOT_PINNED:
                    for d in range(cells):
                        above[d] = normal_cdf32(f32((edges[d] - centre) * tightness))
                else:
                    for d in range(cells):
                        above[d] = d >= pin
                for d in range(cells):
                    mass = above[d] - cdf[d]
                    spreads[k, d] = mass if mass > 0 else f32(0)  # Rounding can make it negative.
            for s in range(draws):
                for k in range(_AT_ONCE):
                    weights[k] = shares[s, first + k] if k < taken else 0.0
                a, b, c, e = weights[0], weights[1], weights[2], weights[3]
                for d in range(cells):
                    totals[s, d] += (
                        a * spreads[0, d]
                        + b * spreads[1, d]
                        + c * spreads[2, d]
                        + e * spreads[3, d]
                    )
        for s in range(draws):
            for d in range(cells):
                smoothed[s, g, d] = totals[s, d]
    return smoothed


def regroup(smooth_given: Floats, smooth_overall: Floats, given: Floats, overall: Floats) -> Floats:
    """Rescale `overall`, between the crossings of two smooth densities, to the mass in `given`.

    The crossings are the turning points of the smoothed cdf difference. Half the L1 distance
    from the result to `overall` is then P(B | bin) − P(B), from the empirical cdfs.
    """
    larger = smooth_given > smooth_overall[:, None, :]
    begins = np.ones(larger.shape, dtype=bool)
    begins[..., 1:] = larger[..., 1:] != larger[..., :-1]
    starts = np.flatnonzero(begins)
    marginal = np.broadcast_to(overall[:, None, :], given.shape).ravel()
    ratio = np.add.reduceat(given.ravel(), starts) / np.add.reduceat(marginal, starts)
    return (marginal * np.repeat(ratio, np.diff(starts, append=given.size))).reshape(given.shape)
