"""The user's own measure: a plain function of two distributions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnpkit.arrays import Floats
from bnpkit.errors import InputError
from bnpkit.estimators.draws import Draws


@dataclass(frozen=True)
class Distribution:
    """A distribution of the output, as your own measure receives it.

    The marginal and the conditional of one call share the same cells.

    Attributes
    ----------
    y : ndarray
        The upper end of each cell, increasing, in the output's units.
    cdf : ndarray
        The probability that the output is at most `y`.
    mass : ndarray
        The probability of each cell, smoothed by the methods that smooth. Use it wherever a
        formula has a density times dy.
    mean : float
        The mean, in the output's units.
    variance : float
        The variance, in the output's units squared. Exact for the marginal; for a conditional,
        that of a distribution on the points `y`.

    Examples
    --------
    >>> import bnpkit as bk
    >>> def hellinger(marginal: bk.Distribution, conditional: bk.Distribution):
    ...     return 1 - ((marginal.mass * conditional.mass) ** 0.5).sum()
    >>> runs = bk.simulators.ratio.sample(300)
    >>> bk.analyze(runs, measures=[hellinger]).table()["measure"].unique().tolist()
    ['hellinger']
    """

    y: Floats
    cdf: Floats
    mass: Floats
    mean: float
    variance: float


@dataclass(frozen=True)
class AverageDistance:
    """Average the user's `distance(marginal, conditional)` over the slices of each draw."""

    name: str
    distance: Callable[[Distribution, Distribution], float]

    def __call__(self, draws: Draws) -> Floats:
        """Give the measure for each draw."""
        views = _Views(draws)
        weights = np.broadcast_to(draws.weights, draws.given_means.shape)
        values = np.zeros(len(draws))
        for s in range(len(draws)):
            marginal = views.marginal(s)
            for g in np.flatnonzero(weights[s]):
                values[s] += weights[s, g] * self._checked(marginal, views.conditional(s, g))
        return values

    def _checked(self, marginal: Distribution, conditional: Distribution) -> float:
        try:
            value = self.distance(marginal, conditional)
        except Exception as error:
            raise InputError(
                f"The measure '{self.name}' failed with {type(error).__name__}: {error}; it is "
                "given two distributions, each with y, cdf, mass, mean and variance."
            ) from error
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = np.nan
        if not np.isfinite(number):
            found = f"an array of shape {np.shape(value)}" if np.ndim(value) else repr(value)
            raise InputError(
                f"The measure '{self.name}' gave {found}: it must give one finite number, "
                "also where some cells have no mass."
            )
        return number


class _Views:
    """A batch of draws in the form that `Distribution` promises."""

    def __init__(self, draws: Draws) -> None:
        self.draws = draws
        centre, spread = draws.units
        self.y = _read_only(draws.y)
        self.cdfs = _read_only(np.cumsum(draws.given, axis=2))
        self.overall_cdfs = _read_only(np.cumsum(draws.overall, axis=1))
        self.means = centre + spread * draws.given_means
        self.overall_means = centre + spread * draws.mean
        self.overall_variances = spread**2 * draws.variance

    @cached_property
    def masses(self) -> tuple[Floats, Floats]:
        """Spread each wide cell over its cells alike in both, which keeps density ratios."""
        given, overall = self.draws.densities
        if self.draws.smoothed is not None:
            wide = self.draws.smoothed.wide_cell
            share = self.draws.overall.mean(axis=0)
            share = share / np.bincount(wide, share)[wide]
            given, overall = given[..., wide] * share, overall[..., wide] * share
        return _read_only(given), _read_only(overall)

    @cached_property
    def variances(self) -> Floats:
        """Give the conditional variances, with each cell's mass at its upper end."""
        offsets = self.y - self.draws.units[0]
        means = (self.draws.given * offsets).sum(axis=2, keepdims=True)
        return (self.draws.given * (offsets - means) ** 2).sum(axis=2)

    def marginal(self, s: int) -> Distribution:
        """Give Y's distribution overall, in draw `s`."""
        shared = (self.overall_cdfs, self.masses[1], self.overall_means, self.overall_variances)
        return Distribution(self.y, *(each[s % len(each)] for each in shared))

    def conditional(self, s: int, g: int) -> Distribution:
        """Give Y's distribution given slice `g`, in draw `s`."""
        return Distribution(
            self.y, self.cdfs[s, g], self.masses[0][s, g], self.means[s, g], self.variances[s, g]
        )


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view
