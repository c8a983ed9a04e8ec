"""Curves along an index: time, the number of runs, or the willingness to pay."""

import math
from functools import partial
from typing import Any

import altair as alt
import pandas as pd

from bnpkit._core.errors import InputError, check_count
from bnpkit.charts import look
from bnpkit.charts.arguments import (
    Wording,
    checked_contents,
    chosen_inputs,
    chosen_measures,
    table_of,
    with_truth,
)
from bnpkit.charts.axes import names_down
from bnpkit.charts.offline import Chart, marks, titled
from bnpkit.charts.output_index import output_index, suits_log
from bnpkit.result import Result, contents_of
from bnpkit.result.decision import DecisionResult
from bnpkit.verdict.decision_claims import price_text

_TOP, _TOP_GROWING = 6, 4
_MOST_TICKS = 4
_MOST_DOTS = 20
_CHANCE = "Chance of being best"
_ZERO_TO_ONE = alt.Scale(domain=[0, 1])


def over_time(
    result: Result,
    measure: Any = None,
    *,
    inputs: Any = None,
    top: int = _TOP,
    axis: str | None = None,
    log: bool | None = None,
) -> Chart:
    """Chart a band for each input, when the outputs are one quantity at several times.

    Parameters
    ----------
    result : Result
        Its outputs are numbers, or names that differ in one number, such as ``dose_20000``.
    measure : name, list of names or "all", optional
        Each gets a panel. The default is δ if it was computed, or else the first.
    inputs : list of names, optional
        The inputs to show. The default is the `top` that reach highest.
    top : int
        How many inputs to show.
    axis : str, optional
        The title of the horizontal axis, such as "Years since closure".
    log : bool, optional
        Whether that axis is logarithmic. The default is whichever spreads the outputs better.

    Examples
    --------
    >>> import bnpkit as bk
    >>> levele = bk.simulators.levele
    >>> X = levele.sample(200).drop(columns="peak_dose")
    >>> result = bk.analyze(X, levele.doses(X, [2e4, 1e5, 5e5]), inputs=["v1", "W"])
    >>> chart = bk.charts.over_time(result, axis="Years since closure")
    """
    measures = chosen_measures(result, measure)
    check_count("top", top, 1)
    index = output_index(result.outputs)
    if index is None:
        raise InputError(
            "The outputs are not indexed by a number: name them like dose_100 and dose_200, or "
            "use bk.charts.intervals."
        )
    table = result.table()
    table = table[table["measure"].isin(measures)]
    table = table.assign(at=table["output"].map(index.numbers).astype(float))
    # An input that leads for a short while matters more than its average would say.
    peaks = table.groupby(["input", "measure"], sort=False, as_index=False)["estimate"].max()
    names = chosen_inputs(peaks, inputs)[: top if inputs is None else None]

    contents, words = contents_of(result), Wording(result)
    if axis is None:
        axis = contents.axis_title if index.pattern == "…" else f"The number in {index.pattern}"
    notes = [f"{contents.extent(table)}, method {result.settings.method}."]
    if table["lower"].notna().any():
        notes[0] += f" Bands are {result.settings.level * 100:g}% intervals."
    if inputs is None and len(names) < len(result.inputs):
        notes.append(f"The {len(names)} of {len(result.inputs):,} inputs that reach highest.")
    if ceiling := contents.ceiling:
        notes.append(f"Dashed: {ceiling.upper()}, which no estimate can pass.")
    log = suits_log(list(table["at"])) if log is None else log
    if log and table["at"].min() <= 0:
        raise InputError("A logarithmic axis needs outputs indexed above 0: pass log=False.")
    size = (560, 280 if len(measures) == 1 else 170)
    panels = [
        _bands(table[table["measure"] == each], names, words, look.shown(axis), log, size, ceiling)
        for each in measures
    ]
    chart: Any = panels[0] if len(panels) == 1 else alt.vconcat(*panels)
    return titled(chart, contents.trend_title, notes)


def growth(table: Any, truth: Any = None, *, inputs: Any = None) -> Chart:
    """Chart the estimates and intervals as runs are added, with a panel for each measure.

    Parameters
    ----------
    table : DataFrame, or an object whose ``table()`` gives one
        Result tables, concatenated, with the sample size in a column `n`.
    truth : DataFrame or Simulator, optional
        Known values to mark, as inputs by measures.
    inputs : list of names, optional
        The inputs to show. The default is the four strongest.

    Examples
    --------
    >>> import bnpkit as bk
    >>> import pandas as pd
    >>> runs = bk.simulators.ratio.sample(400)
    >>> table = pd.concat(bk.analyze(runs[:n]).table().assign(n=n) for n in (100, 200, 400))
    >>> chart = bk.charts.growth(table, bk.simulators.ratio.truth)
    """
    needed = ("output", "input", "measure", "estimate", "lower", "upper", "n")
    words = Wording(table)
    table = with_truth(table_of(table, needed, "bk.growth"), truth)
    table = table.assign(at=table["n"].astype(float))
    ranked = chosen_inputs(table[table["n"] == table["n"].max()], inputs)
    names = ranked[: _TOP_GROWING if inputs is None else None]
    notes = ["Bands are intervals."] if table["lower"].notna().any() else []
    if table["truth"].notna().any():
        notes.append("Dashed: the truth.")
    if len(names) < len(ranked):
        notes.append(f"The strongest {len(names)} of {len(ranked):,} inputs.")
    measures = table["measure"].nunique()
    size = ({1: 480, 2: 300}.get(measures, 200), 220)
    log = suits_log(list(table["at"]))
    blocks = []
    for output, rows in table.groupby("output", sort=False):
        panels = [
            _bands(part, names, words, "Runs, n", log, size)
            for _, part in rows.groupby("measure", sort=False)
        ]
        block = alt.concat(*panels, columns=3)
        blocks.append(block.properties(title=look.panel_heading(words(output))))
    subject = words(table["output"].iloc[0]) if len(blocks) == 1 else "each output"
    chart: Any = blocks[0] if len(blocks) == 1 else alt.vconcat(*blocks)
    return titled(chart, f"What drives {subject}, as runs are added", [" ".join(notes)])


