"""The runs on the grid, reweighted by a Bayesian bootstrap: the evidence of how much Y moves.

    W ~ Dirichlet(1, …, 1),        Q(g, h) = Σ W_i, over the runs in slice g and y-bin h

This is Rubin's (1981) bootstrap of all n runs, and not the paper's Bb, which is in
`binned.polya_urn`.
"""

import numpy as np

from bnpkit.arrays import Floats
from bnpkit.compiling import kernel
from bnpkit.estimators.auto.rank_grid import RankGrid
from bnpkit.estimators.binning import group_means
from bnpkit.estimators.draws import Draws
from bnpkit.estimators.vector_math import fill_uniforms, log32
from bnpkit.runs.pair import Pair

# Outputs share a weight only within a tier, of which there are so many each time that the rank
# from the nearer end doubles. So the most extreme runs stand alone.
_TIERS_PER_DOUBLING = 4
_SMALL_GROUP = 6  # Up to this many exponential draws are quicker than one gamma draw.


class Bootstrap:
    """Draws Dirichlet(1, …, 1) weights for the runs, and sums them into the grid.

    Runs in one slice and one y-bin share a weight, the sum of theirs, so a draw costs no more
    than the grid has y-bins. The tails are split further, since there η feels each run's value.
    """

    def __init__(self, pair: Pair, grid: RankGrid) -> None:
        y = pair.y
        self._grid, self._units = grid, y.units
        from_end = np.minimum(y.mid_ranks, 1 - y.mid_ranks) * len(pair)
        tier = (_TIERS_PER_DOUBLING * np.log2(from_end + 0.5)).astype(np.int64)
        begins = (np.diff(tier, prepend=-1) != 0) | (np.diff(grid.y_bin_of, prepend=-1) != 0)
        band = np.cumsum(begins) - 1
        bands = band[-1] + 1
        keys = grid.run_slice * bands + band[y.ranks]
        counts = np.bincount(keys)
        filled = np.flatnonzero(counts)
        group = (np.cumsum(counts > 0) - 1)[keys]
        values, ones = y.standard[y.ranks], np.ones(len(pair))
        # Exponential weights are so cheap that small groups are best drawn run by run.
        sizes = counts[filled]
        small = sizes <= _SMALL_GROUP
        rows = np.concatenate(
            (np.repeat(np.flatnonzero(small), sizes[small]), np.flatnonzero(~small))
        )
        self._groups = (
            sizes[~small].astype(float),
            (filled // bands)[rows].astype(np.uint32),
            grid.y_bin_of[begins][filled % bands][rows].astype(np.uint32),
            group_means(group, values, ones)[rows],
            group_means(group, values * values, ones)[rows],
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
    large: Floats,
    group_slice: np.ndarray,
    group_y_bin: np.ndarray,
    group_mean: Floats,
    group_square: Floats,
    draws: int,
    slices: int,
    y_bins: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Give each of K groups of runs a Gamma(its size, 1) weight, and sum those into the grid.

    Parameters
    ----------
    large
        The sizes of the last groups. Those before them are single runs.
    group_slice, group_y_bin : (K,)
        Where each group lies.
    group_mean, group_square : (K,)
        The mean of its outputs and of their squares, in standard units.
    draws, slices, y_bins
        S, G and H.

    Returns
    -------
    (S, G), (S, G, H), (S, H), (S, G) and (S,)
        Q(g, ·), Q(h | g), Q(·, h), the mean of Y in each slice, and the mean of Y² overall.
    """
    weights, means = np.zeros((draws, slices)), np.zeros((draws, slices))
    given, overall = np.zeros((draws, slices, y_bins)), np.zeros((draws, y_bins))
    squares, weight = np.zeros(draws), np.zeros(len(group_slice), np.float32)
    singles = len(weight) - len(large)
    for s in range(draws):
        fill_uniforms(rng, weight)
        for k in range(singles):
            weight[k] = -log32(weight[k])
        for k in range(len(large)):
            weight[singles + k] = rng.standard_gamma(large[k])
        total = square = 0.0
        for k in range(len(weight)):
            total += weight[k]
            square += weight[k] * group_square[k]
        squares[s] = square / total
        for k in range(len(weight)):
            given[s, group_slice[k], group_y_bin[k]] += weight[k]
            means[s, group_slice[k]] += weight[k] * group_mean[k]
        for g in range(slices):
            within = 0.0
            for h in range(y_bins):
                within += given[s, g, h]
            for h in range(y_bins):
                overall[s, h] += given[s, g, h] / total
                given[s, g, h] /= within
            weights[s, g] = within / total
            means[s, g] /= within
    return weights, given, overall, means, squares
