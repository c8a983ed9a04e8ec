"""The sections that say what was found, alone and together, and what to do next."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bnpkit import charts
from bnpkit._core.errors import InputError
from bnpkit._core.prose import listing
from bnpkit.analysis.on_request import add_totals, advice_of
from bnpkit.charts.conditionals import Conditionals
from bnpkit.charts.display import overview
from bnpkit.charts.offline import Chart
from bnpkit.charts.output_index import output_index
from bnpkit.charts.scatter import Scatter
from bnpkit.measures import symbol
from bnpkit.reports.plain_warnings import OVERTURNING, caution
from bnpkit.result import Result, contents_of
from bnpkit.result.contents import TOTAL_MEASURES, Contents
from bnpkit.runs.schema import Role
from bnpkit.runs.table import Label, Runs, label_text
from bnpkit.verdict.assessment import Step
from bnpkit.verdict.direction_claims import followed
from bnpkit.verdict.effects import noun
from bnpkit.verdict.fixing import joint_assessment
from bnpkit.verdict.markup import box, bullets, element, fold, paragraph, table, text
from bnpkit.verdict.presentation import claims_html, detected_text, estimate_text, leaders_table
from bnpkit.verdict.standing import MOST_OUTPUTS_IN_FULL, SMALL, marked

Block = str | Chart  # Text is HTML.

_MOST_ROWS, _MOST_ROWS_OF_SEVERAL = 25, 8
_MOST_EXPLAINED = 3
_BRIEF = "{} ({} to {})"  # An estimate and its interval
_MOST_CAUTIONS = 3
_MEANINGS = {
    "eta": "η (eta) is the share of the output's variance that would go if the input were known.",
    "total": "The total effect is the share that would remain if all the other inputs were known.",
    "delta": "δ (delta) is how far knowing the input would move the output's whole distribution.",
    "beta": "β (beta) is how far knowing it could move the chance of passing a threshold.",
}
_MOST_TOTALS, _MOST_PAIRS = 20, 5
_ON_TOTALS = (
    "An input can also act through others, and so matter more than it seems to alone. Its total "
    "effect counts all that it does: the share of the output's variance that would remain if every "
    "other input were known. Only inputs with a small total can be fixed. These figures come from "
    "an emulator, a model of all the inputs at once that is tested on runs that it never saw."
)
_CHECK_FIRST = Step(
    "Before anything else",
    "Have the data checked, and ask for a new report. Act on nothing below until then.",
    ("The rest holds only if that is a false alarm.",),
)


def featured(result: Result) -> tuple[Label, ...]:
    """Give the outputs to examine closely."""
    return contents_of(result).assessment.featured


def title(result: Result) -> str:
    """Give the question that the report answers."""
    outputs, runs = result.outputs, contents_of(result).runs
    if len(outputs) <= 2 and all(isinstance(each, str) for each in outputs):
        return f"What drives {listing(noun(runs, each) for each in outputs)}?"
    return f"What drives the {len(outputs):,} outputs?"


def subheading(result: Result, output: Label) -> list[Block]:
    """Name the output that a passage is about, if there are several."""
    if len(result.outputs) == 1:
        return []
    name = contents_of(result).runs.labels.get(output, output)
    return [element("h3", name if isinstance(name, str) else f"The output at {label_text(name)}")]


def named(runs: Runs, name: str) -> str:
    """Give a table's cell for an input: its name, after its label if it has one."""
    return f"{runs.labels[name]} · {name}" if name in runs.labels else name


def verdict(result: Result) -> list[Block]:
    """Set out the verdict in plain words, above the notes that bear on what it means."""
    contents = contents_of(result)
    key = {name for output in featured(result) for name in result.key_drivers(output)}
    others = [note for note in contents.notes if not note.warning]
    pressing = [note for note in others if note.kind == "guessed_output" or note.columns & key]
    folds = [fold(f"Warning: {caution(x, contents.runs)[0]}", x) for x in contents.warnings]
    for note in pressing[:_MOST_CAUTIONS]:
        about = listing(sorted(noun(contents.runs, name) for name in note.columns), most=3)
        guess = f"The output was guessed to be {about}."
        folds.append(fold(guess if note.kind == "guessed_output" else f"A note on {about}", note))
    blocks: list[Block] = [claims_html(contents, plainly=True)]
    blocks += [box("caution", *folds)] if folds else []
    if len(others) > len(pressing[:_MOST_CAUTIONS]):
        blocks.append(paragraph("Read this with the notes on the data, near the end.", "quiet"))
    return blocks


def headlines(result: Result) -> str:
    """Give the verdict's first claim on each output."""
    return " ".join(first.plain for first, *_ in contents_of(result).assessment.verdict)


