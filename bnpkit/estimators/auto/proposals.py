"""Posterior draws of Y given X, which tell the measures where to look in the runs."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.special import ndtri

from bnpkit.arrays import Floats, Integers
from bnpkit.estimators.auto.grid import Grid, fine_slices, growth, join_slices
from bnpkit.estimators.auto.levels import sweep_levels
from bnpkit.estimators.auto.mixture import PRIOR, sweep_mixture
from bnpkit.estimators.auto.reading import read_cells
from bnpkit.estimators.auto.segments import Segments
from bnpkit.estimators.cells import cell_means
from bnpkit.estimators.mixtures.rulers import Ruler
from bnpkit.runs.pair import Pair

# The model's error enters the measures squared, so a fit to this many runs serves any number.
MOST_FITTED = 50_000
COMPONENTS, MOST_COMPONENTS = 40, 80
LEVEL_COMPONENTS = 24
_BLEND_CAUTION = 10  # Degrees of freedom by which one fit must beat the other to take over.


class Proposal(ABC):
    """A Markov chain on the normal scores of Y, and the grid on which it is read."""

    grid: Grid

    def __init__(self, pair: Pair, rng: np.random.Generator) -> None:
        self.pair, self.rng = pair, rng
        self._ruler = Ruler.normal(pair.y)
        self.scores = self._ruler.scatter(rng)
        self.values = pair.y.standard[pair.y.ranks]

    def _choose_fitted(self) -> Integers:
        """Set up the runs that the chain sees: all, or an even spread over the grid."""
        y, fitted = self.pair.y, np.arange(len(self.pair))
        if len(fitted) > MOST_FITTED:
            order = np.argsort(self.grid.run_slice * 32.0 + self.scores)
            places = (np.arange(MOST_FITTED) + 0.5) * len(order) / MOST_FITTED
            fitted = np.sort(order[places.astype(np.int64)])
        ranks = y.ranks[fitted]
        self.y = self.scores[fitted].astype(np.float32)
        self.tied = np.flatnonzero(y.counts[ranks] > 1)
        tied = ranks[self.tied]
        self.limits = np.column_stack((self._ruler.lower[tied], self._ruler.upper[tied]))
        return fitted

    @abstractmethod
    def burn(self, sweeps: int) -> None:
        """Move the chain on."""

    @abstractmethod
    def draw(self, draws: int) -> tuple[Floats, Floats]:
        """Give the next draws of each slice's cell probabilities, and of its mean."""


