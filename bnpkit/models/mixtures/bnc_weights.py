"""BNC's weights, and the Metropolis steps that update them.

    w_ℓ(x) = g_ℓ(x) / Σ_k g_k(x),        g_ℓ(x) = ω_ℓ exp(−τ (x − μ_ℓ)² / 2)           Eq. (23)

g_ℓ is the component's gate. In a mixture's rows, LOG_HEIGHT is log ω, CENTRE is μ, and every
PRECISION is the common τ. The prior, as in the paper's Appendix A.2.3, is

    τ ~ Gamma(1, 1),        μ_ℓ | τ ~ N(0, 10 / τ),        ω_ℓ ~ Gamma(α/L, 1),

where the last, once normalised, stands in for the stick-breaking weights of Eq. (19). With d_ℓi the
density of y_i under component ℓ, the full conditional of (ω, μ, τ) is the prior times

    Π_i numerator_i / denominator_i = Π_i Σ_ℓ g_ℓ(x_i) d_ℓi / Σ_ℓ g_ℓ(x_i).

The steps are bnpkit's own. Their kernels share these arguments:

    x, y : (n,)            the runs, on the model's scale
    mixture : (ROWS, L)    the components; an accepted step updates their gates
    scratch                from `scratch_for`: what is known of each component at each run
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bnpkit._compiled.compiling import inlined, kernel
from bnpkit._compiled.vector_math import LOG2_E, MOST_OCTAVES, exp2, f32, sum_of_logs
from bnpkit._core.arrays import Floats, Singles
from bnpkit.models.mixtures.components import (
    CENTRE,
    DEVIATION,
    INTERCEPT,
    LOG_HEIGHT,
    PRECISION,
    SLOPE,
    log_gamma_draw,
)

# Chosen: a step that multiplies or divides any run's sum by more than this is refused, so that the
# scaled gates stay within single precision. The rule is symmetric, so the posterior is kept.
_LARGEST_CHANGE = f32(1e6)
_EMPTY_SUM = 2e-38  # Derived: just above the subnormal numbers, whose arithmetic is slow.

# The moves of one gate: a draw from the prior, which is how components are born and die; a tilt
# about a random run, where the gate keeps its value; and a change of height alone.
_FRESH, _TILT, _LIFT = range(3)
_FRESH_SHARE = 0.35  # Chosen: few sweeps try one, since each costs a pass over the runs.
# Chosen: small steps are wasted on faint gates, so they neither start nor end below this log ω.
_LEAST_LOG_HEIGHT = -8.0

# Chosen: the sizes of steps affect only the speed of mixing. Those that the runs constrain range
# from the largest down to the order of 1/√n. Those that only the prior constrains have both ends.
_LARGEST_GATE_STEP, _LARGEST_LOG_POWER = 3.0, 0.4
_LOG_TAU_STEPS, _SHIFT_STEPS = (0.05, 0.5), (0.1, 1.0)

_GATE_ROWS = PRECISION + 1  # A proposal is a mixture's first rows alone.
# The scratch space has these layers, each of L + 2 rows. Row ℓ holds g_ℓ, over the run's largest
# gate; d_ℓi, without its factor 1/√2π; and both sums, over ℓ and the components after it. So the
# sums in row L are empty.
_LAYERS = 4
_GATE, _DENSITY, _NUMERATOR, _DENOMINATOR = range(_LAYERS)
# The last row is spare. Its sums are over the components that have had their turn, and its other
# layers hold a proposed gate, and log₂ of the run's largest.
_PROPOSED, _HIGHEST = _GATE, _DENSITY
_LIKELIHOOD = _GATE  # Row L has no gate, so that layer takes each run's likelihood.


class GatePrior(NamedTuple):
    """The prior ω ~ Gamma(alpha / L, 1), τ ~ Gamma(shape, rate), μ ~ N(0, spread / τ)."""

    alpha: float
    shape: float
    rate: float
    spread: float


def scratch_for(size: int, runs: int) -> Singles:
    """Give the steps their working space, for `size` components."""
    return np.empty((_LAYERS, size + 2, runs), np.float32)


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
    density = prior.shape * math.log(precision) - prior.rate * precision
    for k in range(size):
        density += _log_prior_of_one(
            mixture[LOG_HEIGHT, k], mixture[CENTRE, k], precision, size, prior
        )
    return density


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


@inlined
def _log2_gate(x: f32, log_height: float, centre: float, precision: float) -> f32:
    """Give log₂ g(x), for one component's log ω, μ and τ."""
    offset = x - f32(centre)
    return f32(LOG2_E * log_height) - f32(LOG2_E / 2 * precision) * offset * offset


@kernel
def _fill_densities(x: Singles, y: Singles, mixture: Floats, scratch: Singles) -> None:
    """Put every d_ℓi in `scratch`."""
    for k in range(mixture.shape[1]):
        intercept, slope = f32(mixture[INTERCEPT, k]), f32(mixture[SLOPE, k])
        peak = f32(min(-LOG2_E * math.log(mixture[DEVIATION, k]), MOST_OCTAVES))
        fall = f32(LOG2_E / 2 / mixture[DEVIATION, k] ** 2)
        for i in range(len(x)):
            residual = y[i] - intercept - slope * x[i]
            scratch[_DENSITY, k, i] = exp2(peak - fall * residual * residual)


