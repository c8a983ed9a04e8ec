"""The emulator against known answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from benchmarks.emulator import trial
from benchmarks.models import BY_NAME, GROUP
from bnpkit.inference.input_dependence import tied_blocks
from bnpkit.result import contents_of
from bnpkit.runs.table import Column

pytestmark = pytest.mark.slow
CASES = Path(__file__).parents[1] / "cases"


def emulate(*data, **choices):
    return bk.analyze(*data, method="emulator", **choices)


def uniforms(runs, inputs, seed=0):
    values = np.random.default_rng(seed).random((runs, inputs))
    return pd.DataFrame(values, columns=[f"x{j + 1}" for j in range(inputs)])


def estimates(result):
    return result.table().pivot(index="input", columns="measure", values="estimate")


def claims(result):
    """Give the verdict's claims by kind, the headline first."""
    return {each.kind: each.claim for each in contents_of(result).assessment.verdict[0]}


def kinds(result):
    return {note.kind: note for note in result.notes}


@pytest.mark.parametrize("name", ["ishigami", "borehole", "g_function"])
def test_with_known_distributions_only_the_emulators_error_is_left(name):
    simulator = bk.simulators.EXAMPLES[name]
    result = emulate(simulator.sample(300, design="random"), distributions=simulator.distributions)
    errors = (estimates(result) - simulator.truth).abs().max()
    # Without the distributions, the standard errors reach 0.025. A kink costs up to 0.01.
    assert errors[["eta", "total"]].max() < 0.012
    assert errors[["delta", "beta"]].max() < 0.025
    assert not any(note.warning for note in result.notes)


@pytest.mark.parametrize("design", ["halton", "lhs"])
def test_an_even_sample_keeps_the_fine_detail_of_delta(design):
    ishigami = bk.simulators.ishigami
    result = emulate(ishigami.sample(300, design=design), measures="delta")
    # If only coarse sets are chosen, x1's δ reads as its β does, 0.033 lower.
    assert (estimates(result)["delta"] - ishigami.truth["delta"]).abs().max() < 0.02


def test_intervals_hold_on_runs_of_every_kind():
    names = ["text", "noisy", "step", "floor", "threshold", "coin", "blanks", "replicates", "twins"]
    rows = pd.concat(trial(BY_NAME[name], 150, 0) for name in names)
    rows = rows[(rows["truth"] > 0.005) & (rows["scope"] != "unanswered")]
    holds = rows["truth"].between(rows["lower"] - 0.001, rows["upper"] + 0.001)
    # Each measure has about 40 intervals, in nine correlated sets; 0.8 is over two errors short.
    assert (holds.groupby(rows["measure"]).mean().drop("interaction") > 0.8).all()
    assert not rows["wrongly_fixed"].any()
    eta = rows[(rows["measure"] == "eta") & (rows["input"] != GROUP)]
    error, auto = ((eta[name] - eta["truth"]).abs().mean() for name in ("estimate", "auto"))
    assert error < 0.8 * auto


def test_a_pair_that_no_input_shows_alone():
    X = uniforms(200, 4)
    a, b = X["x1"] > 0.5, X["x2"] > 0.5
    result = emulate({"a": a, "b": b, "c": X["x3"], "d": X["x4"]}, (a ^ b) + 0.2 * X["x3"])
    assert sorted(result.key_drivers()) == ["a", "b"]
    pair = result.interactions().iloc[0]
    assert {pair["first"], pair["second"]} == {"a", "b"}
    assert pair["lower"] - 0.001 <= 0.25 / (0.25 + 0.04 / 12) <= pair["upper"] + 0.001
    assert result.interactions()["detected"].tolist() == [True] + [False] * 5
    assert claims(result)["Interact"].pairs == (tuple(pair[["first", "second", "estimate"]]),)
    assert (result.safe_to_fix(0.05), result.safe_to_fix(0.005)) == (["c", "d"], ["d"])


@pytest.mark.parametrize("fine", [False, True], ids=["noise", "too fine"])
def test_what_cannot_be_learnt_is_not_called_idle(fine):
    X = uniforms(100, 3)
    y = np.sin(900 * X["x1"] * X["x2"]) if fine else uniforms(100, 1, seed=1)["x1"].rename("y")
    result = emulate(X, y)
    assert result.explained()["lower"] == 0
    assert result.safe_to_fix(0.5) == []
    assert (result.ranking("total")["upper"] > 0.9).all()
    assert claims(result)["Unexplained"].share < 0.1
    assert kinds(result)["emulator_not_used"].columns == {"x1", "x2", "x3"}
    pd.testing.assert_frame_equal(
        estimates(result)[["beta", "delta"]], estimates(bk.analyze(X, y))[["beta", "delta"]]
    )


def test_choosing_among_many_inputs_does_not_pass_for_prediction():
    # Residuals from settings that had seen all the runs would explain most of this noise.
    result = bk.analyze(
        uniforms(40, 60), uniforms(40, 1, seed=1)["x1"].rename("y"), measures="total"
    )
    assert result.explained()["estimate"] < 0.1


