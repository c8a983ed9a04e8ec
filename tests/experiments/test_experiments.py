import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bnpkit as bk
from bnpkit.analysis.sources import runs_of
from bnpkit.charts.conditionals import Conditionals
from bnpkit.charts.scatter import Scatter
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column
from bnpkit.teaching.bins import point_estimates
from bnpkit.teaching.posteriors import fit_mixtures
from bnpkit.teaching.urns import fill_urns


def scatter_of(x, y):
    return Scatter(Column.from_numbers("x", x), Column.from_numbers("y", y))


def test_a_window_on_a_pure_shift_has_the_known_separations():
    rng = np.random.default_rng(0)
    x = rng.integers(2, size=100_000).astype(float)
    conditionals = Conditionals(scatter_of(x, 2 * x + rng.normal(size=len(x))))
    found = conditionals.separation(conditionals.window(0.9, 0.1))
    # The marginal is an even mixture, so both distances are half those between the two normals.
    half_gap = stats.norm.cdf(1) - 0.5
    # Sampling error is about 0.003, and smoothing takes as much again from δ.
    assert [found.eta, found.delta, found.beta] == pytest.approx(
        [0.5, half_gap, half_gap], abs=0.01
    )


def test_windows_average_to_the_true_measures():
    runs = bk.simulators.ishigami.sample(20_000)
    averages = Conditionals(scatter_of(runs.x1.to_numpy(), runs.y.to_numpy())).averages(0.04)
    truth = bk.simulators.ishigami.truth.loc["x1"]
    # Windows of finite width blur a little. Silverman's bandwidth also flattens the two sharp
    # peaks of each conditional, so δ reads low, as it does for the method pdf.
    assert [averages["eta"], averages["beta"]] == pytest.approx(
        list(truth[["eta", "beta"]]), abs=0.02
    )
    assert 0.75 * truth["delta"] < averages["delta"] < truth["delta"]


def test_a_window_never_splits_ties():
    x = np.repeat(np.arange(20.0), 10)
    inside = Conditionals(scatter_of(x, np.arange(200.0))).window(0.5, 0.07)
    assert inside.tolist() == list(range(90, 110))


def test_one_wild_run_does_not_squash_the_rest():
    y = np.append(np.random.default_rng(0).normal(size=299), 1e10)
    scale = scatter_of(np.arange(300.0), y).y
    assert (scale.log, scale.beyond) == (False, 1)
    assert scale.high < 5


@pytest.mark.parametrize("reinforced", [False, True])
def test_urns_have_the_multinomial_and_polya_moments(reinforced):
    real, alpha, steps = 6, 2.0, 40
    balls = fill_urns(real, alpha, np.random.default_rng(0).random((20_000, steps)), reinforced)
    new = (balls >= real).sum(axis=1)
    law = stats.betabinom(steps, alpha, real) if reinforced else stats.binom(steps, 0.25)
    # About four standard errors each.
    assert new.mean() == pytest.approx(law.mean(), rel=0.02)
    assert new.var() == pytest.approx(law.var(), rel=0.05)


@pytest.mark.parametrize("method", ["pdf", "cdf"])
def test_point_estimates_are_those_of_analyze(method):
    runs = bk.simulators.ratio.sample(200)
    found = point_estimates(Pair.from_numbers(runs.x1.to_numpy(), runs.y.to_numpy()), [7], [method])
    expected = bk.analyze(runs, inputs="x1", method=method, bins=7).table()
    np.testing.assert_allclose(found["estimate"], expected["estimate"])


def test_posterior_densities_have_unit_area_on_a_log_axis():
    conditionals, posteriors = fit_mixtures(
        runs_of("levele", n=150), "W", {"draws": 24, "burn_in": 100}, 0, lambda *_: None
    )
    assert conditionals.scatter.y.log
    for posterior in posteriors.values():
        curve = posterior.densities(1e6).query("draw == -1")
        assert np.trapezoid(curve["density"], np.log10(curve["y"])) == pytest.approx(1, abs=0.03)


def test_the_error_grid_shows_too_few_and_too_many_bins():
    grid = bk.experiments.error_grid("ratio", [200], [2, 12, 100, 101], inputs="x1", repeats=5)
    eta = grid.query("measure == 'eta'").set_index("bins")
    assert eta.index.tolist() == [2, 12, 100]
    assert eta.loc[2, "bias"] < -0.1 < 0.1 < eta.loc[100, "bias"]
    assert eta["rmse"].idxmin() == 12
    assert (eta["rmse"] >= eta["bias"].abs()).all()


def test_coverage_uses_fresh_samples_and_extends_earlier_repeats():
    choices = {"methods": ["bb", "pu"], "inputs": "x1", "measures": "eta", "draws": 100}
    few, more = (bk.experiments.coverage("ratio", 100, repeats=r, **choices) for r in (2, 12))
    pd.testing.assert_frame_equal(few, more.head(4))
    assert more["estimate"].is_unique
    inside = (more["lower"] <= 0.4955) & (more["upper"] >= 0.4955)
    assert more["covered"].equals(inside)
    held = more.groupby("method")["covered"].sum()
    assert held["bb"] < held["pu"]


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"simulator": "ration"}, "did you mean 'ratio'"),
        ({"methods": "pdf"}, "gives no intervals"),
        ({"measures": "kl"}, "true kl of 'x1' is not known"),
        ({"inputs": "x9"}, "no input 'x9'"),
        ({"methods": "bb", "bns": 3}, "did you mean 'bins'"),
        ({"simulator": bk.simulators.Simulator(lambda a: a, {"a": stats.norm()})}, "pass truth="),
    ],
)
def test_coverage_refuses_mistakes(choices, message):
    with pytest.raises(bk.InputError, match=message):
        bk.experiments.coverage(**{"simulator": "ratio"} | choices)
