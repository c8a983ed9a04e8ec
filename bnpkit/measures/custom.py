"""The user's own measure: a plain function of two distributions."""

import pickle
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError
from bnpkit.estimators.draws import Draws
from bnpkit.measures.definitions import Measure

# Chosen: no y-bin is quite empty, so that p·log(p/q) needs no special case.
_LEAST_MASS = 1e-30


@dataclass(frozen=True)
class Distribution:
    """A distribution of the output, as your own measure receives it.

    It is discrete: the output's range is cut into bins, and each is stood for by one point.
    The marginal and the conditional of one call share their points. The arrays are read-only.

    Attributes
    ----------
    y : ndarray
        The points, increasing, in the output's units: the mean of the runs in each bin.
    cdf : ndarray
        The probability of each bin and those below it.
    mass : ndarray
        The probability of each bin, smoothed by the methods that smooth, and never exactly 0.
        Use it wherever a formula has a density times dy.
    mean, variance : float
        The moments, in the output's units. They include the spread within bins.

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
    """The paper's ξ = Σ_g w_g ζ(P_Y, P_Y|g), Eqs. (1) and (2), with the user's `distance` as ζ."""

    name: str
    distance: Callable[[Distribution, Distribution], float]

    def __call__(self, draws: Draws) -> Floats:
        """Give the measure for each draw."""
        views = _Views(draws)
        weights = np.broadcast_to(draws.weights, draws.given_means.shape)
        values = np.zeros(len(draws))
        for s in range(len(draws)):
            marginal = views.marginal(s)
            for g in np.flatnonzero(weights[s]).tolist():
                values[s] += weights[s, g] * self._checked(marginal, views.conditional(s, g))
        return values

    def without_effect(self, draws: Draws) -> float:
        """Give the value when the conditional is the marginal: 0 for a distance, 1 for a ratio."""
        marginal = _Views(draws).marginal(0)
        with suppress(InputError), np.errstate(all="ignore"):
            return round(self._checked(marginal, marginal), 12)
        return 0.0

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
                f"The measure '{self.name}' gave {found}: it must return one finite number "
                "for any two distributions."
            )
        return number


def check_portable(measures: Iterable[Measure], executor: Any) -> None:
    """Refuse a function that a process pool cannot send to its workers. Dask can send any."""
    if executor is None:
        return
    from concurrent.futures import ProcessPoolExecutor

    if not isinstance(executor, ProcessPoolExecutor):
        return
    for measure in measures:
        try:
            pickle.dumps(measure)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"The measure '{measure.name}' cannot be sent to another process: define it with "
                "def at the top level of a module, or leave out executor=."
            ) from error


class _Views:
    """A batch of draws in the form that `Distribution` promises."""

    def __init__(self, draws: Draws) -> None:
        centre, spread = draws.loc_scale
        means, squares = _y_bin_moments(draws)
        within = np.maximum(squares - means**2, 0)
        self.y = _read_only(_points(draws, means))
        given_masses, overall_masses = _masses(draws)

        def describe(shares: Floats, masses: Floats, mean: Floats) -> tuple[Floats, ...]:
            offsets = means - (shares * means).sum(axis=-1, keepdims=True)
            variance = (shares * (offsets**2 + within)).sum(axis=-1)
            cdf = _read_only(np.cumsum(shares, axis=-1))
            return cdf, masses, centre + spread * mean, spread * spread * variance

        self.given = describe(draws.given, given_masses, draws.given_means)
        self.overall = describe(draws.overall, overall_masses, draws.mean)

    def marginal(self, s: int) -> Distribution:
        """Give Y's distribution overall, in draw `s`."""
        return Distribution(self.y, *(each[s % len(each)] for each in self.overall))

    def conditional(self, s: int, g: int) -> Distribution:
        """Give Y's distribution given slice `g`, in draw `s`."""
        cdf, mass, mean, variance = self.given
        return Distribution(self.y, cdf[s, g], mass[s, g], mean[s, g], variance[s, g])


def _y_bin_moments(draws: Draws) -> tuple[Floats, Floats]:
    if draws.y_bin_moments is not None:
        return draws.y_bin_moments
    ends = (draws.y - draws.loc_scale[0]) / draws.loc_scale[1]
    return ends, ends**2


def _points(draws: Draws, means: Floats) -> Floats:
    """Turn the y-bins' means into the output's units, keeping a point mass at its exact value."""
    centre, spread = draws.loc_scale
    points = centre + spread * means
    # A mean within a few roundings of its y-bin's end is that end.
    rounding = 16 * np.spacing(abs(centre) + spread * np.abs(means))
    inside = (points < draws.y - rounding) & (points > np.append(-np.inf, draws.y[:-1]))
    return np.where(inside, points, draws.y)


def _masses(draws: Draws) -> tuple[Floats, ...]:
    """Spread each wide bin over its y-bins alike in both, which keeps density ratios."""
    given, overall = draws.densities
    if draws.smoothed is not None:
        wide = draws.smoothed.wide_bin
        share = draws.overall.mean(axis=0)
        share = share / np.bincount(wide, share)[wide]
        given, overall = given[..., wide] * share, overall[..., wide] * share
    return tuple(_read_only(np.maximum(each, _LEAST_MASS)) for each in (given, overall))


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view
