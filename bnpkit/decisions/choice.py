"""The choice between strategies, as what each loses in each run."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bnpkit._core.arrays import Booleans, Floats
from bnpkit.runs.design import PLAIN, UNITS, Design, Grouping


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
    chances, shortfalls
        For every strategy, in the user's order: the share of runs that it wins, with ties shared,
        and how far its mean is below the highest.
    units
        Each usable run's unit, if rows share them. Units count equally in every average.
    """

    names: tuple[str, ...]
    regrets: Floats
    chances: Floats
    shortfalls: Floats
    units: Grouping | None = None

    @classmethod
    def of(cls, names: list[str], net_benefit: Floats, design: Design = PLAIN) -> Self:
        """Put the strategies in an order that depends on neither the rows' nor the columns'."""
        usable = np.isfinite(net_benefit).all(axis=1)
        benefit = net_benefit[usable]
        highest = benefit.max(axis=1, keepdims=True)
        regrets = highest - benefit
        regrets[regrets <= 4 * np.spacing(np.abs(highest))] = 0  # Rounding is no reason to switch.
        units = design.take(np.flatnonzero(usable)).groupings[0] if design.kind == UNITS else None
        keys = [(_mean(by_unit(each, units)), np.sort(each).tobytes()) for each in regrets.T]
        kept: list[int] = []
        for k in sorted(range(len(names)), key=lambda k: (keys[k], names[k])):
            if not any((regrets[:, better] <= regrets[:, k]).all() for better in kept):
                kept.append(k)
        padded = np.full((len(net_benefit), len(kept)), np.nan)
        padded[usable] = regrets[:, kept]
        wins = (regrets == 0) / (regrets == 0).sum(axis=1, keepdims=True)
        chances = np.array([_mean(by_unit(each, units)) for each in wins.T])
        means = np.array([mean for mean, _ in keys])
        return cls(tuple(names[k] for k in kept), padded, chances, means - means.min(), units)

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
        return _mean(by_unit(self.losses, self.units))

    @property
    def p_best(self) -> float:
        """The share of the runs that the best strategy on average wins."""
        return float(by_unit(self.losses == 0, self.units).mean())

    @property
    def relative_error(self) -> float:
        """The standard error of an EVPI above 0, as a share of it."""
        losses = by_unit(self.losses, self.units) / self.evpi
        return float(losses.std() / np.sqrt(len(losses)))

    @property
    def rival_gain(self) -> Floats:
        """Each run's highest net benefit among the other strategies, less the best one's."""
        if len(self.names) == 1:
            return self.regrets[:, 0]
        return self.regrets[:, 0] - self.regrets[:, 1:].min(axis=1)


def by_unit(values: np.ndarray, units: Grouping | None) -> Floats:
    """Average `values` within each unit, if rows share them."""
    return values if units is None else np.bincount(units, values) / np.bincount(units)


def _mean(values: Floats) -> float:
    """Average in sorted order, so that not even the last digit depends on the order of the rows."""
    return float(np.sort(values).mean())
