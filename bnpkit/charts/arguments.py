"""The arguments that charts share: which measures, outputs and inputs, and the truth."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.prose import listing
from bnpkit.charts import look
from bnpkit.result import Result, contents_of
from bnpkit.result.contents import Contents
from bnpkit.result.summary import is_ranked, lead_measure


class Wording:
    """The words for inputs and outputs: the labels of a result, or of several, or else the names.

    Examples
    --------
    >>> words = Wording(None)
    >>> words("x1"), words.output(2e4)
    ('x1', 'the output at 20000')
    """

    def __init__(self, source: Any) -> None:
        if isinstance(results := getattr(source, "results", None), Mapping):
            source = next(iter(results.values()), None)
        self._labels = contents_of(source).runs.labels if isinstance(source, Result) else {}

    def __call__(self, name: Any) -> str:
        """Give the words for a column or a group."""
        return look.shown(self._labels.get(name, name))

    def output(self, name: Any) -> str:
        """Give the words for an output in a title, where a bare number would puzzle."""
        return look.output_name(self._labels.get(name, name))

    def rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Give rows whose `input` is the name as text, with its words in a column `label`."""
        return rows.assign(input=rows["input"].map(look.shown), label=rows["input"].map(self))

    @property
    def tips(self) -> list[str]:
        """The fields by which a tooltip names an input."""
        return ["label", "input"] if self._labels else ["input"]


def several(choice: Any) -> list[Any]:
    """Take one name, or several, as a list."""
    single = isinstance(choice, str) or not isinstance(choice, Iterable)
    return [choice] if single else list(choice)


def checked_contents(result: Any) -> Contents:
    """Give the contents of a `Result`, and refuse anything else."""
    if not isinstance(result, Result):
        raise InputError(
            f"This chart needs a Result, not a {type(result).__name__}: pass what bk.analyze gives."
        )
    return contents_of(result)


def chosen_measures(result: Result, measure: Any) -> list[str]:
    """Name the measures asked for: one, several, "all", or by default the leading one."""
    contents = checked_contents(result)
    if isinstance(measure, str) and measure == "all" and "all" not in result.settings.measures:
        return list(result.settings.measures)
    return list(dict.fromkeys(map(contents.measure, several(measure) or [None])))


def chosen_inputs(rows: pd.DataFrame, inputs: Any) -> list[str]:
    """Check the `inputs` asked for, or else give them all, strongest first."""
    if inputs is None:
        lead = rows[rows["measure"] == lead_measure(list(rows["measure"].unique()))]
        estimates = lead["estimate"].where(is_ranked(lead), -np.inf)
        strength = estimates.groupby(lead["input"], sort=False).mean()
        return list(strength.sort_values(ascending=False, kind="stable").index)
    known = list(rows["input"].unique())
    names = list(dict.fromkeys(several(inputs)))
    if not names:
        raise InputError("inputs is empty: name at least one, or leave it out.")
    for name in names:
        if name not in known:
            raise unknown_name("input", name, known)
    return names


def table_of(source: Any, columns: Sequence[str], maker: str) -> pd.DataFrame:
    """Take a DataFrame, or anything whose ``table()`` gives one, that has these `columns`."""
    table = source
    if not isinstance(source, pd.DataFrame) and callable(getattr(source, "table", None)):
        table = source.table()
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError(f"This chart needs a table with some rows: pass what {maker} gives.")
    if missing := [f"'{name}'" for name in columns if name not in table]:
        raise InputError(f"The table lacks {listing(missing)}: pass what {maker} gives.")
    return table.reset_index(drop=True)


def with_truth(rows: pd.DataFrame, truth: Any) -> pd.DataFrame:
    """Add a `truth` column to `rows`, which is NaN where nothing is known.

    `truth` is a table of inputs by measures, a simulator that has one, or, when the rows hold one
    measure, a value for each input.
    """
    if not isinstance(truth, pd.DataFrame | pd.Series):
        truth = getattr(truth, "truth", truth)
    if truth is None:
        return rows.assign(truth=np.nan)
    measures = list(rows["measure"].unique())
    if isinstance(truth, Mapping | pd.Series) and len(measures) == 1:
        truth = pd.DataFrame({measures[0]: pd.Series(truth)})
    if not isinstance(truth, pd.DataFrame) or not truth.index.isin(rows["input"]).any():
        raise InputError(
            "truth must be a DataFrame with these inputs as its index and measures as its "
            "columns, like a built-in simulator's truth."
        )
    known = truth.apply(pd.to_numeric, errors="coerce").stack().to_dict()
    keys = zip(rows["input"], rows["measure"], strict=True)
    return rows.assign(truth=[float(known.get(key, np.nan)) for key in keys])
