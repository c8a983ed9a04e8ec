"""The design of a table of runs: which of its rows were sampled independently."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import numpy.typing as npt

from bnpkit._core.arrays import Booleans, Integers

#: For each row, the number of its group. Groups are numbered from 0, with no gaps.
Grouping = npt.NDArray[np.int32]

#: Chosen: fewer groups than this are settings, as a factor's levels are, and no sample of anything.
#: An input that is fixed within them cannot be told from the others fixed there.
FEWEST_POINTS = 10

INDEPENDENT, UNITS, CHAIN, FACTORIAL, LOCAL = "independent", "units", "chain", "factorial", "local"
KINDS = (INDEPENDENT, UNITS, CHAIN, FACTORIAL, LOCAL)


@dataclass(frozen=True, eq=False)
class Design:
    """How the rows of a table belong together. A row's identity is its place in the table.

    Attributes
    ----------
    kind, groupings
        - INDEPENDENT: each row is a unit of its own, and there are no groupings.
        - UNITS: the first grouping gives each row's unit, the thing that was sampled
          independently. Any others were sampled too and cross it, as policies cross scenarios.
        - CHAIN: each row follows from another. The one grouping gives its place in the sequence.
        - FACTORIAL: a complete grid, with a grouping for the levels of each factor.
        - LOCAL: sweeps or curves that do not fill the inputs' space, and give no global measure.
    memory
        For a chain, how many rows hold as much as one independent run.
    """

    kind: str = INDEPENDENT
    groupings: tuple[Grouping, ...] = ()
    memory: float = 1.0

    @property
    def dependent(self) -> bool:
        """Whether the rows are worth fewer runs than their number."""
        return self.kind in (UNITS, CHAIN)

    def take(self, rows: Integers | Booleans) -> Self:
        """Give the design of some of the rows. Part of a grid is no longer balanced."""
        groupings = tuple(renumbered(each[rows]) for each in self.groupings)
        if self.kind == FACTORIAL and len(groupings[0]) < len(self.groupings[0]):
            return type(self)()
        return replace(self, groupings=groupings)

    def effective_sample_size(self, present: Booleans) -> int:
        """Count the independent runs that the `present` rows are worth."""
        if self.kind == UNITS:
            return int(np.count_nonzero(np.bincount(self.groupings[0][present])))
        rows = int(np.count_nonzero(present))
        return max(min(rows, 2), round(rows / self.memory))

    def independent_rows(self, rows: int) -> Integers:
        """Give one row of each unit, out of `rows`, for checks that assume independence."""
        if self.kind == UNITS:
            # A row at random, since each unit's first might always be under the same policy.
            order = np.random.default_rng(0).permutation(rows)
            return np.sort(order[np.unique(self.groupings[0][order], return_index=True)[1]])
        if self.kind == CHAIN:
            return np.flatnonzero(self.groupings[0] % round(self.memory) == 0)
        return np.arange(rows)


PLAIN = Design()


def renumbered(keys: np.ndarray) -> Grouping:
    """Give the distinct `keys` the numbers 0, 1, …, in their own order."""
    return np.unique(keys, return_inverse=True)[1].astype(np.int32)


def crossed(*groupings: np.ndarray) -> Grouping:
    """Group the rows that agree in every one of `groupings`, whose numbers are −1 or more."""
    keys = groupings[0].astype(np.int64) + 1
    for each in groupings[1:]:
        width = int(each.max()) + 2
        if int(keys.max()) * width > 2**62:
            keys = renumbered(keys).astype(np.int64)
        keys = keys * width + each + 1
    return renumbered(keys)


def group_count(grouping: Grouping) -> int:
    """Count the groups."""
    return int(grouping.max()) + 1


def is_constant_within(codes: np.ndarray, grouping: Grouping) -> bool:
    """Whether all the rows of each group have the same code."""
    last = np.empty(group_count(grouping), codes.dtype)
    last[grouping] = codes
    return bool((last[grouping] == codes).all())
