"""What every model's Markov chain does, and the posterior sample that it keeps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats, Integers
from bnpkit.models.mixtures.components import (
    CENTRE,
    DEVIATION,
    INTERCEPT,
    LOG_HEIGHT,
    PRECISION,
    ROWS,
    SLOPE,
    sufficient_statistics,
)

# Runs times components between checks for Ctrl-C: a few hundredths of a second.
_WORK_AT_ONCE = 5_000_000
_OVERHEAD_RUNS = 200  # Drawing a component costs about as much as allocating this many runs to it.
_LEAST_LOG_GATE = -100  # Chosen: such a weight is as good as 0, and underflow would be slow.


@dataclass(frozen=True)
class Sample:
    """S draws of a mixture with L components."""

    #: (S, ROWS, L): the rows that `components` names.
    mixtures: Floats
    #: (S, L): the number of runs in each component.
    sizes: Integers
    #: (S, levels, L): for an input with levels, log weights that replace the gates; then x is a
    #: level's index.
    level_weights: Floats | None = None

    def __len__(self) -> int:
        return len(self.mixtures)

    def __getitem__(self, draws: slice) -> Self:
        by_level = None if self.level_weights is None else self.level_weights[draws]
        return type(self)(self.mixtures[draws], self.sizes[draws], by_level)

    @classmethod
    def join(cls, parts: Sequence["Sample"]) -> Self:
        """Put batches of draws end to end."""
        by_level = [part.level_weights for part in parts if part.level_weights is not None]
        return cls(
            np.concatenate([part.mixtures for part in parts]),
            np.concatenate([part.sizes for part in parts]),
            np.concatenate(by_level) if by_level else None,
        )

    @property
    def occupied(self) -> Integers:
        """The number of components that hold a run, in each draw."""
        return np.count_nonzero(self.sizes, axis=1)

    @property
    def deviations(self) -> Floats:
        """Each component's standard deviation about its line, with shape (S, L)."""
        return self.mixtures[:, DEVIATION]

    def weights(self, x: Floats) -> Floats:
        """Give each w_ℓ(x), as in the paper's Eq. (23), with shape (S, len(x), L).

        Empty components get none. They are draws from the prior that weigh about 1/n together,
        but their tails are heavy enough to swamp the variance of Y.
        """
        by_level = np.zeros((0, 0, 0)) if self.level_weights is None else self.level_weights
        whole = np.ascontiguousarray
        return _weights(whole(self.mixtures), whole(self.sizes), whole(by_level), whole(x))

    def lines(self, x: Floats) -> Floats:
        """Give each component's mean a_ℓ + b_ℓ x, with shape (S, len(x), L)."""
        if self.level_weights is not None:
            x = np.zeros_like(x)
        return self.mixtures[:, None, INTERCEPT] + self.mixtures[:, None, SLOPE] * x[:, None]


@kernel
def _weights(mixtures: Floats, sizes: Integers, level_weights: Floats, x: Floats) -> Floats:
    """Do `Sample.weights`, given `level_weights` that are empty if the input has no levels."""
    draws, size = sizes.shape
    weights = np.zeros((draws, len(x), size))
    for s in range(draws):
        occupied = np.flatnonzero(sizes[s])
        for g in range(len(x)):
            highest, total = -np.inf, 0.0
            for k in occupied:
                if len(level_weights):
                    weights[s, g, k] = level_weights[s, int(x[g]), k]
                else:
                    fall = mixtures[s, PRECISION, k] * (x[g] - mixtures[s, CENTRE, k]) ** 2 / 2
                    weights[s, g, k] = mixtures[s, LOG_HEIGHT, k] - fall
                highest = max(highest, weights[s, g, k])
            for k in occupied:
                weights[s, g, k] = math.exp(max(weights[s, g, k] - highest, _LEAST_LOG_GATE))
                total += weights[s, g, k]
            for k in occupied:
                weights[s, g, k] /= total
    return weights


class LatentOutputs(Protocol):
    """The outputs on the model's scale, where a repeated value stands for an interval."""

    @property
    def tied(self) -> Integers:
        """The runs that share their value with another."""

    @property
    def limits(self) -> Floats:
        """The interval of each tied run, a row each."""

    def scatter(self, rng: np.random.Generator) -> Floats:
        """Give each run's position, with tied runs spread at random over their interval."""


class Chain(ABC):
    """One chain, started with the runs in `slices` equal groups along X."""

    def __init__(
        self, x: Floats, y: LatentOutputs, size: int, slices: int, rng: np.random.Generator
    ) -> None:
        self.rng = rng
        self.x, self.y = x.astype(np.float32), y.scatter(rng).astype(np.float32)
        self.tied, self.limits = y.tied, y.limits
        self.labels = np.arange(len(x)) * slices // len(x)
        self.mixture = np.zeros((ROWS, size))

    @abstractmethod
    def sweep(self, times: int) -> Sample:
        """Update the whole state `times` over, and give the states that it passed."""

    def advance(self, sweeps: int, checkpoint: Callable[[], None]) -> None:
        """Sweep, and keep nothing."""
        for _, times in self._stretches(sweeps, checkpoint):
            self.sweep(times)

    def keep(self, draws: int, thin: int, checkpoint: Callable[[], None]) -> Sample:
        """Keep the state after every `thin` sweeps."""
        parts = []
        for done, times in self._stretches(draws * thin, checkpoint):
            kept = self.sweep(times)[-(done + 1) % thin :: thin]
            parts.append(Sample.join([kept]))  # A copy, which lets go of the sweeps between.
        return Sample.join(parts)

    def _stretches(self, sweeps: int, checkpoint: Callable[[], None]) -> Iterator[tuple[int, int]]:
        """Give the sweeps done and those to do next, pausing so that the user can interrupt."""
        at_once = max(1, _WORK_AT_ONCE // ((len(self.y) + _OVERHEAD_RUNS) * self.mixture.shape[1]))
        for done in range(0, sweeps, at_once):
            checkpoint()
            yield done, min(at_once, sweeps - done)

    def statistics(self) -> Floats:
        """Give the sufficient statistics of each component."""
        return sufficient_statistics(self.x, self.y, self.labels, self.mixture.shape[1])
