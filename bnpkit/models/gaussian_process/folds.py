"""The runs as cross-validation takes them: standardised, in folds, and in an order of their own.

That order comes from the values and the seed, so the order of rows and columns changes nothing.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit._core.limits import FEWEST_RUNS
from bnpkit._core.seeds import stream
from bnpkit.inference.bootstrap import sampling_units
from bnpkit.inference.plans import other_factors
from bnpkit.models.gaussian_process.covariance import Points
from bnpkit.models.gaussian_process.links import Link
from bnpkit.models.gaussian_process.process import Training
from bnpkit.models.gaussian_process.transforms import InputTransform
from bnpkit.runs.design import (
    CHAIN,
    FACTORIAL,
    FEWEST_POINTS,
    LOCAL,
    Design,
    Grouping,
    crossed,
    group_count,
    renumbered,
)
from bnpkit.runs.pair import Axis
from bnpkit.runs.table import BLANK, Column

FOLDS = 8  # Chosen: each process sees most of the runs, and a Sobol' sequence splits evenly.
#: Chosen: past this many runs the emulator's own error outweighs the sample's, so it takes no more.
MOST_RUNS = 40_000
_MOST_CELLS = 8_000_000  # Chosen: runs times inputs, for which the points take 128 MB.
# Chosen: the most that leaving out blanks may move the output's mean and standard deviation, in
# standard deviations.
_LIKE_THE_REST = 0.2


@dataclass(frozen=True, eq=False)
class TrainingFolds:
    """The runs of one output."""

    #: `inputs`, `transforms`: the inputs on these runs, in the emulator's order, by which all else
    #: numbers them.
    inputs: tuple[Column, ...]
    transforms: tuple[InputTransform, ...]
    #: The output on these runs.
    output: Column
    #: Each run's place in the user's table. Any first so many are spread over the units.
    rows: Integers
    #: `groupings`, `folds`: for each way in which the runs were sampled, each run's unit and that
    #: unit's fold.
    groupings: tuple[Grouping, ...]
    folds: Integers
    #: The names of the inputs that span a complete grid, and so are no sample of anything.
    factors: frozenset[str]

    @classmethod
    def of(
        cls,
        inputs: Sequence[Column],
        output: Column,
        design: Design,
        seed: int,
        conditional: Collection[str] = (),
    ) -> Self | None:
        """Arrange the runs, or give None if they are too few or too local to learn from."""
        if design.kind == LOCAL or output.has_classes:
            return None
        by_name = sorted(inputs, key=lambda each: str(each.name))
        rows = np.flatnonzero(usable_runs(by_name, output, conditional))
        output = output.take(rows)
        y_codes = output.codes.astype(np.int64)
        inputs = sorted(
            (_levels_by_output(each.take(rows), y_codes) for each in by_name),
            key=lambda each: int(each.codes @ (y_codes + 1)),
        )
        salts = stream(seed).integers(2**63, size=len(inputs) + 1).astype(np.uint64)
        keys = _mixed(_hashed(inputs, salts[1:]) + _mixed(y_codes.astype(np.uint64) + salts[0]))
        groupings = _groupings(design, rows, keys, stream(seed, 1))
        if group_count(groupings[0]) < FEWEST_POINTS:
            return None
        most = min(MOST_RUNS, _MOST_CELLS // len(inputs))
        order = _spread_over(groupings[0], keys)[:most]
        rows, groupings = rows[order], [renumbered(each[order]) for each in groupings]
        if np.ptp(output.codes[order]) == 0:
            return None
        folds = np.array([each.astype(np.int64) * FOLDS // group_count(each) for each in groupings])
        whole = design.kind == FACTORIAL and len(rows) == len(design.groupings[0])
        factors = frozenset(
            str(x.name) for x in by_name if whole and other_factors(x, design) is not None
        )
        chosen = tuple(each.take(order) for each in inputs)
        transforms = tuple(map(InputTransform.of, chosen))
        return cls(chosen, transforms, output.take(order), rows, tuple(groupings), folds, factors)

    @cached_property
    def y(self) -> Floats:
        """The output in standard units."""
        axis = Axis.of(self.output, ordered=True)
        return axis.standard[axis.ranks]

    @cached_property
    def loc_scale(self) -> tuple[float, float]:
        """The mean and standard deviation of the user's output."""
        return Axis.of(self.output, ordered=True).units

    @cached_property
    def points(self) -> Points:
        """The inputs of each run."""
        return points_of(self.inputs, self.transforms)

    @cached_property
    def point_of(self) -> Grouping:
        """Each run's number among the distinct points."""
        salts = _mixed(np.arange(1, len(self.inputs) + 1, dtype=np.uint64))
        return renumbered(_hashed(self.inputs, salts))

    @cached_property
    def weights(self) -> Floats:
        """Each run's weight, so that units count equally however many rows they have."""
        sizes = np.bincount(self.groupings[0])
        return 1 / (len(sizes) * sizes[self.groupings[0]])

    @cached_property
    def tested_by_fold(self) -> list[Integers]:
        """The runs that each fold's model predicts: those with all their units in that fold."""
        return [np.flatnonzero((self.folds == fold).all(axis=0)) for fold in range(FOLDS)]

    @cached_property
    def tested(self) -> Integers:
        """All those runs. Every array of predictions is in this order."""
        return np.concatenate(self.tested_by_fold)

    @cached_property
    def noise(self) -> Floats:
        """For each tested run, the variance that its replicates show, or 0 if it has none."""
        repeats = np.bincount(self.point_of)[self.point_of]
        offsets = self.y - np.bincount(self.point_of, self.y)[self.point_of] / repeats
        return (offsets**2 * repeats / np.maximum(repeats - 1, 1))[self.tested]

    def training(
        self, folds: Collection[int], most: int, link: Link
    ) -> tuple[Training, Integers, Floats]:
        """Give up to `most` points with no unit in `folds`, a run at each, and its mean output."""
        runs = np.flatnonzero(~np.isin(self.folds, list(folds)).any(axis=0))
        _, first, point = np.unique(self.point_of[runs], return_index=True, return_inverse=True)
        repeats, z = np.bincount(point), link.latent(self.y[runs])
        means = np.bincount(point, z) / repeats
        noise = ((z - means[point]) ** 2).sum() / max(len(runs) - len(first), 1)
        visits = np.unique(crossed(point, self.groupings[0][runs]), return_index=True)[1]
        kept = np.argsort(first)[:most]
        training = Training(
            self.points.take(runs[first[kept]]),
            means[kept],
            noise / repeats[kept],
            np.bincount(point[visits])[kept].astype(float),
        )
        return training, runs[first[kept]], (np.bincount(point, self.y[runs]) / repeats)[kept]