def test_twins_have_no_total_apart_but_cannot_both_go():
    X = uniforms(150, 4)
    X["x2"] = X["x1"] + 0.02 * X["x2"]
    result = emulate(
        X, (X["x1"] + X["x2"] + X["x3"]).rename("y"), groups={"both": ["x1", "x2"], "x1": "x1"}
    )
    total = result.ranking("total")
    assert total.loc["x1", "upper"] < 0.01
    assert total.loc["both", "lower"] < 0.8 < total.loc["both", "upper"]
    assert result.safe_to_fix() in (["x1", "x4"], ["x2", "x4"])
    assert claims(result)["Fixable"].dependent


def test_a_curved_tie_is_not_taken_for_independence():
    x1, noise, x3 = np.random.default_rng(0).normal(size=(3, 300))
    x2 = x1**2 + noise / 2
    total = emulate({"x1": x1, "x2": x2, "x3": x3}, x1 + x2 + x3).ranking("total")
    # Given x2, only x1's sign is open. Taken as independent, x2 would have 2.25 / 4.25.
    truth = pd.Series({"x1": 1, "x2": 0.25, "x3": 1})[total.index] / 4.25
    assert truth.between(total["lower"], total["upper"]).all()


def test_a_tie_to_text_of_many_small_levels_is_found():
    X, site = uniforms(120, 3), np.arange(120) % 30
    X["x1"] = np.random.default_rng(1).random(30)[site] + 0.02 * X["x1"]
    X["site"] = [f"site {k}" for k in site]
    result = emulate(X, (2 * X["x1"] + X["x2"]).rename("y"), inputs=list(X))
    assert result.ranking("eta").loc["site", "lower"] > 0.5
    assert contents_of(result).together["y"].dependent


def test_intervals_allow_for_a_tie_that_is_only_suspected():
    def holds(seed):
        a, b, c, *idle = np.random.default_rng(seed).normal(size=(6, 100))
        X = {"a": a, "b": b, "echo": 0.35 * a + 0.94 * c, **dict(zip("def", idle, strict=True))}
        echo = emulate(X, a + 0.3 * b, measures="eta").ranking().loc["echo"]
        return echo["lower"] <= 0.35**2 / 1.09 <= echo["upper"]

    # A tie of this size is often too weak to show, but is suspected in most samples.
    assert sum(map(holds, range(8))) >= 6


def test_rows_with_blanks_are_kept_if_they_hold_the_extremes():
    X, storm = uniforms(140, 3), np.arange(140) < 4
    y = (X["x1"] + 5 * storm).rename("y")
    X["x3"] = X["x3"].mask(storm | (np.arange(140) % 3 == 0))
    assert "storm" not in emulate(X.assign(storm=storm), y).safe_to_fix()


def test_an_input_that_acts_only_with_another_may_have_no_delta():
    rows = []
    for seed in range(4):
        X = uniforms(150, 2, seed)
        rows.append(emulate(X, np.cos(2 * np.pi * X.sum(axis=1))).ranking("delta"))
    assert (pd.concat(rows)["lower"] < 0.005).sum() >= 6  # Of eight


def test_an_effect_on_a_scale_that_the_emulator_misses_is_left_to_auto():
    X = uniforms(300, 3)
    small = X["x2"] < 0.8
    y = 1.0 * (small & (X["x1"] > 0.5)) + 0.2 * X["x3"]
    eta = emulate({"x": np.where(small, 1e-6 * X["x1"], 1 + X["x1"]), "z": X["x3"]}, y).ranking(
        "eta"
    )
    assert eta.loc["x", "upper"] > 0.24 / (0.24 + 0.04 / 12) > eta.loc["x", "lower"] > 0.8


def test_three_inputs_that_act_only_together():
    X = uniforms(200, 3) > 0.5
    assert "BeyondPairs" in claims(emulate(X, 1.0 * (X.sum(axis=1) % 2)))


def test_twins_are_not_passed_over_for_having_no_total():
    X = uniforms(100, 3)
    X["x2"] = X["x1"] + 0.02 * X["x2"]
    y = X["x1"] + X["x2"] + 0.3 * X["x3"]
    assert sorted(bk.analyze(X, y, measures=["total", "eta"]).key_drivers()) == ["x1", "x2"]
    (kind, headline), *_ = claims(bk.analyze(X, y, measures="total")).items()
    assert (kind, headline.inputs) == ("AddMost", ("x3",))


def test_a_group_that_lacks_the_only_measure_is_not_passed_over():
    X = uniforms(100, 4)
    result = bk.analyze(
        X[["x1", "x2", "x3"]],
        X["x1"] + X["x2"] + X["x4"],
        measures="delta",
        groups={"g": ["x1", "x2"]},
    )
    (kind, headline), *_ = claims(result).items()
    assert (kind, headline.groups, headline.measure) == ("LooseFit", ("g",), "delta")


