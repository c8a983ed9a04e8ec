"""Setting aside the columns and pairs that cannot be analysed, and saying why."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from bnpkit._core.errors import InputError
from bnpkit._core.limits import FEWEST_RUNS
from bnpkit._core.notes import Note
from bnpkit._core.prose import counted, listing
from bnpkit.intake.roles import Assignment
from bnpkit.runs.names import quoted
from bnpkit.runs.schema import DecidedBy, Role
from bnpkit.runs.table import Column, Label

# Chosen: with more classes than this, or fewer runs in each on average, text is a label.
_MOST_CLASSES, _FEWEST_IN_A_CLASS = 50, 5
# Chosen: round-off grows to hundreds of units in a double's last place, and some in a single's.
_DOUBLE_ROUNDING, _SINGLE_ROUNDING = 1e-13, 1e-6
_RESIDUE_BITS = 8  # Chosen: likewise, what is left of a subtraction has no more bits than this.

#: The names in a schema of the rules that skip an output.
UNUSABLE_OUTPUT, COUNTER_AMONG_OUTPUTS = "unusable_output", "counter_among_outputs"


def unusable_outputs(
    outputs: Sequence[Column], guessed: bool, named: bool
) -> dict[Column, Assignment]:
    """Set aside the outputs that do not vary over enough runs, refusing if none is left.

    An output of three or more classes is kept only if it was `named`.
    """
    faults = {each: fault for each in outputs if (fault := _output_fault(each, named))}
    if len(faults) == len(outputs):
        name, (_, detail, remedy) = quoted([outputs[0].name]), faults[outputs[0]]
        if len(outputs) > 1:
            subject = f"None of the {len(outputs):,} outputs can be analysed, and {name}"
        else:
            subject = f"The output {name}{', the last column,' if guessed else ''}"
        remedy += ", or choose another with output=" if guessed else ""
        raise InputError(f"{subject} {detail}: {remedy}.")
    return {
        each: Assignment(Role.IGNORED, DecidedBy.VALUES, reason, UNUSABLE_OUTPUT)
        for each, (reason, _, _) in faults.items()
    }


def _output_fault(column: Column, named: bool) -> tuple[str, str, str] | None:
    """Give the reason to skip an output, then the detail and the remedy for refusing it."""
    usable, rows = column.usable, len(column.codes)
    if usable < FEWEST_RUNS:
        rest = f" out of {rows:,}, the rest being blank, NaN or infinite" * (usable < rows)
        return (
            f"fewer than {FEWEST_RUNS} usable runs",
            f"has {counted(usable, 'usable run')}{rest}, and at least {FEWEST_RUNS} are needed",
            "add runs or repeat those that failed" if rest else "add runs",
        )
    if len(column.values) == 1 or _is_round_off(column):
        value = f"'{column.levels[0]}'" if column.levels else f"{np.median(column.values):g}"
        value += " but for round-off" if len(column.values) > 1 else ""
        return (
            "constant in every run",
            f"is constant, {value} in all {usable:,} usable runs, so no input can affect it",
            "check that the runs were recorded properly",
        )
    levels = column.levels or ()
    few = len(levels) <= min(_MOST_CLASSES, usable / _FEWEST_IN_A_CLASS)
    if column.has_classes and not (named and few):
        return (
            "text with more than two levels" + " (name it in output= for its δ)" * few,
            f"is text with {len(levels):,} levels ({quoted(levels, most=3)})",
            "name it in output= (--output) for δ alone, or give numbers or two levels"
            if few
            else "give numbers, or fewer levels",
        )
    return None


def _is_round_off(column: Column) -> bool:
    """Whether an output varies only in the last digits that its arithmetic could hold."""
    values = column.values
    if column.levels is not None or column.is_whole:
        return False
    spread, size = values[-1] / 2 - values[0] / 2, np.abs(values).max() / 2
    if size < _DOUBLE_ROUNDING:
        # What is left when equal numbers are subtracted is a few units of their last place.
        steps = values / 2.0 ** (np.floor(np.log2(size + 1e-300)) - _RESIDUE_BITS)
        return bool(size > _DOUBLE_ROUNDING**1.5 and (steps == np.rint(steps)).all())
    is_single = size < 1e38 and (values.astype(np.float32) == values).all()
    return bool(spread <= size * (_SINGLE_ROUNDING if is_single else _DOUBLE_ROUNDING))


def why_skipped(reason: str, by: DecidedBy) -> str:
    """Give the reason for skipping an input, with the way to overrule a guess."""
    return reason + " (inputs= or --input overrides this guess)" * (by is DecidedBy.GUESS)


def no_input_left(skipped: Mapping[Label, Assignment]) -> InputError:
    """Build the error for a table whose every input is skipped."""
    reasons = defaultdict(list)
    for name, each in skipped.items():
        reasons[why_skipped(each.reason, each.decided_by)].append(name)
    causes = [f"{quoted(names, most=3)} ({reason})" for reason, names in reasons.items()]
    return InputError(
        f"No input is left after skipping {listing(causes)}: give an input that varies over "
        f"at least {FEWEST_RUNS} runs."
    )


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
            if runs < FEWEST_RUNS or np.ptp(x.codes[both]) == 0 or np.ptp(y.codes[both]) == 0:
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
