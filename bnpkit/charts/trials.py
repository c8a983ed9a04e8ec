"""Charts of repeated experiments: the error by n and M, and which intervals miss the truth."""

from functools import partial
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.errors import check_choice
from bnpkit.charts import look
from bnpkit.charts.arguments import chosen_inputs, table_of
from bnpkit.charts.offline import Chart, marks, titled
from bnpkit.measures import symbol
from bnpkit.result.summary import lead_measure

_MOST_REPEATS = 100
_HOLDS, _MISSES = "holds the truth", "misses it"
_DIAGONAL_CROSS = "M0,-.3L.7,-1L1,-.7L.3,0L1,.7L.7,1L0,.3L-.7,1L-1,.7L-.3,0L-1,-.7L-.7,-1Z"


def error_map(table: Any, input: str | None = None) -> Chart:
    """Chart the error by sample size and number of bins, with the rule M = 2.5·n^(1/3).

    Parameters
    ----------
    table : DataFrame
        What `bnpkit.experiments.error_grid` gave.
    input : str, optional
        The default is the table's first.

    Examples
    --------
    >>> import bnpkit as bk
    >>> grid = bk.experiments.error_grid("ratio", [100, 300], [3, 10, 30], inputs="x1", repeats=3)
    >>> bk.charts.error_map(grid).title.text
    'The error for x1, by runs and bins'
    """
    needed = ("method", "input", "measure", "n", "bins", "rmse")
    table = table_of(table, needed, "bk.experiments.error_grid")
    name = chosen_inputs(table, table["input"].iloc[0] if input is None else input)[0]
    table = table[table["input"] == name]
    (left, right), (bottom, top) = _tile_edges(table["n"]), _tile_edges(table["bins"])
    table = table.assign(left=left, right=right, bottom=bottom, top=top)
    runs = np.geomspace(left.min(), right.max(), 2)
    rule = marks(pd.DataFrame({"left": runs, "bottom": 2.5 * runs ** (1 / 3)}))

    def edge(channel: Any, field: str, title: str, values: pd.Series, ends: list[float]) -> Any:
        ticks = sorted(set(values))
        axis = alt.Axis(title=title, values=ticks, grid=False, labelOverlap="greedy", format=",d")
        return channel(f"{field}:Q", axis=axis, scale={"type": "log", "domain": ends})

    x = edge(alt.X, "left", "Runs, n", table["n"], [left.min(), right.max()])
    y = edge(alt.Y, "bottom", "Bins, M", table["bins"], [bottom.min(), top.max()])
    shade = alt.Color(
        "rmse:Q",
        scale=alt.Scale(scheme="viridis", type="sqrt", reverse=True, domainMin=0),
        legend=alt.Legend(title="RMSE", gradientLength=180, tickCount=5, format="~f"),
    )
    panels = []
    for (method, measure), rows in table.groupby(["method", "measure"], sort=False):
        numbers = [each for each in ("n", "bins", "rmse", "bias") if each in rows]
        best = rows.loc[rows.groupby("n")["rmse"].idxmin(), ["n", "bins"]]
        tiles = marks(rows[[*numbers, "left", "right", "bottom", "top"]]).mark_rect()
        dots = marks(best.set_axis(["left", "bottom"], axis=1))
        layers = (
            tiles.encode(x2="right:Q", y2="top:Q", color=shade, tooltip=look.tips(numbers=numbers)),
            rule.mark_line(color="white", size=4.5, clip=True),
            rule.mark_line(color="black", size=2, clip=True),
            dots.mark_point(fill="white", stroke="black", strokeWidth=1.2, size=40, opacity=1),
        )
        panel = alt.layer(*(each.encode(x=x, y=y) for each in layers))
        heading = look.panel_heading(f"{look.shown(symbol(measure))}, method {method}")
        panels.append(panel.properties(width=190, height=210, title=heading))
    note = "Lighter is better. Dots: the best M at each n. Line: the rule M = 2.5·n^(1/3)."
    chart = alt.concat(*panels, columns=min(table["measure"].nunique(), 3))
    return titled(chart, f"The error for {look.shown(name)}, by runs and bins", [note])


