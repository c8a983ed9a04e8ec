"""MATLAB's and R's variables and the members of archives, and choosing among them."""

import io

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import bnpkit as bk
from bnpkit.files import read_for_analysis
from tests.files.test_text import assert_table
from tests.files.test_typed import RUNS, TABLE, workbook
from tests.files.writers import FROM_R, MatlabObject, mat, tarred, zipped

X = np.random.default_rng(0).random((60, 3))
Y = 3 * X[:, 0] + X[:, 1]


def by_scipy(**variables):
    scipy_io.savemat(file := io.BytesIO(), variables)
    return file.getvalue()


def test_a_matrix_takes_its_names_from_a_cell_array_or_a_matrix_of_letters():
    expected = dict(zip(["a", "flow", "c"], X.T, strict=True))
    names, units = list(expected), ["m", "s", "kg"]
    for data in (mat(X=X, names=names, units=units), by_scipy(s={"data": X, "vars": names})):
        assert_table(bk.read(data), expected)
    assert_table(bk.read(mat(X=X)), dict(enumerate(X.T)))


def test_names_are_not_given_to_the_wrong_matrix():
    data = mat(X=X, Y=X, X_names=["a", "b", "c"])
    assert list(bk.read(data, sheet="X")) == ["a", "b", "c"]
    assert list(bk.read(data, sheet="Y")) == [0, 1, 2]
    assert list(bk.read(mat(X=X, Y=X, names=["a", "b", "c"]), sheet="Y")) == [0, 1, 2]


def test_several_variables_are_listed():
    data = mat(X=X, cost=Y, dose=Y, bounds=np.eye(3))
    with pytest.raises(bk.InputError, match=r"'X' \(60 × 3\) and 'vectors' \(cost and dose\)"):
        bk.read(data)
    assert list(bk.read(data, sheet="vectors")) == ["cost", "dose"]
    assert_table(bk.read(data, sheet="dose"), {"dose": Y})
    assert bk.read(data, sheet="bounds").shape == (3, 3)
    with pytest.raises(bk.InputError, match="did you mean 'dose'"):
        bk.read(data, sheet="dos")


def test_a_small_matrix_beside_the_runs_needs_no_choice():
    frame = bk.read(mat(bounds=np.eye(3), X=X))
    assert frame.shape == X.shape
    assert [note.kind for note in frame.attrs["notes"]] == ["guessed_sheet"]


def test_fields_of_structs():
    data = mat(trial={"X": X, "y": Y})
    for sheet in ("trial.X", "X"):
        assert bk.read(data, sheet=sheet).shape == X.shape
    with pytest.raises(bk.InputError, match=r"'trial\.X'.* and 'trial\.y'"):
        bk.read(data, sheet="trial")
    runs = tuple({"x": x, "y": y} for x, y in zip(X, Y, strict=True))
    expected = {"x_1": X[:, 0], "x_2": X[:, 1], "x_3": X[:, 2], "y": Y}
    assert_table(bk.read(mat(runs=runs)), expected)


def test_an_object_among_the_vectors_is_a_warning():
    frame = bk.read(mat(a=Y, soil=MatlabObject("string"), day=MatlabObject("datetime"), y=Y))
    (note,) = frame.attrs["notes"]
    assert (note.kind, note.warning) == ("unread_variables", True)
    assert "'soil' (a MATLAB string object) and 'day'" in note


@pytest.mark.parametrize(
    ("data", "sheet", "message"),
    [
        (mat(T=MatlabObject("table"), n=60), None, "'T' .* MATLAB table .*writetable"),
        (mat(X=X, cube=np.zeros((2, 3, 4))), "cube", "a 2 × 3 × 4 array: reshape"),
        (by_scipy(S=sparse.eye(3).tocsc()), None, "sparse matrix: convert it with full"),
        (by_scipy(z=1j * X), None, "complex"),
        (mat(n=60, title="Trial"), None, "no table"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), None, "'-v7'"),
        (FROM_R / "function.rds", None, "no table"),
        (FROM_R / "psa.rda", "trace", r"'psa\$trace' .* 40 × 3 × 2 array"),
        (
            FROM_R / "psa.rda",
            None,
            r"'params' \(40 × 2\), 'psa\$costs'.*--output-sheet 'psa\$costs'",
        ),
        (FROM_R / "kinds.rds", None, "'nested' .* several values"),
        (zipped({"a.csv": b"1", "b.csv": b"2", "x.json": b"{}"}), None, "'a.csv' and 'b.csv' of"),
        (zipped({"a.csv": b"1", "b.csv": b"2"}), "c", "no file 'c'"),
        (zipped({"folder/": b""}), None, "no files"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_refusals(data, sheet, message):
    with pytest.raises(bk.InputError, match=message):
        bk.read(data, sheet=sheet)


def test_matrices_from_r():
    params = bk.read(FROM_R / "psa.rda", sheet="params")
    k = np.arange(40)
    assert_table(params, {"p1": k * 17 % 64 / 64, "p2": k * 11 % 41 / 41})
    assert [note.kind for note in params.attrs["notes"]] == ["row_names"]
    effects = bk.read(FROM_R / "psa.rda", sheet="psa$effects")
    assert_table(effects, {0: [0.5] * 40, 1: params["p1"]})


def test_kinds_of_column_from_r():
    expected = {
        "id": [1, 2, 3],
        "when": ["2024-03-01 12:30:00", None, "2024-03-01 12:31:30"],
        "took": ["0 days 01:30:00", "0 days 02:00:00", None],
        "name": ["é", "b", "c"],
        "scaled": [-1, 0, 1],
        "pair.low": [1, 2, 3],
        "pair.high": [4, 5, 6],
    }
    assert_table(read_for_analysis(FROM_R / "kinds.rds").drop(columns="nested"), expected)


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_members_of_archives(pack):
    book = workbook(First=[["z"], [1], [2], [3]], Second=RUNS)
    data = pack({"trial/in.csv": b"x\n1.5\n", "trial/book.xlsx": book})
    for sheet in ("trial/in.csv", "in.csv", "in", 0):
        assert_table(bk.read(data, sheet=sheet), {"x": [1.5]})
    assert_table(bk.read(data, sheet="book.xlsx/Second"), TABLE)
    assert_table(bk.read(pack({"book.xlsx": book}), sheet="Second"), TABLE)
