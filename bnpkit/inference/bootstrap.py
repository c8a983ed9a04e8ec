"""The doubt that comes from having only these runs: a Bayesian bootstrap of their units."""

from collections.abc import Sequence

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.runs.design import Grouping, renumbered

# Many units are pooled at random into clusters that each get one weight, as a unit would. That
# leaves the variance of any mean as it is.
_MOST_WEIGHTS, _FEWEST_CLUSTERS = 1_000_000, 200


class ClusterBootstrap:
    """Dirichlet weights for the tested runs, the same for every quantity so that draws compare.

    Groupings that cross one another add their effects. With few units the weights spread further,
    as Student's t does.
    """

    def __init__(
        self, weights: Floats, groupings: Sequence[Grouping], draws: int, rng: np.random.Generator
    ) -> None:
        self.draws, self.rng = draws, rng
        self.weights = weights / weights.sum()
        self._units = [renumbered(each) for each in groupings]
        self.units = int(self._units[0].max()) + 1
        self._clusters = []
        for units in self._units:
            cluster_of = np.arange(units.max() + 1) % max(_MOST_WEIGHTS // draws, _FEWEST_CLUSTERS)
            clusters = int(cluster_of.max()) + 1
            gammas = rng.standard_exponential((draws, clusters))
            changes = gammas / gammas.mean(axis=1, keepdims=True) - 1
            freedom = max(clusters - 1, 4)
            changes *= np.sqrt((freedom + 2) / rng.chisquare(freedom, (draws, 1)))
            self._clusters.append((cluster_of[units], changes))

    def shifts(self, influence: Floats) -> Floats:
        """Give each draw's change in the mean of `influence`, which has a value for each run."""
        terms = self.weights * (influence - self.weights @ influence)
        return np.sum([changes @ np.bincount(of, terms) for of, changes in self._clusters], axis=0)

    def mean(self, values: Floats) -> Floats:
        """Draw the mean of `values`."""
        return self.weights @ values + self.shifts(values)

    def variance(self, values: Floats) -> Floats:
        """Draw the variance of `values`, kept clear of 0 so that it can divide."""
        squares = (values - self.weights @ values) ** 2
        return np.maximum(self.mean(squares), self.weights @ squares / 10)

    def z_score(self, values: Floats) -> float:
        """Give the mean of `values` in standard errors."""
        mean = float(self.weights @ values)
        terms = self.weights * (values - mean)
        variance = sum(float(np.sum(np.bincount(each, terms) ** 2)) for each in self._units)
        return mean / max(np.sqrt(variance * self.units / (self.units - 1)), 1e-12)

    def worst_unit(self, values: Floats) -> float:
        """Give the most that any one unit adds to the mean of `values`."""
        return float(np.bincount(self._units[0], self.weights * values).max())
