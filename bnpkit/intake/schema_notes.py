"""The notes that tell the user what a `Schema` holds."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bnpkit._core.notes import Note
from bnpkit._core.prose import counted, listing
from bnpkit.intake.guesses import CODES
from bnpkit.intake.roles import DATES
from bnpkit.intake.screening import COUNTER_AMONG_OUTPUTS, UNUSABLE_OUTPUT, why_skipped
from bnpkit.runs.names import quoted
from bnpkit.runs.schema import ColumnType, Role, Schema
from bnpkit.runs.table import Column, Label

_MOST_CODES_SHOWN = 6


def left_out_notes(schema: Schema) -> list[Note]:
    """Say which output was guessed, and which columns were left out unasked."""
    notes = []
    if schema.output_guessed:
        (output,) = schema.having(Role.OUTPUT)
        words = (
            f"The output is '{output.name}', {output.reason}; output= (--output) chooses another."
        )
        notes.append(Note(words, "guessed_output", [output.name]))
    dates: list[Label] = []
    outputs, inputs = defaultdict(list), defaultdict(list)
    for each in schema.left_out:
        if each.type is ColumnType.UNREADABLE:
            words = f"{quoted([each.name])} was left out, and could not be read. {each.reason}"
            notes.append(Note(words, "unreadable_column", [each.name]))
        elif each.rule == DATES.rule:
            dates.append(each.name)
        elif each.rule in (UNUSABLE_OUTPUT, COUNTER_AMONG_OUTPUTS):
            outputs[each.reason].append(each.name)
        elif each.rule:
            inputs[why_skipped(each.reason, each.decided_by)].append(each.name)
    if dates:
        words = f"The dates in {quoted(dates)} are not an output, unless output= names them."
        notes.append(Note(words, "dates_not_output", dates))
    notes += [Note(_skipped("output", why, x), "skipped_output", x) for why, x in outputs.items()]
    notes += [Note(_skipped("input", why, x), "skipped_input", x) for why, x in inputs.items()]
    return notes


def _skipped(kind: str, reason: str, names: list[Label]) -> str:
    return f"Skipped the {kind}{'s' * (len(names) > 1)} {quoted(names)}: {reason}."


def doubt_notes(schema: Schema) -> list[Note]:
    """Say what is doubtful about the columns that are analysed."""
    notes = []
    if coded := [each.name for each in schema.columns if each.rule == CODES.assignment.rule]:
        words = (
            f"The whole numbers of {quoted(coded)} act on the output in no order, so they were "
            "taken as categories; categorical= (--categorical) names such inputs, and False none."
        )
        notes.append(Note(words, "guessed_categories", coded))
    if schema.output_doubtful:
        guess = [each.name for each in schema.having(Role.OUTPUT)]
        words = (
            f"{quoted(guess)} was taken for the output only because of its place, but "
            f"{schema.output_doubt}. Name the output with output= (--output)."
        )
        notes.append(Note(words, "doubtful_output", guess, warning=True))
    if suspects := schema.inputs_like_outputs:
        looks, it = ("looks", "it") if len(suspects) == 1 else ("look", "them")
        words = (
            f"{quoted(suspects)} {looks} like output of the simulator, since other columns seem to "
            f"determine {it}. If so, leave {it} out with ignore= (--ignore), as an output would "
            "pass for a key driver; if not, name the inputs with inputs= (--input)."
        )
        notes.append(Note(words, "possible_output", suspects, warning=True))
    if partial := [each.name for each in schema.columns if each.conditional]:
        words = (
            f"The blanks in {quoted(partial)} fall in particular runs, not at random. An estimate "
            "from the other runs is a share of their variation alone, and cannot be set against "
            "the rest."
        )
        notes.append(Note(words, "conditional_input", partial))
    return notes


def failure_code_notes(schema: Schema, outputs: Sequence[Column]) -> list[Note]:
    """Warn of values that look like codes for a failed run, and count those runs in `outputs`."""
    found = {each.name: each.failure_codes for each in schema.columns if each.failure_codes}
    if not found:
        return []
    failed = [np.isin(each.numbers(), found[each.name]) for each in outputs if each.name in found]
    runs = counted(int(np.logical_or.reduce(failed).sum()), "run")
    codes = [f"{value:.9g}" for value in schema.failure_codes[:_MOST_CODES_SHOWN]]
    argument = codes[0] if len(codes) == 1 else f"[{', '.join(codes)}]"
    flags = " ".join(f"--failed {code}" for code in codes)
    words = (
        f"{quoted(found)} {'is' if len(found) == 1 else 'are'} {listing(codes, 'or')} in {runs}, "
        "which looks like a code for failure, but was analysed as a value. If those runs failed, "
        f"say so with failed={argument} ({flags})."
    )
    return [Note(words, "failure_code", found, warning=True)]
