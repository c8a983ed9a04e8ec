import numpy as np
import pytest

import bnpkit as bk
from benchmarks.planning import separations
from tests.result.made_up import result_of


@pytest.mark.slow
def test_a_clear_ranking_survives():
    comparison = bk.compare(bk.simulators.levele.sample(600), inputs=["W", "v1", "T"], draws=50)
    assert comparison.survives
    assert "all 13 analyses put" in comparison.verdict
    table = comparison.table()
    assert set(table["bins"].dropna()) == {5, 10, 21}
    alone = bk.analyze(comparison.results["pdf", 5].runs(), method="pu", bins=5, draws=50)
    assert comparison.results["pu", 5].table().equals(alone.table())
    assert comparison.chart().to_dict()


def test_a_ranking_that_coarse_bins_reverse_does_not_survive():
    rng = np.random.default_rng(0)
    wave, line = rng.random((2, 900))
    y = 2 * np.sin(8 * np.pi * wave) + 2 * line
    comparison = bk.compare({"wave": wave, "line": line}, y, methods=["auto", "pdf"], bins=[4, 24])
    assert not comparison.survives
    assert "pdf with 4 bins" in comparison.verdict


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"methods": ["auto"]}, "nothing to compare"),
        ({"method": "pu"}, "methods="),
        ({"burn_in": 5}, "takes no option 'burn_in'"),
        ({"output": ["x2", "y"]}, "one output at a time"),
    ],
)
def test_compare_refuses(choices, words):
    with pytest.raises(bk.InputError, match=words):
        bk.compare(bk.simulators.ratio.sample(100), **choices)


@pytest.mark.slow
def test_growth_narrows_the_intervals_whatever_the_row_order():
    runs = bk.simulators.ratio.sample(800)
    steps = bk.growth(runs, sizes=[50, 200, 800])
    table = steps.table()
    widths = (table["upper"] - table["lower"]).groupby(table["n"]).mean().to_numpy()
    assert widths[1:] / widths[:-1] == pytest.approx(0.5, abs=0.12)
    assert steps.results[800].table().equals(bk.analyze(runs).table())
    assert set(steps.results[50].runs()["y"]) < set(steps.results[200].runs()["y"])
    assert bk.growth(runs.sort_values("x1"), sizes=[50, 200, 800]).table().equals(table)
    assert "from 50 runs to 800" in steps.verdict
    assert steps.chart().to_dict()
    with pytest.raises(bk.InputError, match="from 20 to 800"):
        bk.growth(runs, sizes=[900])


def test_runs_needed_in_the_clear_cases():
    assert bk.runs_needed(result_of({"a": 0.3, "b": 0.2})).more == 0
    tied = bk.runs_needed(result_of({"a": 0.3, "b": 0.3}, draws=20_000), "b", "a")
    assert (tied.total, tied.may_be_tied) == (None, True)
    assert "may be tied" in tied.verdict
    close = result_of({"a": 0.3, "b": 0.27})
    unsure, sure = (bk.runs_needed(close, chance=chance) for chance in (0.5, 0.9))
    assert 0 < unsure.more < sure.more == sure.total - 500
    with pytest.raises(bk.InputError, match="two different"):
        bk.runs_needed(close, "a", "a")


@pytest.mark.slow
def test_the_advised_runs_separate_two_inputs_about_as_often_as_promised():
    trials = separations(studies=60, runs=200, most_runs=1500)
    assert len(trials) >= 15
    # With about 20 trials, a true rate of 0.8 falls below 0.55 one time in 400.
    assert trials["separated"].mean() >= 0.55


def test_the_defaults_suit_an_input_with_blanks_and_a_result_with_many_bins():
    runs = bk.simulators.ratio.sample(300)
    assert min(bk.growth(bk.analyze(runs, method="pdf", bins=30)).results) >= 60
    runs.loc[25:, "x2"] = np.nan
    assert bk.compare(runs, methods="pdf").table()["bins"].max() == 12


def test_no_runs_are_advised_for_two_inputs_that_show_no_effect():
    result = result_of({"a": 0.4, "b": 0.02, "c": 0.01}, p_values={"b": 0.5, "c": 0.6})
    needed = bk.runs_needed(result, "b", "c")
    assert (needed.total, needed.may_be_tied) == (None, True)
    assert "neither has a detectable effect" in needed.verdict
    for wrong, words in (({"chance": 80}, "chance must be"), ({"first": "d"}, "no input 'd'")):
        with pytest.raises(bk.InputError, match=words):
            bk.runs_needed(result, **wrong)


def test_growth_claims_no_ranking_of_dummies():
    runs = np.random.default_rng(1).random((120, 3))
    steps = bk.growth(runs[:, :2], runs[:, 2], sizes=[60, 120], method="cdf")
    assert steps.verdict == "No input can be told from a dummy, even with 120 runs."
