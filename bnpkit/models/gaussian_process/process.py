"""A Gaussian process, given its settings and some runs.

    y ~ N(0, K),        K = σ² C + diag(g / units + noise / repeats)

C is in `covariance`, g is the nugget, and the noise is what replicates measure. The prediction at
x is σ² C(x, ·) α, with α = K⁻¹ y.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.special import expit

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit.models.gaussian_process.covariance import Points, apply_factors

_JITTER = 1e-11  # Of σ²: enough to keep K positive definite in double precision.


@dataclass(frozen=True, eq=False)
class Training:
    """Distinct points, and the mean of the standardised output at each.

    Attributes
    ----------
    noise
        The variance of each mean, as far as replicates show it.
    units
        How many independent units share each point, and so average its nugget away.
    """

    points: Points
    y: Floats
    noise: Floats
    units: Floats


@dataclass(frozen=True, eq=False)
class Hyperparameters:
    """The settings of the covariance, on the scales on which they are fitted.

    Attributes
    ----------
    columns
        The D inputs that it uses.
    by_input : (3, D)
        logit a, log ρ and logit (1 − s).
    overall : (2,)
        log σ² and log g.
    """

    columns: Integers
    by_input: Floats
    overall: Floats

    @cached_property
    def strength(self) -> Floats:
        """Each input's a."""
        return expit(self.by_input[0])

    @cached_property
    def rate(self) -> Floats:
        """Each input's ρ."""
        return np.exp(self.by_input[1])

    @cached_property
    def smooth(self) -> Floats:
        """Each input's s."""
        return expit(-self.by_input[2])

    @property
    def variance(self) -> float:
        """σ²."""
        return float(np.exp(self.overall[0]))

    @property
    def nugget(self) -> float:
        """G."""
        return float(np.exp(self.overall[1]))

    def only(self, kept: Booleans) -> Self:
        """Give the settings with some inputs left out."""
        return replace(self, columns=self.columns[kept], by_input=self.by_input[:, kept])


class Process:
    """The process conditioned on its `training` runs."""

    def __init__(self, settings: Hyperparameters, training: Training) -> None:
        self.settings, self.training = settings, training
        self.columns = frozenset(settings.columns.tolist())
        self.scaled = training.points.scaled(settings.columns, settings.rate)
        self.among_runs = self.correlations(training.points)
        covariance = settings.variance * self.among_runs
        diagonal = settings.nugget / training.units + training.noise
        covariance.flat[:: len(diagonal) + 1] += diagonal + _JITTER * settings.variance
        self.root, failure = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if failure:
            raise np.linalg.LinAlgError("The covariance is not positive definite.")
        self.alpha = lapack.dpotrs(self.root, training.y, lower=True)[0]
        #: What the correlations with the training runs are multiplied by, to predict.
        self.coefficients = settings.variance * self.alpha

    def shed(self, root_too: bool) -> None:
        """Free the n × n matrices: tuning needs them both, `doubt` the root, prediction neither."""
        del self.among_runs
        if root_too:
            del self.root

    @property
    def log_likelihood(self) -> float:
        """−½ yᵀK⁻¹y − ½ log |K|."""
        return float(-self.training.y @ self.alpha / 2 - np.log(self.root.diagonal()).sum())

    def inverse(self) -> Floats:
        """Give K⁻¹."""
        lower = lapack.dpotri(self.root, lower=True)[0]
        inverse = np.add(lower, lower.T, order="C")
        inverse.flat[:: len(inverse) + 1] /= 2
        return inverse

    def correlations(
        self, points: Points, columns: Collection[int] | None = None, to: Points | None = None
    ) -> Floats:
        """Give the product of the factors of `columns`, or of all, from `points` to the runs."""
        product = np.ones((len(points), len(self.training.y if to is None else to)))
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
        settings = self.settings
        own = [place for place, each in enumerate(settings.columns.tolist()) if each in columns]
        if own:
            chosen = settings.columns[own], settings.rate[own]
            second = self.scaled[own] if to is None else to.scaled(*chosen)
            shape = settings.strength[own], settings.smooth[own]
            apply_factors(product, points.scaled(*chosen), second, *shape, divide)

    def doubt(self, prior: Floats | float, correlations: Floats) -> float:
        """Give the mean posterior variance of some linear functionals of the process.

        Each has the `prior` variance and a row of `correlations` with the runs, in units of σ².
        """
        variance = self.settings.variance
        known = solve_triangular(self.root, correlations.T, lower=True, check_finite=False)
        return max(float(variance * np.mean(prior - variance * (known**2).sum(axis=0))), 0.0)


class Products:
    """The correlations of fixed `points` with a process's runs, over any set of the inputs.

    The last large product is kept, since the next one usually differs from it in a factor or two.
    """

    def __init__(self, process: Process, points: Points) -> None:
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
