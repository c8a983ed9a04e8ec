"""What `value_of_information` accepts, refuses, ignores and gives back."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk

value = bk.value_of_information
RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(300, 2)), columns=["cure", "price"])
X["region"] = RNG.choice(["north", "south", "west"], 300)
X["dose"] = RNG.integers(30, size=300)
COSTS = pd.DataFrame({"usual": 0.0, "drug": 900 + 300 * X["price"], "surgery": 2500.0})
EFFECTS = pd.DataFrame(
    {
        "usual": 0.0,
        "drug": 0.1 + 0.1 * X["cure"],
        "surgery": 0.15 + 0.2 * (X["region"] == "west") + 0.03 * RNG.normal(size=300),
    }
)
BENEFIT = 10_000 * EFFECTS - COSTS


@pytest.fixture(scope="module")
def plain():
    return value(X, BENEFIT)


def priced(price=10_000, inputs=X, costs=COSTS, effects=EFFECTS, **choices):
    return value(inputs, costs=costs, effects=effects, willingness_to_pay=price, **choices)


def assert_same_draws(first, second):
    np.testing.assert_allclose(first.draws(), second.draws(), atol=1e-6)


def test_the_result_speaks_of_the_decision(plain):
    assert plain.evpi == pytest.approx(BENEFIT.max(axis=1).mean() - BENEFIT.mean().max())
    assert set(plain.table()["measure"]) == {"evppi"}
    assert set(plain.ranking().index[:2]) == {"cure", "region"}
    assert f"best strategy now is '{BENEFIT.mean().idxmax()}'" in str(plain)
    assert plain.table()["p_best"][0] == (BENEFIT.idxmax(axis=1) == BENEFIT.mean().idxmax()).mean()
    assert not hasattr(bk.analyze(X, BENEFIT["drug"], method="pdf"), "evpi")


@pytest.mark.slow
def test_order_and_workers_change_nothing(plain):
    rows = RNG.permutation(300)
    shuffled = value(X.iloc[rows], BENEFIT.iloc[rows, ::-1], workers=1)
    pd.testing.assert_frame_equal(shuffled.table(), plain.table(), check_exact=True)
    assert shuffled.evpi_interval().equals(plain.evpi_interval())
    assert shuffled.acceptability()[list(BENEFIT)].equals(plain.acceptability())
    assert value(X, BENEFIT.iloc[rows]) == plain  # Aligned by index
    assert value(X, BENEFIT, inputs="price").draws()["price"].equals(plain.draws()["price"])
    assert value(X, BENEFIT, seed=1) != plain
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert value(X, BENEFIT, executor=pool) == plain


def test_what_cannot_bear_on_the_choice_changes_nothing(plain):
    assert_same_draws(value(X, BENEFIT.add(1e5 * X["price"] ** 2, axis=0)), plain)
    assert_same_draws(value(X, BENEFIT.assign(worse=BENEFIT["drug"] - 1, same=0.0)), plain)
    assert_same_draws(value(X.replace({"north": "z"}), BENEFIT), plain)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_values_are_in_the_users_units(plain, unit):
    np.testing.assert_allclose(value(X, BENEFIT * unit).draws() / unit, plain.draws(), atol=1e-6)


def test_every_form_of_the_same_problem_agrees(plain, tmp_path):
    X.to_csv(tmp_path / "x.csv", index=False)
    BENEFIT.to_csv(tmp_path / "nb.csv")  # With its row numbers
    costs, effects = COSTS.add_prefix("cost_"), EFFECTS.add_suffix(" QALYs").iloc[:, ::-1]
    whole = X.join(costs).join(effects)
    for result in (
        value(tmp_path / "x.csv", tmp_path / "nb.csv"),
        value(X, BENEFIT.to_numpy()),
        value(X.join(BENEFIT), list(BENEFIT)),
        value(X, BENEFIT.assign(label="a"), ignore="label"),
        priced(),
        priced(costs=costs, effects=effects),
        priced(inputs=whole, costs=list(costs), effects=list(effects)),
        priced(inputs=X.to_dict("list"), effects=EFFECTS[::-1]),
    ):
        assert_same_draws(result, plain)


def test_several_values_of_willingness_to_pay(plain):
    result = priced(np.array([20e3, 0, 5e3, 10e3, 15e3, 5e3]))
    assert result.outputs == result.evpi.index.tolist() == [0, 5000, 10_000, 15_000, 20_000]
    assert result.evpi[10_000] == plain.evpi
    assert result.draws(output=10_000).equals(plain.draws())
    assert "'usual' from 0 to 5,000" in result.verdict
    assert "Willingness to pay" in result.chart().to_json()


@pytest.mark.parametrize("price", [10_000, [10_000], [0.5, 9000, 12_000]])
def test_saving(price, tmp_path):
    result = priced(price)
    result.save(tmp_path / "value")
    loaded = bk.load(tmp_path / "value")
    assert loaded == result
    assert str(loaded) == str(result)
    pd.testing.assert_frame_equal(loaded.table(), result.table())
    assert isinstance(loaded.evpi, pd.Series if isinstance(price, list) else float)
    assert loaded.evpi_interval().equals(result.evpi_interval())
    assert loaded.acceptability().equals(result.acceptability())


def test_a_released_file_says_what_it_lacks(tmp_path):
    bk.load(Path(__file__).parents[1] / "release/0.1.0/saved/decision.bnpkit").save(tmp_path / "a")
    old = bk.load(tmp_path / "a")
    for call in (old.evpi_interval, old.acceptability, lambda: bk.charts.acceptability(old)):
        with pytest.raises(bk.InputError, match="call value_of_information again"):
            call()


def test_the_evpi_and_the_chances_come_by_willingness_to_pay(plain):
    assert plain.evpi_interval().index.tolist() == ["estimate", "lower", "upper"]
    costs, effects = COSTS.assign(twin=0.0, worst=1e6), EFFECTS.assign(twin=0.0, worst=0.0)
    result = priced([5000, 10_000], costs=costs, effects=effects, inputs=X[["cure"]])
    assert result.evpi_interval().loc[10_000].tolist() == plain.evpi_interval().tolist()
    for price, chances in result.acceptability().iterrows():
        wins = (price * EFFECTS - COSTS).idxmax(axis=1).value_counts(normalize=True)
        expected = [wins["usual"] / 2, wins["drug"], wins.get("surgery", 0), wins["usual"] / 2, 0]
        assert chances.to_dict() == pytest.approx(dict(zip(costs, expected, strict=True)))


def test_a_population_adds_to_the_verdict_and_leaves_the_table(plain, tmp_path):
    result = value(X, BENEFIT, population=50_000)
    pd.testing.assert_frame_equal(result.table(), plain.table())
    added = result.verdict.removeprefix(plain.verdict)
    found = re.findall(r"(\d[\d,.]*\d)( million)?", added)
    figures = [float(each.replace(",", "")) * (1e6 if word else 1) for each, word in found]
    each = [1, plain.evpi, *plain.ranking().query("detected")["estimate"]]
    assert figures == pytest.approx(50_000 * np.array(each), rel=0.005)
    result.save(tmp_path / "value")
    assert bk.load(tmp_path / "value").verdict == result.verdict


def test_awkward_runs_are_noted():
    inputs = X.assign(run=range(300), fixed=1.0, gappy=X["price"].mask(X.index >= 280))
    benefit = BENEFIT.assign(drug=BENEFIT["drug"].mask(X.index < 7, np.inf))
    result = value(inputs, benefit)
    assert result.evpi == value(X[7:], BENEFIT[7:]).evpi
    assert result.table()["runs"].tolist() == [293] * 4 + [273]
    skipped = [note.columns for note in result.notes if note.kind == "skipped_input"]
    assert set().union(*skipped) == {"run", "fixed"}
    assert {"failed_runs", "blank_inputs"} <= {note.kind for note in result.notes}


@pytest.mark.parametrize(("first", "rest"), [(-1, 5), (1e10, X["cure"])])
def test_a_decision_that_rests_on_one_run_is_noted(first, rest):
    result = value(X, {"a": 0, "b": np.where(X.index == 0, first, rest)})
    assert any(note.kind == "decided_by_few_runs" and note.warning for note in result.notes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: value(X), "No strategies"),
        (lambda: value(X, BENEFIT, costs=COSTS), "two ways"),
        (lambda: priced(None), "willingness_to_pay= is missing"),
        (lambda: priced([]), "empty"),
        (lambda: priced(-1), "0 or more"),
        (lambda: priced("20000"), "finite number"),
        (lambda: priced(effects=EFFECTS[["usual", "drug"]]), "3 strategies but effects has 2"),
        (lambda: priced(effects=EFFECTS[:290]), "300 rows but effects has 290"),
        (lambda: value(X, BENEFIT["drug"]), "column of zeros"),
        (lambda: value(X, BENEFIT.to_numpy().T), "transposing"),
        (lambda: value(X, BENEFIT.set_axis(range(1, 301))), "index of net_benefit"),
        (lambda: value(X, BENEFIT.assign(drug="high")), "'drug' of net_benefit is not numbers"),
        (lambda: value(X[:19], BENEFIT[:19]), "at least 20"),
        (lambda: value(X, BENEFIT, inputs="curee"), "did you mean 'cure'"),
        (lambda: value(X, BENEFIT, draws=1), "draws must"),
        (lambda: value(X, BENEFIT, population=0), "population must"),
        (lambda: value(X, BENEFIT, population="many"), "population must"),
        (lambda: bk.charts.acceptability(bk.analyze(X, method="pdf")), "of a decision"),
        (lambda: value(X, BENEFIT).fit("cure"), "no mixture"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(bk.InputError, match=message):
        call()
