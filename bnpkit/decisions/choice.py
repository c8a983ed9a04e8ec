"""The choice between strategies, as what each loses in each run."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bnpkit.arrays import Booleans, Floats


@dataclass(frozen=True, eq=False)
class Choice:
    """The strategies worth considering, from the best on average to the worst.

    Attributes
    ----------
    names
        The strategies, less any that another matches or beats in every run.
    regrets
        By run and strategy, how far the net benefit is below that run's highest. A term common
        to all strategies cancels. A failed run is NaN.
    """

    names: tuple[str, ...]
    regrets: Floats

    @classmethod
    def of(cls, names: list[str], net_benefit: Floats) -> Self:
        """Put the strategies in an order that depends on neither the rows' nor the columns'."""
        usable = np.isfinite(net_benefit).all(axis=1)
        benefit = net_benefit[usable]
        highest = benefit.max(axis=1, keepdims=True)
        regrets = highest - benefit
        regrets[regrets <= 4 * np.spacing(np.abs(highest))] = 0  # Rounding is no reason to switch.
        keys = [(_mean(each), np.sort(each).tobytes()) for each in regrets.T]
        kept: list[int] = []
        for k in sorted(range(len(names)), key=lambda k: (keys[k], names[k])):
            if not any((regrets[:, better] <= regrets[:, k]).all() for better in kept):
                kept.append(k)
        padded = np.full((len(net_benefit), len(kept)), np.nan)
        padded[usable] = regrets[:, kept]
        return cls(tuple(names[k] for k in kept), padded)

    @property
    def usable(self) -> Booleans:
        """Which runs have a net benefit for every strategy."""
        return np.isfinite(self.regrets[:, 0])

    @property
    def losses(self) -> Floats:
        """What the best strategy on average loses, in each usable run."""
        return self.regrets[self.usable, 0]

    @property
    def evpi(self) -> float:
        """The expected value of perfect information."""
        return _mean(self.losses)

    @property
    def rival_gain(self) -> Floats:
        """Each run's highest net benefit among the other strategies, less the best one's."""
        if len(self.names) == 1:
            return self.regrets[:, 0]
        return self.regrets[:, 0] - self.regrets[:, 1:].min(axis=1)


def _mean(values: Floats) -> float:
    """Average in sorted order, so that not even the last digit depends on the order of the rows."""
    return float(np.sort(values).mean())
