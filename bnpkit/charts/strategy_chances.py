"""The chance that each strategy is best: the acceptability curves."""

from typing import Any

import altair as alt
import pandas as pd

from bnpkit._core.errors import InputError
from bnpkit.charts import look
from bnpkit.charts.arguments import check_result
from bnpkit.charts.axes import names_down
from bnpkit.charts.bands import index_axis
from bnpkit.charts.offline import Chart, marks, offline
from bnpkit.result import Result, contents_of
from bnpkit.result.decision import DecisionResult
from bnpkit.verdict.decision_claims import price_text

_CHANCE = "Chance of being best"
_SCALE = alt.Scale(domain=[0, 1])


def acceptability(result: Result) -> Chart:
    """Chart the chance that each strategy is best, against the willingness to pay.

    The strategy that is best on average, which is the one to choose, is marked. With one
    willingness to pay, or with net benefits, the chart is of bars.

    Parameters
    ----------
    result : Result
        What `value_of_information` gave.

    Examples
    --------
    >>> import bnpkit as bk
    >>> import numpy as np
    >>> cure, price = np.random.default_rng(0).uniform([0, 4], [1, 6], (300, 2)).T
    >>> tables = {"costs": {"wait": 0, "treat": price}, "effects": {"wait": 0, "treat": cure}}
    >>> result = bk.value_of_information(cure, **tables, willingness_to_pay=[4, 10, 50])
    >>> bk.charts.acceptability(result).title.text
    'The chance that each strategy is best'
    """
    check_result(result)
    if not isinstance(result, DecisionResult):
        raise InputError("This chart is of a decision: pass what bk.value_of_information gives.")
    chances, table = result.acceptability(), result.table()
    best = table.groupby("output", sort=False)["best_strategy"].first()
    # There are only so many colours. A strategy that is ever the one to choose comes first.
    reach = chances.max() + chances.columns.isin(best)
    kept = reach.sort_index().nlargest(len(look.SERIES)).index
    rows = chances.loc[:, chances.columns.isin(kept)].stack().rename("chance").reset_index()
    rows.columns = pd.Index(["at", "strategy", "chance"])
    rows["chosen"] = rows["strategy"] == rows["at"].map(best)
    rows["strategy"] = rows["strategy"].map(look.shown)
    title, (first, *others) = "The chance that each strategy is best", result.outputs
    if not others and not isinstance(first, str):
        title += f", at a willingness to pay of {price_text(first)}"
    mark = "Ringed" if others else "Solid"
    notes = [f"{contents_of(result).extent(table)}. {mark}: best on average, so the one to choose."]
    if len(kept) < chances.shape[1]:
        notes.append(f"The {len(kept)} of {chances.shape[1]:,} strategies that reach highest.")
    chart = _curves(rows) if others else _bars(rows.drop(columns="at"))
    return offline(chart.properties(title=look.heading(title, notes)))


def _tips(*numbers: str) -> list[alt.Tooltip]:
    return [*look.tips("strategy", numbers=numbers), alt.Tooltip("chance:Q", format=".1%")]


def _curves(rows: pd.DataFrame) -> Any:
    rows = rows.astype({"at": float})
    key = look.series("strategy", list(rows["strategy"].unique()), "Strategy")
    prices = index_axis("Willingness to pay", sorted(set(rows["at"])), log=False)
    base = marks(rows).encode(
        x=alt.X("at:Q", scale=alt.Scale(zero=False, nice=False, padding=10), axis=prices),
        y=alt.Y("chance:Q", scale=_SCALE, axis=look.axis(_CHANCE, format="%")),
        color=key["color"],
    )
    return alt.layer(
        base.mark_line(),
        base.transform_filter("datum.chosen").mark_point(size=190, opacity=1, strokeWidth=1.2),
        base.mark_point(size=42, filled=True, opacity=1).encode(**key, tooltip=_tips("at")),
    ).properties(width=560, height=280)


def _bars(rows: pd.DataFrame) -> Any:
    base = marks(rows).encode(
        y=names_down("strategy", rows["strategy"], "Strategy", grid=False),
        x=alt.X("chance:Q", scale=_SCALE, axis=look.axis(_CHANCE, format="%")),
        tooltip=_tips(),
    )
    fill = alt.condition("datum.chosen", alt.value(look.BLUE), alt.value(look.PAPER))
    return alt.layer(
        base.mark_bar(size=16, stroke=look.BLUE, strokeWidth=1.2).encode(fill=fill),
        base.mark_text(align="left", dx=5).encode(text=alt.Text("chance:Q", format=".1%")),
    ).properties(width=440, height=28 * len(rows))
