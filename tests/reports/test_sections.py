"""What the sections say, for data of each shape."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.reports import checks
from bnpkit.reports.study import Section
from bnpkit.result import contents_of

SECTIONS = ("heading", "what_next", "verdict", "ranking", "why", "together", "agreement")
SECTIONS += ("more_runs", "notes", "provenance")


@pytest.fixture
def runs():
    return pd.DataFrame(np.random.default_rng(0).random((120, 2)), columns=["Max. load", "b"])


@pytest.fixture
def read(tmp_path):
    def words(table, **choices):
        table.to_csv(tmp_path / "runs.csv", index=False)
        study = bk.reports.Study(tmp_path / "runs.csv", **choices)
        return {name: as_text(getattr(study, name)()) for name in SECTIONS}

    return words


def as_text(section):
    blocks = (each if isinstance(each, str) else "[chart]" for each in section.blocks)
    return html.unescape(re.sub("(<[^>]*>)+", "|", "".join(blocks)))


@pytest.mark.slow
def test_a_guessed_output_is_flagged_beside_the_verdict(read, runs):
    text = read(runs.assign(y=runs["Max. load"]))
    assert "|The key driver of y is Max. load, by overall effect" in text["verdict"]
    assert "The output is 'y', the last column" in text["verdict"]
    assert "survives" in text["agreement"]
    assert "Not for the ranking" in text["more_runs"]


@pytest.mark.slow
def test_nothing_detected_is_said_plainly(read, runs):
    text = read(runs.assign(y=np.random.default_rng(1).random(120)))
    assert "No key driver" in text["verdict"]
    assert "nothing to explain" in text["why"]
    assert "no ranking to test" in text["agreement"]
    assert "no clear effect" in text["more_runs"]


@pytest.mark.slow
def test_a_point_method_claims_no_intervals(read, runs):
    text = read(runs.assign(y=runs.sum(axis=1)), method="cdf", options={"bins": 5})
    assert "no intervals" in text["ranking"]
    assert "nan" not in text["ranking"]
    assert "The method auto analysed" in text["more_runs"]
    assert "cdf, bins = 5" in text["provenance"]


@pytest.mark.slow
def test_text_inputs_and_outputs_are_explained_by_their_levels(read, runs):
    solver = np.repeat(["fast", "slow"], 60)
    passed = np.where((solver == "slow") | (np.arange(120) < 6), "yes", "no")
    why = read(runs.assign(solver=solver, passed=passed))["why"]
    assert "When solver is slow, 100% of the runs have passed = yes." in why
    assert "When it is fast, 10% do." in why


@pytest.mark.slow
def test_outputs_over_time_are_examined_where_the_leader_differs(read, runs):
    times = {f"dose_{t}": runs["b" if t < 40 else "Max. load"] * t for t in range(10, 70, 10)}
    text = read(runs.assign(**times), output=list(times))
    assert "2 of the 6 outputs: dose_20 and dose_50" in text["why"]
    assert text["agreement"].count("[chart]") == 2


@pytest.mark.slow
def test_of_many_inputs_only_the_strongest_are_listed_and_compared(read):
    runs = pd.DataFrame(np.random.default_rng(0).random((60, 40))).add_prefix("p")
    text = read(runs.assign(y=runs["p7"]), method="cdf")
    assert "The other 15 inputs" in text["ranking"]
    assert "The strongest 10 inputs were compared." in text["agreement"]


@pytest.mark.slow
def test_one_input_and_the_fewest_runs_are_enough(read, runs):
    assert "only one input" in read(runs[:20].assign(b=runs["Max. load"]))["agreement"]


def test_two_files_with_the_same_columns_are_not_inputs_and_outputs(tmp_path, runs):
    for name in "ab":
        runs.to_csv(tmp_path / name, index=False)
    with pytest.raises(bk.InputError, match="send them to a folder"):
        bk.reports.Study(tmp_path / "a", tmp_path / "b")


@pytest.mark.slow
def test_an_input_put_down_to_chance_does_not_set_the_report_against_itself():
    runs = bk.simulators.ishigami.sample(300)
    result = bk.analyze(runs)
    strongest = result.ranking().index[0]
    contents_of(result).table.loc[contents_of(result).table["input"] == strongest, "p_value"] = 0.5
    assert strongest not in result.key_drivers()
    assert "such as auto" not in as_text(Section(checks.agreement(result)))


def test_a_saved_result_is_reported_as_it_stands_even_with_a_measure_of_ones_own(tmp_path, runs):
    def shift(marginal, conditional):
        return abs(marginal.mean - conditional.mean)

    result = bk.analyze(runs, runs["b"].to_numpy(), measures=[shift], method="bb", draws=20)
    result.save(tmp_path / "mine.bnpkit")
    study = bk.reports.Study(tmp_path / "mine.bnpkit")
    text = {name: as_text(getattr(study, name)()) for name in SECTIONS}
    assert study.result == result
    assert "|shift|" in text["ranking"]
    assert "needs one of bnpkit's own measures" in text["agreement"]


@pytest.mark.slow
def test_an_input_that_is_mostly_blank_stops_no_section(read):
    runs = pd.DataFrame(np.random.default_rng(0).random((600, 2)), columns=["a", "rare"])
    text = read(runs.assign(rare=runs["rare"][:22], y=runs["a"]))
    assert "[chart]" in text["agreement"]
    assert "[chart]" in text["more_runs"]


@pytest.mark.slow
def test_each_open_question_gets_its_own_advice():
    X = np.random.default_rng(0).normal(size=(300, 4))
    result = bk.analyze(X, X @ [1, 1, 0, 0], draws=100)
    contents_of(result).table.loc[
        contents_of(result).table["input"] == "x3", ["p_value", "detected"]
    ] = 0.03, True
    text = as_text(Section(checks.more_runs(result)))
    assert "may be tied" in text
    assert re.search(r"Whether x3 matters: if it does, about \d times the runs", text)
    assert "would probably not settle" not in text