class CurveProposal(Proposal):
    """For a numeric input: a mixture of bivariate normals, helped by a piecewise-linear mean."""

    def __init__(self, pair: Pair, rng: np.random.Generator, draws: int) -> None:
        super().__init__(pair, rng)
        runs = len(pair)
        # Normal scores of X straighten a monotone relation, and even ranks suit the others.
        across, up = (axis.mid_ranks[axis.ranks] - 0.5 for axis in (pair.x, pair.y))
        self._bend = (across * up).sum() ** 2 / ((across * across).sum() * (up * up).sum())

        fine = fine_slices(pair.x)
        sizes = np.bincount(fine)
        segments = Segments(
            fine, self._position((np.cumsum(sizes) - sizes / 2) / runs), self.scores
        )
        deviation = math.sqrt(segments.noise(self.scores))
        joined = join_slices(segments.curves(self.scores, 64, rng).mean(axis=0) / deviation, runs)
        self.grid = grid = Grid.of(pair, joined[fine], deviation)
        firsts = np.flatnonzero(np.diff(joined, prepend=-1))
        curves = np.add.reduceat(segments.curves(self.values, draws, rng) * sizes, firsts, axis=1)
        self._curves, self._used = curves / (grid.weights * runs), 0
        self._noise = segments.noise(self.values)
        self._observed = cell_means(grid.run_slice, self.values, np.ones(runs))

        # A repeated value makes its slice wide, and the model is then read at several places.
        parts = np.maximum(grid.weights * 24, 1).astype(np.int64)
        self._node_slice = np.repeat(np.arange(len(parts)), parts)
        widths = (grid.weights / parts)[self._node_slice]
        self._nodes = self._position(np.cumsum(widths) - widths / 2)[None]

        fitted = self._choose_fitted()
        places = np.arange(runs)
        if len(pair.x.values) < runs:
            places = np.argsort(np.argsort(pair.x.ranks + rng.random(runs)))
        shares = (places[fitted] + 0.5) / runs
        self._x = self._position(shares).astype(np.float32)
        self._size = min(round(COMPONENTS * growth(runs)), MOST_COMPONENTS)
        self._labels = (shares * min(self._size, runs // 6)).astype(np.int64)
        self._base = np.array([0.0, 0.0, 0.1, 0.05, 0.0, deviation**2 / 2])

    def _position(self, shares: Floats) -> Floats:
        return (1 - self._bend) * (shares - 0.5) * math.sqrt(12) + self._bend * ndtri(shares)

    def _sweep(self, times: int) -> Floats:
        runs = (self._x, self.y, self.tied, self.limits)
        return sweep_mixture(times, *runs, PRIOR, self.rng, self._labels, self._base, self._size)

    def burn(self, sweeps: int) -> None:
        """Move the chain on."""
        self._sweep(sweeps)

    def draw(self, draws: int) -> tuple[Floats, Floats]:
        """Give the next draws of each slice's cell probabilities, and of its mean."""
        given = read_cells(self._sweep(draws), self._nodes, self._node_slice, self.grid.edges)
        curves = self._curves[self._used : self._used + draws]
        self._used += draws
        return given, self._blend(np.einsum("sgh,h->sg", given, self.grid.cell_means), curves)

    def _blend(self, first: Floats, second: Floats) -> Floats:
        """Average two sets of draws of the mean, leaning to the one that fits the runs better.

        Their spread is kept whole, because it is what offsets the optimism of fitting.
        """
        weights, centres = self.grid.weights, (first.mean(axis=0), second.mean(axis=0))
        errors = [
            ((each - self._observed) ** 2 * weights).sum(1).mean() for each in (first, second)
        ]
        apart = ((centres[0] - centres[1]) ** 2 * weights).sum()
        caution = _BLEND_CAUTION * self._noise / len(self.pair)
        lean = np.clip(0.5 + (errors[0] - errors[1]) / 2 / (apart + caution), 0, 1)
        centre = (1 - lean) * centres[0] + lean * centres[1]
        spread = np.sqrt(1 - lean) * (first - centres[0]) + np.sqrt(lean) * (second - centres[1])
        return centre + spread


class LevelProposal(Proposal):
    """For a text or few-valued input, whose levels are the slices."""

    def __init__(self, pair: Pair, rng: np.random.Generator) -> None:
        super().__init__(pair, rng)
        level, sizes, ones = pair.x.ranks, pair.x.counts, np.ones(len(pair))
        self._shift = cell_means(level, self.scores, ones)
        residuals = self.scores - self._shift[level]
        self.grid = Grid.of(pair, level, max(float(residuals.std()), 0.01))
        fitted = self._choose_fitted()
        self._starts = np.searchsorted(level[fitted], np.arange(len(sizes) + 1))
        self._size = min(round(LEVEL_COMPONENTS * growth(len(pair))), MOST_COMPONENTS)
        self._labels = np.argsort(np.argsort(residuals[fitted])) * 12 // len(fitted)
        self._state = np.array([math.log(len(sizes)) + 2, 0.3 * residuals.var() + 1e-4, 0.2, 1.0])

        # With a flat prior on each level's mean, the spread of its draws cancels the optimism of
        # fitting it exactly, however many levels there are.
        self._means = cell_means(level, self.values, ones)
        squares = np.bincount(level, (self.values - self._means[level]) ** 2)
        pooled = squares.sum() / max(len(pair) - len(sizes), 1)
        variances = np.where(sizes > 1, squares / np.maximum(sizes - 1, 1), pooled)
        self._errors = np.sqrt(variances / sizes)

    def _sweep(self, times: int) -> tuple[Floats, Floats, Floats]:
        runs = (self._starts, self.y, self.tied, self.limits, self.grid.weights)
        return sweep_levels(
            times, *runs, self.rng, self._labels, self._shift, self._state, self._size
        )

    def burn(self, sweeps: int) -> None:
        """Move the chain on."""
        self._sweep(sweeps)

    def draw(self, draws: int) -> tuple[Floats, Floats]:
        """Give the next draws of each level's cell probabilities, and of its mean."""
        mixtures, log_weights, shifts = self._sweep(draws)
        levels = np.arange(len(self._means))
        given = read_cells(mixtures, shifts, levels, self.grid.edges, log_weights)
        return given, self._means + self._errors * self.rng.standard_normal((draws, len(levels)))
