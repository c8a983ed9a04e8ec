"""From one column of any dtype to a `Column` of numbers or of levels."""

from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.errors import InputError
from bnpkit._core.notes import Note
from bnpkit.files import parse_column
from bnpkit.files.column_types import check_readable
from bnpkit.files.dates import read_times
from bnpkit.files.spelling import excerpt
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import BLANK, Column, Label

# What pandas calls a column of Python objects that are all numbers.
_NUMBERS = {"floating", "integer", "mixed-integer-float", "decimal", "empty"}
_DATES = {"datetime", "datetime64", "date"}
# Chosen: this many values show whether a column holds dates.
_GLANCE = 100


def encode(name: Label, cells: Any, where: str, notes: list[Note] | None = None) -> Column:
    """Encode a NumPy or pandas array, in which None, NaN, NaT, NA and masked cells are blanks.

    Anything doubtful about a column of text is added to `notes`.
    """
    if np.ma.isMaskedArray(cells):
        data = cells.data.tolist() if cells.dtype.kind == "b" else cells.data
        cells = pd.Series(data).mask(np.ma.getmaskarray(cells))
    dtype = cells.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "fiu":
        with np.errstate(over="ignore"):  # A long double past 1e308 becomes infinite, so a blank.
            numbers = np.ascontiguousarray(cells, dtype=float)
        return Column.from_numbers(name, numbers)
    series = pd.Series(cells, name=name, copy=False)
    if isinstance(dtype, pd.CategoricalDtype):
        # Numbers keep their order and spacing, unless they are clearly codes for many groups.
        kind = dtype.categories.dtype.kind
        codes = kind in "iu" and not dtype.ordered and len(dtype.categories) > FEW_VALUES
        numeric = kind in "fiumM" and not codes
        return encode(name, np.asarray(cells), where) if numeric else _levels(name, series)
    if isinstance(dtype, pd.PeriodDtype):
        return _seconds(name, series.dt.to_timestamp())
    if dtype.kind in "mM":
        return _seconds(name, series)
    if dtype.kind == "b":
        return _levels(name, series)
    if dtype.kind in "fiu":
        return Column.from_numbers(name, series.to_numpy(dtype=float, na_value=np.nan))
    return _objects(name, series.astype(object), where, [] if notes is None else notes)


def _objects(name: Label, series: pd.Series, where: str, notes: list[Note]) -> Column:
    check_readable(series)
    present = series.notna()
    kind = pd.api.types.infer_dtype(series[present])
    if kind in _NUMBERS:
        return Column.from_numbers(name, series.where(present, np.nan).to_numpy(dtype=float))
    if kind == "boolean":
        return _levels(name, series)
    if kind in _DATES:
        return _seconds(name, pd.to_datetime(series, utc=True))
    if kind in ("timedelta", "timedelta64"):
        return _seconds(name, pd.to_timedelta(series))
    if kind == "bytes":
        series = series.str.decode("utf-8", errors="replace")
    elif kind != "string":
        series = series.map(lambda cell: _single_value(cell, name, where), na_action="ignore")
    parsed = parse_column(series, where)
    notes += parsed.attrs["notes"]
    if parsed.dtype.kind in "fiu":
        return Column.from_numbers(name, parsed.to_numpy(dtype=float, na_value=np.nan))
    return _text(name, parsed, where, notes)


def holds_dates(cells: Any) -> bool:
    """Tell whether a column is of dates, as such or as text, judging by its first values."""
    if cells.dtype.kind in "biufcm":
        return False
    if cells.dtype.kind == "M" or isinstance(cells.dtype, pd.PeriodDtype):
        return True
    first = pd.Series(cells).dropna()[:_GLANCE].astype(object)
    if pd.api.types.infer_dtype(first) in _DATES:
        return True
    times = read_times(list({cell.strip(): None for cell in first if isinstance(cell, str)}))
    return times is not None and times.are_dates


def _text(name: Label, series: pd.Series, where: str, notes: list[Note]) -> Column:
    """Encode text as the dates or durations that it spells, or else as levels."""
    times = read_times(series.dropna().unique().tolist())
    if times is None:
        return _levels(name, series)
    title, example = f"Column {excerpt(name)} of {where}", excerpt(times.example)
    # As levels, a few dates lose nothing, but many are estimated poorly or skipped as labels.
    many = len(times.values) > FEW_VALUES
    if times.doubt == "order":
        text = (
            f"{title} was read as text, since dates such as {example} could have the day or the "
            "month first; give dayfirst=True or dayfirst=False (--dayfirst or --no-dayfirst)."
        )
        notes.append(Note(text, "ambiguous_dates", [name], warning=many))
    elif times.doubt == "stray" and many:
        text = (
            f"{title} holds {'dates' if times.are_dates else 'durations'}, but was read as text "
            f"because of {example}; correct that cell, or leave it blank."
        )
        notes.append(Note(text, "stray_among_dates", [name], warning=True))
    elif times.doubt == "short_year":
        day = times.values[times.example]
        text = f"{title} has years of two digits, and {example} was read as {day:%Y-%m-%d}."
        notes.append(Note(text, "short_years", [name]))
    if not times.usable:
        return _levels(name, series)
    return _seconds(name, times.values.reindex(series.to_numpy(object)))


def _single_value(cell: Any, name: Label, where: str) -> Any:
    """Unwrap an array of one value, as many solvers return, and refuse longer ones."""
    if isinstance(cell, np.ndarray | list) and np.size(cell) == 1:
        cell = np.ravel(cell)[0]
    if isinstance(cell, complex | np.complexfloating):
        if cell.imag == 0:
            return cell.real
        raise InputError(
            f"Column '{name}' of {where} holds complex numbers: pass their modulus, or their real "
            "and imaginary parts as two columns."
        )
    if isinstance(cell, np.ndarray | list | dict | set | pd.Series):
        raise InputError(
            f"Column '{name}' of {where} holds several values in a cell: give each its own "
            "column, or leave it out with ignore=."
        )
    return cell


def _seconds(name: Label, series: pd.Series) -> Column:
    """Count dates from the earliest, and durations from zero."""
    spans = series if series.dtype.kind == "m" else series - series.min()
    return Column.from_numbers(name, spans.dt.total_seconds().to_numpy(float, na_value=np.nan))


def _levels(name: Label, series: pd.Series) -> Column:
    codes, labels = pd.factorize(series)
    # Sorted, so that the codes do not depend on which level comes first.
    places, levels = pd.factorize(np.array([str(each) for each in labels], dtype=object), sort=True)
    codes = np.append(places, BLANK)[codes].astype(np.int32)
    return Column(name, np.arange(len(levels), dtype=float), codes, tuple(levels))
