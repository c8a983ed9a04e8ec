"""The direction of each key driver, from the runs to the verdict."""

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from benchmarks.directions import SHAPES, found
from bnpkit.inference.trends import UNCLEAR, trend
from bnpkit.runs.design import PLAIN, UNITS, Design
from bnpkit.runs.table import Column
from tests.result.claims import claim, kinds_of


@pytest.fixture
def X():
    return pd.DataFrame(np.random.default_rng(0).random((300, 3)), columns=["a", "b", "c"])


def kind(x, y, design=PLAIN):
    return trend(Column.from_numbers("x", x), Column.from_numbers("y", y), design).kind


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_is_told_from_900_runs(shape):
    # The worst shape is told in about 9 samples of 10, and then 6 or fewer has a chance of 1%.
    assert sum(found(shape, 900, seed) == SHAPES[shape][0] for seed in range(10)) >= 7


def test_noise_is_seldom_given_a_direction():
    rng = np.random.default_rng(0)
    kinds = [kind(rng.random(200), rng.normal(size=200)) for _ in range(100)]
    assert (
        kinds.count(UNCLEAR) >= 90
    )  # Four tests at 1% each; 11 alarms would have a chance of 0.2%.


def test_replicates_do_not_make_noise_look_like_a_curve():
    rng, units = np.random.default_rng(0), np.repeat(np.arange(60, dtype=np.int32), 20)
    x, y = rng.random(60)[units], rng.normal(size=60)[units] + 0.01 * rng.normal(size=1200)
    assert kind(x, y) == "both"
    assert kind(x, y, Design(UNITS, (units,))) == UNCLEAR


def test_the_order_of_rows_and_the_units_play_no_part(X):
    x, y = X["a"].to_numpy(), ((X["a"] - 0.5) ** 2 + 0.1 * X["b"]).to_numpy()
    assert {kind(x, y), kind(x[::-1], y[::-1]), kind(x * 1e200, y * 1e-200), kind(x, y + 1e6)} == {
        "both"
    }


def test_the_verdict_and_the_printed_result_give_each_direction(X):
    result = bk.analyze(X, (X["a"] - X["b"]).to_numpy(), draws=100)
    assert dict(claim(result, "Direction").ways) == {"rises": ("a",), "falls": ("b",)}
    assert "rises with a" in " ".join(str(result).split())
    bowl = bk.analyze(X, ((X["a"] - 0.5) ** 2).to_numpy(), method="cdf")
    assert claim(bowl, "Direction").ways == (("both", ("a",)),)
    noise = np.random.default_rng(1).normal(size=300)
    funnel = bk.analyze(X, X["a"].to_numpy() ** 2 * noise, method="cdf")
    assert claim(funnel, "OnlySpread").inputs == ("a",)


def test_categories_have_no_direction_but_are_compared(X):
    site = np.array(["east", "north", "west"])[(3 * X["a"]).astype(int)]
    y = pd.Series(site).map({"east": 1, "north": 5, "west": 3}) + X["b"]
    result = bk.analyze({"site": site, "c": X["c"]}, y.to_numpy(), method="cdf")
    contrast = claim(result, "HigherFor")
    assert (contrast.input, contrast.higher, contrast.lower) == ("site", "north", "east")
    assert "Direction" not in kinds_of(result)


def test_an_output_of_text_is_followed_by_the_chance_of_one_level(X):
    result = bk.analyze(X.assign(ok=np.where(X["a"] > 0.4, "no", "yes")), method="cdf")
    assert "the chance that ok is 'yes' falls with a." in result.verdict


def test_a_direction_is_given_for_many_outputs_only_if_they_share_it(X):
    def analysed(signs):
        outputs = {k: sign * X["a"] + 0.1 * X["b"] for k, sign in enumerate(signs, 1)}
        return bk.analyze(X, outputs, method="cdf")

    assert claim(analysed([-1] * 6), "Direction").ways == (("falls", ("a",)),)
    assert claim(analysed([-1, 1] * 3), "DirectionVaries").inputs == ("a",)


@pytest.mark.slow
def test_a_pair_that_acts_only_together_is_named_though_other_inputs_are_dependent(X):
    rng = np.random.default_rng(1)
    y = np.cos(2 * np.pi * (X["a"] - X["b"])) + 1.5 * X["c"]
    runs = X.assign(gauge=X["c"] + rng.normal(0, 0.02, 300), y=y)[:150]
    result = bk.analyze(runs, method="emulator", measures=["eta", "total"], draws=100)
    assert sorted(claim(result, "OnlyTogether").inputs) == ["a", "b"]


def test_many_outputs_share_the_false_alarms():
    # In these samples, one of the 20 pairs seems to turn if it is judged alone.
    for sample in (18, 31):
        rng = np.random.default_rng([200, 2, 10, sample])
        X = rng.normal(size=(200, 2))
        signal = X.sum(axis=1) + 0.3 * rng.normal(size=200)
        outputs = {k: signal + rng.normal(size=200) for k in range(1, 11)}
        assert any(kind(x, y) != "rises" for x in X.T for y in outputs.values())
        assert "DirectionVaries" not in kinds_of(bk.analyze(X, outputs, method="cdf"))
