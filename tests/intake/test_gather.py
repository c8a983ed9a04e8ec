"""The forms that data can take, the choice of columns, and the limits."""

from collections import namedtuple
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from bnpkit import InputError
from bnpkit.intake.building import gather_runs

N = 120
X = np.random.default_rng(0).normal(size=(N, 3))
Y = X[:, 0] + X[:, 1] ** 2
INPUTS = pd.DataFrame(X, columns=["rain", "soil", "slope"])
TABLE = INPUTS.assign(flow=Y)
Row = namedtuple("Row", TABLE.columns)


def names(columns):
    return [column.name for column in columns]


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.astype("Float64"),
        TABLE.astype(object),
        TABLE.map(repr),
        TABLE.map(Decimal),
        TABLE.to_dict(),
        TABLE.to_dict("list"),
        TABLE.to_dict("series"),
        TABLE.to_dict("records"),
        TABLE.to_records(index=False),
        [Row(*row) for row in TABLE.to_numpy()],
        INPUTS.assign(flow=[np.array([value]) for value in Y]),
    ],
)
def test_named_forms_give_the_same_runs(table):
    runs = gather_runs(table)
    pd.testing.assert_frame_equal(runs.frame(), TABLE)
    assert runs.notes == (
        "The output is 'flow', the last column; output= (--output) chooses another.",
    )


@pytest.mark.parametrize(
    "data",
    [
        (X, Y),
        (X.tolist(), Y.tolist()),
        (np.asfortranarray(X), Y[:, None]),
        (np.ma.masked_invalid(X), pd.Series(Y)),
        (sparse.csr_array(X), tuple(Y)),
        (pd.DataFrame(X), pd.DataFrame(Y)),
        (pd.DataFrame(X), pd.DataFrame(TABLE.to_numpy())[3]),
        (TABLE.to_numpy(),),
    ],
)
def test_unnamed_forms_give_the_same_runs(data):
    expected = TABLE.set_axis(["x1", "x2", "x3", "y"], axis=1)
    pd.testing.assert_frame_equal(gather_runs(*data).frame(), expected)


def test_an_arrow_table_is_read():
    arrow = pytest.importorskip("pyarrow")
    pd.testing.assert_frame_equal(gather_runs(arrow.table(TABLE)).frame(), TABLE)


def test_files_are_matched_by_position_and_a_header_of_times_becomes_numbers(tmp_path):
    pd.DataFrame({"20000": Y, "3e4": -Y}).to_csv(tmp_path / "doses.csv", index=False)
    runs = gather_runs(INPUTS.set_axis(range(N, 0, -1)), tmp_path / "doses.csv")
    assert names(runs.outputs) == [20000, 30000.0]
    np.testing.assert_allclose(runs.outputs[0].numbers(), Y)


def test_a_file_with_one_run_too_many_is_refused(tmp_path):
    np.savetxt(tmp_path / "doses.txt", np.column_stack((Y, Y + 1)))
    with pytest.raises(InputError, match=r"119 rows.*120"):
        gather_runs(X[1:], tmp_path / "doses.txt")


def test_every_kind_of_missing_value_is_a_blank():
    gap = np.arange(N) == 7
    days = np.arange(N) * 7 % 50
    columns = {
        "masked": np.ma.masked_array(days, gap),
        "masked flag": np.ma.masked_array(days > 9, gap),
        "nullable": pd.Series(days, dtype="Int64").mask(gap),
        "flag": pd.Series(days > 9, dtype="boolean").mask(gap),
        "text": pd.Series(np.where(days > 9, "a", "b"), dtype="string").mask(gap),
        "category": pd.Series(np.where(days > 9, "a", "b"), dtype="category").mask(gap),
        "date": pd.Series(pd.Timestamp("2020", tz="UTC") + pd.to_timedelta(days, "D")).mask(gap),
        "none": [None if lost else day for day, lost in zip(days, gap, strict=True)],
    }
    runs = gather_runs(columns, Y)
    assert names(runs.inputs) == list(columns)
    assert all((column.present == ~gap).all() for column in runs.inputs)
    np.testing.assert_array_equal(runs.inputs[6].numbers()[~gap], days[~gap] * 86_400)


