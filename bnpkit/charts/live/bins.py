"""The runs cut into bins, and the point estimates at each number of bins."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import pandas as pd

from bnpkit.charts import look
from bnpkit.charts.axes import along, up
from bnpkit.charts.live.parts import Tables, caption, captions, runs, table
from bnpkit.charts.methods import method_colours
from bnpkit.charts.offline import Chart, marks, offline
from bnpkit.experiments.partitions import MOST_BINS, PartitionStudy, bin_means
from bnpkit.measures import symbol

MEASURES = ("eta", "delta", "beta")


def bins_chart(study: PartitionStudy, truth: Mapping[str, float]) -> Chart:
    """Lay out the binned runs above each measure's estimates."""
    scatter = study.scatter
    # A fixed height keeps the truth still. Small samples in many bins read highest.
    small = study.estimates(min(max(len(scatter) // 10, 120), len(scatter)), 2)
    top = min(1.0, 1.15 * max([small["estimate"].max(), *truth.values()]))
    x, y = scatter.x, scatter.y
    bins = table("bins").encode(along("start", x), x2="end:Q")
    above = alt.layer(
        bins.transform_filter("datum.shaded").mark_rect(color=look.GREY, opacity=0.16),
        runs(table("runs"), scatter),
        bins.mark_rule(color=look.INK, size=2.5).encode(
            up("mean", y), tooltip=look.tips(numbers=["runs"])
        ),
        caption("runs"),
    ).properties(width=730, height=150)

    across = alt.X(
        "bins:Q",
        scale=alt.Scale(type="log", domain=[2, MOST_BINS], nice=False),
        axis=alt.Axis(title="Bins, M", values=[2, 3, 5, 10, 20, 30, 60]),
    )
    legend = method_colours(["pdf", "cdf"], orient="bottom", titleOrient="left")
    panels = []
    for measure in MEASURES:
        side: dict[str, Any] = {
            "scale": alt.Scale(domain={"unionWith": [0, top]}, nice=False),
            "axis": look.axis(look.measure_title(measure)),
        }
        curve, now = (
            table(name, measure=measure).encode(across, alt.Y("estimate:Q", **side))
            for name in ("estimates", "now")
        )
        layers = [
            table("now", measure=measure).mark_rule(color=look.GREY).encode(across),
            # The two often agree, so the lower line is the wider.
            *(
                curve.transform_filter(alt.datum.method == method)
                .mark_line(size=size)
                .encode(color=legend["color"])
                for method, size in (("pdf", 4.5), ("cdf", 1.5))
            ),
            now.mark_point(
                filled=True, size=150, opacity=1, stroke=look.PAPER, strokeWidth=1
            ).encode(**legend, tooltip=look.tips("method", numbers=["bins", "estimate"])),
            caption(measure),
        ]
        if measure in truth:
            level = marks(pd.DataFrame({"truth": [truth[measure]]}))
            rule = level.mark_rule(color=look.INK, strokeDash=look.DASHED, size=1.5)
            layers.insert(0, rule.encode(alt.Y("truth:Q", **side)))
        panels.append(alt.layer(*layers).properties(width=200, height=160))
    title = look.heading(
        f"How the bins move the estimates for {look.shown(x.name)}",
        ["Steps: each bin's mean." + (" Dashed: the truth." if truth else "")],
    )
    return offline(alt.vconcat(above, alt.hconcat(*panels), spacing=14).properties(title=title))


def bins_tables(study: PartitionStudy, n: int, bins: int, truth: Mapping[str, float]) -> Tables:
    """Give the first `n` runs in this many bins, and their estimates."""
    estimates = study.estimates(n, bins)
    now = estimates[estimates["bins"] == bins]
    means = bin_means(study.scatter, study.pair(n), bins)
    words = {"runs": f"{n:,} runs in {len(means)} bins, about {n / len(means):,.0f} to a bin"}
    for measure, rows in now.groupby("measure"):
        figures = [f"{row.method} {row.estimate:.2f}" for row in rows.itertuples()]
        figures += [f"truth {truth[measure]:.2f}"] if measure in truth else []
        words[measure] = f"{symbol(measure)}: {', '.join(figures)}"
    tables = {"runs": study.dots(n), "bins": means, "estimates": estimates, "now": now}
    return tables | {"captions": captions(**words)}
