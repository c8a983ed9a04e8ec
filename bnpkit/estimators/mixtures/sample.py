"""Posterior draws of a mixture, on the model's scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bnpkit.arrays import Floats, Integers
from bnpkit.estimators.mixtures.components import (
    CENTRE,
    DEVIATION,
    INTERCEPT,
    LOG_HEIGHT,
    PRECISION,
    SLOPE,
)


@dataclass(frozen=True)
class Sample:
    """S draws of a mixture with L components.

    Attributes
    ----------
    mixtures : (S, 6, L)
        The rows that `components` names.
    sizes : (S, L)
        The number of runs in each component.
    level_weights : (S, levels, L)
        For an input with levels, log weights that replace the gates; then x is a level's index.
    """

    mixtures: Floats
    sizes: Integers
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
        """Give each component's weight at each x, with shape (S, len(x), L).

        Empty components get none. They are draws from the prior that weigh about 1/n together,
        but their tails are heavy enough to swamp the variance of Y.
        """
        if self.level_weights is None:
            rows = self.mixtures[:, :, None, :]
            gates = x[:, None] - rows[:, CENTRE]
            gates *= gates
            gates *= -rows[:, PRECISION] / 2
            gates += rows[:, LOG_HEIGHT]
        else:
            gates = self.level_weights.take(x.astype(np.int64), axis=1)
        gates += np.where(self.sizes > 0, 0, -np.inf)[:, None]
        gates -= gates.max(axis=2, keepdims=True)
        np.exp(np.maximum(gates, -100, out=gates), out=gates)  # Underflow is slow.
        gates /= gates.sum(axis=2, keepdims=True)
        return gates

    def lines(self, x: Floats) -> Floats:
        """Give each component's mean at each x, with shape (S, len(x), L)."""
        if self.level_weights is not None:
            x = np.zeros_like(x)
        return self.mixtures[:, None, INTERCEPT] + self.mixtures[:, None, SLOPE] * x[:, None]
