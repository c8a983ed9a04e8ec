"""Gaussian kernel densities of the output: the f̂_Y and f̂_m of the paper's Eqs. (4) and (26).

For outputs y_j with shares p_j, the probability of the wide bin from a to b is

    Σ_j p_j [Φ((b − y_j) / h) − Φ((a − y_j) / h)],      h = s (4 / 3r)^(1/5).

The paper gives no bandwidth. This is the normal reference rule of Silverman (1986), Density
Estimation for Statistics and Data Analysis, for r real runs with standard deviation s.
Point masses are not smoothed, and do not count in r or s.
"""

import numpy as np
from scipy.special import ndtri

from bnpkit._compiled.compiling import inlined, kernel
from bnpkit._compiled.vector_math import LOG2_E, exp2, f32
from bnpkit._core.arrays import Floats, Integers
from bnpkit.estimators.binning import equal_width_bins, group_means, last_of_each, stretch_tails
from bnpkit.runs.pair import Axis

NOT_PINNED = -1

_FAR = 1e20  # Stands for infinity, with room to spare in single precision.
# Derived: a variance, in standard units, that is only the rounding of equal values.
_NO_SPREAD = 1e-28
_AT_ONCE = 4  # Kernels added in one pass over the result, which saves loads and stores.


class Smoother:
    """Kernel densities of one output, integrated over wide bins that join its `y_bin`s.

    Attributes
    ----------
    position
        Where each distinct value lies on the scale of the smoothing.
    wide_bin
        The wide bin that holds each y-bin.
    pinned
        For each y-bin, its wide bin if it is a point mass, and otherwise `NOT_PINNED`.
    overall
        The smoothed distribution of all the runs.
    """

    def __init__(
        self, y: Axis, y_bin: Integers, wide_bins: int, on_ranks: bool, multiplier: float
    ) -> None:
        self._y, self._multiplier = y, multiplier
        spread_counts = y.counts * ~y.point_masses
        if on_ranks:
            shares = (np.cumsum(spread_counts) - spread_counts / 2) / max(spread_counts.sum(), 1)
            self.position = ndtri(np.where(y.point_masses, 0.5, shares))
        else:
            self.position = y.standard
        last = last_of_each(y_bin)
        is_point = y.point_masses[last]
        self.wide_bin = equal_width_bins(stretch_tails(y.mid_ranks[last]), wide_bins, is_point)
        self.pinned = np.where(is_point, self.wide_bin, NOT_PINNED)

        # A point mass has a y-bin of no width, so the kernels of other values pass it by.
        spread = self.position[~y.point_masses]
        between = np.concatenate(([-_FAR], (spread[1:] + spread[:-1]) / 2, [_FAR]))
        self._edges = between[np.cumsum(~y.point_masses)[last[last_of_each(self.wide_bin)]]]

        self._overall_bandwidth = self._silverman(np.zeros(len(y.ranks), dtype=np.int64), 1.0)
        self.overall = self.smooth(
            np.array([0, len(last)]),
            np.bincount(y_bin, y.counts)[None] / len(y.ranks),
            group_means(y_bin, self.position, y.counts),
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
        return np.where(variance > _NO_SPREAD, width, fallback)


@inlined
def _normal_cdf(z: f32) -> f32:
    """Give Φ(z) by formula 26.2.17 of Abramowitz and Stegun.

    The mixtures' `centred_normal_cdf` is quicker, but would move δ★ in its sixth digit.
    """
    size = min(abs(z), f32(9))  # Further out, products would be subnormal, which is slow.
    t = f32(1) / (f32(1) + f32(0.2316419) * size)
    series = f32(1.781477937) + t * (f32(-1.821255978) + t * f32(1.330274429))
    series = t * (f32(0.319381530) + t * (f32(-0.356563782) + t * series))
    tail = f32(0.3989422804014327) * exp2(f32(-LOG2_E / 2) * size * size) * series
    return f32(1) - tail if z > f32(0) else tail


@kernel
def _smooth(
    starts: Integers,
    shares: Floats,
    position: Floats,
    pinned: Integers,
    bandwidths: Floats,
    edges: Floats,
) -> Floats:
    """Give each bin's smoothed probability of each wide bin of Y, (S, M, D).

    Parameters
    ----------
    starts : (M + 1,)
        Where each bin's entries begin, and where the last bin's end.
    shares : (S, entries)
        Each entry's share p_j of its bin, in each draw.
    position : (entries,)
        Each entry's y_j, on the scale of the smoothing.
    pinned : (entries,)
        For a point mass, the wide bin that takes all of its share. Otherwise `NOT_PINNED`.
    bandwidths : (M,)
        Each bin's h.
    edges : (D,)
        The upper end of each wide bin.
    """
    draws, bins, wide_bins = len(shares), len(bandwidths), len(edges)
    smoothed, totals = np.empty((draws, bins, wide_bins)), np.empty((draws, wide_bins), np.float32)
    spreads, cdf = np.zeros((_AT_ONCE, wide_bins), np.float32), np.zeros(wide_bins + 1, np.float32)
    weights, above = np.zeros(_AT_ONCE, np.float32), cdf[1:]
    for g in range(bins):
        inverse_bandwidth = 1 / bandwidths[g]
        for s in range(draws):
            for d in range(wide_bins):
                totals[s, d] = 0
        for first in range(starts[g], starts[g + 1], _AT_ONCE):
            taken = min(_AT_ONCE, starts[g + 1] - first)
            for k in range(taken):
                centre, pin = position[first + k], pinned[first + k]
                if pin == NOT_PINNED:
                    for d in range(wide_bins):
                        above[d] = _normal_cdf(f32((edges[d] - centre) * inverse_bandwidth))
                else:
                    for d in range(wide_bins):
                        above[d] = d >= pin
                for d in range(wide_bins):
                    mass = above[d] - cdf[d]
                    spreads[k, d] = mass if mass > 0 else f32(0)  # Rounding can make it negative.
            for s in range(draws):
                for k in range(_AT_ONCE):
                    weights[k] = shares[s, first + k] if k < taken else 0.0
                a, b, c, e = weights[0], weights[1], weights[2], weights[3]
                for d in range(wide_bins):
                    totals[s, d] += (
                        a * spreads[0, d]
                        + b * spreads[1, d]
                        + c * spreads[2, d]
                        + e * spreads[3, d]
                    )
        for s in range(draws):
            for d in range(wide_bins):
                smoothed[s, g, d] = totals[s, d]
    return smoothed


def regroup(smooth_given: Floats, smooth_overall: Floats, given: Floats, overall: Floats) -> Floats:
    """Rescale `overall`, between the crossings of two smooth densities, to the mass in `given`.

    The crossings are the turning points of the smoothed cdf difference, and are the a_t and b_t of
    δ◇ in the paper's Eq. (5). Half the L1 distance from the result to `overall` is then
    P(B | bin) − P(B), from the empirical cdfs, where B is the pieces on which that is positive.
    """
    larger = smooth_given > smooth_overall[:, None, :]
    begins = np.ones(larger.shape, dtype=bool)
    begins[..., 1:] = larger[..., 1:] != larger[..., :-1]
    starts = np.flatnonzero(begins)
    marginal = np.broadcast_to(overall[:, None, :], given.shape).ravel()
    ratio = np.add.reduceat(given.ravel(), starts) / np.add.reduceat(marginal, starts)
    return (marginal * np.repeat(ratio, np.diff(starts, append=given.size))).reshape(given.shape)
