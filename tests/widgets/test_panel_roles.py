"""The panel asks before it answers, and its table, remedies and Python agree with the library."""

import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from bnpkit_widgets import joint_view, still
from bnpkit_widgets.upload import Uploaded

import bnpkit as bk
from bnpkit.analysis.on_request import add_totals
from bnpkit.runs.schema import Role

pytestmark = pytest.mark.slow
CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def quick(monkeypatch):
    """Leave out the emulator, which is not what the test is about."""
    monkeypatch.setattr(joint_view.JointView, "start", lambda self: None)


def runs(n=300):
    a, b, c = np.random.default_rng(0).random((3, n))
    return pd.DataFrame({"a": a, "b": b, "c": c, "y": 3 * a + 2 * b})


def with_other_outputs():
    return runs().assign(cost=lambda t: t.a + t.c, risk=lambda t: 2 * t.b + t.c)


def explore(data=None, **choices):
    panel = bk.explore(data, **{"method": "cdf"} | choices)
    panel.wait()
    return panel


def roles(panel):
    pairs = zip(panel.table.columns, panel.table.roles, strict=True)
    return {column["name"]: state["role"] for column, state in pairs}


def reason(panel, name):
    return panel.table.roles[list(roles(panel)).index(name)]["reason"]


def give(panel, role, *names):
    places = [k for k, column in enumerate(panel.table.columns) if column["name"] in names]
    panel.table.choose(places, Role(role))
    panel.wait()


def press(panel, label):
    panel.findings.remarks.buttons[label].click()
    return panel.result


def warnings(result):
    return [note.kind for note in result.notes if note.warning]


def reproduced(panel, **variables):
    exec(panel.code, variables)
    assert variables["result"] == panel.result
    return variables


def test_it_asks_unless_the_output_is_named_or_an_examples(quick):
    asking = explore(runs())
    asking.method.value = "pdf"
    picture = asking._repr_mimebundle_()
    asking.wait()
    assert picture[0]["image/png"]
    assert "Is the output" in asking.prompt.value
    assert (asking.findings.verdict.value, asking.findings.layout.display) == ("", "none")
    assert asking.result == bk.analyze(runs(), output="y", method="pdf")
    assert asking.findings.remarks.words == ["The output 'y' is only a guess: the last column."]
    for answered in (explore(runs(), output="y"), explore("ratio")):
        assert "key driver" in answered.findings.verdict.value
        assert answered.prompt.value == ""


def test_a_named_output_serves_for_a_later_upload_that_has_it(quick):
    panel = explore(output="y", labels={"a": "rain", "other": "unused"})
    for table, asks in ((runs(), False), (runs().rename(columns={"y": "z"}), True)):
        content = table.to_csv(index=False).encode()
        panel.data.upload.receive(Uploaded("runs.csv", len(content), content))
        panel.wait()
        assert bool(panel.prompt.value) == asks
        assert panel.result.verdict.count("rain") > 0


def test_the_guesses_are_the_librarys_with_their_reasons(quick):
    table = runs().assign(fixed=1.0, policy=["p", "q", "r"] * 100, run_id=range(300))
    table.loc[:29, "c"] = np.nan
    panel = explore(table[["y", "fixed", "policy", "c", "a", "b", "run_id"]])
    assert roles(panel) == {
        **dict.fromkeys("abc", "input"),
        **{"y": "output", "fixed": "ignored", "policy": "category", "run_id": "run identifier"},
    }
    assert "follows from other columns" in reason(panel, "y")
    assert (reason(panel, "fixed"), reason(panel, "run_id")) == (
        "constant in every run",
        "apparently a run counter",
    )
    blank = panel.table.columns[3]
    assert (blank["blanks"], sum(blank["bars"])) == ("30 (10%)", 270)
    assert (panel.output.value, panel.inputs.value) == ("y", ("policy", "c", "a", "b"))
    assert panel.result.inputs == ["policy", "c", "a", "b"]


@pytest.mark.parametrize("last", [["low", "mid", "high"] * 100, 1.0])
def test_classes_or_a_constant_at_the_end_never_make_an_input_the_output(quick, last):
    panel = explore(runs().drop(columns="y").assign(last=last))
    assert "output" not in roles(panel).values()
    assert ("is constant" if last == 1.0 else "Which column") in panel.prompt.value
    assert panel.result is None


