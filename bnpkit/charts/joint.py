"""What an emulator shows of the inputs together: totals, interactions and predictions."""

from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.cpus import one_blas_thread
from bnpkit._core.errors import InputError, check_count, unknown_name
from bnpkit.charts import look
from bnpkit.charts.arguments import Wording, checked_contents, with_truth
from bnpkit.charts.axes import along, names_down, up
from bnpkit.charts.offline import Chart, marks, titled
from bnpkit.charts.scatter import Scale, Scatter
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.result import Result, contents_of
from bnpkit.runs.pair import Axis
from bnpkit.runs.table import Column, Runs

_SHARE = "Share of the variance"
_ALONE, _TOTAL = "η: alone", "total: with the others too"
_BAR: dict[str, Any] = {"strokeWidth": 3, "strokeCap": "round"}
_ENDS = ["estimate", "lower", "upper"]
_TILES, _MOST_LEVELS = 28, 40
_SIZE = {"width": 320, "height": 300}


def totals(result: Result, output: Any = None, truth: Any = None, *, top: int = 20) -> Chart:
    """Chart each input's η beside its total effect. A gap between them is interaction.

    Parameters
    ----------
    result : Result
        By "auto" or "emulator". If its table has no total effects, its emulator gives them.
    output : name, optional
        Needed when there are several.
    truth : DataFrame or Simulator, optional
        Known values to mark, as inputs by measures.
    top : int
        How many inputs to show.

    Examples
    --------
    >>> import bnpkit as bk
    >>> result = bk.analyze(bk.simulators.ishigami.sample(100), method="emulator")
    >>> bk.charts.totals(result).title.text
    'What drives y, alone and with others'
    """
    contents, words = checked_contents(result), Wording(result)
    check_count("top", top, 1)
    together, output = contents.emulated(output, "total effects"), contents.output(output)
    eta, total = (contents.with_totals(output).select(x, output)[0] for x in ("eta", "total"))
    strength = np.maximum(eta["estimate"].to_numpy(), total["estimate"].to_numpy())
    order = total["input"].iloc[np.lexsort((-total["upper"], -strength))][:top]
    rows = with_truth(pd.concat([eta, total]), truth)
    rows = words.rows(rows.loc[rows["input"].isin(order), ["input", "measure", *_ENDS, "truth"]])
    rows["measure"] = rows["measure"].map({"eta": _ALONE, "total": _TOTAL})
    palette = {_ALONE: look.measure_colour("eta"), _TOTAL: look.measure_colour("total")}
    base = marks(rows).encode(
        y=names_down("label", map(words, order), "Input", paddingInner=0.45, paddingOuter=0.25),
        yOffset=alt.YOffset("measure:N", scale=alt.Scale(domain=list(palette))),
        tooltip=look.tips(*words.tips, "measure", numbers=_ENDS),
    )
    key = look.series("measure", palette, orient="bottom")
    layers = [
        base.mark_rule(**_BAR).encode(x=_share("lower"), x2="upper:Q", color=key["color"]),
        base.mark_point(size=55, filled=True, opacity=1).encode(x=_share("estimate"), **key),
    ]
    notes = [_how(result, total)]
    if together.dependent:
        notes.append("The inputs are dependent, so a total can be under η: others stand in for it.")
    else:
        notes.append("Where the total is above η, the input acts together with others.")
    if rows["truth"].notna().any():
        ticks = base.mark_tick(color=look.INK, thickness=2, size=12, opacity=1)
        layers.append(ticks.encode(x=_share("truth")))
        notes.append("Upright bar: the truth.")
    if len(total) > top:
        notes.append(f"The first {top} of {len(total):,} inputs.")
    title = f"What drives {words.output(output)}, alone and with others"
    return titled(alt.layer(*layers), title, notes, width=440, height=38 * len(order))