def test_a_category_of_many_whole_numbers_is_levels():
    site = pd.Series(np.arange(N) % 15, dtype="category")
    assert len(gather_runs(site, Y).inputs[0].levels) == 15


def test_repeated_names_are_told_apart_and_a_frames_notes_are_passed_on():
    frame = INPUTS.set_axis(["a", "a", "a (2)"], axis=1)
    frame.attrs["notes"] = ["Read with care."]
    runs = gather_runs(frame, Y)
    assert names(runs.inputs) == ["a", "a (3)", "a (2)"]
    assert runs.notes[0] == "Read with care."
    assert (runs.notes[1].kind, runs.notes[1].columns) == ("repeated_names", {"a (3)"})


@pytest.mark.parametrize("wanted", [2e4, 20000, "20000", "2e4", np.float32(2e4), np.array([2e4])])
def test_an_output_named_by_a_number_is_found_however_it_is_written(wanted):
    doses = pd.DataFrame({1e4: -Y, 2e4: Y})
    (output,) = gather_runs(X, doses, output=wanted).outputs
    assert output.name == 2e4
    assert type(output.name) is float


def test_columns_are_chosen():
    assert names(gather_runs(TABLE, "rain").outputs) == ["rain"]
    assert names(gather_runs(TABLE, ["rain", "flow"]).inputs) == ["soil", "slope"]
    assert names(gather_runs(TABLE, ignore="flow").outputs) == ["slope"]
    assert names(gather_runs(TABLE, inputs=["slope", "rain"]).inputs) == ["slope", "rain"]
    assert names(gather_runs(X, X).outputs) == ["y1", "y2", "y3"]
    assert names(gather_runs(X, X, ignore=["y2", "x1"]).outputs) == ["y1", "y3"]
    assert names(gather_runs(X, output=0).inputs) == ["x2", "x3"]
    assert names(gather_runs(INPUTS.set_axis([10, 20, 30], axis=1), Y).inputs) == ["10", "20", "30"]


def test_ready_runs_pass_through_or_are_narrowed():
    runs = gather_runs(X, X)
    assert gather_runs(runs) is runs
    narrowed = gather_runs(runs, output="y2", ignore="x3")
    assert names(narrowed.inputs + narrowed.outputs) == ["x1", "x2", "y2"]


def test_unusable_outputs_are_skipped_when_others_remain():
    short = np.where(np.arange(N) < 19, Y, np.nan)
    runs = gather_runs(X, pd.DataFrame({0.0: 0 * Y, 1.0: 0 * Y, 2.0: Y, 3.0: short}))
    assert names(runs.outputs) == [2.0]
    skipped = [(note.kind, note.columns) for note in runs.notes]
    assert skipped == [("skipped_output", {0.0, 1.0}), ("skipped_output", {3.0})]


def test_a_pair_that_blanks_leave_unusable_is_skipped_alone():
    early = np.arange(N) < N // 2
    runs = gather_runs({"a": X[:, 0], "early": early}, {"u": Y, "v": np.where(early, Y, np.nan)})
    assert runs.skipped == {("early", "v")}
    assert [x.columns for x in runs.notes if x.kind == "skipped_pair"] == [{"early", "v"}]


HUGE = np.broadcast_to(0.0, (10**8, 3))


