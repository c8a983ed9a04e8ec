import numpy as np

import bnpkit as bk
from tests.result.made_up import result_of


def test_it_names_drivers_ties_and_idle_inputs():
    delta = {"a": 0.4, "b": 0.39, "c": 0.15, "d": 0.05, "e": 0.04}
    verdict = result_of(delta, p_values={"d": 0.04, "e": 0.6}).verdict
    assert "key drivers of y are a and b, by δ, and they stand clear" in verdict
    assert "c also matters" in verdict
    assert "a and b cannot yet be ordered" in verdict
    assert "d shows a faint effect that could be chance, with 5 inputs tested" in verdict
    assert "e has no detectable effect alone. That is not the same as safe to fix" in verdict


def test_it_does_not_claim_a_gap_that_is_not_there():
    assert "not yet clear" in result_of({"a": 0.3, "b": 0.14}, error=0.06).verdict


def test_many_dummies_give_no_key_driver():
    rng = np.random.default_rng(0)
    result = bk.analyze(rng.random((200, 200)), rng.random(200), method="pdf")
    assert result.table()["detected"].any()
    assert result.key_drivers() == []
    assert result.verdict.startswith("No key driver")


def test_measures_that_order_inputs_differently_are_reported():
    verdict = result_of({"a": 0.3, "b": 0.2}, eta={"a": 0.2, "b": 0.4}).verdict
    assert "disagree on the order: δ puts a above b, and η puts b above a" in verdict


def test_ishigamis_third_input_splits_the_measures_and_normal_pairs_do_not():
    result = bk.analyze(bk.simulators.ishigami.sample(600))
    assert "disagree on x3: η is near 0 but δ is not" in result.verdict
    assert "disagree" not in bk.analyze(bk.simulators.gaussian21.sample(300), draws=100).verdict


def test_the_text_opens_with_the_verdict_and_keeps_names_harmless():
    runs = bk.simulators.ratio.sample(200).rename(columns={"x1": "a\x1b[2J{b}"})
    text = str(bk.analyze(runs))
    assert text.startswith("The key driver")
    assert "a\\x1b[2J{b}" in text
    assert "\x1b" not in text
    assert "95% intervals" in text
    assert "the last column" in text


def test_many_outputs_of_noise_give_no_key_driver():
    rng = np.random.default_rng(1)
    result = bk.analyze(rng.random((200, 5)), rng.random((200, 100)), method="pdf")
    assert result.verdict.startswith("No key driver")
