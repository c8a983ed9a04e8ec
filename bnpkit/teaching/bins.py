"""The Partition exhibit: what the number of bins does to the point estimates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.arrays import Integers
from bnpkit._core.errors import InputError
from bnpkit._core.seeds import stream
from bnpkit.charts import look
from bnpkit.charts.axes import along, up
from bnpkit.charts.methods import method_colours
from bnpkit.charts.offline import Chart, marks, offline
from bnpkit.charts.scatter import MOST_POINTS, Scatter
from bnpkit.estimators import choose_estimator
from bnpkit.estimators.binning import equal_count_bins, group_means, last_of_each
from bnpkit.estimators.estimator import Job
from bnpkit.measures import Measure, choose_measures, symbol
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column
from bnpkit.teaching.layers import Tables, caption, captions, runs, table

MOST_RUNS, MOST_BINS = 2_000, 60
_LADDER = (2, 3, 4, 6, 9, 13, 19, 28, 40, 60)
_MEASURES = ("eta", "delta", "beta")
_PAPER_MEASURES = choose_measures(_MEASURES)


def point_estimates(
    pair: Pair,
    bins: Iterable[int],
    methods: Sequence[str] = ("pdf", "cdf"),
    measures: Sequence[Measure] = _PAPER_MEASURES,
) -> pd.DataFrame:
    """Give what `analyze` would, at each number of bins that leaves two runs in each."""
    job = Job(pair, stream(0))  # Point methods draw nothing from it.
    rows = [
        (method, count, measure.name, float(np.clip(measure.value(draws)[0], *measure.bounds)))
        for count in bins
        if 2 * count <= len(pair)
        for method in methods
        for draws in choose_estimator(method, {"bins": count}).draw(job)
        for measure in measures
    ]
    return pd.DataFrame(rows, columns=["method", "bins", "measure", "estimate"])


class PartitionStudy:
    """The first n runs of one pair, cut into M bins, on axes that stay still as both change."""

    def __init__(self, x: Column, y: Column) -> None:
        self.scatter = Scatter(x, y)
        self._ladders: dict[int, pd.DataFrame] = {}

    def pair(self, n: int) -> Pair:
        """Give the first `n` runs."""
        x, y = (replace(column, codes=column.codes[:n]) for column in self.scatter.columns)
        pair = Pair.of(x, y)
        if len(pair.x.values) < 2 or len(pair.y.values) < 2:
            raise InputError(f"The input or the output is constant in these {n} runs: take more.")
        return pair

    def estimates(self, n: int, bins: int) -> pd.DataFrame:
        """Give the estimates at this number of bins, and at a ladder of others."""
        pair = self.pair(n)
        if n not in self._ladders:
            self._ladders[n] = point_estimates(pair, _LADDER)
        if bins in _LADDER:
            return self._ladders[n]
        return pd.concat([self._ladders[n], point_estimates(pair, [bins])])


def bin_of_each_run(pair: Pair, bins: int) -> Integers:
    """Give each run's bin, as the binned estimators cut them."""
    return equal_count_bins(pair.x, bins)[pair.x.ranks]


def bin_means(scatter: Scatter, pair: Pair, bins: int) -> pd.DataFrame:
    """Give each bin's ends and its mean output, as places on the axes of `scatter`."""
    run_bin = bin_of_each_run(pair, bins)
    x = scatter.x.place(pair.x.values[pair.x.ranks])
    means = group_means(run_bin, pair.y.values[pair.y.ranks], np.ones(len(pair)))
    highest = x[last_of_each(run_bin)]
    order = np.argsort(highest)
    lowest = x[np.flatnonzero(np.diff(run_bin, prepend=-1))][order]
    between = (highest[order][:-1] + lowest[1:]) / 2
    edges = scatter.x.drawn(np.concatenate(([scatter.x.low], between, [scatter.x.high])))
    return pd.DataFrame(
        {
            "start": edges[:-1],
            "end": edges[1:],
            "mean": scatter.y.at(means[order]),
            "runs": np.bincount(run_bin)[order],
            "shaded": np.arange(len(order)) % 2 == 0,
        }
    )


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
    heights = alt.Scale(domain={"unionWith": [0, top]}, nice=False)
    panels = []
    for measure in _MEASURES:
        axis = look.axis(look.measure_title(measure))
        estimate = alt.Y("estimate:Q", scale=heights, axis=axis)
        curve = table("estimates", measure=measure).encode(across, estimate)
        now = table("now", measure=measure).encode(across)
        layers = [
            now.mark_rule(color=look.GREY),
            # The two often agree, so the lower line is the wider.
            *(
                curve.transform_filter(alt.datum.method == method)
                .mark_line(size=size)
                .encode(color=legend["color"])
                for method, size in (("pdf", 4.5), ("cdf", 1.5))
            ),
            now.mark_point(
                filled=True, size=150, opacity=1, stroke=look.PAPER, strokeWidth=1
            ).encode(estimate, **legend, tooltip=look.tips("method", numbers=["bins", "estimate"])),
            caption(measure),
        ]
        if measure in truth:
            level = marks(pd.DataFrame({"truth": [truth[measure]]}))
            rule = level.mark_rule(color=look.INK, strokeDash=look.DASHED, size=1.5)
            layers.insert(0, rule.encode(alt.Y("truth:Q", scale=heights, axis=axis)))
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
    x, y = (column.numbers()[: min(n, MOST_POINTS)] for column in study.scatter.columns)
    tables = {"runs": study.scatter.dots(x, y), "bins": means, "estimates": estimates, "now": now}
    return tables | {"captions": captions(**words)}
