"""Setting aside the columns and pairs that cannot be analysed, and saying why."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bnpkit.diagnostics.counters import is_counter
from bnpkit.errors import InputError
from bnpkit.limits import FEWEST_RUNS, MOST_LEVELS
from bnpkit.notes import Note
from bnpkit.prose import counted, listing
from bnpkit.runs.names import quoted
from bnpkit.runs.table import Column, Label

_OVERRIDE = " (inputs= or --input overrides this guess)"


def usable_outputs(outputs: Sequence[Column], guessed: bool) -> tuple[list[Column], list[Note]]:
    """Keep the outputs that vary over enough runs, refusing if there is none."""
    kept, reasons = [], defaultdict(list)
    for column in outputs:
        if (fault := _output_fault(column)) is None:
            kept.append(column)
        else:
            reasons[fault[0]].append((column.name, *fault[1:]))
    if not kept:
        name, detail, remedy = next(iter(reasons.values()))[0]
        if len(outputs) > 1:
            subject = f"None of the {len(outputs):,} outputs can be analysed, and {quoted([name])}"
        else:
            subject = f"The output {quoted([name])}{', the last column,' if guessed else ''}"
        remedy += ", or choose another with output=" if guessed else ""
        raise InputError(f"{subject} {detail}: {remedy}.")
    notes = [
        Note(_skipped("output", names, reason), "skipped_output", names)
        for reason, faults in reasons.items()
        for names in [[each[0] for each in faults]]
    ]
    return kept, notes


def _output_fault(column: Column) -> tuple[str, str, str] | None:
    """Give the reason to skip an output, then the detail and the remedy for refusing it."""
    usable, rows = int(column.present.sum()), len(column.codes)
    if usable < FEWEST_RUNS:
        return (
            f"fewer than {FEWEST_RUNS} usable runs",
            f"has {counted(usable, 'usable run')} out of {rows:,}, the rest being blank, NaN or "
            f"infinite, and at least {FEWEST_RUNS} are needed",
            "add runs or repeat those that failed",
        )
    if len(column.values) == 1:
        value = f"'{column.levels[0]}'" if column.levels else f"{column.values[0]:g}"
        return (
            "constant in every run",
            f"is constant, {value} in all {usable:,} usable runs, so no input can affect it",
            "check that the runs were recorded properly",
        )
    if column.levels is not None and len(column.levels) > 2:
        return (
            "text with more than two levels",
            f"is text with {len(column.levels):,} levels ({quoted(column.levels, most=3)})",
            "give numbers or two levels such as yes and no",
        )
    return None


def usable_inputs(
    inputs: Sequence[Column], outputs: Sequence[Column], named: bool
) -> tuple[list[Column], list[Note]]:
    """Keep the inputs worth analysing; no guess is made about those that the user `named`."""
    kept, reasons = [], defaultdict(list)
    for column in inputs:
        usable, distinct = int(column.present.sum()), len(column.values)
        is_text = column.levels is not None
        if usable < FEWEST_RUNS:
            reason = f"fewer than {FEWEST_RUNS} usable values" if usable else "empty"
        elif distinct == 1:
            reason = "constant in every run"
        elif is_text and not named and distinct > usable / 2:
            reason = "labels that are unique or nearly so" + _OVERRIDE
        elif is_text and distinct > MOST_LEVELS:
            reason = f"text with more than {MOST_LEVELS:,} levels"
        elif not named and is_counter(column, inputs, outputs):
            reason = "apparently a run counter" + _OVERRIDE
        else:
            kept.append(column)
            continue
        reasons[reason].append(column.name)
    if not kept:
        causes = [f"{quoted(names, most=3)} ({reason})" for reason, names in reasons.items()]
        raise InputError(
            f"No input is left after skipping {listing(causes)}: give an input that varies over "
            f"at least {FEWEST_RUNS} runs."
        )
    return kept, [
        Note(_skipped("input", names, reason), "skipped_input", names)
        for reason, names in reasons.items()
    ]


def unusable_pairs(
    inputs: Sequence[Column], outputs: Sequence[Column]
) -> tuple[frozenset[tuple[Label, Label]], list[Note]]:
    """Find the pairs that blanks leave with too few runs, or with a constant side."""
    presence = {column: column.present for column in (*inputs, *outputs)}
    gappy = {column for column, present in presence.items() if not present.all()}
    skipped, most_runs = [], 0
    for x in inputs:
        for y in outputs if x in gappy else (each for each in outputs if each in gappy):
            both = presence[x] & presence[y]
            runs = np.count_nonzero(both)
            if runs < FEWEST_RUNS or not (_varies(x.codes[both]) and _varies(y.codes[both])):
                skipped.append((x.name, y.name))
                most_runs = max(most_runs, int(runs))
    if not skipped:
        return frozenset(), []
    cause = f"fewer than {FEWEST_RUNS} runs have both, or one is constant on those that do"
    pairs = listing([f"'{x}' for {quoted([y])}" for x, y in skipped], most=4)
    if len(skipped) == len(inputs) * len(outputs):
        raise InputError(
            f"No input can be set against an output, because {cause} (at most {most_runs:,} of "
            f"{len(outputs[0].codes):,} runs are usable): fill in the blanks or add runs."
        )
    names = [name for pair in skipped for name in pair]
    return frozenset(skipped), [Note(f"Skipped {pairs}: {cause}.", "skipped_pair", names)]


def _varies(codes: np.ndarray) -> bool:
    return bool((codes != codes[0]).any())


def _skipped(kind: str, names: list[Label], reason: str) -> str:
    plural = "s" if len(names) > 1 else ""
    return f"Skipped the {kind}{plural} {quoted(names)}: {reason}."
