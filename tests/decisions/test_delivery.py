"""A decision on the command line, in a chart and in a report."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from tests.charts.reading import marks, words
from tests.reports.test_sections import SECTIONS, as_text
from tests.test_command_line import run as run

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(200, 2)), columns=["cure", "<i>price"])
COSTS = pd.DataFrame({"usual": 0.0, "<b>drug": 900 + 300 * X["<i>price"]})
EFFECTS = pd.DataFrame({"usual": 0.0, "<b>drug": 0.1 + 0.1 * X["cure"]})
BENEFIT = 10_000 * EFFECTS - COSTS
PRICED = ["x.csv", "--costs", "c.csv", "--effects", "e.csv"]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = {"x": X, "c": COSTS, "e": EFFECTS, "nb": BENEFIT, "all": X.join(BENEFIT)}
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)


def priced(prices, **choices):
    tables = {"costs": COSTS, "effects": EFFECTS}
    return bk.value_of_information(X, **tables, willingness_to_pay=prices, draws=100, **choices)


@pytest.mark.parametrize(
    "arguments",
    [
        ["x.csv", "--net-benefit", "nb.csv"],
        ["all.csv", "--net-benefit", "usual", "--net-benefit", "<b>drug"],
        [*PRICED, "--willingness-to-pay", "1e4"],
    ],
)
def test_each_form_of_the_command_gives_the_same_table(run, files, arguments):
    code, out, _ = run("voi", *arguments, "--format", "csv", "--draws", 100)
    found, expected = pd.read_csv(io.StringIO(out)), priced(10_000).table()
    pd.testing.assert_frame_equal(found.iloc[:, 1:], expected.iloc[:, 1:], rtol=1e-6)
    assert code == 0


def test_json_and_the_saved_file_hold_the_whole_result(run, files):
    prices = ["--willingness-to-pay", 0, "--willingness-to-pay", 10_000, "--population", 5e4]
    prices += ["--group", "trial=cure,<i>price"]
    out = run("voi", *PRICED, *prices, "--format", "json", "--save", "d.bnpkit", "--draws", 100)[1]
    document, saved = json.loads(out, parse_constant=pytest.fail), bk.load("d.bnpkit")
    assert "50,000" in document["verdict"] == saved.verdict
    assert saved.inputs == ["trial"]
    assert document["evpi"][1] == {"output": 10_000, **saved.evpi_interval().loc[10_000]}
    chance = (BENEFIT["<b>drug"] > 0).mean()
    assert {"output": 10_000, "strategy": "<b>drug", "chance": chance} in document["acceptability"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Name the file"),
        (["x.csv"], "No strategies"),
        (PRICED, "--willingness-to-pay is missing"),
        ([*PRICED, "--net-benefit", "nb.csv"], "two ways"),
        (["x.csv", "--net-benefit", "none.csv"], "none.csv"),
        (["x.csv", "--net-benefit", "nb.csv", "--save", "c.csv"], "not a saved result"),
    ],
)
def test_the_command_refuses_in_a_sentence(run, files, arguments, message):
    code, out, err = run("voi", *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.slow
def test_the_chances_are_drawn_as_curves_or_bars():
    curves = bk.charts.acceptability(priced([5000, 10_000, 20_000]))
    assert (len(marks(curves, "line")), len(marks(curves, "symbol"))) == (2, 6 + 3)
    assert {"<b>drug", "Willingness to pay"} <= set(words(curves))
    assert f"{(BENEFIT['<b>drug'] > 0).mean():.1%}" in words(bk.charts.acceptability(priced(1e4)))


@pytest.mark.slow
@pytest.mark.parametrize("prices", [[0], [0, 10_000], range(0, 25_000, 5000)])
def test_every_section_suits_any_prices(prices, tmp_path):
    tables = {"costs": COSTS.clip(lower=0), "effects": EFFECTS, "willingness_to_pay": prices}
    bk.value_of_information(X, **tables, draws=100).save(tmp_path / "d.bnpkit")
    study = bk.reports.Study(tmp_path / "d.bnpkit")
    text = {name: as_text(getattr(study, name)()) for name in SECTIONS}
    assert "|0|usual|Not seen in these runs|" in text["verdict"]
    assert ("|cure|" in text["ranking"]) == (len(prices) > 1)


@pytest.mark.slow
def test_the_report_is_about_the_decision(tmp_path):
    result = priced(10_000, population=1000)
    page = bk.report(result, to=tmp_path / "page.html").read_text("utf-8")
    for heading in ("The best strategy now", "The risk of being wrong", "What is worth learning"):
        assert f"{heading}</h2>" in page
    assert f"{float(f'{result.evpi * 1000:.3g}'):,.0f}" in page
    assert "&lt;b&gt;drug" in page
    assert not any(each in page for each in ("<b>drug", "<i>price", "other methods", "drives"))