@kernel
def _fill_gates(x: Singles, mixture: Floats, scratch: Singles) -> float:
    """Given the densities in `scratch`, put the rest there, and give the log likelihood."""
    size, precision = mixture.shape[1], mixture[PRECISION, 0]
    spare = size + 1
    for i in range(len(x)):
        scratch[_HIGHEST, spare, i] = -np.inf
        scratch[_NUMERATOR, size, i] = scratch[_DENOMINATOR, size, i] = _EMPTY_SUM
        scratch[_NUMERATOR, spare, i] = scratch[_DENOMINATOR, spare, i] = 0
    for k in range(size):
        log_height, centre = mixture[LOG_HEIGHT, k], mixture[CENTRE, k]
        for i in range(len(x)):
            score = _log2_gate(x[i], log_height, centre, precision)
            highest = scratch[_HIGHEST, spare, i]
            scratch[_HIGHEST, spare, i] = score if score > highest else highest
    # Over a falling `range`, LLVM cannot rule out that rows overlap, and does not vectorise.
    for k in np.arange(size - 1, -1, -1):
        log_height, centre = mixture[LOG_HEIGHT, k], mixture[CENTRE, k]
        for i in range(len(x)):
            score = _log2_gate(x[i], log_height, centre, precision)
            gate = scratch[_GATE, k, i] = exp2(score - scratch[_HIGHEST, spare, i])
            term = gate * scratch[_DENSITY, k, i]
            scratch[_NUMERATOR, k, i] = scratch[_NUMERATOR, k + 1, i] + term
            scratch[_DENOMINATOR, k, i] = scratch[_DENOMINATOR, k + 1, i] + gate
    for i in range(len(x)):
        scratch[_LIKELIHOOD, size, i] = scratch[_NUMERATOR, 0, i] / scratch[_DENOMINATOR, 0, i]
    return sum_of_logs(scratch[_LIKELIHOOD, size])


@inlined
def _sums_with(gate: f32, k: int, i: int, scratch: Singles) -> tuple[f32, f32]:
    """Give run i's numerator and denominator, if component k had this gate.

    The others' part is the sum of those before and those after. Taking k's away from a sum of all
    would lose digits.
    """
    before, after = scratch.shape[1] - 1, k + 1
    numerator = scratch[_NUMERATOR, before, i] + scratch[_NUMERATOR, after, i]
    denominator = scratch[_DENOMINATOR, before, i] + scratch[_DENOMINATOR, after, i]
    return numerator + gate * scratch[_DENSITY, k, i], denominator + gate


@kernel
def _try_gate(
    x: Singles, k: int, log_height: float, centre: float, precision: float, scratch: Singles
) -> float:
    """Put a proposal for component k's gate in `scratch`, and give the log likelihood with it."""
    size, spare = scratch.shape[1] - 2, scratch.shape[1] - 1
    for i in range(len(x)):
        score = _log2_gate(x[i], log_height, centre, precision) - scratch[_HIGHEST, spare, i]
        gate = exp2(min(score, f32(MOST_OCTAVES)))
        numerator, denominator = _sums_with(gate, k, i, scratch)
        scratch[_PROPOSED, spare, i], scratch[_LIKELIHOOD, size, i] = gate, numerator / denominator
    return sum_of_logs(scratch[_LIKELIHOOD, size])


@kernel
def _is_moderate(k: int, scratch: Singles) -> bool:
    """Tell whether the gate proposed for component k changes no sum by _LARGEST_CHANGE."""
    spare, least = scratch.shape[1] - 1, f32(1) / _LARGEST_CHANGE
    within: Any = True
    for i in range(scratch.shape[2]):
        a, b = _sums_with(scratch[_GATE, k, i], k, i, scratch)
        c, d = _sums_with(scratch[_PROPOSED, spare, i], k, i, scratch)
        within &= (least * a < c) & (least * c < a) & (least * b < d) & (least * d < b)
    return within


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

    Every d_ℓi is left in `scratch`.
    """
    size, precision = mixture.shape[1], mixture[PRECISION, 0]
    spare = size + 1
    _fill_densities(x, y, mixture, scratch)
    log_likelihood = _fill_gates(x, mixture, scratch)
    for k in range(size):
        for move in (_FRESH, _TILT, _LIFT):
            log_height, centre, log_ratio = _propose(move, x, mixture, k, prior, rng)
            if log_ratio == -np.inf:
                continue
            proposed = _try_gate(x, k, log_height, centre, precision, scratch)
            if _accepts(log_ratio + proposed - log_likelihood, rng) and _is_moderate(k, scratch):
                mixture[LOG_HEIGHT, k], mixture[CENTRE, k] = log_height, centre
                log_likelihood = proposed
                for i in range(len(x)):
                    scratch[_GATE, k, i] = scratch[_PROPOSED, spare, i]
        for i in range(len(x)):
            scratch[_NUMERATOR, spare, i] += scratch[_GATE, k, i] * scratch[_DENSITY, k, i]
            scratch[_DENOMINATOR, spare, i] += scratch[_GATE, k, i]
    return log_likelihood


@kernel
def sharpen_gates(
    x: Singles,
    scratch: Singles,
    log_likelihood: float,
    prior: GatePrior,
    rng: np.random.Generator,
    mixture: Floats,
) -> None:
    """Propose raising all gates to one power c, which keeps the points where they cross.

    That is (log ω, τ) → (c log ω, c τ), with Jacobian c^L. `scratch` and `log_likelihood` are as
    `move_each_gate` left them.
    """
    runs, size = len(x), mixture.shape[1]
    log_power = _step(1 / math.sqrt(runs), _LARGEST_LOG_POWER, rng)
    proposal = np.empty((_GATE_ROWS, size))
    _copy_gates(mixture, proposal)
    for k in range(size):
        proposal[LOG_HEIGHT, k] *= math.exp(log_power)
        proposal[PRECISION, k] *= math.exp(log_power)
    log_ratio = _fill_gates(x, proposal, scratch) - log_likelihood + size * log_power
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
