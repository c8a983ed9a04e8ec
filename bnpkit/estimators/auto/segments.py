"""A change-point regression of Y on the ranks of X: piecewise linear, with exact posterior draws.

It is not in the paper. It is a product partition model (Barry and Hartigan, 1992, Annals of
Statistics 20, 260–279), sampled by the recursions of Fearnhead (2006), Statistics and Computing 16,
203–213. Any border between the G slices may be a break, and each segment has its own line and
variance. It follows the jumps and steep stretches that a normal mixture blurs. In a segment whose x
has mean x̄ and variance v, and with r the noise within slices:

    y ~ N(a + b (x − x̄), σ²),        1/σ² ~ Gamma(shape, shape × r)
    a ~ N(0, σ² / r),                b ~ N(0, σ² / 4rv)

The kernels share these arguments:

    sums : (G + 1, STATISTICS)    running totals over the slices, from `_summarise`
    noise, shape                  r, and the prior's shape
"""

import math
from typing import Self

import numpy as np

from bnpkit._compiled.compiling import inlined, kernel
from bnpkit._core.arrays import Floats, Integers
from bnpkit.estimators.transforms import rank_scale
from bnpkit.models.mixtures.components import (
    COUNT,
    STATISTICS,
    SUM_X,
    SUM_XX,
    SUM_XY,
    SUM_Y,
    SUM_YY,
)

#: Chosen: so many draws give the posterior mean to an eighth of its deviation, which serves to cut.
PILOT_DRAWS = 64
_EXPECTED_BREAKS = 6.0  # Chosen: a few, a priori, whatever the number of slices.
_BEND = 0.8  # Tuned: near normal scores, so that a line can follow an effect in X's tails.
_LEAST_NOISE = 1e-5  # Chosen: keeps the prior proper when the input fixes the output.
_LEAST_LOG_SHARE = -60.0  # Derived: a share so small is lost in the rounding of a sum of doubles.
# Chosen: the prior shapes of a segment's precision. On the raw scale, variances differ far more.
_SCORE_SHAPE, _VALUE_SHAPE = 3.0, 1.0


class ChangePointRegression:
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

    @classmethod
    def on_ranks(cls, run_slice: Integers, scores: Floats, values: Floats) -> Self:
        """Place each slice by the rank of its middle."""
        sizes = np.bincount(run_slice)
        middles = (np.cumsum(sizes) - sizes / 2) / len(run_slice)
        return cls(run_slice, rank_scale(middles, _BEND), scores, values)

    def curves(self, draws: int, rng: np.random.Generator) -> Floats:
        """Draw the mean of the values in each slice."""
        return _draw_curves(self._starts, self._x, self._sums, self.noise, _VALUE_SHAPE, draws, rng)

    def pilot_curves(self, rng: np.random.Generator) -> Floats:
        """Give the posterior means of the scores and of the values, each over its own spread."""
        scores = _draw_curves(
            self._starts,
            self._x,
            self._score_sums,
            self.score_noise,
            _SCORE_SHAPE,
            PILOT_DRAWS,
            rng,
        )
        means = np.array([scores.mean(axis=0), self.curves(PILOT_DRAWS, rng).mean(axis=0)])
        return means / np.sqrt([[self.score_noise], [self.noise]])


def _summarise(run_slice: Integers, x: Floats, y: Floats) -> tuple[Floats, float]:
    """Give running totals of 1, x, y, x², xy and y² over the slices, and the variance within."""
    sizes = np.bincount(run_slice)
    totals, squares = np.bincount(run_slice, y), np.bincount(run_slice, y * y)
    sums = np.zeros((len(x) + 1, STATISTICS))
    sums[1:] = np.column_stack((sizes, sizes * x, totals, sizes * x * x, totals * x, squares))
    noise = (squares - totals * totals / sizes).sum() / max(len(y) - len(sizes), 1)
    return np.cumsum(sums, axis=0), max(float(noise), _LEAST_NOISE)


