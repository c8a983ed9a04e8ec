"""Gaussian kernel densities of the output, which leave its point masses alone."""

import numpy as np
from scipy.special import ndtr, ndtri

from bnpkit.arrays import Floats, Integers
from bnpkit.compiling import kernel
from bnpkit.estimators.cells import cell_means, cut, last_of_each, stretch_tails
from bnpkit.runs.pair import Axis

NOT_PINNED = -1

# Interpolating this table gives the normal cdf to 2e-6, ten times as fast as erfc.
_REACH, _STEPS = 6.0, 128
_NORMAL_CDF = ndtr(np.arange(-_REACH * _STEPS, _REACH * _STEPS + 2) / _STEPS)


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
        between = np.concatenate(([-1e300], (spread[1:] + spread[:-1]) / 2, [1e300]))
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
    smoothed = np.zeros((draws, bins, cells))
    spread = np.empty(cells)
    for g in range(bins):
        per_unit = _STEPS / bandwidths[g]
        for k in range(starts[g], starts[g + 1]):
            if pinned[k] != NOT_PINNED:
                for s in range(draws):
                    smoothed[s, g, pinned[k]] += shares[s, k]
                continue
            below = 0.0
            for d in range(cells):
                steps = (edges[d] - position[k]) * per_unit + _REACH * _STEPS
                steps = min(max(steps, 0.0), 2 * _REACH * _STEPS)
                row = np.uint32(steps)
                cdf = _NORMAL_CDF[row] + (steps - row) * (_NORMAL_CDF[row + 1] - _NORMAL_CDF[row])
                spread[d], below = cdf - below, cdf
            for s in range(draws):
                share = shares[s, k]
                if share > 0:
                    for d in range(cells):
                        smoothed[s, g, d] += share * spread[d]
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
