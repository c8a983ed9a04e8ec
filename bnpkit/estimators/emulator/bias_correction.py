"""The second-order bias of the one-step estimator: what the emulator missed, effect by effect.

With e the emulator's error as a function of the inputs, the one-step correction leaves the variance
of an effect too low by the variance of the same effect in e. Cross-validation measures the whole of
E e², and the Gaussian process's posterior variance says how that is shared among the effects. The
share is drawn from a beta distribution, so that it widens the interval as it moves the estimate.

This is bnpkit's own device. Its forms and numbers were chosen while watching coverage on the
simulators of benchmarks/models.py, and benchmarks/ablation_emulator.py measures each term.
"""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.special import chdtri

from bnpkit._core.arrays import Floats
from bnpkit.inference.bootstrap import ClusterBootstrap
from bnpkit.models.gaussian_process.covariance import Points
from bnpkit.models.gaussian_process.ensemble import PROBES, Ensemble
from bnpkit.models.gaussian_process.process import Process

# Chosen: a share's beta distribution is wide, and a small share is as skewed as χ² on 3 degrees.
_CONCENTRATION, _LEAST_SHAPE = 3.0, 1.5
_SHARES = 1e-4, 0.95  # Chosen: the least and most, so that both of the beta's shapes are positive.
_AVERAGED = 128  # Chosen for speed: the points over which inputs are averaged, for a share.
# Chosen: a fit drops an effect of up to about 12 / n of the unexplained variance, and this many
# times z² has that as its 97.5% quantile.
_TOO_FAINT = 3.0
# Chosen: unevenness is cubed, since real noise is somewhat uneven too. The beta distribution of the
# part that is due to edges is U-shaped, since it is usually all or none.
_UNEVEN_POWER, _EDGES_SHAPE = 3, 0.7
_OF_ONE_INPUT = 0.3  # Chosen: a main effect's part in errors at edges, beside an interaction's.
_SELDOM = 0.1  # Chosen: the prior chance that what looks like noise is an effect too fine to see.


class BiasCorrection:
    """Draws of what the `ensemble` missed, as variances in the output's standard units."""

    def __init__(self, ensemble: Ensemble, bootstrap: ClusterBootstrap, points: Points) -> None:
        self._ensemble, self._bootstrap = ensemble, bootstrap
        self._points = points.take(slice(_AVERAGED))
        runs, link = ensemble.runs, ensemble.members[0].link
        y = runs.y[runs.tested]
        squares = (y - ensemble.predicted) ** 2
        self._error = float(bootstrap.weights @ squares)
        #: The cross-validated error, less the noise that replicates measure.
        self.unexplained = np.maximum(bootstrap.mean(squares - runs.noise), 0)
        # Noise is spread over the runs, while the errors at a jump fall on a few. So compare the
        # median square with what normal errors would give.
        errors = (link.latent(y) - link.latent(ensemble.predicted)) ** 2
        even = np.median(errors) / chdtri(1, 0.5) / max(errors.mean(), 1e-300)
        self._uneven = max(1 - even, 0) ** _UNEVEN_POWER

    def of_effect(self, *parts: Collection[int]) -> Floats:
        """Draw the bias in the effect of one set of inputs, or in the interaction of two."""
        share = self._share(parts, averaged=True)
        # Errors that fall on a few runs lie along an edge that one input alone seldom draws.
        at_edges = share if sum(map(len, parts)) > 1 else _OF_ONE_INPUT * share
        return self._missed(share, at_edges) + self.faint(self._error)

    def of_total(self, columns: Collection[int]) -> Floats:
        """Draw the bias in a total effect."""
        share = self._share([columns], averaged=False)
        # The chance of crossing an edge grows with an input's standard deviation, not its square.
        return self._missed(share, np.sqrt(share)) + self.faint(self._error) + self._hidden()

    def faint(self, error: float) -> Floats:
        """Draw an effect that is too faint to be fitted beside this `error`. Half are 0."""
        z = self._bootstrap.rng.standard_normal(self._bootstrap.draws)
        return _TOO_FAINT * np.maximum(z, 0) ** 2 * error / self._bootstrap.units

    def _hidden(self) -> Floats:
        """Draw an effect that passes for noise: for an unexplained share u, up to min(2u², u)."""
        chance = self._bootstrap.rng.random(self._bootstrap.draws)
        share = np.minimum(2 * self.unexplained, 1) * np.clip(2 * (1 - chance / _SELDOM), 0, 1)
        return self.unexplained * share

    def _missed(self, of_misfit: float, at_edges: float) -> Floats:
        """Draw an effect's part of what is unexplained, given its share of each kind of error."""
        rng, misfit = self._bootstrap.rng, self._ensemble.misfit_share
        # Uneven errors are either edges that the nugget took up, or uneven noise.
        edges = rng.beta(_EDGES_SHAPE, _EDGES_SHAPE, self._bootstrap.draws)
        edges = np.minimum(2 * self._uneven * edges, 1)
        share = np.clip(misfit * of_misfit + (1 - misfit) * edges * at_edges, *_SHARES)
        concentration = np.maximum(_CONCENTRATION, _LEAST_SHAPE / share)
        return self.unexplained * rng.beta(concentration * share, concentration * (1 - share))

    def _share(self, parts: Sequence[Collection[int]], averaged: bool) -> float:
        """Give the share of the process's posterior variance that lies in an effect."""
        processes = self._ensemble.conditioned
        variances = [contrast_variance(each, self._points, parts, averaged) for each in processes]
        return float(np.mean(variances)) / max(self._ensemble.posterior_variance, 1e-300)


def contrast_variance(
    process: Process, points: Points, parts: Sequence[Collection[int]], averaged: bool
) -> float:
    """Give the posterior variance of Π_parts (1 − E_part) f, with E a mean over `points`.

    The other inputs are `averaged` too, or else held still. Since the covariance is a product, each
    set of inputs gives one factor of the prior variance and of the correlations with the runs.
    """
    probes = points.take(slice(PROBES))
    if any(process.columns.isdisjoint(part) for part in parts):
        return 0.0
    rest = process.columns.difference(*parts)
    prior: Floats | float = 1.0
    if averaged:
        prior = float(process.correlations(points, rest, to=points).mean())
        correlations = process.correlations(points, rest).mean(axis=0)
    else:
        correlations = process.correlations(probes, rest)
    for part in parts:
        among, to_runs = (process.correlations(points, part, to=each) for each in (points, None))
        prior = prior * (1 - 2 * among[:PROBES].mean(axis=1) + among.mean())
        correlations = correlations * (to_runs[:PROBES] - to_runs.mean(axis=0))
    return process.posterior_variance(prior, correlations)
