"""The form that all the mixtures share, and the steps of a sweep that depend on nothing else.

Given x, every model here is a mixture of regressions, as in the paper's Eqs. (23) and (24):

    f(y | x) = Σ_ℓ w_ℓ(x) N(y | a_ℓ + b_ℓ x, σ_ℓ²),     w_ℓ(x) ∝ h_ℓ exp(−τ_ℓ (x − μ_ℓ)² / 2).

The unnormalised weight is the component's gate. A mixture is an array with a column for each of
the L components, and rows for log h, μ, τ, a, b and σ. Here σ is a standard deviation, where the
paper's is a variance. The samplers are bnpkit's own: the paper calls on other software.
"""

import math

import numpy as np

from bnpkit._compiled.compiling import inlined, inner_kernel, kernel
from bnpkit._compiled.lanes import (
    LANES,
    add_to_row,
    below,
    load,
    load_padded,
    maximum,
    spread,
    store,
)
from bnpkit._compiled.vector_math import LOG2_E, centred_normal_cdf, exp2, f32, room_for
from bnpkit._core.arrays import Floats, Integers, Singles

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

# To base 2, a run's log probability under a component is peak − u² − v², where u is linear in x,
# and v in x and y. These name the coefficients.
_PEAK, _U_0, _U_X, _V_0, _V_X, _V_Y = range(ROWS)
# Neighbouring runs often share a component. Dealt among so many totals, none waits for the last.
_TOTALS = 4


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
    table, picks = room_for(size * LANES), room_for(len(x))
    for i in range(len(picks)):
        picks[i] = 1 - rng.random() if i < len(x) else 1
    for i in range(0, len(x), LANES):
        across, up, largest = load_padded(x, i), load_padded(y, i), spread(-np.inf)
        for k in range(size):
            u = terms[k, _U_0] + terms[k, _U_X] * across
            v = terms[k, _V_0] + terms[k, _V_X] * across + terms[k, _V_Y] * up
            score = terms[k, _PEAK] - u * u - v * v
            store(table, k * LANES, score)
            largest = maximum(score, largest)
        cumulative = spread(0)
        for k in range(size):
            cumulative += exp2(load(table, k * LANES) - largest)
            store(table, k * LANES, cumulative)
        target, passed = cumulative * load(picks, i), spread(0)
        for k in range(size - 1):
            passed += below(load(table, k * LANES), target)
        store(picks, i, passed)
    for i in range(len(x)):
        labels[i] = np.int32(picks[i])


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
    totals = np.zeros((size * _TOTALS, STATISTICS + 2))  # Eight doubles fill a register.
    for i in range(len(x)):
        across, up = np.float64(x[i]), np.float64(y[i])
        terms = 1.0, across, up, across * across, across * up, up * up, 0.0, 0.0
        add_to_row(totals, labels[i] * _TOTALS + i % _TOTALS, terms)
    statistics = np.zeros((size, STATISTICS))
    for row in range(len(totals)):
        for column in range(STATISTICS):
            statistics[row // _TOTALS, column] += totals[row, column]
    return statistics


@kernel
def record(mixture: Floats, statistics: Floats, copy: Floats, sizes: Integers) -> None:
    """Copy a mixture, and the number of runs in each component from its `statistics`."""
    for k in range(len(sizes)):
        sizes[k] = statistics[k, COUNT]
        for row in range(ROWS):
            copy[row, k] = mixture[row, k]


@inner_kernel
def normal_mixture_cdf(
    weights: Singles,
    means: Singles,
    inverse_deviations: Singles,
    negligible: f32,
    edges: Singles,
    kept: np.ndarray,
    cdf: Singles,
) -> None:
    """Fill `cdf` with F(y) = Σ_ℓ w_ℓ Φ((y − m_ℓ) / s_ℓ) at the borders of the y-bins.

    Parameters
    ----------
    weights, means, inverse_deviations : (L or more,)
        Each w, m and 1/s. The weights need not sum to 1.
    negligible
        A component whose weight is at most this is left out.
    edges : (H - 1,)
        The borders between y-bins.
    kept : (L,), unsigned
        Room for the places of the components that are not left out.
    cdf : (H + LANES,)
        Its first H + 1 entries receive 0, F at each border, and the total of the weights kept.
    """
    count, total = np.uint64(0), f32(0)
    for k in range(len(kept)):
        kept[count] = k  # With no branch, which the processor would often guess wrong.
        count += np.uint64(weights[k] > negligible)
    for j in range(count):
        total += weights[kept[j]]
    for h in range(0, len(edges), LANES):
        at, mass = load_padded(edges, h), spread(total / 2)
        for j in range(count):
            k = kept[j]
            mass += weights[k] * centred_normal_cdf((at - means[k]) * inverse_deviations[k])
        store(cdf, h + 1, mass)
    cdf[0], cdf[len(edges) + 1] = 0, total
