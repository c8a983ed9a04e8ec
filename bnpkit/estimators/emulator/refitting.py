"""Sobol' indices of dependent inputs, from the cross-validated error of each set of them.

Integrating over one input with the others held still would visit points that never occur. So with
M(S) the mean squared error of an emulator of the inputs S alone, and V = M(none),

    η = 1 − M(G) / V,        total = [M(all but G) − M(all)] / V

and an interaction is η(j, k) − η(j) − η(k). Inputs that are independent of all those in S are
averaged out of the full emulator. If any is not, the emulator is fitted again on S. Each M then
holds its emulator's own misfit, which is taken off.

The total is known as the leave-one-covariate-out (LOCO) importance.

References
----------
Kucherenko, Tarantola and Annoni (2012). Estimation of global sensitivity indices for models with
dependent variables. Computer Physics Communications 183, 937–946.
Williamson, Gilbert, Carone and Simon (2021). Nonparametric variable importance assessment using
machine learning techniques. Biometrics 77, 9–22.
"""

from collections.abc import Collection

import numpy as np

from bnpkit._core.arrays import Floats, Integers
from bnpkit.estimators.emulator.bias_correction import BiasCorrection
from bnpkit.inference.bootstrap import ClusterBootstrap
from bnpkit.inference.input_dependence import free_shares
from bnpkit.models.gaussian_process.ensemble import Ensemble

_AVERAGED = 1000  # Chosen for speed: the runs over which independent inputs are averaged out.
# Chosen for speed: backward elimination drops one input in so many at each refit, at first and once
# this share of the variance is lost, which is more than anyone would fix.
_STEPS_AT_FIRST, _STEPS_LATER, _MUCH_LOST = 24, 4, 0.1
_SHAPE = 4.0  # Chosen: a misfit is gamma, within about a half of what its process expects.


class Refitting:
    """Draws of each measure. Inputs with different numbers in `blocks` are independent."""

    def __init__(self, ensemble: Ensemble, bootstrap: ClusterBootstrap, blocks: Integers) -> None:
        self.ensemble, self.bootstrap, self._blocks = ensemble, bootstrap, blocks
        runs = ensemble.runs
        self._y = runs.y[runs.tested]
        self._points = runs.points.take(slice(_AVERAGED))
        self.bias = BiasCorrection(ensemble, bootstrap, self._points)
        self._variance = bootstrap.variance(self._y)
        self._scale = bootstrap.rng.gamma(_SHAPE, 1 / _SHAPE, bootstrap.draws)
        self._everything = frozenset(range(len(blocks)))
        self._fits: dict[frozenset[int], tuple[Floats, float | None, Floats | None]] = {}

    def _fit(
        self, kept: Collection[int], ranked: bool = False
    ) -> tuple[Floats, float | None, Floats | None]:
        """Predict the tested runs from `kept`. A refit also gives its misfit and importances."""
        ensemble, blocks, kept = self.ensemble, self._blocks, frozenset(kept)
        if kept not in self._fits or (ranked and self._fits[kept][2] is None):
            lost = list(ensemble.used - kept)
            if np.isin(blocks[lost], blocks[list(kept)]).any():
                useful = [j for j in kept if blocks[j] in blocks[list(ensemble.used)]]
                free = free_shares(self._points.positions, [*useful, *lost])[len(useful) :]
                refit = ensemble.refitted(useful, float(ensemble.importance[lost] @ free))
                importance = refit.importance if ranked else None
                self._fits[kept] = refit.predicted, refit.misfit_share, importance
            else:
                values = ensemble.averaged(kept, [self._points] * len(ensemble.members))
                self._fits[kept] = values, None, ensemble.importance
        return self._fits[kept]

    def predicted(self, kept: Collection[int]) -> Floats:
        """Predict each tested run from the `kept` inputs alone."""
        return self._fit(kept)[0]

    def without(self, columns: Collection[int]) -> Floats:
        """Predict each tested run from all inputs but `columns`."""
        return self.predicted(self._everything.difference(columns))

    def elimination(self) -> tuple[list[int], list[Floats]]:
        """Order the inputs in use by need, and predict from the first 0, 1, … of them.

        Each step drops the input that seems to add least to those left. Once much has been lost, it
        drops several, and those then share one prediction.
        """
        order: list[int] = []
        kept, predictions = sorted(self.ensemble.used), [self.ensemble.predicted]
        least, importance = np.mean((self._y - predictions[0]) ** 2), self.ensemble.importance
        while kept:
            needs = importance[kept] * free_shares(self._points.positions, kept)
            lost = np.mean((self._y - predictions[0]) ** 2) - least
            count = -(-len(kept) // (_STEPS_AT_FIRST if lost < _MUCH_LOST else _STEPS_LATER))
            dropped = [kept[k] for k in np.argsort(needs, kind="stable")[:count]]
            kept = [j for j in kept if j not in dropped]
            predicted, _, found = self._fit(kept, ranked=True)
            importance = importance if found is None else found
            order[:0], predictions[:0] = dropped[::-1], [predicted] * count
        return order, predictions

    def eta(self, columns: Collection[int]) -> Floats:
        """Draw η of a set."""
        predicted, misfit, _ = self._fit(columns)
        if misfit is None:
            missed = self.bias.of_effect(columns)
        else:
            error = float(self.bootstrap.weights @ (self._y - predicted) ** 2)
            missed = self._misfit(predicted, misfit) + self.bias.faint(error)
        return 1 - (self._error(predicted) - missed) / self._variance

    def total(self, columns: Collection[int]) -> Floats:
        """Draw the total effect of a set."""
        whole = self.ensemble
        predicted, misfit, _ = self._fit(self._everything.difference(columns))
        rise = self._error(predicted) - self._error(whole.predicted)
        missed = self.bias.of_total(columns)
        if misfit is not None:
            # The full emulator's misfit in the other inputs is in both errors.
            shared = self._misfit(whole.predicted, whole.misfit_share)
            missed -= np.maximum(self._misfit(predicted, misfit) - shared, 0)
        return (rise + missed) / self._variance

    def interaction(self, first: int, second: int) -> Floats:
        """Draw the interaction of two inputs, which may be negative."""
        return self.eta((first, second)) - self.eta([first]) - self.eta([second])

    def _error(self, predicted: Floats) -> Floats:
        return self.bootstrap.mean((self._y - predicted) ** 2)

    def _misfit(self, predicted: Floats, share: float) -> Floats:
        noise = self.bootstrap.mean(self.ensemble.runs.noise)
        return np.maximum(self._error(predicted) - noise, 0) * np.minimum(share * self._scale, 1)