def interactions(result: Result, output: Any = None, *, top: int = 10) -> Chart:
    """Map the share of the variance that each pair of inputs adds to what they do apart.

    Parameters
    ----------
    result : Result
        With an emulator.
    output : name, optional
        Needed when there are several.
    top : int
        How many inputs to show, the most needed first.

    Examples
    --------
    >>> import bnpkit as bk
    >>> result = bk.analyze(bk.simulators.ishigami.sample(100), method="emulator")
    >>> bk.charts.interactions(result).title.text
    'Which pairs act together on y'
    """
    contents, words = checked_contents(result), Wording(result)
    check_count("top", top, 2)
    together = contents.emulated(output, "interactions")
    pairs = together.pair_table()
    if pairs.empty:
        raise InputError("No pair of inputs was examined, so there is no map: see the notes.")
    listed = {*pairs["first"], *pairs["second"]}
    names = [name for name in together.order if name in listed][:top]
    pairs = pairs[pairs["second"].isin(names)]
    pairs = pairs.assign(
        first=pairs["first"].map(words),
        second=pairs["second"].map(words),
        size=pairs["estimate"].abs().where(pairs["detected"], 0),
        figure=pairs["estimate"].map("{:.1%}".format).where(pairs["detected"], ""),
    )
    names = list(map(words, names))
    across = alt.Axis(title=None, labelAngle=0, ticks=False, domain=False)
    base = marks(pairs).encode(
        x=alt.X("first:N", scale=alt.Scale(domain=names[:-1]), axis=across),
        y=names_down("second", names[1:], None, grid=False),
        tooltip=look.tips("first", "second", "detected", numbers=_ENDS),
    )
    # A fixed least top, so that a map of slight interactions looks pale.
    depth = alt.Scale(domain=[0, max(pairs["size"].max(), 0.1)], range=[0.06, 0.7])
    tiles = base.mark_rect(color=look.measure_colour("total"), stroke=look.PAPER, strokeWidth=2)
    tiles = tiles.encode(fillOpacity=alt.FillOpacity("size:Q", scale=depth, legend=None))
    notes = ["The share of the variance that a pair adds.", "No figure: none is detected."]
    if together.dependent:
        notes.append("Dependent inputs overlap, which makes it negative.")
    title = f"Which pairs act together on {words.output(contents.output(output))}"
    size = {"width": max(50 * (len(names) - 1), 160), "height": max(32 * (len(names) - 1), 90)}
    return titled(alt.layer(tiles, base.mark_text().encode(text="figure:N")), title, notes, **size)


def accumulation(result: Result, output: Any = None, *, top: int = 15) -> Chart:
    """Chart the variance that is accounted for as inputs are added, the most needed first.

    Parameters
    ----------
    result : Result
        With an emulator.
    output : name, optional
        Needed when there are several.
    top : int
        How many inputs get a row; the rest are added in the last.

    Examples
    --------
    >>> import bnpkit as bk
    >>> result = bk.analyze(bk.simulators.ishigami.sample(100), method="emulator")
    >>> bk.charts.accumulation(result).title.text
    'How many inputs does y need?'
    """
    contents, words = checked_contents(result), Wording(result)
    check_count("top", top, 1)
    together = contents.emulated(output, "share that is explained")
    rows = pd.DataFrame(together.predicted, columns=_ENDS)
    rows["label"] = [f"{'+ ' * bool(k)}{words(x)}" for k, x in enumerate(together.order)]
    if len(rows) > top + 1:
        last = rows.tail(1).assign(label=f"+ the other {len(rows) - top:,}")
        rows = pd.concat([rows.head(top), last])
    colour = look.measure_colour("total")
    base = marks(rows.assign(step=range(len(rows)))).encode(
        y=names_down("label", rows["label"], "Inputs known"),
        tooltip=look.tips("label", numbers=_ENDS),
    )
    estimates = base.encode(x=_share("estimate", 1))
    line = estimates.mark_line(color=look.GREY, strokeWidth=1).encode(order="step:Q")
    bars = base.mark_rule(color=colour, **_BAR).encode(x=_share("lower", 1), x2="upper:Q")
    dots = estimates.mark_circle(color=colour, size=60, opacity=1)
    how = _how(result, contents.select(None, output)[0])
    notes = [how, "What each set predicts in left-out runs."]
    title = f"How many inputs does {words.output(contents.output(output))} need?"
    return titled(alt.layer(line, bars, dots), title, notes, width=440, height=24 * len(rows))


