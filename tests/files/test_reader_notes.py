"""The reader's notes say what they are about, and travel with the table."""

import io
import pickle

import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.files import read_for_analysis
from bnpkit.intake.sheets import as_sheet

TWINS = b"soil,y\nClay,1.5\nclay,2.5\nsand,3.5\n"


def fields(notes):
    return [(note.kind, set(note.columns), note.warning) for note in notes]


@pytest.mark.parametrize(
    ("data", "kind", "columns"),
    [
        (TWINS, "similar_levels", {"soil"}),
        (b"soil,y\nNA,1.5\nclay,2.5\n", "na_as_level", {"soil"}),
        (b"n,y\n" + b"1,1.5\n2,2.5\n3+,3.5\n" * 9, "numbers_among_words", {"n"}),
        (b"x,y\n1.5,1\n2.5,2\na: b,3\n3.5,4\n4.5,5\n", "unreadable_column", {"x"}),
        (b"x,x\n1.5,2.5\n", "renamed_columns", {"x (2)"}),
        (b"A title\n\nx,y\n1.5,2.5\n", "skipped_lines", set()),
        (b"# x,y\n1.5,2.5\n", "names_from_comment", set()),
        (b"d\xe9bit,y\n1.5,2.5\n", "guessed_encoding", set()),
        (b"y\n1.5\n\n2.5\n3.5\n", "blank_rows_missing", set()),
    ],
)
def test_kinds_and_columns(data, kind, columns):
    assert fields(read_for_analysis(data).attrs["notes"]) == [(kind, columns, False)]


def test_times_read_as_a_run_are_a_warning():
    frame = bk.read(b"1 2 5 10 20\n" + b"0.5 0.4 0.3 0.2 0.1\n" * 3)
    assert fields(frame.attrs["notes"]) == [("rising_first_row", set(), True)]


def test_notes_survive_pandas_and_pickling():
    frame = bk.read(TWINS)
    changed = pd.concat([frame, frame]).assign(z=1.0).query("y > 2")
    for table in (changed, pickle.loads(pickle.dumps(frame))):
        assert fields(as_sheet(table, "X").notes) == [("similar_levels", {"soil"}, False)]


def test_notes_come_back_from_parquet_as_plain_text():
    frame = bk.read(TWINS)
    notes = as_sheet(pd.read_parquet(io.BytesIO(frame.to_parquet())), "X").notes
    assert list(notes) == frame.attrs["notes"]
    assert fields(notes) == [("other", set(), False)]
