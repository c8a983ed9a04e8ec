"""Inputs in order of strength: their intervals, and their probabilities of each rank."""

from functools import partial
from typing import Any

import altair as alt
import pandas as pd

from bnpkit._core.errors import check_count
from bnpkit._core.prose import listing, printable
from bnpkit.charts import look
from bnpkit.charts.arguments import Wording, chosen_inputs, chosen_measures, several, with_truth
from bnpkit.charts.axes import names_down
from bnpkit.charts.offline import Chart, marks, titled
from bnpkit.measures import symbol
from bnpkit.result import Result, contents_of
from bnpkit.result.summary import SOME_RUNS, UNANSWERED, is_ranked, lead_measure
from bnpkit.verdict.claims import PERHAPS, YES
from bnpkit.verdict.presentation import detected_text

_MOST_OUTPUTS = 12
_NOT_RANKED = {
    SOME_RUNS: "Not ranked, as measured on some runs only",
    UNANSWERED: "Not measurable from these runs",
}
_TOP, _TOP_OF_SEVERAL = 30, 12


def intervals(
    result: Result,
    measure: Any = None,
    output: Any = None,
    truth: Any = None,
    *,
    inputs: Any = None,
    top: int | None = None,
) -> Chart:
    """Chart each input's estimate and interval, strongest first, with undetected inputs in grey.

    Parameters
    ----------
    result : Result
        What `analyze` gave.
    measure : name, list of names or "all", optional
        Each gets a panel. The default is the one that the verdict uses.
    output : name or list of names, optional
        Each gets a panel. The default is all, up to twelve.
    truth : DataFrame or Simulator, optional
        Known values to mark, as inputs by measures.
    inputs : list of names, optional
        The inputs to show.
    top : int, optional
        How many inputs get a row; the rest share the last. The default is 30, or 12 for each of
        several outputs.

    Examples
    --------
    >>> import bnpkit as bk
    >>> ishigami = bk.simulators.ishigami
    >>> chart = bk.charts.intervals(bk.analyze(ishigami.sample(300)), "all", truth=ishigami.truth)
    >>> chart.title.text
    'What drives y'
    """
    measures = chosen_measures(result, measure)
    contents, words = contents_of(result), Wording(result)
    asked = [] if output is None else [contents.output(each) for each in several(output)]
    outputs = asked or result.outputs[:_MOST_OUTPUTS]
    table = result.table()
    if len(outputs) == len(measures) == 1:
        contents.select(measures[0], outputs[0])  # Refuses a measure that classes do not have.
    table = table[table["measure"].isin(measures) & table["output"].isin(outputs)]
    table = with_truth(table, truth)
    table = table[table["input"].isin(chosen_inputs(table, inputs))]
    if top is None:
        top = len(table) if inputs is not None else _TOP if len(outputs) == 1 else _TOP_OF_SEVERAL
    check_count("top", top, 1)

    width = 440 if len(measures) * len(outputs) == 1 else 300 if len(measures) < 3 else 200
    notes = _notes(result, table, top)
    if not asked and len(outputs) < len(result.outputs):
        notes.append(f"The first {len(outputs)} of {len(result.outputs):,} outputs: see output=.")
    blocks = []
    for name, rows in table.groupby("output", sort=False):
        answers = contents.ordered(name).apply(detected_text, axis=1)
        rows = rows.assign(detected=rows["input"].map(answers))
        held = [each for each in measures if each in set(rows["measure"])]
        leading = result.settings.lead if result.settings.lead in held else lead_measure(held)
        lead = rows[rows["measure"] == leading].assign(ranked=is_ranked)
        lead = lead.sort_values(["ranked", "estimate", "upper"], ascending=False, kind="stable")
        order = list(lead["input"])
        panels = [
            _panel(result, rows[rows["measure"] == each], order, top, width, place == 0)
            for place, each in enumerate(held)
        ]
        block: Any = panels[0] if len(panels) == 1 else alt.hconcat(*panels)
        blocks.append(block.properties(title=look.panel_heading(words(name))))
    if len(blocks) == 1:
        title = printable(contents.question(table["output"].iloc[0]))
        said = f"{title}. Strongest first: {listing(map(words, order))}. {' '.join(notes)}"
        return titled(blocks[0], title, notes, description=said)
    grid = alt.concat(*blocks, columns=2 if len(measures) == 1 else 1)
    return titled(grid, "What drives each output", notes)


def _notes(result: Result, table: pd.DataFrame, top: int) -> list[str]:
    contents, settings = contents_of(result), result.settings
    has_intervals = table["lower"].notna().any()
    kind = f"{settings.level * 100:g}% intervals" if has_intervals else "point estimates"
    notes = [f"{contents.extent(table)}, method {settings.method}, {kind}."]
    key = []
    ordered = pd.concat(map(contents.ordered, table["output"].unique()))
    ordered = ordered[ordered["ranked"] & ordered.index.isin(table["input"])]
    if (ordered["detected"] & ~ordered["real"]).any():
        key.append(f"Diamond: {PERHAPS} an effect.")
    if not ordered["detected"].all():
        key.append(f"Grey, thin and hollow: {contents.undetected}.")
    if table["truth"].notna().any():
        key.append("Upright bar: the truth.")
    if ceiling := contents.ceiling:
        key.append(f"Dashed: {ceiling.upper()}, which no estimate can pass.")
    notes += [" ".join(key)] if key else []
    for scope, words in _NOT_RANKED.items():
        if "scope" in table and len(names := table["input"][table["scope"] == scope].unique()):
            notes.append(f"{words}: {listing(map(Wording(result), names), most=3)}.")
    if table["input"].nunique() > top + 1:
        notes.append(f"The strongest {top} inputs have a row each, and the last spans the rest.")
    return notes


