"""BNC's sampler, for a mixture of regressions whose weights are normalised kernels.

The lines are drawn by Gibbs steps, given each run's component. The gates take Metropolis steps
with the components summed out: given them, a gate could move only as far as no run objects.
A gate's LOG_HEIGHT is log ω, its CENTRE is μ, and every PRECISION is the common τ.
"""

import math
from typing import NamedTuple

import numpy as np

from bnpkit.arrays import Floats, Integers, Singles
from bnpkit.compiling import kernel
from bnpkit.estimators.mixtures.components import (
    DEVIATION,
    INTERCEPT,
    LEAST_VARIANCE,
    SLOPE,
    allocate,
    redraw_tied_outputs,
    summarise,
)
from bnpkit.estimators.mixtures.gates import GatePrior, move_each_gate, sharpen_gates, slide_gates


class LinePrior(NamedTuple):
    """The prior 1/σ² ~ Gamma(shape, rate), (a, b) ~ N((intercept, slope), σ² I / worth)."""

    intercept: float
    slope: float
    worth: float
    shape: float
    rate: float


@kernel
def draw_lines(
    statistics: Floats, prior: LinePrior, rng: np.random.Generator, mixture: Floats
) -> None:
    """Draw each component's line and deviation from their normal-inverse-gamma posterior."""
    for k in range(len(statistics)):
        count, sum_x = statistics[k, 0], statistics[k, 1]
        worth = prior.worth + count
        mean_x = sum_x / worth
        mean_y = (statistics[k, 2] + prior.worth * prior.intercept) / worth
        xx = statistics[k, 3] + prior.worth - worth * mean_x * mean_x
        xy = statistics[k, 4] + prior.worth * prior.slope - worth * mean_x * mean_y
        yy = statistics[k, 5] + prior.worth * (prior.intercept**2 + prior.slope**2)
        unexplained = max(yy - worth * mean_y * mean_y - xy * xy / xx, 0) + count * LEAST_VARIANCE

        rate = prior.rate + unexplained / 2
        deviation = math.sqrt(rate / rng.standard_gamma(prior.shape + count / 2))
        slope = xy / xx + deviation / math.sqrt(xx) * rng.standard_normal()
        at_mean_x = mean_y + deviation / math.sqrt(worth) * rng.standard_normal()
        mixture[INTERCEPT, k] = at_mean_x - slope * mean_x
        mixture[SLOPE, k] = slope
        mixture[DEVIATION, k] = deviation


@kernel
def sweep(
    times: int,
    x: Singles,
    y: Singles,
    tied: Integers,
    limits: Floats,
    line_prior: LinePrior,
    gate_prior: GatePrior,
    rng: np.random.Generator,
    labels: Integers,
    mixture: Floats,
    scratch: Singles,
) -> None:
    """Update `labels`, the tied entries of `y` and `mixture` in place, `times` over.

    `scratch` has shape (2, components, runs).
    """
    for _ in range(times):
        log_likelihood = move_each_gate(x, y, gate_prior, rng, mixture, scratch)
        if rng.random() < 0.5:  # It costs a third of a sweep.
            sharpen_gates(x, scratch[1], log_likelihood, gate_prior, rng, mixture)
        slide_gates(gate_prior, rng, mixture)
        for _ in range(2):  # These steps are the cheaper, and as slow to mix.
            allocate(x, y, mixture, rng, labels)
            redraw_tied_outputs(x, y, tied, limits, labels, mixture, rng)
            draw_lines(summarise(x, y, labels, mixture.shape[1]), line_prior, rng, mixture)
