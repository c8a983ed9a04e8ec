"""Why an input matters: what knowing it does to the output's distribution."""

from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.arrays import Integers
from bnpkit._core.errors import InputError, check_choice, check_count
from bnpkit.analysis.sources import input_named, runs_of
from bnpkit.charts import look
from bnpkit.charts.arguments import Wording
from bnpkit.charts.axes import along, cdf_axis, density_axis, scatter_notes, up
from bnpkit.charts.conditionals import MOST_LEVELS, Conditionals
from bnpkit.charts.offline import Chart, marks, titled
from bnpkit.charts.scatter import Scatter
from bnpkit.result import Result, contents_of

_ALL = "all runs"
_SHAPE_EVERY = 20
_SIZE = {"width": 280, "height": 230}
# From cold to warm, so that the colours read as low to high.
_RAMP = (look.BLUE, look.SKY, look.GREEN, look.ORANGE, look.RED)


def why(
    result: Any,
    input: str | None = None,
    output: Any = None,
    *,
    kind: str = "auto",
    parts: int | None = None,
) -> Chart:
    """Chart the runs, and the output's distribution in each part of an input's range.

    The further the coloured curves are from the dashed one, the more the input matters. Skewed
    columns get a logarithmic axis.

    Parameters
    ----------
    result : Result, or a table of runs
        A table may be anything that `analyze` takes.
    input : str, optional
        The default is a result's strongest input.
    output : name, optional
        Needed when a result has several. A table's default is its last column.
    kind : {"auto", "density", "cdf"}
        What to draw beside the runs. "auto" gives densities, or bars for an output with few
        values, or cdfs for one with point masses.
    parts : int, optional
        How many equal parts, from 2 to 5, to cut a continuous input into. The default is 4, unless
        those would hide an effect that 3 or 5 show.

    Examples
    --------
    >>> import bnpkit as bk
    >>> bk.charts.why(bk.simulators.ishigami.sample(900), "x3", kind="cdf").title.text
    'What knowing x3 does to y'
    """
    check_choice("kind", kind, ("auto", "density", "cdf"))
    if parts is not None:
        check_count("parts", parts, 2, len(_RAMP))
    runs = runs_of(result, output)
    if input is None:
        if not isinstance(result, Result):
            raise InputError("Name the input to chart, as in bk.charts.why(runs, 'x1').")
        input = result.ranking(output=output).index[0]
    if isinstance(result, Result) and input in runs.groups:
        input = str(contents_of(result).columns(input, output)[0].name)
    words, x, y = Wording(result), input_named(runs, input), runs.outputs[0]
    scatter = Scatter(replace(x, name=words(x.name)), replace(y, name=words.output(y.name)))
    conditionals = Conditionals(scatter)
    parts = parts or conditionals.telling_parts()
    groups = {look.shown(name): each for name, each in conditionals.groups(parts).items()}
    ramp = [_RAMP[k] for k in np.linspace(0, len(_RAMP) - 1, len(groups)).round().astype(int)]
    palette = dict(zip(groups, look.SERIES if scatter.x.labels else ramp, strict=False))
    everything = _ALL if _ALL not in groups else f"{_ALL} together"
    key = look.series("part", palette | {everything: look.INK}, str(scatter.x.name))

    points, part = scatter.points(), np.full(len(scatter), everything, dtype=object)
    for name, members in groups.items():
        part[members] = name
    points["part"] = part[points.index]
    # A tooltip suits only an axis on which a dot's position is its value.
    scales = {"x": scatter.x, "y": scatter.y}
    exact = [k for k, s in scales.items() if not (s.labels or s.beyond or s.zero is not None)]
    dots = marks(points).mark_point(size=20, opacity=0.65, filled=True)
    tips = look.tips("part", numbers=exact)
    left = dots.encode(x=along("x", scatter.x), y=up("y", scatter.y), **key, tooltip=tips)
    groups[everything] = np.arange(len(scatter))
    if kind != "cdf" and scatter.y.labels is not None:
        right = _bars(conditionals, groups, key)
    else:
        if kind == "auto":
            kind = "cdf" if scatter.pair.y.point_masses.any() else "density"
        right = _curves(conditionals, groups, key, kind)
    notes = ["The more the parts differ from all the runs together, the more it matters."]
    if len(scatter.x.labels or ()) > MOST_LEVELS:
        notes.append(f"The {MOST_LEVELS} commonest levels are marked.")
    title = f"What knowing {scatter.x.name} does to {scatter.y.name}"
    chart = alt.hconcat(left.properties(**_SIZE), right.properties(**_SIZE))
    return titled(chart, title, notes + scatter_notes(scatter))


def _curves(conditionals: Conditionals, groups: dict[str, Integers], key: Any, kind: str) -> Any:
    curve = getattr(conditionals, kind)
    table = pd.concat(
        pd.DataFrame({"part": name, "y": conditionals.grid, kind: curve(runs)})
        for name, runs in groups.items()
    )
    is_marginal = table["part"] == list(groups)[-1]
    shared: dict[str, Any] = {
        "x": along("y", conditionals.scatter.y),
        "y": density_axis(kind) if kind == "density" else cdf_axis(kind),
        "color": key["color"],
        "tooltip": look.tips("part"),
    }
    # Each curve carries its part's shape at a few places, which differ from curve to curve.
    turn = pd.factorize(table["part"])[0] * _SHAPE_EVERY // len(groups)
    marked = table[((table.index + turn) % _SHAPE_EVERY == 0) & (table[kind] > 0)]
    return alt.layer(
        marks(table[~is_marginal]).mark_line().encode(**shared),
        marks(table[is_marginal]).mark_line(strokeDash=look.DASHED).encode(**shared),
        marks(marked).mark_point(size=45, opacity=1, filled=True).encode(**shared | key),
    )


def _bars(conditionals: Conditionals, groups: dict[str, Integers], key: Any) -> Any:
    scale = conditionals.scatter.y
    levels = [look.shown(label) for label in scale.labels or ()]
    table = pd.concat(
        pd.DataFrame({"part": name, "level": levels, "share": conditionals.level_shares(runs)})
        for name, runs in groups.items()
    )
    bottom = alt.Axis(title=look.shown(scale.name), labelAngle=0, labelOverlap="greedy")
    base = marks(table).encode(
        x=alt.X("level:N", scale=alt.Scale(domain=levels), axis=bottom),
        xOffset=alt.XOffset("part:N", scale=alt.Scale(domain=list(groups))),
        y=alt.Y("share:Q", axis=look.axis("Share of the runs")),
        color=key["color"],
        tooltip=look.tips("part", "level", numbers=["share"]),
    )
    caps = base.mark_point(size=40, opacity=1, filled=True, yOffset=-7).encode(shape=key["shape"])
    return alt.layer(base.mark_bar(), caps)
