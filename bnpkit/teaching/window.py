"""A window on the input, and the three ways to measure what it does to the output."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.arrays import Integers
from bnpkit.charts import look
from bnpkit.charts.axes import along, cdf_axis, density_axis, scatter_notes, up
from bnpkit.charts.conditionals import Conditionals
from bnpkit.charts.offline import Chart, marks, offline
from bnpkit.teaching.layers import Tables, caption, captions, handles, runs, table

_SIZE = {"width": 225, "height": 240}


def window_chart(conditionals: Conditionals) -> Chart:
    """Lay out η's shift over the runs, δ's area between densities and β's gap between cdfs."""
    scatter = conditionals.scatter
    x, y = scatter.x, scatter.y
    eta, delta, beta = map(look.measure_colour, ("eta", "delta", "beta"))
    window, curves = table("window"), table("curves")
    own = {"color": look.INK, "size": 2}
    overall = {"color": look.SOFT_INK, "size": 1.5, "strokeDash": look.DASHED}
    figures = look.tips(numbers=["runs", "eta", "delta", "beta"])

    shift = alt.layer(
        window.mark_rect(color=eta, opacity=0.14).encode(along("start", x), x2="end:Q"),
        runs(marks(scatter.points()), scatter, opacity=0.4),
        runs(table("inside"), scatter, look.SOFT_INK, 0.75),
        window.mark_rule(**overall).encode(up("marginal_mean", y)),
        window.mark_rule(color=eta, size=6).encode(
            along("middle", x), up("mean", y), y2="marginal_mean:Q"
        ),
        window.mark_rule(**own).encode(along("start", x), up("mean", y), x2="end:Q"),
        caption("eta"),
        handles(scatter),
    )
    # A fixed height keeps the marginal still while the window moves.
    windows = [conditionals.window(centre, 0.05) for centre in np.linspace(0, 1, 21)]
    peaks = [conditionals.density(inside).max() for inside in windows]
    top = 1.08 * min(max(peaks), 6 * conditionals.marginal_density.max())
    area = alt.layer(
        curves.mark_area(color=delta, opacity=0.5, clip=True).encode(
            along("y", y), density_axis("density", top), y2="marginal_density:Q"
        ),
        curves.mark_line(**overall).encode(along("y", y), density_axis("marginal_density", top)),
        curves.mark_line(**own, clip=True).encode(along("y", y), density_axis("density", top)),
        caption("delta"),
    )
    gap = alt.layer(
        window.mark_rule(color=beta, size=6).encode(
            along("widest_at", y), cdf_axis("cdf"), y2="marginal_cdf:Q", tooltip=figures
        ),
        curves.mark_line(**overall).encode(along("y", y), cdf_axis("marginal_cdf")),
        curves.mark_line(**own).encode(along("y", y), cdf_axis("cdf")),
        caption("beta"),
    )
    title = look.heading(
        f"What knowing {look.shown(x.name)} does to {look.shown(y.name)}",
        ["Solid: the runs in the window. Dashed: all runs.", *scatter_notes(scatter)],
    )
    panels = [panel.properties(**_SIZE) for panel in (shift, area, gap)]
    return offline(alt.hconcat(*panels, spacing=16).properties(title=title))


def window_tables(conditionals: Conditionals, inside: Integers) -> Tables:
    """Give what changes as the window moves to hold these runs."""
    scatter = conditionals.scatter
    x, y = scatter.x, scatter.y
    found = conditionals.separation(inside)
    start, end = x.place(scatter.inputs[inside[[0, -1]]])
    margin = 0.4 if x.labels else 0.005 * (x.high - x.low)
    window: dict[str, Any] = {
        "start": x.drawn(start - margin),
        "end": x.drawn(end + margin),
        "middle": x.drawn((start + end) / 2),
        "mean": y.at(found.mean),
        "marginal_mean": y.at(conditionals.mean),
        "widest_at": y.at(found.widest_at),
        "runs": len(inside),
    } | {name: getattr(found, name) for name in ("cdf", "marginal_cdf", "eta", "delta", "beta")}
    points = scatter.points()
    return {
        "window": pd.DataFrame({name: np.ravel(value) for name, value in window.items()}),
        "inside": points.loc[inside[0] : inside[-1]],
        "curves": conditionals.curves(inside),
        "captions": captions(
            eta=f"η: shift² ÷ variance = {found.eta:.2f}",
            delta=f"δ: half the shaded area = {found.delta:.2f}",
            beta=f"β: the widest gap = {found.beta:.2f}",
        ),
    }
