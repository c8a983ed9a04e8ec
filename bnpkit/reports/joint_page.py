"""The section on inputs together: total effects, interactions, and what can be fixed."""

from bnpkit import charts
from bnpkit._core.errors import InputError
from bnpkit.analysis.on_request import add_totals
from bnpkit.reports.findings import BRIEF, Block, estimates, featured, subheading
from bnpkit.reports.plain_warnings import caution
from bnpkit.result import Result, contents_of
from bnpkit.result.contents import TOTAL_MEASURES, Contents
from bnpkit.runs.table import Label
from bnpkit.verdict.fixing import joint_assessment
from bnpkit.verdict.markup import box, bullets, fold, paragraph, table
from bnpkit.verdict.presentation import estimate_text
from bnpkit.verdict.standing import SMALL

_MOST_ROWS, _MOST_ROWS_OF_SEVERAL, _MOST_PAIRS = 20, 8, 5
_HOW = (
    "An input can also act through others, and so matter more than it seems to alone. Its total "
    "effect counts all that it does: the share of the output's variance that would remain if every "
    "other input were known. Only inputs with a small total can be fixed. These figures come from "
    "an emulator, a model of all the inputs at once that is tested on runs that it never saw."
)


def section(result: Result) -> list[Block]:
    """Chart and tabulate the totals and the pairs of each featured output."""
    outputs, contents = featured(result), contents_of(result)
    try:
        add_totals(contents, outputs)
    except InputError as obstacle:
        return [paragraph(f"The inputs could not be taken together. {obstacle}")]
    fitted = contents.fitted(outputs)
    most = _MOST_ROWS if len(outputs) == 1 else _MOST_ROWS_OF_SEVERAL
    blocks: list[Block] = [paragraph(_HOW), *_long_tails(contents, fitted)] if fitted else []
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
        blocks += estimates(totals, output, order, most, TOTAL_MEASURES)
        blocks += _pairs(contents, output)
    return blocks


def _long_tails(contents: Contents, outputs: list[Label]) -> list[Block]:
    """Give the emulator's warning on extreme runs, unless the result has it beside its verdict."""
    notes = (note for y in outputs for note in contents.with_totals(y).warnings)
    found = [x for x in dict.fromkeys(notes) if x.kind == "long_tailed_output"]
    if not found or any(note.kind == "long_tailed_output" for note in contents.notes):
        return []
    said = caution(found[0], contents.runs)
    return [box("caution", fold(f"Warning: {said.found} {said.meaning}", " ".join(found)))]


def _pairs(contents: Contents, output: Label) -> list[Block]:
    pairs = contents.summary(output).pair_table()
    pairs = pairs[pairs["detected"] & (pairs["estimate"].abs() >= SMALL / 5)].head(_MOST_PAIRS)
    if pairs.empty:
        return []
    runs = contents.runs
    rows = [
        [f"{runs.label(row.first)} with {runs.label(row.second)}", estimate_text(row, BRIEF, 1)]
        for row in pairs.itertuples()
    ]
    words = (
        "The pairs that clearly interact, and the share that each adds to what the two do apart:"
    )
    return [paragraph(words), table(["Pair", "Interaction"], rows)]
