"""Other outputs, keys, failure codes, conditional inputs, categories and classes."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.cli import main
from bnpkit.intake.building import gather_runs

CASES = Path(__file__).parents[1] / "cases"
N = 300


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def table(rng):
    return pd.DataFrame(rng.random((N, 3)), columns=list("abc"))


def warnings(*data, **choices):
    notes = gather_runs(*data, **choices).notes
    return {note.kind: set(note.columns) for note in notes if note.warning}


def inputs(*data, **choices):
    return [each.name for each in gather_runs(*data, **choices).inputs]


def assert_eta(result, truth):
    eta = result.ranking("eta")
    assert eta.index.tolist()[: len(truth)] == list(truth)
    # On 200 runs, the standard errors are up to 0.04.
    assert eta["estimate"][list(truth)].to_dict() == pytest.approx(truth, abs=0.05)
    assert not eta["detected"].drop(list(truth)).any()


# Other outputs


def test_the_other_responses_of_a_file_are_left_out():
    result = bk.analyze(CASES / "sibling_outputs.csv", output="response_fn_1")
    assert result.inputs == ["x1", "x2", "x3"]
    assert_eta(result, {"x1": 0.9, "x2": 0.1})
    assert result.notes[0].columns == {"response_fn_2", "response_fn_3"}


@pytest.mark.parametrize(
    "names", [("dose_10", "dose_20"), ("y", "y2"), ("out_heat", "out_flow"), ("f1", "F2")]
)
def test_an_outputs_family_is_left_out_unless_named(table, names):
    table = table.assign(**{names[0]: table.eval("a + b"), names[1]: table.eval("a * c")})
    assert inputs(table, output=names[0]) == ["a", "b", "c"]
    assert inputs(table, output=names[0], inputs=["a", names[1]]) == ["a", names[1]]


@pytest.mark.parametrize(
    "names",
    [("x1", "x2", "x3", "x4"), ("T_0", "b", "c", "T_100"), ("output_voltage", "b", "c", "result")],
)
def test_a_real_input_with_an_outputs_name_is_kept(table, names):
    table = table.eval("y = a + b").set_axis(names, axis=1)
    assert inputs(table, output=names[-1]) == list(names[:3])
    assert warnings(table) == {}


@pytest.mark.parametrize("formula", ["a + b", "a * b * c", "(a - 0.5) * (b - 0.5)", "exp(3 * c)"])
def test_a_column_that_others_determine_is_warned_of_and_not_blamed_on_them(table, formula):
    table = table.assign(cost=table.eval(formula), y=table.eval("a + 0.5 * b + 0.4 * c"))
    result = bk.analyze(table, output="y", method="cdf")
    assert "cost" in result.inputs
    assert [(note.kind, note.columns) for note in result.notes] == [("possible_output", {"cost"})]
    assert warnings(table, output="y", inputs=["a", "b", "cost"]) == {}


@pytest.mark.parametrize(
    "other",
    [
        lambda y: y,
        lambda y: y > 1,
        lambda y: pd.cut(y, [-9, 0.2, 1, 9], labels=["ok", "alarm", "burst"]).astype(str),
    ],
)
def test_a_column_that_follows_a_rough_output_is_warned_of(table, other):
    y = table.eval("sin(12 * a) + 2 * b")
    table = table.assign(peak=other(y), total=y + 0.1 * table["c"])
    assert warnings(table) == {"possible_output": {"peak"}}


def possible_outputs(table, **choices):
    return warnings(table, output="y", **choices).get("possible_output")


MARKS = pytest.mark.parametrize(
    ("mark", "choices"), [(-999, {}), (-999, {"failed": -999}), (np.nan, {})]
)


@MARKS
@pytest.mark.parametrize("cause", ["an input", "chance"])
def test_a_column_that_fails_with_the_output_is_warned_of(table, rng, cause, mark, choices):
    # Too noisy to be known by what determines it
    power = rng.normal(size=N) + (0 if cause == "an input" else 2.5 * table.eval("a + b"))
    table = table.assign(power=power, y=table.eval("a + c"))
    assert possible_outputs(table) is None
    failed = table["b"] > 0.85 if cause == "an input" else rng.random(N) < 0.1
    table.loc[failed, ["power", "y"]] = mark
    assert possible_outputs(table, **choices) == {"power"}
    assert possible_outputs(table, inputs=["a", "power"], **choices) is None


@MARKS
@pytest.mark.parametrize("missing", [["a"], ["a", "b"], ["a", "b", "c"]])
def test_an_input_whose_absence_fails_the_run_is_no_output(table, rng, missing, mark, choices):
    failed = rng.random(N) < 0.1
    table = table.assign(status=np.where(failed, "crashed", "ok"), y=table.eval("9 * a + b + c"))
    table.loc[failed, [*missing, "y"]] = mark
    assert not (possible_outputs(table, **choices) or set()) & set(missing)


@MARKS
def test_nor_is_a_missing_input_that_is_correlated_with_others(rng, mark, choices):
    table = bk.simulators.gaussian21.sample(N)
    table.loc[rng.random(N) < 0.1, ["x3", "y"]] = mark
    assert possible_outputs(table, **choices) is None


@MARKS
def test_nor_is_a_setting_at_which_every_run_fails(table, mark, choices):
    table = table.assign(damping=table["b"].where(table["a"] > 0.1, 0), y=table.eval("a + c"))
    table.loc[table["damping"] == 0, "y"] = mark
    assert possible_outputs(table.drop(columns="b"), **choices) is None


def test_a_second_state_variable_is_warned_of(rng):
    steps = pd.DataFrame(rng.random((40, 2)).repeat(15, axis=0), columns=["a", "b"])
    steps = steps.assign(t=np.arange(600) % 15, gust=rng.random(600))
    steps["wolves"] = rng.normal(size=(40, 15)).cumsum(axis=1).ravel()
    assert warnings(steps.eval("sheep = a * t")) == {"possible_output": {"wolves"}}


def test_a_correlated_input_with_the_outputs_name_is_kept_with_a_warning(table):
    table = table.eval("T0 = a + b").drop(columns="b").eval("T1 = T0 + 0.1 * c")
    assert inputs(table) == ["a", "c", "T0"]
    assert warnings(table) == {"possible_output": {"T0"}}


def test_correlated_inputs_do_not_look_like_outputs():
    assert warnings(bk.simulators.gaussian21.sample(600)) == {}


def test_a_guessed_output_is_a_warning_only_if_the_runs_speak_against_it(table, rng):
    table = table.assign(y=table.eval("a + b + c") + rng.normal(0, 0.1, N))
    assert warnings(table) == {}
    assert warnings(table[["y", "a", "b", "c"]]) == {"doubtful_output": {"c"}}
    assert warnings(table.assign(idle=rng.random(N))) == {"doubtful_output": {"idle"}}
    assert "doubtful_output" in warnings(table.assign(run=np.arange(N)))


def test_real_files_have_their_outputs_pointed_out(samples):
    assert warnings(samples / "stress.csv") == {"doubtful_output": {"R"}}
    assert warnings(samples / "stress.csv", output="delta_sig") == {}
    others = {"Incremental cost", "Less than 10%", "Greater than 90%"}
    assert warnings(samples / "bryant2010.csv", output="Expen change") == {
        "possible_output": others
    }


# Keys


def test_two_files_are_joined_and_missing_runs_have_failed():
    result = bk.analyze(CASES / "keyed_inputs.csv", CASES / "keyed_outputs.csv")
    assert (result.inputs, result.outputs) == (["a", "b", "c"], ["y"])
    assert_eta(result, {"a": 0.9, "b": 0.1})
    assert result.runs()["y"].isna().sum() == 6


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ({"run_id": np.arange(N)}, {"Run ID": np.arange(N)}),
        ({"run": np.arange(N)}, {"run_id": np.arange(N)}),
        ({"run": np.arange(N), "seed": np.arange(N)}, {"run": np.arange(N), "seed": -np.arange(N)}),
        ({"job": [f"j{k}" for k in range(N)]},) * 2,
        ({"case": np.arange(N)}, {"case": np.arange(N).astype(str)}),
        ({"site": np.arange(N) // 10, "year": np.arange(N) % 10},) * 2,
    ],
)
def test_a_key_is_found_however_it_is_written(table, left, right):
    outputs = pd.DataFrame(right | {"y": table["a"]}).sample(frac=1, random_state=0)
    runs = gather_runs(table.assign(**left), outputs.reset_index(drop=True), unit=False).frame()
    assert runs["y"].equals(runs["a"])


def test_a_named_index_can_be_the_key(table):
    outputs = table[["a"]].set_axis(["y"], axis=1).assign(run=table.index)[::-1]
    for key in (None, "run"):
        runs = gather_runs(table.rename_axis("run"), outputs.reset_index(drop=True), key=key)
        assert runs.frame().eval("y == a").all()


@pytest.mark.parametrize("offset", [1, 5000])
def test_runs_that_are_numbered_differently_are_paired_by_position_with_a_warning(table, offset):
    left = table.assign(run=np.arange(N))
    right = pd.DataFrame({"run": left["run"] + offset, "y": table["a"]})
    assert gather_runs(left, right).frame().eval("y == a").all()
    assert warnings(left, right) == {"unmatched_key": {"run"}}
    assert warnings(left, right, key=False) == {}


def test_an_output_with_an_inputs_name_is_no_key(table, rng):
    left = table.assign(population=rng.choice(10**5, N, replace=False))
    right = pd.DataFrame({"population": left["population"] * 3 + 7, "y": table["a"]})
    assert len(gather_runs(left, right).outputs) == 2


def test_a_key_can_be_named_or_turned_off(table):
    left = table.assign(run=np.arange(N))
    right = left[["run", "c"]].assign(y=table["a"])[::-1]
    assert gather_runs(left, right, key="c", output="y").frame().eval("y == a").all()
    by_position = gather_runs(left, right[["run", "y"]], key=False).frame()
    assert by_position["y"].tolist() == table["a"][::-1].tolist()


def test_an_ambiguous_key_is_refused(table):
    left = table.assign(run=np.arange(N), job=np.arange(N) + 1000)
    right = left[["run"]].assign(y=table["a"])[::-1]
    for outputs, complaint in [
        (right.replace({"run": {5: 6}}), "ambiguous, as 6 occurs"),
        (right.assign(run=right["run"] + 280), "only 20 of the 300"),
        (right.assign(job=np.arange(N) + 1000), "only 0 of the 300"),
    ]:
        with pytest.raises(bk.InputError, match=f"{complaint}.*key=False"):
            bk.analyze(left, outputs)
    with pytest.raises(bk.InputError, match="did you mean 'run'"):
        bk.analyze(left, right, key="rnu")


def test_a_decisions_tables_are_joined_too(table):
    left = table.assign(run=np.arange(N))
    benefit = left[["run"]].assign(wait=0.5, act=table["a"])
    benefit.loc[7, "act"] = -999
    shuffled = benefit.sample(frac=1, random_state=0).reset_index(drop=True)
    results = [bk.value_of_information(left, y, failed=-999, draws=50) for y in (benefit, shuffled)]
    assert results[0].table().equals(results[1].table())
    assert results[1].table()["runs"].tolist() == [N - 1] * 3


# Failure codes


def test_a_failure_code_is_warned_of_and_its_remedy_works():
    (warning,) = [note for note in gather_runs(CASES / "failure_code.csv").notes if note.warning]
    assert "failed=-9999" in warning
    result = bk.analyze(CASES / "failure_code.csv", failed=-9999)
    assert_eta(result, {"a": 0.8, "b": 0.2})
    assert [note.columns for note in result.notes if note.warning] == [{"c"}]


@pytest.mark.parametrize(
    "codes",
    [[-9999], [-1], [9.96921e36], [1e30], [-999.25], [99999], [-32768], [-9999, -8888, 999]],
)
@pytest.mark.parametrize("runs", [1, 40])
def test_codes_of_many_kinds_are_found(table, codes, runs):
    y = table["a"].to_numpy() * 30
    y[: runs * len(codes)] = np.repeat(codes, runs)
    assert warnings(table, y)["failure_code"] == {"y"}
    typed = [float(f"{code:.3g}") if code > 1e20 else code for code in codes]
    assert gather_runs(table, y, failed=typed).frame()["y"].isna().sum() == runs * len(codes)


@pytest.mark.parametrize("width", [2e4, 1e6])
def test_a_code_is_found_among_the_real_values_too(table, width):
    y = np.where(table["c"] > 0.9, -9999, (table["a"] - 0.4) * width)
    assert warnings(table, y) == {"failure_code": {"y"}}


@pytest.mark.parametrize(
    "output",
    [
        lambda u: np.maximum(u - 0.5, 0),
        lambda u: np.where(u < 0.3, 0, 1000 + u),
        lambda u: np.clip(4 * u - 2, -1, 1),
        lambda u: np.floor(40 * u) - 1,
        lambda u: np.floor(3 * u) - 1,
        lambda u: np.minimum(1200 * u, 999),
        lambda u: np.floor(100 * u),
        lambda u: np.exp(70 * u),
        lambda u: np.log10(np.where(u < 0.2, 1e-30, u / 100)),
    ],
)
def test_a_true_floor_or_ceiling_raises_no_warning(table, output):
    assert warnings(table, output(table["a"].to_numpy())) == {}


# Inputs that exist in some runs


def test_a_conditional_input_is_not_ranked(tmp_path):
    bk.analyze(CASES / "conditional_input.csv").save(tmp_path / "result")
    result = bk.load(tmp_path / "result")
    assert result.key_drivers() == ["a"]
    assert result.table().query("input == 'm'")["estimate"].min() > 0.5
    for measure in ("eta", "delta"):
        ranking = result.ranking(measure)
        assert (ranking.index[-1], ranking["p_top"].iloc[-1]) == ("m", 0)
    assert "m exists only in some runs" in result.verdict
    assert bk.runs_needed(result, "a", "m").total is None
    assert bk.growth(result, sizes=[400], draws=50).results[400].key_drivers() == ["a"]


def test_blanks_at_random_leave_an_input_ranked(table, rng):
    result = bk.analyze(table.mask(rng.random(table.shape) < 0.3), table["a"], method="cdf")
    assert result.key_drivers() == ["a"]
    assert "scope" not in result.table()


# Codes and classes


def test_numbers_in_no_order_are_read_as_text_would_be():
    table = bk.read(CASES / "coded_sites.csv")
    as_text = bk.analyze(table.assign(site=table["site"].map("s{:g}".format))).table()
    guessed = bk.analyze(table)
    assert guessed.table().equals(as_text)
    assert guessed.ranking().at["site", "estimate"] == pytest.approx(0.21, abs=0.02)
    assert "guessed_categories" in {note.kind for note in guessed.notes}
    assert bk.analyze(table, categorical="site").table().equals(as_text)
    assert gather_runs(table, categorical=False).inputs[1].levels is None


@pytest.mark.parametrize(
    "effect", [np.sqrt, lambda k: k > 20, lambda k: np.sin(k / 3), np.zeros_like]
)
@pytest.mark.parametrize("noise", [0.01, 1])
def test_whole_numbers_that_act_along_a_curve_stay_numbers(effect, noise, rng):
    k = rng.integers(40, size=600)
    assert gather_runs(k, effect(k) + rng.normal(0, noise, 600)).inputs[0].levels is None


@pytest.mark.parametrize(
    "output",
    [
        lambda u: (192.53 + u) - u,
        lambda u: (np.float32(192.53) + u.astype(np.float32)) - u.astype(np.float32),
        lambda u: (0.1 + u) - u - 0.1,
    ],
)
def test_an_output_that_varies_only_by_round_off_is_constant(table, output):
    with pytest.raises(bk.InputError, match=r"constant.*round-off"):
        bk.analyze(table, output(100 * table["a"].to_numpy()))


def test_round_off_is_told_from_small_real_changes(table):
    with pytest.raises(bk.InputError, match="constant"):
        bk.analyze(CASES / "round_off.csv")
    for y in (1e9 + 1e-3 * table["a"], 1e-18 * table["a"], 1e15 + np.floor(9 * table["a"])):
        assert bk.analyze(table, y.to_numpy(), method="cdf").key_drivers() == ["a"]


@pytest.mark.parametrize("classes", [3, 6, 15])
def test_classes_that_were_asked_for_get_delta_alone(classes, rng):
    table = pd.DataFrame(rng.random((1500, 2)), columns=["a", "b"])
    # In half of the runs the class follows from a, and otherwise it is drawn at random.
    level = np.where(rng.random(1500) < 0.5, table["a"], rng.random(1500)) * classes // 1
    table["mode"] = rng.permutation([f"m{k}" for k in range(classes)])[level.astype(int)]
    result = bk.analyze(table, output="mode")
    assert result.settings.measures == ("delta",)
    assert result.key_drivers() == ["a"]
    # The standard error is 0.013, and edges between classes cost about as much again.
    assert result.ranking().at["a", "estimate"] == pytest.approx((1 - 1 / classes) / 2, abs=0.05)
    with pytest.raises(bk.InputError, match="name it in output="):
        bk.analyze(table)


@pytest.mark.slow
def test_classes_and_numbers_can_be_outputs_together(table, tmp_path):
    table = table.assign(mode=pd.cut(table["a"], 3, labels=list("uvw")).astype(str), y=table["b"])
    bk.analyze(table, output=["mode", "y"], draws=50).save(tmp_path / "mixed.bnpkit")
    result = bk.load(tmp_path / "mixed.bnpkit")
    assert result.table().groupby("output")["measure"].nunique().to_dict() == {"mode": 1, "y": 3}
    assert "key driver of mode is a" in str(result)
    assert result.chart("all").to_dict()
    assert bk.charts.why(result, "a", "mode").to_dict()
    study = bk.reports.Study(tmp_path / "mixed.bnpkit")
    assert all(each().blocks for each in (study.ranking, study.why, study.agreement))
    with pytest.raises(bk.InputError, match="ask for 'delta'"):
        result.ranking("eta", "mode")


# Warnings on every surface


def run(*arguments):
    with pytest.raises(SystemExit) as exit:
        main([*map(str, arguments)])
    return exit.value.code


def test_strict_stops_a_pipeline_on_a_warning_alone(capsys, tmp_path):
    failing = ("analyze", CASES / "failure_code.csv", "--method", "cdf")
    assert run(*failing) == 0
    assert run(*failing, "--strict", "--save", tmp_path / "result") == 3
    assert (tmp_path / "result").exists()
    assert run(*failing, "--strict", "--failed", -9999, "--ignore", "c") == 0
    assert run("analyze", CASES / "replicates.csv", "--method", "cdf", "--strict") == 0
    capsys.readouterr()
    run(*failing, "--format", "json")
    assert json.loads(capsys.readouterr().out)["warnings"][0]["kind"] == "failure_code"
    run(*failing, "--format", "csv")
    assert "Warning: 'y' is -9999" in capsys.readouterr().err


def test_each_argument_has_its_flag(capsys):
    def printed(*arguments):
        assert run("analyze", *arguments, "--method", "cdf") == 0
        return capsys.readouterr().out

    assert "y: 500 runs" in printed(CASES / "replicates.csv", "--no-unit")
    assert "as '[run number]' says" in printed(CASES / "row_per_step.csv", "--unit", "[run number]")
    assert "no order" not in printed(CASES / "coded_sites.csv", "--categorical", "site")
    keyed = CASES / "keyed_inputs.csv", CASES / "keyed_outputs.csv"
    assert "on 'run_id'" in printed(*keyed, "--key", "run_id")
    assert run("analyze", *keyed, "--no-key") == 2  # By position, their lengths differ.


@pytest.mark.slow
def test_a_warning_stands_beside_the_verdict_everywhere():
    panel = bk.explore(CASES / "failure_code.csv", method="cdf")
    page = panel.result._repr_mimebundle_()["text/html"]
    assert page.index("key driver") < page.index("Warning:") < page.index("<table")
    assert "failed=-9999" in panel.findings.remarks.words[0]
    assert "Warning:" in repr(bk.compare(panel.result, methods="cdf"))
    mended = bk.explore(CASES / "failure_code.csv", method="cdf", failed=-9999)
    assert mended.result.ranking().index[0] == "a"
    assert "failed=-9999" in mended.code


@pytest.mark.slow
def test_a_report_takes_the_arguments_and_stops_a_strict_pipeline(tmp_path, capsys):
    arguments = "--failed", -9999, "--strict", "--to", f"{tmp_path}/"
    assert run("report", CASES / "failure_code.csv", *arguments) == 3
    page, index = ((tmp_path / f"{name}.html").read_text() for name in ("failure_code", "index"))
    verdict = page.index("key driver of y is a")
    assert page.index("Whether a run fails") < page.index("Pin down") < verdict
    assert page.index("Whether a run fails", verdict) < page.index("<svg")
    assert "Whether a run fails" in index
    assert "Warning: Whether a run fails" in capsys.readouterr().err
