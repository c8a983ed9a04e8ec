"""BNC's weights, and the Metropolis steps that update them.

    w_ℓ(x) = g_ℓ(x) / Σ_k g_k(x),        g_ℓ(x) = ω_ℓ exp(−τ (x − μ_ℓ)² / 2)           Eq. (23)

g_ℓ is the component's gate. In a mixture's rows, LOG_HEIGHT is log ω, CENTRE is μ, and every
PRECISION is the common τ. The prior, as in the paper's Appendix A.2.3, is

    τ ~ Gamma(1, 1),        μ_ℓ | τ ~ N(0, 10 / τ),        ω_ℓ ~ Gamma(α/L, 1),

where the last, once normalised, stands in for the stick-breaking weights of Eq. (19). With d_ℓi the
density of y_i under component ℓ, the full conditional of (ω, μ, τ) is the prior times

    Π_i numerator_i / denominator_i = Π_i Σ_ℓ g_ℓ(x_i) d_ℓi / Σ_ℓ g_ℓ(x_i).

The steps are bnpkit's own. Their kernels share these arguments:

    x, y : (n,)                      the runs, on the model's scale
    mixture : (ROWS, L)              the components; an accepted step updates their gates
    highest : (n,)                   each run's largest log gate, by which its gates are scaled
    gate, old, new : (n,)            one component's scaled gate at each run
    density : (n,)                   one component's d_ℓi, without the factor 1/√2π
    numerator, denominator : (n,)    each run's two sums
"""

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
_FRESH_SHARE = 0.35  # Of sweeps in which a gate tries one, since each costs a pass over the runs.
# Small steps are wasted on faint gates, so they neither start nor end below this log ω.
_LEAST_LOG_HEIGHT = -8.0

# The sizes of steps, which affect only the speed of mixing. Those that the runs constrain range
# from the largest down to the order of 1/√n. Those that only the prior constrains have both ends.
_LARGEST_GATE_STEP, _LARGEST_LOG_POWER = 3.0, 0.4
_LOG_TAU_STEPS, _SHIFT_STEPS = (0.05, 0.5), (0.1, 1.0)

_GATE_ROWS = PRECISION + 1  # A proposal is a mixture's first rows alone.
#: The two layers of the scratch space.
GATES, DENSITIES = range(2)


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
    """Give the log density of (log ω, μ) given τ, up to a constant, among L = `size` components.

    It is (α/L) log ω − ω + (log τ − τ μ² / spread) / 2.
    """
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
    """Accept a Metropolis step with probability min(1, exp(`log_ratio`))."""
    return math.log(1 - rng.random()) < log_ratio


@kernel
def _copy_gates(source: Floats, target: Floats) -> None:
    """Copy log ω, μ and τ between a mixture and a proposal."""
    for row in (LOG_HEIGHT, CENTRE, PRECISION):
        for k in range(source.shape[1]):
            target[row, k] = source[row, k]


@kernel
def _highest_log_gate(x: Singles, mixture: Floats) -> Singles:
    """Give each run's largest log gate, by which its gates are scaled to stay in range."""
    highest = np.empty(len(x), np.float32)
    highest[:] = -np.inf
    half_tau = f32(mixture[PRECISION, 0] / 2)
    for k in range(mixture.shape[1]):
        height, centre = f32(mixture[LOG_HEIGHT, k]), f32(mixture[CENTRE, k])
        for i in range(len(x)):
            score = height - half_tau * (x[i] - centre) * (x[i] - centre)
            highest[i] = score if score > highest[i] else highest[i]
    return highest


@kernel
def _fill_gate(
    x: Singles, highest: Singles, log_height: float, centre: float, precision: float, gate: Singles
) -> None:
    """Fill `gate` with g(x_i) / exp(highest_i), for one component's log ω, μ and τ."""
    height, middle, half_tau = f32(log_height), f32(centre), f32(precision / 2)
    for i in range(len(x)):
        gate[i] = exp32(height - half_tau * (x[i] - middle) * (x[i] - middle) - highest[i])


@kernel
def _add(gate: Singles, density: Singles, numerator: Floats, denominator: Floats) -> None:
    """Add one component to each run's numerator and denominator."""
    for i in range(len(gate)):
        denominator[i] += gate[i]
        numerator[i] += np.float64(gate[i]) * density[i]


@kernel
def _replace(
    old: Singles, new: Singles, density: Singles, numerator: Floats, denominator: Floats
) -> None:
    """Change one component's gate from `old` to `new`, in both sums and in `old` itself."""
    for i in range(len(old)):
        change = np.float64(new[i]) - np.float64(old[i])
        denominator[i] += change
        numerator[i] += change * density[i]
        old[i] = new[i]


@kernel
def _log_likelihood(numerator: Floats, denominator: Floats) -> float:
    """Give Σ_i log(numerator_i / denominator_i)."""
    total = 0.0
    for i in range(len(numerator)):
        total += np.float64(log32(f32(numerator[i] / denominator[i])))
    return total


@kernel
def _gain(
    old: Singles, new: Singles, density: Singles, numerator: Floats, denominator: Floats
) -> float:
    """Give the change in log likelihood if one component's gate went from `old` to `new`."""
    total, too_large = f32(0), f32(0)
    least, most = f32(1 / _LARGEST_CHANGE), f32(_LARGEST_CHANGE)
    for i in range(len(old)):
        change = np.float64(new[i]) - np.float64(old[i])
        top = f32(numerator[i] + change * density[i]) / f32(numerator[i])
        bottom = f32(denominator[i] + change) / f32(denominator[i])
        within = (top > least) & (top < most) & (bottom > least) & (bottom < most)
        too_large += f32(0) if within else f32(1)
        total += log32(top / bottom)
    return -np.inf if too_large else np.float64(total)


