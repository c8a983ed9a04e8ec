"""A Markov chain for each model: its start, its state, and how it is run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from bnpkit.arrays import Floats, Integers
from bnpkit.estimators.mixtures import conditional, joint, levels
from bnpkit.estimators.mixtures.components import (
    CENTRE,
    COUNT,
    LEAST_VARIANCE,
    LOG_HEIGHT,
    PRECISION,
    SUM_X,
    summarise,
)
from bnpkit.estimators.mixtures.gates import GatePrior
from bnpkit.estimators.mixtures.rulers import Ruler
from bnpkit.estimators.mixtures.sample import Sample

# Runs times components between checks for Ctrl-C: a few hundredths of a second.
_WORK_AT_ONCE = 5_000_000


class Chain(ABC):
    """One chain, started with the runs in `slices` equal groups along X."""

    level_weights: Floats | None = None

    def __init__(
        self, x: Floats, y: Ruler, size: int, slices: int, rng: np.random.Generator
    ) -> None:
        self.rng = rng
        self.x, self.y = x.astype(np.float32), y.scatter(rng).astype(np.float32)
        self.tied, self.limits = y.tied, y.limits
        self.labels = np.arange(len(x)) * slices // len(x)
        self.mixture = np.zeros((6, size))

    @abstractmethod
    def sweep(self, times: int) -> None:
        """Update the whole state, `times` over."""

    def advance(self, sweeps: int, checkpoint: Callable[[], None]) -> None:
        """Sweep, pausing often enough for the user to interrupt."""
        at_once = max(1, _WORK_AT_ONCE // ((len(self.y) + 200) * self.mixture.shape[1]))
        for done in range(0, sweeps, at_once):
            checkpoint()
            self.sweep(min(at_once, sweeps - done))

    def keep(self, draws: int, thin: int, checkpoint: Callable[[], None]) -> Sample:
        """Keep the state after every `thin` sweeps."""
        size = self.mixture.shape[1]
        mixtures, sizes = np.empty((draws, 6, size)), np.empty((draws, size), np.int64)
        by_level = []
        for draw in range(draws):
            self.advance(thin, checkpoint)
            mixtures[draw], sizes[draw] = self.mixture, np.bincount(self.labels, minlength=size)
            if self.level_weights is not None:
                by_level.append(self.level_weights.copy())
        return Sample(mixtures, sizes, np.array(by_level) if by_level else None)

    def statistics(self) -> Floats:
        """Give the sufficient statistics of each component."""
        return summarise(self.x, self.y, self.labels, self.mixture.shape[1])


class JointChain(Chain):
    """BNJ's chain. Tied inputs are spread over their interval before it starts."""

    def __init__(
        self,
        x: Floats,
        y: Ruler,
        size: int,
        slices: int,
        rng: np.random.Generator,
        prior: joint.JointPrior,
    ) -> None:
        super().__init__(x, y, size, slices, rng)
        self.prior = prior
        self.base = np.zeros(6)
        self.base[[joint.GAMMA, joint.PSI_XX, joint.PSI_YY]] = 0.1
        joint.draw_components(
            self.statistics(), self.base, prior.degrees, prior.alpha, rng, self.mixture
        )

    def sweep(self, times: int) -> None:
        """Update the whole state, `times` over."""
        runs = (self.x, self.y, self.tied, self.limits)
        joint.sweep(times, *runs, self.prior, self.rng, self.labels, self.mixture, self.base)


class ConditionalChain(Chain):
    """BNC's chain. Each starting group has a gate of about its own width."""

    def __init__(
        self,
        x: Floats,
        y: Ruler,
        size: int,
        slices: int,
        rng: np.random.Generator,
        line_prior: conditional.LinePrior,
        gate_prior: GatePrior,
    ) -> None:
        super().__init__(x, y, size, slices, rng)
        self.line_prior, self.gate_prior = line_prior, gate_prior
        self.scratch = np.empty((2, size, len(x)), np.float32)
        statistics = self.statistics()
        counts = statistics[:, COUNT] + 1e-6
        conditional.draw_lines(statistics, line_prior, rng, self.mixture)
        self.mixture[LOG_HEIGHT] = np.log(counts / len(x))
        self.mixture[CENTRE] = statistics[:, SUM_X] / counts
        self.mixture[PRECISION] = slices * slices / 8

    def sweep(self, times: int) -> None:
        """Update the whole state, `times` over."""
        runs = (self.x, self.y, self.tied, self.limits)
        state = (self.labels, self.mixture, self.scratch)
        conditional.sweep(times, *runs, self.line_prior, self.gate_prior, self.rng, *state)


class LevelChain(Chain):
    """The chain of both methods for an input with levels."""

    level_weights: Floats

    def __init__(
        self,
        level: Integers,
        y: Ruler,
        size: int,
        slices: int,
        rng: np.random.Generator,
        prior: conditional.LinePrior,
        alpha: float,
    ) -> None:
        super().__init__(np.zeros(len(level)), y, size, slices, rng)
        self.level, self.prior, self.alpha = level, prior, alpha
        self.shares = np.bincount(level) / len(level)
        self.log_kappa = math.log(len(self.shares))
        self.level_weights = np.empty((len(self.shares), size))

    def sweep(self, times: int) -> None:
        """Update the whole state, `times` over."""
        runs = (self.level, self.y, self.tied, self.limits)
        priors = (self.shares, self.prior, self.alpha)
        state = (self.labels, self.mixture, self.level_weights)
        self.log_kappa = levels.sweep(times, *runs, *priors, self.log_kappa, self.rng, *state)


def line_prior(
    x: Floats, y: Floats, group: Integers, line_deviation: float = 2.0, shape: float = 1.0
) -> conditional.LinePrior:
    """Set the prior of the lines from the runs, on the model's scale.

    It is centred on the least-squares line. A typical component's variance is the median
    variance about a line within each `group`, and with that variance its intercept and slope
    have standard deviation `line_deviation`.
    """
    _, noise = _least_squares(x, y, group)
    slope, overall = _least_squares(x, y, np.zeros_like(group))
    enough = np.bincount(group) > 2
    variance = max(float(np.median(noise[enough] if enough.any() else overall)), LEAST_VARIANCE)
    intercept = float(y.mean() - slope[0] * x.mean())
    worth = variance / line_deviation**2
    return conditional.LinePrior(intercept, float(slope[0]), worth, float(shape), shape * variance)


def _least_squares(x: Floats, y: Floats, group: Integers) -> tuple[Floats, Floats]:
    """Give each group's slope, and its variance about the line."""
    counts = np.bincount(group)
    x, y = (values - (np.bincount(group, values) / counts)[group] for values in (x, y))
    slopes = np.bincount(group, x * y) / (np.bincount(group, x * x) + 1e-12)
    return slopes, np.bincount(group, (y - slopes[group] * x) ** 2) / np.maximum(counts - 2, 1)
