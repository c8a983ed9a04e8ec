"""Posterior draws of BNJ and BNC over the runs."""

from collections.abc import Mapping

import altair as alt
import pandas as pd

from bnpkit.charts import look
from bnpkit.charts.axes import along, density_axis, scatter_notes, up
from bnpkit.charts.live.parts import Tables, caption, captions, handles, runs, side_by_side, table
from bnpkit.charts.offline import Chart, marks, offline
from bnpkit.experiments.conditionals import Conditionals
from bnpkit.experiments.posteriors import SHOWN_DRAWS, Posterior
from bnpkit.prose import counted


def mixture_chart(conditionals: Conditionals, posteriors: Mapping[str, Posterior]) -> Chart:
    """Lay out each method's draws over the runs, above its density at one input."""
    scatter = conditionals.scatter
    x, y = scatter.x, scatter.y
    marginal = pd.DataFrame({"y": conditionals.grid, "density": conditionals.marginal_density})
    weight = alt.Opacity("weight:Q", scale=alt.Scale(domain=[0, 1], range=[0.1, 1]), legend=None)
    above, below = [], []
    for method, posterior in posteriors.items():
        colour = look.METHOD_COLOURS[method]
        means = marks(posterior.means()).mark_line(color=colour, size=1.2, opacity=0.55)
        fitted = alt.layer(
            runs(marks(scatter.points()), scatter),
            means.encode(along("x", x), up("y", y), detail="draw:N"),
            table(f"{method}_components")
            .mark_rule(color=look.INK, size=2)
            .encode(along("x", x), up("y", y), x2="x2:Q", y2="y2:Q", opacity=weight),
            table("chosen").mark_rule(color=look.ORANGE, size=2.5).encode(along("x", x)),
            caption(method),
            handles(scatter),
        )
        above.append(fitted.properties(width=330, height=210))
        place = along("y", y), density_axis("density")
        curves = table(f"{method}_densities").encode(*place, detail="draw:N")
        given = alt.layer(
            marks(marginal).mark_line(color=look.SOFT_INK, strokeDash=look.DASHED).encode(*place),
            curves.transform_filter("datum.draw >= 0").mark_line(color=colour, size=1, opacity=0.4),
            curves.transform_filter("datum.draw < 0").mark_line(color=colour, size=3),
            caption("given"),
        )
        below.append(given.properties(width=330, height=130))
    notes = [
        f"Above: the mean in {SHOWN_DRAWS} draws, and one draw's components, which fade where "
        "their weight does.",
        "Below: the same draws' densities, their posterior mean in bold, and all runs dashed.",
        *scatter_notes(scatter),
    ]
    title = look.heading(f"Two mixtures for {look.shown(y.name)} given {look.shown(x.name)}", notes)
    rows = side_by_side(above), side_by_side(below).resolve_scale(y="shared")
    return offline(alt.vconcat(*rows, spacing=14).properties(title=title))


def mixture_tables(
    conditionals: Conditionals, posteriors: Mapping[str, Posterior], share: float, shown: int
) -> Tables:
    """Give one draw's components, and the densities where `share` of the runs lie to the left."""
    scatter = conditionals.scatter
    at = scatter.input_at(share)
    tables = {"chosen": pd.DataFrame({"x": scatter.x.at([at])})}
    words = {"given": look.shown(f"Given {scatter.x.name} = {scatter.x.text(at)}")}
    for method, posterior in posteriors.items():
        tables[f"{method}_components"] = posterior.components(shown)
        tables[f"{method}_densities"] = posterior.densities(at)
        words[method] = (
            f"{method.upper()}: {counted(posterior.occupied(shown), 'component')} in use"
        )
    return tables | {"captions": captions(**words)}
