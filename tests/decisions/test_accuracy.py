"""The value of information against known answers."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import bnpkit as bk
from benchmarks.evppi import PROBLEMS, coverage
from bnpkit.decisions.evppi import price_policies


def test_the_benchmark_agrees_with_the_closed_form():
    truth = PROBLEMS["two strategies"].truth()
    for name, slope in {"strong": 2, "middling": 1, "weak": 0.4}.items():
        exact = slope * norm.pdf(0.5 / slope) - 0.5 * norm.sf(0.5 / slope)
        assert truth[name] == pytest.approx(exact, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["two strategies", "three strategies", "nonlinear", "levels"])
def test_intervals_hold_the_truth(name):
    table = coverage(PROBLEMS[name], samples=30)
    # At a true 95%, 120 intervals have a standard error of 2 points.
    assert table["coverage"].mean() >= 0.88
    # The mean of 30 estimates has a standard error of a twentieth of an interval's width.
    assert ((table["estimate"] - table["truth"]).abs() <= table["width"] / 4).all()
    assert (table["width"] < 0.35).all()


def test_pricing_matches_a_plain_bayesian_bootstrap():
    rng = np.random.default_rng(0)
    gains, run_slice = rng.normal(size=(40, 3)), np.arange(40) // 8
    policy, draws = np.array([0, 1, 2, 1, 0]), 40_000
    found = price_policies(gains, run_slice, np.tile(policy, (draws, 1)), np.ones(draws, int), rng)
    each_run = gains[np.arange(40), policy[run_slice]] - gains[:, 1]
    expected = rng.dirichlet(np.ones(40), draws) @ each_run
    shares = [0.025, 0.25, 0.5, 0.75, 0.975]
    # The outer quantiles of two such samples differ by 0.02 standard deviations.
    np.testing.assert_allclose(
        np.quantile(found, shares), np.quantile(expected, shares), atol=0.07 * expected.std()
    )


def test_a_strategy_that_never_wins_a_run_can_still_be_the_informed_choice():
    rng = np.random.default_rng(0)
    x, coin = rng.choice([-1, 1], (2, 2000))
    bets = {"heads": 4 * coin, "tails": -4 * coin, "hedge": 2 * x - 1}
    row = bk.value_of_information(x, bets).table().iloc[0]
    assert row["lower"] < 0.5 < row["upper"]
    assert row["detected"]


def test_noise_shared_by_two_strategies_does_not_hide_the_choice_between_them():
    x, noise = np.random.default_rng(0).normal(size=(2, 1000))
    shared = 30 + 20 * noise
    table = bk.value_of_information(x, {"none": 0, "a": shared, "b": shared + x}).table()
    assert table["estimate"].item() == pytest.approx(norm.pdf(0), abs=0.06)  # 3 standard errors


def test_the_risk_of_a_rare_and_costly_event_is_worth_learning():
    estimates = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        risk = rng.uniform(0, 0.1, 1500)
        gain = 1.1 - 20 * (rng.random(1500) < risk) + rng.normal(size=1500)
        estimates.append(bk.value_of_information(risk, {"a": 0, "b": gain}).table()["estimate"][0])
    # A test of ranks alone would put most of these at 0. The mean's standard error is 0.02.
    assert np.mean(estimates) == pytest.approx(0.2025, abs=0.06)


def test_an_input_that_cannot_change_the_choice_is_not_detected():
    x, noise = np.random.default_rng(0).uniform(-1, 1, (2, 1000))
    table = bk.value_of_information(x, {"a": 0, "b": 2 + x + 3 * noise}).table()
    assert table["evpi"].item() > 0
    assert (table["estimate"].item(), table["detected"].item()) == (0, False)


@pytest.mark.parametrize("lead", ["constant", "varying", "none"])
def test_it_is_zero_when_one_strategy_always_wins(lead):
    X = np.random.default_rng(0).normal(size=(200, 2))
    ahead = {"constant": 3, "varying": np.exp(X[:, 1]), "none": 0}[lead]
    result = bk.value_of_information(X, {"a": X[:, 0], "b": X[:, 0] + ahead})
    assert result.evpi == 0
    assert not result.table()[["estimate", "lower", "upper", "detected"]].any(axis=None)
    assert "EVPI is 0" in result.verdict


@pytest.mark.parametrize("runs", [20, 100, 1000])
def test_it_stays_within_the_evpi(runs):
    X = np.random.default_rng(runs).normal(size=(runs, 2))
    result = bk.value_of_information(X, {"a": 0, "b": X[:, 0]})
    assert result.evpi == pytest.approx(np.maximum(X[:, 0], 0).mean() - max(X[:, 0].mean(), 0))
    assert result.draws().stack().between(0, result.evpi).all()
    assert any("stops at the EVPI" in note for note in result.notes)


def test_savi(samples, tmp_path):
    X, costs, effects = (samples / f"savi_{k}.csv" for k in ("parameters", "costs", "effects"))
    result = bk.value_of_information(X, costs=costs, effects=effects, willingness_to_pay=10_000)
    assert result.evpi == pytest.approx(1165.6, abs=0.05)
    ranking = result.ranking()
    assert ranking.index[:2].tolist() == ["theta6", "theta16"]
    assert set(ranking.index[2:4]) == {"theta14", "theta15"}
    for name, value in {"theta6": 730, "theta16": 550, "theta14": 330, "theta15": 330}.items():
        assert ranking.loc[name, "lower"] < value < ranking.loc[name, "upper"]
    pd.read_csv(costs)[:990].to_csv(tmp_path / "short.csv", index=False)
    with pytest.raises(bk.InputError, match=r"1,000 rows but 'short.csv' has 990"):
        bk.value_of_information(
            X, costs=tmp_path / "short.csv", effects=effects, willingness_to_pay=10_000
        )
