"""Posterior draws of Y given X, which tell the measures where to look in the runs."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from bnpkit.arrays import Floats
from bnpkit.estimators.auto.grid import Grid, fine_slices, growth, join_slices
from bnpkit.estimators.auto.levels import LevelChain
from bnpkit.estimators.auto.mixture import MixtureChain
from bnpkit.estimators.auto.scores import Fitted, rank_scale
from bnpkit.estimators.auto.segments import Segments
from bnpkit.estimators.cells import cell_means
from bnpkit.estimators.mixtures.rulers import Ruler
from bnpkit.notes import Note
from bnpkit.runs.pair import Pair

_COMPONENTS, _LEVEL_COMPONENTS, _MOST_COMPONENTS = 40, 24, 80
_SEGMENT_BEND = 0.8  # Near normal scores, so that a line can follow an effect in X's tails.
_PILOT_DRAWS = 64
_FEW_RUNS = 5
_NEARLY_EXACT = 0.07  # The spread of the scores given X, for a correlation of about 0.998.
_BLEND_CAUTION = 10  # Degrees of freedom by which one fit must beat the other to take over.


class Proposal(Protocol):
    """Markov chains on the normal scores of Y, and the grid on which they are read."""

    grid: Grid
    cautions: list[Note]
    chains: Sequence[MixtureChain | LevelChain]

    def draw(self, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Give the next draws of each slice's cell probabilities, and of its mean."""


class CurveProposal:
    """For a numeric input: mixtures of bivariate normals, helped by a piecewise-linear mean."""

    def __init__(self, pair: Pair, rng: np.random.Generator) -> None:
        runs = self._runs = len(pair)
        scores, values = Ruler.normal(pair.y).scatter(rng), pair.y.standard[pair.y.ranks]
        fine = fine_slices(pair.x)
        self._sizes = np.bincount(fine)
        middles = (np.cumsum(self._sizes) - self._sizes / 2) / runs
        self._segments = Segments(fine, rank_scale(middles, _SEGMENT_BEND), scores, values)
        joined = join_slices(self._segments.pilot_curves(_PILOT_DRAWS, rng), runs)
        deviation = math.sqrt(self._segments.score_noise)
        self.grid = grid = Grid.of(pair, joined[fine], deviation)
        self.cautions: list[Note] = []
        if deviation < _NEARLY_EXACT:
            self.cautions.append(
                Note(
                    "the input all but fixes the output, more finely than the runs can show, so δ "
                    "and β may be above their intervals.",
                    "nearly_deterministic",
                )
            )
        self._firsts = np.flatnonzero(np.diff(joined, prepend=-1))
        self._observed = cell_means(grid.run_slice, values, np.ones(runs))

        fitted = Fitted.of(pair.y, scores, grid.run_slice)
        places = np.arange(runs)
        if len(pair.x.values) < runs:
            places = np.argsort(np.argsort(pair.x.ranks + rng.random(runs)))
        shares = (places[fitted.runs] + 0.5) / runs
        size = min(round(_COMPONENTS * growth(runs)), _MOST_COMPONENTS)
        # On normal scores of X, one component fits a weak or a monotone relation. On even ranks
        # the components spread out, and follow other shapes better. A chain on each scale puts
        # their disagreement into the interval.
        self.chains: Sequence[MixtureChain | LevelChain] = [
            MixtureChain(fitted, shares, bend, size, deviation, grid)
            for bend in (1.0, _squared_rank_correlation(pair))
        ]

    def draw(self, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Give the next draws of each slice's cell probabilities, and of its mean."""
        first, second = self.chains
        given = np.concatenate((first.draw(draws // 2, rng), second.draw(-(-draws // 2), rng)))
        totals = np.add.reduceat(self._segments.curves(draws, rng) * self._sizes, self._firsts, 1)
        by_mixture = np.einsum("sgh,h->sg", given, self.grid.cell_means)
        return given, self._blend(by_mixture, totals / (self.grid.weights * self._runs))

    def _blend(self, first: Floats, second: Floats) -> Floats:
        """Average two sets of draws of the mean, leaning to the one that fits the runs better.

        Their spread is kept whole, because it is what offsets the optimism of fitting.
        """
        weights, centres = self.grid.weights, (first.mean(axis=0), second.mean(axis=0))
        # As in Mallows's Cp, a fit is charged twice its posterior variance.
        errors = [
            (weights * ((centre - self._observed) ** 2 + 2 * each.var(axis=0))).sum()
            for centre, each in zip(centres, (first, second), strict=True)
        ]
        apart = ((centres[0] - centres[1]) ** 2 * weights).sum()
        caution = _BLEND_CAUTION * self._segments.noise / self._runs
        lean = np.clip(0.5 + (errors[0] - errors[1]) / 2 / (apart + caution), 0, 1)
        centre = (1 - lean) * centres[0] + lean * centres[1]
        spread = np.sqrt(1 - lean) * (first - centres[0]) + np.sqrt(lean) * (second - centres[1])
        return centre + spread


class LevelProposal:
    """For a text or few-valued input, whose levels are the slices."""

    def __init__(self, pair: Pair, rng: np.random.Generator) -> None:
        level, sizes, ones = pair.x.ranks, pair.x.counts, np.ones(len(pair))
        scores, values = Ruler.normal(pair.y).scatter(rng), pair.y.standard[pair.y.ranks]
        shift = cell_means(level, scores, ones)
        self.grid = Grid.of(pair, level, max(float((scores - shift[level]).std()), 0.01))
        self.cautions: list[Note] = []
        if sizes.min() < _FEW_RUNS:
            self.cautions.append(
                Note(
                    f"some level has under {_FEW_RUNS} runs, and the intervals rest on a guess at "
                    "what else it can give; more runs, or merging similar levels, would help.",
                    "sparse_level",
                )
            )
        size = min(round(_LEVEL_COMPONENTS * growth(len(pair))), _MOST_COMPONENTS)
        self.chains: Sequence[MixtureChain | LevelChain] = [
            LevelChain(Fitted.of(pair.y, scores, level), shift, size, self.grid)
        ]
        # With a flat prior on each level's mean, the spread of its draws cancels the optimism of
        # fitting it exactly, however many levels there are.
        self._means = cell_means(level, values, ones)
        squares = np.bincount(level, (values - self._means[level]) ** 2)
        pooled = squares.sum() / max(len(pair) - len(sizes), 1)
        variances = np.where(sizes > 1, squares / np.maximum(sizes - 1, 1), pooled)
        self._errors = np.sqrt(variances / sizes)

    def draw(self, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Give the next draws of each level's cell probabilities, and of its mean."""
        means = self._means + self._errors * rng.standard_normal((draws, len(self._means)))
        return self.chains[0].draw(draws, rng), means


def _squared_rank_correlation(pair: Pair) -> float:
    x, y = (axis.mid_ranks[axis.ranks] - 0.5 for axis in (pair.x, pair.y))
    return float((x * y).sum() ** 2 / ((x * x).sum() * (y * y).sum()))