def _share(field: str, most: float | None = None) -> alt.X:
    scale = alt.Scale(domain=[0, most]) if most else alt.Undefined
    return alt.X(f"{field}:Q", scale=scale, axis=look.axis(_SHARE, format="~%"))


def _how(result: Result, rows: pd.DataFrame) -> str:
    return f"{contents_of(result).extent(rows)}, {result.settings.level * 100:g}% intervals."


def left_out(result: Result, output: Any = None) -> Chart:
    """Chart each run against what the emulator predicted without it.

    The nearer the runs are to the diagonal, the more the inputs were shown to explain.

    Parameters
    ----------
    result : Result
        With an emulator.
    output : name, optional
        Needed when there are several.

    Examples
    --------
    >>> import bnpkit as bk
    >>> result = bk.analyze(bk.simulators.ishigami.sample(100), method="emulator")
    >>> bk.charts.left_out(result).title.text
    'How well do the inputs predict y?'
    """
    together, _, y = _fitted(result, output)
    y = replace(y, name=Wording(result).output(y.name))
    predicted = Column.from_numbers("predicted", together.left_out)
    if len(predicted.values) < 2:
        raise InputError("The emulator predicts the same for every run, so there is no chart.")
    scatter = Scatter(predicted, y)
    rows, scale = scatter.points(), scatter.y
    layers = []
    if scale.labels is None:  # The same scale on both axes, so that the diagonal is straight.
        rows["x"] = scale.at(scatter.inputs[rows.index])
        across = along("x", scale, f"Predicted {look.shown(y.name)}")
        ends = scale.drawn([scale.low, scale.high])
        diagonal = marks(pd.DataFrame({"x": ends, "y": ends}))
        layers.append(diagonal.mark_line(color=look.INK, strokeDash=look.DASHED, size=1))
    else:
        rows["x"] = scatter.inputs[rows.index]
        what = "mean" if y.levels is None else f"chance of {look.shown(y.levels[-1])}"
        across = alt.X("x:Q", scale=alt.Scale(zero=False), axis=look.axis(f"Predicted {what}"))
    layers.append(marks(rows).mark_circle(size=18, opacity=0.6, color=look.BLUE))
    chart = alt.layer(*(each.encode(x=across, y=up("y", scale)) for each in layers))
    estimate, lower, upper = together.predicted[-1]
    notes = [
        "Each run was left out of the fit that predicts it.",
        f"Variance predicted: {estimate:.1%} ({lower:.1%} to {upper:.1%}).",
    ]
    title = f"How well do the inputs predict {look.output_name(y.name)}?"
    return titled(chart, title, notes, **_SIZE)