def test_choosing_an_output_replaces_the_guess_and_then_adds_to_the_choice(quick):
    panel = explore(with_other_outputs())
    assert [roles(panel)[name] for name in ("y", "cost", "risk")] == ["ignored"] * 2 + ["output"]
    give(panel, "output", "y")
    assert [roles(panel)[name] for name in ("y", "cost", "risk")] == ["output"] + ["ignored"] * 2
    assert (panel.result.inputs, warnings(panel.result)) == (["a", "b", "c"], [])
    assert "'cost' and 'risk'" in panel.findings.remarks.words[0]
    give(panel, "output", "cost")
    assert panel.findings.layout.display == "none"
    assert panel.result.outputs == ["y", "cost"]
    panel.findings.output.value = "cost"
    assert {name for _, name in panel.findings.focus.options[:2]} == {"a", "c"}
    reproduced(panel, runs=with_other_outputs())


@pytest.mark.parametrize(
    ("label", "inputs", "outputs"),
    [
        ("Ignore them", ["a", "b", "c"], ["y"]),
        ("Make them outputs", ["a", "b", "c"], ["y", "cost", "risk"]),
        ("Keep them as inputs", ["a", "b", "c", "cost", "risk"], ["y"]),
    ],
)
def test_a_doubt_that_nobody_saw_is_a_warning_with_remedies(quick, label, inputs, outputs):
    panel = explore(with_other_outputs(), output="y")
    assert panel.result == bk.analyze(with_other_outputs(), output="y", method="cdf")
    assert "possible_output" in warnings(panel.result)
    result = press(panel, label)
    assert (result.inputs, result.outputs) == (inputs, outputs)
    assert list(panel.inputs.value) == inputs
    assert "possible_output" not in warnings(result)


def test_a_released_program_loses_no_input_to_a_guess(quick):
    table = with_other_outputs()
    assert explore(table).result == bk.analyze(table, output="risk", method="cdf")


def test_the_one_column_that_is_no_input_is_the_output(quick):
    panel = explore(runs(100)[["y", "a", "b", "c"]], inputs=["c", "a", "b"])
    assert (panel.result.outputs, panel.result.inputs) == (["y"], ["c", "a", "b"])


def test_ignoring_one_input_leaves_the_rest_among_300(quick):
    table = pd.DataFrame(np.random.default_rng(1).random((40, 300))).add_prefix("p")
    panel = explore(table.assign(y=table["p0"]))
    give(panel, "ignored", "p7")
    assert len(panel.inputs.value) == 299
    give(panel, "ignored", *table.columns[3:])
    assert panel.result.inputs == ["p0", "p1", "p2"]


def test_categories_are_added_to_the_guessed_ones_or_taken_from_them(quick):
    table = pd.read_csv(CASES / "coded_sites.csv")
    table.insert(0, "day", np.random.default_rng(0).integers(20, size=len(table)))
    panel = explore(table)
    assert (roles(panel)["site"], roles(panel)["day"]) == ("category", "input")
    for role, name, expected in [
        ("category", "day", ["day", "site"]),
        ("input", "site", ["day"]),
        ("input", "day", False),
    ]:
        give(panel, role, name)
        assert panel.result == bk.analyze(table, output="y", categorical=expected, method="cdf")


