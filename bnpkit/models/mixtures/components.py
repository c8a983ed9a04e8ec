"""The form that all the mixtures share, and the steps of a sweep that depend on nothing else.

Given x, every model here is a mixture of regressions, as in the paper's Eqs. (23) and (24):

    f(y | x) = Σ_ℓ w_ℓ(x) N(y | a_ℓ + b_ℓ x, σ_ℓ²),     w_ℓ(x) ∝ h_ℓ exp(−τ_ℓ (x − μ_ℓ)² / 2).

The unnormalised weight is the component's gate. A mixture is an array with a column for each of
the L components, and rows for log h, μ, τ, a, b and σ. Here σ is a standard deviation, where the
paper's is a variance. The samplers are bnpkit's own: the paper calls on other software.
"""

import math
from typing import Any

import numpy as np

from bnpkit._compiled.compiling import inlined, kernel
from bnpkit._compiled.vector_math import LOG2_E, centred_normal_cdf, exp2, f32, whole_vectors
from bnpkit._core.arrays import Floats, Integers, Singles

#: The rows of a mixture: log h, μ, τ, a, b and σ.
ROWS = 6
LOG_HEIGHT, CENTRE, PRECISION, INTERCEPT, SLOPE, DEVIATION = range(ROWS)
#: The columns of a component's sufficient statistics: its runs' count, and sums over them.
STATISTICS = 6
COUNT, SUM_X, SUM_Y, SUM_XX, SUM_XY, SUM_YY = range(STATISTICS)
_LOWER, _UPPER = range(2)  # The columns of a tied run's limits.

#: Chosen: each run counts as blurred by this variance, so that an exact relation cannot drive a
#: component's variance to 0. Its deviation, 0.001, is still far above single precision's rounding.
LEAST_VARIANCE = 1e-6

# To base 2, a run's log probability under a component is peak − u² − v², where u is linear in x,
# and v in x and y. These name the coefficients.
_PEAK, _U_0, _U_X, _V_0, _V_X, _V_Y = range(ROWS)
# Runs are allocated a block at a time, so that their table stays in the processor's first cache.
_BLOCK = 128
# The table's rows: each run's x and y, its highest score, its total so far, the share of that at
# which it stops, and the components passed by then. From _FIRST, each component has a row.
_X, _Y, _HIGHEST, _TOTAL, _TARGET, _PASSED, _FIRST = range(7)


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
    terms = np.empty((size, ROWS), np.float32)
    for k in range(size):
        sharpness = math.sqrt(LOG2_E / 2) / mixture[DEVIATION, k]
        terms[k, _PEAK] = LOG2_E * (mixture[LOG_HEIGHT, k] - math.log(mixture[DEVIATION, k]))
        terms[k, _U_X] = math.sqrt(LOG2_E / 2 * mixture[PRECISION, k])
        terms[k, _U_0] = -terms[k, _U_X] * mixture[CENTRE, k]
        terms[k, _V_Y] = sharpness
        terms[k, _V_X] = -sharpness * mixture[SLOPE, k]
        terms[k, _V_0] = -sharpness * mixture[INTERCEPT, k]
    table = np.empty((_FIRST + size + 1, _BLOCK), np.float32)
    for start in range(0, len(x), _BLOCK):
        runs = min(_BLOCK, len(x) - start)
        width = whole_vectors(runs)
        for i in range(width):
            table[_X, i] = table[_Y, i] = table[_TOTAL, i] = table[_TARGET, i] = 0
            table[_HIGHEST, i], table[_FIRST + size, i], table[_PASSED, i] = -np.inf, -np.inf, 0
        for i in range(runs):  # An unsigned index needs no test for a negative one.
            table[_X, i], table[_Y, i] = x[np.uint64(start + i)], y[np.uint64(start + i)]
        for i in range(runs):
            table[_TARGET, i] = 1 - rng.random()
        # The runs are innermost, since that is the only loop that the compiler vectorises.
        for k in range(size):
            peak, u_0, u_x = terms[k, _PEAK], terms[k, _U_0], terms[k, _U_X]
            v_0, v_x, v_y = terms[k, _V_0], terms[k, _V_X], terms[k, _V_Y]
            for i in range(width):
                u, v = u_0 + u_x * table[_X, i], v_0 + v_x * table[_X, i] + v_y * table[_Y, i]
                score, highest = peak - u * u - v * v, table[_HIGHEST, i]
                table[_FIRST + k, i] = score
                table[_HIGHEST, i] = score if score > highest else highest
        # Two components at a time keep the processor busier. A spare row pairs an odd one out.
        for row in range(_FIRST, _FIRST + size, 2):
            for i in range(width):
                first = table[_TOTAL, i] + exp2(table[row, i] - table[_HIGHEST, i])
                second = first + exp2(table[row + 1, i] - table[_HIGHEST, i])
                table[row, i], table[row + 1, i], table[_TOTAL, i] = first, second, second
        for i in range(width):
            table[_TARGET, i] *= table[_FIRST + size - 1, i]
        for row in range(_FIRST, _FIRST + size - 1, 2):  # No target is above the last row.
            for i in range(width):
                target = table[_TARGET, i]
                first = f32(1) if table[row, i] < target else f32(0)
                table[_PASSED, i] += f32(2) if table[row + 1, i] < target else first
        for i in range(runs):
            labels[np.uint64(start + i)] = np.int32(table[_PASSED, i])


