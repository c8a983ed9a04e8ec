"""A piecewise-linear regression of Y on the ranks of X, with exact posterior draws.

It is a product partition model (Barry and Hartigan, 1992): any border between slices may be a
break, and each segment has its own line and variance. It follows the jumps and steep stretches
that a normal mixture blurs.
"""

import math

import numpy as np

from bnpkit.arrays import Floats, Integers
from bnpkit.compiling import kernel

_EXPECTED_BREAKS = 6.0
_LEAST_NOISE = 1e-5
# The prior shapes of a segment's precision. On the raw scale, variances differ far more.
_SCORE_SHAPE, _VALUE_SHAPE = 3.0, 1.0


class Segments:
    """The posterior of where the line breaks, given the normal scores of Y.

    Scores place the breaks, because on the raw scale a heavy tail would earn a segment for each
    large run.

    Parameters
    ----------
    run_slice
        Each run's slice.
    x
        Each slice's position.
    scores, values
        Each run's output, as a normal score and in standard units.

    Attributes
    ----------
    score_noise, noise
        The variance within slices of the scores, and of the values.
    """

    def __init__(self, run_slice: Integers, x: Floats, scores: Floats, values: Floats) -> None:
        self._x = x
        self._score_sums, self.score_noise = _summarise(run_slice, x, scores)
        self._sums, self.noise = _summarise(run_slice, x, values)
        log_odds = math.log(_EXPECTED_BREAKS / len(x))
        self._starts = _weigh_starts(self._score_sums, self.score_noise, _SCORE_SHAPE, log_odds)

    def curves(self, draws: int, rng: np.random.Generator) -> Floats:
        """Draw the mean of the values in each slice."""
        return _draw_curves(self._starts, self._x, self._sums, self.noise, _VALUE_SHAPE, draws, rng)

    def pilot_curves(self, draws: int, rng: np.random.Generator) -> Floats:
        """Give the posterior means of the scores and of the values, each over its own spread."""
        scores = _draw_curves(
            self._starts, self._x, self._score_sums, self.score_noise, _SCORE_SHAPE, draws, rng
        )
        means = np.array([scores.mean(axis=0), self.curves(draws, rng).mean(axis=0)])
        return means / np.sqrt([[self.score_noise], [self.noise]])


def _summarise(run_slice: Integers, x: Floats, y: Floats) -> tuple[Floats, float]:
    """Give running totals of 1, x, y, x², xy and y² over the slices, and the variance within."""
    sizes = np.bincount(run_slice)
    totals, squares = np.bincount(run_slice, y), np.bincount(run_slice, y * y)
    sums = np.zeros((len(x) + 1, 6))
    sums[1:] = np.column_stack((sizes, sizes * x, totals, sizes * x * x, totals * x, squares))
    noise = (squares - totals * totals / sizes).sum() / max(len(y) - len(sizes), 1)
    return np.cumsum(sums, axis=0), max(float(noise), _LEAST_NOISE)


@kernel
def _fit_line(
    sums: Floats, start: int, stop: int, noise: float, shape: float
) -> tuple[float, float, float, float, float, float, float, float]:
    """Update a normal-inverse-gamma prior with the slices from `start` up to `stop`.

    A priori the variance is near `noise`, and the line's height and its rise over the segment
    are each about one standard unit.
    """
    runs = sums[stop, 0] - sums[start, 0]
    mean_x = (sums[stop, 1] - sums[start, 1]) / runs
    mean_y = (sums[stop, 2] - sums[start, 2]) / runs
    xx = max(sums[stop, 3] - sums[start, 3] - runs * mean_x * mean_x, 0.0)
    xy = sums[stop, 4] - sums[start, 4] - runs * mean_x * mean_y
    yy = sums[stop, 5] - sums[start, 5] - runs * mean_y * mean_y
    if stop == start + 1:
        xx, xy = 1.0, 0.0  # One slice has no slope to learn, and never shows the one it draws.
    height_worth, slope_worth = runs + noise, xx * (1 + 4 * noise / runs)
    height, slope = runs * mean_y / height_worth, xy / slope_worth
    rate = shape * noise + max(yy + noise * height * mean_y - slope * xy, 0.0) / 2
    shrinkage = noise / height_worth * (1 - xx / slope_worth if stop > start + 1 else 1.0)
    return mean_x, height, slope, height_worth, slope_worth, shape + runs / 2, rate, shrinkage


@kernel
def _weigh_starts(sums: Floats, noise: float, shape: float, log_odds: float) -> Floats:
    """Give, for a segment that ends at each border, the cumulative probabilities of its start."""
    slices = len(sums) - 1
    log_evidence, starts = np.zeros(slices + 1), np.zeros((slices + 1, slices))
    constant = shape * math.log(shape * noise) - math.lgamma(shape) + log_odds
    for stop in range(1, slices + 1):
        highest = -np.inf
        for start in range(stop):
            _, _, _, _, _, new_shape, rate, shrinkage = _fit_line(sums, start, stop, noise, shape)
            own = math.lgamma(new_shape) - new_shape * math.log(rate) + math.log(shrinkage) / 2
            starts[stop, start] = log_evidence[start] + constant + own
            highest = max(highest, starts[stop, start])
        total = 0.0
        for start in range(stop):
            total += math.exp(max(starts[stop, start] - highest, -60.0))
            starts[stop, start] = total
        for start in range(stop):
            starts[stop, start] /= total
        log_evidence[stop] = highest + math.log(total)
    return starts


@kernel
def _draw_curves(
    starts: Floats,
    x: Floats,
    sums: Floats,
    noise: float,
    shape: float,
    draws: int,
    rng: np.random.Generator,
) -> Floats:
    """Draw segments from the last back to the first, and a line for each."""
    curves = np.zeros((draws, len(x)))
    for s in range(draws):
        stop = len(x)
        while stop > 0:
            pick, start = rng.random(), 0
            while start < stop - 1 and starts[stop, start] < pick:
                start += 1
            mean_x, height, slope, height_worth, slope_worth, new_shape, rate, _ = _fit_line(
                sums, start, stop, noise, shape
            )
            variance = rate / rng.standard_gamma(new_shape)
            height += math.sqrt(variance / height_worth) * rng.standard_normal()
            slope += math.sqrt(variance / slope_worth) * rng.standard_normal()
            for g in range(start, stop):
                curves[s, g] = height + slope * (x[g] - mean_x)
            stop = start
    return curves
