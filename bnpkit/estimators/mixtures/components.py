"""The form that all the mixtures share, and the steps of a sweep that depend on nothing else.

Given x, every model here is a mixture of regressions, as in the paper's Eqs. (23) and (24):

    f(y | x) = Σ_ℓ w_ℓ(x) N(y | a_ℓ + b_ℓ x, σ_ℓ²),     w_ℓ(x) ∝ h_ℓ exp(−τ_ℓ (x − μ_ℓ)² / 2).

The unnormalised weight is the component's gate. A mixture is an array with a column for each of
the L components, and rows for log h, μ, τ, a, b and σ. Here σ is a standard deviation, where the
paper's is a variance. The samplers are bnpkit's own: the paper calls on other software.
"""

import math

import numpy as np

from bnpkit.arrays import Floats, Integers, Singles
from bnpkit.compiling import kernel
from bnpkit.estimators.vector_math import exp32, f32, normal_cdf32

#: The rows of a mixture: log h, μ, τ, a, b and σ.
ROWS = 6
LOG_HEIGHT, CENTRE, PRECISION, INTERCEPT, SLOPE, DEVIATION = range(ROWS)
#: The columns of a component's sufficient statistics: its runs' count, and sums over them.
STATISTICS = 6
COUNT, SUM_X, SUM_Y, SUM_XX, SUM_XY, SUM_YY = range(STATISTICS)
_LOWER, _UPPER = range(2)  # The columns of a tied run's limits.

#: Each run counts as blurred by this variance, so that an exact relation cannot drive a
#: component's variance to 0.
LEAST_VARIANCE = 1e-6

_BLOCK = 256  # Runs allocated at once: their table of probabilities stays in the fastest cache.
_VECTOR = 32  # A loop over a multiple of this many values has no slow remainder.


@kernel
def log_gamma_draw(shape: float, rng: np.random.Generator) -> float:
    """Draw the logarithm of a Gamma(shape, 1) variable, which for a small shape would underflow.

    Gamma(a) is distributed as Gamma(a + 1) U^(1/a), for a uniform U.
    """
    if shape >= 1:
        return math.log(rng.standard_gamma(shape))
    return math.log(rng.standard_gamma(shape + 1)) + math.log(1 - rng.random()) / shape


@kernel
def allocate(
    x: Singles, y: Singles, mixture: Floats, rng: np.random.Generator, labels: Integers
) -> None:
    """Draw each run's component z_i from its full conditional.

        P(z_i = ℓ | …) ∝ h_ℓ exp(−τ_ℓ (x_i − μ_ℓ)² / 2) N(y_i | a_ℓ + b_ℓ x_i, σ_ℓ²)

    Parameters
    ----------
    x, y : (n,)
        The runs, on the model's scale.
    mixture : (ROWS, L)
        The components.
    labels : (n,)
        Receives each z_i.
    """
    size = mixture.shape[1]
    table = np.empty((size, _BLOCK), np.float32)
    largest, total = np.empty(_BLOCK, np.float32), np.empty(_BLOCK, np.float32)
    heights = np.empty(size, np.float32)
    for k in range(size):
        heights[k] = mixture[LOG_HEIGHT, k] - math.log(mixture[DEVIATION, k])
    passed = np.empty(_BLOCK, np.int32)
    for start in range(0, len(x), _BLOCK):
        xs, ys = x[start : start + _BLOCK], y[start : start + _BLOCK]
        runs = len(xs)
        for i in range(runs):
            largest[i], total[i], passed[i] = -np.inf, 0, 0
        for k in range(size):
            centre, half_tau = f32(mixture[CENTRE, k]), f32(mixture[PRECISION, k] / 2)
            intercept, slope = f32(mixture[INTERCEPT, k]), f32(mixture[SLOPE, k])
            height, half_precision = heights[k], f32(0.5 / mixture[DEVIATION, k] ** 2)
            for i in range(runs):
                offset, residual = xs[i] - centre, ys[i] - intercept - slope * xs[i]
                score = height - half_tau * offset * offset - half_precision * residual * residual
                table[k, i] = score
                largest[i] = score if score > largest[i] else largest[i]
        for k in range(size):
            for i in range(runs):
                total[i] += exp32(table[k, i] - largest[i])
                table[k, i] = total[i]
        for i in range(runs):
            total[i] *= 1 - rng.random()
        for k in range(size - 1):
            for i in range(runs):
                passed[i] += table[k, i] < total[i]
        for i in range(runs):
            labels[start + i] = passed[i]


