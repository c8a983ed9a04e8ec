"""The schema says what every column was taken to be, who decided, and why."""

import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.intake import sheets
from bnpkit.intake.building import gather_runs
from bnpkit.intake.spec import DATA_ARGUMENTS, READING
from bnpkit.reports.provenance import schema_record
from bnpkit.result import contents_of
from bnpkit.runs.schema import ColumnType, DecidedBy, Role, Schema

CASES = Path(__file__).parents[1] / "cases"
N = 120
USER, GUESS, VALUES = DecidedBy.USER, DecidedBy.GUESS, DecidedBy.VALUES


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    a, b, spare = rng.random((3, N))
    return pd.DataFrame(
        {
            "run": range(N),
            "a": a,
            "b": b,
            "soil": rng.choice(["clay", "sand"], N),
            "code": rng.integers(4, size=N),
            "start": pd.Timestamp("2024") + pd.to_timedelta(rng.integers(999, size=N), "D"),
            "g": 9.81,
            "spare": spare,
            "history": [[1, 2]] * N,
            "y": 3 * a + b,
        }
    )


def decided(schema):
    return {each.name: (each.role, each.decided_by) for each in schema.columns}


def test_every_column_has_a_type_a_role_and_someone_who_decided(table):
    schema = gather_runs(table, ignore=["spare", "history"], categorical="code").schema
    assert decided(schema) == {
        "run": (Role.IDENTIFIER, GUESS),
        **dict.fromkeys(["a", "b", "start"], (Role.INPUT, GUESS)),
        "soil": (Role.CATEGORY, GUESS),
        "code": (Role.CATEGORY, USER),
        "g": (Role.IGNORED, VALUES),
        "spare": (Role.IGNORED, USER),
        "history": (Role.IGNORED, VALUES),
        "y": (Role.OUTPUT, GUESS),
    }
    assert [each.name for each in schema.columns] == list(table)
    assert {x.name: x.type for x in schema.columns if x.type is not ColumnType.NUMBERS} == {
        "soil": ColumnType.TEXT,
        "start": ColumnType.DATES,
        "history": ColumnType.UNREADABLE,
    }
    assert all(each.reason for each in schema.left_out if each.decided_by is not USER)
    assert (schema.output_guessed, schema.arguments) == (True, (("categorical", "code"),))


def test_what_the_user_names_is_the_users_and_raises_no_note(table):
    runs = gather_runs(table.drop(columns="history"), output="y", inputs=["run", "a"])
    assert {by for _, by in decided(runs.schema).values()} == {USER}
    assert [each.name for each in runs.schema.having(Role.INPUT)] == ["run", "a"]
    assert (runs.schema.output_guessed, runs.notes) == (False, ())


@pytest.mark.parametrize(
    ("said", "kind", "by"),
    [({}, "units", GUESS), ({"unit": False}, "independent", USER), ({"unit": "a"}, "units", USER)],
)
def test_the_design_says_who_decided_on_it(said, kind, by):
    runs = gather_runs(CASES / "replicates.csv", **said)
    design = runs.schema.design
    assert (design.kind, runs.design.kind, design.decided_by) == (kind, kind, by)
    assert design.reason


def test_a_second_table_keeps_its_key_and_the_outputs_that_were_left_out(table):
    outputs = table[["run", "y", "g", "spare"]][::-1].to_dict("list")
    schema = gather_runs(table[["run", "a", "b"]], outputs, ignore="spare").schema
    assert [(x.name, x.role, x.decided_by) for x in schema.columns if x.table == 1] == [
        ("run", Role.IDENTIFIER, GUESS),
        ("y", Role.OUTPUT, USER),
        ("g", Role.IGNORED, VALUES),
        ("spare", Role.IGNORED, USER),
    ]
    assert "'run'" in schema.pairing


def test_doubts_are_values_and_each_has_its_note(table):
    table = table[["a", "b", "spare", "y"]]
    others = gather_runs(table.assign(cost=table["a"] + table["spare"]), output="y")
    first = gather_runs(table.eval("y = a + b")[["y", "b", "a", "spare"]])
    coded = gather_runs(table.assign(y=table["y"].mask(table.index < 9, -9999)))
    assert "cost" in others.schema.inputs_like_outputs
    assert (first.schema.output_doubtful, first.schema.likelier_output) == (True, "y")
    assert coded.schema.failure_codes == [-9999]
    warned = [[x.kind for x in runs.notes if x.warning] for runs in (others, first, coded)]
    assert warned == [["possible_output"], ["doubtful_output"], ["failure_code"]]
    plain = gather_runs(table).schema
    assert not (plain.inputs_like_outputs or plain.output_doubtful or plain.failure_codes)


def test_columns_that_go_later_are_recorded_too(table):
    early = table.index < N // 2
    runs = gather_runs(
        table[["a", "b"]].assign(late=table["spare"].mask(early)),
        table["y"][early].reindex(table.index),
    )
    assert decided(runs.schema)["late"] == (Role.IGNORED, VALUES)
    narrowed = gather_runs(runs, inputs="a").schema
    assert (decided(narrowed)["b"], decided(narrowed)["a"][0]) == ((Role.IGNORED, USER), Role.INPUT)


def test_a_decision_has_a_schema_of_all_its_tables(table):
    benefits = {"row": range(N), "wait": 0, "treat": table["y"] - 2}
    result = bk.value_of_information(table[["a", "b", "g"]], benefits, draws=20)
    roles = {name: role for name, (role, _) in decided(contents_of(result).runs.schema).items()}
    assert roles == {
        **dict.fromkeys("ab", Role.INPUT),
        **{"g": Role.IGNORED, "row": Role.IDENTIFIER, "wait": Role.OUTPUT, "treat": Role.OUTPUT},
    }


@pytest.mark.parametrize("said", [{"ignore": "history"}, {"inputs": "a"}])
def test_an_unreadable_column_leaves_one_note_from_a_file_or_a_table(table, said):
    table = table[["a", "history", "y"]]
    content = table.assign(history=["0.5"] * (N - 1) + ["0.4.2"]).to_csv(index=False).encode()
    for data in (table, content):
        notes = gather_runs(data, output="y", **said).notes
        assert [(x.kind, x.columns, x.warning) for x in notes] == [
            ("unreadable_column", {"history"}, False)
        ]


def test_the_record_names_every_column_and_why_any_was_left_out(table):
    schema = gather_runs(table, ignore=["spare", "history"], failed=-1).schema
    record = dict(schema_record(schema))
    assert record["Inputs"].split(", ") == ["a", "b", "soil", "code", "start"]
    assert record["Outputs"] == "y (by a guess: the last column)"
    for each in schema.left_out:
        assert each.name in record["Columns left out"] and each.reason in record["Columns left out"]
    assert record["Also stated"] == "failed = -1"
    assert schema_record(Schema()) == []


def test_no_column_is_encoded_twice(table, monkeypatch):
    names, encode = [], sheets.encode
    monkeypatch.setattr(
        sheets, "encode", lambda name, *rest: names.append(name) or encode(name, *rest)
    )
    gather_runs(table, ignore="history", unit="run")
    assert sorted(names) == sorted(table)


def test_every_field_of_a_data_spec_is_an_argument_of_analyze_or_read():
    taken = {name for each in (bk.analyze, bk.read) for name in inspect.signature(each).parameters}
    assert set(DATA_ARGUMENTS) <= taken
    assert set(READING) <= set(inspect.signature(bk.read).parameters)
