"""Dates and durations in text count as they would in a DataFrame."""

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.intake.encoding import encode

DAYS = pd.Series(pd.date_range("1999-11-28", periods=40, freq="11D"))
MOMENTS = pd.Series(pd.date_range("2023-12-01", periods=40, freq="1501min"))
MONTHS = pd.Series(pd.date_range("2023-01-01", periods=40, freq="MS"))


def encoded(cells):
    notes = []
    return encode("when", np.array(cells, object), "X", notes), notes


@pytest.mark.parametrize(
    ("times", "spelling"),
    [(DAYS, each) for each in ("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y")]
    + [(DAYS, each) for each in ("%m-%d-%Y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%a, %d %b %Y")]
    + [(MOMENTS, each) for each in ("%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p", "%d-%b-%Y %X")]
    + [(MONTHS, each) for each in ("%Y-%m", "%b %Y", "%d.%m.%Y", "%Y年%m月%d日")],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_spellings_of_dates(times, spelling):
    column, notes = encoded([*(each.strftime(spelling) for each in times), None, "NA"])
    seconds = (times - times.min()).dt.total_seconds()
    np.testing.assert_array_equal(column.numbers(), [*seconds, np.nan, np.nan])
    assert notes == []


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["2024-03-31 01:00:00+01:00", "2024-03-31T03:00:00.25+0200"], [0, 3600.25]),
        (["2024-01-01", "2023-12-31 19:30-05:00"], [0, 1800]),
        (
            ["1 day, 2:00:00", "0:00:01.5", "-1 days +23:00:00", "3 days"],
            [93600, 1.5, -3600, 259200],
        ),
        (["36:00:00", "9:30", "-0:30:00"], [129600, 34200, -1800]),
        (["12:15 AM", "12:15 PM", "1:00 pm"], [900, 44100, 46800]),
        (["P1DT2H", "PT0.5S", "1h 30min", "2 weeks"], [93600, 0.5, 5400, 1209600]),
    ],
)
def test_zones_and_durations(cells, seconds):
    np.testing.assert_array_equal(encoded(cells)[0].numbers(), seconds)


@pytest.mark.parametrize(
    "cells",
    [["10-10-20", "12-10-10"], ["1.2.10", "1.3.11"], ["5m", "10m"], ["May", "June"],
     ["P1", "P2"], ["1001-01", "1002-01"], ["2D", "3D"], ["1:1", "1:2"], ["1 h", "2 h", "none?"]],
)  # fmt: skip
def test_lookalikes_stay_levels(cells):
    column, notes = encoded(cells)
    assert (column.levels, notes) == (tuple(sorted(cells)), [])


def test_an_open_order_is_not_guessed():
    text = MONTHS.dt.strftime("%d/%m/%Y")
    column, (note,) = encoded(text)
    assert column.levels is not None
    assert (note.kind, note.columns, note.warning) == ("ambiguous_dates", {"when"}, True)
    assert "dayfirst=True" in note
    data = pd.DataFrame({"when": text, "y": 0.5}).to_csv(index=False).encode()
    for dayfirst, second in ((None, "01/02/2023"), (True, "2023-02-01"), (False, "2023-01-02")):
        assert bk.read(data, dayfirst=dayfirst)["when"][1] == second


def test_other_doubts_are_noted():
    column, (note,) = encoded([*DAYS.astype(str), "soon"])
    assert (column.levels[-1], note.kind, note.warning) == ("soon", "stray_among_dates", True)
    column, (note,) = encoded(DAYS.dt.strftime("%d/%m/%y"))
    assert (np.diff(column.numbers()) == 11 * 86_400).all()
    assert "'28/11/99' was read as 1999-11-28" in note
