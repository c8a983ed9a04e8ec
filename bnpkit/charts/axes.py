"""Axes for a user's own columns."""

from collections.abc import Iterable
from typing import Any

import altair as alt

from bnpkit._core.prose import counted
from bnpkit.charts import look
from bnpkit.charts.scatter import MOST_POINTS, Scale, Scatter

_LEVEL_LETTERS = 32  # What fits under a panel without tilting.
_NAMES_AXIS: Any = {"labelFontSize": 12, "labelPadding": 9, "ticks": False, "domain": False}


def along(field: str, scale: Scale, title: str | None = None) -> alt.X:
    """Encode `field` across the page, on this column's axis."""
    return alt.X(f"{field}:Q", **_channel(scale, across=True, title=title))


def up(field: str, scale: Scale) -> alt.Y:
    """Encode `field` up the page, on this column's axis."""
    return alt.Y(f"{field}:Q", **_channel(scale, across=False))


def _channel(scale: Scale, across: bool, title: str | None = None) -> dict[str, Any]:
    title = title or look.output_name(scale.name)  # Inputs are always named by text.
    low, high = scale.drawn([scale.low, scale.high]).tolist()
    if scale.labels is not None:
        labels = [look.shown(label) for label in scale.labels]
        tilted = across and len(labels) * max(map(len, labels)) > _LEVEL_LETTERS
        axis = alt.Axis(
            title=title,
            values=list(range(len(labels))),
            labelExpr=look.labels_by_number(labels),
            labelAngle=-40 if tilted else 0,
            labelOverlap="greedy",
            grid=False,
        )
    elif scale.zero is not None:
        # Ticks begin halfway across the gap that sets 0 apart.
        zero, least = scale.drawn([scale.zero, 2 * scale.zero - scale.low]).tolist()
        axis = look.log_axis(title, least, high, zero)
    elif scale.log:
        axis = look.log_axis(title, low, high)
    else:
        axis = look.axis(title, size=max(abs(low), abs(high)))
    kind: Any = "log" if scale.log else "linear"
    return {"scale": alt.Scale(type=kind, domain=[low, high], nice=False, zero=False), "axis": axis}


def names_down(
    field: str,
    names: Iterable[str],
    title: str | None,
    *,
    grid: bool = True,
    labels: bool = True,
    **scale: Any,
) -> alt.Y:
    """Encode `field` down the page, with a row for each of these `names`."""
    axis = alt.Axis(title=title, grid=grid, labels=labels, **_NAMES_AXIS)
    return alt.Y(f"{field}:N", scale=alt.Scale(domain=list(names), **scale), axis=axis)


def density_axis(field: str, top: float | None = None) -> alt.Y:
    """Encode a density, whose heights mean nothing beyond their areas."""
    scale = alt.Scale(domain=[0, top], nice=False) if top else alt.Scale()
    axis = alt.Axis(title="Density", labels=False, ticks=False, grid=False)
    return alt.Y(f"{field}:Q", axis=axis, scale=scale)


def cdf_axis(field: str) -> alt.Y:
    """Encode a cumulative probability."""
    return alt.Y(f"{field}:Q", axis=look.axis("Share at or below"), scale=alt.Scale(domain=[0, 1]))


def scatter_notes(scatter: Scatter) -> list[str]:
    """Say what a scatter leaves out or moves."""
    notes = []
    if len(scatter) > MOST_POINTS:
        notes.append(f"The dots are {MOST_POINTS:,} of the {len(scatter):,} runs; curves use all.")
    if beyond := scatter.x.beyond + scatter.y.beyond:
        notes.append(f"Drawn at the edge: {counted(beyond, 'value')} far beyond the rest.")
    return notes
