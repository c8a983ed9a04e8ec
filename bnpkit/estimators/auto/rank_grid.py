"""The slices of X and bins of Y on which the model and the runs are compared."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from bnpkit._compiled.compiling import inlined, kernel
from bnpkit._compiled.vector_math import LOG2_E, exp2, f32, whole_vectors
from bnpkit._core.arrays import Floats, Integers, Singles
from bnpkit.estimators.binning import equal_width_bins, last_of_each, tail_bins, y_bin_moments
from bnpkit.models.mixtures.components import (
    CENTRE,
    DEVIATION,
    INTERCEPT,
    LOG_HEIGHT,
    PRECISION,
    SLOPE,
    normal_mixture_cdf,
    padded_edges,
)
from bnpkit.runs.pair import Axis, Pair

# Tuned: these sizes hold up to _USUAL_RUNS, and `growth` raises them from there to the caps, which
# only bound the time.
_USUAL_RUNS = 900
_FEWEST_SLICES = 32
_FINE_SLICES, _MOST_FINE_SLICES = 192, 640
_FEWEST_Y_BINS, _MOST_Y_BINS = 48, 192
_MOST_COMPONENTS = 80
_SCORE_RANGE = 8  # Derived: normal scores lie within about ±4.
_SLICE_BIAS = 0.1  # Chosen: the share of a standard error that may hide within slices.
# Chosen: a share of the largest weight. The correction absorbs what leaving these out changes.
_NEGLIGIBLE = f32(5e-3)
_NO_LEVELS = np.zeros((0, 0, 0))


@dataclass(frozen=True)
class RankGrid:
    """Slices and y-bins that never split equal values."""

    #: Each run's slice.
    run_slice: Integers
    #: The share of the runs in each slice.
    weights: Floats
    #: The y-bin of each distinct output value.
    y_bin_of: Integers
    #: The borders between y-bins, as normal scores.
    edges: Floats
    #: `y`, `y_bin_means`, `y_bin_squares`: each y-bin's largest value, and its mean and mean square
    #: in standard units.
    y: Floats
    y_bin_means: Floats
    y_bin_squares: Floats

    @classmethod
    def of(cls, pair: Pair, run_slice: Integers, deviation: float) -> Self:
        """Cut Y into y-bins narrower than `deviation`, the spread of its scores given X."""
        y = pair.y
        wanted = max(_FEWEST_Y_BINS, _SCORE_RANGE / deviation) * growth(len(pair))
        y_bin_of = tail_bins(y, int(min(wanted, _MOST_Y_BINS)))
        last = last_of_each(y_bin_of)
        return cls(
            run_slice,
            np.bincount(run_slice) / len(pair),
            y_bin_of,
            ndtri(np.cumsum(y.counts)[last[:-1]] / len(pair)),
            y.values[last],
            *y_bin_moments(y_bin_of, y),
        )


def growth(runs: int) -> float:
    """Give the factor by which grids and mixtures grow past 900 runs.

    A grid's bias falls with the square of its size, so this keeps it in step with the intervals.
    """
    return max(1.0, runs / _USUAL_RUNS) ** 0.25


def components_for(runs: int, usual: int) -> int:
    """Give the size of a mixture that has the `usual` number of components at 900 runs."""
    return min(round(usual * growth(runs)), _MOST_COMPONENTS)


def fine_slices(x: Axis) -> Integers:
    """Give each run its slice in the finest cut of X that is of any use."""
    runs = len(x.ranks)
    wanted = round(_FINE_SLICES * growth(runs) ** 2)
    return tail_bins(x, min(runs // 2, wanted, _MOST_FINE_SLICES))[x.ranks]


def join_slices(curves: Floats, runs: int) -> Integers:
    """Join fine slices where all `curves` are flat; each is a mean of Y over Y's spread.

    A slice across which the mean moves by m adds m²/12 to the variance within it. The steps are
    set to keep that under _SLICE_BIAS of the variance's standard error, √(2/n).
    """
    step = np.sqrt(12 * _SLICE_BIAS * np.sqrt(2 / runs))
    moves = np.abs(np.diff(curves, axis=1)).max(axis=0) / step
    distance = np.cumsum(moves + _FEWEST_SLICES * growth(runs) / curves.shape[1])
    return equal_width_bins(np.append(0.0, distance), 1)


class SliceNodes:
    """Where a mixture is evaluated, to give each slice's probabilities between `edges`.

    `node_slice` is each node's slice, in increasing order. A node stands for a stretch of X of its
    width w in `widths`, along which a sloping component spreads: its variance becomes
    σ² + b² w² / 12.
    """

    def __init__(self, node_slice: Integers, widths: Floats, edges: Floats) -> None:
        firsts = np.append(0, np.cumsum(np.bincount(node_slice)))
        self._layout = firsts, widths**2 / 12, padded_edges(edges)

    def fill(
        self, given: Floats, mixtures: Floats, nodes: Floats, level_weights: Floats = _NO_LEVELS
    ) -> None:
        """Fill `given` with each mixture's probabilities. `_fill_slices` has the shapes."""
        _fill_slices(mixtures, level_weights, nodes, *self._layout, given)


