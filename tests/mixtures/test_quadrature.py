"""The measures of fixed mixtures, against adaptive quadrature."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from bnpkit.estimators.distributions import quantiles
from bnpkit.estimators.mixtures.quadrature import Quadrature
from bnpkit.estimators.transforms import Transform
from bnpkit.measures import BUILT_IN
from bnpkit.models.mixtures.markov_chain import Sample
from bnpkit.runs.pair import Pair

# A row per component: log height, centre, precision, intercept, slope, deviation.
CASES = {
    "line": (stats.norm(), [[0, 0, 1, 0, 0.7, 0.7]]),
    "tight line": (stats.norm(), [[0, 0, 1, 0, 1, 0.2]]),
    "vee": (stats.uniform(-2, 4), [[0, -1, 3, 0, -1, 0.3], [0, 1, 3, 0, 1, 0.3]]),
    "fan": (stats.norm(), [[0, -1, 1, 0, 0, 0.3], [0, 1, 1, 0, 0, 1.5]]),
    "branches": (
        stats.gamma(3),
        [[0, 1, 1, 2, 0.5, 0.4], [-0.5, 4, 0.3, -1, 0.2, 0.8], [-1, 3, 0.5, 6, -1, 0.25]],
    ),
}


def parts(mixture, x):
    height, centre, precision, intercept, slope, deviation = mixture
    x = np.asarray(x)[..., None]
    weights = special.softmax(height - precision * (x - centre) ** 2 / 2, axis=-1)
    return weights, intercept + slope * x, deviation


def by_quadrature(distribution, mixture):
    y = np.linspace(-12, 12, 2401)

    def over_x(function):
        def weighted(x):
            return function(x) * distribution.pdf(x)

        return integrate.quad_vec(
            weighted, *distribution.ppf([1e-7, 1 - 1e-7]), epsabs=1e-4, norm="max"
        )[0]

    def cdf(x):
        weights, means, deviations = parts(mixture, x)
        return special.ndtr((y[:, None] - means) / deviations) @ weights

    def moments(x):
        weights, means, deviations = parts(mixture, x)
        mean = weights @ means
        return np.array([mean, mean**2, weights @ (means**2 + deviations**2)])

    def distances(x):
        gap = cdf(x) - marginal
        return np.array([np.abs(np.diff(gap)).sum() / 2, np.abs(gap).max()])

    marginal, (mean, between, square) = over_x(cdf), over_x(moments)
    return [(between - mean**2) / (square - mean**2), *over_x(distances)]


def tabulated(distribution, mixture):
    """Tabulate on the grid that 900 runs from the mixture would give."""
    rng = np.random.default_rng(0)
    x = distribution.ppf(rng.random(900))
    weights, means, deviations = parts(mixture, x)
    labels = (weights.cumsum(axis=1) < rng.random((900, 1))).sum(axis=1)
    pair = Pair.from_numbers(x, rng.normal(means[np.arange(900), labels], deviations[labels]))
    (x0, dx), (y0, dy) = pair.x.units, pair.y.units
    height, centre, precision, intercept, slope, deviation = mixture
    gate = height, (centre - x0) / dx, precision * dx**2
    line = (intercept + slope * x0 - y0) / dy, slope * dx / dy, deviation / dy
    sample = Sample(np.array([[*gate, *line]]), np.ones((1, len(height)), int))
    return Quadrature.of(
        Transform.raw(pair.x), Transform.raw(pair.y), quantiles(distribution)
    ).tabulate(sample)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_measures_match_adaptive_quadrature(case):
    distribution, mixture = CASES[case][0], np.array(CASES[case][1], dtype=float).T
    draws = tabulated(distribution, mixture)
    found = [BUILT_IN[name].value(draws)[0] for name in ("eta", "delta", "beta")]
    np.testing.assert_allclose(found, by_quadrature(distribution, mixture), atol=0.002)


def test_y_bins_serve_other_measures_too():
    draws = tabulated(stats.norm(), np.array([[0, 0, 1, 0, 0.6, 0.8]]).T)
    assert draws.given.min() >= 0
    np.testing.assert_allclose(draws.given.sum(axis=2), 1)
    np.testing.assert_allclose(
        draws.overall[0].cumsum()[:-1], special.ndtr(draws.y[:-1]), atol=1e-3
    )
    information = -np.log(1 - 0.6**2) / 2
    assert BUILT_IN["kl"].value(draws)[0] == pytest.approx(information, abs=0.002)
