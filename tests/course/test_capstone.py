"""The capstone's file is what its script gives, and the marking guide's figures are right."""

import copy
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.intake.building import gather_runs
from bnpkit.teaching.exercises import solved, tagged
from bnpkit.teaching.marking import CORRECT
from tests.course import capstone_file, capstone_sheet
from tests.course.capstone_truth import PRICES, markdown, truth

ROOT = Path(__file__).parents[2]
FILE = ROOT / "notebooks" / "data" / "well_runs.csv"
GUIDE = (ROOT / "docs" / "marking-guide.md").read_text("utf-8")
NUMBER = r"−?\d+(?:\.\d+)?"


def numbers(text):
    return [float(each.replace("−", "-")) for each in re.findall(NUMBER, text)]


def figures(text, header):
    """Give the numbers of each row of the Markdown table that has this first line."""
    lines = text[text.index(header) :].split("\n\n")[0].splitlines()[2:]
    rows = (line.strip("| ").split(" | ", 1) for line in lines)
    return {label: numbers(rest) for label, rest in rows}


def assert_published(table, tolerance):
    text = markdown(table)
    header = text.splitlines()[0]
    found, published = figures(text, header), figures(GUIDE, header)
    assert list(published) == list(found)
    for label in found:
        assert published[label] == pytest.approx(found[label], abs=tolerance(label)), label


def section(heading):
    return GUIDE.split(f"## {heading}\n")[1].split("\n## ")[0]


def note(heading):
    return " ".join(" ".join(re.findall(r"^> (.*)", section(heading), re.M)).split())


@pytest.fixture(scope="module")
def sheet():
    return capstone_sheet.Sheet(FILE)


@pytest.fixture(scope="module")
def true_tables():
    return truth()


def test_the_file_is_what_the_script_gives():
    assert FILE.read_text("utf-8") == capstone_file.file_text(capstone_file.SEED)
    assert f"has the seed {capstone_file.SEED}." in GUIDE


def test_the_script_writes_a_fresh_file_and_never_overwrites(tmp_path, capsys):
    target = tmp_path / "well.csv"
    capstone_file.main(["0", str(target)])
    written = target.read_text("utf-8")
    assert written == capstone_file.file_text(0) != FILE.read_text("utf-8")
    for arguments, cause in [(["1", target], "name another"), (["-1", "new.csv"], "0 or more")]:
        with pytest.raises(SystemExit, match="2"):
            capstone_file.main([str(each) for each in arguments])
        assert cause in capsys.readouterr().err
    assert target.read_text("utf-8") == written


def test_the_sheet_refuses_another_kind_of_file(capsys):
    with pytest.raises(SystemExit, match="2"):
        capstone_sheet.main([str(FILE.with_name("levele_runs.csv"))])
    assert "give a capstone's file" in capsys.readouterr().err


@pytest.mark.slow
def test_the_guide_has_the_truth(true_tables):
    for table in true_tables:
        assert_published(table, lambda _: 0.011)  # One step of rounding
    site, seen = (true_tables[1][part] for part in ("Site", "Runs that work"))
    assert seen["Net benefit of drilling now, £m"] < 0 < site["Net benefit of drilling now, £m"]
    for each in (site, seen):
        worth = pd.Series({name: each[f"Worth of the {name}, £m"] for name in PRICES})
        assert worth.idxmax() == (worth - pd.Series(PRICES)).idxmax() == "image log"


@pytest.mark.slow
def test_brute_force_agrees_with_the_algebra_of_a_product(true_tables):
    # For independent factors with squared coefficients of variation c, η = c / (Π(1 + c) − 1).
    rocks, spread = np.array(list(capstone_file.ROCK_FLOW.values())), 0.35 * np.log(4)
    c = {
        "`temp_C`": 40**2 / 12 / 60**2,
        "`perm_mD`": spread / 2 / np.tanh(spread / 2) - 1,
        "`rock`": rocks.var() / rocks.mean() ** 2,
        "salt": 100**2 / 12 / 1930**2,
        "pair": 0.5**2 / 2,
        "noise": 0.02**2 + 2 * 0.02 * 0.22 / 3 + 0.22**2 / 5,
    }
    whole = np.prod([1 + each for each in c.values()]) - 1
    shares, others = true_tables
    for name in list(c)[:3]:
        assert shares["η, site"][name] == pytest.approx(c[name] / whole, abs=0.003)
    pair = others["Site"]["Share of the variance from the two directions"]
    assert pair == pytest.approx(c["pair"] / whole, abs=0.003)


@pytest.mark.slow
def test_bnpkits_intervals_hold_the_truth_of_the_runs_that_work(sheet, true_tables):
    shares, others = true_tables
    for name in PRICES:
        row = sheet.worth.loc[name]
        assert row["lower"] < others["Runs that work"][f"Worth of the {name}, £m"] < row["upper"]
    for name, row in sheet.together.ranking("total").iterrows():
        # An idle input's truth is a hair above 0, and one miss in eight is no surprise.
        true = shares["total, runs that work"][f"`{name}`"]
        assert row["lower"] - 0.01 < true < row["upper"] + 0.01, name


@pytest.mark.slow
def test_the_guide_has_the_files_sheet(sheet):
    def tolerance(label):  # What comes from random draws differs a little between machines.
        drawn = {"orth of": 0.15, "Interaction": 0.03, "δ": 0.03, "p-value": 0.02}
        return next((each for word, each in drawn.items() if word in label), 0.001)

    assert_published(sheet.findings(), tolerance)
    assert_published(sheet.traps(), tolerance)
    assert sheet.unreachable() == []


