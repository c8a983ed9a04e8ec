"""Pieces that the exhibits' charts share."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit.charts import look
from bnpkit.charts.axes import along, up
from bnpkit.charts.offline import Chart, marks, offline
from bnpkit.charts.scatter import Scatter

Tables = dict[str, pd.DataFrame]

SOLID = [1, 0]
_LINE = ("color", "strokeDash", "strokeWidth")
_HANDLES = 50


def table(name: str, **matching: str) -> Any:
    """Start a chart of a named table, or of its rows that match."""
    chart = alt.Chart(alt.NamedData(name))
    for field, value in matching.items():
        chart = chart.transform_filter(alt.FieldEqualPredicate(field=field, equal=value))
    return chart


def filled(chart: Any, rows: dict[str, list[dict[str, Any]]]) -> Any:
    """Copy a live chart with these rows in place of its named tables, so that it stands alone."""
    chart = chart.copy(deep=False)
    if isinstance(chart.data, alt.NamedData):
        chart.data = {"values": rows[chart.data.name]}
    for kind in ("layer", "hconcat", "vconcat", "concat"):
        if isinstance(parts := getattr(chart, kind, None), list):
            chart[kind] = [filled(part, rows) for part in parts]
    return chart


def caption(panel: str) -> Any:
    """Title a panel from the table `captions`, so that its words can change."""
    words = table("captions", panel=panel).mark_text(align="left", fontSize=12, fontWeight="bold")
    return words.encode(x=alt.value(0), y=alt.value(-12), text="text:N")


def captions(**words: str) -> pd.DataFrame:
    """Give the table `captions`: the words for each panel."""
    return pd.DataFrame({"panel": list(words), "text": list(words.values())})


def side_by_side(panels: list[Any]) -> Any:
    """Space panels alike whatever their axes' labels, so that rows line up."""
    return alt.hconcat(*panels, bounds="flush", spacing=66)


def line_styles(
    styles: dict[str, tuple[str, list[int], float]], field: str = "kind", **legend: Any
) -> dict[str, Any]:
    """Tell the kinds of curve in `field` apart by their colour, dash and width, in one legend."""
    usual = {"orient": "bottom", "title": None, "symbolType": "stroke", "symbolSize": 500}
    return {"detail": "curve:N"} | {
        channel: {
            "field": field,
            "type": "nominal",
            "scale": {"type": "ordinal", "domain": list(styles), "range": list(looks)},
            "legend": usual | legend,
        }
        for channel, looks in zip(_LINE, zip(*styles.values(), strict=True), strict=True)
    }


def curve_table(x: Floats, curves: list[tuple[str, Floats]]) -> pd.DataFrame:
    """Stack curves, each a kind and its heights at `x`. Later ones are drawn on top."""
    kinds, heights = zip(*curves, strict=True)
    return pd.DataFrame(
        {
            "kind": np.repeat(kinds, len(x)),
            "curve": np.repeat(range(len(curves)), len(x)),
            "x": np.tile(x, len(curves)),
            "y": np.concatenate(heights),
        }
    )


def with_own_legends(panels: list[Any]) -> alt.HConcatChart:
    """Put panels side by side, each above the legend of its own kinds."""
    return side_by_side(panels).resolve_scale(**dict.fromkeys((*_LINE, "shape"), "independent"))


def runs(source: Any, scatter: Scatter, colour: str = look.GREY, opacity: float = 0.55) -> Any:
    """Draw runs as dots."""
    dots = source.mark_circle(size=15, color=colour, opacity=opacity)
    return dots.encode(along("x", scatter.x), up("y", scatter.y))


def handles(scatter: Scatter) -> Any:
    """Cover a scatter with unseen strips, which tell a widget where the pointer is dragged."""
    edges = np.linspace(scatter.x.low, scatter.x.high, _HANDLES + 1)
    ends = scatter.x.drawn(edges)
    shares = scatter.share_below((edges[1:] + edges[:-1]) / 2)
    strips = marks(pd.DataFrame({"x": ends[:-1], "x2": ends[1:], "share": shares}))
    unseen = strips.mark_rect(opacity=0, cursor="ew-resize", aria=False)
    return unseen.encode(along("x", scatter.x), x2="x2:Q")


def notice(title: str, words: str) -> Chart:
    """Give a card with a title and one line."""
    line = marks(pd.DataFrame({"text": [look.shown(words)]})).mark_text(align="left", fontSize=12)
    card = alt.layer(line.encode(x=alt.value(0), text="text:N"))
    return offline(card.properties(width=520, height=30, title=look.heading(title)))
