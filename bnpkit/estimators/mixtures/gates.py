"""Metropolis steps for BNC's gates, on the likelihood Π (Σ gate × density) / (Σ gate)."""

import math
from typing import NamedTuple

import numpy as np

from bnpkit.arrays import Floats, Singles
from bnpkit.compiling import kernel
from bnpkit.estimators.mixtures.components import (
    CENTRE,
    DEVIATION,
    INTERCEPT,
    LOG_HEIGHT,
    PRECISION,
    SLOPE,
    log_gamma_draw,
)
from bnpkit.estimators.vector_math import exp32, f32, log32

# A step that multiplies or divides any run's sum by more than this is refused, since updating
# a sum by subtraction would lose its digits. The rule is symmetric, so the posterior is kept.
_LARGEST_CHANGE = 1e6

# The moves of one gate: a draw from the prior, which is how components are born and die; a tilt
# about a random run, where the gate keeps its value; and a change of height alone.
_FRESH, _TILT, _LIFT = range(3)
_FRESH_SHARE = 0.35
# Small steps are wasted on faint gates, so they neither start nor end below this log ω.
_LEAST_LOG_HEIGHT = -8.0


class GatePrior(NamedTuple):
    """The prior ω ~ Gamma(alpha / L, 1), τ ~ Gamma(shape, rate), μ ~ N(0, spread / τ)."""

    alpha: float
    shape: float
    rate: float
    spread: float


@kernel
def _log_prior_of_one(
    log_height: float, centre: float, precision: float, size: int, prior: GatePrior
) -> float:
    """Give the log density of (log ω, μ) given τ, up to a constant."""
    of_centre = math.log(precision) - precision * centre * centre / prior.spread
    return prior.alpha / size * log_height - math.exp(log_height) + of_centre / 2


@kernel
def _log_prior(mixture: Floats, prior: GatePrior) -> float:
    """Give the log density of log τ and every (log ω, μ), up to a constant."""
    size, precision = mixture.shape[1], mixture[PRECISION, 0]
    total = prior.shape * math.log(precision) - prior.rate * precision
    for k in range(size):
        total += _log_prior_of_one(
            mixture[LOG_HEIGHT, k], mixture[CENTRE, k], precision, size, prior
        )
    return total


@kernel
def _step(smallest: float, largest: float, rng: np.random.Generator) -> float:
    """Draw a normal step whose size is log-uniform, so that no tuning is needed."""
    return smallest * (largest / smallest) ** rng.random() * rng.standard_normal()


@kernel
def _accepts(log_ratio: float, rng: np.random.Generator) -> bool:
    return math.log(1 - rng.random()) < log_ratio


@kernel
def _copy_gates(source: Floats, target: Floats) -> None:
    for row in (LOG_HEIGHT, CENTRE, PRECISION):
        for k in range(source.shape[1]):
            target[row, k] = source[row, k]


@kernel
def _highest_log_gate(x: Singles, mixture: Floats) -> Singles:
    """Give each run's largest log gate, by which its gates are scaled to stay in range."""
    highest = np.empty(len(x), np.float32)
    highest[:] = -np.inf
    narrowness = f32(mixture[PRECISION, 0] / 2)
    for k in range(mixture.shape[1]):
        height, centre = f32(mixture[LOG_HEIGHT, k]), f32(mixture[CENTRE, k])
        for i in range(len(x)):
            score = height - narrowness * (x[i] - centre) * (x[i] - centre)
            highest[i] = score if score > highest[i] else highest[i]
    return highest


@kernel
def _fill_gate(
    x: Singles, highest: Singles, log_height: float, centre: float, precision: float, gate: Singles
) -> None:
    height, middle, narrowness = f32(log_height), f32(centre), f32(precision / 2)
    for i in range(len(x)):
        gate[i] = exp32(height - narrowness * (x[i] - middle) * (x[i] - middle) - highest[i])


