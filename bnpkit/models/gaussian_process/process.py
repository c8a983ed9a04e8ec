"""Gaussian process regression, given the hyperparameters and some runs.

    y ~ N(0, K),        K = σ² C + diag(g / units + noise / repeats)

C is in `covariance`, g is the nugget, and the noise is what replicates measure. The prediction at
x is σ² C(x, ·) α, with α = K⁻¹ y.

References
----------
Rasmussen and Williams (2006). Gaussian Processes for Machine Learning, chapter 2. MIT Press.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.special import expit

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit.models.gaussian_process.covariance import Points, apply_factors

_JITTER = 1e-11  # Chosen: a share of σ² that is enough to keep K positive definite.


@dataclass(frozen=True, eq=False)
class Training:
    """Distinct points, and the mean of the standardised output at each."""

    points: Points
    y: Floats
    #: The variance of each mean, as far as replicates show it.
    noise: Floats
    #: How many independent units share each point, and so average its nugget away.
    units: Floats


@dataclass(frozen=True, eq=False)
class Hyperparameters:
    """Those of the covariance, on the scales on which they are fitted."""

    #: The D inputs that it uses.
    columns: Integers
    #: `logit_strength`, `log_rate`, `logit_roughness` (D,): logit a, log ρ and logit (1 − s).
    logit_strength: Floats
    log_rate: Floats
    logit_roughness: Floats
    #: `log_variance`, `log_nugget`: log σ² and log g.
    log_variance: float
    log_nugget: float

    @classmethod
    def from_vector(cls, columns: Integers, vector: Floats) -> Self:
        """Undo `vector`."""
        strength, rate, roughness = vector[:-2].reshape(3, -1)
        return cls(columns, strength, rate, roughness, float(vector[-2]), float(vector[-1]))

    @property
    def vector(self) -> Floats:
        """All the numbers, in the order of the fields."""
        overall = [self.log_variance, self.log_nugget]
        return np.concatenate((self.logit_strength, self.log_rate, self.logit_roughness, overall))

    @property
    def variance(self) -> float:
        """σ²."""
        return float(np.exp(self.log_variance))

    @property
    def nugget(self) -> float:
        """The variance g, of what the inputs do not explain."""
        return float(np.exp(self.log_nugget))

    def only(self, kept: Booleans) -> Self:
        """Leave out the inputs that are not `kept`."""
        places = np.concatenate((kept, kept, kept, [True, True]))
        return self.from_vector(self.columns[kept], self.vector[places])


class PosteriorMean:
    """The prediction Σᵢ C(x, xᵢ) cᵢ, over training `points` xᵢ with `coefficients` c = σ² α.

    `strength`, `rate` and `smoothness` are each input's a, ρ and s.
    """

    def __init__(
        self, hyperparameters: Hyperparameters, points: Points, coefficients: Floats
    ) -> None:
        self.hyperparameters, self.points, self.coefficients = hyperparameters, points, coefficients
        self.columns = frozenset(hyperparameters.columns.tolist())
        self.strength = expit(hyperparameters.logit_strength)
        self.rate = np.exp(hyperparameters.log_rate)
        self.smoothness = expit(-hyperparameters.logit_roughness)
        self.scaled = points.scaled(hyperparameters.columns, self.rate)

    def at(self, points: Points) -> Floats:
        """Predict at some points."""
        return self.correlations(points) @ self.coefficients

    def correlations(
        self, points: Points, columns: Collection[int] | None = None, to: Points | None = None
    ) -> Floats:
        """Give the product of the factors of `columns`, or of all, from `points` to the runs."""
        product = np.ones((len(points), len(self.points if to is None else to)))
        self.apply(product, points, self.columns if columns is None else columns, to=to)
        return product

    def apply(
        self,
        product: Floats,
        points: Points,
        columns: Collection[int],
        divide: bool = False,
        to: Points | None = None,
    ) -> None:
        """Multiply or `divide` a `product` by the factors of `columns`."""
        used = self.hyperparameters.columns
        if own := [place for place, each in enumerate(used.tolist()) if each in columns]:
            chosen = used[own], self.rate[own]
            second = self.scaled[own] if to is None else to.scaled(*chosen)
            shape = self.strength[own], self.smoothness[own]
            apply_factors(product, points.scaled(*chosen), second, *shape, divide)


class Process(PosteriorMean):
    """The process conditioned on its `training` runs, with the Cholesky factor of K.

    `for_tuning`, it also keeps C as `among_runs`. Otherwise K takes its place in memory.
    """

    def __init__(
        self, hyperparameters: Hyperparameters, training: Training, for_tuning: bool = True
    ) -> None:
        super().__init__(hyperparameters, training.points, np.zeros(len(training.y)))
        self.training, variance = training, hyperparameters.variance
        covariance = self.correlations(training.points)
        if for_tuning:
            self.among_runs = covariance.copy()
        covariance *= variance
        diagonal = hyperparameters.nugget / training.units + training.noise
        covariance.flat[:: len(diagonal) + 1] += diagonal + _JITTER * variance
        self.cholesky, failure = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if failure:
            raise np.linalg.LinAlgError("The covariance is not positive definite.")
        self.alpha = lapack.dpotrs(self.cholesky, training.y, lower=True)[0]
        self.coefficients = variance * self.alpha

    @property
    def log_likelihood(self) -> float:
        """−½ yᵀK⁻¹y − ½ log |K|."""
        return float(-self.training.y @ self.alpha / 2 - np.log(self.cholesky.diagonal()).sum())

    def inverse(self) -> Floats:
        """Give K⁻¹."""
        lower = lapack.dpotri(self.cholesky, lower=True)[0]
        inverse = np.add(lower, lower.T, order="C")
        inverse.flat[:: len(inverse) + 1] /= 2
        return inverse

    def posterior_variance(self, prior: Floats | float, correlations: Floats) -> float:
        """Give the mean posterior variance of some linear functionals of the process.

        Each has the `prior` variance and a row of `correlations` with the runs, in units of σ².
        """
        variance = self.hyperparameters.variance
        known = solve_triangular(self.cholesky, correlations.T, lower=True, check_finite=False)
        return max(float(variance * np.mean(prior - variance * (known**2).sum(axis=0))), 0.0)


class Products:
    """The correlations of fixed `points` with a process's runs, over any set of the inputs.

    The last large product is kept, since the next one usually differs from it in a factor or two.
    """

    def __init__(self, process: PosteriorMean, points: Points) -> None:
        self._process, self._points = process, points
        self._columns, self._product = process.columns, process.correlations(points)

    def over(self, columns: Collection[int]) -> Floats:
        """Give the product over `columns`, which is good until the next call."""
        process, wanted = self._process, self._process.columns.intersection(columns)
        if len(wanted) < len(wanted ^ self._columns):
            return process.correlations(self._points, wanted)
        process.apply(self._product, self._points, wanted - self._columns)
        process.apply(self._product, self._points, self._columns - wanted, divide=True)
        self._columns = wanted
        return self._product
