import re

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from benchmarks.verdicts import false_claims
from bnpkit.result import contents_of
from bnpkit.result.contents import Contents
from bnpkit.verdict import claims
from tests.result.claims import claim, claims_of, kinds_of
from tests.result.made_up import result_of


def test_it_names_drivers_ties_and_idle_inputs():
    delta = {"a": 0.4, "b": 0.39, "c": 0.15, "d": 0.05, "e": 0.04}
    result = result_of(delta, p_values={"d": 0.04, "e": 0.6})
    assert result.verdict == (  # The one snapshot of a whole verdict
        "The key drivers of y are a and b, by δ, and they stand clear of the rest. They cannot yet "
        "be ordered. c also matters, but less. No direction is clear. d perhaps matters, but that "
        "could be chance, with 5 tests made. e has no detectable effect alone. The emulator method "
        "tests what is safe to fix."
    )


def test_less_is_said_only_of_what_is_clearly_less():
    result = result_of({"a": 0.3, "b": 0.14, "c": 0.02}, error=0.05)
    assert claims_of(result)[1:3] == [claims.AlsoMatter(("b",), True), claims.Weaker((("c",),))]


def test_a_long_chain_of_overlaps_is_given_in_tiers_with_each_name_once():
    chain = {f"v{k}": 0.25 - 0.025 * k for k in range(8)}
    idle = {f"w{k}": 0.01 for k in range(30)}
    result = result_of({"top": 0.6} | chain | idle, p_values=dict.fromkeys(idle, 0.5))
    weaker = claim(result, "Weaker")
    first, last = weaker.tiers
    assert weaker.unplaced
    assert [*first, *weaker.unplaced, *last] == list(chain)
    assert all(str(weaker).count(name) == 1 for name in chain)
    assert len(result.verdict.split()) <= 80


def test_what_is_known_of_many_key_drivers_is_said():
    order = claim(result_of({f"v{k}": 0.4 - 0.025 * k for k in range(5)}), "KeyOrder")
    assert (order.first, order.last) == (2, 2)
    order = claim(result_of({"a": 0.4, "b": 0.3, "c": 0.1, "d": 0.1}), "KeyOrder")
    assert order == claims.KeyOrder(("a", "b"), 1, 1)
    assert claim(result_of({"a": 0.4, "b": 0.3, "c": 0.1}), "Settled").inputs == ("a", "b", "c")


@pytest.mark.parametrize("method", ["bb", "pu", "bnj"])
def test_an_uncalibrated_method_settles_no_order_and_warns(method):
    X = np.random.default_rng(0).random((300, 3))
    result = bk.analyze(X, X @ [3, 1.5, 0], method=method, draws=100)
    assert claim(result, "OrderUntested").has_intervals
    assert claim(result, "KeyDrivers").clear is None
    assert not {"Settled", "KeyOrder", "Weaker"} & set(kinds_of(result))
    assert "uncalibrated_method" in {note.kind for note in result.notes if note.warning}
    assert "already clear" not in bk.runs_needed(result).verdict


def test_a_leader_is_named_only_where_it_is_clear():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 2))
    weights = {1: [3, 1], 2: [3, 1], 3: [1, 1], 4: [1, 1], 5: [1, 1], 6: [1, 3]}
    outputs = {time: X @ each + rng.normal(size=300) for time, each in weights.items()}
    leaders = claim(bk.analyze(X, outputs, draws=100), "Leaders")
    assert leaders.spells == (("x1", 1, 2), (None, 3, 5), ("x2", 6, 6))


def test_a_few_outputs_share_one_allowance():
    alone = result_of({"a": 0.2, "b": 0.01}, p_values={"a": 0.01, "b": 0.5})
    table, draws = alone.table(), alone.draws().to_numpy().T
    tables = pd.concat([table.assign(output=name) for name in "uvwy"], ignore_index=True)
    together = bk.Result(
        Contents(tables, np.tile(draws, (4, 1)), [], alone.settings, contents_of(alone).runs)
    )
    assert (alone.key_drivers(), together.key_drivers("y")) == (["a"], [])
    assert claims_of(together).count(claims.Faint(("a",), 8)) == 4
    assert "perhaps" in str(together).splitlines()[-2]
    assert together.table()["detected"].tolist() == [True, False] * 4


