"""What to choose once some inputs are known, and what a regression thinks of that choice."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from bnpkit._core.arrays import Floats, Integers
from bnpkit.decisions.focusing import FocusedRegression
from bnpkit.decisions.many_levels import RandomEffects
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import Column

# Chosen, as guards against rounding.
_NEGLIGIBLE = 1e-7  # Of the largest gain: a direction with less spread than this is left out.
_LEAST_LOADING = 1e-3  # A direction's first entry above this in size is made positive.
# Chosen, for speed: the regret is small, so it is averaged over only some runs, the probes.
_MOST_PROBES, _MOST_PROBED_GAINS = 1000, 40_000
_NUMBERS_PER_BATCH = 500_000


class Policy:
    """A cross-fitted policy: each run's strategy is chosen by a regression on the other folds.

    Each principal component of the gains is regressed on its own. So the noise that two strategies
    share does not blur the choice between them.

    Parameters
    ----------
    inputs
        What is learnt, on runs in a random order.
    gains
        By run and strategy, the net benefit less the first strategy's, at most 1 in size.
    rng
        The source of randomness.
    checkpoint
        Is called between pieces of work.

    Attributes
    ----------
    chosen
        Each run's strategy, π(x) = argmax_d m_d(x) for held-out means m.
    """

    def __init__(
        self,
        inputs: Sequence[Column],
        gains: Floats,
        rng: np.random.Generator,
        checkpoint: Callable[[], None],
    ) -> None:
        runs, strategies = gains.shape
        self._probes = np.arange(min(runs, _MOST_PROBES, _MOST_PROBED_GAINS // strategies))
        model: RandomEffects | FocusedRegression
        if len(inputs) == 1 and len(inputs[0].levels or ()) > FEW_VALUES:
            model = RandomEffects(inputs[0].codes.astype(np.int64), self._probes)
        else:
            model = FocusedRegression(inputs, gains, self._probes, checkpoint)
        self._mean, self._checkpoint = gains.mean(axis=0), checkpoint
        centred = gains - gains.mean(axis=1, keepdims=True)
        centred -= centred.mean(axis=0)
        _, directions = np.linalg.eigh(centred.T @ centred)
        # An eigenvector's sign is arbitrary, and would otherwise turn on rounding.
        leading = (np.abs(directions) > _LEAST_LOADING).argmax(axis=0)
        directions *= np.sign(directions[leading, np.arange(strategies)])
        responses = (centred @ directions).T
        spreads = responses.std(axis=1, keepdims=True)
        real = spreads[:, 0] > _NEGLIGIBLE
        self._loadings = (directions.T * spreads)[real]
        self._responses, self._fits = responses[real] / spreads[real], []
        for y in self._responses:
            self._fits.append(model.regress(y, rng))
            checkpoint()
        expected = self._mean + self._as_gains([fit.held_out for fit in self._fits])
        self.chosen: Integers = expected.argmax(axis=1)

    def _as_gains(self, by_direction: Sequence[Floats]) -> Floats:
        """Turn a figure for each direction and run into one for each run and strategy."""
        return np.reshape(by_direction, self._responses.shape).T @ self._loadings

    def regrets(self, draws: int) -> Floats:
        """Draw what the policy loses to the best one: E[max_d m_d(X) − m_π(X)(X)], for drawn m."""
        regrets, probes = np.zeros(draws), self._probes
        batch = max(1, _NUMBERS_PER_BATCH // (len(probes) * len(self._mean)))
        for start in range(0, draws if self._fits else 0, batch):
            curves = [fit.curves(min(batch, draws - start)) for fit in self._fits]
            means = np.tensordot(self._loadings.T, curves, 1) + self._mean[:, None, None]
            followed = means[self.chosen[probes], :, probes].T
            regrets[start : start + batch] = (means.max(axis=0) - followed).mean(axis=1)
            self._checkpoint()
        return regrets

    def surplus(self) -> Floats:
        """Give how much more the policy gains over each strategy on the runs than in the model."""
        residuals = self._as_gains([fit.residuals for fit in self._fits])
        return (residuals[np.arange(len(residuals)), self.chosen, None] - residuals).mean(axis=0)

    def unseen_loss(self, single: int) -> float:
        """Give the most that an unseen run might lose by leaving the `single` strategy.

        That is how far the worst residual of a stratum lies beyond a normal sample's reach. It is
        averaged over the runs on which the policy leaves that strategy, and is never above 0.
        """
        leaves = np.flatnonzero(self.chosen != single)[:_MOST_PROBES]
        chosen, losses = self.chosen[leaves], np.zeros(len(leaves))
        for y, fit, loading in zip(self._responses, self._fits, self._loadings, strict=True):
            residuals = y - fit.held_out - fit.misplaced
            tails = [_tails(residuals[fit.strata == k]) for k in range(fit.strata.max() + 1)]
            swings = np.array(tails)[fit.strata[leaves]].T * (loading[chosen] - loading[single])
            losses = np.minimum(losses, swings.min(axis=0))
        return float(losses.mean()) if len(leaves) else 0.0


def _tails(residuals: Floats) -> tuple[float, float]:
    """Say how far each end passes that of so many normal residuals with the same quartiles."""
    lowest, lower, middle, upper, highest = np.quantile(residuals, [0, 0.25, 0.5, 0.75, 1])
    reach = (upper - lower) / 2 * ndtri(0.5 / len(residuals)) / ndtri(0.25)
    return min(lowest - middle + reach, 0.0), max(highest - middle - reach, 0.0)
