"""The cluster bootstrap, against plain versions of it and known laws."""

import numpy as np
import pytest
from scipy import stats

from bnpkit.inference.bootstrap import ClusterBootstrap, sampling_units
from bnpkit.runs.design import CHAIN, PLAIN, UNITS, Design

SHARES = [0.025, 0.25, 0.5, 0.75, 0.975]


def of_rows(runs, draws, weights=None):
    weights = np.ones(runs) if weights is None else weights
    return ClusterBootstrap(weights, sampling_units(PLAIN, runs), draws, np.random.default_rng(0))


@pytest.mark.parametrize("runs", [100, 600])  # The 600 are pooled into 200 clusters.
def test_it_matches_a_plain_bayesian_bootstrap_with_one_more_run(runs):
    rng = np.random.default_rng(0)
    values, draws = rng.lognormal(size=runs), 10_000
    found = of_rows(runs, draws).mean(values, unseen=-9.0)
    expected = rng.dirichlet(np.ones(runs + 1), draws) @ np.append(values, -9)
    # The outer quantiles of two such samples differ by 0.05 standard deviations.
    np.testing.assert_allclose(
        np.quantile(found, SHARES), np.quantile(expected, SHARES), atol=0.17 * expected.std()
    )


def test_with_the_worst_run_added_it_gives_clopper_and_pearsons_bound():
    found = of_rows(500, 20_000).mean(np.arange(500.0) < 3, unseen=1.0)
    assert np.quantile(found, 0.975) == pytest.approx(stats.beta.ppf(0.975, 4, 497), rel=0.03)


def test_few_units_give_the_variance_of_students_t():
    values = np.random.default_rng(1).normal(size=12)
    expected = stats.sem(values) * stats.t(11).std()
    assert of_rows(12, 20_000).mean(values).std() == pytest.approx(expected, rel=0.03)


def test_weighted_rows_give_the_weighted_mean_and_its_error():
    values, weights = np.random.default_rng(1).random((2, 200))
    found, mean = of_rows(200, 5000, weights).mean(values), np.average(values, weights=weights)
    error = np.linalg.norm(weights * (values - mean)) / weights.sum()
    assert found.mean() == pytest.approx(mean, abs=0.05 * error)
    assert found.std() == pytest.approx(error, rel=0.04)


def test_the_best_column_is_drawn_with_its_chance_and_with_no_winners_curse():
    lead = stats.zscore(np.random.default_rng(1).normal(size=200)) + 200**-0.5
    bootstrap = of_rows(200, 5000)
    best = bootstrap.best(np.column_stack([np.zeros(200), lead]))
    assert best.mean() == pytest.approx(stats.norm.cdf(1), abs=0.02)
    assert abs(np.corrcoef(best, bootstrap.mean(lead))[0, 1]) < 0.05


def test_units_are_batches_of_a_chain_and_never_a_few_settings():
    place = np.arange(1200, dtype=np.int32)
    for time, length in ((4, 12), (100, 60)):
        (batches,) = sampling_units(Design(CHAIN, (place[::-1],), time), 1200)
        assert np.array_equal(batches, place[::-1] // length)
    for settings, sampled in ((4, 1), (30, 2)):
        design = Design(UNITS, (place // settings, place % settings))
        assert len(sampling_units(design, 1200)) == sampled