@inlined
def redraw_tied_outputs(
    x: Singles,
    y: Singles,
    tied: Integers,
    limits: Floats,
    labels: Integers,
    mixture: Floats,
    rng: np.random.Generator,
) -> None:
    """Augment the data: move each tied run's latent output within the interval of its value.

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
def sufficient_statistics(x: Singles, y: Singles, labels: Integers, size: int) -> Floats:
    """Give the sufficient statistics of each of `size` components, with shape (L, STATISTICS).

    `x`, `y` and `labels` have shape (n,): the runs, and each one's component.
    """
    statistics = np.zeros((size, STATISTICS))
    for i in range(len(x)):
        k, across, up = np.uint64(labels[i]), np.float64(x[i]), np.float64(y[i])
        statistics[k, COUNT] += 1
        statistics[k, SUM_X] += across
        statistics[k, SUM_Y] += up
        statistics[k, SUM_XX] += across * across
        statistics[k, SUM_XY] += across * up
        statistics[k, SUM_YY] += up * up
    return statistics


@kernel
def record(mixture: Floats, statistics: Floats, copy: Floats, sizes: Integers) -> None:
    """Copy a mixture, and the number of runs in each component from its `statistics`."""
    for k in range(len(sizes)):
        sizes[k] = statistics[k, COUNT]
        for row in range(ROWS):
            copy[row, k] = mixture[row, k]


def padded_edges(edges: Floats) -> Singles:
    """Prepare the borders between y-bins for `normal_mixture_cdf`, with infinity after the last."""
    padded = np.full(whole_vectors(len(edges) + 1), np.inf, np.float32)
    padded[: len(edges)] = edges
    return padded


@inlined
def normal_mixture_cdf(normals: Singles, count: Any, edges: Singles, cdf: Singles) -> None:
    """Fill `cdf` with 0, and then F(y) = Σ_ℓ w_ℓ Φ((y − m_ℓ) / s_ℓ) at each of the `edges`.

    Parameters
    ----------
    normals : (L, 3)
        The first `count` rows hold a component's w, m and 1/s. The weights need not sum to 1.
    edges : (E,)
        From `padded_edges`.
    cdf : (E + 1,)
    """
    total = f32(0)
    for k in range(count):
        total += normals[k, 0]
    cdf[0] = 0
    for h in range(len(edges)):
        cdf[h + 1] = total * f32(0.5)
    for k in range(0, count, 2):  # Two at a time keep the processor busier.
        j = min(k + 1, count - 1)
        w_k, m_k, r_k = normals[k, 0], normals[k, 1], normals[k, 2]
        w_j, m_j, r_j = normals[j, 0] * f32(j > k), normals[j, 1], normals[j, 2]
        for h in range(len(edges)):
            first = w_k * centred_normal_cdf((edges[h] - m_k) * r_k)
            cdf[h + 1] += first + w_j * centred_normal_cdf((edges[h] - m_j) * r_j)
