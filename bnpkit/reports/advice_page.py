"""The section on what to do next, under anything that could overturn it."""

from bnpkit._core.prose import listing
from bnpkit.analysis.on_request import advice_of
from bnpkit.reports.findings import Block
from bnpkit.reports.plain_warnings import OVERTURNING, caution
from bnpkit.result import Result, contents_of
from bnpkit.runs.schema import Role
from bnpkit.verdict.assessment import Step
from bnpkit.verdict.effects import noun
from bnpkit.verdict.markup import box, bullets, element, paragraph, text

_CHECK_FIRST = Step(
    "Before anything else",
    "Have the data checked, and ask for a new report. Act on nothing below until then.",
    ("The rest holds only if that is a false alarm.",),
)


def what_next(result: Result) -> list[Block]:
    """Give the warnings and any guess at the output, and then each piece of advice."""
    contents = contents_of(result)
    advice, schema = advice_of(contents), contents.runs.schema
    steps = [*[paragraph(advice.scope)] * bool(advice.scope), *map(_step, advice.steps)]
    said = dict.fromkeys(caution(note, contents.runs) for note in contents.warnings)
    lines = [f"<p><b>Warning:</b> {text(f'{each.found} {each.meaning}')}</p>" for each in said]
    if schema.output_guessed and not schema.output_doubtful:
        name = listing(noun(contents.runs, each.name) for each in schema.having(Role.OUTPUT))
        lines.append(
            paragraph(f"Nobody named the output, so this advice assumes that it is {name}.")
        )
    if any(note.kind in OVERTURNING for note in contents.warnings):
        steps = [_step(_CHECK_FIRST), box("provisional", *steps)]
    return [box("caution", *lines), *steps] if lines else [*steps]


def _step(step: Step) -> str:
    rest = paragraph(step.small_print, "quiet") if step.small_print else ""
    parts = element("h3", step.heading), paragraph(step.action, "action"), bullets(step.reasons)
    return box("step", *parts, rest)
