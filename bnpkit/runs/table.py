"""The checked, immutable table of runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import numpy.typing as npt
import pandas as pd

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit._core.notes import Note
from bnpkit.runs.design import PLAIN, Design
from bnpkit.runs.schema import Schema

# Inputs are named by text. An output may be named by a number, such as a time.
Label = str | int | float

BLANK = -1


def label_text(label: Label) -> str:
    """Write a column's name for a reader: the time 20000.0 as 20000."""
    return f"{label:.12g}" if isinstance(label, float) else str(label)


@dataclass(frozen=True, eq=False)
class Column:
    """One input or output, held as its distinct values and each run's place among them."""

    #: The user's name for it.
    name: Label
    #: The distinct values, increasing and finite. For text, 0, 1, 2, ...
    values: Floats
    #: Each run's index into `values`, or `BLANK`.
    codes: npt.NDArray[np.int32]
    #: For text and booleans, the label of each value.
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

    @property
    def usable(self) -> int:
        """How many runs have a value."""
        return int(np.count_nonzero(self.present))

    @property
    def counts(self) -> Integers:
        """How many runs have each value."""
        return np.bincount(self.codes[self.present])

    @property
    def has_classes(self) -> bool:
        """Whether it is text with more than two levels, which no number can stand for."""
        return self.levels is not None and len(self.levels) > 2

    @property
    def is_whole(self) -> bool:
        """Whether it holds only whole numbers."""
        return self.levels is None and bool((self.values == np.rint(self.values)).all())

    def take(self, rows: Integers) -> Self:
        """Give the column on some of its rows, without the values that they do not use."""
        codes = self.codes[rows]
        used = np.bincount(codes - BLANK, minlength=len(self.values) + 1)[1:] > 0
        codes = np.append(np.cumsum(used) - 1, BLANK).astype(np.int32)[codes]
        if self.levels is None:
            return type(self)(self.name, self.values[used], codes)
        levels = tuple(self.levels[place] for place in np.flatnonzero(used))
        return type(self)(self.name, np.arange(len(levels), dtype=float), codes, levels)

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
    #: Which unit each row belongs to. Rows are never reordered or dropped, so a place names one.
    design: Design = PLAIN
    #: The inputs that exist only in certain runs, and so are not ranked against the others.
    conditional: frozenset[str] = frozenset()
    #: The sets of inputs that are measured as one, by name.
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: The words for some columns and groups, by name. No two read alike.
    labels: Mapping[Label, str] = field(default_factory=dict)
    #: What each of the user's columns was taken to be, and why.
    schema: Schema = field(default_factory=Schema)

    def __len__(self) -> int:
        return len(self.outputs[0].codes)

    def label(self, name: Label) -> str:
        """Give the words for a column or a group: its label, or else its name."""
        return self.labels.get(name) or label_text(name)

    def members(self, name: str) -> tuple[str, ...]:
        """Give the inputs of a group, or the one input of this name."""
        return self.groups.get(name, (name,))

    def take(self, rows: Integers) -> Self:
        """Give the table on some of its rows, not checked again."""
        inputs, outputs = (
            tuple(column.take(rows) for column in side) for side in (self.inputs, self.outputs)
        )
        return replace(self, inputs=inputs, outputs=outputs, design=self.design.take(rows))

    def frame(self) -> pd.DataFrame:
        """Give the inputs, then the outputs, as a DataFrame."""
        return pd.concat([column.series() for column in self.inputs + self.outputs], axis=1)