def test_an_identifier_that_repeats_is_the_unit_and_one_that_does_not_is_left_out(quick):
    table = runs().assign(batch=np.arange(300) // 10, lot=np.arange(300) % 7)
    panel = explore(table, output="y")
    give(panel, "run identifier", "batch", "c")
    expected = bk.analyze(table, output="y", unit="batch", ignore="c", method="cdf")
    assert panel.result == expected
    assert set(expected.table()["runs"]) == {30}
    give(panel, "run identifier", "lot")
    assert panel.result is None
    assert "'batch' and 'lot'" in panel.message.words


def test_a_column_that_cannot_be_read_is_left_out_with_its_reason(quick):
    panel = explore(runs().assign(history=[[1, 2]] * 300))
    assert "several values in a cell" in reason(panel, "history")
    assert "output" not in roles(panel).values()  # It may well have been the output.
    give(panel, "output", "y")
    assert panel.result.inputs == ["a", "b", "c"]


def with_a_slip(table, column, path):
    table = table.astype({column: object})
    table.loc[5, column] = "1.2.3"
    table.to_csv(path, index=False)
    return path


@pytest.mark.parametrize("named", [{}, {"output": "y"}, {"inputs": ["a", "b"]}])
def test_a_slip_in_a_cell_stops_a_program_but_not_someone_who_saw_it(quick, tmp_path, named):
    panel = explore(with_a_slip(runs(), "b", tmp_path / "runs.csv"), **named)
    assert (panel.result, roles(panel)["b"]) == (None, "ignored")
    assert "'1.2.3' in line 7" in panel.message.words
    assert "--ignore" not in panel.message.words
    panel.run.click()
    assert "b" not in panel.result.inputs
    assert "Warning:</b> Column &#x27;b&#x27;" in panel.findings.remarks.html
    reproduced(panel)


def test_a_slip_in_a_second_file_loses_only_that_output(quick, tmp_path):
    outputs = with_a_slip(runs()[["c", "y"]], "c", tmp_path / "outputs.csv")
    panel = explore(runs()[["a", "b"]], output_data=outputs)
    panel.run.click()
    assert panel.result.outputs == ["y"]
    assert "Column 'c'" in panel.findings.remarks.words[0]
    assert (press(panel, "Do without it").outputs, panel.findings.remarks.words) == (["y"], [])


def test_enter_reads_a_mended_file_again(quick, tmp_path):
    panel = explore(with_a_slip(runs(), "y", tmp_path / "runs.csv"))
    assert 'role="alert"' in panel.prompt.value
    runs().to_csv(tmp_path / "runs.csv", index=False)
    panel.data.path._handle_custom_msg({"event": "submit"}, [])
    assert panel.result.outputs == ["y"]


def test_a_second_file_is_joined_and_can_be_removed(quick, monkeypatch):
    monkeypatch.chdir(CASES)
    expected = bk.analyze("keyed_inputs.csv", "keyed_outputs.csv", method="cdf")
    panel = explore("keyed_inputs.csv")
    content = Path("keyed_outputs.csv").read_bytes()
    panel.data.output_upload.receive(Uploaded("keyed_outputs.csv", len(content), content))
    panel.wait()
    assert (roles(panel)["run_id"], roles(panel)["c"]) == ("run identifier", "input")
    assert "on 'run_id'" in panel.data.loaded.words
    assert panel.result == expected
    reproduced(panel)
    panel.data.remove_outputs.click()
    panel.wait()
    assert "y" not in roles(panel)
    panel.data.output_path.value = "keyed_outputs.csv"
    assert panel.result == expected
    inputs = pd.read_csv("keyed_inputs.csv")
    mixed = explore(inputs, output_data="keyed_outputs.csv")
    assert mixed.result.table().equals(expected.table())
    reproduced(mixed, runs=inputs)


def test_naming_an_output_of_a_second_file_leaves_its_key_a_key(quick):
    files = CASES / "keyed_inputs.csv", CASES / "keyed_outputs.csv"
    panel = explore(files[0], output_data=files[1], output="y")
    assert panel.result == bk.analyze(*files, output="y", method="cdf")
    give(panel, "ignored", "y")
    assert (panel.result, roles(panel)["run_id"]) == (None, "run identifier")


def test_a_suggestion_is_an_argument_and_keeps_its_reason_for_the_report(quick):
    panel = explore(with_other_outputs())
    give(panel, "output", "y")
    assert "ignore=['cost', 'risk']" in panel.code
    (suggested,) = panel.findings.analysis.suggested
    assert suggested == f"cost, risk as ignored ({reason(panel, 'cost')})"
    assert reason(panel, "cost")


def test_an_identifier_in_both_tables_is_the_key(quick):
    table = runs().assign(tag=np.random.default_rng(2).random(300))
    panel = explore(table.drop(columns="y"), output_data=table[["tag", "y"]][::-1].to_dict("list"))
    give(panel, "run identifier", "tag")
    assert panel.result.ranking().index[0] == "a"
    assert (panel.result.outputs, "key=['tag']" in panel.code) == (["y"], True)


def test_a_failure_code_is_treated_as_failed_and_that_can_be_undone(quick):
    panel = explore(CASES / "failure_code.csv", output="y")
    mended = press(panel, "Treat −9999 as failed")
    assert mended == bk.analyze(CASES / "failure_code.csv", output="y", failed=-9999, method="cdf")
    assert warnings(mended) == ["failure_depends_on_input"]
    assert press(panel, "Undo").ranking().index[0] == "c"


def test_bb_warns_and_offers_auto(quick):
    panel = explore("ratio")
    panel.method.value = "bb"
    assert warnings(panel.result) == ["uncalibrated_method"]
    assert "Warning:" in panel.findings.remarks.children[0].children[0].value
    assert press(panel, "Switch to auto").settings.method == panel.method.value == "auto"
    assert panel.findings.remarks.words == []


def test_ambiguous_dates_are_settled_by_a_button(quick):
    days = [f"{k % 12 + 1:02}/{k // 12 % 12 + 1:02}/{2000 + k // 144}" for k in range(300)]
    table = runs().assign(start=days)[["start", "a", "y"]]
    panel = explore(table, output="y")
    result = press(panel, "Read the day first")
    assert result == bk.analyze(table, output="y", dayfirst=True, method="cdf")
    assert (result.inputs, roles(panel)["start"]) == (["start", "a"], "input")


def test_an_example_has_its_own_labels(quick):
    panel = explore("levele", labels={"v1": "speed"})
    assert bk.simulators.levele.labels["W"].split(" (")[0] in panel.result.verdict
    assert "speed" in panel.findings.verdict.value
    reproduced(panel)


def test_the_python_gives_both_files_the_roles_the_remedy_and_the_emulator(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = runs(120).assign(run=range(120), spare=1.5, z=lambda t: t.a * t.c)
    table.loc[::15, "z"] = -9999
    table[["run", "a", "b", "c"]].to_csv("in.csv", index=False)
    table[["run", "y", "z", "spare"]][::-1].to_csv("out.csv", index=False)
    panel = explore("in.csv", output_data="out.csv", seed=3)
    give(panel, "ignored", "spare")
    assert panel.result.outputs == ["y", "z"]
    panel.findings.output.value = "z"
    panel.wait()
    assert "a code for failure" in panel.findings.together.remarks.words[-1]
    press(panel, "Treat −9999 as failed")
    panel.findings.output.value = "z"
    panel.wait()
    assert "a and c interact" in panel.findings.together.summary.value.replace("c and a", "a and c")
    assert "b can be fixed" in panel.findings.together.fixable.value
    panel.findings.together.tolerance.value = 0.2
    variables = reproduced(panel)
    assert variables["result"].settings.tolerance == panel.result.settings.tolerance == 0.2
    assert variables["can_be_fixed"] == panel.result.safe_to_fix(output="z") == ["b"]


def test_the_tolerance_changes_what_can_be_fixed():
    panel = explore(runs().assign(y=lambda t: 3 * t.a + t.b), output="y")
    assert ">c can be fixed" in panel.findings.together.fixable.value
    panel.findings.together.tolerance.value = 0.2
    assert ">b and c can be fixed" in panel.findings.together.fixable.value


def test_an_input_that_decides_failure_is_never_said_to_be_fixable():
    panel = explore(CASES / "failure_code.csv", output="y", failed=-9999, labels={"c": "load"})
    said = panel.findings.together.fixable.value
    assert "can be fixed" not in said
    assert "Keep load free" in said
    assert panel.findings.together.pairs.chart() is None  # It would be a map of empty cells.


def test_a_wide_tolerance_never_calls_a_dependent_input_nothing():
    table = runs().assign(b=lambda t: t.a + t.b, y=lambda t: 3 * t.a + 1.5 * t.c)
    together = explore(table, output="y").findings.together
    together.tolerance.value = 0.3
    assert "add little once the others are known" in together.fixable.value


def test_the_saved_picture_keeps_the_verdict_and_its_warnings(quick, monkeypatch):
    shown = []
    monkeypatch.setattr(still, "get_ipython", lambda: SimpleNamespace(kernel=None))
    monkeypatch.setattr(still, "display", lambda output, **_: shown.append(output))
    explore(CASES / "failure_code.csv", output="y")._ipython_display_()
    words = shown[-1]["text/html"].partition("<img")[0]
    assert "key driver" in words and "a code for failure" in words


def test_the_emulator_holds_up_nothing_and_can_be_cancelled_and_restarted(monkeypatch):
    started, release = threading.Event(), threading.Event()

    def held(*arguments):
        started.set()
        release.wait(120)
        add_totals(*arguments)

    monkeypatch.setattr(joint_view, "add_totals", held)
    panel = bk.explore(runs(100), output="y", method="cdf")
    result, together = panel.result, panel.findings.together
    assert started.wait(120) and not panel.wait(0)
    assert together.start_button.layout.display == "none"
    together.activity.cancel_button.click()
    release.set()
    assert panel.wait(120) and together.message.words == "Cancelled."
    assert together.start_button.layout.display is None
    assert "safe_to_fix" not in panel.code
    together.start_button.click()
    assert panel.wait(120) and reproduced(panel, runs=runs(100))["can_be_fixed"] == ["c"]
    assert panel.result is result


def test_a_poor_emulator_and_none_are_said_plainly():
    noise = np.random.default_rng(5).normal(size=100)
    poor = explore(runs(100).assign(y=lambda t: t.a + noise), output="y").findings.together
    assert "The emulator is poor" in poor.remarks.words[0]
    assert "No input is shown to be safe to fix" in poor.fixable.value
    none = explore(CASES / "one_at_a_time.csv", output="y")
    assert "no emulator could be fitted" in none.findings.together.remarks.words[0]
    reproduced(none)
    classes = explore(runs().assign(y=["p", "q", "r"] * 100), output="y")
    assert "is classes" in classes.findings.together.message.words
    assert classes.result is not None
