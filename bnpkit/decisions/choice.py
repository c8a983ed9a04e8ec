"""The choice between strategies, and its expected value of perfect information (EVPI).

    EVPI = E[max_k Y_k] − max_k E[Y_k] = min_k E[regret of strategy k]

References
----------
Raiffa and Schlaifer (1961). Applied Statistical Decision Theory. Harvard University.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bnpkit._core.arrays import Booleans, Floats
from bnpkit._core.seeds import stream
from bnpkit.inference.bootstrap import ClusterBootstrap, sampling_units
from bnpkit.runs.design import PLAIN, UNITS, Design, Grouping, group_count


@dataclass(frozen=True, eq=False)
class Choice:
    """The strategies worth considering, from the best on average to the worst."""

    #: The strategies, less any that another matches or beats in every run.
    names: tuple[str, ...]
    #: By run and strategy, how far the net benefit is below that run's highest. A term common to
    #: all strategies cancels. A failed run is NaN.
    regrets: Floats
    #: `chances`, `shortfalls`: for every strategy, in the user's order: the share of runs that it
    #: wins, with ties shared, and how far its mean is below the highest.
    chances: Floats
    shortfalls: Floats
    #: Each usable run's unit, if rows share them. Units count equally in every average.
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


@dataclass(frozen=True, eq=False)
class EvpiPosterior:
    """Draws of the EVPI, in increasing order, and the `lower` and `upper` ends of its interval.

    Each draw takes a strategy that may be the best, and a Bayesian bootstrap of its mean regret.
    Half of them add a unit with its largest regret, which makes the interval a mid-p one when
    regrets are rare. If no run has a regret, then nothing shows how large one might be, and `upper`
    is infinite.
    """

    draws: Floats
    lower: float
    upper: float

    @classmethod
    def of(cls, choice: Choice, design: Design, draws: int, level: float, seed: int) -> Self:
        """Draw the EVPI of one choice."""
        if choice.evpi == 0:
            return cls(np.zeros(draws), 0.0, np.inf)
        # Rows and units are ordered by their regrets, so that the user's order plays no part.
        rows = np.flatnonzero(choice.usable)
        scale = choice.regrets[rows].max()
        rows = rows[np.lexsort((choice.regrets[rows] / scale).round(9).T)]
        rng, regrets = stream(seed), choice.regrets[rows] / scale
        groupings = sampling_units(design.take(rows), len(rows))
        if group_count(groupings[0]) == 1:  # The rows of a lone unit are all the sample there is.
            groupings = [np.arange(len(rows), dtype=np.int32)]
        units, *_ = groupings = [_shuffled(each, regrets, rng) for each in groupings]
        bootstrap = ClusterBootstrap(1 / np.bincount(units)[units], groupings, draws, rng)
        best, values = bootstrap.best(-regrets), np.empty(draws)
        for k in np.unique(best):
            means = by_unit(regrets[:, k], units)
            drawn = bootstrap.mean(regrets[:, k], rng.choice([means.max(), means.mean()], draws))
            values[best == k] = drawn[best == k]
        values = scale * np.sort(values).clip(0)
        lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2]).tolist()
        return cls(values, min(lower, choice.evpi), max(upper, choice.evpi))

    def cap(self, values: Floats) -> Floats:
        """Keep each of as many `values` between 0 and the draw of the EVPI that has its rank."""
        return values.clip(0, self.draws[np.argsort(np.argsort(values, kind="stable"))])


def _shuffled(units: Grouping, regrets: Floats, rng: np.random.Generator) -> Grouping:
    """Give the `units` random numbers, which depend on their regrets and not on their names."""
    order = np.lexsort([by_unit(each, units).round(9) for each in regrets.T])
    numbers = np.empty(len(order), np.int32)
    numbers[order] = rng.permutation(len(order))
    return numbers[units]
