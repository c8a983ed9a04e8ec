"""What proposes where Y differs between the levels of a text or few-valued X.

The model is bnpkit's own: one-way random effects, with errors from a normal mixture. A run's normal
score is its level's random shift u_g plus such an error. The levels share the components, but have
the weights w_ℓ(g) of `mixtures.categorical`. The runs decide how far shifts and weights may differ:

    f(y | g) = Σ_ℓ w_ℓ(g) N(y | u_g + a_ℓ, σ_ℓ²)
    a_ℓ ~ N(0, σ_ℓ² / γ),      1/σ_ℓ² ~ Gamma(ν / 2, Ψ / 2),      u_g ~ N(0, s²)

Ψ, γ and 1/s² have the gamma priors named below.
"""

import math

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats, Integers, Singles
from bnpkit._core.notes import Note
from bnpkit.estimators.auto.rank_grid import (
    RankGrid,
    SliceNodes,
    components_for,
)
from bnpkit.estimators.auto.subsample import Subsample
from bnpkit.estimators.binning import group_means
from bnpkit.estimators.transforms import Transform
from bnpkit.models.mixtures.categorical import allocate_level, draw_level_weights
from bnpkit.models.mixtures.components import (
    COUNT,
    DEVIATION,
    INTERCEPT,
    LEAST_VARIANCE,
    ROWS,
    SLOPE,
    SUM_Y,
    SUM_YY,
    redraw_tied_outputs,
    sufficient_statistics,
)
from bnpkit.runs.pair import Pair

#: The hyperparameters that are learnt: how alike the levels' weights are, the scale of the
#: components' variances, the prior sample size of their means, and the shifts' variance.
LOG_KAPPA, PSI, GAMMA, SHIFT_VARIANCE = range(4)
# Tuned: α, ν and the number of components at 900 runs. Many, narrow and wide side by side.
_ALPHA, _DEGREES, _COMPONENTS = 8.0, 2.5, 24
_PSI_SHAPE, _PSI_RATE = 2.0, 2.0  # Chosen: centred on the scores' variance, 1.
_GAMMA_SHAPE, _GAMMA_RATE = 0.5, 0.5  # Cited: as in BNJ, the paper's Appendix A.2.2.
_SHIFT_SHAPE, _SHIFT_RATE = 0.5, 0.02  # Chosen: makes each shift Cauchy, with a scale of 0.2.
# Chosen: a chain starts with the levels alike and the components narrow. These are log κ above its
# prior mean, Ψ as a share of the variance within levels and at the least, γ, and s².
_START_LOG_KAPPA, _START_PSI, _LEAST_PSI, _START_GAMMA, _START_SHIFT = 2, 0.3, 1e-4, 0.2, 1.0
_LEAST_DEVIATION = 0.01  # Chosen: keeps the grid finite when the level fixes the output.
_FEW_RUNS = 5  # Chosen: the usual least count for a cell. A level with fewer gets a note.


