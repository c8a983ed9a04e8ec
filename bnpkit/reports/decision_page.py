"""The sections on a decision: the best strategy, the risk of being wrong, and what to learn."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from bnpkit import charts
from bnpkit._core.prose import listing
from bnpkit.reports import advice, findings
from bnpkit.reports.amounts import amount
from bnpkit.reports.effects import noun
from bnpkit.reports.findings import Block
from bnpkit.result import Result, contents_of
from bnpkit.result.claims import number_text
from bnpkit.result.decision import DecisionContents
from bnpkit.result.decision_claims import price_text, share_text, total_text
from bnpkit.result.markup import bullets, element, paragraph, table
from bnpkit.result.presentation import detected_text, estimate_text
from bnpkit.runs.labels import renamed
from bnpkit.runs.table import Label

TITLE = "What to choose, and what to learn first"
_MOST_ROWS, _MOST_STRATEGIES, _MOST_EXPLAINED, _MOST_ADVISED = 25, 10, 2, 3
_FIGURES = ("estimate", "lower", "upper")


def _contents(result: Result) -> DecisionContents:
    return cast(DecisionContents, contents_of(result))


def _choices(contents: DecisionContents) -> pd.DataFrame:
    """Give the best strategy, its share of the runs and the EVPI, by willingness to pay."""
    return contents.table.groupby("output", sort=False)[["best_strategy", "p_best", "evpi"]].first()


def _subheading(contents: DecisionContents, price: Label) -> list[Block]:
    if len(contents.outputs) == 1:
        return []
    return [element("h3", f"At a willingness to pay of {price_text(price)}")]


def what_next(result: Result) -> list[Block]:
    """Say what to choose, what to learn first, and whether to buy runs."""
    contents = _contents(result)
    prices = contents.featured()
    choices = _choices(contents).loc[prices]
    at = {x: "" if isinstance(x, str) else f" at {price_text(x)} a unit of effect" for x in prices}
    best = list(dict.fromkeys(choices["best_strategy"]))
    action = f"If you must choose now, choose '{best[0]}'."
    if len(best) > 1 or _choices(contents)["best_strategy"].nunique() > 1:
        action = "The best strategy now depends on what you will pay for a unit of effect."
    reasons = [
        f"'{strategy}' is best on average{at[price]}, and wins {share_text(share)} of the runs."
        for price, (strategy, share, _) in choices.iterrows()
    ]
    price = choices["evpi"].idxmax()
    steps = [
        advice.step("What to choose", action, reasons),
        advice.step("What to measure", *_to_learn(contents, price, at[price])),
        advice.step("Whether to buy more runs", *_to_run(contents, price)),
    ]
    return advice.under_cautions(contents, steps)


def _to_learn(contents: DecisionContents, price: Label, at: str) -> tuple[str, list[str]]:
    order, evpi = contents.ordered(price), _choices(contents)["evpi"][price]
    if not evpi:
        return "Do not pay for a study on this evidence.", ["One strategy wins in every run."]
    scale = contents.population or 1
    whom = "for one decision" if contents.population is None else f"for all {scale:,.12g}"
    ceiling = f"No study of any kind is worth more than about {amount(scale * evpi, 0)} {whom}{at}."
    real = order[order["real"]].head(_MOST_ADVISED)
    if real.empty:
        return "No one measurement is yet shown to be worth paying for.", [ceiling]
    reasons = [
        "Knowing {} exactly is worth about {}, and probably between {} and {}.".format(
            noun(contents.runs, name), *(amount(scale * row[k], 0) for k in _FIGURES)
        )
        for name, row in real.iterrows()
    ]
    first, value = noun(contents.runs, real.index[0]), amount(scale * real["estimate"].iloc[0], 0)
    action = f"Study {first} first, if that costs well under {value} {whom}."
    return action, [*reasons, ceiling, "A real study learns less, and the values do not add up."]


def _to_run(contents: DecisionContents, price: Label) -> tuple[str, list[str]]:
    order = contents.ordered(price).query("ranked")
    if not order["evpi"].any():
        return "Only if a rare event could be costly.", ["These runs could have missed one."]
    reason = "More runs sharpen these values, but teach nothing about the inputs."
    if any(note.kind == "decided_by_few_runs" for note in contents.warnings):
        return "Yes: too few of these runs favour another strategy.", [reason]
    if order["real"].iloc[0] and order["lower"].iloc[0] > order["upper"].iloc[1:].max():
        return "Only if the cost of that study is close to its value.", [reason]
    return "More runs could change what to study first.", [reason]


def verdict(result: Result) -> list[Block]:
    """Set out the verdict, how the strategies stand, and the risk in choosing now."""
    contents, blocks = _contents(result), findings.verdict(result)
    if contents.outlook is not None:
        blocks += [element("h2", "The best strategy now"), *_standings(contents)]
        blocks.append(charts.acceptability(result))
    return [*blocks, element("h2", "The risk of being wrong"), *_risks(contents)]


def _standings(contents: DecisionContents) -> list[Block]:
    blocks: list[Block] = [
        paragraph(
            "The one to choose has the highest net benefit on average. It need not be the "
            "likeliest to turn out best, since the size of a gain or loss counts too."
        )
    ]
    outlook = contents.outlook
    assert outlook is not None
    for price in contents.featured():
        place = contents.outputs.index(price)
        behind, chances = outlook.shortfalls[place], outlook.chances[place]
        order = np.lexsort((outlook.strategies, behind))
        size = behind[behind > 0].min(initial=behind.max())
        rows = [
            [
                outlook.strategies[k],
                f"Behind by {number_text(behind[k], size)}" if behind[k] else "Highest",
                share_text(chances[k]).capitalize(),
            ]
            for k in order[:_MOST_STRATEGIES]
        ]
        blocks += _subheading(contents, price)
        blocks.append(table(["Strategy", "Average net benefit", "Chance of being best"], rows))
        if len(order) > len(rows):
            blocks.append(paragraph(f"The best {len(rows)} of {len(order):,} strategies.", "quiet"))
    return blocks


def _risks(contents: DecisionContents) -> list[Block]:
    choices, population = _choices(contents), contents.population
    places = np.linspace(0, len(choices) - 1, min(len(choices), _MOST_ROWS)).round().astype(int)
    header = ["Best strategy now", "Chance that another is better", "Expected loss (EVPI)"]
    rows = []
    for price, (best, share, evpi) in choices.iloc[places].iterrows():
        ends = contents.evpi_ends(price)
        cells = [best, share_text(1 - share).capitalize(), number_text(evpi, evpi)]
        if evpi == 0:
            cells[1:] = ["Not seen in these runs", "0 in these runs"]
        elif ends is not None:
            cells[2] += " ({} to {})".format(*(number_text(end, evpi) for end in ends))
        cells += [] if population is None else [total_text(evpi * population)]
        rows.append(cells if isinstance(price, str) else [price_text(price), *cells])
    header += [] if population is None else [f"For all {population:,.12g}"]
    header = header if isinstance(choices.index[0], str) else ["Willingness to pay", *header]
    words = (
        "Choosing now risks a loss, if another strategy turns out better. Learning everything "
        "first would avoid that loss, so its average is the most that any study could be worth: "
        "the expected value of perfect information, or EVPI."
    )
    return [paragraph(words), table(header, rows)]


def values(result: Result) -> list[Block]:
    """Chart and tabulate what each input is worth learning."""
    contents, prices = _contents(result), _contents(result).featured()
    if not contents.table["evpi"].any():
        return [paragraph("One strategy wins in every run, so these runs show nothing to learn.")]
    blocks: list[Block] = [
        paragraph(
            "Each value is what it would be worth, for one decision, to learn that exactly before "
            "choosing (the EVPPI). A real study learns less, and so is worth less. Each has a "
            f"{result.settings.level * 100:g}% interval. The values do not add up."
        )
    ]
    groups = [
        f"{contents.runs.label(name)}: {listing(map(contents.runs.label, each), most=20)}"
        for name, each in contents.runs.groups.items()
        if len(each) > 1
    ]
    blocks += [paragraph("These groups would each be learnt whole:"), bullets(groups)] * bool(
        groups
    )
    if len(prices) < len(result.outputs):
        blocks.append(charts.over_time(result))
    for price in prices:
        order, population = contents.ordered(price), contents.population
        header, rows = ["To learn", "Value", "Clearly worth something"], []
        for name, row in order.head(_MOST_ROWS).iterrows():
            cells = [
                findings.named(contents.runs, name),
                estimate_text(row, "{} ({} to {})", row["evpi"]),
            ]
            if population is not None:
                totals = (total_text(population * row[k]) for k in _FIGURES)
                cells.append("?" if cells[1] == "?" else "{} ({} to {})".format(*totals))
            rows.append([*cells, detected_text(row).capitalize()])
        header[2:2] = [] if population is None else [f"For all {population:,.12g}"]
        blocks += _subheading(contents, price)
        if not order["evpi"].any():
            blocks.append(paragraph("One strategy wins in every run."))
            continue
        blocks.append(charts.intervals(result, output=price, top=_MOST_ROWS))
        blocks.append(table(header, rows))
        if len(order) > len(rows):
            blocks.append(paragraph(f"The first {len(rows)} of {len(order):,}.", "quiet"))
    return blocks


def why(result: Result) -> list[Block]:
    """Show how the most valuable inputs move the choice, where information is worth most."""
    contents = _contents(result)
    choices = _choices(contents)
    price = choices["evpi"].idxmax()
    order, best = contents.ordered(price), choices["best_strategy"][price]
    members = map(contents.runs.members, order.index[order["real"]])
    names = [first for first, *others in members if not others][:_MOST_EXPLAINED]
    if not names:
        return [
            paragraph("No input that is valued alone is clearly worth learning, so none is shown.")
        ]
    words = (
        f"Each point is a run. Its height is how much the best of the other strategies gains over "
        f"'{best}', so above 0 another strategy is better. An input is worth learning when it "
        "foretells on which side a run will fall."
    )
    gain = replace(contents.columns(names[0], price)[1], name="the gain from switching")
    runs = renamed(replace(contents.runs, outputs=(gain,), groups={}))
    pictures = [charts.why(runs, contents.runs.label(name)) for name in names]
    return [*_subheading(contents, price), paragraph(words), *pictures]


def more_runs(result: Result) -> list[Block]:
    """Say what more runs of the model could change, and what they could not."""
    contents = _contents(result)
    evpi = _choices(contents)["evpi"]
    price = evpi.idxmax()
    if not evpi[price]:
        return [paragraph("Yes, if a rare event could be costly: only more runs would show it.")]
    order = contents.ordered(price)
    widths = (order["upper"] - order["lower"])[order["ranked"]]
    words = "More runs of the model would sharpen these values, but teach nothing about the inputs."
    if not widths.empty:
        words += (
            f" The widest interval, that of {contents.runs.label(widths.idxmax())}, spans "
            f"{widths.max() / evpi[price]:.0%} of the EVPI, and four times the runs would about "
            "halve it. That is worth doing if the cost of a study lies within the interval of "
            "what it would measure."
        )
    return [*_subheading(contents, price), paragraph(words)]
