"""The flexible mixture that proposes where Y given a numeric X differs from Y."""

import math

import numpy as np

from bnpkit.arrays import Floats, Integers, Singles
from bnpkit.compiling import kernel
from bnpkit.estimators.mixtures.components import (
    COUNT,
    DEVIATION,
    LOG_HEIGHT,
    PRECISION,
    SLOPE,
    allocate,
    redraw_tied_outputs,
    summarise,
)
from bnpkit.estimators.mixtures.joint import (
    PSI_XX,
    PSI_XY,
    PSI_YY,
    JointPrior,
    draw_base,
    draw_components,
)

#: The log weight of a component with no runs, whose wide prior draw would only blur the rest.
UNUSED = -1e4

# BNJ's prior, but with many small components: a high concentration, and few degrees of freedom
# so that narrow and wide components can stand side by side.
PRIOR = JointPrior(
    alpha=20.0,
    degrees=2.5,
    psi_degrees=4.0,
    psi_scale=1.0,
    mean_variance=1.0,
    gamma_shape=0.5,
    gamma_rate=0.5,
)
PSI_SHAPE, PSI_RATE = 2.0, 4.0


@kernel
def sweep_mixture(
    times: int,
    x: Singles,
    y: Singles,
    tied: Integers,
    limits: Floats,
    prior: JointPrior,
    rng: np.random.Generator,
    labels: Integers,
    base: Floats,
    size: int,
) -> Floats:
    """Run Gibbs sweeps that update `labels`, `base` and the tied `y`, and give each mixture."""
    mixtures = np.zeros((times, 6, size))
    for s in range(times):
        mixture = mixtures[s]
        statistics = summarise(x, y, labels, size)
        draw_components(statistics, base, prior.degrees, prior.alpha, rng, mixture)
        draw_base(statistics, mixture, prior, rng, base)
        allocate(x, y, mixture, rng, labels)
        redraw_tied_outputs(x, y, tied, limits, labels, mixture, rng)
        # Ψ is diagonal here, so that components on a curve are free to lean either way.
        shape, xx, yy = PSI_SHAPE, 0.0, 0.0
        for k in range(size):
            if statistics[k, COUNT] == 0:
                mixture[LOG_HEIGHT, k] = UNUSED
                continue
            tightness = 1 / math.pow(mixture[DEVIATION, k], 2.0)
            shape += prior.degrees / 2
            xx += mixture[PRECISION, k] + mixture[SLOPE, k] * mixture[SLOPE, k] * tightness
            yy += tightness
        base[PSI_XX] = rng.standard_gamma(shape) / (PSI_RATE + xx / 2)
        base[PSI_YY] = rng.standard_gamma(shape) / (PSI_RATE + yy / 2)
        base[PSI_XY] = 0.0
    return mixtures
