"""Right answers from runs that are not independent, in every verb."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from benchmarks.designs import STUDIES, cross, factorial, nested, trials
from bnpkit.inference.plans import detection_p_value
from bnpkit.intake.building import gather_runs

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def kinds(result):
    return {note.kind for note in result.notes}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "truth", "extent"),
    [
        ("replicates", {"a": 0.97}, "500 rows, 100 independent points"),
        ("scenarios_by_policies", {"a": 0.87, "policy": 0.13}, "400 rows, 100 independent points"),
        ("saltelli", {"a": 0.9, "b": 0.1}, "768 rows, 64 independent points"),
        ("row_per_step", {"a": 0.99}, "600 rows, 40 independent points"),
        ("markov_chain", {"a": 0.99}, "1,000 rows, worth about 2"),
    ],
)
def test_small_files_give_their_right_answers(name, truth, extent):
    result = bk.analyze(CASES / f"{name}.csv")
    eta = result.ranking("eta")
    # These have 25 to 100 points, and so standard errors of up to 0.03.
    assert eta.loc[list(truth), "estimate"].to_dict() == pytest.approx(truth, abs=0.03)
    assert eta.loc[list(truth), "detected"].all()
    assert (eta.drop(index=list(truth))["lower"] == 0).all()
    assert result.key_drivers() == ["a"]
    assert extent in str(result)
    assert "[run number]" not in result.inputs
    assert not any(note.warning for note in result.notes)


def test_a_factorial_with_no_noise_is_read_exactly():
    eta = bk.analyze(CASES / "full_factorial.csv").ranking("eta")
    truth = {"a": 0.822, "c": 0.137, "d": 0.041, "b": 0}
    assert eta["estimate"].to_dict() == pytest.approx(truth, abs=0.001)
    assert eta["detected"].tolist() == [True, True, True, False]


@pytest.mark.parametrize("levels", [(5, 5, 2), (3, 3, 3), (12, 12, 4, 3)])
def test_a_tiny_effect_on_a_grid_is_detected(levels, rng):
    X = factorial(*levels)(rng)
    detected = bk.analyze(X, 100 * X[:, 0] + 1e-4 * X[:, 1], draws=50).ranking()["detected"]
    assert set(detected.index[detected]) == {"x1", "x2"}


def test_sweeps_say_what_they_do_show():
    result = bk.analyze(CASES / "one_at_a_time.csv")
    assert result.key_drivers() == []
    assert "not at all with 'd' and 'e'" in str(result).replace("\n", " ")
    assert str(result).index("Warning:") < str(result).index("input   ")


@pytest.mark.parametrize("method", ["pdf", "cdf", "bb", "pu", "bnj", "bnc"])
def test_the_papers_methods_do_as_well_as_on_one_run_of_each_point(method):
    table, options = bk.read(CASES / "replicates.csv"), {"draws": 100} if method[1] != "d" else {}
    choices = {"inputs": ["a", "b"], "method": method, "measures": "eta", **options}
    whole, baseline = (bk.analyze(each, **choices) for each in (table, table[::5]))
    assert whole.key_drivers() == ["a"]
    # They use different runs of each point, whose noise is 3% of the variance.
    assert whole.table()["estimate"].tolist() == pytest.approx(
        baseline.table()["estimate"], abs=0.06
    )
    if method == "bnj":
        assert whole.fit("b").traces()["occupied"].max() < 20  # It has not fitted each point.


def test_bins_that_suited_the_rows_are_cut_to_suit_the_points():
    assert bk.analyze(CASES / "row_per_step.csv", method="cdf", bins=50).key_drivers() == ["a"]


def test_an_input_that_varies_within_units_gets_a_narrower_interval(rng):
    X = nested(60, 15)(rng)
    y = X[:, 0] + 0.6 * X[:, 2] + rng.normal(0, 0.2, len(X))
    whole, baseline = (
        bk.analyze(X[::step], y[::step], inputs="x3").table().eval("upper - lower")
        for step in (1, 15)
    )
    assert (whole < 0.7 * baseline).all()


def test_replicates_reveal_an_effect_that_one_run_of_each_would_not(rng):
    X = np.repeat(rng.random((40, 2)), 30, 0)
    y = 0.7 * X[:, 0] + rng.normal(size=len(X))
    assert bk.analyze(X, y, draws=50).key_drivers() == ["x1"]
    assert bk.analyze(X[::30], y[::30], draws=50).key_drivers() == []


def test_points_count_equally_however_often_they_were_run(rng):
    X = rng.random((300, 2))
    y = X[:, 0] + X[:, 1]
    copies = np.where(np.abs(X[:, 0] - 0.5) < 0.1, 20, 1)  # By rows, η would be 0.19.
    eta = bk.analyze(X.repeat(copies, 0), y.repeat(copies), inputs="x1").ranking("eta")
    assert eta["estimate"].item() == pytest.approx(0.5, abs=0.1)  # 2.5 standard errors


def test_levers_of_a_few_policies_are_not_each_credited_with_the_policy(rng):
    table = pd.DataFrame(cross(rng.random((60, 2)), rng.random((6, 2))), columns=list("abcd"))
    table = table.assign(policy=list("uvwxyz") * 60, y=table["a"] + 2 * table["c"])
    result = bk.analyze(table, draws=100)
    rows = result.table().set_index("input")
    assert (rows.loc[["c", "d"], "scope"] == "unanswered").all()
    assert set(result.ranking().index[-2:]) == {"c", "d"}
    assert "policy" in result.key_drivers()
    assert "cannot tell the effect of c and d" in result.verdict
    assert any(note.warning and note.columns == {"c", "d"} for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.name)
def test_dummies_are_seldom_detected(study, rng):
    chances = []
    while len(chances) < 100:
        runs = gather_runs(*study.sample(rng))
        dummies = [x for j, x in enumerate(runs.inputs) if j not in study.effects]
        chances += [detection_p_value(x, runs.outputs[0], runs.design, 0) for x in dummies]
    # At a rate of 5%, over 13 in 100 has a chance of 0.0005. Taken as rows, most are over 40.
    assert np.mean(np.array(chances) < 0.05) <= 0.13


@pytest.mark.slow
def test_intervals_hold_over_all_the_designs():
    table = pd.concat(trials(study, 2) for study in STUDIES)
    # 68 inputs, whose three measures go together: 0.87 is three standard errors below 0.95.
    assert table.loc[table["truth"] > 0, "holds"].mean() > 0.87


def test_a_design_survives_saving_executors_and_further_checks(tmp_path):
    result = bk.analyze(CASES / "replicates.csv", inputs=["a", "b"], draws=100)
    with ThreadPoolExecutor(2) as executor:
        assert result == bk.analyze(
            CASES / "replicates.csv", inputs=["a", "b"], draws=100, executor=executor
        )
    result.save(tmp_path / "result")
    loaded = bk.load(tmp_path / "result")
    assert (loaded, str(loaded)) == (result, str(result))
    steps = bk.growth(loaded, sizes=[30, 100])
    assert [len(each.runs()) for each in steps.results.values()] == [150, 500]
    assert steps.table().groupby("n")["runs"].max().to_dict() == {30: 30, 100: 100}
    assert (
        bk.compare(loaded, methods=["auto", "cdf"]).table().query("input == 'b'")["estimate"].max()
        < 0.4
    )
    assert bk.runs_needed(loaded).total == 100


def test_a_chain_grows_from_its_start():
    steps = bk.growth(CASES / "markov_chain.csv", inputs="a", sizes=[20], draws=50)
    part = steps.results[20].runs()["a"]
    assert 700 < len(part) < 1000
    assert part.tolist() == bk.read(CASES / "markov_chain.csv")["a"][: len(part)].tolist()


def test_the_value_of_information_counts_points(rng):
    X = np.repeat(rng.normal(size=(150, 3)), 8, 0)
    gain = X[:, 0] + X[:, 1] - 0.1 + rng.normal(0, 0.1, len(X))
    result = bk.value_of_information(X, {"wait": 0, "act": gain}, draws=200)
    rows = result.table().set_index("input")
    assert rows["runs"].tolist() == [150] * 3
    assert rows["detected"].tolist() == [True, True, False]
    # There is so little noise that one run of each point says nearly as much.
    baseline = bk.value_of_information(X[::8], {"wait": 0, "act": gain[::8]}).table()
    for figure in ("estimate", "lower", "upper"):
        assert rows[figure].tolist() == pytest.approx(baseline[figure].tolist(), abs=0.05)


@pytest.mark.slow
def test_the_energy_study_has_one_key_driver(samples):
    tables = ("experiments.csv", "total_fraction_new_technologies.csv")
    result = bk.analyze(samples / "ema_eng_trans.tar.gz", sheet=tables, output=100, draws=50)
    assert result.key_drivers() == ["preference_switches"]
    assert (len(result.runs()), result.table()["runs"].min()) == (600, 100)


def test_an_optimisers_history_has_its_parameters_as_inputs_and_a_warning(samples):
    result = bk.analyze(samples / "spotpy_NSGA2.csv", output="like1", method="cdf")
    assert result.inputs == [f"par{k}" for k in range(5)]
    assert [note.kind for note in result.notes if note.warning] == ["drifting_rows"]


@pytest.mark.slow
def test_a_pest_ensemble_is_joined_with_no_option(samples):
    outputs = bk.read(samples / "pest.0.obs.csv")
    results = [
        bk.analyze(samples / "pest.0.par.csv", y, method="cdf")
        for y in (samples / "pest.0.obs.csv", outputs[::-1])
    ]
    assert results[0].table().equals(results[1].table())
    assert "real_name" not in [*results[0].inputs, *results[0].outputs]
    assert "joined" in kinds(results[1])