@kernel
def redraw_tied_outputs(
    x: Singles,
    y: Singles,
    tied: Integers,
    limits: Floats,
    labels: Integers,
    mixture: Floats,
    rng: np.random.Generator,
) -> None:
    """Move the latent output of each tied run within the interval that its value stands for.

        y_i | z_i = ℓ, … ~ N(a_ℓ + b_ℓ x_i, σ_ℓ²), truncated to the interval

    A draw from the run's component, kept only if it falls inside, is a Metropolis step for that.

    Parameters
    ----------
    x, y : (n,)
        The runs, on the model's scale. The tied entries of `y` are updated.
    tied : (T,)
        The places of the runs that share their output with another.
    limits : (T, 2)
        The lower and upper end of each one's interval.
    labels : (n,)
        Each run's component.
    mixture : (ROWS, L)
        The components.
    """
    for j in range(len(tied)):
        i = tied[j]
        k = labels[i]
        mean = mixture[INTERCEPT, k] + mixture[SLOPE, k] * x[i]
        proposal = mean + mixture[DEVIATION, k] * rng.standard_normal()
        if limits[j, _LOWER] < proposal < limits[j, _UPPER]:
            y[i] = proposal


@kernel
def summarise(x: Singles, y: Singles, labels: Integers, size: int) -> Floats:
    """Give the sufficient statistics of each of `size` components, with shape (L, STATISTICS).

    `x`, `y` and `labels` have shape (n,): the runs, and each one's component.
    """
    statistics = np.zeros((size, STATISTICS))
    for i in range(len(x)):
        k, across, up = labels[i], np.float64(x[i]), np.float64(y[i])
        statistics[k, COUNT] += 1
        statistics[k, SUM_X] += across
        statistics[k, SUM_Y] += up
        statistics[k, SUM_XX] += across * across
        statistics[k, SUM_XY] += across * up
        statistics[k, SUM_YY] += up * up
    return statistics


def padded(edges: Floats) -> Singles:
    """Repeat the last of the `edges` until `normal_mixture_cdf` can take them in whole vectors."""
    return np.pad(edges, (0, -len(edges) % _VECTOR), "edge").astype(f32)


@kernel
def normal_mixture_cdf(
    weights: Singles,
    means: Singles,
    deviations: Singles | Floats,
    negligible: float,
    edges: Singles,
    y_bins: int,
    cdf: Singles,
) -> None:
    """Fill `cdf` with F(y) = Σ_ℓ w_ℓ Φ((y − m_ℓ) / s_ℓ) at the borders of the y-bins.

    Parameters
    ----------
    weights, means, deviations : (L,)
        Each w, m and s. The weights need not sum to 1.
    negligible
        A component whose weight is at most this is left out.
    edges : (H - 1 or more,)
        The borders between y-bins, from `padded`.
    y_bins
        Their number, H.
    cdf : (len(edges) + 2,)
        Its first H + 1 entries receive 0, F at each border, and the total of the weights kept.
    """
    for h in range(len(cdf)):
        cdf[h] = 0
    at_edges, total = cdf[1:], f32(0)
    for k in range(len(weights)):
        if weights[k] > negligible:
            weight, mean, inverse_deviation = weights[k], means[k], f32(1 / deviations[k])
            total += weight
            for h in range(len(edges)):
                at_edges[h] += weight * normal_cdf32((edges[h] - mean) * inverse_deviation)
    cdf[y_bins] = total
