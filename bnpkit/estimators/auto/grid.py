"""The slices of X and cells of Y on which the model and the runs are compared."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from bnpkit.arrays import Floats, Integers
from bnpkit.estimators.cells import cell_moments, cut, last_of_each, tail_cells
from bnpkit.runs.pair import Axis, Pair

_FEWEST_SLICES = 32
_FEWEST_CELLS, _MOST_CELLS = 48, 192


@dataclass(frozen=True)
class Grid:
    """Slices and cells that never split equal values.

    Attributes
    ----------
    run_slice
        Each run's slice.
    weights
        The share of the runs in each slice.
    cell_of
        The cell of each distinct output value.
    edges
        The borders between cells, as normal scores.
    y, cell_means, cell_squares
        Each cell's largest value, and its mean and mean square in standard units.
    """

    run_slice: Integers
    weights: Floats
    cell_of: Integers
    edges: Floats
    y: Floats
    cell_means: Floats
    cell_squares: Floats

    @classmethod
    def of(cls, pair: Pair, run_slice: Integers, deviation: float) -> Self:
        """Cut Y into cells narrower than `deviation`, the spread of its scores given X."""
        y = pair.y
        wanted = max(_FEWEST_CELLS, 8 / deviation) * growth(len(pair))
        cell_of = tail_cells(y, int(min(wanted, _MOST_CELLS)))
        last = last_of_each(cell_of)
        return cls(
            run_slice,
            np.bincount(run_slice) / len(pair),
            cell_of,
            ndtri(np.cumsum(y.counts)[last[:-1]] / len(pair)),
            y.values[last],
            *cell_moments(cell_of, y),
        )


def growth(runs: int) -> float:
    """Give the factor by which grids and mixtures grow past 900 runs.

    A grid's bias falls with the square of its size, so this keeps it in step with the intervals.
    """
    return max(1.0, runs / 900) ** 0.25


def fine_slices(x: Axis) -> Integers:
    """Give each run its slice in the finest cut of X that is worth making."""
    runs = len(x.ranks)
    return tail_cells(x, min(runs // 2, round(192 * growth(runs) ** 2), 640))[x.ranks]


def join_slices(curves: Floats, runs: int) -> Integers:
    """Join fine slices where all `curves` are flat; each is a mean of Y over Y's spread.

    A slice across which the mean moves by m adds m²/12 to the variance within it. The steps are
    set to keep that under a tenth of the variance's standard error, √(2/n).
    """
    step = np.sqrt(12 * 0.1 * np.sqrt(2 / runs))
    moves = np.abs(np.diff(curves, axis=1)).max(axis=0) / step
    distance = np.cumsum(moves + _FEWEST_SLICES * growth(runs) / curves.shape[1])
    return cut(np.append(0.0, distance), 1)
