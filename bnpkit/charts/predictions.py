"""What the emulator predicts: the runs that it did not see, and the surface of a pair."""

from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.cpus import one_blas_thread
from bnpkit._core.errors import InputError, unknown_name
from bnpkit.charts import look
from bnpkit.charts.arguments import Wording, checked_contents
from bnpkit.charts.axes import along, up
from bnpkit.charts.offline import Chart, marks, titled
from bnpkit.charts.scatter import Scale, Scatter
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.result import Result, contents_of
from bnpkit.runs.pair import Axis
from bnpkit.runs.table import Column, Runs

_TILES, _MOST_LEVELS = 28, 40
_SIZE = {"width": 320, "height": 300}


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