@kernel
def _add(gate: Singles, density: Singles, above: Floats, below: Floats) -> None:
    """Add one component to each run's numerator and denominator."""
    for i in range(len(gate)):
        below[i] += gate[i]
        above[i] += np.float64(gate[i]) * density[i]


@kernel
def _replace(old: Singles, new: Singles, density: Singles, above: Floats, below: Floats) -> None:
    for i in range(len(old)):
        change = np.float64(new[i]) - np.float64(old[i])
        below[i] += change
        above[i] += change * density[i]
        old[i] = new[i]


@kernel
def _log_likelihood(above: Floats, below: Floats) -> float:
    total = 0.0
    for i in range(len(above)):
        total += np.float64(log32(f32(above[i] / below[i])))
    return total


@kernel
def _gain(old: Singles, new: Singles, density: Singles, above: Floats, below: Floats) -> float:
    """Give the change in log likelihood if one component's gate went from `old` to `new`."""
    total, too_large = f32(0), f32(0)
    least, most = f32(1 / _LARGEST_CHANGE), f32(_LARGEST_CHANGE)
    for i in range(len(old)):
        change = np.float64(new[i]) - np.float64(old[i])
        top = f32(above[i] + change * density[i]) / f32(above[i])
        bottom = f32(below[i] + change) / f32(below[i])
        within = (top > least) & (top < most) & (bottom > least) & (bottom < most)
        too_large += f32(0) if within else f32(1)
        total += log32(top / bottom)
    return -np.inf if too_large else np.float64(total)


@kernel
def _propose(
    move: int, x: Singles, mixture: Floats, k: int, prior: GatePrior, rng: np.random.Generator
) -> tuple[float, float, float]:
    """Give a new log ω and μ, and all of the log acceptance ratio but the likelihood's part."""
    size, precision = mixture.shape[1], mixture[PRECISION, 0]
    log_height, centre = mixture[LOG_HEIGHT, k], mixture[CENTRE, k]
    if move == _FRESH:
        if rng.random() > _FRESH_SHARE:
            return log_height, centre, -np.inf
        new_centre = math.sqrt(prior.spread / precision) * rng.standard_normal()
        return log_gamma_draw(prior.alpha / size, rng), new_centre, 0.0
    if log_height < _LEAST_LOG_HEIGHT:
        return log_height, centre, -np.inf
    step = _step(3 / math.sqrt(len(x)), 3.0, rng)
    new_height, new_centre = log_height + step, centre
    if move == _TILT:
        pivot, new_centre = x[int(rng.random() * len(x))], centre + step / precision
        new_height = log_height + precision / 2 * (
            (pivot - new_centre) ** 2 - (pivot - centre) ** 2
        )
    if new_height < _LEAST_LOG_HEIGHT:
        return log_height, centre, -np.inf
    before = _log_prior_of_one(log_height, centre, precision, size, prior)
    after = _log_prior_of_one(new_height, new_centre, precision, size, prior)
    return new_height, new_centre, after - before


@kernel
def move_each_gate(
    x: Singles,
    y: Singles,
    prior: GatePrior,
    rng: np.random.Generator,
    mixture: Floats,
    scratch: Singles,
) -> float:
    """Propose a new (ω, μ) for each component in turn, and give the final log likelihood.

    Each component's density at each run is left in `scratch[1]`.
    """
    runs, size, precision = len(x), mixture.shape[1], mixture[PRECISION, 0]
    gates, densities = scratch[0], scratch[1]
    highest, proposed = _highest_log_gate(x, mixture), np.empty(runs, np.float32)
    above, below = np.zeros(runs), np.zeros(runs)
    for k in range(size):
        intercept, slope = f32(mixture[INTERCEPT, k]), f32(mixture[SLOPE, k])
        peak, tightness = (
            f32(-math.log(mixture[DEVIATION, k])),
            f32(0.5 / mixture[DEVIATION, k] ** 2),
        )
        for i in range(runs):
            residual = y[i] - intercept - slope * x[i]
            densities[k, i] = exp32(peak - tightness * residual * residual)
        _fill_gate(x, highest, mixture[LOG_HEIGHT, k], mixture[CENTRE, k], precision, gates[k])
        _add(gates[k], densities[k], above, below)

    for k in range(size):
        for move in (_FRESH, _TILT, _LIFT):
            log_height, centre, log_ratio = _propose(move, x, mixture, k, prior, rng)
            if log_ratio == -np.inf:
                continue
            _fill_gate(x, highest, log_height, centre, precision, proposed)
            if _accepts(log_ratio + _gain(gates[k], proposed, densities[k], above, below), rng):
                mixture[LOG_HEIGHT, k], mixture[CENTRE, k] = log_height, centre
                _replace(gates[k], proposed, densities[k], above, below)
    return _log_likelihood(above, below)