def test_ties_are_found_in_shares_and_seldom_among_independent_inputs():
    def blocks(values):
        columns = [Column.from_numbers(str(j), each) for j, each in enumerate(values.T)]
        units = np.arange(len(values), dtype=np.int32)
        return len(set(tied_blocks(columns, np.ones(len(columns)), [units])))

    rng = np.random.default_rng(0)
    assert blocks(rng.dirichlet(np.full(20, 5), 200)) == 1
    # At 0.3%, more than 4 of 300 has a chance of 0.2%.
    assert sum(blocks(rng.random((100, 6))) < 6 for _ in range(300)) <= 4


def test_replicates_measure_the_noise_so_that_inputs_can_be_fixed():
    X = uniforms(100, 3).loc[np.repeat(range(100), 12)].reset_index(drop=True)
    y = (X["x1"] + np.random.default_rng(1).normal(0, 0.15, len(X))).rename("y")
    result = emulate(X, y)
    share = result.explained()
    assert share["lower"] < (1 / 12) / (1 / 12 + 0.15**2) < share["upper"]
    assert result.safe_to_fix() == ["x2", "x3"]
    assert emulate(X[::12], y[::12]).safe_to_fix() == []


def test_a_unit_is_left_out_whole():
    X = uniforms(60, 2).loc[np.repeat(range(60), 5)].reset_index(drop=True)
    y = np.repeat(np.random.default_rng(1).normal(size=60), 5)
    assert emulate(X, y).explained()["estimate"] < 0.1
    assert emulate(X, y, unit=False).explained()["estimate"] > 0.5


@pytest.mark.parametrize("name", ["saltelli", "scenarios_by_policies", "markov_chain"])
def test_designs(name):
    result = emulate(CASES / f"{name}.csv")
    assert result.key_drivers() == ["a"]
    assert {"c", "d"} <= set(result.safe_to_fix())


def test_a_complete_grid_is_no_sample():
    runs = pd.read_csv(CASES / "full_factorial.csv")
    exact = runs.groupby("a")["y"].transform("mean").var() / runs["y"].var()
    assert emulate(runs).ranking("eta").loc["a", "estimate"] == pytest.approx(exact, abs=0.005)


def test_sweeps_give_no_emulator():
    result = emulate(CASES / "one_at_a_time.csv")
    assert result.safe_to_fix() == []
    assert result.interactions().empty
    assert set(result.table()["scope"]) == {"unanswered"}
    assert "no_emulator" in kinds(result)


def test_levele_warns_of_its_tail_and_its_logarithm_is_clear():
    runs = bk.simulators.levele.sample(300, design="random")
    warning = kinds(emulate(runs, measures="total"))["long_tailed_output"]
    assert warning.warning
    assert "logarithm" in warning
    result = emulate(runs.assign(peak_dose=np.log(runs["peak_dose"])))
    assert not any(note.warning for note in result.notes)
    assert sorted(result.key_drivers()) == ["W", "v1"]
    said = claims(result)
    assert said["AccountFor"].share > 0.895
    assert said["LittleInteraction"].sure
    assert said["Fixable"].rarity == 100
    assert {"T", "kI", "kC"} <= set(result.safe_to_fix())


def test_a_wrong_distribution_is_a_warning():
    from scipy import stats

    X = uniforms(100, 2)
    result = emulate(X, X.sum(axis=1), distributions={"x1": stats.uniform(), "x2": stats.norm()})
    assert kinds(result)["distribution_mismatch"].columns == {"x2"}


def test_many_runs_are_sampled(monkeypatch):
    monkeypatch.setattr("bnpkit.models.gaussian_process.folds.MOST_RUNS", 300)
    X = uniforms(5000, 2, seed=1)
    result = bk.analyze(X, X["x1"] + 2 * X["x2"], measures="total")
    assert "300 of the 5,000" in kinds(result)["emulator_subsample"]
    x2 = result.ranking().loc["x2"]
    assert x2["lower"] < 0.8 < x2["upper"]


@pytest.mark.parametrize("name", ["ishigami", "borehole", "g function", "ratio"])
def test_the_built_in_truths_are_the_benchmarks(name):
    model, built_in = BY_NAME[name], bk.simulators.EXAMPLES[name.replace(" ", "_")].truth
    stored = model.truth()[built_in.columns].to_numpy()[: len(built_in)]
    np.testing.assert_allclose(built_in, stored, atol=0.0015)  # Sharp peaks cost δ about 0.001.
    # An eighth of the points that the stored values had.
    assert model.measures([0], 2**14) == pytest.approx(built_in.iloc[0].to_dict(), abs=0.006)


def test_the_true_totals_of_gaussian21():
    truth = BY_NAME["gaussian21"].truth()["total"].drop(GROUP)
    np.testing.assert_allclose(bk.simulators.gaussian21.truth["total"], truth, atol=1e-4)