@inlined
def _fit_line(
    sums: Floats, start: int, stop: int, noise: float, shape: float
) -> tuple[float, float, float, float, float, float, float, float]:
    """Update the normal-inverse-gamma prior with the slices from `start` up to `stop`.

    A priori the variance is near `noise`, and the line's height and its rise over the segment
    are each about one standard unit.

    Returns
    -------
    tuple
        x̄; the posterior means of a and b; their precisions, in units of 1/σ²; the shape and rate
        of 1/σ²; and the shrinkage, which is the product of the prior precisions over the posterior.
    """
    runs = sums[stop, COUNT] - sums[start, COUNT]
    mean_x = (sums[stop, SUM_X] - sums[start, SUM_X]) / runs
    mean_y = (sums[stop, SUM_Y] - sums[start, SUM_Y]) / runs
    xx = max(sums[stop, SUM_XX] - sums[start, SUM_XX] - runs * mean_x * mean_x, 0.0)
    xy = sums[stop, SUM_XY] - sums[start, SUM_XY] - runs * mean_x * mean_y
    yy = sums[stop, SUM_YY] - sums[start, SUM_YY] - runs * mean_y * mean_y
    if stop == start + 1:
        xx, xy = 1.0, 0.0  # One slice has no slope to learn, and never shows the one it draws.
    height_precision, slope_precision = runs + noise, xx * (1 + 4 * noise / runs)
    height, slope = runs * mean_y / height_precision, xy / slope_precision
    rate = shape * noise + max(yy + noise * height * mean_y - slope * xy, 0.0) / 2
    shrinkage = noise / height_precision * (1 - xx / slope_precision if stop > start + 1 else 1.0)
    return (
        mean_x,
        height,
        slope,
        height_precision,
        slope_precision,
        shape + runs / 2,
        rate,
        shrinkage,
    )


@kernel
def _weigh_starts(sums: Floats, noise: float, shape: float, log_odds: float) -> Floats:
    """Give, for a segment that ends at each border, the cumulative probabilities of its start.

    The evidence for the first t slices is Z_t = Σ_{s < t} Z_s × odds × m(s, t), and start s has
    its term's share. `log_odds` is the prior's for a break. A segment's marginal likelihood is

        m ∝ √shrinkage × Γ(new shape) / Γ(shape) × (shape × r)^shape / rate^(new shape).

    The result has shape (G + 1, G), by end and start.
    """
    slices = len(sums) - 1
    log_evidence, starts = np.zeros(slices + 1), np.zeros((slices + 1, slices))
    constant = shape * math.log(shape * noise) - math.lgamma(shape) + log_odds
    # Over two slices or more, Γ(new shape) √shrinkage depends only on the number of runs.
    by_runs = np.zeros(int(sums[slices, COUNT]) + 1)
    for stop in range(1, slices + 1):
        highest = -np.inf
        for start in range(stop):
            _, _, _, _, _, new_shape, rate, shrinkage = _fit_line(sums, start, stop, noise, shape)
            runs, single = int(sums[stop, COUNT] - sums[start, COUNT]), stop == start + 1
            own = by_runs[runs]
            if single or own == 0:
                own = math.lgamma(new_shape) + math.log(shrinkage) / 2
                if not single:
                    by_runs[runs] = own
            starts[stop, start] = log_evidence[start] + constant + own - new_shape * math.log(rate)
            highest = max(highest, starts[stop, start])
        total = 0.0
        for start in range(stop):
            total += math.exp(max(starts[stop, start] - highest, _LEAST_LOG_SHARE))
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
    """Draw segments from the last back to the first, and a line for each.

    `starts` is from `_weigh_starts`, and `x`, of shape (G,), is each slice's position. The result
    is the line's value in each slice, with shape (draws, G).
    """
    curves = np.empty((draws, len(x)))
    for s in range(draws):
        stop = len(x)
        while stop > 0:
            pick, start, last = rng.random(), 0, stop - 1
            while start < last:  # Bisect for the first start whose cumulative share reaches it.
                middle = (start + last) // 2
                start, last = (middle + 1, last) if starts[stop, middle] < pick else (start, middle)
            mean_x, height, slope, height_precision, slope_precision, new_shape, rate, _ = (
                _fit_line(sums, start, stop, noise, shape)
            )
            variance = rate / rng.standard_gamma(new_shape)
            height += math.sqrt(variance / height_precision) * rng.standard_normal()
            slope += math.sqrt(variance / slope_precision) * rng.standard_normal()
            for g in range(np.uint64(start), np.uint64(stop)):  # Unsigned, to be vectorised.
                curves[s, g] = height + slope * (x[g] - mean_x)
            stop = start
    return curves
