"""A small seeded slice of the calibration benchmark."""

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from benchmarks.calibration import by_case, trials
from benchmarks.cases import CASES
from bnpkit.estimators.auto import Auto
from bnpkit.estimators.auto.numeric_input import CurveProposal
from bnpkit.estimators.auto.subsample import MOST_FITTED
from bnpkit.estimators.estimator import Job
from bnpkit.runs.pair import Pair

BY_NAME = {case.name: case for case in CASES}
SLICE = (
    "gaussian21 x1",
    "U shape",
    "cliff",
    "widening",
    "lognormal",
    "text input",
    "binary output",
    "mostly zero",
)


def mean_figures(level):
    table = pd.concat(trials("auto", BY_NAME[name], 300, 25, level) for name in SLICE)
    return by_case(table).groupby("measure", sort=False).mean()


@pytest.mark.slow
def test_intervals_hold_the_truth_and_are_narrow():
    figures = mean_figures(0.95)
    # 200 intervals give a standard error of 0.017 about a coverage of 0.94.
    assert (figures["coverage"] >= 0.89).all()
    # The lognormal case alone has an η interval of 0.28, and is an eighth of this slice.
    assert (figures.loc[["eta", "delta", "beta"], "width"] <= [0.2, 0.125, 0.115]).all()
    assert (figures["bias"].abs() < 0.012).all()


@pytest.mark.slow
def test_another_level_is_as_well_calibrated():
    # The standard error is 0.03.
    assert mean_figures(0.8)["coverage"].between(0.7, 0.9).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tight band", "tight floor", "bump", "rare event", "resonance"])
def test_intervals_hold_at_sharp_edges_and_narrow_features(name):
    table = trials("auto", BY_NAME[name], 300, 20)
    # If the coverage is 0.92, five misses or more in 20 have a chance of 2%.
    assert (by_case(table)["coverage"] >= 0.8).all()
    assert table["detected"].mean() >= 0.9


def test_a_peak_is_trusted_and_a_heavy_tail_is_not():
    rng, x = np.random.default_rng(0), np.arange(300.0)

    def trust(y):
        return CurveProposal(Pair.from_numbers(x, y), rng)._peaks.trust

    assert trust(rng.normal(size=300) + 30 * (np.abs(x - 120) < 2)) > 0.8
    assert np.mean([trust(rng.lognormal(0, 1.5, 300)) for _ in range(20)]) < 0.1


def test_the_slices_follow_a_peak_that_many_runs_climb():
    rng, case = np.random.default_rng(0), BY_NAME["resonance"]
    x, y = case.sample(5000, rng)
    slices = CurveProposal(Pair.from_numbers(x, y), rng).grid.run_slice
    means = pd.Series(case.given(np.sort(x)).mean())
    hidden = (means - means.groupby(slices).transform("mean")).var() / y.var()
    assert hidden < 0.005  # A sixth of η's standard error. Uncut slices hide about 0.01.


@pytest.mark.parametrize(("width", "sign"), [(0.1, 1), (1e6, -1)])
def test_the_allowance_is_upwards_at_an_edge_and_downwards_for_noise(width, sign):
    rng = np.random.default_rng(0)
    x = rng.random(400)
    job = Job.seeded(Pair.from_numbers(x, x + width * rng.random(400)), 0)
    allowances = np.concatenate([each.missed_mass for each in Auto(100).draw(job)])
    assert 0.005 < sign * allowances.mean() < 0.06


@pytest.mark.slow
def test_dummies_are_seldom_detected_and_then_reported_as_zero():
    rng = np.random.default_rng(0)
    table = bk.analyze(rng.random((300, 300)), rng.lognormal(size=300), draws=20).table()
    assert table["detected"].mean() <= 0.07
    idle = table[~table["detected"]]
    assert (idle[["estimate", "lower"]] == 0).all(axis=None)
    assert (idle.loc[idle["measure"] == "delta", "upper"] > 0).all()


def test_a_correlation_of_a_quarter_is_detected():
    rng = np.random.default_rng(1)
    y = rng.normal(size=300)
    X = 0.25 * y[:, None] + np.sqrt(1 - 0.25**2) * rng.normal(size=(300, 200))
    assert bk.analyze(X, y, method="pdf").table()["detected"].mean() >= 0.9


@pytest.mark.parametrize("runs", [600, 900])
@pytest.mark.slow
def test_levele_has_two_clear_key_drivers(runs):
    result = bk.analyze(bk.simulators.levele.sample(runs, seed=3))
    assert set(result.key_drivers()) == {"W", "v1"}
    for measure in ("delta", "beta"):
        ranking = result.ranking(measure)
        assert ranking.loc[["W", "v1"], "lower"].min() > ranking["upper"].drop(["W", "v1"]).max()


@pytest.mark.slow
def test_levele_reaches_its_known_measures():
    levele = bk.simulators.levele
    table = bk.analyze(levele.sample(20_000), inputs=["W", "v1"]).table()
    truth = [levele.truth.loc[row.input, row.measure] for row in table.itertuples()]
    assert table["estimate"].to_numpy() == pytest.approx(truth, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gaussian21 x1", "U shape", "text input", "mostly zero"])
def test_a_fit_to_a_subsample_keeps_the_accuracy_of_all_the_runs(name):
    runs = 4 * MOST_FITTED
    table = trials("auto", BY_NAME[name], runs, 1)
    # An estimate's standard error is at most about 0.8/√n, or 0.002, and the truth is good to
    # 0.0005. So this is three standard errors.
    assert table["error"].abs().max() < 0.006
    # Intervals narrow as 1/√n. Counting only the fitted runs would leave them twice as wide.
    fewer = trials("auto", BY_NAME[name], runs // 25, 1)
    assert (fewer["width"] / table["width"]).between(3.5, 7).all()


def test_exact_relations_are_met_or_noted():
    level = np.arange(60) % 3
    assert bk.analyze(level, level**2).draws("eta").to_numpy() == pytest.approx(1)
    x = np.random.default_rng(0).random(300)
    result = bk.analyze(x, x)
    assert (result.table()["estimate"] > [0.99, 0.9, 0.7]).all()  # The truth is 1, 1 and 0.75.
    assert "nearly_deterministic" in {note.kind for note in result.notes}


def test_rare_levels_and_too_few_draws_are_noted():
    rng = np.random.default_rng(0)
    x, y = np.arange(200) < 2, rng.normal(size=200)
    assert "sparse_level" in {note.kind for note in bk.analyze(x, y).notes}
    notes = {note.kind: note for note in bk.analyze(x, y, level=0.999).notes}
    assert "draws=20000" in notes["few_draws"]
