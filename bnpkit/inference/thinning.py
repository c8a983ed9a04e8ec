"""Estimating from rows that are not independent, with estimators that assume they are.

This is bnpkit's own, after Follmann, Proschan and Leifer's (2003) multiple outputation. For each
input, the rows are thinned until they are all but independent: to one row of each unit if the input
is fixed within units and the output has little noise, and hardly at all if the input varies freely
within them. An estimator sees only such subsamples, and their estimates are averaged.

The average is more exact than any one subsample says. With ψ the measure's influence function,
and w_i the share of the subsamples' rows that are row i, its variance is

    V = Σ_units (Σ_{i in the unit} w_i ψ_i)²,    against    V₁ = Var ψ / (rows in a subsample).

So the draws are scaled about the average by √(V / V₁). Crossed groupings add their sums (Cameron,
Gelbach and Miller, 2011), and for a chain V follows from the autocorrelations of ψ.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.limits import FEWEST_RUNS
from bnpkit.inference.autocorrelation import autocorr_time, autocorrelations, standard_ranks
from bnpkit.inference.contrasts import level_contrasts, score
from bnpkit.runs.design import (
    CHAIN,
    FEWEST_POINTS,
    Design,
    Grouping,
    group_count,
    is_constant_within,
)
from bnpkit.runs.pair import Axis
from bnpkit.runs.table import Column

#: The factors on the draws below their centre, and above it.
Spread = tuple[float, float]

# Chosen, all of these. `benchmarks.designs` measures the coverage that they give.
# The dependence left in a subsample may inflate a variance by this share. It lets the estimator
# fit the noise by as much, which then offsets part of its bias in small samples.
_DEPENDENCE_LEFT = 0.3
# Averaging does not shrink a subsample's bias, so this share of the variance that it saves is kept.
# Strong effects read low in small samples, so the upper end keeps all of it up to so many rows.
_KEPT_FOR_BIAS, _SMALL_SAMPLE = 0.2, 75
_DEGREES, _MOST_LEVELS = 4, 32  # Of the contrasts that stand in for an estimator's fit
_MOST_EXAMINED = 20_000  # Rows that are enough to judge the dependence by
_SMALL_UNIT = 0.1  # The quantile of the units' sizes that caps the rows taken from each
_RUNS_PER_LEVEL = 4  # The fewest in a subsample, for a text input
_FEW_SWITCHES = 0.05  # A share of the runs. With fewer, a decision has no influence to go by.
_NOT_FREE = 1e-4  # The p-value at which an input is taken to differ among a few settings
_QUANTILE, _LEAST_FREEDOM = 0.975, 2  # Student's t is matched at the end of a 95% interval.


@dataclass(frozen=True, eq=False)
class DependentPair:
    """The rows that have both an input and an output, and how they hang together."""

    #: `x`, `y`: the two columns, on those rows. For a chain, they are in its order.
    x: Column
    y: Column
    #: The places of those rows in the table.
    rows: Integers
    #: The sampled groupings, or none for a chain. The first holds this input's units.
    groupings: tuple[Grouping, ...]
    #: Whether the input is fixed within its units.
    between: bool

    @classmethod
    def of(cls, x: Column, y: Column, design: Design) -> Self | None:
        """Relate two columns under a dependent `design`, or give None if it has no bearing."""
        rows = np.flatnonzero(x.present & y.present)
        if design.kind == CHAIN:
            rows = rows[np.argsort(design.groupings[0][rows])]
            return cls(x.take(rows), y.take(rows), rows, (), False)
        x, y, groupings = x.take(rows), y.take(rows), list(design.take(rows).groupings)
        fixed = [is_constant_within(x.codes, each) for each in groupings]
        # A name for each group asks what the groups do as a whole, so they are not sampled. Nor
        # are a few settings, for an input that is varied alike under all of them.
        kept = [
            k
            for k, each in enumerate(groupings)
            if (group_count(each) > len(x.levels or ()) if fixed[k] else not _is_free(x, each))
        ]
        groupings, fixed = [groupings[k] for k in kept], [fixed[k] for k in kept]
        if not groupings or all(group_count(each) == len(rows) for each in groupings):
            return None
        own = max((k for k in range(len(fixed)) if fixed[k]), default=0)
        groupings.insert(0, groupings.pop(own))
        return cls(x, y, rows, tuple(groupings), any(fixed))

    @property
    def confounded(self) -> bool:
        """Whether the input is fixed within too few units for its own effect to be seen."""
        return self.between and group_count(self.groupings[0]) < FEWEST_POINTS

    @cached_property
    def weights(self) -> Floats:
        """Each row's weight, so that units count equally however many rows they have."""
        if not self.groupings:
            return np.full(len(self.rows), 1 / len(self.rows))
        sizes = np.bincount(self.groupings[0])
        return 1 / (len(sizes) * sizes[self.groupings[0]])

    @cached_property
    def autocorr_time(self) -> float:
        """For a chain, τ of input × output if they were unrelated, by Bartlett's formula."""
        series = np.array([standard_ranks(self.x), standard_ranks(self.y)])
        correlations = np.maximum(autocorrelations(series), 0)
        return autocorr_time(correlations[0] * correlations[1])

    def subsamples(self, most: int, rng: np.random.Generator) -> list[Integers]:
        """Give up to `most` sets of all but independent rows, which overlap as little as may be."""
        if not self.groupings:
            # If correlations fall geometrically, rows τ apart leave an inflation of 2 / (e² − 1).
            stride = max(1, min(round(self.autocorr_time), len(self.rows) // FEWEST_RUNS))
            starts = np.unique(np.linspace(0, stride, most, endpoint=False).astype(int))
            return [np.arange(start, len(self.rows), stride) for start in starts]
        units = self.groupings[0]
        sizes = np.bincount(units)
        # More rows than a small unit has would give the large ones more weight.
        most_each = int(np.quantile(sizes, _SMALL_UNIT))
        each = min(1 + int(_DEPENDENCE_LEFT / self._intraclass_correlation()), most_each)
        if not self.between:
            fewest = max(FEWEST_RUNS, _RUNS_PER_LEVEL * len(self.x.levels or ()))
            each = max(each, -(-fewest // len(sizes)))
        order = np.lexsort((rng.random(len(units)), units))
        place = np.empty(len(units), np.int64)
        place[order] = np.arange(len(units)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        count = min(most, -(-int(sizes.max()) // each))
        return [np.flatnonzero((place - k * each) % sizes[units] < each) for k in range(count)]

    def _intraclass_correlation(self) -> float:
        """Give the correlation within units of what an estimator fits: products of contrasts."""
        units = self.groupings[0]
        some = units < max(FEWEST_RUNS, _MOST_EXAMINED * group_count(units) // len(units))
        x, y = (contrasts[bins[some]] for contrasts, bins in self._bins)
        units, sizes = units[some], np.bincount(units[some])
        pairs = float(sizes @ (sizes - 1))
        correlations = np.zeros((min(x.shape[1], _DEGREES), y.shape[1]))
        for p, q in np.ndindex(correlations.shape):
            products = x[:, p] * y[:, q]
            products -= products.mean()
            squares = max(float(products @ products), 1e-300)
            within = (np.bincount(units, products) ** 2).sum() - squares
            correlations[p, q] = within / max(pairs, 1) / (squares / len(units))
        # Units may differ only in the output's level, or only in its fine structure.
        return max(float(correlations.mean(axis=0).max()), 1e-9)

    @cached_property
    def _bins(self) -> tuple[tuple[Floats, Integers], tuple[Floats, Integers]]:
        """Give, for the input and then the output, contrasts by bin and each row's bin."""
        x, x_bins = score(Axis.of(self.x), _DEGREES)
        y, y_bins = score(Axis.of(self.y, ordered=True), 2 * _DEGREES)
        in_x = x.contrasts if len(x.contrasts) else level_contrasts(x.counts, _MOST_LEVELS)
        scale = np.sqrt(len(self.rows))
        return (in_x.T * scale, x_bins), (y.contrasts.T * scale, y_bins)

    def _influences(self) -> dict[str, Floats]:
        """Give rough influence functions, from a polynomial fit: of η, of δ, and of a decision."""
        (in_x, x_bins), (in_y, y_bins) = self._bins
        x, axis, weights = in_x[x_bins], Axis.of(self.y, ordered=True), self.weights
        y = axis.standard[axis.ranks] - weights @ axis.standard[axis.ranks]
        fitted = x @ (weights * y @ x)
        explained = fitted * (2 * y - fitted)
        # δ counts the runs where the joint density is above the product of the margins.
        above = (in_x @ (x.T * weights @ in_y[y_bins]) @ in_y.T > 0).astype(float)
        by_x, by_y = above @ np.bincount(y_bins, weights), np.bincount(x_bins, weights) @ above
        # Information gains the output wherever its conditional mean has another sign than overall.
        centre, spread = axis.units
        switches = (fitted + centre / spread > 0) != (centre > 0)
        gained = (y + centre / spread) * switches
        return {
            "variance": explained - weights @ explained / (weights @ y**2) * y**2,
            "distribution": above[x_bins, y_bins] - by_x[x_bins] - by_y[y_bins],
            "decision": gained if switches.mean() > _FEW_SWITCHES else fitted * y,
        }

    def spreads(self, subsamples: Sequence[Integers]) -> dict[str, Spread]:
        """Give √(V / V₁) for measures of "variance", of a "distribution" and of a "decision"."""
        shares = np.bincount(np.concatenate(subsamples), minlength=len(self.rows)).astype(float)
        size = shares.sum() / len(subsamples)
        shares /= shares.sum()
        spreads = {}
        for kind, influence in self._influences().items():
            influence = influence - shares @ influence
            alone = float(shares @ influence**2) / size
            ratio = self._variance(shares * influence, shares > 0) / alone if alone > 1e-20 else 1
            kept = np.clip([0, _SMALL_SAMPLE / size], _KEPT_FOR_BIAS, 1)
            below, above = np.sqrt(ratio + kept * max(1 - ratio, 0))
            spreads[kind] = float(below), float(above)
        return spreads

    def _variance(self, terms: Floats, used: np.ndarray) -> float:
        """Give the variance of the sum of `terms`, enlarged as Student's t does for few units."""
        independent = float(terms @ terms)
        if not self.groupings:
            time = autocorr_time(autocorrelations(terms[used]))
            return independent * time * _student(used.sum() / time)
        own, *others = (
            float((np.bincount(each, terms) ** 2).sum()) * _student(group_count(each))
            for each in self.groupings
        )
        return own + sum(max(each - independent, 0) for each in others)


def _is_free(x: Column, settings: Grouping) -> bool:
    """Whether there are only a few `settings`, among which `x` differs no more than by chance."""
    count = group_count(settings)
    return count < FEWEST_POINTS and bool(squares_among(x, settings) < chdtri(count - 1, _NOT_FREE))


def squares_among(x: Column, groups: Grouping) -> float:
    """Give the sum of squares of x's ranks among `groups`, which is χ² if they are unrelated."""
    return float((np.bincount(groups, standard_ranks(x)) ** 2 / np.bincount(groups)).sum())


def _student(units: float) -> float:
    """Give the factor on a variance that turns a normal 95% interval into Student's."""
    freedom = max(units - 1, _LEAST_FREEDOM)
    return float((stdtrit(freedom, _QUANTILE) / ndtri(_QUANTILE)) ** 2 * (freedom + 1) / freedom)


def pooled(draws: Sequence[Floats], spread: Spread) -> Floats:
    """Join the subsamples' `draws`, each scaled by `spread` about the average of their means."""
    centre = np.mean([each.mean() for each in draws])
    # Taking out its own mean shrinks a subsample's spread, which matters if it has few draws.
    offsets = np.concatenate(
        [(each - each.mean()) * np.sqrt(len(each) / max(len(each) - 1, 1)) for each in draws]
    )
    return centre + offsets * np.where(offsets < 0, *spread)