def points_of(inputs: Sequence[Column], transforms: Sequence[InputTransform]) -> Points:
    """Give the rows of `inputs` as the covariance takes them."""
    positions, classes = np.empty((2, len(inputs), len(inputs[0].codes)))
    for j, (column, transform) in enumerate(zip(inputs, transforms, strict=True)):
        positions[j], classes[j] = (each[column.codes - BLANK] for each in transform.table(column))
    return Points(positions, classes)


def with_levels(column: Column, levels: tuple[str, ...] | None) -> Column:
    """Put a column's own levels, if it has any, into this order."""
    if column.levels is None or levels is None:
        return column
    place = {level: k for k, level in enumerate(levels)}
    codes = np.array([*(place[level] for level in column.levels), BLANK], np.int32)
    return Column(column.name, column.values, codes[column.codes], levels)


def usable_runs(inputs: Sequence[Column], output: Column, conditional: Collection[str]) -> Booleans:
    """Leave out runs with a blank input, if half remain and their outputs are like the rest's.

    Other blanks are a class.
    """
    usable = output.present
    fewest = max(FEWEST_RUNS, np.count_nonzero(usable) / 2)
    gappy = [x for x in inputs if x.name not in conditional and not x.present[usable].all()]
    if not gappy or len(output.values) < 2:
        return usable
    axis = Axis.of(output.take(np.flatnonzero(usable)), ordered=True)
    y = axis.standard[axis.ranks]
    for column in sorted(gappy, key=lambda each: -np.count_nonzero(each.present)):
        complete = usable & column.present
        kept = y[complete[output.present]]
        if len(kept) >= fewest and np.hypot(kept.mean(), kept.std() - 1) < _LIKE_THE_REST:
            usable = complete
    return usable


def _levels_by_output(column: Column, y_codes: Integers) -> Column:
    """Put the levels of text in the order of their outputs, so that their names play no part."""
    if column.levels is None:
        return column
    # With the offset, the number of runs comes first and their outputs break ties.
    totals = np.bincount(column.codes - BLANK, y_codes + 2**20, len(column.values) + 1)
    order = np.argsort(totals[1:], kind="stable")
    return with_levels(column, tuple(column.levels[k] for k in order))


def _hashed(inputs: Sequence[Column], salts: np.ndarray) -> np.ndarray:
    """Give each run a key, which it shares only with runs of the same inputs."""
    keys = np.zeros(len(inputs[0].codes), np.uint64)
    for column, salt in zip(inputs, salts, strict=True):
        keys += _mixed(column.codes.astype(np.uint64) + salt)
    return keys


def _mixed(keys: np.ndarray) -> np.ndarray:
    """Hash whole numbers, by the last steps of SplitMix64."""
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


def _groupings(
    design: Design, rows: Integers, keys: np.ndarray, rng: np.random.Generator
) -> list[Grouping]:
    """Give the units of these `rows`, numbered at random, or along a chain."""
    found = sampling_units(design.take(rows), len(rows))
    if design.kind == CHAIN:
        return found
    groupings: list[Grouping] = []
    for each in found:
        sums = np.zeros(group_count(each), np.uint64)
        np.add.at(sums, each, keys)
        # Equal runs have equal keys, and must not all fall into one fold.
        numbers = np.empty(len(sums), np.int32)
        numbers[np.argsort(sums)] = rng.permutation(len(sums))
        groupings.append(numbers[each])
    return groupings


def _spread_over(units: Grouping, keys: np.ndarray) -> Integers:
    """Order the rows so that each unit gives one before any gives two, from each fold in turn."""
    order = np.lexsort((keys, units))
    sizes = np.bincount(units)
    turn = np.arange(len(units)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return order[np.lexsort((_mixed(units[order].astype(np.uint64)), turn))]
