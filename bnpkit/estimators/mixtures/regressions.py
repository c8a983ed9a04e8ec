"""The components' regression lines in BNC: their conjugate prior, and their full conditional.

The prior is that of the paper's Appendix A.2.3, for 𝐛_ℓ = (a_ℓ, b_ℓ):

    1/σ_ℓ² ~ Gamma(shape, rate),        𝐛_ℓ | σ_ℓ ~ N₂(𝐛₀, σ_ℓ² C⁻¹).

The paper chooses 𝐛₀ and C by eye, and takes shape = rate = 1. bnpkit sets them by `line_prior`.
"""

import math
from typing import NamedTuple

import numpy as np

from bnpkit.arrays import Floats, Integers
from bnpkit.compiling import kernel
from bnpkit.estimators.mixtures.components import (
    COUNT,
    DEVIATION,
    INTERCEPT,
    LEAST_VARIANCE,
    SLOPE,
    SUM_X,
    SUM_XX,
    SUM_XY,
    SUM_Y,
    SUM_YY,
)


class LinePrior(NamedTuple):
    """The prior's numbers: 𝐛₀ = (intercept, slope), C = sample_size × I, shape and rate."""

    intercept: float
    slope: float
    sample_size: float
    shape: float
    rate: float


@kernel
def draw_lines(
    statistics: Floats, prior: LinePrior, rng: np.random.Generator, mixture: Floats
) -> None:
    """Draw each component's line and deviation from their normal-inverse-gamma full conditional.

    For a component's n_ℓ runs, with outputs y and a design matrix X of rows (1, x_i):

        C_ℓ = C + XᵀX,        𝐛̂_ℓ = C_ℓ⁻¹ (C 𝐛₀ + Xᵀy)
        1/σ_ℓ² | … ~ Gamma(shape + n_ℓ / 2, rate + (yᵀy + 𝐛₀ᵀC 𝐛₀ − 𝐛̂_ℓᵀC_ℓ 𝐛̂_ℓ) / 2)
        𝐛_ℓ | σ_ℓ, … ~ N₂(𝐛̂_ℓ, σ_ℓ² C_ℓ⁻¹)

    The line is drawn as its slope and its height at the mean of x, which are independent.

    Parameters
    ----------
    statistics : (L, STATISTICS)
        From `summarise`.
    mixture : (ROWS, L)
        Its INTERCEPT, SLOPE and DEVIATION rows receive the draws.
    """
    for k in range(len(statistics)):
        count, sum_x = statistics[k, COUNT], statistics[k, SUM_X]
        posterior_size = prior.sample_size + count
        mean_x = sum_x / posterior_size
        mean_y = (statistics[k, SUM_Y] + prior.sample_size * prior.intercept) / posterior_size
        xx = statistics[k, SUM_XX] + prior.sample_size - posterior_size * mean_x * mean_x
        xy = (
            statistics[k, SUM_XY]
            + prior.sample_size * prior.slope
            - posterior_size * mean_x * mean_y
        )
        yy = statistics[k, SUM_YY] + prior.sample_size * (prior.intercept**2 + prior.slope**2)
        unexplained = (
            max(yy - posterior_size * mean_y * mean_y - xy * xy / xx, 0) + count * LEAST_VARIANCE
        )

        rate = prior.rate + unexplained / 2
        deviation = math.sqrt(rate / rng.standard_gamma(prior.shape + count / 2))
        slope = xy / xx + deviation / math.sqrt(xx) * rng.standard_normal()
        at_mean_x = mean_y + deviation / math.sqrt(posterior_size) * rng.standard_normal()
        mixture[INTERCEPT, k] = at_mean_x - slope * mean_x
        mixture[SLOPE, k] = slope
        mixture[DEVIATION, k] = deviation


def line_prior(
    x: Floats, y: Floats, group: Integers, line_deviation: float = 2.0, shape: float = 1.0
) -> LinePrior:
    """Set the prior of the lines from the runs, on the model's scale.

    It is centred on the least-squares line. A typical component's variance is the median
    variance about a line within each `group`, and with that variance its intercept and slope
    have standard deviation `line_deviation`.
    """
    _, noise = _least_squares(x, y, group)
    slope, overall = _least_squares(x, y, np.zeros_like(group))
    enough = np.bincount(group) > 2  # A line passes through two runs exactly.
    variance = max(float(np.median(noise[enough] if enough.any() else overall)), LEAST_VARIANCE)
    intercept = float(y.mean() - slope[0] * x.mean())
    prior_sample_size = variance / line_deviation**2
    return LinePrior(intercept, float(slope[0]), prior_sample_size, float(shape), shape * variance)


def _least_squares(x: Floats, y: Floats, group: Integers) -> tuple[Floats, Floats]:
    """Give each group's slope, and its variance about the line."""
    counts = np.bincount(group)
    x, y = (values - (np.bincount(group, values) / counts)[group] for values in (x, y))
    # The 1e-12 gives a slope of 0 to a group whose inputs are all equal.
    slopes = np.bincount(group, x * y) / (np.bincount(group, x * x) + 1e-12)
    return slopes, np.bincount(group, (y - slopes[group] * x) ** 2) / np.maximum(counts - 2, 1)
