"""How the methods behave: side by side, over repeated experiments, and along their chains."""

from functools import partial
from itertools import cycle
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.errors import check_choice
from bnpkit.charts import look
from bnpkit.charts.arguments import Wording, chosen_inputs, chosen_measures, table_of, with_truth
from bnpkit.charts.offline import Chart, marks, titled
from bnpkit.measures import symbol
from bnpkit.result import Result, contents_of
from bnpkit.result.summary import lead_measure

_PAGE_WIDTH = 700
_NARROWEST_SLOT, _WIDEST_SLOT = 12, 30
_MOST_REPEATS = 100
_HOLDS, _MISSES = "holds the truth", "misses it"
_DIAGONAL_CROSS = "M0,-.3L.7,-1L1,-.7L.3,0L1,.7L.7,1L0,.3L-.7,1L-1,.7L-.3,0L-1,-.7L-.7,-1Z"
_MOST_DRAWS = 1_000


def method_colours(methods: Any, **legend: Any) -> dict[str, Any]:
    """Encode the field `method` by its fixed colour and shape, in one legend."""
    present = list(dict.fromkeys(methods))
    styles = {name: style for name, style in look.METHOD_MARKS.items() if name in present}
    styles |= {name: (look.GREY, "circle") for name in present if name not in styles}
    palette = {name: colour for name, (colour, _) in styles.items()}
    return look.series("method", palette, "Method", [x for _, x in styles.values()], **legend)


def comparison(table: Any, truth: Any = None, inputs: Any = None) -> Chart:
    """Chart methods and bin counts side by side: a row per measure, a column per sample size.

    Parameters
    ----------
    table : DataFrame, or an object whose ``table()`` gives one
        Result tables, concatenated, with the columns `method`, `bins` (NaN for a method that has
        none) and `n`, the sample size.
    truth : DataFrame or Simulator, optional
        Known values to mark, as inputs by measures.
    inputs : list of names, optional
        The inputs to show. The default is as many of the strongest as fit a page.

    Examples
    --------
    >>> import bnpkit as bk
    >>> import pandas as pd
    >>> runs = bk.simulators.ratio.sample(300)
    >>> table = pd.concat(
    ...     bk.analyze(runs, method=m, bins=M).table().assign(method=m, bins=M, n=300)
    ...     for m in ("bb", "pu")
    ...     for M in (3, 9, 21)
    ... )
    >>> chart = bk.charts.comparison(table, bk.simulators.ratio.truth)
    """
    needed = ("output", "input", "measure", "estimate", "lower", "upper", "method", "bins", "n")
    words = Wording(table)
    table = with_truth(table_of(table, needed, "bk.compare"), truth)
    table = table.assign(bins=pd.to_numeric(table["bins"]).astype(float))
    # Default bin counts differ with n, so a slot is a method's first, second, ... count.
    turn = table["bins"].fillna(0).groupby([table["n"], table["method"]]).rank(method="dense")
    method = pd.factorize(table["method"])[0]
    table["slot"] = np.unique(method * (turn.max() + 1) + turn, return_inverse=True)[1]
    slots, sizes = int(table["slot"].max()) + 1, sorted(table["n"].unique().tolist())

    ranked = chosen_inputs(table, inputs)
    room = _PAGE_WIDTH / len(sizes) / (slots + 1)
    names = ranked if inputs is not None else ranked[: max(2, int(room / _NARROWEST_SLOT))]
    table, labels = words.rows(table[table["input"].isin(names)]), list(map(words, names))
    band = float(np.clip(room / len(names), _NARROWEST_SLOT, _WIDEST_SLOT) * (slots + 1))

    groups = list(table.groupby(["output", "measure"], sort=False))
    several_outputs = table["output"].nunique() > 1
    rows_of_panels = []
    for row, ((output, _), rows) in enumerate(groups):
        panels = []
        for n in sizes:
            panel = _slots(rows, n, labels, slots, band, n == sizes[0], row == len(groups) - 1)
            panel = panel.encode(color=method_colours(table["method"], orient="top")["color"])
            title = f"{words(output)}, n = {n:,.0f}" if several_outputs else f"n = {n:,.0f}"
            headed = several_outputs or len(sizes) > 1 or row == 0
            panels.append(panel.properties(title=look.panel_heading(title)) if headed else panel)
        rows_of_panels.append(alt.hconcat(*panels, spacing=14).resolve_scale(y="shared"))
    notes = []
    if table["bins"].notna().any():
        notes.append("Small figures: the number of bins, M.")
    if table["truth"].notna().any():
        notes.append("Dashed: the truth.")
    if len(names) < len(ranked):
        notes.append(f"The strongest {len(names)} of {len(ranked):,} inputs.")
    subject = "each output" if several_outputs else words(table["output"].iloc[0])
    chart = alt.vconcat(*rows_of_panels, spacing=12)
    return titled(chart, f"What drives {subject}, by method", [" ".join(notes)] if notes else [])


