"""The doubt in an average over the runs, and in which strategy is best on average."""

import numpy as np

from bnpkit._core.arrays import Floats, Integers

_EXTREMES = 64  # At each end. The sum over the runs between them is as good as normal.


def reweighted_means(values: Floats, unseen: Floats, rng: np.random.Generator) -> Floats:
    """Draw the mean of `values` by a Bayesian bootstrap, to which each draw adds one `unseen` run.

        Σ W_i v_i + W_0 u,        (W_0, …, W_n) ~ Dirichlet(1, …, 1)

    A sample tends to lack its rarest runs. With u the worst value that there could be, the lower
    quantiles are Gaffke's bound on a mean, which for two values is Clopper and Pearson's.
    """
    values, draws = np.sort(values), len(unseen)
    middle = values[_EXTREMES:-_EXTREMES]
    ends = np.delete(values, np.s_[_EXTREMES : _EXTREMES + len(middle)])
    weights, added = rng.standard_exponential((draws, len(ends))), rng.standard_exponential(draws)
    sums, totals = weights @ ends + added * unseen, weights.sum(axis=1) + added
    if len(middle):
        weight = rng.standard_gamma(len(middle), draws)
        error = middle.std() / np.sqrt(len(middle) + 1) * rng.standard_normal(draws)
        sums, totals = sums + weight * (middle.mean() + error), totals + weight
    return sums / totals


def draw_best(gains: Floats, draws: int, rng: np.random.Generator) -> Integers:
    """Draw which column of `gains`, which are at most 1 in size, has the highest true mean."""
    covariance = np.atleast_2d(np.cov(gains.T)) / len(gains)
    ridge = np.diag(1e-9 * covariance.diagonal() + 1e-300)
    errors = rng.standard_normal((draws, len(ridge))) @ np.linalg.cholesky(covariance + ridge).T
    return (gains.mean(axis=0) + errors).argmax(axis=1)
