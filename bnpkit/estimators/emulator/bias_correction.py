"""What the emulator missed, and how much of it belongs to each effect.

The correction by left-out runs leaves an effect too low by the variance of the same effect in the
emulator's error. Those runs measure that whole error, and the process says how it is shared.
"""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.special import chdtri

from bnpkit._core.arrays import Floats
from bnpkit.inference.bootstrap import ClusterBootstrap
from bnpkit.models.gaussian_process.covariance import Points
from bnpkit.models.gaussian_process.ensemble import PROBES, Ensemble
from bnpkit.models.gaussian_process.process import Process

# Of the beta distribution of a share. A small one is then about as skewed as χ² on three degrees.
_CONCENTRATION, _LEAST_SHAPE = 3.0, 1.5
_AVERAGED = 128
# A fit drops an effect of up to about 12 / n of the unexplained variance: this many times z².
_TOO_FAINT = 3.0
_OF_ONE_INPUT = 0.3
_SELDOM = 0.1  # The prior chance that what looks like noise is an effect too fine for the runs


class BiasCorrection:
    """Draws of what the `ensemble` missed, as variances in the output's standard units."""

    def __init__(self, ensemble: Ensemble, reweighting: ClusterBootstrap, points: Points) -> None:
        self._ensemble, self._reweighting = ensemble, reweighting
        self._points = points.take(slice(_AVERAGED))
        self._processes = ensemble.conditioned()
        runs, link = ensemble.runs, ensemble.members[0].link
        y = runs.y[runs.tested]
        squares = (y - ensemble.predicted) ** 2
        self._error = float(reweighting.weights @ squares)
        #: The error, less the noise that replicates measure.
        self.unexplained = np.maximum(reweighting.mean(squares - runs.noise), 0)
        # Noise is spread over the runs, while the errors at a jump fall on a few.
        errors = (link.latent(y) - link.latent(ensemble.predicted)) ** 2
        even = np.median(errors) / chdtri(1, 0.5) / max(errors.mean(), 1e-300)
        self._uneven = max(1 - even, 0) ** 3  # Cubed, since real noise is somewhat uneven too.

    def of_effect(self, *parts: Collection[int]) -> Floats:
        """Give the allowance for the effect of one set of inputs, or the interaction of two."""
        share = self._share(parts, averaged=True)
        # Errors that fall on a few runs lie along an edge that one input alone seldom draws.
        at_edges = share if sum(map(len, parts)) > 1 else _OF_ONE_INPUT * share
        return self._missed(share, at_edges) + self.faint(self._error)

    def of_total(self, columns: Collection[int]) -> Floats:
        """Give the allowance for a total effect."""
        share = self._share([columns], averaged=False)
        # The chance of crossing an edge grows with an input's standard deviation, not its square.
        return self._missed(share, np.sqrt(share)) + self.faint(self._error) + self.hidden()

    def faint(self, error: float) -> Floats:
        """Give an effect that is too faint to be fitted beside this `error`. Half are 0."""
        z = self._reweighting.rng.standard_normal(self._reweighting.draws)
        return _TOO_FAINT * np.maximum(z, 0) ** 2 * error / self._reweighting.units

    def hidden(self) -> Floats:
        """Give an effect that passes for noise. The more is unexplained, the more it may be."""
        chance = self._reweighting.rng.random(self._reweighting.draws)
        share = np.minimum(2 * self.unexplained, 1) * np.clip(2 * (1 - chance / _SELDOM), 0, 1)
        return self.unexplained * share

    def _missed(self, of_misfit: float, at_edges: float) -> Floats:
        """Draw an effect's part of what is unexplained, given its share of each kind of error."""
        rng, misfit = self._reweighting.rng, self._ensemble.misfit_share
        # Uneven errors are either edges that the nugget took up, or uneven noise.
        edges = np.minimum(2 * self._uneven * rng.beta(0.7, 0.7, self._reweighting.draws), 1)
        share = np.clip(misfit * of_misfit + (1 - misfit) * edges * at_edges, 1e-4, 0.95)
        concentration = np.maximum(_CONCENTRATION, _LEAST_SHAPE / share)
        return self.unexplained * rng.beta(concentration * share, concentration * (1 - share))

    def _share(self, parts: Sequence[Collection[int]], averaged: bool) -> float:
        """Give the share of the process's own misfit that lies in an effect."""
        doubts = [contrast_doubt(each, self._points, parts, averaged) for each in self._processes]
        return float(np.mean(doubts)) / max(self._ensemble.doubts[0], 1e-300)


def contrast_doubt(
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
