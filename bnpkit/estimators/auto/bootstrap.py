"""The runs on the grid, reweighted by a Bayesian bootstrap: the evidence of how much Y moves.

    W ~ Dirichlet(1, …, 1),        Q(g, h) = Σ W_i, over the runs in slice g and y-bin h

This is the Bayesian bootstrap of Rubin (1981), Annals of Statistics 9, 130–134, and not the paper's
Bb, which is in `binned.polya_urn`. Nor is it `inference.bootstrap.ClusterBootstrap`, which moves
the mean of a known influence function, with weights that may be negative. Here each draw's model
picks other cells, so a draw must be a whole table of probabilities. Its runs are independent:
those of a clustered design have been thinned first.
"""

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._compiled.vector_math import fill_uniforms, log32
from bnpkit._core.arrays import Floats
from bnpkit.estimators.auto.rank_grid import RankGrid
from bnpkit.estimators.binning import group_means
from bnpkit.estimators.draws import Draws
from bnpkit.runs.pair import Pair

# Chosen: outputs share a weight only within a tier, of which there are so many each time that the
# rank from the nearer end doubles. So the most extreme runs stand alone.
_TIERS_PER_DOUBLING = 4
_SMALL_GROUP = 6  # Chosen: about so many exponential draws cost as much as one gamma draw.


class BinnedBootstrap:
    """Draws Dirichlet(1, …, 1) weights for the runs, and sums them into the grid.

    Runs in one slice and one y-bin share a weight, the sum of theirs, so a draw costs no more
    than the grid has y-bins. The tails are split further, since there η feels each run's value.
    """

    def __init__(self, pair: Pair, grid: RankGrid) -> None:
        y = pair.y
        self._grid, self._loc_scale = grid, y.units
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
        singles, borders = sizes[small].sum(), np.arange(len(grid.weights) + 1)
        parts = np.split((filled // bands)[rows], [singles])
        firsts = np.array([np.searchsorted(part, borders) for part in parts])
        firsts[1] += singles
        self._groups = (
            sizes[~small].astype(float),
            firsts.astype(np.uint32),
            grid.y_bin_of[begins][filled % bands][rows].astype(np.uint32),
            group_means(group, values, ones)[rows],
            group_means(group, values * values, ones)[rows],
        )

    def draws(self, draws: int, rng: np.random.Generator) -> Draws:
        """Reweight the runs `draws` times."""
        grid = self._grid
        weights, given, overall, means, squares = _reweight(*self._groups, draws, len(grid.y), rng)
        mean = (weights * means).sum(axis=1)
        variance = squares - mean**2
        return Draws(weights, grid.y, given, overall, means, mean, variance, self._loc_scale)


@kernel
def _reweight(
    large: Floats,
    firsts: np.ndarray,
    group_y_bin: np.ndarray,
    group_mean: Floats,
    group_square: Floats,
    draws: int,
    y_bins: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Give each of K groups of runs a Gamma(its size, 1) weight, and sum those into the grid.

    Parameters
    ----------
    large
        The sizes of the last groups. Those before them are single runs.
    firsts : (2, G + 1)
        Where each slice begins among the single runs, and among the large groups.
    group_y_bin : (K,)
        Each group's y-bin.
    group_mean, group_square : (K,)
        The mean of its outputs and of their squares, in standard units.
    draws, y_bins
        S and H.

    Returns
    -------
    (S, G), (S, G, H), (S, H), (S, G) and (S,)
        Q(g, ·), Q(h | g), Q(·, h), the mean of Y in each slice, and the mean of Y² overall.
    """
    slices = firsts.shape[1] - 1
    weights, means = np.empty((draws, slices)), np.empty((draws, slices))
    given, overall = np.empty((draws, slices, y_bins)), np.zeros((draws, y_bins))
    squares, weight = np.empty(draws), np.empty(len(group_y_bin), np.float32)
    table = np.zeros((slices, y_bins))  # One draw's sums, which stay in the processor's cache.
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
        for g in range(slices):
            within = moment = 0.0
            for part in range(len(firsts)):
                for k in range(firsts[part, g], firsts[part, g + 1]):
                    table[g, group_y_bin[k]] += weight[k]
                    within += weight[k]
                    moment += weight[k] * group_mean[k]
            weights[s, g], means[s, g] = within / total, moment / within
        for g in range(slices):
            scale = 1 / (weights[s, g] * total)
            for h in range(y_bins):
                overall[s, h] += table[g, h] / total
                given[s, g, h], table[g, h] = table[g, h] * scale, 0
    return weights, given, overall, means, squares
