"""Choosing a process's inputs and hyperparameters: the posterior mode, by Fisher scoring.

The hyperparameters have independent normal priors. With α = K⁻¹ y, the log marginal likelihood has

    gradient    ½ (αᵀ ∂_i K α − tr K⁻¹ ∂_i K),        information    ½ (∂_i K α)ᵀ K⁻¹ (∂_j K α).

That is the average information. It costs no more than the gradient, and needs a third as many steps
as a quasi-Newton method. Inputs join by a score test, and leave when they carry no information.

References
----------
Gilmour, Thompson and Cullis (1995). Average information REML: an efficient algorithm for variance
parameter estimation in linear mixed models. Biometrics 51, 1440–1450.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from bnpkit._core.arrays import Floats, Integers
from bnpkit.models.gaussian_process.covariance import MOST_RATE, derivatives
from bnpkit.models.gaussian_process.process import Hyperparameters, Process, Training

# Chosen: each prior's mean and standard deviation, and the least and most allowed. They are wide,
# and lean to inputs that do little, effects that bend once in a standard deviation, and no noise.
_BY_INPUT = np.array(
    [
        [-3.0, 3.0, -20.0, 6.0],  # logit a
        [0.0, 1.2, -4.0, np.log(MOST_RATE)],  # log ρ
        [-7.0, 4.0, -20.0, 6.0],  # logit (1 − s)
    ]
)
_OVERALL = np.array([[1.0, 3.0, -8.0, 13.0], [-8.0, 8.0, -23.0, 0.5]])  # log σ², log g
# Chosen: where the search starts, on the same scales. The first inputs share a total strength, and
# none has more than the most. Those that join later have strengths within the last two.
_FIRST_RATE, _FIRST_ROUGHNESS, _FIRST_VARIANCE, _FIRST_NUGGET = 0.5, -4.0, 0.5, -3.0
_TOTAL_STRENGTH, _MOST_STRENGTH, _JOINING_STRENGTHS = 3.0, 0.5, (1e-8, 0.3)
# Chosen for speed: the longest step in any hyperparameter, the gain in log posterior that ends the
# search, and the most steps from nothing and from an earlier fit.
_LONGEST_STEP, _LEAST_GAIN, _MOST_STEPS, _MOST_FURTHER_STEPS = 2.0, 0.5, 30, 4
# Chosen: the damping at first and at which to give up, and its factors after a step fails or gains.
_FIRST_DAMPING, _MOST_DAMPING, _AFTER_FAILURE, _AFTER_GAIN = 0.3, 1e3, 4, 3
# Chosen: an input leaves if the fit gives it under about this many degrees of freedom, and joins if
# the residuals vary with it by this many times what chance gives.
_LEAST_USE, _ENTRY = 0.15, 3.0
_FAINT = 1e-6  # Chosen: a strength that leaves C as it is, at which an absent input is tested.
# Chosen for speed: the search starts with an input for every so many runs, within these limits, and
# lets more join in so many rounds.
_RUNS_PER_INPUT, _FEWEST_TRIED, MOST_USED, _MOST_ROUNDS = 8, 12, 100, 5


@dataclass(frozen=True, eq=False)
class Score:
    """The log likelihood's derivatives, in the order of `Hyperparameters.vector`."""

    gradient: Floats
    information: Floats
    #: For each input, the information on log a, which is 0 if the fit does without it.
    use: Floats
    #: The error at each training point, when it is left out.
    residuals: Floats


def score(process: Process) -> Score:
    """Differentiate the log likelihood."""
    theta, training, alpha = process.hyperparameters, process.training, process.alpha
    inverse, correlations = process.inverse(), process.among_runs
    strength, smooth = process.strength, process.smoothness
    traces, moves = derivatives(correlations, process.scaled, strength, smooth, inverse, alpha)
    chain = theta.variance * np.array([1 - strength, np.ones(len(smooth)), smooth**2 - smooth])
    nugget = theta.nugget / training.units
    rest = nugget + training.noise  # K − σ² C, so that σ² needs no pass over the matrix
    traces = np.append(
        chain * traces, [len(alpha) - inverse.diagonal() @ rest, inverse.diagonal() @ nugget]
    )
    moves = (chain[:, :, None] * moves).reshape(-1, len(alpha))
    moves = np.vstack((moves, training.y - rest * alpha, nugget * alpha))
    information = moves @ inverse @ moves.T / 2
    use = 2 * information.diagonal()[: len(strength)] / (1 - strength) ** 2
    return Score((moves @ alpha - traces) / 2, information, use, alpha / inverse.diagonal())


