"""Points that stand for independent inputs, from their runs or from known distributions."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from bnpkit._core.arrays import Floats, Integers
from bnpkit.models.gaussian_process.covariance import Points
from bnpkit.models.gaussian_process.folds import FOLDS, TrainingFolds
from bnpkit.runs.design import renumbered
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import BLANK

# Chosen: an input is evenly spread if its gaps of so many values vary by under this share of what
# random ones would. That is asked only with so many gaps, and if nearly all units have own values.
_GAP, _EVEN, _FEWEST_GAPS, _DISTINCT = 4, 0.4, 12, 0.9
# Chosen: slices are merged into so many cells, for the influence of an input that is averaged
# over, so that each holds enough nodes for a mean.
_CELLS = 32


@dataclass(frozen=True, eq=False)
class Nodes:
    """The points and weights of a quadrature over some inputs."""

    points: Points
    weights: Floats
    #: For each input whose distribution is known only from the runs: the part of its range in which
    #: each node lies, and that in which each tested run does.
    cells: Mapping[int, tuple[Integers, Integers]]
    #: Whether they are FOLDS blocks of a Sobol' sequence, whose differences show its error.
    quasi_random: bool

    def influence_of_runs(self, influence: Floats, without: Collection[int] = ()) -> Floats | float:
        """Turn each node's influence on a quantity into each tested run's.

        A run moves the distribution of each input towards its own value. So its influence is the
        sum, over the inputs, of the mean influence of the nodes that are near it in that input.
        """
        terms = self.weights * (influence - self.weights @ influence)
        of_runs: Floats | float = 0.0
        for column, (of_node, of_run) in self.cells.items():
            if column not in without:
                count = int(of_run.max()) + 1
                mass = np.maximum(np.bincount(of_node, self.weights, count), 1e-300)
                of_runs = of_runs + (np.bincount(of_node, terms, count) / mass)[of_run]
        return of_runs

    def block_errors(self, influence: Floats) -> Floats:
        """Give each block's mean influence, less that of all, or zeros if the nodes are exact."""
        if not self.quasi_random:
            return np.zeros(FOLDS)
        return influence.reshape(FOLDS, -1).mean(axis=1) - influence.mean()


class Marginal:
    """One input's distribution, cut into about so many `slices`, which are finer in its tails.

    `known` holds values that stand for equal shares of it, if it is not to come from the runs.
    """

    def __init__(self, runs: TrainingFolds, place: int, slices: int, known: Floats | None) -> None:
        column, transform = runs.inputs[place], runs.transforms[place]
        self._place, self._inputs = place, len(runs.inputs)
        sampled = known is None and column.name not in runs.factors
        if known is None:
            mass = np.bincount(column.codes - BLANK, runs.weights)
            self.positions, self.classes = transform.table(column)
        else:
            values, counts = np.unique(known, return_counts=True)
            mass = np.append(0.0, counts / len(known))
            self.positions = np.append(0.0, transform.positions(values))
            self.classes = np.append(BLANK, np.zeros(len(values)))
        halves = [mass, mass]
        if sampled and column.levels is None and len(column.values) > FEW_VALUES:
            first = runs.folds[0] < FOLDS // 2
            if not mass[0] and _is_even(self.positions[1:], int(runs.groupings[0].max()) + 1):
                # Random halves would have lumps that the whole lacks.
                first = column.codes % 2 == 0
            halves = [np.bincount(column.codes - BLANK, runs.weights * k) for k in (first, ~first)]
        #: The cdf of each half of the runs.
        self.halves = [np.cumsum(each) / each.sum() for each in halves]
        if column.levels is not None:
            slice_of = cell_of = self.classes.astype(np.int64) - BLANK
        elif len(mass) <= slices:
            slice_of = cell_of = np.arange(len(mass))
        else:
            middles = np.cumsum(mass) / mass.sum() - mass / 2
            angles = np.arccos(np.clip(1 - 2 * middles, -1, 1)) / np.pi
            fine = np.minimum(angles * slices, slices - 1).astype(np.int64)[1:]
            slice_of, cell_of = np.append(0, fine + 1), np.append(0, fine * _CELLS // slices + 1)
        self.mass, self.slice_of, self.cell_of = mass, slice_of, cell_of
        #: Each tested run's place among the values, if the distribution comes from the runs.
        self.of_run = column.codes[runs.tested] - BLANK if sampled else None

    def slices(self) -> Nodes:
        """Give a node for each slice, at its mean."""
        held, place = self.mass > 0, self._place
        slice_of = np.zeros(len(held), np.int64)
        slice_of[held] = renumbered(self.slice_of[held])
        weights = np.bincount(slice_of, self.mass).astype(float)
        points, cells = Points(*np.zeros((2, self._inputs, len(weights)))), {}
        points.positions[place] = np.bincount(slice_of, self.mass * self.positions) / weights
        points.classes[place, slice_of[held]] = self.classes[held]
        if self.of_run is not None:
            cells[place] = np.arange(len(weights)), slice_of[self.of_run]
        return Nodes(points, weights, cells, quasi_random=False)


def _is_even(places: Floats, units: int) -> bool:
    """Whether an input's sorted values are far more evenly spread than random ones would be.

    Latin hypercubes and Halton points are. At random, a gap of k values is a Beta(k, k) share of
    itself and the next, whatever the distribution, and so has the variance 1 / (8k + 4).
    """
    gaps = np.diff(places[::_GAP])
    if len(places) < _DISTINCT * units or len(gaps) < _FEWEST_GAPS or not gaps.all():
        return False
    return bool(np.mean((gaps[1:] / (gaps[1:] + gaps[:-1]) - 0.5) ** 2) < _EVEN / (8 * _GAP + 4))


def sobol_nodes(
    marginals: Mapping[int, Marginal], inputs: int, count: int, rng: np.random.Generator
) -> Nodes:
    """Give `count` quasi-random nodes over the `marginals`, which are of some of the `inputs`.

    A half comes from each half of the runs. The two then err independently, so that their
    difference shows the sample's noise.
    """
    from scipy.stats import qmc

    unit = qmc.Sobol(max(len(marginals), 1), rng=rng).random(count).T
    points, cells = Points(*np.zeros((2, inputs, count))), {}
    for (column, own), shares in zip(marginals.items(), unit, strict=False):
        halves = zip(own.halves, np.split(shares, 2), strict=True)
        value = np.concatenate([np.searchsorted(cdf[:-1], u, "right") for cdf, u in halves])
        points.positions[column] = own.positions[value]
        points.classes[column] = own.classes[value]
        if own.of_run is not None:
            cells[column] = own.cell_of[value], own.cell_of[own.of_run]
    return Nodes(points, np.full(count, 1 / count), cells, quasi_random=True)
