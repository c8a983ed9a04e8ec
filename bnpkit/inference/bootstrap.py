"""The Bayesian bootstrap of a design's units, for the sampling error of any mean.

With u the units, and ψ_u a unit's weighted sum of the centred values, a draw of the mean is

    mean + Σ_u (U W_u − 1) ψ_u,        (W_1, …, W_U) ~ Dirichlet(1, …, 1).

For U units of equal weight that is Rubin's bootstrap. For a smooth statistic, pass its influence
function as the values. Groupings that cross one another have weights of their own, whose effects
add, much as in Owen's pigeonhole bootstrap.

References
----------
Rubin (1981). The Bayesian bootstrap. Annals of Statistics 9, 130–134.
Owen (2007). The pigeonhole bootstrap. Annals of Applied Statistics 1, 386–411.
"""

from collections.abc import Sequence

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.runs.design import (
    CHAIN,
    FEWEST_POINTS,
    UNITS,
    Design,
    Grouping,
    group_count,
    renumbered,
)

# Chosen: the weights take 8 MB. Past that, units are pooled into clusters that each get one weight,
# which leaves the variance of a mean as it is, to within √(2 / 200) = 10%.
_MOST_WEIGHTS, _FEWEST_CLUSTERS = 1_000_000, 200
_LEAST_FREEDOM = 4  # Chosen: with fewer degrees of freedom, Student's t has wild tails.
_LEAST_VARIANCE = 0.1  # Chosen: a drawn variance keeps this share of the sample's, as it divides.
# Chosen: a batch of a chain is this many autocorrelation times long, unless that would leave too
# few. If correlations fall geometrically, such batches miss a sixth of the variance of a mean.
_TIMES_PER_BATCH, _FEWEST_BATCHES = 3, 20


def sampling_units(design: Design, rows: int) -> list[Grouping]:
    """Give each way in which the `rows` of a design were sampled in units, the main one first.

    A chain's units are stretches of it, as in the method of batch means.
    """
    if design.kind == CHAIN:
        length = min(_TIMES_PER_BATCH * design.memory, rows / _FEWEST_BATCHES)
        return [renumbered(design.groupings[0] // max(round(length), 1))]
    if design.kind != UNITS:
        return [np.arange(rows, dtype=np.int32)]
    own, *others = design.groupings
    # A few settings that cross the units are the whole population, and no sample.
    return [own, *(each for each in others if group_count(each) >= FEWEST_POINTS)]


class ClusterBootstrap:
    """Dirichlet weights for the units, the same for every quantity so that draws compare.

    With few units the weights spread further, as Student's t does.

    Parameters
    ----------
    weights
        Each row's weight in a mean, on any scale.
    groupings
        Each row's unit, in each of the ways that were sampled. Many units are pooled by their
        numbers, so those must be in an order that is unrelated to the values.
    draws, rng
        The number of draws, and their source.
    """

    def __init__(
        self, weights: Floats, groupings: Sequence[Grouping], draws: int, rng: np.random.Generator
    ) -> None:
        self.draws, self.rng = draws, rng
        self.weights = weights / weights.sum()
        self._units = [renumbered(each) for each in groupings]
        self.units = group_count(self._units[0])
        self._clusters = []
        for units in self._units:
            cluster_of = np.arange(units.max() + 1) % max(_MOST_WEIGHTS // draws, _FEWEST_CLUSTERS)
            clusters = int(cluster_of.max()) + 1
            gammas = rng.standard_exponential((draws, clusters))
            changes = gammas / gammas.mean(axis=1, keepdims=True) - 1
            freedom = max(clusters - 1, _LEAST_FREEDOM)
            # Derived: Dirichlet weights give a mean the variance s² (U − 1) / (U (U + 1)), so this
            # factor leaves it that of s / √U times Student's t.
            changes *= np.sqrt((freedom + 2) / rng.chisquare(freedom, (draws, 1)))
            self._clusters.append((cluster_of[units], changes))

    def shifts(self, influence: Floats) -> Floats:
        """Give each draw's change in the mean of `influence`, which has a value for each run."""
        terms = self.weights * (influence - self.weights @ influence)
        return np.sum([changes @ np.bincount(of, terms) for of, changes in self._clusters], axis=0)

    def mean(self, values: Floats, unseen: Floats | float | None = None) -> Floats:
        """Draw the mean of `values`, and if it is given, of one more unit whose value is `unseen`.

        A sample tends to lack its rarest units. The added one has a Dirichlet weight like the rest,
        which is Beta(1, U). If it has the worst value that there could be, the lower quantiles are
        Gaffke's bound on a mean, which for a chance is Clopper and Pearson's.
        """
        means = self.weights @ values + self.shifts(values)
        if unseen is None:
            return means
        return means + self.rng.beta(1, self.units, self.draws) * (unseen - means)

    def best(self, columns: Floats) -> np.ndarray:
        """Draw which of the `columns` has the highest mean, independently of the other draws.

        Under the same weights, a column would be picked just when its mean is drawn too high.
        """
        return self.rng.permutation(np.argmax([self.mean(each) for each in columns.T], axis=0))

    def variance(self, values: Floats) -> Floats:
        """Draw the variance of `values`, kept clear of 0 so that it can divide."""
        squares = (values - self.weights @ values) ** 2
        return np.maximum(self.mean(squares), self.weights @ squares * _LEAST_VARIANCE)

    def z_score(self, values: Floats) -> float:
        """Give the mean of `values` over its cluster-robust standard error."""
        mean = float(self.weights @ values)
        terms = self.weights * (values - mean)
        variance = sum(float(np.sum(np.bincount(each, terms) ** 2)) for each in self._units)
        return mean / max(np.sqrt(variance * self.units / (self.units - 1)), 1e-12)

    def worst_unit(self, values: Floats) -> float:
        """Give the most that any one unit adds to the mean of `values`."""
        return float(np.bincount(self._units[0], self.weights * values).max())