def _tile_edges(values: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Give the ends of each value's tile, which meet halfway on a logarithmic axis."""
    logs = np.log(np.unique(values))
    padded = (
        np.pad(logs, 1, "reflect", reflect_type="odd") if len(logs) > 1 else logs + np.arange(-1, 2)
    )
    edges = np.exp((padded[1:] + padded[:-1]) / 2)
    place = np.searchsorted(np.unique(values), values)
    return pd.Series(edges[place], values.index), pd.Series(edges[place + 1], values.index)


def coverage(table: Any, input: str | None = None, measure: str | None = None) -> Chart:
    """Chart each repeat's interval against the truth, with a panel for each method.

    Parameters
    ----------
    table : DataFrame
        What `bnpkit.experiments.coverage` gave.
    input : str, optional
        The default is the table's first.
    measure : str, optional
        The default is δ if it was computed, or else the first.

    Examples
    --------
    >>> import bnpkit as bk
    >>> trials = bk.experiments.coverage("ratio", methods="pu", inputs="x1", repeats=3)
    >>> bk.charts.coverage(trials, measure="eta").title.text
    'Which intervals hold the true η of x1?'
    """
    numbers = ["repeat", "estimate", "lower", "upper", "truth"]
    needed = ("method", "input", "measure", "covered", *numbers)
    table = table_of(table, needed, "bk.experiments.coverage")
    name = chosen_inputs(table, table["input"].iloc[0] if input is None else input)[0]
    measures = list(table["measure"].unique())
    measure = lead_measure(measures) if measure is None else measure
    check_choice("measure", measure, measures)
    table = table[(table["input"] == name) & (table["measure"] == measure)]
    repeats = table.groupby("method").size().max()
    width = {1: 420, 2: 320}.get(table["method"].nunique(), 215)
    ends = table[["lower", "upper", "truth"]]
    scale = alt.Scale(domain=[ends.min().min(), ends.max().max()], padding=8, zero=False)
    along = partial(alt.X, scale=scale, axis=look.axis(look.measure_title(measure)))
    palette = {_HOLDS: look.GREY, _MISSES: look.RED}
    key = look.series("interval", palette, shapes=["circle", _DIAGONAL_CROSS], orient="top")
    panels: list[Any] = []
    for method, rows in table.groupby("method", sort=False):
        held = f"{method}: {rows['covered'].sum():,} of {len(rows):,} hold it"
        rows = rows.tail(_MOST_REPEATS)
        verdicts = np.where(rows["covered"], _HOLDS, _MISSES)
        side = look.axis(None if len(panels) % 3 else "Repeat", grid=False, tickMinStep=1)
        base = marks(rows[numbers].assign(interval=verdicts)).encode(
            y=alt.Y("repeat:Q", axis=side, scale={"zero": False, "nice": False, "padding": 7}),
            color=key["color"],
            tooltip=look.tips("interval", numbers=numbers),
        )
        missed = alt.FieldEqualPredicate(field="interval", equal=_MISSES)
        thickness, dot = (2, 24) if len(rows) <= 60 else (1.3, 9)
        bars = base.mark_rule(size=thickness).encode(along("lower:Q"), x2="upper:Q")
        dots = base.mark_point(filled=True, opacity=1).encode(
            along("estimate:Q"), shape=key["shape"], size=look.either(missed, 70, dot)
        )
        truth = marks(rows[["truth"]].head(1)).encode(along("truth:Q"))
        line = truth.mark_rule(color=look.INK, size=1.5, strokeDash=look.DASHED)
        panel = alt.layer(bars, dots, line)
        panels.append(panel.properties(width=width, height=260, title=look.panel_heading(held)))
    note = "Each line is the interval from a fresh sample. Dashed: the truth."
    if repeats > _MOST_REPEATS:
        note += f" The last {_MOST_REPEATS} are drawn."
    title = f"Which intervals hold the true {look.shown(symbol(measure))} of {look.shown(name)}?"
    return titled(alt.concat(*panels, columns=3), title, [note])
