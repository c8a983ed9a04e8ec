"""Merged cells, formulas and errors in xlsx, xls and ods."""

import numpy as np
import pytest

import bnpkit as bk
from bnpkit.files import read_for_analysis
from tests.files.test_text import assert_table
from tests.files.test_typed import workbook
from tests.files.writers import ods, rewritten, xls, xlsx

MERGED = {"g": [7, 7, 8], "x": [0.5, 1.5, 2.5], "y": [1, 2, 3]}


def test_merged_cells_fill_their_runs_but_titles_stay_titles():
    def fill(sheet):
        sheet.merge_range("A1:C1", "Results of the trial")
        sheet.merge_range("A2:A3", "g")
        sheet.merge_range("B2:C2", "Values")
        sheet.merge_range("A4:A5", 7)
        sheet.write_column("B3", ["x", 0.5, 1.5, 2.5])
        sheet.write_column("C3", ["y", 1, 2, 3])
        sheet.write("A6", 8)
        sheet.merge_range("A8:C9", "Checked by me")

    assert_table(bk.read(xlsx(fill)), MERGED)


def test_merged_cells_in_xls_and_ods():
    rows = [["g", "x", "y"], [7, 0.5, 1], [None, 1.5, 2], [8, 2.5, 3]]
    assert_table(bk.read(xls(rows, merged=[(1, 2, 0, 0)])), MERGED)
    rows[1][0] = {"valuetype": "float", "value": 7, "numberrowsspanned": 2}
    assert_table(bk.read(ods(rows)), MERGED)


def test_a_merged_value_spreads_along_a_run_but_makes_no_new_column():
    def fill(sheet):
        for row, cells in enumerate([["x", "z", "y"], [0.5, 4, 1], [1.5, 5, 2], [None, None, 3]]):
            sheet.merge_range(row, 2, row, 3, cells[2])
            sheet.write_row(row, 0, cells[:2])
        sheet.merge_range("A4:B4", 6)

    assert_table(bk.read(xlsx(fill)), {"x": [0.5, 1.5, 6], "z": [4, 5, 6], "y": [1, 2, 3]})


def with_formulas(write):
    def fill(sheet):
        sheet.write_row("A1", ["x", "y"])
        sheet.write_column("A2", [0.0, 1.5, 2.5])
        write(sheet)

    return xlsx(fill)


LONG = [["x", "y"], *([k + 0.5, k] for k in range(300))]
STORED_ZEROS = with_formulas(lambda sheet: sheet.write_column("B2", [1, 2, "=A4*2"]))
ARRAY = with_formulas(lambda sheet: sheet.write_array_formula("B2:B4", "{=A2:A4*2}"))


@pytest.mark.parametrize(
    ("data", "cell"),
    [
        (STORED_ZEROS, "B4"),
        (ARRAY, "B2"),
        (rewritten(ARRAY, (b"</f><v>0</v>", b"</f>")), "B2"),
        (rewritten(STORED_ZEROS, (b"><f>A4*2</f><v>0</v>", b' t="str"><f>A4*2</f>')), "B4"),
        (workbook(Runs=[*LONG, [1.5, "=A302*2"]]), "B302"),
        (ods([["x", "y"], [1, 2], [2, {"formula": "of:=[.A3]*2"}]]), "B3"),
    ],
    ids=["zeros", "array of zeros", "bare array", "no value", "far down", "ods"],
)
def test_uncalculated_formulas_are_refused_where_they_are_used(data, cell):
    with pytest.raises(bk.InputError, match=f"'y' .* cell {cell} that was never calculated"):
        bk.read(data)
    assert read_for_analysis(data)["x"].dtype == np.float64


def test_true_zeros_and_uncalculated_totals_are_no_fault():
    def calculated(sheet):
        for row, value in enumerate([0, 3, 5], 2):
            sheet.write_formula(f"B{row}", f"=A{row}*2", value=value)

    def total(sheet):
        sheet.write_column("B2", [0, 3, 5])
        sheet.write_row("A5", ["Total", "=SUM(B2:B4)"])

    for write in (calculated, total):
        assert_table(bk.read(with_formulas(write)), {"x": [0, 1.5, 2.5], "y": [0, 3, 5]})
    saved = rewritten(ARRAY, (b' fullCalcOnLoad="1"', b""))
    assert bk.read(saved)["y"].tolist() == [0, 0, 0]


def test_errors_keep_their_rows():
    data = workbook(Runs=[["y"], ["#N/A"], [1.5], [2.5], ["#DIV/0!"]])
    assert_table(bk.read(data), {"y": [np.nan, 1.5, 2.5, np.nan]})


def test_escapes_in_names_are_undone():
    data = xlsx(lambda sheet: sheet.write_column("A1", ["peak\r\ndose", 1.5, 2.5]))
    assert list(bk.read(data)) == ["peak dose"]
    assert list(bk.read(workbook(Runs=[["peak_x000D_\ndose"], [1.5], [2.5]]))) == ["peak dose"]


def test_a_vast_sheet_does_not_stop_another_from_being_read():
    data = workbook(Runs=LONG, Stray=[{"A": 1}])
    data = rewritten(data, (b'<row r="1"><c r="A1" t="n">', b'<row r="999999"><c r="ZZ999999">'))
    assert len(bk.read(data, sheet="Runs")) == 300
    with pytest.raises(bk.InputError, match=r"sheet 'Stray'.*limit of 100,000,000 cells"):
        bk.read(data, sheet="Stray")
