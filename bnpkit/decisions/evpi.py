"""The value of learning everything, and how sure the runs make it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit._core.seeds import stream
from bnpkit.decisions.choice import Choice, by_unit
from bnpkit.decisions.reweighting import draw_best, reweighted_means
from bnpkit.runs.design import (
    CHAIN,
    FEWEST_POINTS,
    UNITS,
    Design,
    Grouping,
    group_count,
    renumbered,
)

_MEMORIES_PER_STRETCH = 5  # A chain is cut into stretches of so many correlation times.


@dataclass(frozen=True, eq=False)
class Ceiling:
    """Draws of the EVPI, in increasing order, and the `lower` and `upper` ends of its interval.

    The EVPI is the mean regret of the best strategy. Each draw takes a strategy that may be the
    best, and reweights its regrets. Half of them add a run with its largest regret, which makes
    the interval a mid-p one when regrets are rare. If no run has a regret, then nothing shows how
    large one might be, and `upper` is infinite.
    """

    draws: Floats
    lower: float
    upper: float

    @classmethod
    def of(cls, choice: Choice, design: Design, draws: int, level: float, seed: int) -> Self:
        """Draw the EVPI of one choice."""
        if choice.evpi == 0:
            return cls(np.zeros(draws), 0.0, math.inf)
        rng, regrets = stream(seed), choice.regrets[choice.usable]
        unit = regrets.max()
        own, *crossing = (
            np.column_stack([by_unit(each, grouping) for each in regrets.T / unit])
            for grouping in _groupings(design.take(choice.usable))
        )
        best, values = draw_best(-own, draws, rng), np.empty(draws)
        for k in np.unique(best):
            count = np.count_nonzero(best == k)
            unseen = np.where(rng.random(count) < 0.5, own[:, k].max(), own[:, k].mean())
            values[best == k] = reweighted_means(own[:, k], unseen, rng)
            for other in crossing:
                mean = other[:, k].mean()
                values[best == k] += reweighted_means(other[:, k], np.full(count, mean), rng) - mean
        values = unit * np.sort(values).clip(0)
        lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2]).tolist()
        return cls(values, min(lower, choice.evpi), max(upper, choice.evpi))

    def cap(self, values: Floats) -> Floats:
        """Keep each of as many `values` between 0 and the draw of the EVPI that has its rank."""
        return values.clip(0, self.draws[np.argsort(np.argsort(values, kind="stable"))])


def _groupings(design: Design) -> list[Grouping | None]:
    """Give each way in which the rows were sampled in units, the main one first."""
    if design.kind == CHAIN:
        (place,) = design.groupings
        length = min(_MEMORIES_PER_STRETCH * design.memory, len(place) / FEWEST_POINTS)
        return [renumbered(place.astype(np.int64) * int(len(place) / length) // len(place))]
    if design.kind == UNITS and group_count(design.groupings[0]) > 1:
        own, *others = design.groupings
        # A few settings that cross the units are the whole population, and no sample.
        return [own, *(each for each in others if group_count(each) >= FEWEST_POINTS)]
    return [None]
