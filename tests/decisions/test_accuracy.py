"""The value of information against known answers."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

import bnpkit as bk
from benchmarks.decision_problems import PROBLEMS
from benchmarks.evppi import coverage, valued


def test_the_benchmark_agrees_with_the_closed_form():
    truth = PROBLEMS["two strategies"].truth()
    for name, slope in {"strong": 2, "middling": 1, "weak": 0.4}.items():
        exact = slope * norm.pdf(0.5 / slope) - 0.5 * norm.sf(0.5 / slope)
        assert truth[name] == pytest.approx(exact, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["two strategies", "three strategies", "nonlinear", "levels"])
def test_intervals_hold_the_truth(name):
    table = coverage(PROBLEMS[name], samples=30).drop("EVPI")
    # At a true 95%, 120 intervals have a standard error of 2 points.
    assert table["coverage"].mean() >= 0.88
    # The mean of 30 estimates has a standard error of a twentieth of an interval's width.
    assert ((table["estimate"] - table["truth"]).abs() <= table["width"] / 4).all()
    assert (table["width"] < 0.35).all()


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
    assert "1.5%" in result.verdict  # 0.985²⁰⁰ is 0.05.
    assert result.evpi_interval().tolist() == [0, 0, np.inf]


@pytest.mark.parametrize("runs", [20, 100, 1000])
def test_it_stays_within_the_evpi_and_its_interval(runs):
    X = np.random.default_rng(runs).normal(size=(runs, 2))
    result = bk.value_of_information(X, {"a": 0, "b": X[:, 0]})
    assert result.evpi == pytest.approx(np.maximum(X[:, 0], 0).mean() - max(X[:, 0].mean(), 0))
    evpi, table = result.evpi_interval(), result.table()
    assert (table[["estimate", "lower", "upper"]] <= evpi).all(axis=None)
    assert table["upper"][0] > result.evpi


@pytest.mark.slow
def test_an_input_that_is_nearly_all_of_the_evpi_is_covered_as_the_evpi_is():
    table = coverage(PROBLEMS["EVPPI 98% of EVPI"], samples=50)
    # A true 95% falls below this once in 300 times. A fixed ceiling gave 62%.
    assert (table["coverage"][["leading", "EVPI"]] >= 0.86).all()
    assert table["width"]["EVPI"] < 0.08  # A plain normal interval is 0.066 wide.


@pytest.mark.parametrize("design", ["replicates", "chain"])
def test_the_evpi_of_dependent_runs_is_as_unsure_as_their_number_is_worth(design):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 2))
    if design == "chain":  # Its correlation time is 1.8 / 0.2, and that of the loss about 8.
        dependent = lfilter([0.6], [1, -0.8], X, axis=0)
    else:
        dependent = X[:250].repeat(8, axis=0)
    widths = []
    for x in (X, dependent):
        gain = 0.5 + x[:, 0] + rng.normal(0, 0.05, 2000)
        evpi = bk.value_of_information(x, {"a": 0, "b": gain}).evpi_interval()
        widths.append(evpi["upper"] - evpi["lower"])
    assert widths[1] / widths[0] == pytest.approx(8**0.5, rel=0.4)  # Its own error is 13%.


@pytest.mark.slow
def test_no_value_is_invented_by_dodging_rare_losses():
    table = coverage(PROBLEMS["rare loss, 5,000 runs"], samples=12).drop("EVPI")
    assert (table["coverage"] == 1).all()
    assert (table["estimate"] < 0.03).all()  # Pricing on the fitted runs gave 0.95.


def test_a_stretch_that_is_free_of_losses_by_luck_is_not_trusted():
    x, noise = np.random.default_rng(0).normal(size=(2, 1000))
    # One run in 50 loses, but none of the 120 highest does, which happens once in 11 samples.
    rank = x.argsort().argsort()
    gain = 2.5 + 0.3 * np.tanh(x) + 0.05 * noise - 150 * ((rank % 44 == 0) & (rank < 880))
    assert not bk.value_of_information(x, {"a": 0, "b": gain}).table()["detected"].item()


def test_a_catastrophe_in_one_tail_does_not_hide_the_value_elsewhere():
    problem = PROBLEMS["catastrophe in a tail"]
    row = valued(problem, 0).table().iloc[0]
    assert row["detected"]
    assert row["estimate"] == pytest.approx(problem.truth()["a"], abs=0.15)  # 3 standard errors


@pytest.mark.parametrize("levels", [6, 150])
def test_text_with_few_levels_or_many(levels):
    rng = np.random.default_rng(0)
    means, level = norm.ppf((np.arange(levels) + 0.5) / levels), rng.integers(levels, size=3000)
    X = {"site": [f"site {k}" for k in level], "idle": [f"s{k}" for k in rng.permutation(level)]}
    gain = 0.3 + means[level] + 2 * rng.normal(size=3000)
    site, idle = bk.value_of_information(X, {"a": 0, "b": gain}, unit=False).table().itertuples()
    assert site.lower < np.maximum(-0.3 - means, 0).mean() < site.upper < site.lower + 0.15
    assert (site.detected, idle.detected) == (True, False)


@pytest.mark.parametrize("size", [5, 50])
def test_the_value_of_a_study_is_that_of_its_simulated_summary(size):
    rng = np.random.default_rng(0)
    effect, other = rng.normal(0.3, 1, 5000), rng.normal(size=5000)
    summary = effect + rng.normal(0, 4 / np.sqrt(size), 5000)
    row = bk.value_of_information(summary, {"a": 0, "b": effect + other}).table().iloc[0]
    spread = np.sqrt(size / (size + 16))  # Of the posterior mean, before the study is made
    exact = spread * norm.pdf(0.3 / spread) - 0.3 * norm.sf(0.3 / spread)
    assert row["lower"] < exact < row["upper"] < row["lower"] + 0.06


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
