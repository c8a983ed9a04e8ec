"""Methods and bin counts side by side."""

from functools import partial
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from bnpkit.charts import look
from bnpkit.charts.arguments import Wording, chosen_inputs, table_of, with_truth
from bnpkit.charts.offline import Chart, marks, titled

_PAGE_WIDTH = 700
_NARROWEST_SLOT, _WIDEST_SLOT = 12, 30


def method_colours(methods: Any, **legend: Any) -> dict[str, Any]:
    """Encode the field `method` by its fixed colour and shape, in one legend."""
    present = list(dict.fromkeys(methods))
    styles = {name: style for name, style in look.METHOD_MARKS.items() if name in present}
    styles |= {name: (look.GREY, "circle") for name in present if name not in styles}
    palette = {name: colour for name, (colour, _) in styles.items()}
    return look.series("method", palette, "Method", [x for _, x in styles.values()], **legend)


def comparison(table: Any, truth: Any = None, inputs: Any = None) -> Chart:
    """Chart methods and bin counts side by side: a row per measure, a column per sample size.

    Parameters
    ----------
    table : DataFrame, or an object whose ``table()`` gives one
        Result tables, concatenated, with the columns `method`, `bins` (NaN for a method that has
        none) and `n`, the sample size.
    truth : DataFrame or Simulator, optional
        Known values to mark, as inputs by measures.
    inputs : list of names, optional
        The inputs to show. The default is as many of the strongest as fit a page.

    Examples
    --------
    >>> import bnpkit as bk
    >>> import pandas as pd
    >>> runs = bk.simulators.ratio.sample(300)
    >>> table = pd.concat(
    ...     bk.analyze(runs, method=m, bins=M).table().assign(method=m, bins=M, n=300)
    ...     for m in ("bb", "pu")
    ...     for M in (3, 9, 21)
    ... )
    >>> chart = bk.charts.comparison(table, bk.simulators.ratio.truth)
    """
    needed = ("output", "input", "measure", "estimate", "lower", "upper", "method", "bins", "n")
    words = Wording(table)
    table = with_truth(table_of(table, needed, "bk.compare"), truth)
    table = table.assign(bins=pd.to_numeric(table["bins"]).astype(float))
    # Default bin counts differ with n, so a slot is a method's first, second, ... count.
    turn = table["bins"].fillna(0).groupby([table["n"], table["method"]]).rank(method="dense")
    method = pd.factorize(table["method"])[0]
    table["slot"] = np.unique(method * (turn.max() + 1) + turn, return_inverse=True)[1]
    slots, sizes = int(table["slot"].max()) + 1, sorted(table["n"].unique().tolist())

    ranked = chosen_inputs(table, inputs)
    room = _PAGE_WIDTH / len(sizes) / (slots + 1)
    names = ranked if inputs is not None else ranked[: max(2, int(room / _NARROWEST_SLOT))]
    table, labels = words.rows(table[table["input"].isin(names)]), list(map(words, names))
    band = float(np.clip(room / len(names), _NARROWEST_SLOT, _WIDEST_SLOT) * (slots + 1))

    groups = list(table.groupby(["output", "measure"], sort=False))
    several_outputs = table["output"].nunique() > 1
    rows_of_panels = []
    for row, ((output, _), rows) in enumerate(groups):
        panels = []
        for n in sizes:
            panel = _slots(rows, n, labels, slots, band, n == sizes[0], row == len(groups) - 1)
            panel = panel.encode(color=method_colours(table["method"], orient="top")["color"])
            title = f"{words(output)}, n = {n:,.0f}" if several_outputs else f"n = {n:,.0f}"
            headed = several_outputs or len(sizes) > 1 or row == 0
            panels.append(panel.properties(title=look.panel_heading(title)) if headed else panel)
        rows_of_panels.append(alt.hconcat(*panels, spacing=14).resolve_scale(y="shared"))
    notes = []
    if table["bins"].notna().any():
        notes.append("Small figures: the number of bins, M.")
    if table["truth"].notna().any():
        notes.append("Dashed: the truth.")
    if len(names) < len(ranked):
        notes.append(f"The strongest {len(names)} of {len(ranked):,} inputs.")
    subject = "each output" if several_outputs else words(table["output"].iloc[0])
    chart = alt.vconcat(*rows_of_panels, spacing=12)
    return titled(chart, f"What drives {subject}, by method", [" ".join(notes)] if notes else [])


def _slots(
    rows: pd.DataFrame, n: int, labels: list[str], slots: int, band: float, first: bool, last: bool
) -> Any:
    measure, height = rows["measure"].iloc[0], 150
    reach = rows[["estimate", "upper"]].abs().max().max()
    legend = method_colours(rows["method"], orient="top")
    numbers = [x for x in ("bins", "estimate", "lower", "upper", "truth") if rows[x].notna().any()]
    rows = rows.loc[rows["n"] == n, ["input", "label", "method", "slot", *numbers]]
    bottom = alt.Axis(
        title="Input" if last else None,
        labelAngle=0,
        labelPadding=16 if "bins" in numbers else 5,
        labelFontSize=12,
        ticks=False,
        grid=True,
        tickBand="extent",
    )
    scale = alt.Scale(domain=labels, type="band", paddingInner=1 / (slots + 1))
    scale.paddingOuter = 0.5 / (slots + 1)
    by_input = marks(rows).encode(x=alt.X("label:N", scale=scale, axis=bottom))
    base = by_input.encode(
        xOffset=alt.XOffset("slot:O", scale=alt.Scale(domain=list(range(slots)))),
        tooltip=look.tips("input", "method", numbers=numbers),
    )
    title = look.measure_title(measure) if first else None
    side = look.axis(title, size=reach, labels=first, ticks=first)
    up = partial(alt.Y, axis=side, scale=alt.Scale(zero=False, padding=8, nice=False))
    layers = []
    if "truth" in numbers:
        level = by_input.mark_rule(strokeDash=look.DASHED).encode(
            x=alt.X("label:N", scale=scale, axis=bottom, bandPosition=0),
            x2=alt.X2("label:N", bandPosition=1),
        )
        once = level.transform_aggregate(truth="max(truth)", groupby=["label"])
        layers.append(once.encode(y=up("truth:Q"), color=alt.value(look.INK)))
    if "lower" in numbers:
        layers.append(base.mark_rule(strokeWidth=2).encode(y=up("lower:Q"), y2="upper:Q"))
    dots = base.mark_point(filled=True, size=42, opacity=1)
    layers.append(dots.encode(y=up("estimate:Q"), **legend))
    if "bins" in numbers:
        figures = base.transform_filter("isValid(datum.bins)").mark_text(fontSize=9)
        figures = figures.encode(y=alt.value(height + 9), color=alt.value(look.SOFT_INK))
        layers.append(figures.encode(text="bins:Q"))
    return alt.layer(*layers).properties(width=band * len(labels), height=height)
