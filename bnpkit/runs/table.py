"""The checked, immutable table of runs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import numpy.typing as npt
import pandas as pd

from bnpkit.arrays import Booleans, Floats
from bnpkit.notes import Note

# Inputs are named by text. An output may be named by a number, such as a time.
Label = str | int | float

BLANK = -1


def label_text(label: Label) -> str:
    """Write a column's name for a reader: the time 20000.0 as 20000."""
    return f"{label:.12g}" if isinstance(label, float) else str(label)


@dataclass(frozen=True, eq=False)
class Column:
    """One input or output, held as its distinct values and each run's place among them.

    Attributes
    ----------
    name
        The user's name for it.
    values
        The distinct values, increasing and finite. For text, 0, 1, 2, ...
    codes
        Each run's index into `values`, or `BLANK`.
    levels
        For text and booleans, the label of each value.
    """

    name: Label
    values: Floats
    codes: npt.NDArray[np.int32]
    levels: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        self.values.flags.writeable = False
        self.codes.flags.writeable = False

    @classmethod
    def from_numbers(
        cls, name: Label, numbers: Floats, levels: tuple[str, ...] | None = None
    ) -> Self:
        """Encode one number per run; NaN and infinities become blanks."""
        finite = np.isfinite(numbers)
        values, places = np.unique(numbers[finite], return_inverse=True)
        codes = np.full(len(numbers), BLANK, dtype=np.int32)
        codes[finite] = places
        if levels is not None:
            levels = tuple(levels[int(value)] for value in values)
            values = np.arange(len(levels), dtype=float)
        return cls(name, values, codes, levels)

    @property
    def present(self) -> Booleans:
        """Which runs have a value."""
        return self.codes != BLANK

    def numbers(self) -> Floats:
        """Give each run's value, with NaN for blanks."""
        return np.append(self.values, np.nan)[self.codes]

    def series(self) -> pd.Series:
        """Give the column back as the user would write it."""
        if self.levels is None:
            return pd.Series(self.numbers(), name=self.name)
        return pd.Series(pd.Categorical.from_codes(self.codes, self.levels), name=self.name)


@dataclass(frozen=True, eq=False)
class Runs:
    """Inputs and outputs of equal length, and notes on what was done to them.

    Every (input, output) pair has enough usable runs, and neither column is constant on them,
    except for the pairs in `skipped`, by (input name, output name).
    """

    inputs: tuple[Column, ...]
    outputs: tuple[Column, ...]
    notes: tuple[Note, ...] = ()
    skipped: frozenset[tuple[Label, Label]] = frozenset()
    #: The user's columns other than the outputs, in order, including those left out.
    offered: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.outputs[0].codes)

    def frame(self) -> pd.DataFrame:
        """Give the inputs, then the outputs, as a DataFrame."""
        return pd.concat([column.series() for column in self.inputs + self.outputs], axis=1)