@kernel
def _fill_slices(
    mixtures: Floats,
    level_weights: Floats,
    nodes: Floats,
    firsts: Integers,
    x_variances: Floats,
    edges: Singles,
    given: Floats,
) -> None:
    """Average the probabilities of the y-bins over each slice's nodes.

    Parameters
    ----------
    mixtures : (S, ROWS, L)
        The draws.
    level_weights : (S, J, L), or empty
        Log weights at each of the J nodes, which replace the gates.
    nodes : (S or 1, J)
        Where each node lies, on the model's scale.
    firsts : (G + 1,)
        Each slice's first node, and then J.
    x_variances : (J,)
        The variance of X about each node.
    edges
        From `padded_edges`.
    given : (S, G, H)
        Receives the probabilities.
    """
    size, y_bins = mixtures.shape[2], given.shape[2]
    x = np.zeros(whole_vectors(len(x_variances)), np.float32)
    weights, highest = np.zeros((size, len(x)), np.float32), np.empty(len(x), np.float32)
    inverse_deviations, spreads = np.empty_like(weights), np.zeros_like(x)
    kept, normals = np.empty(size, np.uint32), np.empty((size, 3), np.float32)
    cdf = np.empty(len(edges) + 1, np.float32)
    for s in range(len(mixtures)):
        mixture = mixtures[s]
        for j in range(len(x_variances)):
            x[j], spreads[j] = nodes[min(s, len(nodes) - 1), j], x_variances[j]
        for k in range(size):
            variance, tilt = f32(mixture[DEVIATION, k] ** 2), f32(mixture[SLOPE, k] ** 2)
            for j in range(len(x)):
                inverse_deviations[k, j] = f32(1) / np.sqrt(variance + tilt * spreads[j])
            if len(level_weights):
                for j in range(len(x_variances)):
                    weights[k, j] = level_weights[s, j, k]
            else:
                height, centre = f32(mixture[LOG_HEIGHT, k]), f32(mixture[CENTRE, k])
                fall = f32(mixture[PRECISION, k] / 2)
                for j in range(len(x)):
                    weights[k, j] = height - fall * (x[j] - centre) * (x[j] - centre)
        _exponentiate(weights, highest)
        for g in range(given.shape[1]):
            for j in range(np.uint64(firsts[g]), np.uint64(firsts[g + 1])):
                count = np.uint64(0)
                for k in range(size):
                    kept[count] = k  # With no branch, which the processor would often guess wrong.
                    count += np.uint64(weights[k, j] > _NEGLIGIBLE)
                for place in range(count):
                    own = kept[place]
                    normals[place, 0] = weights[own, j]
                    normals[place, 1] = mixture[INTERCEPT, own] + mixture[SLOPE, own] * x[j]
                    normals[place, 2] = inverse_deviations[own, j]
                normal_mixture_cdf(normals, np.int64(count), edges, cdf)
                scale = 1 / (np.float64(cdf[y_bins]) * (firsts[g + 1] - firsts[g]))
                for h in range(y_bins):
                    mass = max(cdf[h + 1] - cdf[h], f32(0))  # Rounding can make it negative.
                    given[s, g, h] = scale * mass + (given[s, g, h] if j > firsts[g] else 0.0)


@inlined
def _exponentiate(weights: Singles, highest: Singles) -> None:
    """Turn log weights into weights over the largest in their column; `highest` is spare room."""
    for j in range(len(highest)):
        highest[j] = -np.inf
    for k in range(len(weights)):
        for j in range(len(highest)):
            highest[j] = weights[k, j] if weights[k, j] > highest[j] else highest[j]
    for k in range(len(weights)):
        for j in range(len(highest)):
            weights[k, j] = exp2(f32(LOG2_E) * (weights[k, j] - highest[j]))
