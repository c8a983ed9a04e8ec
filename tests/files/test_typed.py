"""Workbooks, Parquet and NumPy files."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bnpkit as bk
from tests.files.test_text import assert_table

RUNS = [["x", "y"], [1.234, 2], [5.678, 3], [9.125, 4]]
TABLE = {"x": [1.234, 5.678, 9.125], "y": [2, 3, 4]}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def test_a_table_among_titles_and_margins():
    rows = [
        ["Trial"],
        ["Seed", 42],
        [],
        *([None, None, *row] for row in RUNS),
        [],
        ["Checked by me"],
    ]
    assert_table(bk.read(workbook(Runs=rows)), TABLE)


def test_stored_numbers_ignore_the_decimal_mark_of_text():
    data = workbook(Runs=[["x", "y"], [1.234, "0,5"], ["1.234", 1.5], ["#DIV/0!", "2,25"]])
    for decimal in (None, ","):
        expected = {"x": [1.234, 1234, np.nan], "y": [0.5, 1.5, 2.25]}
        assert_table(bk.read(data, decimal=decimal), expected)


def test_dates_and_truth_values_are_text():
    rows = [["day", "on", "y"], [datetime.datetime(2024, 1, 31), True, 1], [None, False, 2]]
    expected = {"day": ["2024-01-31", None], "on": ["True", "False"], "y": [1, 2]}
    assert_table(bk.read(workbook(Runs=rows)), expected)


def test_choice_of_sheet():
    assert_table(bk.read(workbook(Notes=[["Version", 2]], Runs=RUNS)), TABLE)
    data = workbook(First=[["z"], [1], [2], [3]], Second=RUNS)
    for sheet in ("Second", 1):
        assert_table(bk.read(data, sheet=sheet), TABLE)
    with pytest.raises(bk.InputError, match=r"'First' and 'Second'.*--sheet"):
        bk.read(data)
    with pytest.raises(bk.InputError, match="did you mean 'Second'"):
        bk.read(data, sheet="secnd")


def test_a_stray_word_is_found_by_its_cell():
    with pytest.raises(bk.InputError, match="'oops' in cell B5"):
        bk.read(workbook(Runs=[*RUNS, [1.5, "oops"], [2.5, 6]]))


def test_formulas_without_values():
    assert list(bk.read(workbook(Runs=[["=1+1", "y"], *RUNS[1:]]))) == ["=1+1", "y"]
    with pytest.raises(bk.InputError, match=r"cell B2.*never calculated"):
        bk.read(workbook(Runs=[["x", "y"], [1, "=A2*2"]]))


def test_parquet():
    frame = pd.DataFrame(
        {"n": pd.array([1, None], "Int64"), "s": pd.Categorical(["a", "b"]), "on": [True, False]},
        index=["first", "second"],
    )
    expected = {"n": [1, np.nan], "s": ["a", "b"], "on": ["True", "False"]}
    assert_table(bk.read(frame.to_parquet()), expected)
    named = bk.read(frame.rename_axis("run").to_parquet())
    assert_table(named, {"run": ["first", "second"]} | expected)


def test_npy():
    assert_table(bk.read(npy(np.array([0.1, 0.2]))), {0: [0.1, 0.2]})
    matrix = np.asfortranarray([[1, 2], [3, 4]], ">i2")
    assert_table(bk.read(npy(matrix)), {0: [1, 3], 1: [2, 4]})
    fields = np.array([(0.5, b"a"), (1.5, b"b")], [("x", "f4"), ("s", "S1")])
    assert_table(bk.read(npy(fields)), {"x": [0.5, 1.5], "s": ["a", "b"]})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (npy(np.array([{}], object)), "pickled"),
        (npy(np.zeros((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (npy(np.zeros(2, complex)), "not real numbers"),
        (npy(np.zeros(0)), "no rows"),
        (npy(np.zeros((1, 10_001))), "limit of 10,000 columns"),
        (npy(np.zeros(9))[:-8], "cut short"),
        (pd.DataFrame(TABLE).to_parquet()[:-8], "cut short"),
        (pd.DataFrame({"x": [[1, 2]]}).to_parquet(), "several values"),
        (workbook(Runs=RUNS)[:-30], "cut short"),
        (workbook(Runs=[]), "nothing in"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_refusals(data, message):
    with pytest.raises(bk.InputError, match=message):
        bk.read(data)