def ranking(result: Result) -> list[Block]:
    """Chart and tabulate the estimates, and say how to read them."""
    contents, settings, outputs = contents_of(result), result.settings, result.outputs
    blocks: list[Block] = [_how_to_read(result)]
    if len(outputs) > MOST_OUTPUTS_IN_FULL:
        return [*blocks, overview(result), *_leaders_by_output(result), _meanings(result)]
    if len(outputs) > 2 and output_index(outputs):
        blocks.append(charts.over_time(result))
    most = _MOST_ROWS if len(outputs) == 1 else _MOST_ROWS_OF_SEVERAL
    for output in outputs:
        measure = "all" if len(settings.measures) <= 3 else None
        blocks += subheading(result, output)
        blocks += [charts.intervals(result, measure, output, top=most)]
        blocks += _estimates(contents, output, contents.ordered(output), most, settings.measures)
    return [*blocks, _meanings(result)]


def _leaders_by_output(result: Result) -> list[Block]:
    """Tabulate the strongest three inputs of each output, or of outputs evenly spread."""
    outputs, contents = result.outputs, contents_of(result)
    places = np.linspace(0, len(outputs) - 1, min(len(outputs), _MOST_ROWS)).round().astype(int)
    shown = [outputs[place] for place in places]
    title, (header, *rows) = leaders_table(contents, shown, contents.runs.label)
    share = f", for {len(rows)} of the {len(outputs):,} outputs" if len(rows) < len(outputs) else ""
    return [paragraph(f"{title}{share}.", "quiet"), table([*map(str.capitalize, header)], rows)]


def _how_to_read(result: Result) -> str:
    settings = result.settings
    scored = all(name in _MEANINGS for name in settings.measures) and not settings.own
    sentences = ["Scores run from 0, for no effect, to 1."] if scored else []
    if result.table()["lower"].isna().all():
        sentences.append(f"The method {settings.method} gives estimates with no intervals.")
    else:
        sentences.append(
            f"Each has a {settings.level * 100:g}% interval: where two overlap, the runs leave "
            "their order open."
        )
    sentences.append(
        "An effect is detected if it beats a dummy, a made-up input with no effect, and only "
        "perhaps if, with so many inputs tested, a dummy might have done as well."
    )
    return paragraph(" ".join(sentences))


def _meanings(result: Result) -> str:
    settings, few = result.settings, len(result.outputs) <= MOST_OUTPUTS_IN_FULL
    shown = settings.measures if few else [settings.lead]
    return bullets(_MEANINGS[name] for name in shown if name in _MEANINGS.keys() - settings.own)


def _estimates(
    contents: Contents, output: Label, order: pd.DataFrame, most: int, measures: Sequence[str]
) -> list[Block]:
    """Tabulate those of the `measures` that an output has, for the first inputs in this `order`."""
    detection = "real" in order
    held = set(contents.table["measure"][contents.table["output"] == output])
    measures = [each for each in measures if each in held]
    by_measure = [contents.select(each, output)[0].set_index("input") for each in measures]
    shown = order.index[: most if len(order) > most + 1 else None]
    rows = [
        [
            named(contents.runs, name),
            *(estimate_text(each.loc[name], _BRIEF, 1) for each in by_measure),
            *([detected_text(order.loc[name]).capitalize()] if detection else []),
        ]
        for name in shown
    ]
    header = ["Input", *map(symbol, measures), *["Detected"] * detection]
    blocks: list[Block] = [table(header, rows)]
    if len(rest := order.drop(index=shown)):
        reach = rest[["estimate", "upper"]].max().max()
        by = symbol(order["measure"].iloc[0])
        words = f"The other {len(rest):,} inputs reach at most {reach:.3f} by {by}"
        if detection:
            words += f", and an effect is clear in {int(rest['real'].sum()) or 'none'} of them"
        blocks.append(paragraph(f"{words}.", "quiet"))
    return blocks


def why(result: Result) -> list[Block]:
    """Show what the strongest inputs do to each featured output."""
    outputs, contents = featured(result), contents_of(result)
    blocks: list[Block] = []
    if len(outputs) < len(result.outputs):
        share = f"{len(outputs)} of the {len(result.outputs):,} outputs"
        names = listing(map(contents.runs.label, outputs))
        blocks.append(paragraph(f"From here on, the report looks closely at {share}: {names}."))
    for output in outputs:
        order = contents.ordered(output)
        real = (each for name in marked(order, "real") for each in contents.runs.members(name))
        strongest = list(dict.fromkeys(real))[: max(1, _MOST_EXPLAINED + 1 - len(outputs))]
        blocks += subheading(result, output)
        if not strongest:
            blocks.append(paragraph("No input has a clear effect, so there is nothing to explain."))
        for name in strongest:
            blocks.append(paragraph(_contrast(result, name, output)))
            blocks.append(charts.why(result, name, output))
    return blocks


