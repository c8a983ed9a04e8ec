"""The mixture that proposes where Y differs between the levels of a text or few-valued X.

A run's normal score is its level's shift plus a draw from a mixture. The levels share the
components but have their own weights, and the runs decide how far shifts and weights may differ.
"""

import math

import numpy as np

from bnpkit.arrays import Floats, Integers, Singles
from bnpkit.compiling import kernel
from bnpkit.estimators.auto.grid import Grid
from bnpkit.estimators.auto.reading import read_cells
from bnpkit.estimators.auto.scores import Fitted
from bnpkit.estimators.mixtures.components import (
    COUNT,
    DEVIATION,
    INTERCEPT,
    LEAST_VARIANCE,
    LOG_HEIGHT,
    SLOPE,
    SUM_Y,
    SUM_YY,
    allocate,
    log_gamma_draw,
    redraw_tied_outputs,
    summarise,
)
from bnpkit.estimators.mixtures.levels import draw_level_kernels

#: The hyperparameters that are learnt: how alike the levels' weights are, the scale of the
#: components' variances, the runs that their prior mean is worth, and the shifts' variance.
LOG_KAPPA, PSI, GAMMA, SHIFT_VARIANCE = range(4)
_ALPHA, _DEGREES = 8.0, 2.5


class LevelChain:
    """A Gibbs chain with `size` components, started from each level's mean score, `shift`."""

    def __init__(self, fitted: Fitted, shift: Floats, size: int, grid: Grid) -> None:
        level = grid.run_slice[fitted.runs]
        residuals = fitted.scores - shift[level]
        starts = np.searchsorted(level, np.arange(len(shift) + 1))
        scores = fitted.scores.astype(np.float32)
        self._runs = (starts, scores, fitted.tied, fitted.limits, grid.weights)
        labels = np.argsort(np.argsort(residuals)) * (size // 2) // len(residuals)
        state = np.array([math.log(len(shift)) + 2, 0.3 * residuals.var() + 1e-4, 0.2, 1.0])
        self._state, self._size, self._edges = (labels, shift.copy(), state), size, grid.edges

    def sweep(self, times: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Move the chain on, and give the mixtures, log weights and shifts that it passed."""
        return _sweep(times, *self._runs, rng, *self._state, self._size)

    def draw(self, draws: int, rng: np.random.Generator) -> Floats:
        """Give the next draws of each level's cell probabilities."""
        mixtures, log_weights, shifts = self.sweep(draws, rng)
        levels = np.arange(shifts.shape[1])
        return read_cells(mixtures, shifts, levels, self._edges, np.zeros(len(levels)), log_weights)


@kernel
def _draw_normals(
    statistics: Floats, state: Floats, rng: np.random.Generator, mixture: Floats
) -> None:
    """Draw each component's mean and deviation, and then Ψ and γ given the occupied ones."""
    occupied, tightness, distance = 0, 0.0, 0.0
    for k in range(len(statistics)):
        count = statistics[k, COUNT]
        worth = count + state[GAMMA]
        mean = statistics[k, SUM_Y] / worth
        squares = max(statistics[k, SUM_YY] - worth * mean * mean, 0.0) + count * LEAST_VARIANCE
        variance = (state[PSI] + squares) / (2 * rng.standard_gamma((_DEGREES + count) / 2))
        mean += math.sqrt(variance / worth) * rng.standard_normal()
        mixture[INTERCEPT, k], mixture[DEVIATION, k], mixture[SLOPE, k] = mean, variance**0.5, 1.0
        if count > 0:
            occupied += 1
            tightness += 1 / variance
            distance += mean * mean / variance
    state[PSI] = rng.standard_gamma(2 + occupied * _DEGREES / 2) / (2 + tightness / 2)
    state[GAMMA] = rng.standard_gamma(0.5 + occupied / 2) / (0.5 + distance / 2)


@kernel
def _sweep(
    times: int,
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
    """Run Gibbs sweeps, and give each one's mixture, log weights by level, and shifts.

    The runs of level g are those from starts[g] up to starts[g + 1].
    """
    levels = len(shares)
    mixtures, shifts = np.zeros((times, 6, size)), np.zeros((times, levels))
    log_weights = np.zeros((times, levels, size))
    x, residuals = np.zeros(len(y), np.float32), np.zeros(len(y), np.float32)
    for s in range(times):
        mixture, table = mixtures[s], np.zeros((levels, size))
        for g in range(levels):
            for i in range(starts[g], starts[g + 1]):
                residuals[i] = y[i] - shift[g]
                table[g, labels[i]] += 1
        statistics = summarise(x, residuals, labels, size)
        _draw_normals(statistics, state, rng, mixture)
        state[LOG_KAPPA] = draw_level_kernels(table, shares, state[LOG_KAPPA], rng, log_weights[s])
        for k in range(size):
            overall = log_gamma_draw(_ALPHA / size + statistics[k, COUNT], rng)
            for g in range(levels):
                log_weights[s, g, k] += overall

        squares = 0.0
        for g in range(levels):
            start, stop = starts[g], starts[g + 1]
            precision, pull = 1 / state[SHIFT_VARIANCE], 0.0
            for i in range(start, stop):
                tightness = 1 / (mixture[DEVIATION, labels[i]] * mixture[DEVIATION, labels[i]])
                precision += tightness
                pull += tightness * (y[i] - mixture[INTERCEPT, labels[i]])
            shift[g] = shifts[s, g] = (
                pull + math.sqrt(precision) * rng.standard_normal()
            ) / precision
            squares += shift[g] * shift[g]
            # With a slope of 1, reading the components' lines at x adds the shift.
            for i in range(start, stop):
                x[i] = shift[g]
            for k in range(size):
                mixture[LOG_HEIGHT, k] = log_weights[s, g, k]
            allocate(x[start:stop], y[start:stop], mixture, rng, labels[start:stop])
        state[SHIFT_VARIANCE] = (0.02 + squares / 2) / rng.standard_gamma(0.5 + levels / 2)
        redraw_tied_outputs(x, y, tied, limits, labels, mixture, rng)
    return mixtures, log_weights, shifts
