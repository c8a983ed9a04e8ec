"""The runs that a chain is fitted to, which are a subsample when there are very many."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from bnpkit._core.arrays import Floats, Integers
from bnpkit.estimators.transforms import Transform
from bnpkit.runs.pair import Axis

# Chosen: the model's error enters the measures squared, so a fit to so many runs serves any number.
MOST_FITTED = 50_000


@dataclass(frozen=True)
class Subsample:
    """The runs that a chain is fitted to."""

    #: Their places in the pair, increasing.
    runs: Integers
    #: Their outputs' normal scores.
    scores: Floats
    #: `tied`, `limits`: which of them share their output with others, and the interval of scores
    #: that it spans.
    tied: Integers
    limits: Floats

    @classmethod
    def of(cls, y: Axis, scores: Floats, run_slice: Integers) -> Self:
        """Take all the runs, or a systematic sample within each slice, which adds little noise."""
        runs = np.arange(len(scores))
        if len(runs) > MOST_FITTED:
            order = np.argsort(run_slice * 32.0 + scores)  # Scores span less than 32.
            places = (np.arange(MOST_FITTED) + 0.5) * len(order) / MOST_FITTED
            runs = np.sort(order[places.astype(np.int64)])
        ranks = y.ranks[runs]
        tied = np.flatnonzero(y.counts[ranks] > 1)
        limits = np.zeros((0, 2))
        if len(tied):
            transform = Transform.normal(y)
            limits = np.column_stack((transform.lower[ranks[tied]], transform.upper[ranks[tied]]))
        return cls(runs, scores[runs], tied, limits)


class Narrowing:
    """Pulls draws that were fitted to a part of the runs to the spread that all would give.

    A draw p becomes p̄ + √(MOST_FITTED / n) (p − p̄), where p̄ is the draws' mean. Spread in excess
    of that would make every measure read low.
    """

    def __init__(self, runs: int) -> None:
        self._kept = math.sqrt(min(1.0, MOST_FITTED / runs))
        self._total: Floats | float = 0.0
        self._draws = 0

    def __call__(self, given: Floats) -> Floats:
        """Narrow a batch of draws about the mean of all so far."""
        if self._kept == 1:
            return given
        self._total, self._draws = self._total + given.sum(axis=0), self._draws + len(given)
        return self._kept * given + (1 - self._kept) / self._draws * self._total
