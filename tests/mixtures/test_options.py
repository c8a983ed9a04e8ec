from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bnpkit as bk
from bnpkit.estimators.distributions import by_input, quantiles
from bnpkit.estimators.estimator import Job
from bnpkit.estimators.mixtures.mixture_estimator import BNC, BNJ
from bnpkit.runs.pair import Pair
from tests.mixtures.quick import analyse, estimates, kinds, linear

both_methods = pytest.mark.parametrize("method", ["bnj", "bnc"])


@both_methods
def test_draws_is_the_total_over_chains(method):
    result = analyse(*linear(60), method=method, draws=50, chains=3)
    assert len(result.draws("eta")) == 50
    assert result.fit("x1").traces().groupby("chain").size().tolist() == [17, 17, 16]


@both_methods
def test_threads_change_nothing(method):
    runs = bk.simulators.ratio.sample(60)
    one, two = (analyse(runs, method=method, workers=count).table() for count in (1, 2))
    pd.testing.assert_frame_equal(one, two)


@pytest.mark.parametrize(
    ("method", "option"),
    [("bnj", {"psi_scale": 1e4, "psi_degrees": 500}), ("bnc", {"noise_shape": 1e4})],
)
def test_priors_reach_the_sampler(method, option):
    x, noise = np.random.default_rng(0).normal(size=(2, 300))
    y = np.sign(x) * 0.1 + noise * np.where(x > 0, 5, 0.2)
    free, held = (estimates(x, y, method=method, scale="raw", **each)[1] for each in ({}, option))
    assert held < free - 0.05


@pytest.mark.parametrize(
    ("method", "option"),
    [
        ("bnj", {"chains": 1}),
        ("bnj", {"draws": 7}),
        ("bnj", {"burn_in": -1}),
        ("bnj", {"degrees": 1}),
        ("bnj", {"gamma_rate": float("nan")}),
        ("bnc", {"thin": 0}),
        ("bnc", {"components": 2.5}),
        ("bnj", {"psi_scale": 1e-30}),
        ("bnc", {"alpha": 1e-9}),
        ("bnc", {"tau_rate": "1"}),
        ("bnc", {"scale": "log"}),
    ],
)
def test_bad_options_are_refused_by_name(method, option):
    with pytest.raises(bk.InputError, match=next(iter(option))):
        analyse(*linear(30), method=method, **option)


@both_methods
def test_a_short_chain_is_reported(method):
    assert "not_converged" in kinds(analyse(*linear(), method=method, draws=20, burn_in=0))


@pytest.mark.parametrize(("shift", "converged"), [(0, True), (1, False)])
def test_chains_are_compared_in_the_order_drawn(shift, converged):
    job = Job.seeded(Pair.from_numbers(*linear(30)), 0)
    values = job.rng.normal(size=1000) + np.repeat([0, shift], 500)
    BNJ().review(job, {"eta": values, "flat": np.zeros(1000)})
    assert (job.diagnostics["eta"]["r_hat"] < 1.01) == converged
    assert (job.diagnostics["eta"]["ess"] > 800) == converged
    found = [(note.kind, note.warning) for note in job.notes]
    assert found == ([] if converged else [("not_converged", True)])


@both_methods
def test_a_truncation_that_binds_is_reported(method):
    x, y = linear()
    assert "truncation_binds" in kinds(
        analyse(x, np.sin(3 * x) + y / 10, method=method, components=3)
    )
    assert "truncation_binds" not in kinds(analyse(x, y, method=method))


@pytest.mark.parametrize("estimator", [BNJ, BNC])
def test_a_long_burn_in_can_be_cany_bined(estimator):
    job = Job.seeded(Pair.from_numbers(*linear()), 0)
    job.checkpoint = Mock(side_effect=[None, None, InterruptedError])
    with pytest.raises(InterruptedError):
        next(estimator(burn_in=10**12).draw(job))


@both_methods
@pytest.mark.parametrize("scale", ["raw", "rank"])
def test_measures_are_taken_over_the_known_distribution(method, scale):
    x, y = linear(900)
    result = analyse(x, y, method=method, scale=scale, distributions=[stats.norm(0, 0.5)])
    # η = 0.25 / (0.25 + 1), where the runs' own spread would give 0.5.
    assert result.table()["estimate"][0] == pytest.approx(0.2, abs=0.04)
    assert "distribution_mismatch" in kinds(result)
    assert "distribution_mismatch" not in kinds(
        analyse(x, y, distributions=stats.Normal(), draws=8)
    )


def test_a_known_distribution_reweights_levels():
    x, y = linear(900)
    on = (x > 0).astype(float)
    known = estimates(on, 2 * on + y - x, distributions={"x1": stats.bernoulli(0.1)})
    assert known[0] == pytest.approx(0.36 / 1.36, abs=0.04)


def test_distributions_may_name_columns_that_are_left_out(tmp_path):
    x, y = linear(60)
    table = {"fixed": np.ones(60), "rain": x, "wind": x[::-1], "y": y}
    known = {"fixed": stats.norm(), "rain": stats.norm(0, 0.5), "wind": stats.norm()}
    result = analyse(table, ignore="wind", distributions=known)
    listed = analyse(table, ignore="wind", distributions=list(known.values()))
    pd.testing.assert_frame_equal(result.table(), listed.table())
    result.save(tmp_path / "kept.bnp")
    loaded = bk.load(tmp_path / "kept.bnp")
    np.testing.assert_array_equal(loaded.fit("rain").mean(), result.fit("rain").mean())
    with pytest.raises(bk.InputError, match="did you mean 'rain'"):
        analyse(table, distributions={"rian": stats.norm()})


@pytest.mark.parametrize(
    "distributions",
    [
        [stats.norm()],
        "normal",
        {"a": stats.gamma},
        {"a": stats.norm(0, -1)},
        {"bounds": [[0, 1], [2, 1]]},
        {"bounds": [[0, 1], [0, 1, 2]]},
        {"bounds": [[0, 1], [0, 1]], "dists": ["unif"]},
        {"bounds": [[0, 1], [0, 1]], "dists": ["unif", "normal"]},
        {"bounds": [[0, 1], [0, 1]], "names": ["a", "c"]},
    ],
)
def test_unusable_distributions_are_refused(distributions):
    with pytest.raises(bk.InputError):
        by_input(distributions, ["a", "b"], ["a", "b"])


def test_a_salib_problem_matches_by_name_or_else_by_position():
    problem = {"num_vars": 2, "names": ["b", "a"], "bounds": [[0, 2], [10, 20]]}
    assert [each.mean() for each in by_input(problem, ["a", "b"], ["a", "b"])] == [15, 1]
    assert by_input(problem, ["x2"], ["x1", "x2"])[0].mean() == 15


def test_salib_families_mean_what_they_do_in_salib():
    salib = pytest.importorskip("SALib.util")
    families = {
        "unif": [1, 3],
        "logunif": [0.1, 30],
        "triang": [1, 5, 0.2],
        "norm": [2, 3],
        "truncnorm": [0, 4, 1, 2],
        "lognorm": [0.5, 0.8],
        "weibull": [1.5, 2, 3],
    }
    names = list(families)
    problem = {"num_vars": 7, "names": names, "dists": names, "bounds": list(families.values())}
    ours = [quantiles(each, 5) for each in by_input(problem, names, names)]
    shares = np.tile([[0.1], [0.3], [0.5], [0.7], [0.9]], 7)
    np.testing.assert_allclose(np.transpose(ours), salib.scale_samples(shares, problem))
