"""The form that all the mixtures share, and the steps of a sweep that depend on nothing else.

A mixture is an array with a column per component and the six rows named below. At x, a
component's weight is proportional to its gate, exp(LOG_HEIGHT - PRECISION (x - CENTRE)² / 2),
and its output is normal with mean INTERCEPT + SLOPE x and standard deviation DEVIATION.
"""

import math

import numpy as np

from bnpkit.arrays import Floats, Integers, Singles
from bnpkit.compiling import kernel
from bnpkit.estimators.vector_math import exp32, f32

LOG_HEIGHT, CENTRE, PRECISION, INTERCEPT, SLOPE, DEVIATION = range(6)
#: The columns of a component's sufficient statistics: its runs' count, and sums over them.
COUNT, SUM_X, SUM_Y, SUM_XX, SUM_XY, SUM_YY = range(6)

#: Each run counts as blurred by this variance, so that an exact relation cannot drive a
#: component's variance to 0.
LEAST_VARIANCE = 1e-6

_BLOCK = 256  # Runs allocated at once: their table of probabilities stays in the fastest cache.


@kernel
def log_gamma_draw(shape: float, rng: np.random.Generator) -> float:
    """Draw the logarithm of a Gamma(shape, 1) variable, which for a small shape would underflow."""
    if shape >= 1:
        return math.log(rng.standard_gamma(shape))
    return math.log(rng.standard_gamma(shape + 1)) + math.log(1 - rng.random()) / shape


@kernel
def allocate(
    x: Singles, y: Singles, mixture: Floats, rng: np.random.Generator, labels: Integers
) -> None:
    """Draw each run's component, with probability proportional to gate times density."""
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
            centre, narrowness = f32(mixture[CENTRE, k]), f32(mixture[PRECISION, k] / 2)
            intercept, slope = f32(mixture[INTERCEPT, k]), f32(mixture[SLOPE, k])
            height, tightness = heights[k], f32(0.5 / mixture[DEVIATION, k] ** 2)
            for i in range(runs):
                offset, residual = xs[i] - centre, ys[i] - intercept - slope * xs[i]
                score = height - narrowness * offset * offset - tightness * residual * residual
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
    """Move the latent output of each `tied` run within its row of `limits`.

    A draw from the run's component, kept only if it falls within the limits, is a Metropolis
    step for the truncated normal.
    """
    for j in range(len(tied)):
        i = tied[j]
        k = labels[i]
        mean = mixture[INTERCEPT, k] + mixture[SLOPE, k] * x[i]
        proposal = mean + mixture[DEVIATION, k] * rng.standard_normal()
        if limits[j, 0] < proposal < limits[j, 1]:
            y[i] = proposal


@kernel
def summarise(x: Singles, y: Singles, labels: Integers, size: int) -> Floats:
    """Give the sufficient statistics of each of `size` components, a row each."""
    statistics = np.zeros((size, 6))
    for i in range(len(x)):
        k, across, up = labels[i], np.float64(x[i]), np.float64(y[i])
        statistics[k, COUNT] += 1
        statistics[k, SUM_X] += across
        statistics[k, SUM_Y] += up
        statistics[k, SUM_XX] += across * across
        statistics[k, SUM_XY] += across * up
        statistics[k, SUM_YY] += up * up
    return statistics
