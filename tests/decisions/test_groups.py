"""The value of learning several inputs at once."""

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from benchmarks.decision_problems import PROBLEMS
from benchmarks.evppi import valued

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(300, 3)), columns=["a", "b", "c"])
X["site"] = RNG.choice(["north", "south", "west"], 300)
GAIN = 0.2 + X["a"] * X["b"] + X["c"] * np.where(X["site"] == "west", 2, -1) + RNG.normal(size=300)
BENEFIT = pd.DataFrame({"wait": 0.0, "act": GAIN})
GROUPS = {"pair": ["a", "b"], "survey": ["c", "site", "a"], "a": "a"}


@pytest.fixture(scope="module")
def grouped():
    return bk.value_of_information(X, BENEFIT, groups=GROUPS, draws=200)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["products", "correlations", "three treatments", "logistic in a sum of eight"]
)
def test_known_values(name):
    table, truths = valued(PROBLEMS[name], 0).table().set_index("input"), PROBLEMS[name].truth()
    for group, row in table.iterrows():
        width = row["upper"] - row["lower"]
        assert abs(row["estimate"] - truths[group]) < 0.75 * width < 0.13  # 3 standard errors
        assert row["detected"] == (truths[group] > 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inputs", "mean", "noise"),
    [
        (8, lambda x: np.abs(x[0] - x[1]) - 1, 0.5),  # Two among idle inputs
        (3, lambda x: 2 * (x.sum(axis=0) > 0.5) - 0.9, 0.7),  # A step along a sum
    ],
)
def test_shapes_that_a_short_series_cannot_follow(inputs, mean, noise):
    *x, error = np.random.default_rng(0).normal(size=(inputs + 1, 2000))
    x = np.array(x)
    gain = mean(x) + noise * error
    names = [f"x{k + 1}" for k in range(inputs)]
    result = bk.value_of_information(x.T, {"a": 0, "b": gain}, groups={"all": names})
    # What the true policy gains on these very runs, so that their luck cancels.
    ideal = np.mean(gain * (mean(x) > 0)) - max(gain.mean(), 0)
    assert result.table()["estimate"].item() == pytest.approx(
        ideal, rel=0.05
    )  # One fit alone: 9% low


def test_members_that_each_pass_for_a_dummy_can_be_worth_learning_together():
    a, b, noise = np.random.default_rng(0).choice([-1, 1], (3, 400))
    groups = {"both": ["a", "b"], "a": "a"}
    result = bk.value_of_information(
        {"a": a, "b": b}, {"x": 0, "y": a * b + 2 * noise}, groups=groups
    )
    both, alone = result.table().itertuples()
    assert (both.detected, alone.detected, alone.estimate) == (True, False, 0)
    assert both.lower < 0.5 < both.upper


def test_a_group_takes_its_members_place(grouped, tmp_path):
    assert sorted(grouped.inputs) == ["a", "pair", "survey"]
    assert grouped.ranking().index[0] == "survey"
    assert "survey" in grouped.verdict
    alone = bk.value_of_information(X, BENEFIT, inputs="a", draws=200)
    assert grouped.draws()["a"].equals(alone.draws()["a"])
    grouped.save(tmp_path / "d.bnpkit")
    assert bk.load(tmp_path / "d.bnpkit") == grouped
    assert "survey: c, site and a" in bk.reports.Study(tmp_path / "d.bnpkit").ranking().blocks[2]


def test_no_order_or_spelling_changes_a_value(grouped):
    rows = np.random.default_rng(1).permutation(300)
    groups = {name: members[::-1] for name, members in GROUPS.items()}
    inputs = X.iloc[rows, ::-1].replace({"north": "z"})
    other = bk.value_of_information(inputs, BENEFIT.iloc[rows, ::-1], groups=groups, draws=200)
    assert other.draws()[grouped.inputs].equals(grouped.draws())


def test_a_blank_is_information_only_if_the_input_is_conditional():
    rng = np.random.default_rng(0)
    drug, dose, age, noise = rng.random(600) < 0.5, *rng.normal(size=(3, 600))
    inputs = pd.DataFrame({"drug": drug, "dose": np.where(drug, dose, np.nan), "age": age})
    inputs["lost"] = np.where(rng.random(600) < 0.1, np.nan, rng.random(600))
    gain = np.where(drug, 2 * dose, -1) + noise
    groups = {"study": ["dose", "age"], "gappy": ["lost", "age"], "own": "dose"}
    result = bk.value_of_information(inputs, {"a": 0, "b": gain}, groups=groups)
    table = result.table().set_index("input")
    assert table["runs"][["study", "gappy"]].tolist() == [600, inputs["lost"].count()]
    assert table["scope"][["study", "own"]].tolist() == ["all runs", "some runs"]
    assert table["estimate"]["study"] == pytest.approx(np.mean(gain * drug * (dose > 0)), abs=0.03)


def test_replicates_do_not_let_a_group_learn_its_points_by_heart():
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(60, 3)).repeat(10, axis=0)
    gain = rng.normal(size=60).repeat(10) + rng.normal(0, 0.1, 600)
    groups = {"all": ["x1", "x2", "x3"]}
    row = bk.value_of_information(inputs, {"a": 0, "b": gain}, groups=groups).table().iloc[0]
    assert (row["runs"], row["detected"], row["lower"]) == (60, False, 0)


def test_a_group_that_is_too_large_for_the_runs_is_warned_of(grouped):
    inputs = np.random.default_rng(0).normal(size=(100, 10))
    groups = {"all": [f"x{k + 1}" for k in range(10)]}
    result = bk.value_of_information(inputs, {"a": 0, "b": inputs[:, 0]}, groups=groups)
    assert [note.columns for note in result.notes if note.kind == "crowded_group"] == [{"all"}]
    assert not any(note.warning for note in grouped.notes)


@pytest.mark.slow
def test_savi(samples):
    X, costs, effects = (samples / f"savi_{k}.csv" for k in ("parameters", "costs", "effects"))
    members = {"d": (5, 6, 14, 15), "c": (6, 15), "b": (7, 16), "a": (5, 14)}
    groups = {name: [f"theta{k}" for k in each] for name, each in members.items()}
    tables = {"costs": costs, "effects": effects, "willingness_to_pay": 10_000}
    ranking = bk.value_of_information(X, **tables, groups=groups).ranking().head(4)
    assert ranking.index.tolist() == list(members)
    inputs, gain = (
        pd.read_csv(X),
        np.diff(10_000 * pd.read_csv(effects).values - pd.read_csv(costs).values),
    )
    for name, row in ranking.iterrows():
        x = np.column_stack([np.ones(1000), inputs[groups[name]]])
        terms = (x[:, :, None] * x[:, None]).reshape(1000, -1)
        fitted = terms @ np.linalg.lstsq(terms, gain)[0]
        plain = np.maximum(fitted, 0).mean() - max(fitted.mean(), 0)
        assert row["estimate"] == pytest.approx(plain, abs=55)  # One standard error