@kernel
def sharpen_gates(
    x: Singles,
    densities: Singles,
    log_likelihood: float,
    prior: GatePrior,
    rng: np.random.Generator,
    mixture: Floats,
) -> None:
    """Propose raising all gates to one power, which keeps the points where they cross."""
    runs, size = len(x), mixture.shape[1]
    log_power = _step(1 / math.sqrt(runs), 0.4, rng)
    proposal = np.empty((3, size))
    _copy_gates(mixture, proposal)
    for k in range(size):
        proposal[LOG_HEIGHT, k] *= math.exp(log_power)
        proposal[PRECISION, k] *= math.exp(log_power)
    highest, gate = _highest_log_gate(x, proposal), np.empty(runs, np.float32)
    above, below = np.zeros(runs), np.zeros(runs)
    for k in range(size):
        log_height, centre = proposal[LOG_HEIGHT, k], proposal[CENTRE, k]
        _fill_gate(x, highest, log_height, centre, proposal[PRECISION, k], gate)
        _add(gate, densities[k], above, below)
    log_ratio = _log_likelihood(above, below) - log_likelihood + size * log_power
    if _accepts(log_ratio + _log_prior(proposal, prior) - _log_prior(mixture, prior), rng):
        _copy_gates(proposal, mixture)


@kernel
def slide_gates(prior: GatePrior, rng: np.random.Generator, mixture: Floats) -> None:
    """Move in the three directions that leave every normalised weight as it was.

    The weights depend only on differences between the lines log ω - τμ²/2 + τμx. So τ, a shift
    of all centres and the total of ω answer to the prior alone, and cost no pass over the runs.
    """
    size = mixture.shape[1]
    proposal = np.empty((3, size))
    for turn in range(2):
        precision = mixture[PRECISION, 0]
        log_factor = _step(0.05, 0.5, rng) if turn == 0 else 0.0
        shift = _step(0.1, 1.0, rng) / math.sqrt(precision) if turn == 1 else 0.0
        factor = math.exp(log_factor)
        before = after = 0.0
        for k in range(size):
            centre = mixture[CENTRE, k]
            moved = centre / factor + shift
            lift = precision / 2 * (factor * moved * moved - centre * centre)
            proposal[LOG_HEIGHT, k] = mixture[LOG_HEIGHT, k] + lift
            proposal[CENTRE, k], proposal[PRECISION, k] = moved, precision * factor
            before += math.exp(mixture[LOG_HEIGHT, k])
            after += math.exp(proposal[LOG_HEIGHT, k])
        for k in range(size):
            proposal[LOG_HEIGHT, k] += math.log(before / after)
        log_ratio = _log_prior(proposal, prior) - _log_prior(mixture, prior) - size * log_factor
        if _accepts(log_ratio, rng):
            _copy_gates(proposal, mixture)
    # The total is Gamma(alpha, 1) whatever the rest; both moves above kept it at `before`.
    lift = log_gamma_draw(prior.alpha, rng) - math.log(before)
    for k in range(size):
        mixture[LOG_HEIGHT, k] += lift
