"""One bin as it fills under Bb and under Pu."""

import altair as alt
import numpy as np

from bnpkit.charts import look
from bnpkit.charts.axes import along
from bnpkit.charts.live.parts import Tables, caption, captions, side_by_side, table
from bnpkit.charts.offline import Chart, offline
from bnpkit.experiments.scatter import Scatter
from bnpkit.experiments.urns import COPY, METHODS, NEW, REAL, REPEATS, Urns

_RULES = {"bb": "Bb: copy a real run", "pu": "Pu: copy any value so far"}
_ORIGINS = {REAL: look.INK, COPY: look.BLUE, NEW: look.ORANGE}


def urn_chart(urns: Urns) -> Chart:
    """Lay out each method's stacks of values, above the bin's mean in many repeats."""
    scatter: Scatter = urns.scatter
    y = scatter.y
    height = alt.Y("count:Q", axis=look.axis("Times held", tickMinStep=1))
    origin = look.colours(
        "origin", _ORIGINS, orient="top", symbolType="stroke", symbolStrokeWidth=4
    )
    steps = alt.X(
        "step:Q", axis=look.axis("Values added"), scale={"domain": [0, urns.steps], "nice": False}
    )
    # Three standard errors either side hold nearly every path, whatever α.
    start = urns.values[: urns.real].mean()
    reach = 3 * (urns.values[: urns.real].std() or scatter.pair.y.units[1]) / np.sqrt(urns.real)
    means = alt.Y(
        "mean:Q",
        axis=look.axis("The bin's mean", size=abs(start) + reach),
        scale={"domain": {"unionWith": [start - reach, start + reach]}, "zero": False},
    )
    above, below = [], []
    for method in METHODS:
        stacks = table("stacks", method=method).encode(along("y", y), height)
        held = alt.layer(
            stacks.mark_rule(size=3).encode(
                y2="base:Q", color=origin, tooltip=look.tips("origin", numbers=["count"])
            ),
            stacks.transform_filter("datum.latest").mark_point(
                shape="triangle-down", filled=True, color=look.INK, size=60, yOffset=-7, opacity=1
            ),
            table("headroom").mark_point(opacity=0, aria=False).encode(y=height),
            caption(method),
        )
        above.append(held.properties(width=340, height=160))
        paths = table("paths", method=method).encode(steps, means, detail="repeat:N")
        colour = look.METHOD_COLOURS[method]
        repeats = alt.layer(
            paths.mark_line(color=colour, size=1, opacity=0.7),
            paths.transform_filter("datum.repeat == 0").mark_line(color=look.INK, size=2),
            caption(f"{method}_means"),
        )
        below.append(repeats.properties(width=340, height=140))
    rows = [side_by_side(row).resolve_scale(y="shared") for row in (above, below)]
    span = " to ".join(dict.fromkeys(map(scatter.x.text, urns.inputs[[0, -1]])))
    title = look.heading(
        look.shown(f"Enriching the bin where {scatter.x.name} is {span}"),
        [f"The arrow marks the latest value. Below: {REPEATS} repeats, with this one in bold."],
    )
    return offline(alt.vconcat(*rows, spacing=14).properties(title=title))


def urn_tables(urns: Urns, step: int) -> Tables:
    """Give both urns after `step` additions."""
    stacks = urns.stacks(step)
    words = {m: f"{_RULES[m]}; P(new) = {urns.chance_of_new(m, step):.1%}" for m in METHODS}
    words |= {f"{m}_means": f"Spread over repeats: {urns.spread(m, step):.2g}" for m in METHODS}
    tallest = stacks.nlargest(1, "count")[["count"]]
    return {
        "stacks": stacks,
        "headroom": (1.1 * tallest).clip(lower=5),
        "paths": urns.paths(step),
        "captions": captions(**words),
    }