def _index_axis(title: str, places: list[float], log: bool) -> alt.Axis:
    """Title the axis along which these `places`, in increasing order, lie."""
    if log:
        axis = look.log_axis(title, places[0], places[-1])
    else:
        axis = look.axis(title, size=max(map(abs, places)))
        if all(place.is_integer() and 1_800 <= place < 3_000 for place in places):
            axis.format = "d"  # Years take no comma.
    if len(places) <= _MOST_TICKS:
        axis.values = places
    return axis


def _bands(
    rows: pd.DataFrame,
    names: list[str],
    words: Wording,
    title: str,
    log: bool,
    size: tuple[int, int],
    ceiling: str | None = None,
) -> Any:
    measure = rows["measure"].iloc[0]
    fields = ("estimate", "lower", "upper", "truth", *([ceiling] if ceiling else []))
    numbers = [name for name in fields if name in rows and rows[name].notna().any()]
    rows = rows.loc[rows["input"].isin(names), ["input", "at", *numbers]]
    places = sorted(set(rows["at"]))
    # Where there are too many places for a shape at each, the inputs take turns.
    turn = rows["at"].map({x: k for k, x in enumerate(places)}) + rows["input"].map(names.index)
    rows = words.rows(rows.assign(marked=turn % math.ceil(len(places) / _MOST_DOTS) == 0))
    key = look.series("label", list(map(words, names)), "Input")
    scale = alt.Scale(type="log" if log else "linear", zero=False, nice=False)
    base = marks(rows).encode(x=alt.X("at:Q", scale=scale, axis=_index_axis(title, places, log)))
    by_input = base.encode(color=key["color"])
    side = look.axis(look.measure_title(measure), size=rows[numbers].abs().max().max())
    up = partial(alt.Y, axis=side)
    layers = []
    if "lower" in numbers:
        layers.append(by_input.mark_area(opacity=0.18).encode(y=up("lower:Q"), y2="upper:Q"))
    if "truth" in numbers:
        layers.append(by_input.mark_line(strokeDash=look.DASHED, size=1.3).encode(up("truth:Q")))
    if ceiling:
        limit = base.mark_line(strokeDash=look.DASHED, color=look.INK, size=1.5)
        layers.append(limit.encode(y=up(f"{ceiling}:Q")))
    estimates = by_input.encode(y=up("estimate:Q"))
    dots = estimates.mark_point(size=48, filled=True).encode(
        shape=key["shape"],
        opacity=look.either("datum.marked", 1, 0),
        tooltip=look.tips(*words.tips, numbers=["at", *numbers]),
    )
    return alt.layer(*layers, estimates.mark_line(), dots).properties(width=size[0], height=size[1])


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
    contents = checked_contents(result)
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
    notes = [f"{contents.extent(table)}. {mark}: best on average, so the one to choose."]
    if len(kept) < chances.shape[1]:
        notes.append(f"The {len(kept)} of {chances.shape[1]:,} strategies that reach highest.")
    chart = _chance_curves(rows) if others else _chance_bars(rows.drop(columns="at"))
    return titled(chart, title, notes)


def _chance_tips(*numbers: str) -> list[alt.Tooltip]:
    return [*look.tips("strategy", numbers=numbers), alt.Tooltip("chance:Q", format=".1%")]


def _chance_curves(rows: pd.DataFrame) -> Any:
    rows = rows.astype({"at": float})
    key = look.series("strategy", list(rows["strategy"].unique()), "Strategy")
    tips = _chance_tips("at")
    prices = _index_axis("Willingness to pay", sorted(set(rows["at"])), log=False)
    base = marks(rows).encode(
        x=alt.X("at:Q", scale=alt.Scale(zero=False, nice=False, padding=10), axis=prices),
        y=alt.Y("chance:Q", scale=_ZERO_TO_ONE, axis=look.axis(_CHANCE, format="%")),
        color=key["color"],
    )
    return alt.layer(
        base.mark_line(),
        base.transform_filter("datum.chosen").mark_point(size=190, opacity=1, strokeWidth=1.2),
        base.mark_point(size=42, filled=True, opacity=1).encode(**key, tooltip=tips),
    ).properties(width=560, height=280)


def _chance_bars(rows: pd.DataFrame) -> Any:
    base = marks(rows).encode(
        y=names_down("strategy", rows["strategy"], "Strategy", grid=False),
        x=alt.X("chance:Q", scale=_ZERO_TO_ONE, axis=look.axis(_CHANCE, format="%")),
        tooltip=_chance_tips(),
    )
    fill = look.either("datum.chosen", look.BLUE, look.PAPER)
    return alt.layer(
        base.mark_bar(size=16, stroke=look.BLUE, strokeWidth=1.2).encode(fill=fill),
        base.mark_text(align="left", dx=5).encode(text=alt.Text("chance:Q", format=".1%")),
    ).properties(width=440, height=28 * len(rows))