def _slots(
    rows: pd.DataFrame, n: int, labels: list[str], slots: int, band: float, first: bool, last: bool
) -> Any:
    measure, height = rows["measure"].iloc[0], 150
    reach = rows[["estimate", "upper"]].abs().max().max()
    legend = method_colours(rows["method"], orient="top")
    numbers = [x for x in ("bins", "estimate", "lower", "upper", "truth") if rows[x].notna().any()]
    rows = rows.loc[rows["n"] == n, ["input", "label", "method", "slot", *numbers]]
    bottom = alt.Axis(
        title="Input" if last else None,
        labelAngle=0,
        labelPadding=16 if "bins" in numbers else 5,
        labelFontSize=12,
        ticks=False,
        grid=True,
        tickBand="extent",
    )
    scale = alt.Scale(domain=labels, type="band", paddingInner=1 / (slots + 1))
    scale.paddingOuter = 0.5 / (slots + 1)
    by_input = marks(rows).encode(x=alt.X("label:N", scale=scale, axis=bottom))
    base = by_input.encode(
        xOffset=alt.XOffset("slot:O", scale=alt.Scale(domain=list(range(slots)))),
        tooltip=look.tips("input", "method", numbers=numbers),
    )
    title = look.measure_title(measure) if first else None
    side = look.axis(title, size=reach, labels=first, ticks=first)
    up = partial(alt.Y, axis=side, scale=alt.Scale(zero=False, padding=8, nice=False))
    layers = []
    if "truth" in numbers:
        level = by_input.mark_rule(strokeDash=look.DASHED).encode(
            x=alt.X("label:N", scale=scale, axis=bottom, bandPosition=0),
            x2=alt.X2("label:N", bandPosition=1),
        )
        once = level.transform_aggregate(truth="max(truth)", groupby=["label"])
        layers.append(once.encode(y=up("truth:Q"), color=alt.value(look.INK)))
    if "lower" in numbers:
        layers.append(base.mark_rule(strokeWidth=2).encode(y=up("lower:Q"), y2="upper:Q"))
    dots = base.mark_point(filled=True, size=42, opacity=1)
    layers.append(dots.encode(y=up("estimate:Q"), **legend))
    if "bins" in numbers:
        figures = base.transform_filter("isValid(datum.bins)").mark_text(fontSize=9)
        figures = figures.encode(y=alt.value(height + 9), color=alt.value(look.SOFT_INK))
        layers.append(figures.encode(text="bins:Q"))
    return alt.layer(*layers).properties(width=band * len(labels), height=height)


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


def traces(
    result: Result, input: str | None = None, measure: Any = None, output: Any = None
) -> Chart:
    """Chart each chain's draws in order. Chains that have converged overlap and do not drift.

    Parameters
    ----------
    result : Result
        From the method "bnj" or "bnc".
    input : str, optional
        The default is the strongest.
    measure : name, list of names or "all", optional
        Each gets a panel, above the number of components in use. The default is δ.
    output : name, optional
        Needed when there are several.

    Examples
    --------
    >>> import bnpkit as bk
    >>> runs = bk.simulators.ratio.sample(100)
    >>> bk.charts.traces(bk.analyze(runs, inputs="x1", method="bnj", draws=100)).title.text
    'The bnj chains for x1'
    """
    measures = chosen_measures(result, measure)
    input = result.ranking(output=output).index[0] if input is None else input
    table = result.fit(input, output).traces()[["occupied"]].reset_index()
    table = table.assign(chain=(table["chain"] + 1).astype(str), draw=table["draw"] + 1)
    every = int(np.ceil(len(table) / _MOST_DRAWS))
    chains = table["chain"].unique()
    palette = dict(zip(chains, cycle(look.SERIES)))

    series = [(look.shown(symbol(x)), result.draws(x, output)[input].to_numpy()) for x in measures]
    series.append(("Components in use", table["occupied"].to_numpy()))
    panels = []
    for place, (title, values) in enumerate(series, start=1):
        rows = table[["chain", "draw"]].assign(value=values)[(table["draw"] - 1) % every == 0]
        last = place == len(series)
        side = look.axis(title, size=np.abs(values).max(), tickMinStep=1 if last else 0)
        lines = marks(rows).mark_line(size=1, opacity=0.85)
        panels.append(
            lines.encode(
                x=alt.X("draw:Q", axis=look.axis("Draw" if last else None), scale={"nice": False}),
                y=alt.Y("value:Q", axis=side, scale=alt.Scale(zero=False)),
                color=look.colours("chain", palette, "Chain", **look.STROKES),
                strokeDash=look.dashes("chain", list(palette), "Chain", **look.STROKES),
                tooltip=look.tips("chain"),
            ).properties(width=560, height=100 if last else 130)
        )

    rows = result.table()
    rows = rows[(rows["input"] == input) & (rows["output"] == contents_of(result).output(output))]
    notes = [
        f"{look.shown(symbol(row.measure))}: R-hat {row.r_hat:.2f}, {row.ess:,.0f} effective draws."
        for row in rows[rows["measure"].isin(measures)].itertuples()
    ]
    notes += [f"One draw in {every} is shown."] if every > 1 else []
    title = f"The {result.settings.method} chains for {Wording(result)(input)}"
    return titled(alt.vconcat(*panels, spacing=8), title, [" ".join(notes)])
