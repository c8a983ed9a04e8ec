"""The runs on the grid, reweighted by a Bayesian bootstrap: the evidence of how much Y moves."""

import numpy as np

from bnpkit.arrays import Floats, Integers
from bnpkit.compiling import kernel
from bnpkit.estimators.auto.grid import Grid
from bnpkit.estimators.cells import cell_means
from bnpkit.estimators.draws import Draws
from bnpkit.runs.pair import Pair

_TIERS_PER_DOUBLING = 4


class Bootstrap:
    """Draws Dirichlet(1, …, 1) weights for the runs, and sums them into the grid.

    Runs in one slice and one cell share a weight, the sum of theirs, so a draw costs no more
    than the grid has cells. The tails are split further, since there η feels each run's value.
    """

    def __init__(self, pair: Pair, grid: Grid) -> None:
        y = pair.y
        self._grid, self._units = grid, y.units
        from_end = np.minimum(y.mid_ranks, 1 - y.mid_ranks) * len(pair)
        tier = (_TIERS_PER_DOUBLING * np.log2(from_end + 0.5)).astype(np.int64)
        begins = (np.diff(tier, prepend=-1) != 0) | (np.diff(grid.cell_of, prepend=-1) != 0)
        band = np.cumsum(begins) - 1
        bands = band[-1] + 1
        keys = grid.run_slice * bands + band[y.ranks]
        counts = np.bincount(keys)
        filled = np.flatnonzero(counts)
        group = (np.cumsum(counts > 0) - 1)[keys]
        values, ones = y.standard[y.ranks], np.ones(len(pair))
        self._groups = (
            counts[filled].astype(float),
            filled // bands,
            grid.cell_of[begins][filled % bands],
            cell_means(group, values, ones),
            cell_means(group, values * values, ones),
        )

    def draws(self, draws: int, rng: np.random.Generator) -> Draws:
        """Reweight the runs `draws` times."""
        grid = self._grid
        weights, given, overall, means, squares = _reweight(
            *self._groups, draws, len(grid.weights), len(grid.y), rng
        )
        mean = (weights * means).sum(axis=1)
        return Draws(weights, grid.y, given, overall, means, mean, squares - mean**2, self._units)


@kernel
def _reweight(
    runs: Floats,
    group_slice: Integers,
    group_cell: Integers,
    group_mean: Floats,
    group_square: Floats,
    draws: int,
    slices: int,
    cells: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    weights, means = np.zeros((draws, slices)), np.zeros((draws, slices))
    given, overall = np.zeros((draws, slices, cells)), np.zeros((draws, cells))
    squares, weight = np.zeros(draws), np.zeros(len(runs))
    for s in range(draws):
        total = 0.0
        for k in range(len(runs)):
            weight[k] = rng.standard_gamma(runs[k])
            weights[s, group_slice[k]] += weight[k]
            total += weight[k]
        for k in range(len(runs)):
            g, h = group_slice[k], group_cell[k]
            within, share = weight[k] / weights[s, g], weight[k] / total
            given[s, g, h] += within
            means[s, g] += within * group_mean[k]
            overall[s, h] += share
            squares[s] += share * group_square[k]
        for g in range(slices):
            weights[s, g] /= total
    return weights, given, overall, means, squares