@pytest.mark.slow
def test_the_sheet_names_a_checkpoint_that_the_file_goes_against(sheet):
    unlucky = copy.copy(sheet)
    unlucky.runs = sheet.runs.rename(columns={"temp_C": "salt_gL", "salt_gL": "temp_C"})
    unlucky.worth = sheet.worth.rename({"image log": "rock core", "rock core": "image log"})
    assert unlucky.unreachable() == [2, 7]


@pytest.mark.slow
def test_bnpkit_does_unasked_what_the_guide_says(sheet):
    def kinds(result, warning):
        return {(x.kind, name) for x in result.notes if x.warning == warning for name in x.columns}

    naive = bk.analyze(FILE, measures="delta", seed=capstone_sheet.SEED)
    assert naive.ranking().index[0] == "pump_kW"
    assert ("skipped_input", "run") in kinds(naive, False)
    assert {("possible_output", "pump_kW"), ("failure_code", "heat_MW")} <= kinds(naive, True)
    assert ("failure_depends_on_input", "temp_C") in kinds(obedient := weak_analysis(), True)
    assert "guessed_categories" not in [each.kind for each in obedient.notes]


@pytest.mark.parametrize("seed", [capstone_file.SEED, 100, 102, 104])
@pytest.mark.parametrize("failed", [None, capstone_file.FAILED])
def test_the_pump_is_warned_of_in_any_file_whether_or_not_the_code_is_named(tmp_path, seed, failed):
    capstone_file.main([str(seed), str(file := tmp_path / "well.csv")])
    notes = gather_runs(file, output="heat_MW", failed=failed).notes
    assert [each.columns for each in notes if each.kind == "possible_output"] == [{"pump_kW"}]


def weak_analysis():
    options = {"ignore": "pump_kW", "failed": capstone_file.FAILED, "seed": capstone_sheet.SEED}
    return bk.analyze(FILE, measures="delta", **options)


@pytest.mark.slow
def test_the_model_note_quotes_the_sheet(sheet):
    rows = list(figures(markdown(sheet.findings()), "| Finding").values())
    (count,), (points,), (failed,), heat, _, (needed,), (hottest,), (along,), (across,) = rows[:9]
    (even,), (patchy,), log = rows[10:13]
    text = note("A model note")
    for phrase in [
        f"about {along:.0f} MW. If they lie across it, expect about {across:.0f} MW",
        "about £{:.0f} million (between {:.0f} and {:.0f})".format(*log),
        f"{count:.0f} rows cover only {points:.0f} possible sites",
        f"failed for {failed:.0f} of the hottest",
        "average {:.1f} MW ({:.1f} to {:.1f})".format(*heat),
        f"need only {needed:.0f} MW",
        f"by {even:.0%} in even rock, and by {patchy:.0%} in",
        f"needs {capstone_sheet.COST / capstone_sheet.WORTH_OF_A_MEGAWATT} MW",
    ]:
        assert phrase in text
    assert hottest > needed
    assert len(text.split()) <= 300


@pytest.mark.slow
def test_the_weak_note_quotes_an_analysis_that_only_obeys_the_warnings(sheet):
    text, heat = note("A weak note"), sheet.good["heat_MW"]
    assert f"other {len(heat)} runs" in text
    assert f"{heat.mean():.2f} MW with a standard error of only {heat.sem():.2f}" in text
    assert f"By points it is {sheet.points['mean'].sem():.2f}" in GUIDE
    assert heat.mean() + 1.96 * heat.sem() > 9.75
    quoted = {name: float(value) for name, value in re.findall(r"(\w+) \(δ = ([\d.]+)\)", text)}
    detected = weak_analysis().ranking().query("detected")["estimate"]
    assert quoted == pytest.approx(detected.to_dict(), abs=0.02)


def test_the_marks_add_up():
    *parts, total = (row[0] for row in figures(GUIDE, "| Part | Marks").values())
    assert sum(parts) == total
    earned, out_of, *each = numbers(section("A weak note").split("it earns")[1])
    assert (earned, out_of) == (sum(each), total)


@pytest.mark.slow
def test_the_checkpoints_follow_a_fresh_file(tmp_path, capsys):
    fresh = tmp_path / "well_102.csv"
    capstone_file.main(["102", str(fresh)])
    notebook, variables = solved(ROOT / "notebooks" / "10_capstone.ipynb"), {}
    tagged(notebook, "parameters")[0].source += f"\nruns_file = {str(fresh)!r}"
    for cell in notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, variables)
    assert len(variables["runs"]) != len(bk.read(FILE))
    assert capsys.readouterr().out.count(CORRECT) == len(tagged(notebook, "check"))


@pytest.mark.slow
def test_the_handout_has_checkpoints_and_no_solutions(tmp_path):
    (command,) = re.findall(r"^jupyter (nbconvert .*)", GUIDE, re.M)
    arguments = [str(tmp_path) if each == "handout" else each for each in shlex.split(command)]
    subprocess.run([sys.executable, "-m", *arguments], cwd=ROOT, check=True, capture_output=True)
    handout = nbformat.read(tmp_path / "10_capstone.ipynb", as_version=4)
    assert (len(tagged(handout, "check")), tagged(handout, "solution")) == (9, [])