def _contrast(result: Result, name: str, output: Label) -> str:
    """Describe the two parts of the input's range in which the output differs most."""
    scatter = Scatter(*contents_of(result).columns(name, output))
    conditionals = Conditionals(scatter)
    groups = conditionals.groups(conditionals.telling_parts())
    parts = {label: scatter.outputs[rows] for label, rows in groups.items()}
    runs = contents_of(result).runs
    name, subject = runs.label(name), followed(runs.labels.get(output, output), None)
    if scatter.y.labels is not None:
        levels, counts = np.unique(scatter.outputs, return_counts=True)
        level = levels[-1] if len(levels) == 2 else levels[counts.argmax()]
        shares = {label: (values == level).mean() for label, values in parts.items()}
        low, *_, high = sorted(shares, key=shares.__getitem__) * 2
        return (
            f"When {name} is {high}, {shares[high]:.0%} of the runs have {subject} = "
            f"{scatter.y.text(level)}. When it is {low}, {shares[low]:.0%} do."
        )
    # Both ends count, so that an effect on the spread alone is described too.
    spans = {
        label: np.quantile(values, [0.1, 0.9], method="nearest") for label, values in parts.items()
    }
    first, second = max(
        ((a, b) for place, a in enumerate(spans) for b in list(spans)[place:]),
        key=lambda pair: np.abs(np.subtract(*(scatter.y.place(spans[k]) for k in pair))).sum(),
    )
    ends = (map(scatter.y.text, spans[label]) for label in (first, second))
    one, other = (f"at {a}" if a == b else f"between {a} and {b}" for a, b in ends)
    return (
        f"When {name} is {first}, four runs in five put {subject} {one}. "
        f"When it is {second}, they put it {other}."
    )


def together(result: Result) -> list[Block]:
    """Chart and tabulate the totals and the pairs of each featured output."""
    outputs, contents = featured(result), contents_of(result)
    try:
        add_totals(contents, outputs)
    except InputError as obstacle:
        return [paragraph(f"The inputs could not be taken together. {obstacle}")]
    fitted = contents.fitted(outputs)
    most = _MOST_TOTALS if len(outputs) == 1 else _MOST_ROWS_OF_SEVERAL
    blocks: list[Block] = [paragraph(_ON_TOTALS), *_long_tails(contents, fitted)] if fitted else []
    for output in outputs:
        blocks += subheading(result, output)
        if output not in fitted:
            words = "No emulator can be fitted: it needs numbers, from runs sampled at random."
            blocks.append(paragraph(words))
            continue
        judged, totals = joint_assessment(contents, output), contents.with_totals(output)
        blocks.append(bullets(each.text for each in (*judged.on_fit, *judged.on_fixing)))
        blocks.append(charts.totals(result, output, top=most))
        order = totals.select("total", output)[0].set_index("input")
        order = order.sort_values(["estimate", "upper"], ascending=False, kind="stable")
        blocks += _estimates(totals, output, order, most, TOTAL_MEASURES)
        blocks += _pairs(contents, output)
    return blocks


def _long_tails(contents: Contents, outputs: list[Label]) -> list[Block]:
    """Give the emulator's warning on extreme runs, unless the result has it beside its verdict."""
    notes = (note for y in outputs for note in contents.with_totals(y).warnings)
    found = [x for x in dict.fromkeys(notes) if x.kind == "long_tailed_output"]
    if not found or any(note.kind == "long_tailed_output" for note in contents.notes):
        return []
    said = " ".join(caution(found[0], contents.runs))
    return [box("caution", fold(f"Warning: {said}", " ".join(found)))]


def _pairs(contents: Contents, output: Label) -> list[Block]:
    pairs = contents.summary(output).pair_table()
    pairs = pairs[pairs["detected"] & (pairs["estimate"].abs() >= SMALL / 5)].head(_MOST_PAIRS)
    if pairs.empty:
        return []
    runs = contents.runs
    rows = [
        [f"{runs.label(row.first)} with {runs.label(row.second)}", estimate_text(row, _BRIEF, 1)]
        for row in pairs.itertuples()
    ]
    words = (
        "The pairs that clearly interact, and the share that each adds to what the two do apart:"
    )
    return [paragraph(words), table(["Pair", "Interaction"], rows)]


def what_next(result: Result) -> list[Block]:
    """Give the warnings and any guess at the output, and then each piece of advice."""
    contents = contents_of(result)
    advice, schema = advice_of(contents), contents.runs.schema
    steps = [*[paragraph(advice.scope)] * bool(advice.scope), *map(_step, advice.steps)]
    said = dict.fromkeys(caution(note, contents.runs) for note in contents.warnings)
    lines = [f"<p><b>Warning:</b> {text(' '.join(each))}</p>" for each in said]
    if schema.output_guessed and not schema.output_doubtful:
        name = listing(noun(contents.runs, each.name) for each in schema.having(Role.OUTPUT))
        assumed = f"Nobody named the output, so this advice assumes that it is {name}."
        lines.append(paragraph(assumed))
    if any(note.kind in OVERTURNING for note in contents.warnings):
        steps = [_step(_CHECK_FIRST), box("provisional", *steps)]
    return [box("caution", *lines), *steps] if lines else [*steps]


def _step(step: Step) -> str:
    rest = paragraph(step.small_print, "quiet") if step.small_print else ""
    parts = element("h3", step.heading), paragraph(step.action, "action"), bullets(step.reasons)
    return box("step", *parts, rest)
