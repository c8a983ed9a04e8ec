"""What a result keeps of an emulator: how well it predicts, which pairs interact, what is idle."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class Effects:
    """The draws and p-value of each measure that the emulator can vouch for, for one set."""

    draws: Mapping[str, Floats] = field(default_factory=dict)
    p_values: Mapping[str, float] = field(default_factory=dict)
    #: Whether a lone input may depend on the others, though the runs cannot show it for sure.
    suspect: bool = False


@dataclass(frozen=True, eq=False)
class EmulatorSummary:
    """The inputs of one output, together. An estimate is a row: value, lower and upper end."""

    #: The D inputs, the most needed first.
    order: tuple[str, ...]
    #: (D, 3): the share of the variance that the first 1, 2, … of them predict on left-out runs.
    predicted: Floats
    #: (D,): for each input, an upper confidence bound on the total effect of it and all after it.
    bounds: Floats
    #: `pairs`, `interactions`, `detected` (P, 2), (P, 3) and (P,): the pairs that were examined, by
    #: their places in `order`, and what was found.
    pairs: Integers
    interactions: Floats
    detected: Booleans
    #: (D,): the most that any other pair with each input can have, or NaN if that is not known.
    pair_limits: Floats
    #: For each row of the table, the output as predicted without it, or NaN.
    left_out: Floats
    #: The number of independent runs behind all this. With 0, nothing is known.
    runs: int
    #: Whether the inputs that matter were found to depend on others.
    dependent: bool
    #: Whether a few runs hold so much of the variance that no share of it is sure.
    long_tailed: bool

    @classmethod
    def unknown(cls, inputs: list[str], rows: int) -> Self:
        """Stand for an output that no emulator could be fitted to."""
        count = len(inputs)
        return cls(
            order=tuple(sorted(inputs)),
            predicted=np.tile([0.0, 0.0, 1.0], (count, 1)),
            bounds=np.ones(count),
            pairs=np.empty((0, 2), np.int64),
            interactions=np.empty((0, 3)),
            detected=np.empty(0, bool),
            pair_limits=np.full(count, np.nan),
            left_out=np.full(rows, np.nan),
            runs=0,
            dependent=False,
            long_tailed=False,
        )

    @property
    def explained(self) -> float:
        """The share of the variance that all the inputs predict."""
        return float(self.predicted[-1, 0])

    @property
    def trusted(self) -> bool:
        """Whether the total effects say which inputs drive the output."""
        return self.explained >= 0.5 and not self.dependent and not self.long_tailed

    def pair_table(self) -> pd.DataFrame:
        """Give every pair of which anything is known, the strongest first."""
        count, (rows, columns) = len(self.order), self.pairs.T
        figures, detected = np.zeros((count, count, 3)), np.zeros((count, count), bool)
        figures[:, :, 2] = np.minimum.outer(self.pair_limits, self.pair_limits)
        figures[rows, columns], detected[rows, columns] = self.interactions, self.detected
        pairs = np.nonzero(np.triu(np.isfinite(figures[:, :, 2]), 1))
        names = np.array(self.order, dtype=object)
        table = pd.DataFrame({"first": names[pairs[0]], "second": names[pairs[1]]}, dtype=str)
        table[["estimate", "lower", "upper"]] = figures[pairs]
        table["detected"] = detected[pairs]
        order = np.lexsort((-table["upper"], -table["estimate"].abs()))
        return table.iloc[order].reset_index(drop=True)

    def fixable(self, tolerance: float) -> tuple[tuple[str, ...], float]:
        """Give the most inputs whose bound is within `tolerance`, and that bound."""
        first = int(np.count_nonzero(self.bounds > tolerance))
        return self.order[first:], float(np.append(self.bounds, 0.0)[first])