class LevelProposal:
    """For a text or few-valued input, whose levels are the slices."""

    unresolved = 0.0  # The mean does not move within a level.

    def __init__(self, pair: Pair, rng: np.random.Generator) -> None:
        level, sizes, ones = pair.x.ranks, pair.x.counts, np.ones(len(pair))
        scores, values = Transform.normal(pair.y).scatter(rng), pair.y.standard[pair.y.ranks]
        shift = group_means(level, scores, ones)
        self.grid = RankGrid.of(
            pair, level, max(float((scores - shift[level]).std()), _LEAST_DEVIATION)
        )
        self.notes: list[Note] = []
        if sizes.min() < _FEW_RUNS:
            self.notes.append(
                Note(
                    f"some level has under {_FEW_RUNS} runs, and the intervals rest on a guess at "
                    "what else it can give; more runs, or merging similar levels, would help.",
                    "sparse_level",
                )
            )
        size = components_for(len(pair), _COMPONENTS)
        self.chains = [
            RandomEffectsChain(Subsample.of(pair.y, scores, level), shift, size, self.grid)
        ]
        # With a flat prior on each level's mean, the spread of its draws cancels the optimism of
        # fitting it exactly, however many levels there are.
        self._means = group_means(level, values, ones)
        squares = np.bincount(level, (values - self._means[level]) ** 2)
        pooled = squares.sum() / max(len(pair) - len(sizes), 1)
        variances = np.where(sizes > 1, squares / np.maximum(sizes - 1, 1), pooled)
        self._errors = np.sqrt(variances / sizes)

    def draw(self, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Give the next draws of each level's y-bin probabilities, and of its mean."""
        means = self._means + self._errors * rng.standard_normal((draws, len(self._means)))
        return self.chains[0].draw(draws, rng), means


class RandomEffectsChain:
    """A Gibbs chain with `size` components, started from half and each level's mean `shift`."""

    def __init__(self, fitted: Subsample, shift: Floats, size: int, grid: RankGrid) -> None:
        level = grid.run_slice[fitted.runs]
        residuals = fitted.scores - shift[level]
        starts = np.searchsorted(level, np.arange(len(shift) + 1))
        scores = fitted.scores.astype(np.float32)
        self._runs = (level, starts, scores, fitted.tied, fitted.limits, grid.weights)
        labels = np.argsort(np.argsort(residuals)) * (size // 2) // len(residuals)
        psi = _START_PSI * residuals.var() + _LEAST_PSI
        state = np.array([math.log(len(shift)) + _START_LOG_KAPPA, psi, _START_GAMMA, _START_SHIFT])
        self._state, self._size = (labels, shift.copy(), state), size
        self._shape = len(shift), len(grid.y)
        self._slices = SliceNodes(np.arange(len(shift)), np.zeros(len(shift)), grid.edges)

    def sweep(self, times: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Move the chain on, and give the mixtures, log weights and shifts that it passed."""
        return _sweep(times, *self._runs, rng, *self._state, self._size)

    def draw(self, draws: int, rng: np.random.Generator) -> Floats:
        """Give the next draws of each level's y-bin probabilities."""
        mixtures, log_weights, shifts = self.sweep(draws, rng)
        given = np.empty((draws, *self._shape))
        self._slices.fill(given, mixtures, shifts, log_weights)
        return given


@kernel
def _draw_normals(
    statistics: Floats, state: Floats, rng: np.random.Generator, mixture: Floats
) -> None:
    """Draw each component's mean and deviation, and then Ψ and γ given the k occupied ones.

    For a component's n_ℓ residuals r_i = y_i − u_g, with γ_ℓ = γ + n_ℓ and m_ℓ = Σ r_i / γ_ℓ:

        σ_ℓ² | … = (Ψ + Σ r_i² − γ_ℓ m_ℓ²) / χ²(ν + n_ℓ),      a_ℓ | σ_ℓ, … ~ N(m_ℓ, σ_ℓ² / γ_ℓ)
        Ψ | … ~ Gamma(_PSI_SHAPE + k ν / 2, _PSI_RATE + ½ Σ 1/σ_ℓ²)
        γ | … ~ Gamma(_GAMMA_SHAPE + k / 2, _GAMMA_RATE + ½ Σ a_ℓ² / σ_ℓ²)

    Parameters
    ----------
    statistics : (L, STATISTICS)
        From `sufficient_statistics`, with the residuals as outputs.
    state : (4,)
        The hyperparameters, of which Ψ and γ are updated.
    mixture : (ROWS, L)
        Receives a and σ, and a slope of 1.
    """
    occupied, precisions, distance = 0, 0.0, 0.0
    for k in range(len(statistics)):
        count = statistics[k, COUNT]
        posterior_size = count + state[GAMMA]
        mean = statistics[k, SUM_Y] / posterior_size
        squares = (
            max(statistics[k, SUM_YY] - posterior_size * mean * mean, 0.0) + count * LEAST_VARIANCE
        )
        variance = (state[PSI] + squares) / (2 * rng.standard_gamma((_DEGREES + count) / 2))
        mean += math.sqrt(variance / posterior_size) * rng.standard_normal()
        mixture[INTERCEPT, k], mixture[DEVIATION, k], mixture[SLOPE, k] = mean, variance**0.5, 1.0
        if count > 0:
            occupied += 1
            precisions += 1 / variance
            distance += mean * mean / variance
    state[PSI] = rng.standard_gamma(_PSI_SHAPE + occupied * _DEGREES / 2) / (
        _PSI_RATE + precisions / 2
    )
    state[GAMMA] = rng.standard_gamma(_GAMMA_SHAPE + occupied / 2) / (_GAMMA_RATE + distance / 2)


@kernel
def _sweep(
    times: int,
    level: Integers,
    starts: Integers,
    y: Singles,
    tied: Integers,
    limits: Floats,
    shares: Floats,
    rng: np.random.Generator,
    labels: Integers,
    shift: Floats,
    state: Floats,
    size: int,
) -> tuple[Floats, Floats, Floats]:
    """Run `times` Gibbs sweeps, and give each one's mixture, log weights by level, and shifts.

    With sums over the runs of level g, each with the a and σ of its own component:

        u_g | … ~ N(P_g⁻¹ Σ (y_i − a) / σ², P_g⁻¹),        P_g = 1/s² + Σ 1/σ²
        1/s² | … ~ Gamma(_SHIFT_SHAPE + G / 2, _SHIFT_RATE + ½ Σ_g u_g²)

    Parameters
    ----------
    level, y : (n,)
        Each run's level, increasing, and its normal score. The tied entries of `y` are updated.
    starts : (G + 1,)
        Where each level's runs begin, and where the last level's end.
    tied, limits : (T,) and (T, 2)
        As for `redraw_tied_outputs`.
    shares : (G,)
        Each level's share of the runs.
    labels, shift, state : (n,), (G,) and (4,)
        The runs' components, u and the hyperparameters, which are updated.
    size
        The number of components, L.

    Returns
    -------
    (times, ROWS, L), (times, G, L) and (times, G)
    """
    levels = len(shares)
    mixtures, shifts = np.zeros((times, ROWS, size)), np.zeros((times, levels))
    log_weights = np.zeros((times, levels, size))
    x, residuals = np.zeros(len(y), np.float32), np.zeros(len(y), np.float32)
    for s in range(times):
        mixture = mixtures[s]
        for g in range(levels):
            for i in range(starts[g], starts[g + 1]):
                residuals[i] = y[i] - shift[g]
        _draw_normals(sufficient_statistics(x, residuals, labels, size), state, rng, mixture)
        state[LOG_KAPPA] = draw_level_weights(
            level, labels, shares, _ALPHA, state[LOG_KAPPA], rng, log_weights[s]
        )

        squares = 0.0
        for g in range(levels):
            start, stop = starts[g], starts[g + 1]
            precision, pull = 1 / state[SHIFT_VARIANCE], 0.0
            for i in range(start, stop):
                own_precision = 1 / (mixture[DEVIATION, labels[i]] * mixture[DEVIATION, labels[i]])
                precision += own_precision
                pull += own_precision * (y[i] - mixture[INTERCEPT, labels[i]])
            shift[g] = shifts[s, g] = (
                pull + math.sqrt(precision) * rng.standard_normal()
            ) / precision
            squares += shift[g] * shift[g]
            # With a slope of 1, a component's line at x adds the shift.
            for i in range(start, stop):
                x[i] = shift[g]
            own = log_weights[s, g]
            allocate_level(x[start:stop], y[start:stop], own, mixture, rng, labels[start:stop])
        state[SHIFT_VARIANCE] = (_SHIFT_RATE + squares / 2) / rng.standard_gamma(
            _SHIFT_SHAPE + levels / 2
        )
        redraw_tied_outputs(x, y, tied, limits, labels, mixture, rng)
    return mixtures, log_weights, shifts
