"""Choosing a process's inputs and settings: the posterior mode, by Fisher scoring.

For settings θ with independent normal priors, and α = K⁻¹ y, the log likelihood has

    gradient    ½ (αᵀ ∂_i K α − tr K⁻¹ ∂_i K),        information    ½ (∂_i K α)ᵀ K⁻¹ (∂_j K α).

That is the average information of Gilmour, Thompson and Cullis (1995). It costs no more than the
gradient, and needs a third as many steps as a quasi-Newton method.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from bnpkit._core.arrays import Floats, Integers
from bnpkit.models.gaussian_process.covariance import MOST_RATE, derivatives
from bnpkit.models.gaussian_process.process import Hyperparameters, Process, Training

# For each setting: the prior's mean and standard deviation, and the least and most allowed.
_BY_INPUT = np.array(
    [
        [-3.0, 3.0, -20.0, 6.0],  # logit a
        [0.0, 1.2, -4.0, np.log(MOST_RATE)],  # log ρ
        [-7.0, 4.0, -20.0, 6.0],  # logit (1 − s)
    ]
)
_OVERALL = np.array([[1.0, 3.0, -8.0, 13.0], [-8.0, 8.0, -23.0, 0.5]])  # log σ², log g
_FIRST_RATE, _FIRST_ROUGHNESS, _FIRST_NUGGET = 0.5, -4.0, -3.0
_LONGEST_STEP, _LEAST_GAIN = 2.0, 0.5
_MOST_STEPS, _MOST_FURTHER_STEPS = 30, 4  # From nothing, and from an earlier fit
# An input is dropped if the fit gives it less than about this many degrees of freedom.
_LEAST_USE = 0.15
# An input joins if the residuals vary with it by this many times what chance gives.
_ENTRY = 3.0
_FEWEST_TRIED, _RUNS_PER_INPUT, MOST_USED, _MOST_ROUNDS = 12, 8, 100, 5


@dataclass(frozen=True, eq=False)
class Slope:
    """The log likelihood's derivatives, by the inputs' settings in turn and then by σ² and g.

    Attributes
    ----------
    use
        For each input, the information on log a, which is 0 if the fit does without it.
    residuals
        The error at each training point, when it is left out.
    """

    gradient: Floats
    information: Floats
    use: Floats
    residuals: Floats


def slope(process: Process) -> Slope:
    """Differentiate the log likelihood."""
    settings, training, alpha = process.hyperparameters, process.training, process.alpha
    inverse, correlations = process.inverse(), process.among_runs
    strength, smooth = settings.strength, settings.smoothness
    traces, moves = derivatives(correlations, process.scaled, strength, smooth, inverse, alpha)
    chain = settings.variance * np.array([1 - strength, np.ones(len(smooth)), smooth**2 - smooth])
    nugget = settings.nugget / training.units
    rest = nugget + training.noise  # K − σ² C, so that σ² needs no pass over the matrix
    traces = np.append(
        chain * traces, [len(alpha) - inverse.diagonal() @ rest, inverse.diagonal() @ nugget]
    )
    moves = (chain[:, :, None] * moves).reshape(-1, len(alpha))
    moves = np.vstack((moves, training.y - rest * alpha, nugget * alpha))
    information = moves @ inverse @ moves.T / 2
    use = 2 * information.diagonal()[: len(strength)] / (1 - strength) ** 2
    return Slope((moves @ alpha - traces) / 2, information, use, alpha / inverse.diagonal())


def tuned(
    training: Training,
    candidates: Integers,
    checkpoint: Callable[[], None],
    start: Hyperparameters | None = None,
) -> tuple[Hyperparameters, Floats]:
    """Give the best settings on some of the `candidates`, and the left-out residuals."""
    room = min(max(_FEWEST_TRIED, len(training.y) // _RUNS_PER_INPUT), MOST_USED)
    steps = _MOST_STEPS if start is None else _MOST_FURTHER_STEPS
    if start is None:
        start = Hyperparameters.from_vector(candidates[:0], np.zeros(2))
        first = candidates
        if len(candidates) > room:
            first = candidates[np.argsort(-_promise(Process(start, training), candidates))[:room]]
        start = replace(start, log_variance=0.5, log_nugget=_FIRST_NUGGET)
        start = _joined(start, first, min(0.5, 3 / max(len(first), 1)))
    tried: list[int] = []
    for turn in range(_MOST_ROUNDS):
        process, found = fisher_scoring(Process(start, training), steps, checkpoint)
        outside = np.setdiff1d(candidates, [*process.hyperparameters.columns, *tried])
        if not len(outside) or turn == _MOST_ROUNDS - 1:
            break
        promise = _promise(process, outside)
        best = np.argsort(-promise)[: min(room // 2, MOST_USED - len(process.columns))]
        joining = outside[best[promise[best] > _ENTRY]]
        if not len(joining):
            break
        tried += joining.tolist()
        unexplained = float(np.mean(found.residuals**2))
        strength = np.clip(unexplained / process.hyperparameters.variance / len(joining), 1e-8, 0.3)
        start = _joined(process.hyperparameters, joining, float(strength))
    return process.hyperparameters, found.residuals


def _joined(settings: Hyperparameters, columns: Integers, strength: float) -> Hyperparameters:
    first = np.repeat([[logit(strength)], [_FIRST_RATE], [_FIRST_ROUGHNESS]], len(columns), axis=1)
    by_input, overall = settings.vector[:-2].reshape(3, -1), settings.vector[-2:]
    vector = np.append(np.hstack((by_input, first)), overall)
    return Hyperparameters.from_vector(np.append(settings.columns, columns), vector)


def _promise(process: Process, columns: Integers) -> Floats:
    """Give αᵀ ∂K α / tr K⁻¹ ∂K for inputs that the process lacks. By chance it is about 1."""
    points, count = process.training.points, len(columns)
    traces, moves = derivatives(
        process.among_runs,
        points.scaled(columns, np.full(count, np.exp(_FIRST_RATE))),
        np.full(count, 1e-6),
        np.ones(count),
        process.inverse(),
        process.alpha,
    )
    return np.divide(moves[0] @ process.alpha, traces[0], out=np.zeros(count), where=traces[0] > 0)


def _priors(settings: Hyperparameters) -> Floats:
    return np.vstack((np.repeat(_BY_INPUT, len(settings.columns), axis=0), _OVERALL)).T


def _log_posterior(process: Process) -> float:
    mean, deviation, _, _ = _priors(process.hyperparameters)
    distances = (process.hyperparameters.vector - mean) / deviation
    return process.log_likelihood - float(distances @ distances) / 2


def fisher_scoring(
    process: Process, steps: int, checkpoint: Callable[[], None]
) -> tuple[Process, Slope]:
    """Climb to the mode by Levenberg and Marquardt's damped steps, and drop the idle inputs."""
    damping, found = 0.3, slope(process)
    for _ in range(steps):
        checkpoint()
        settings, height = process.hyperparameters, _log_posterior(process)
        mean, deviation, least, most = _priors(settings)
        here = settings.vector
        gradient = found.gradient - (here - mean) / deviation**2
        free = ((here > least) | (gradient > 0)) & ((here < most) | (gradient < 0))
        curvature = (found.information + np.diag(deviation**-2.0))[np.ix_(free, free)]
        gain = 0.0
        while gain <= 0 and damping < 1e3:
            step = np.zeros(len(here))
            step[free] = np.linalg.solve(curvature + damping * np.eye(free.sum()), gradient[free])
            if np.abs(step).max() > 2 * _LONGEST_STEP:
                damping *= 2
                continue
            there = np.clip(here + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), least, most)
            moved = Hyperparameters.from_vector(settings.columns, there)
            trial = Process(moved, process.training)
            gain = _log_posterior(trial) - height
            damping = damping / 3 if gain > 0 else max(4 * damping, 1.0)
        if gain <= 0:
            break
        process, found = trial, slope(trial)
        if gain < _LEAST_GAIN:
            break
    if (idle := found.use < _LEAST_USE).any():
        process = Process(process.hyperparameters.only(~idle), process.training)
    return process, found
