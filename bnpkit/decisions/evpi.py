"""The expected value of perfect information (EVPI), and its posterior given the runs.

    EVPI = E[max_k Y_k] − max_k E[Y_k] = min_k E[regret of strategy k]

References
----------
Raiffa and Schlaifer (1961). Applied Statistical Decision Theory. Harvard University.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit._core.seeds import stream
from bnpkit.decisions.choice import Choice, by_unit
from bnpkit.inference.bootstrap import ClusterBootstrap, sampling_units
from bnpkit.runs.design import Design, Grouping, group_count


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
            return cls(np.zeros(draws), 0.0, math.inf)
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
