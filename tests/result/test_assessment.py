"""A model is fitted once, a judgment is made once, and both are saved."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.analysis.on_request import advice_of
from bnpkit.models.gaussian_process.ensemble import Ensemble
from bnpkit.result import contents_of
from bnpkit.verdict import assessing, claims
from bnpkit.verdict.fixing import joint_assessment
from tests.reports.test_sections import SECTIONS, as_text
from tests.result.claims import claim, kinds_of

pytestmark = pytest.mark.slow
TESTS = Path(__file__).parents[1]
X = pd.DataFrame(np.random.default_rng(0).random((100, 4)), columns=list("abcd"))
# The shares of y's variance are 0.90, 0.08, 0.016 and 0.
RUNS = X.assign(y=3 * X["a"] + 0.9 * X["b"] + 0.4 * X["c"])


@pytest.fixture
def fits(monkeypatch):
    """A list that gains an item whenever an emulator is tuned from nothing."""
    calls, fit = [], Ensemble.of.__func__
    monkeypatch.setattr(
        Ensemble, "of", classmethod(lambda *a, **k: calls.append(1) or fit(*a, **k))
    )
    return calls


def reopened(result, folder):
    result.save(folder / "saved.bnpkit")
    return bk.load(folder / "saved.bnpkit")


def step(result, heading):
    return next(x for x in advice_of(contents_of(result)).steps if x.heading == heading)


@pytest.mark.parametrize("method", ["auto", "emulator", "pdf"])
def test_a_report_fits_one_emulator_for_each_output(method, fits, tmp_path):
    RUNS.assign(z=X["a"] * X["d"]).to_csv(tmp_path / "runs.csv", index=False)
    study = bk.reports.Study(tmp_path / "runs.csv", output=["y", "z"], method=method)
    said = {name: as_text(getattr(study, name)()) for name in SECTIONS}
    bk.charts.surface(study.result, output="z")
    assert len(fits) == 2
    study.result.save(tmp_path / "kept.bnpkit")
    again = bk.reports.Study(tmp_path / "kept.bnpkit")
    for name in ("what_next", "verdict", "together"):
        assert as_text(getattr(again, name)()) == said[name]
    assert len(fits) == 2


def test_the_default_fits_an_emulator_only_when_asked_and_keeps_it(fits, tmp_path):
    result = bk.analyze(RUNS, draws=100)
    printed, untouched = str(result), reopened(result, tmp_path)
    assert not fits
    assert result.safe_to_fix() == ["c", "d"]
    loaded = reopened(result, tmp_path)
    assert loaded.explained().equals(result.explained())
    assert loaded.interactions().equals(result.interactions())
    assert len(fits) == 1
    assert (str(result), result) == (printed, untouched)
    direct = bk.analyze(RUNS, method="emulator", measures=["eta", "total"])
    assert contents_of(result).with_totals("y").table.equals(direct.table())


def test_a_loaded_model_predicts_exactly_as_it_did(fits, tmp_path):
    result = bk.analyze(RUNS.assign(d=np.where(X["d"] > 0.5, "u", "v")), method="emulator")
    both = contents_of(result), contents_of(reopened(result, tmp_path))
    first, second = (each.model("y").predict(each.runs, each.runs.inputs) for each in both)
    assert np.array_equal(first, second)
    assert first == pytest.approx(RUNS["y"], abs=0.02)  # A plane, with a range of about 4
    assert len(fits) == 1


@pytest.mark.parametrize("file", ["0.1.0/saved/auto", "0.2.0/saved/auto", "0.2.0/saved/emulator"])
def test_an_earlier_format_fits_its_model_on_first_request(file, fits):
    result = bk.load(TESTS / f"release/{file}.bnpkit")
    assert str(result)
    assert not fits
    for _ in range(2):
        assert bk.charts.surface(result, "a", "b", output=result.outputs[0]).to_dict()
    assert len(fits) == 1


def test_a_forwarded_file_says_what_its_author_saw(monkeypatch, tmp_path):
    result = bk.analyze(RUNS, method="emulator", labels={"a": "stream flow"}, draws=100)
    seen = str(result), result.key_drivers(), advice_of(contents_of(result))
    result.save(tmp_path / "saved.bnpkit")
    # As a later release might
    monkeypatch.setattr(claims.KeyDrivers, "__str__", lambda _: "Other words.")
    monkeypatch.setattr(assessing, "assess", lambda _: pytest.fail("It was judged again."))
    loaded = bk.load(tmp_path / "saved.bnpkit")
    assert (str(loaded), loaded.key_drivers(), advice_of(contents_of(loaded))) == seen


@pytest.mark.parametrize(("tolerance", "fixable"), [(0.005, "d"), (0.06, "cd"), (0.25, "bcd")])
def test_the_tolerance_reaches_the_verdict_the_advice_and_the_file(tolerance, fixable, tmp_path):
    result = bk.analyze(RUNS, method="emulator", tolerance=tolerance, draws=100)
    first = joint_assessment(contents_of(result), "y").on_fixing[0].claim
    assert sorted(claim(result, "Fixable").inputs) == sorted(first.inputs) == list(fixable)
    assert result.safe_to_fix() == reopened(result, tmp_path).safe_to_fix() == list(fixable)
    named = step(result, "What can be fixed").action.partition(" can be fixed")[0]
    assert named.replace(",", "").replace(" and ", " ").split() == list(fixable)
    assert result.safe_to_fix(0.005) == ["d"]


def test_a_report_on_a_saved_result_keeps_its_tolerance_unless_given_another(tmp_path):
    bk.analyze(RUNS, method="emulator", tolerance=0.25, draws=100).save(
        file := tmp_path / "a.bnpkit"
    )
    assert bk.reports.Study(file).result.safe_to_fix() == ["b", "c", "d"]
    assert claim(bk.reports.Study(file, tolerance=0.005).result, "Fixable").inputs == ("d",)


@pytest.mark.parametrize("tolerance", [-0.1, 5, "0.05", float("nan"), None])
def test_a_tolerance_must_be_a_share(tolerance):
    with pytest.raises(bk.InputError, match="tolerance"):
        bk.analyze(RUNS, tolerance=tolerance)


def test_an_input_that_decides_failure_is_fixable_nowhere():
    result = bk.analyze(TESTS / "cases/failure_code.csv", failed=-9999, method="emulator")
    assert "c" in contents_of(result).summary("y").fixable(0.05)[0]
    assert "c" not in (*result.safe_to_fix(), *claim(result, "Fixable").inputs)
    assert claim(result, "KeptFree").input == "c"


def test_an_input_that_sets_the_spread_is_kept_free():
    a, b, c = np.random.default_rng(0).random((3, 300))
    y = np.random.default_rng(1).normal(size=300) * b**2
    result = bk.analyze({"a": a, "b": b, "c": c}, y, draws=100)
    assert result.safe_to_fix(1) == ["a", "c"]  # Even if all the variance may be lost


def test_no_runs_are_asked_for_to_settle_an_order_that_the_emulator_has_settled():
    inputs = np.random.default_rng(3).random((300, 3))
    result = bk.analyze(inputs, inputs @ [1.2, 1, 0])
    assert "KeyOrder" in kinds_of(result)
    assert bk.runs_needed(result).more != 0  # By δ, from each input alone
    advice = advice_of(contents_of(result))
    reasons = [
        *step(result, "Whether to buy more runs").reasons,
        *advice.open_questions["y"].reasons,
    ]
    assert sum("puts x1 above x2" in each for each in reasons) == 2
    assert not any("more runs" in each for each in reasons)
