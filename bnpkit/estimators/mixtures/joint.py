"""BNJ's blocked Gibbs sampler, for a mixture of bivariate normals.

A bivariate normal is held as X's normal times Y's regression on X, which is the form of
`components`. The normal-inverse-Wishart law factorises in the same way.
"""

import math
from typing import NamedTuple

import numpy as np

from bnpkit.arrays import Floats, Integers, Singles
from bnpkit.compiling import kernel
from bnpkit.estimators.mixtures.components import (
    CENTRE,
    COUNT,
    DEVIATION,
    INTERCEPT,
    LEAST_VARIANCE,
    LOG_HEIGHT,
    PRECISION,
    SLOPE,
    allocate,
    log_gamma_draw,
    redraw_tied_outputs,
    summarise,
)

#: The entries of the base measure: its mean m, the runs γ that m is worth, and its scale Ψ.
MEAN_X, MEAN_Y, GAMMA, PSI_XX, PSI_XY, PSI_YY = range(6)


class JointPrior(NamedTuple):
    """The fixed numbers of BNJ's prior, in standard units; `BNJ` says what each means."""

    alpha: float
    degrees: float
    psi_degrees: float
    psi_scale: float
    mean_variance: float
    gamma_shape: float
    gamma_rate: float


@kernel
def draw_components(
    statistics: Floats,
    base: Floats,
    degrees: float,
    alpha: float,
    rng: np.random.Generator,
    mixture: Floats,
) -> None:
    """Fill `mixture` with weights, means and covariances drawn given the `statistics`.

    The priors are Dirichlet(alpha / L) weights, left unnormalised, Σ ~ inverse-Wishart(degrees, Ψ)
    and μ ~ N(m, Σ / γ). Counts need not be whole.
    """
    size = len(statistics)
    prior_x, prior_y, gamma = base[MEAN_X], base[MEAN_Y], base[GAMMA]
    for k in range(size):
        count, sum_x, sum_y = statistics[k, 0], statistics[k, 1], statistics[k, 2]
        worth = gamma + count
        mean_x, mean_y = (gamma * prior_x + sum_x) / worth, (gamma * prior_y + sum_y) / worth
        xx = statistics[k, 3] + gamma * prior_x * prior_x - worth * mean_x * mean_x
        xy = statistics[k, 4] + gamma * prior_x * prior_y - worth * mean_x * mean_y
        yy = statistics[k, 5] + gamma * prior_y * prior_y - worth * mean_y * mean_y
        xx += base[PSI_XX] + count * LEAST_VARIANCE
        xy += base[PSI_XY]
        yy += base[PSI_YY] + count * LEAST_VARIANCE

        precision = 2 * rng.standard_gamma((degrees + count - 1) / 2) / xx
        unexplained = max(yy - xy * xy / xx, 1e-12)
        deviation = math.sqrt(unexplained / (2 * rng.standard_gamma((degrees + count) / 2)))
        slope = xy / xx + deviation / math.sqrt(xx) * rng.standard_normal()
        at_mean_x = mean_y + deviation / math.sqrt(worth) * rng.standard_normal()
        log_weight = log_gamma_draw(alpha / size + count, rng)
        mixture[LOG_HEIGHT, k] = log_weight + math.log(precision) / 2
        mixture[CENTRE, k] = mean_x + rng.standard_normal() / math.sqrt(worth * precision)
        mixture[PRECISION, k] = precision
        mixture[INTERCEPT, k] = at_mean_x - slope * mean_x
        mixture[SLOPE, k] = slope
        mixture[DEVIATION, k] = deviation


@kernel
def _root_of_inverse(xx: float, xy: float, yy: float) -> tuple[float, float, float]:
    """Give the lower Cholesky factor, by rows, of the inverse of a symmetric 2 by 2 matrix."""
    first = math.sqrt(yy / (xx * yy - xy * xy))
    return first, -first * xy / yy, 1 / math.sqrt(yy)


@kernel
def draw_base(
    statistics: Floats, mixture: Floats, prior: JointPrior, rng: np.random.Generator, base: Floats
) -> None:
    """Draw γ, m and Ψ in turn, given the occupied components.

    The empty ones are integrated out, so they must be redrawn before they are next used.
    """
    occupied, distance = 0, 0.0
    xx = xy = yy = pull_x = pull_y = 0.0  # The sums of Σ⁻¹ and of Σ⁻¹μ.
    for k in range(len(statistics)):
        if statistics[k, COUNT] == 0:
            continue
        centre, precision = mixture[CENTRE, k], mixture[PRECISION, k]
        intercept, slope = mixture[INTERCEPT, k], mixture[SLOPE, k]
        tightness = 1 / mixture[DEVIATION, k] ** 2
        occupied += 1
        xx += precision + slope * slope * tightness
        xy -= slope * tightness
        yy += tightness
        pull_x += precision * centre - slope * intercept * tightness
        pull_y += intercept * tightness
        distance += precision * (centre - base[MEAN_X]) ** 2
        distance += tightness * (intercept + slope * base[MEAN_X] - base[MEAN_Y]) ** 2
    gamma = rng.standard_gamma(prior.gamma_shape + occupied) / (prior.gamma_rate + distance / 2)
    base[GAMMA] = gamma

    ridge = 1 / prior.mean_variance
    a, b, c = _root_of_inverse(ridge + gamma * xx, gamma * xy, ridge + gamma * yy)
    first = gamma * (a * pull_x + b * pull_y) + rng.standard_normal()
    second = gamma * c * pull_y + rng.standard_normal()
    base[MEAN_X], base[MEAN_Y] = a * first, b * first + c * second

    # Bartlett's decomposition of a Wishart variable.
    a, b, c = _root_of_inverse(1 / prior.psi_scale + xx, xy, 1 / prior.psi_scale + yy)
    degrees = prior.psi_degrees + occupied * prior.degrees
    first = math.sqrt(2 * rng.standard_gamma(degrees / 2))
    cross = b * first + c * rng.standard_normal()
    base[PSI_XX] = (a * first) ** 2
    base[PSI_XY] = a * first * cross
    base[PSI_YY] = cross * cross + c * c * 2 * rng.standard_gamma((degrees - 1) / 2)


@kernel
def sweep(
    times: int,
    x: Singles,
    y: Singles,
    tied: Integers,
    limits: Floats,
    prior: JointPrior,
    rng: np.random.Generator,
    labels: Integers,
    mixture: Floats,
    base: Floats,
) -> None:
    """Update `labels`, the tied entries of `y`, `base` and `mixture` in place, `times` over."""
    for _ in range(times):
        allocate(x, y, mixture, rng, labels)
        redraw_tied_outputs(x, y, tied, limits, labels, mixture, rng)
        statistics = summarise(x, y, labels, mixture.shape[1])
        draw_base(statistics, mixture, prior, rng, base)
        draw_components(statistics, base, prior.degrees, prior.alpha, rng, mixture)
