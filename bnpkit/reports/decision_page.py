"""The sections on a decision: the best strategy, the risk of being wrong, and what to learn."""

from dataclasses import replace
from typing import cast

import numpy as np

from bnpkit import charts
from bnpkit._core.numbers import exact, fixed, percent, significant
from bnpkit._core.prose import listing
from bnpkit.reports import findings
from bnpkit.reports.findings import Block
from bnpkit.result import Result, contents_of
from bnpkit.result.decision import DecisionContents
from bnpkit.runs.labels import renamed
from bnpkit.runs.table import Label
from bnpkit.verdict.decision_claims import price_text
from bnpkit.verdict.markup import bullets, element, paragraph, table
from bnpkit.verdict.presentation import detected_text, estimate_text

_MOST_ROWS, _MOST_STRATEGIES, _MOST_EXPLAINED = 25, 10, 2
_FIGURES = ("estimate", "lower", "upper")


def _contents(result: Result) -> DecisionContents:
    return cast(DecisionContents, contents_of(result))


def title(result: Result) -> str:
    """Give the question that a decision's report answers."""
    return "What to choose, and what to learn first"


def _subheading(contents: DecisionContents, price: Label) -> list[Block]:
    if len(contents.outputs) == 1:
        return []
    return [element("h3", f"At a willingness to pay of {price_text(price)}")]


def verdict(result: Result) -> list[Block]:
    """Set out the verdict, how the strategies stand, and the risk in choosing now."""
    contents, blocks = _contents(result), findings.verdict(result)
    if contents.strategies is not None:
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
    strategies = contents.strategies
    assert strategies is not None
    for price in contents.assessment.featured:
        place = contents.outputs.index(price)
        behind, chances = strategies.shortfalls[place], strategies.chances[place]
        order = np.lexsort((strategies.names, behind))
        size = behind[behind > 0].min(initial=behind.max())
        rows = [
            [
                strategies.names[k],
                f"Behind by {fixed(behind[k], size)}" if behind[k] else "Highest",
                percent(chances[k]).capitalize(),
            ]
            for k in order[:_MOST_STRATEGIES]
        ]
        blocks += _subheading(contents, price)
        blocks.append(table(["Strategy", "Average net benefit", "Chance of being best"], rows))
        if len(order) > len(rows):
            blocks.append(paragraph(f"The best {len(rows)} of {len(order):,} strategies.", "quiet"))
    return blocks


def _risks(contents: DecisionContents) -> list[Block]:
    choices, population = contents.choices, contents.population
    places = np.linspace(0, len(choices) - 1, min(len(choices), _MOST_ROWS)).round().astype(int)
    header = ["Best strategy now", "Chance that another is better", "Expected loss (EVPI)"]
    rows = []
    for price, (best, share, evpi) in choices.iloc[places].iterrows():
        ends = contents.evpi_ends(price)
        cells = [best, percent(1 - share).capitalize(), fixed(evpi, evpi)]
        if evpi == 0:
            cells[1:] = ["Not seen in these runs", "0 in these runs"]
        elif ends is not None:
            cells[2] += " ({} to {})".format(*(fixed(end, evpi) for end in ends))
        cells += [] if population is None else [significant(evpi * population, words=True)]
        rows.append(cells if isinstance(price, str) else [price_text(price), *cells])
    header += [] if population is None else [f"For all {exact(population)}"]
    header = header if isinstance(choices.index[0], str) else ["Willingness to pay", *header]
    words = (
        "Choosing now risks a loss, if another strategy turns out better. Learning everything "
        "first would avoid that loss, so its average is the most that any study could be worth: "
        "the expected value of perfect information, or EVPI."
    )
    return [paragraph(words), table(header, rows)]


def values(result: Result) -> list[Block]:
    """Chart and tabulate what each input is worth learning."""
    contents, prices = _contents(result), findings.featured(result)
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
    if groups:
        blocks += [paragraph("These groups would each be learnt whole:"), bullets(groups)]
    if len(prices) < len(result.outputs):
        blocks.append(charts.over_time(result))
    for price in prices:
        order, population = contents.ordered(price), contents.population
        header, rows = ["To learn", "Value", "Clearly worth something"], []
        for name, row in order.head(_MOST_ROWS).iterrows():
            value = estimate_text(row, "{} ({} to {})", row["evpi"])
            cells = [findings.named(contents.runs, name), value]
            if population is not None:
                totals = (significant(population * row[k], words=True) for k in _FIGURES)
                cells.append("?" if value == "?" else "{} ({} to {})".format(*totals))
            rows.append([*cells, detected_text(row).capitalize()])
        header[2:2] = [] if population is None else [f"For all {exact(population)}"]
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
    choices = contents.choices
    price = choices["evpi"].idxmax()
    order, best = contents.ordered(price), choices["best_strategy"][price]
    members = map(contents.runs.members, order.index[order["real"]])
    names = [first for first, *others in members if not others][:_MOST_EXPLAINED]
    if not names:
        words = "No input that is valued alone is clearly worth learning, so none is shown."
        return [paragraph(words)]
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
    evpi = contents.choices["evpi"]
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