def test_the_doubt_about_a_key_driver_that_may_borrow_is_in_the_verdict():
    rng = np.random.default_rng(0)
    a, noise = rng.normal(size=(2, 300))
    result = bk.analyze({"a": a, "twin": a + 0.5 * noise}, a + rng.normal(size=300))
    assert claim(result, "Borrowed").inputs == ("twin",)
    assert [note.columns for note in result.notes if note.warning] == [{"twin"}]


def test_the_audit_can_tell_a_false_claim():
    result = result_of({"a": 0.4, "b": 0.1})
    assert false_claims(result, {"y": {"a": 2, "b": 1}}) == []
    assert false_claims(result, {"y": {"a": 1, "b": 1}}) == ["KeyDrivers", "Weaker"]
    assert false_claims(result, {"y": {"a": 2, "b": 0}}) == ["Weaker"]


def test_it_does_not_claim_a_gap_that_is_not_there():
    assert claim(result_of({"a": 0.3, "b": 0.14}, error=0.06), "KeyDrivers").clear is False


def test_many_dummies_give_no_key_driver():
    rng = np.random.default_rng(0)
    result = bk.analyze(rng.random((200, 200)), rng.random(200), method="pdf")
    assert result.table()["detected"].any()
    assert result.key_drivers() == []
    assert kinds_of(result)[0] == "NoDriver"


def test_measures_that_order_inputs_differently_are_reported():
    result = result_of({"a": 0.3, "b": 0.2}, eta={"a": 0.2, "b": 0.4})
    assert claim(result, "Reversal") == claims.Reversal(("delta", "eta"), ("a", "b"))


@pytest.mark.slow
def test_ishigamis_third_input_splits_the_measures_and_normal_pairs_do_not():
    # With 600 runs, η lies at the very limit of "near 0", and the seed decides.
    result = bk.analyze(bk.simulators.ishigami.sample(1500))
    assert claim(result, "ShapeOnly").inputs == ("x3",)
    normal = bk.analyze(bk.simulators.gaussian21.sample(300), draws=100)
    assert not {"ShapeOnly", "Reversal"} & set(kinds_of(normal))


def test_the_text_opens_with_the_verdict_and_keeps_names_harmless():
    runs = bk.simulators.ratio.sample(200).rename(columns={"x1": "a\x1b[2J{b}"})
    text = str(bk.analyze(runs))
    assert text.startswith("The key driver")
    assert "a\\x1b[2J{b}" in text
    assert "\x1b" not in text
    assert "95% intervals" in text
    assert "the last column" in text


@pytest.mark.slow
def test_many_outputs_of_noise_give_no_key_driver():
    rng = np.random.default_rng(1)
    result = bk.analyze(rng.random((200, 5)), rng.random((200, 100)), method="pdf")
    assert claim(result, "DriversAcross").tallies == ()


def test_a_long_table_is_cut_short_and_says_how_many_rows_it_leaves_out():
    text = str(result_of({f"v{k}": 0.5 - 0.005 * k for k in range(60)}))
    shown = len(re.findall(r"^v\d+ +0\.\d+ \[", text, re.MULTILINE))
    assert re.search(rf"^… {60 - shown} more +in table\(\)", text, re.MULTILINE)


def test_an_input_that_exists_only_in_some_runs_is_judged_on_every_output():
    a, b, m = np.random.default_rng(0).random((3, 400))
    inputs = {"a": a, "m": np.where(a > 0.7, m, np.nan)}
    outputs = {f"y{k}": b + 0.01 * k * a for k in range(5)} | {"last": a + m}
    assert claim(bk.analyze(inputs, outputs, method="cdf"), "Conditional").detected == ("m",)


def test_a_decision_with_one_input_needs_no_runs_to_choose_what_to_study():
    benefit = np.random.default_rng(0).normal(size=500)
    result = bk.value_of_information(benefit, {"wait": 0, "treat": benefit}, draws=200)
    assert contents_of(result).assessment.advice.steps[-1].action.startswith("Only if the cost")
