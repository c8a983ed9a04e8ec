"""What to do next: each sentence follows from the runs, and a manager can read it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit._core.numbers import amount
from bnpkit.reports import decision_page, findings, plain_warnings
from bnpkit.reports.study import Section
from bnpkit.result import contents_of
from bnpkit.verdict.effects import effect
from tests.reports.test_sections import as_text

ROOT = Path(__file__).parents[2]
#: A Greek letter, an argument, a flag, or a computer's exponent.
CODE = re.compile(r"[α-ω]|\w=|--\w|\de[-+]\d")


@pytest.fixture
def X():
    return pd.DataFrame(np.random.default_rng(0).random((150, 4)), columns=list("abcd"))


def advised(result):
    text = as_text(Section(findings.what_next(result)))
    assert not CODE.search(text)
    return text


def described(X, y, name="a", **choices):
    result = bk.analyze(X.assign(y=y), output="y", method="cdf", **choices)
    return effect(contents_of(result), name, "y")


def test_an_effect_is_in_the_outputs_units_with_its_direction():
    x = np.linspace(0, 1, 401)
    X, labels = pd.DataFrame({"a": x}), {"a": "stream flow (m³/yr)", "y": "dose (Sv/yr)"}
    # The outer quarters' medians are at 1/8 and 7/8, so their ratio is 10 to the power of 1.5.
    assert described(X, 1e-6 * 10 ** (-2 * x), labels=labels, inputs="a") == (
        "On the whole, dose falls with stream flow. When stream flow is low, the typical dose is "
        "about 30 times that when it is high: 5.6×10⁻⁷ against 1.8×10⁻⁸ Sv/yr."
    )
    assert "is about 307; when it is low, about 301." in described(X, 300 + 8 * x, inputs="a")
    assert "times" not in described(X, 8 * x - 0.9, inputs="a")


def test_an_output_that_is_mostly_zero_is_compared_by_its_average(X):
    words = described(X, np.where((X["a"] > 0.6) & (X["b"] > 0.65), 10 + X["c"], 0))
    assert re.search(r"the average y is about \d\.\d; when it is low, about 0\.", words)


def test_a_yes_or_no_output_is_given_as_shares(X):
    words = described(X, np.where(X["a"] > 0.5, "fail", "pass"))
    assert "It is 'pass' in 100% of the runs where a is low, and in 0% of those" in words


def test_amounts_keep_the_digits_that_differ():
    assert [amount(x, 0.02) for x in (1013.257, 1013.277)] == ["1,013.257", "1,013.277"]
    assert [amount(x, abs(x)) for x in (0.00012, 999_999, -2.5e9, 3e20)] == [
        "0.00012",
        "1 million",
        "−2.5 billion",
        "3×10²⁰",
    ]


@pytest.mark.slow
def test_it_says_what_to_measure_what_to_fix_and_whether_to_buy_runs(X):
    result = bk.analyze(X, (3 * X["a"] + X["b"]).to_numpy(), draws=100)
    text = advised(result)
    assert "|Pin down a first." in text
    assert "|c and d can be fixed" in text
    assert "|No more runs are needed" in text
    assert "move together" not in text
    section = as_text(Section(findings.together(result)))
    assert float(re.search(r"\|a\|[^|]*\|(0\.\d+)", section)[1]) == pytest.approx(0.9, abs=0.05)


@pytest.mark.slow
def test_a_pair_that_no_single_measure_sees_is_advised_and_never_fixed():
    X = pd.DataFrame(np.random.default_rng(1).random((150, 4)), columns=list("abcd"))
    result = bk.analyze(X, np.cos(2 * np.pi * (X["a"] - X["b"])).to_numpy(), draws=100)
    text = advised(result).replace("b and a", "a and b")
    assert result.key_drivers() == []
    assert "Pin down a and b first." in text
    assert "a and b act together" in text
    assert "|c and d can be fixed" in text


@pytest.mark.slow
def test_noise_gets_no_advice_to_act_on(X):
    text = advised(bk.analyze(X, np.random.default_rng(1).random(150), draws=100))
    assert "Do not pay for a measurement" in text
    assert "Fix none of the inputs yet" in text


@pytest.mark.slow
def test_dependent_inputs_are_not_fixed_and_their_effects_are_not_causes(X):
    twins = X.assign(d=X["a"] + 0.5 * X["d"])
    text = advised(bk.analyze(twins, X["a"].to_numpy(), inputs=list(X), draws=100))
    assert "not what changing that input alone would do" in text
    assert "Fix none of the inputs on this evidence" in text


@pytest.mark.slow
def test_a_failure_code_suspends_the_advice_and_an_input_that_fails_runs_is_not_fixed():
    file = ROOT / "tests/cases/failure_code.csv"
    text = advised(result := bk.analyze(file, draws=100))
    assert text.index("as −9,999") < text.index("Act on nothing below") < text.index("Pin down")
    shown = re.sub("</summary>.*?</details>", "", "".join(findings.verdict(result)))
    assert "Warning:" in shown
    assert not CODE.search(re.sub("<[^>]*>", " ", shown))
    text = advised(result := bk.analyze(file, failed=-9999, draws=100))
    section = as_text(Section(findings.together(result)))
    assert "Keep c free: whether a run fails depends on it." in text
    assert "Keep c free: whether a run fails depends on it." in section
    assert "Act on nothing" not in text


def test_sweeps_get_no_ranking_but_a_better_design():
    text = advised(bk.analyze(ROOT / "tests/cases/one_at_a_time.csv", draws=100))
    assert "drawn at random" in text
    assert "Pin down" not in text


@pytest.mark.slow
def test_an_uncalibrated_method_does_not_settle_an_order(X):
    text = advised(bk.analyze(X, (X["a"] + X["b"]).to_numpy(), method="bb", draws=100))
    assert "not the order of close ones" in text
    assert "If you can measure only one" in text


def test_a_decision_is_advised_in_money(X):
    strategies = {"wait": 0, "treat": 800 * (X["a"] - 0.45)}
    result = bk.value_of_information(X, strategies, population=1e4, labels={"a": "cure rate"})
    text = as_text(Section(findings.what_next(result)))
    value = amount(result.ranking()["estimate"].iloc[0] * 1e4, 0)
    assert "choose 'treat'" in text
    assert decision_page.why(result)[-1].title.text.startswith("What knowing cure rate")
    assert f"Study cure rate first, if that costs well under {value} for all 10,000." in text
    assert not CODE.search(text)


def test_every_documented_warning_has_plain_words():
    kinds = set()
    for page in ("notes", "data-files"):
        for line in (ROOT / f"docs/{page}.md").read_text("utf-8").splitlines():
            cells = [cell.strip() for cell in line.split("|")[1:-1]]
            if len(cells) > 1 and re.search(r"^(Yes|Under|If it)|a warning", cells[-1], re.I):
                kinds |= set(re.findall(r"^`(\w+)`|, `(\w+)`", cells[0]))
    kinds = {"".join(each) for each in kinds}
    assert len(kinds) > 25
    assert kinds <= plain_warnings._WORDS.keys()
    assert not any(CODE.search(" ".join(words)) for words in plain_warnings._WORDS.values())