@kernel
def _propose(
    move: int, x: Singles, mixture: Floats, k: int, prior: GatePrior, rng: np.random.Generator
) -> tuple[float, float, float]:
    """Give component k a new log ω and μ, and the log acceptance ratio less the likelihood's part.

    `move` is _FRESH, _TILT or _LIFT. A ratio of −∞ means that nothing is proposed.
    """
    size, precision = mixture.shape[1], mixture[PRECISION, 0]
    log_height, centre = mixture[LOG_HEIGHT, k], mixture[CENTRE, k]
    if move == _FRESH:
        if rng.random() > _FRESH_SHARE:
            return log_height, centre, -np.inf
        new_centre = math.sqrt(prior.spread / precision) * rng.standard_normal()
        return log_gamma_draw(prior.alpha / size, rng), new_centre, 0.0
    if log_height < _LEAST_LOG_HEIGHT:
        return log_height, centre, -np.inf
    step = _step(_LARGEST_GATE_STEP / math.sqrt(len(x)), _LARGEST_GATE_STEP, rng)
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

    `scratch` has shape (2, L, n). Every d_ℓi is left in `scratch[DENSITIES]`.
    """
    runs, size, precision = len(x), mixture.shape[1], mixture[PRECISION, 0]
    gates, densities = scratch[GATES], scratch[DENSITIES]
    highest, proposed = _highest_log_gate(x, mixture), np.empty(runs, np.float32)
    numerator, denominator = np.zeros(runs), np.zeros(runs)
    for k in range(size):
        intercept, slope = f32(mixture[INTERCEPT, k]), f32(mixture[SLOPE, k])
        peak, half_precision = (
            f32(-math.log(mixture[DEVIATION, k])),
            f32(0.5 / mixture[DEVIATION, k] ** 2),
        )
        for i in range(runs):
            residual = y[i] - intercept - slope * x[i]
            densities[k, i] = exp32(peak - half_precision * residual * residual)
        _fill_gate(x, highest, mixture[LOG_HEIGHT, k], mixture[CENTRE, k], precision, gates[k])
        _add(gates[k], densities[k], numerator, denominator)

    for k in range(size):
        for move in (_FRESH, _TILT, _LIFT):
            log_height, centre, log_ratio = _propose(move, x, mixture, k, prior, rng)
            if log_ratio == -np.inf:
                continue
            _fill_gate(x, highest, log_height, centre, precision, proposed)
            if _accepts(
                log_ratio + _gain(gates[k], proposed, densities[k], numerator, denominator), rng
            ):
                mixture[LOG_HEIGHT, k], mixture[CENTRE, k] = log_height, centre
                _replace(gates[k], proposed, densities[k], numerator, denominator)
    return _log_likelihood(numerator, denominator)


@kernel
def sharpen_gates(
    x: Singles,
    densities: Singles,
    log_likelihood: float,
    prior: GatePrior,
    rng: np.random.Generator,
    mixture: Floats,
) -> None:
    """Propose raising all gates to one power c, which keeps the points where they cross.

    That is (log ω, τ) → (c log ω, c τ), with Jacobian c^L. `densities`, of shape (L, n), and
    `log_likelihood` are as `move_each_gate` left them.
    """
    runs, size = len(x), mixture.shape[1]
    log_power = _step(1 / math.sqrt(runs), _LARGEST_LOG_POWER, rng)
    proposal = np.empty((_GATE_ROWS, size))
    _copy_gates(mixture, proposal)
    for k in range(size):
        proposal[LOG_HEIGHT, k] *= math.exp(log_power)
        proposal[PRECISION, k] *= math.exp(log_power)
    highest, gate = _highest_log_gate(x, proposal), np.empty(runs, np.float32)
    numerator, denominator = np.zeros(runs), np.zeros(runs)
    for k in range(size):
        log_height, centre = proposal[LOG_HEIGHT, k], proposal[CENTRE, k]
        _fill_gate(x, highest, log_height, centre, proposal[PRECISION, k], gate)
        _add(gate, densities[k], numerator, denominator)
    log_ratio = _log_likelihood(numerator, denominator) - log_likelihood + size * log_power
    if _accepts(log_ratio + _log_prior(proposal, prior) - _log_prior(mixture, prior), rng):
        _copy_gates(proposal, mixture)


@kernel
def slide_gates(prior: GatePrior, rng: np.random.Generator, mixture: Floats) -> None:
    """Move in the three directions that leave every normalised weight as it was.

    The weights depend only on differences between the lines log ω - τμ²/2 + τμx. So τ, a shift
    of all centres and the total of ω answer to the prior alone, and cost no pass over the runs.
    """
    size = mixture.shape[1]
    proposal = np.empty((_GATE_ROWS, size))
    for turn in range(2):
        precision = mixture[PRECISION, 0]
        log_factor = _step(*_LOG_TAU_STEPS, rng) if turn == 0 else 0.0
        shift = _step(*_SHIFT_STEPS, rng) / math.sqrt(precision) if turn == 1 else 0.0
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
