"""The slices of X and bins of Y on which the model and the runs are compared."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from bnpkit._compiled.compiling import inner_kernel, kernel
from bnpkit._compiled.lanes import LANES, largest, load, maximum, spread, sqrt, store
from bnpkit._compiled.vector_math import LOG2_E, exp2, f32, room_for, whole_lanes
from bnpkit._core.arrays import Floats, Integers, Singles
from bnpkit.estimators.binning import equal_width_bins, last_of_each, tail_bins, y_bin_moments
from bnpkit.models.mixtures.components import (
    CENTRE,
    DEVIATION,
    INTERCEPT,
    LOG_HEIGHT,
    PRECISION,
    ROWS,
    SLOPE,
    normal_mixture_cdf,
)
from bnpkit.runs.pair import Axis, Pair

# These sizes hold up to _USUAL_RUNS, and `growth` raises them from there to the caps.
_USUAL_RUNS = 900
_FEWEST_SLICES = 32
_FINE_SLICES, _MOST_FINE_SLICES = 192, 640
_FEWEST_Y_BINS, _MOST_Y_BINS = 48, 192
_MOST_COMPONENTS = 80
_SCORE_RANGE = 8  # Normal scores lie within about ±4.
# Of the largest weight. The correction absorbs what leaving these out changes.
_NEGLIGIBLE = f32(5e-3)
_NO_LEVELS = np.zeros((0, 0, 0))


@dataclass(frozen=True)
class RankGrid:
    """Slices and y-bins that never split equal values.

    Attributes
    ----------
    run_slice
        Each run's slice.
    weights
        The share of the runs in each slice.
    y_bin_of
        The y-bin of each distinct output value.
    edges
        The borders between y-bins, as normal scores.
    y, y_bin_means, y_bin_squares
        Each y-bin's largest value, and its mean and mean square in standard units.
    """

    run_slice: Integers
    weights: Floats
    y_bin_of: Integers
    edges: Floats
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
    set to keep that under a tenth of the variance's standard error, √(2/n).
    """
    step = np.sqrt(12 * 0.1 * np.sqrt(2 / runs))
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
        self._layout = firsts, widths**2 / 12, edges.astype(f32)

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
    edges : (H - 1,)
        The borders between y-bins.
    given : (S, G, H)
        Receives the probabilities.
    """
    size, y_bins = mixtures.shape[2], given.shape[2]
    mixture = np.empty((ROWS, whole_lanes(size)), np.float32)
    weights, means, inverse_deviations = room_for(size), room_for(size), room_for(size)
    kept, cdf = np.empty(size, np.uint32), room_for(y_bins + LANES)
    for s in range(len(mixtures)):
        for row in range(ROWS):
            for k in range(mixture.shape[1]):
                # The lanes are filled with components of no weight.
                filler = -np.inf if row == LOG_HEIGHT else 1.0
                mixture[row, k] = mixtures[s, row, k] if k < size else filler
        for g in range(given.shape[1]):
            for j in range(firsts[g], firsts[g + 1]):
                if len(level_weights):
                    for k in range(size):
                        mixture[LOG_HEIGHT, k], mixture[PRECISION, k] = level_weights[s, j, k], 0
                x = nodes[min(s, len(nodes) - 1), j]
                _normals_at(x, x_variances[j], mixture, weights, means, inverse_deviations)
                normal_mixture_cdf(
                    weights, means, inverse_deviations, _NEGLIGIBLE, edges, kept, cdf
                )
                scale = 1 / (np.float64(cdf[y_bins]) * (firsts[g + 1] - firsts[g]))
                for h in range(y_bins):
                    mass = max(cdf[h + 1] - cdf[h], f32(0))  # Rounding can make it negative.
                    given[s, g, h] = scale * mass + (given[s, g, h] if j > firsts[g] else 0.0)


@inner_kernel
def _normals_at(
    x: float,
    x_variance: float,
    mixture: Singles,
    weights: Singles,
    means: Singles,
    inverse_deviations: Singles,
) -> None:
    """Fill in each component's weight, over the largest, and its mean and 1/deviation at a node."""
    blocks, highest = range(0, mixture.shape[1], LANES), spread(-np.inf)
    for k in blocks:
        offset = x - load(mixture, (CENTRE, k))
        score = (
            load(mixture, (LOG_HEIGHT, k)) - 0.5 * load(mixture, (PRECISION, k)) * offset * offset
        )
        store(weights, k, score)
        highest = maximum(score, highest)
        slope, deviation = load(mixture, (SLOPE, k)), load(mixture, (DEVIATION, k))
        store(means, k, load(mixture, (INTERCEPT, k)) + slope * x)
        store(inverse_deviations, k, 1 / sqrt(deviation * deviation + slope * slope * x_variance))
    top = largest(highest)
    for k in blocks:
        store(weights, k, exp2(LOG2_E * (load(weights, k) - top)))
