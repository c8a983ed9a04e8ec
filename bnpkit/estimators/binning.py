"""Cutting an axis into bins, never between equal values."""

import numpy as np

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit.runs.pair import Axis


def equal_width_bins(positions: Floats, bins: int, alone: Booleans | None = None) -> Integers:
    """Give each of the increasing `positions` in (0, 1) its bin, numbered without gaps.

    The `bins` are equally wide, and each position marked in `alone` gets one to itself.
    """
    starts = np.diff((positions * bins).astype(np.int64), prepend=-1) > 0
    if alone is not None:
        starts |= alone
        starts[1:] |= alone[:-1]
    return np.cumsum(starts) - 1


def equal_count_bins(axis: Axis, bins: int, alone: Booleans | None = None) -> Integers:
    """Give each value of `axis` its bin, of about `bins` with equal numbers of runs."""
    if axis.few_valued or len(axis.values) <= bins:
        return np.arange(len(axis.values))
    return equal_width_bins(axis.mid_ranks, bins, alone)


def stretch_tails(shares: Floats) -> Floats:
    """Warp (0, 1) onto itself so that equal steps are finer near both ends.

    It is the average of the uniform cdf and the arcsine one, ½ + arcsin(2u − 1) / π.
    """
    return (shares + np.arcsin(2 * shares - 1) / np.pi + 0.5) / 2


def tail_bins(axis: Axis, bins: int) -> Integers:
    """Give each value its bin: about equal counts, finer in the tails, point masses apart."""
    return equal_width_bins(stretch_tails(axis.mid_ranks), bins, axis.point_masses)


def last_of_each(bin_of: Integers) -> Integers:
    """Give the index of the last value in each bin."""
    return np.flatnonzero(np.diff(bin_of, append=bin_of[-1] + 1))


def group_means(group: Integers, values: Floats, weights: np.ndarray) -> Floats:
    """Average `values` within each group; groups are numbered from 0 without gaps."""
    return np.bincount(group, values * weights) / np.bincount(group, weights)


def y_bin_moments(bin_of: Integers, axis: Axis) -> tuple[Floats, Floats]:
    """Give the mean and the mean square of the runs in each bin, in standard units."""
    values, counts = axis.standard, axis.counts
    return group_means(bin_of, values, counts), group_means(bin_of, values * values, counts)
