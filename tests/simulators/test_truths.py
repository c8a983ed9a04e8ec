"""The known measures: as stored, as recomputed by quadrature, and in closed form."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bnpkit as bk
from benchmarks.cases import CASES

BY_NAME = {case.name: case for case in CASES}
REFERENCE = pd.read_csv(Path(__file__).with_name("truths.csv"))
MEASURES = ["eta", "delta", "beta"]
ACCURACY = 0.0005  # What the quadrature promises.

# The cases in the order of the reference file's rows, and the simulators' inputs that they are.
REFERENCE_CASES = {
    "ratio": ("ratio", [1, 2]),
    "gaussian21 x1": ("gaussian21", range(1, 8)),
    "gaussian21 x8": ("gaussian21", range(8, 15)),
    "gaussian21 x15": ("gaussian21", range(15, 22)),
    "ishigami x1": ("ishigami", [1]),
    "ishigami x2": ("ishigami", [2]),
    "ishigami x3": ("ishigami", [3]),
    "lognormal": (None, []),
    "correlation 0.1": (None, []),
    "independent": (None, []),
}


@pytest.mark.slow
@pytest.mark.parametrize(("row", "name"), list(enumerate(REFERENCE_CASES)))
def test_quadrature_reference_and_simulators_agree(row, name):
    expected = REFERENCE.loc[row, MEASURES].to_dict()
    assert BY_NAME[name].truth == pytest.approx(expected, abs=ACCURACY)
    simulator, numbers = REFERENCE_CASES[name]
    for number in numbers:
        assert (
            bk.simulators.EXAMPLES[simulator].truth.loc[f"x{number}", MEASURES].to_dict()
            == expected
        )


def test_levele_truth_is_the_reference():
    expected = REFERENCE[REFERENCE.model == "levele"].set_index("input")[MEASURES]
    for name, row in bk.simulators.levele.truth[MEASURES].iterrows():
        assert list(row) == list(expected.loc[name if name in expected.index else "T kI and kC"])


@pytest.mark.slow
def test_quadrature_meets_closed_forms():
    # Two normals of equal spread: both distances are 2Φ(gap/2) − 1, times 2p(1 − p).
    share = 0.37 * 0.63
    distance = 2 * share * (2 * stats.norm.cdf(0.75) - 1)
    step = {"eta": 2.25 * share / (1 + 2.25 * share), "delta": distance, "beta": distance}
    assert BY_NAME["step"].truth == pytest.approx(step, abs=ACCURACY)

    def expectation(function):
        return stats.norm.expect(lambda x: function(stats.logistic.cdf(1.5 * x - 1)))

    mean = expectation(lambda p: p)
    distance = expectation(lambda p: abs(p - mean))
    eta = expectation(lambda p: (p - mean) ** 2) / (mean * (1 - mean))
    binary = {"eta": eta, "delta": distance, "beta": distance}
    assert BY_NAME["binary output"].truth == pytest.approx(binary, abs=ACCURACY)

    # Uniform noise: y's density is a trapezium no higher than the conditional's, so δ is the
    # chance that another run's y falls outside this run's range.
    beyond = integrate.quad(lambda x: (x**2 + (1 - x) ** 2) / 3, 0, 1)[0]
    assert BY_NAME["uniform noise"].truth["delta"] == pytest.approx(beyond, abs=ACCURACY)

    for name, eta in {
        "correlation 0.9": 0.81,
        "t noise": 0.64 / (0.64 + 5 / 3),
        "sine": 0.5 / (0.5 + 0.81),
        "lognormal": np.expm1(0.84**2) / np.expm1(1.2**2),
    }.items():
        assert BY_NAME[name].truth["eta"] == pytest.approx(eta, abs=ACCURACY)


@pytest.mark.slow
def test_null_cases_and_only_they_are_exactly_zero():
    for case in CASES:
        assert (max(case.truth.values()) == 0) == (case.kind == "null")


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=list(BY_NAME))
def test_a_case_samples_the_distributions_that_it_integrates(case):
    x, y = case.sample(200_000, np.random.default_rng(1))
    levels, bins = np.unique(x, return_inverse=True)
    if len(levels) > 20:
        bins = pd.qcut(x, [0, 0.001, 0.005, *np.arange(1, 50) / 50, 0.995, 0.999, 1], labels=False)
    groups = pd.Series(y).groupby(bins)
    shares = groups.size() / len(y)
    means = pd.Series(y).groupby(pd.qcut(x, 1000, labels=False) if case.kind == "narrow" else bins)
    eta = means.transform("mean").var() / y.var()
    grid = np.quantile(y, np.linspace(0, 1, 400))

    def cdf(values):
        return np.searchsorted(np.sort(values), grid, side="right") / len(values)

    overall = cdf(y)
    beta = shares @ groups.apply(lambda values: np.abs(cdf(values) - overall).max())
    # Noise in 4,000 runs a bin adds up to 0.014 to β. Bins flatten the lognormal's far tail.
    assert beta == pytest.approx(case.truth["beta"], abs=0.018)
    assert eta == pytest.approx(case.truth["eta"], abs=0.05 if case.name == "lognormal" else 0.015)


@pytest.mark.parametrize("name", ["ratio", "gaussian21", "ishigami"])
def test_a_simulators_runs_have_its_true_eta(name):
    simulator = bk.simulators.EXAMPLES[name]
    runs = simulator.sample(20_000)
    for column, eta in simulator.truth["eta"].items():
        means = runs.y.groupby(pd.qcut(runs[column], 50, labels=False)).transform("mean")
        # Fifty bins lose about 1% of η, and add at most 50/20,000 of noise.
        assert means.var() / runs.y.var() == pytest.approx(eta, abs=0.01)
