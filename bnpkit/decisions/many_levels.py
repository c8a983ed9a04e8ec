"""A regression on one text input whose levels are too many to have a term each."""

import numpy as np
from scipy.special import softmax

from bnpkit._core.arrays import Floats, Integers
from bnpkit.models.basis.regression import FOLDS, RegressionFit

# Chosen: the values that s may take, which span any that a response in standard units can show.
_SPREADS = np.geomspace(1e-3, 30, 60)[:, None]
_LEAST_VARIANCE = 1e-9  # Keeps a precision finite when the level fixes the response.


class RandomEffects:
    """The one-way random-effects model, which serves as a `BasisRegression` does.

        ȳ_g ~ N(m_g, σ² / n_g),      m_g ~ N(c, s²),      c flat,      s ~ half-Cauchy(1)

    s lies on a grid, with m and c integrated out. Given s and c, and with t = s² / (s² + σ² / n_g),
    m_g ~ N(c + t (ȳ_g − c), (1 − t) s²).

    References
    ----------
    Gelman (2006). Prior distributions for variance parameters in hierarchical models. Bayesian
    Analysis 1, 515–534.
    """

    def __init__(self, level: Integers, probes: Integers) -> None:
        # Levels stand as they first occur, so that their names play no part.
        _, first, place = np.unique(level, return_index=True, return_inverse=True)
        self._level, self._count = np.argsort(np.argsort(first))[place], len(first)
        self._probed = self._level[probes]

    def regress(self, y: Floats, rng: np.random.Generator) -> RegressionFit:
        """Fit `y`, which is in standard units."""
        fold, held_out = np.arange(len(y)) % FOLDS, np.empty(len(y))
        for k in range(FOLDS):
            chances, means, *_ = self._posterior(y, np.flatnonzero(fold != k))
            held_out[fold == k] = (chances @ means)[self._level[fold == k]]
        chances, means, reliability, precision = self._posterior(y, slice(None))

        def curves(draws: int) -> Floats:
            picks = rng.choice(len(chances), draws, p=chances)
            pooling, shift = 1 - reliability[picks], rng.normal(0, precision[picks] ** -0.5)
            drawn = rng.normal(means[picks] + pooling * shift, np.sqrt(pooling) * _SPREADS[picks])
            return drawn[:, self._probed]

        residuals = y - (chances @ means)[self._level]
        return RegressionFit(held_out, residuals, np.zeros(len(y), np.int64), curves, np.zeros(0))

    def _posterior(self, y: Floats, rows: slice | Integers) -> tuple[Floats, ...]:
        """Give for each s its probability, the posterior means, t, and the precision of c."""
        sizes = np.bincount(self._level[rows], minlength=self._count)
        means = np.bincount(self._level[rows], y[rows], self._count) / np.maximum(sizes, 1)
        within, freedom = y[rows] - means[self._level[rows]], sizes.sum() - np.count_nonzero(sizes)
        noise = max(within @ within / freedom, _LEAST_VARIANCE) if freedom else 1.0
        precisions = sizes / (sizes * _SPREADS**2 + noise)
        total = precisions.sum(axis=1, keepdims=True)
        centre = precisions @ means[:, None] / total
        misfits = precisions * (means - centre) ** 2 + np.log1p(sizes * _SPREADS**2 / noise)
        prior = np.log(_SPREADS / (1 + _SPREADS**2))[:, 0]
        chances = softmax(prior - (misfits.sum(axis=1) + np.log(total[:, 0])) / 2)
        reliability = precisions * _SPREADS**2
        return chances, centre + reliability * (means - centre), reliability, total