@pytest.mark.parametrize(
    ("data", "choices", "message"),
    [
        ((TABLE,), {"output": "Flwo"}, "did you mean 'flow'"),
        ((TABLE,), {"inputs": ["rian"]}, "did you mean 'rain'"),
        ((INPUTS, Y), {"ignore": "soill"}, "did you mean 'soil'"),
        ((TABLE, "flwo"), {}, "did you mean 'flow'"),
        ((TABLE, "flow"), {"output": "rain"}, "only output="),
        ((TABLE,), {"output": "flow", "inputs": "flow"}, "both an input and an output"),
        ((TABLE,), {"inputs": "rain", "ignore": "rain"}, "both inputs= and ignore="),
        ((TABLE,), {"inputs": []}, "left to be an input"),
        ((TABLE,), {"output": []}, "left to be an output"),
        ((TABLE,), {"output": Y}, "by its name"),
        ((Y,), {}, "only one column"),
        ((X.T, Y), {}, "X may need transposing"),
        ((np.ones((N, 2, 2)), Y), {}, r"shape \(120, 2, 2\)"),
        (([[1, 2], [3]], [1, 2]), {}, "differ in length"),
        (({"a": Y, "b": Y[1:]},), {}, "'a' has 120 rows but 'b' has 119"),
        ((None,), {}, "not NoneType"),
        (({},), {}, "no sequences"),
        ((pd.DataFrame(),), {}, "no columns"),
        (([], []), {}, "0 runs"),
        ((X, Y + 1j), {}, "complex"),
        ((X, np.array(list("abc") * 40)), {}, "text with 3 levels"),
        ((X, [*Y[1:], "crashed"]), {}, "crashed"),
        ((np.ones(N), Y), {}, "No input is left.*constant"),
        ((HUGE,), {}, "10,000,000 rows"),
        ((HUGE[:20_000].T,), {}, "limit is 10,000"),
        ((np.ones((30, 400)), np.ones((30, 400))), {}, "160,000 pairs"),
    ],
)
def test_refusals_name_the_cause(data, choices, message):
    with pytest.raises(InputError, match=message):
        gather_runs(*data, **choices)


@pytest.mark.parametrize(
    "ordered",
    [
        pd.period_range("2020-01", periods=N, freq="M"),
        pd.Series(pd.to_timedelta(np.arange(N), "h").to_pytimedelta(), dtype=object),
    ],
    ids=["periods", "durations"],
)
def test_periods_and_durations_are_numbers_in_their_own_order(ordered):
    order = np.random.default_rng(0).permutation(N)
    table = TABLE.assign(when=pd.Series(ordered).iloc[order].array)
    (column,) = gather_runs(table, output="flow", inputs="when").inputs
    assert column.levels is None
    assert (column.codes == order).all()


def test_a_word_can_mark_the_failed_runs_of_an_output_of_classes():
    state = np.where(np.arange(N) < 10, "crashed", np.where(Y > 1, "wet", "dry"))
    frame = gather_runs(INPUTS, state, failed="crashed").frame()
    assert frame.iloc[:, -1].dropna().tolist() == state[10:].tolist()


def test_outputs_with_no_inputs_are_left_out_of_a_join_with_a_note():
    outputs = pd.DataFrame({"run": np.arange(N), "flow": Y})[::-1]
    runs = gather_runs(INPUTS.assign(run=np.arange(N))[5:], outputs)
    assert runs.frame()["flow"].tolist() == Y[5:].tolist()
    assert any("left out 5 rows of outputs" in note for note in runs.notes)


@pytest.mark.parametrize(
    ("data", "choices", "words"),
    [
        ((INPUTS, Y), {"key": True}, "key must be"),
        ((X, Y), {"key": "run"}, "have no names"),
        ((TABLE,), {"key": "rain"}, "joins two tables"),
        ((TABLE,), {"categorical": True}, "categorical must name"),
        ((TABLE,), {"categorical": "rain"}, "'rain'"),
        ((TABLE,), {"failed": [{}]}, "failed must be"),
    ],
)
def test_guidance_that_cannot_be_followed_is_refused(data, choices, words):
    with pytest.raises(InputError, match=words):
        gather_runs(*data, **choices)