def tuned(
    training: Training,
    candidates: Integers,
    checkpoint: Callable[[], None],
    start: Hyperparameters | None = None,
) -> tuple[Hyperparameters, Floats]:
    """Give the mode on some of the `candidates`, and its leave-one-out residuals."""
    room = min(max(_FEWEST_TRIED, len(training.y) // _RUNS_PER_INPUT), MOST_USED)
    steps = _MOST_STEPS if start is None else _MOST_FURTHER_STEPS
    if start is None:
        start = Hyperparameters.from_vector(candidates[:0], np.zeros(2))
        first = candidates
        if len(candidates) > room:
            statistics = _score_statistics(Process(start, training), candidates)
            first = candidates[np.argsort(-statistics)[:room]]
        start = replace(start, log_variance=_FIRST_VARIANCE, log_nugget=_FIRST_NUGGET)
        start = _joined(start, first, min(_MOST_STRENGTH, _TOTAL_STRENGTH / max(len(first), 1)))
    tried: list[int] = []
    for turn in range(_MOST_ROUNDS):
        process, found = fisher_scoring(Process(start, training), steps, checkpoint)
        outside = np.setdiff1d(candidates, [*process.hyperparameters.columns, *tried])
        if not len(outside) or turn == _MOST_ROUNDS - 1:
            break
        statistics = _score_statistics(process, outside)
        best = np.argsort(-statistics)[: min(room // 2, MOST_USED - len(process.columns))]
        joining = outside[best[statistics[best] > _ENTRY]]
        if not len(joining):
            break
        tried += joining.tolist()
        unexplained = float(np.mean(found.residuals**2))
        share = unexplained / process.hyperparameters.variance / len(joining)
        strength = np.clip(share, *_JOINING_STRENGTHS)
        start = _joined(process.hyperparameters, joining, float(strength))
    return process.hyperparameters, found.residuals


def _joined(theta: Hyperparameters, columns: Integers, strength: float) -> Hyperparameters:
    first = np.repeat([[logit(strength)], [_FIRST_RATE], [_FIRST_ROUGHNESS]], len(columns), axis=1)
    by_input, overall = theta.vector[:-2].reshape(3, -1), theta.vector[-2:]
    vector = np.append(np.hstack((by_input, first)), overall)
    return Hyperparameters.from_vector(np.append(theta.columns, columns), vector)


def _score_statistics(process: Process, columns: Integers) -> Floats:
    """Give αᵀ ∂K α / tr K⁻¹ ∂K for inputs that the process lacks. By chance it is about 1."""
    points, count = process.training.points, len(columns)
    traces, moves = derivatives(
        process.among_runs,
        points.scaled(columns, np.full(count, np.exp(_FIRST_RATE))),
        np.full(count, _FAINT),
        np.ones(count),
        process.inverse(),
        process.alpha,
    )
    return np.divide(moves[0] @ process.alpha, traces[0], out=np.zeros(count), where=traces[0] > 0)


def _priors(theta: Hyperparameters) -> Floats:
    return np.vstack((np.repeat(_BY_INPUT, len(theta.columns), axis=0), _OVERALL)).T


def _log_posterior(process: Process) -> float:
    mean, deviation, _, _ = _priors(process.hyperparameters)
    distances = (process.hyperparameters.vector - mean) / deviation
    return process.log_likelihood - float(distances @ distances) / 2


def fisher_scoring(
    process: Process, steps: int, checkpoint: Callable[[], None]
) -> tuple[Process, Score]:
    """Climb to the mode by Levenberg and Marquardt's damped steps, and drop the idle inputs."""
    damping, found = _FIRST_DAMPING, score(process)
    for _ in range(steps):
        checkpoint()
        theta, height = process.hyperparameters, _log_posterior(process)
        mean, deviation, least, most = _priors(theta)
        here = theta.vector
        gradient = found.gradient - (here - mean) / deviation**2
        free = ((here > least) | (gradient > 0)) & ((here < most) | (gradient < 0))
        curvature = (found.information + np.diag(deviation**-2.0))[np.ix_(free, free)]
        gain = 0.0
        while gain <= 0 and damping < _MOST_DAMPING:
            step = np.zeros(len(here))
            step[free] = np.linalg.solve(curvature + damping * np.eye(free.sum()), gradient[free])
            if np.abs(step).max() > 2 * _LONGEST_STEP:
                damping *= 2
                continue
            there = np.clip(here + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), least, most)
            moved = Hyperparameters.from_vector(theta.columns, there)
            trial = Process(moved, process.training)
            gain = _log_posterior(trial) - height
            damping = damping / _AFTER_GAIN if gain > 0 else max(_AFTER_FAILURE * damping, 1.0)
        if gain <= 0:
            break
        process, found = trial, score(trial)
        if gain < _LEAST_GAIN:
            break
    if (idle := found.use < _LEAST_USE).any():
        process = Process(process.hyperparameters.only(~idle), process.training)
    return process, found
