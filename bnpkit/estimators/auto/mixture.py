"""The flexible mixture that proposes where Y given a numeric X differs from Y."""

import numpy as np

from bnpkit.arrays import Floats, Integers, Singles
from bnpkit.compiling import kernel
from bnpkit.estimators.auto.grid import Grid
from bnpkit.estimators.auto.reading import read_cells
from bnpkit.estimators.auto.scores import Fitted, rank_scale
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

# The log weight of a component with no runs, whose wide prior draw would only blur the rest.
_UNUSED = -1e4

# BNJ's prior, but with many small components: a high concentration, and few degrees of freedom
# so that narrow and wide components can stand side by side.
_PRIOR = JointPrior(
    alpha=20.0,
    degrees=2.5,
    psi_degrees=4.0,
    psi_scale=1.0,
    mean_variance=1.0,
    gamma_shape=0.5,
    gamma_rate=0.5,
)
_PSI_SHAPE, _PSI_RATE = 2.0, 4.0


class MixtureChain:
    """A Gibbs chain for a mixture of bivariate normals, started from slices of X.

    Parameters
    ----------
    fitted, shares
        The runs, and the rank of each one's input as a share of all runs.
    bend
        The scale of X, as for `rank_scale`.
    size
        The number of components.
    deviation
        The rough spread of the scores given X.
    """

    def __init__(
        self, fitted: Fitted, shares: Floats, bend: float, size: int, deviation: float, grid: Grid
    ) -> None:
        self._runs = (
            rank_scale(shares, bend).astype(np.float32),
            fitted.scores.astype(np.float32),
            fitted.tied,
            fitted.limits,
        )
        self._size, self._edges = size, grid.edges
        self._labels = (shares * min(size, len(shares) // 6)).astype(np.int64)
        self._base = np.array([0.0, 0.0, 0.1, 0.05, 0.0, deviation**2 / 2])
        # A repeated value makes its slice wide, and the model is then read at several places.
        parts = np.maximum(grid.weights * 24, 1).astype(np.int64)
        self._node_slice = np.repeat(np.arange(len(parts)), parts)
        widths = (grid.weights / parts)[self._node_slice]
        middles = np.cumsum(widths) - widths / 2
        self._nodes = rank_scale(middles, bend)[None]
        # The middle half is doubled, since an end slice has no bound on the normal scale.
        self._widths = (
            2 * np.diff(rank_scale(middles + widths * [[-0.25], [0.25]], bend), axis=0)[0]
        )

    def sweep(self, times: int, rng: np.random.Generator) -> Floats:
        """Move the chain on, and give the mixtures that it passed."""
        return _sweep(times, *self._runs, _PRIOR, rng, self._labels, self._base, self._size)

    def draw(self, draws: int, rng: np.random.Generator) -> Floats:
        """Give the next draws of each slice's cell probabilities."""
        mixtures = self.sweep(draws, rng)
        return read_cells(mixtures, self._nodes, self._node_slice, self._edges, self._widths)


@kernel
def _sweep(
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
        shape, xx, yy = _PSI_SHAPE, 0.0, 0.0
        for k in range(size):
            if statistics[k, COUNT] == 0:
                mixture[LOG_HEIGHT, k] = _UNUSED
                continue
            tightness = 1 / (mixture[DEVIATION, k] * mixture[DEVIATION, k])
            shape += prior.degrees / 2
            xx += mixture[PRECISION, k] + mixture[SLOPE, k] * mixture[SLOPE, k] * tightness
            yy += tightness
        base[PSI_XX] = rng.standard_gamma(shape) / (_PSI_RATE + xx / 2)
        base[PSI_YY] = rng.standard_gamma(shape) / (_PSI_RATE + yy / 2)
        base[PSI_XY] = 0.0
    return mixtures
