"""The slices of X and bins of Y on which the model and the runs are compared."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from bnpkit.arrays import Floats, Integers, Singles
from bnpkit.compiling import kernel
from bnpkit.estimators.binning import equal_width_bins, last_of_each, tail_bins, y_bin_moments
from bnpkit.estimators.mixtures.components import (
    CENTRE,
    DEVIATION,
    INTERCEPT,
    LOG_HEIGHT,
    PRECISION,
    SLOPE,
    normal_mixture_cdf,
    padded,
)
from bnpkit.estimators.vector_math import exp32, f32
from bnpkit.runs.pair import Axis, Pair

# These sizes hold up to _USUAL_RUNS, and `growth` raises them from there to the caps.
_USUAL_RUNS = 900
_FEWEST_SLICES = 32
_FINE_SLICES, _MOST_FINE_SLICES = 192, 640
_FEWEST_Y_BINS, _MOST_Y_BINS = 48, 192
_MOST_COMPONENTS = 80
_SCORE_RANGE = 8  # Normal scores lie within about ±4.
_NEGLIGIBLE = 5e-3  # Of the largest weight. The correction absorbs what leaving these out changes.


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


def slice_probabilities(
    mixtures: Floats,
    nodes: Floats,
    node_slice: Integers,
    edges: Floats,
    widths: Floats,
    level_weights: Floats | None = None,
) -> Floats:
    """Give each mixture's probabilities between `edges`, averaged over each slice's nodes.

    `nodes` has one row for all draws, or a row for each. A node stands for a stretch of X
    of its width w in `widths`, along which a sloping component spreads: its variance becomes
    σ² + b² w² / 12. `_fill_slices` describes the other arguments.
    """
    given = np.zeros((len(mixtures), node_slice[-1] + 1, len(edges) + 1))
    shares = 1 / np.bincount(node_slice)[node_slice]
    log_weights = np.zeros((0, 0, 0)) if level_weights is None else level_weights
    places = (nodes, (widths**2 / 12).astype(f32), node_slice, shares)
    _fill_slices(mixtures.astype(f32), log_weights, *places, padded(edges), given)
    return given


@kernel
def _fill_slices(
    mixtures: Singles,
    level_weights: Floats,
    nodes: Floats,
    x_variances: Singles,
    node_slice: Integers,
    shares: Floats,
    edges: Singles,
    given: Floats,
) -> None:
    """Add each node's probabilities of the y-bins to those of its slice.

    Parameters
    ----------
    mixtures : (S, ROWS, L)
        The draws.
    level_weights : (S, J, L), or empty
        Log weights at each of the J nodes, which replace the gates.
    nodes : (S or 1, J)
        Where each node lies, on the model's scale.
    x_variances, node_slice, shares : (J,)
        The variance of X about each node, its slice, and its share of that slice.
    edges
        The borders between y-bins, from `padded`.
    given : (S, G, H)
        Zeros, which receive the probabilities.
    """
    size, y_bins = mixtures.shape[2], given.shape[2]
    weights, cdf = np.zeros(size, np.float32), np.zeros(len(edges) + 2, np.float32)
    means, deviations, above = np.zeros(size, np.float32), np.zeros(size, np.float32), cdf[1:]
    for s in range(len(mixtures)):
        mixture = mixtures[s]
        for j in range(len(node_slice)):
            x = f32(nodes[s % len(nodes), j])
            if len(level_weights):
                for k in range(size):
                    weights[k] = level_weights[s, j, k]
            else:
                for k in range(size):
                    offset = x - mixture[CENTRE, k]
                    fall = f32(0.5) * mixture[PRECISION, k] * offset * offset
                    weights[k] = mixture[LOG_HEIGHT, k] - fall
            highest = weights[0]
            for k in range(size):
                highest = weights[k] if weights[k] > highest else highest
            for k in range(size):
                weights[k] = exp32(weights[k] - highest)

            for k in range(size):
                slope, deviation = mixture[SLOPE, k], mixture[DEVIATION, k]
                means[k] = mixture[INTERCEPT, k] + slope * x
                variance = deviation * deviation + slope * slope * x_variances[j]
                deviations[k] = np.sqrt(variance)
            normal_mixture_cdf(weights, means, deviations, _NEGLIGIBLE, edges, y_bins, cdf)
            row, scale = given[s, node_slice[j]], shares[j] / cdf[y_bins]
            for h in range(y_bins):
                mass = above[h] - cdf[h]
                row[h] += scale * (mass if mass > 0 else f32(0))  # Rounding can make it negative.
