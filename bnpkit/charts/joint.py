"""Inputs together: η beside the total, a map of interactions, and the variance as inputs add up."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.errors import InputError, check_count
from bnpkit.charts import look
from bnpkit.charts.arguments import Wording, checked_contents, with_truth
from bnpkit.charts.axes import names_down
from bnpkit.charts.offline import Chart, marks, titled
from bnpkit.result import Result, contents_of

_SHARE = "Share of the variance"
_ALONE, _TOTAL = "η: alone", "total: with the others too"
_BAR: dict[str, Any] = {"strokeWidth": 3, "strokeCap": "round"}
_ENDS = ["estimate", "lower", "upper"]


def totals(result: Result, output: Any = None, truth: Any = None, *, top: int = 20) -> Chart:
    """Chart each input's η beside its total effect. A gap between them is interaction.

    Parameters
    ----------
    result : Result
        By "auto" or "emulator". If its table has no total effects, its emulator gives them.
    output : name, optional
        Needed when there are several.
    truth : DataFrame or Simulator, optional
        Known values to mark, as inputs by measures.
    top : int
        How many inputs to show.

    Examples
    --------
    >>> import bnpkit as bk
    >>> result = bk.analyze(bk.simulators.ishigami.sample(100), method="emulator")
    >>> bk.charts.totals(result).title.text
    'What drives y, alone and with others'
    """
    contents, words = checked_contents(result), Wording(result)
    check_count("top", top, 1)
    together, output = contents.emulated(output, "total effects"), contents.output(output)
    eta, total = (contents.with_totals(output).select(x, output)[0] for x in ("eta", "total"))
    strength = np.maximum(eta["estimate"].to_numpy(), total["estimate"].to_numpy())
    order = total["input"].iloc[np.lexsort((-total["upper"], -strength))][:top]
    rows = with_truth(pd.concat([eta, total]), truth)
    rows = words.rows(rows.loc[rows["input"].isin(order), ["input", "measure", *_ENDS, "truth"]])
    rows["measure"] = rows["measure"].map({"eta": _ALONE, "total": _TOTAL})
    palette = {_ALONE: look.measure_colour("eta"), _TOTAL: look.measure_colour("total")}
    base = marks(rows).encode(
        y=names_down("label", map(words, order), "Input", paddingInner=0.45, paddingOuter=0.25),
        yOffset=alt.YOffset("measure:N", scale=alt.Scale(domain=list(palette))),
        tooltip=look.tips(*words.tips, "measure", numbers=_ENDS),
    )
    key = look.series("measure", palette, orient="bottom")
    layers = [
        base.mark_rule(**_BAR).encode(x=_share("lower"), x2="upper:Q", color=key["color"]),
        base.mark_point(size=55, filled=True, opacity=1).encode(x=_share("estimate"), **key),
    ]
    notes = [_how(result, total)]
    if together.dependent:
        notes.append("The inputs are dependent, so a total can be under η: others stand in for it.")
    else:
        notes.append("Where the total is above η, the input acts together with others.")
    if rows["truth"].notna().any():
        ticks = base.mark_tick(color=look.INK, thickness=2, size=12, opacity=1)
        layers.append(ticks.encode(x=_share("truth")))
        notes.append("Upright bar: the truth.")
    if len(total) > top:
        notes.append(f"The first {top} of {len(total):,} inputs.")
    title = f"What drives {words.output(output)}, alone and with others"
    return titled(alt.layer(*layers), title, notes, width=440, height=38 * len(order))


def interactions(result: Result, output: Any = None, *, top: int = 10) -> Chart:
    """Map the share of the variance that each pair of inputs adds to what they do apart.

    Parameters
    ----------
    result : Result
        With an emulator.
    output : name, optional
        Needed when there are several.
    top : int
        How many inputs to show, the most needed first.

    Examples
    --------
    >>> import bnpkit as bk
    >>> result = bk.analyze(bk.simulators.ishigami.sample(100), method="emulator")
    >>> bk.charts.interactions(result).title.text
    'Which pairs act together on y'
    """
    contents, words = checked_contents(result), Wording(result)
    check_count("top", top, 2)
    together = contents.emulated(output, "interactions")
    pairs = together.pair_table()
    if pairs.empty:
        raise InputError("No pair of inputs was examined, so there is no map: see the notes.")
    listed = {*pairs["first"], *pairs["second"]}
    names = [name for name in together.order if name in listed][:top]
    pairs = pairs[pairs["second"].isin(names)]
    pairs = pairs.assign(
        first=pairs["first"].map(words),
        second=pairs["second"].map(words),
        size=pairs["estimate"].abs().where(pairs["detected"], 0),
        figure=pairs["estimate"].map("{:.1%}".format).where(pairs["detected"], ""),
    )
    names = list(map(words, names))
    across = alt.Axis(title=None, labelAngle=0, ticks=False, domain=False)
    base = marks(pairs).encode(
        x=alt.X("first:N", scale=alt.Scale(domain=names[:-1]), axis=across),
        y=names_down("second", names[1:], None, grid=False),
        tooltip=look.tips("first", "second", "detected", numbers=_ENDS),
    )
    # A fixed least top, so that a map of slight interactions looks pale.
    depth = alt.Scale(domain=[0, max(pairs["size"].max(), 0.1)], range=[0.06, 0.7])
    tiles = base.mark_rect(color=look.measure_colour("total"), stroke=look.PAPER, strokeWidth=2)
    tiles = tiles.encode(fillOpacity=alt.FillOpacity("size:Q", scale=depth, legend=None))
    notes = ["The share of the variance that a pair adds.", "No figure: none is detected."]
    if together.dependent:
        notes.append("Dependent inputs overlap, which makes it negative.")
    title = f"Which pairs act together on {words.output(contents.output(output))}"
    size = {"width": max(50 * (len(names) - 1), 160), "height": max(32 * (len(names) - 1), 90)}
    return titled(alt.layer(tiles, base.mark_text().encode(text="figure:N")), title, notes, **size)


def accumulation(result: Result, output: Any = None, *, top: int = 15) -> Chart:
    """Chart the variance that is accounted for as inputs are added, the most needed first.

    Parameters
    ----------
    result : Result
        With an emulator.
    output : name, optional
        Needed when there are several.
    top : int
        How many inputs get a row; the rest are added in the last.

    Examples
    --------
    >>> import bnpkit as bk
    >>> result = bk.analyze(bk.simulators.ishigami.sample(100), method="emulator")
    >>> bk.charts.accumulation(result).title.text
    'How many inputs does y need?'
    """
    contents, words = checked_contents(result), Wording(result)
    check_count("top", top, 1)
    together = contents.emulated(output, "share that is explained")
    rows = pd.DataFrame(together.predicted, columns=_ENDS)
    rows["label"] = [f"{'+ ' * bool(k)}{words(x)}" for k, x in enumerate(together.order)]
    if len(rows) > top + 1:
        last = rows.tail(1).assign(label=f"+ the other {len(rows) - top:,}")
        rows = pd.concat([rows.head(top), last])
    colour = look.measure_colour("total")
    base = marks(rows.assign(step=range(len(rows)))).encode(
        y=names_down("label", rows["label"], "Inputs known"),
        tooltip=look.tips("label", numbers=_ENDS),
    )
    estimates = base.encode(x=_share("estimate", 1))
    line = estimates.mark_line(color=look.GREY, strokeWidth=1).encode(order="step:Q")
    bars = base.mark_rule(color=colour, **_BAR).encode(x=_share("lower", 1), x2="upper:Q")
    dots = estimates.mark_circle(color=colour, size=60, opacity=1)
    how = _how(result, contents.select(None, output)[0])
    notes = [how, "What each set predicts in left-out runs."]
    title = f"How many inputs does {words.output(contents.output(output))} need?"
    return titled(alt.layer(line, bars, dots), title, notes, width=440, height=24 * len(rows))


def _share(field: str, most: float | None = None) -> alt.X:
    scale = alt.Scale(domain=[0, most]) if most else alt.Undefined
    return alt.X(f"{field}:Q", scale=scale, axis=look.axis(_SHARE, format="~%"))


def _how(result: Result, rows: pd.DataFrame) -> str:
    return f"{contents_of(result).extent(rows)}, {result.settings.level * 100:g}% intervals."