def _panel(
    result: Result, rows: pd.DataFrame, order: list[str], top: int, width: int, labelled: bool
) -> Any:
    words, ceiling = Wording(result), contents_of(result).ceiling
    measure = rows["measure"].iloc[0]
    first = rows.head(1)
    rows = rows.set_index("input").loc[order, ["estimate", "lower", "upper", "detected", "truth"]]
    rows = words.rows(rows.reset_index())
    if len(rows) > top + 1:
        rest = rows.iloc[top:]
        span = rest[["estimate", "lower", "upper"]]
        summary = {
            **dict.fromkeys(("input", "label"), f"… the other {len(rest):,}"),
            "lower": span.min().min(),
            "upper": span.max().max(),
            "detected": min(rest["detected"], key=lambda word: (word != YES, word != PERHAPS)),
        }
        rows = pd.concat([rows.iloc[:top], pd.DataFrame([summary])], ignore_index=True)
    colour = look.measure_colour(measure)

    def where(answers: list[str], then: Any, otherwise: Any) -> Any:
        return look.either(alt.FieldOneOfPredicate("detected", answers), then, otherwise)

    stroke, fill = where([YES, PERHAPS], colour, look.GREY), where([YES], colour, look.PAPER)
    size = rows[["estimate", "upper"]].abs().max().max()
    numbers = [name for name in ("estimate", "lower", "upper", "truth") if rows[name].notna().any()]
    base = marks(rows).encode(
        y=names_down("label", rows["label"], "Input" if labelled else None, labels=labelled),
        tooltip=look.tips(*words.tips, "detected", numbers=numbers),
    )
    along = partial(alt.X, axis=look.axis(look.measure_title(measure), size=size))
    layers = []
    if "lower" in numbers:
        bars = base.mark_rule(strokeCap="round").encode(size=where([YES, PERHAPS], 3, 1.3))
        layers.append(bars.encode(x=along("lower:Q"), x2="upper:Q", color=stroke))
    dots = base.mark_point(size=60, opacity=1, strokeWidth=1.5)
    shape = where([PERHAPS], "diamond", "circle")
    layers.append(dots.encode(x=along("estimate:Q"), stroke=stroke, fill=fill, shape=shape))
    if "truth" in numbers:
        ticks = base.mark_tick(color=look.INK, thickness=2, size=15, opacity=1)
        layers.append(ticks.encode(x=along("truth:Q")))
    if ceiling is not None:
        rule = marks(first[[ceiling]]).mark_rule(color=look.INK, strokeDash=look.DASHED, size=1.5)
        layers.append(rule.encode(x=along(f"{ceiling}:Q"), tooltip=look.tips(numbers=[ceiling])))
    step = 34 if len(rows) <= 4 else 22 if len(rows) <= 15 else 17
    return alt.layer(*layers).properties(width=width, height=step * len(rows))


def ranks(result: Result, measure: Any = None, output: Any = None, *, top: int = 12) -> Chart:
    """Chart each input's probability of each rank: a sharp diagonal means a settled order.

    Parameters
    ----------
    result : Result
        From a method that gives intervals.
    measure, output : name, optional
        As in `Result.ranking`.
    top : int
        How many inputs and ranks to show.

    Examples
    --------
    >>> import bnpkit as bk
    >>> bk.charts.ranks(bk.analyze(bk.simulators.ishigami.sample(300))).title.text
    'How sure is the order for y?'
    """
    name = chosen_measures(result, measure)[0]
    check_count("top", top, 1)
    table = result.rank_probabilities(name, output)
    shown, words = table.iloc[:top, :top], Wording(result)
    cells = words.rows(shown.stack().rename("probability").reset_index())
    across = alt.Axis(title=f"Rank by {look.shown(symbol(name))}", labelAngle=0)
    base = marks(cells).encode(
        x=alt.X("rank:O", scale=alt.Scale(domain=shown.columns.tolist()), axis=across),
        y=alt.Y("label:N", scale=alt.Scale(domain=list(map(words, shown.index))), title="Input"),
        tooltip=[*look.tips(*words.tips, "rank"), alt.Tooltip("probability:Q", format=".1%")],
    )
    depth = alt.Scale(domain=[0, 1], range=[0.03, 0.7])
    tiles = base.mark_rect(color=look.measure_colour(name), stroke=look.PAPER)
    tiles = tiles.encode(fillOpacity=alt.FillOpacity("probability:Q", scale=depth, legend=None))
    figures = base.transform_filter("datum.probability >= 0.005").mark_text()
    chart = alt.layer(tiles, figures.encode(text=alt.Text("probability:Q", format=".0%")))
    notes = ["The probability of each rank."]
    if len(table) > top:
        notes.append(f"The first {top} of {len(table):,} inputs and ranks.")
    subject = words.output(contents_of(result).output(output))
    size = {"width": max(38 * len(shown), 180), "height": max(24 * len(shown), 80)}
    return titled(chart, f"How sure is the order for {subject}?", notes, **size)