def surface(
    result: Result, first: str | None = None, second: str | None = None, output: Any = None
) -> Chart:
    """Chart the mean output given two inputs, with the runs on top.

    Parameters
    ----------
    result : Result
        With an emulator.
    first, second : str, optional
        The two inputs. The default is the pair that interacts most, or else the two most needed.
    output : name, optional
        Needed when there are several.

    Examples
    --------
    >>> import bnpkit as bk
    >>> result = bk.analyze(bk.simulators.ishigami.sample(100), method="emulator")
    >>> bk.charts.surface(result, "x1", "x3").title.text
    'What x1 and x3 do to y'
    """
    from scipy.ndimage import maximum_filter

    from bnpkit.estimators.emulator.surfaces import mean_output

    together, runs, y = _fitted(result, output)
    names = _pair(together, first, second)
    model = contents_of(result).model(y.name)
    inputs = {each.name: each for each in runs.inputs}
    words = Wording(result)
    scatter = Scatter(*(replace(inputs[x].take(model.rows), name=words(x)) for x in names))
    (x_edges, xs), (y_edges, ys) = map(_tiles, (scatter.x, scatter.y), scatter.columns)
    across, down = np.indices((len(xs), len(ys))).reshape(2, -1)
    at = [
        Column.from_numbers(name, values, used.levels)
        for name, values, used in zip(names, (xs[across], ys[down]), scatter.columns, strict=True)
    ]
    with one_blas_thread():
        means = mean_output(model.ensemble(runs), at, together.dependent)
    tiles = pd.DataFrame({"mean": means})
    tiles["x"], tiles["x2"] = scatter.x.drawn(x_edges[across]), scatter.x.drawn(x_edges[across + 1])
    tiles["y"], tiles["y2"] = scatter.y.drawn(y_edges[down]), scatter.y.drawn(y_edges[down + 1])
    notes = ["The mean output, given both. Dots: the runs."]
    if together.dependent:
        places = scatter.x.place(scatter.inputs), scatter.y.place(scatter.outputs)
        counts = np.histogram2d(*places, bins=(x_edges, y_edges))[0]
        reach = [1 if scale.labels else 5 for scale in (scatter.x, scatter.y)]
        tiles = tiles[maximum_filter(counts, reach).ravel() > 0]
        notes.append("Blank where there are no runs nearby.")
    present = y.take(np.flatnonzero(y.present))
    logarithmic = Scale(present, Axis.of(present)).log and tiles["mean"].min() > 0
    size = tiles["mean"].abs().max()
    figures: dict[str, Any] = (
        {"format": ",.4~r"} if 1e-3 < size < 1e7 else {"labelExpr": look.in_powers(2)}
    )
    legend = alt.Legend(type="gradient", title=words(y.name), **figures)
    shades = alt.Scale(scheme="viridis", type="log" if logarithmic else "linear")
    colour, tips = alt.Color("mean:Q", scale=shades, legend=legend), look.tips(numbers=["mean"])
    axes = {"x": along("x", scatter.x), "y": up("y", scatter.y)}
    shaded = marks(tiles).mark_rect()
    shaded = shaded.encode(**axes, x2="x2:Q", y2="y2:Q", color=colour, tooltip=tips)
    dots = marks(scatter.points(400)).mark_circle(size=7, color=look.PAPER, opacity=0.6)
    title = f"What {' and '.join(map(words, names))} do to {words.output(y.name)}"
    return titled(alt.layer(shaded, dots.encode(**axes)), title, notes, **_SIZE)


def _fitted(result: Result, output: Any) -> tuple[EmulatorSummary, Runs, Column]:
    contents = checked_contents(result)
    together, name = contents.emulated(output, "predictions"), contents.output(output)
    if not together.runs:
        raise InputError(f"No emulator could be fitted to '{name}': see the notes.")
    return together, contents.runs, next(y for y in contents.runs.outputs if y.name == name)


def _pair(together: EmulatorSummary, first: str | None, second: str | None) -> list[str]:
    """Fill in the names that were not given, from the strongest interaction that has the others."""
    named = [name for name in (first, second) if name is not None]
    for name in named:
        if name not in together.order:
            raise unknown_name("input", name, together.order)
    found = together.pair_table().query("detected and estimate > 0")
    pairs = [pair for pair in found[["first", "second"]].to_numpy().tolist() if {*named} <= {*pair}]
    names = list(dict.fromkeys([*named, *(pairs[0] if pairs else together.order)]))[:2]
    if len(names) < 2 or (first is not None and first == second):
        raise InputError("A surface needs two different inputs: name two.")
    return names


def _tiles(scale: Scale, column: Column) -> tuple[Floats, Floats]:
    """Give the edges of the tiles, as places on an axis, and the value for which each stands."""
    if scale.labels is None:
        low, high = scale.place(column.values[[0, -1]]).tolist()
        edges = np.linspace(low, high, _TILES + 1, dtype=np.float64)
        return edges, scale.drawn((edges[1:] + edges[:-1]) / 2)
    if len(scale.labels) > _MOST_LEVELS:
        raise InputError(f"'{column.name}' has too many levels for a surface: use charts.why.")
    return np.arange(-0.5, len(column.values), dtype=np.float64), column.values
