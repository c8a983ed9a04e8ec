"""Cutting an axis into cells, never between equal values."""

import numpy as np

from bnpkit.arrays import Booleans, Floats, Integers
from bnpkit.runs.pair import Axis


def cut(positions: Floats, cells: int, alone: Booleans | None = None) -> Integers:
    """Give each of the increasing `positions` in (0, 1) its cell, numbered without gaps.

    The `cells` are equally wide, and each position marked in `alone` gets one to itself.
    """
    starts = np.diff((positions * cells).astype(np.int64), prepend=-1) > 0
    if alone is not None:
        starts |= alone
        starts[1:] |= alone[:-1]
    return np.cumsum(starts) - 1


def equal_count_cells(axis: Axis, cells: int, alone: Booleans | None = None) -> Integers:
    """Give each value of `axis` its cell, of about `cells` with equal numbers of runs."""
    if axis.few_valued or len(axis.values) <= cells:
        return np.arange(len(axis.values))
    return cut(axis.mid_ranks, cells, alone)


def stretch_tails(shares: Floats) -> Floats:
    """Warp (0, 1) onto itself so that equal steps are finer near both ends."""
    return (shares + np.arcsin(2 * shares - 1) / np.pi + 0.5) / 2


def tail_cells(axis: Axis, cells: int) -> Integers:
    """Give each value its cell: about equal counts, finer in the tails, point masses apart."""
    return cut(stretch_tails(axis.mid_ranks), cells, axis.point_masses)


def last_of_each(cell: Integers) -> Integers:
    """Give the index of the last value in each cell."""
    return np.flatnonzero(np.diff(cell, append=cell[-1] + 1))


def cell_means(cell: Integers, values: Floats, weights: np.ndarray) -> Floats:
    """Average `values` within each cell."""
    return np.bincount(cell, values * weights) / np.bincount(cell, weights)


def cell_moments(cell: Integers, axis: Axis) -> tuple[Floats, Floats]:
    """Give the mean and the mean square of the runs in each cell, in standard units."""
    values = axis.standard
    return cell_means(cell, values, axis.counts), cell_means(cell, values * values, axis.counts)
