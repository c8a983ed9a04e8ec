"""Numbers, missing values and text, one column at a time."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bnpkit import InputError
from bnpkit.files import parse_column
from bnpkit.files.spelling import read_numbers, readings


@pytest.mark.parametrize(
    "marker",
    ["", None, pd.NA, "NA", "n/a", "#N/A", "#DIV/0!", "#WERT!", "#NV", "-nan(ind)", "-", "****"],
)
def test_markers_among_numbers_are_missing(marker):
    parsed = parse_column(pd.Series(["1.5", marker, 2, Decimal("0.1")], index=list("abcd")))
    np.testing.assert_array_equal(parsed, [1.5, np.nan, 2, 0.1])
    assert list(parsed.index) == list("abcd")


@pytest.mark.parametrize(
    ("cell", "value"),
    [("−3.5", -3.5), ("(3.5)", -3.5), ("3.5-", -3.5), ("１２.５", 12.5), ("-Inf", -np.inf),
     ("1.#INF", np.inf), ("7.1%", 0.071), ("-£1,200.5", -1200.5), ("+2.5", 2.5)],
)  # fmt: skip
def test_spellings(cell, value):
    assert parse_column(pd.Series([cell, "0.5"])).tolist() == [value, 0.5]


@pytest.mark.parametrize(
    "cell", ["10²", "10-100", "1,2,3", "2024-01", "1_000", "3+", "1.2.3", "e5"]
)
def test_lookalikes_are_not_numbers(cell):
    assert readings(cell) == (None, None)


@pytest.mark.parametrize(
    "cells",
    [["0", "1"] * 50 + ["oops"], [*map(str, range(40)), *["oops"] * 60], [1.5, 2.5, "oops"]],
    ids=["binary", "mostly failed", "short"],
)
def test_stray_words_are_refused(cells):
    with pytest.raises(InputError, match=f"'y' of X.*'oops' in row {cells.index('oops') + 1}"):
        parse_column(pd.Series(cells, name="y"), "X")


def test_a_few_common_levels_may_mix_numbers_and_words():
    parsed = parse_column(pd.Series(["1", "2", "3+"] * 10))
    assert parsed.tolist() == ["1", "2", "3+"] * 10
    assert "read as text" in parsed.attrs["notes"][0]


@pytest.mark.slow
@settings(max_examples=200)
@given(
    st.lists(st.from_regex(r"[+-]?[0-9]{0,4}[.,]?[0-9]{0,4}([eD]-?[0-9]{1,3})?", fullmatch=True))
)
def test_bulk_reading_agrees_with_reading_each_cell(cells):
    numbers = read_numbers(pa.chunked_array([cells], pa.string()))
    expected = np.array([readings(cell) for cell in cells], float).reshape(-1, 2)
    np.testing.assert_array_equal(numbers.values["."], expected[:, 0])
    np.testing.assert_array_equal(numbers.values[","], expected[:, 1])
