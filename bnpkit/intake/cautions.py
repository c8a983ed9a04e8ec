"""Notes on runs that were dropped, and on what makes the rest a weak basis."""

from collections.abc import Sequence

import numpy as np

from bnpkit._core.arrays import Booleans
from bnpkit._core.limits import COMFORTABLE_RUNS
from bnpkit._core.notes import Note
from bnpkit._core.prose import counted, listing
from bnpkit.inference.plans import detection_p_value
from bnpkit.runs.design import FACTORIAL, PLAIN, Design
from bnpkit.runs.names import quoted
from bnpkit.runs.pair import FEW_VALUES, Axis
from bnpkit.runs.table import BLANK, Column, Label, Runs

# Chosen: by judgment. The false alarms are shared among the tests, and are rarer for blanks, since
# a conditional input loses its place in the ranking.
_FALSE_ALARMS, _FALSE_ALARMS_ON_BLANKS = 0.01, 0.001
_FAILURE_PATTERNS, _MOST_WITNESSES = 4, 3  # Limits on the number of tests
_PARTS = 8  # Into which a numeric column is cut, to find the likeliest witnesses
_NEGLIGIBLE_BLANKS = 0.05  # An input that is absent from fewer runs is measured on nearly all.
_EXTREME_SHARE = 0.5  # Of the variance, for one run to be called extreme


def caution_notes(runs: Runs) -> list[Note]:
    """Say what the reader should know before trusting any estimate from `runs`."""
    return [
        *_dropped(runs.outputs, "output"),
        *_failure_causes(runs),
        *_dropped(runs.inputs, "input"),
        *([] if runs.design.kind == FACTORIAL else _few_runs(runs)),
        *_extreme_runs([each for each in runs.outputs if not each.has_classes]),
        *_output_among_inputs(runs),
    ]


def _dropped(columns: Sequence[Column], role: str) -> list[Note]:
    """Say how many rows each input, or each output, lacks."""
    kind, noun, fault = {
        "input": ("blank_inputs", "row", "blank or not finite"),
        "output": ("failed_runs", "failed run", "blank, NaN, infinite or marked as failed"),
    }[role]
    rows = len(columns[0].codes)
    lost = {each.name: rows - each.usable for each in columns}
    names = sorted((name for name in lost if lost[name]), key=lambda name: -lost[name])
    if not names:
        return []
    most = lost[names[0]]
    if len(names) == 1:
        column = f"the {role} {quoted(names)}{' only' if role == 'input' else ''}"
        words = f"Dropped {counted(most, noun)} of {rows:,} for {column}, where it is {fault}."
        return [Note(words, kind, names)]
    if most == lost[names[-1]]:
        each = f"{most:,} each for {quoted(names)}"
    else:
        each = listing([f"{lost[name]:,} for {quoted([name])}" for name in names], most=6)
    words = f"Dropped {noun}s, of {rows:,}, for just the {role} that is {fault} there: {each}."
    return [Note(words, kind, names)]


def _failure_causes(runs: Runs) -> list[Note]:
    """Name the inputs that differ between failed runs and the rest."""
    patterns = _failure_patterns(runs.outputs)
    threshold = _FALSE_ALARMS / max(1, len(patterns) * len(runs.inputs))
    evidence = {}
    for failed in patterns:
        for column in runs.inputs:
            if column.name not in evidence:
                chance = _chance_of_pattern(column, failed.astype(np.int32), runs.design)
                if chance < threshold:
                    evidence[column.name] = chance
    if not evidence:
        return []
    words = (
        f"Whether a run fails depends on {quoted(sorted(evidence, key=evidence.__getitem__))}, "
        "so the results describe only the runs that succeed."
    )
    return [Note(words, "failure_depends_on_input", evidence, warning=True)]


def _chance_of_pattern(column: Column, flags: np.ndarray, design: Design) -> float:
    """Test whether the `flags`, each 0, 1 or BLANK, are unrelated to `column`."""
    outcome = Column("flag", np.arange(2.0), flags)
    return detection_p_value(column, outcome, design if design.dependent else PLAIN, 0)


def conditional_inputs(runs: Runs, others: Sequence[Column]) -> set[Label]:
    """Find the inputs that are blank in particular runs, as told by the `others` or an output.

    Blanks that fall at random leave a fair sample, from which an input can be ranked as usual.
    """
    usable = np.logical_or.reduce([each.present for each in runs.outputs[:_FAILURE_PATTERNS]])
    witnesses = [*others, *runs.outputs[:_FAILURE_PATTERNS]]
    verdicts: dict[bytes, bool] = {}
    names = set()
    for column in runs.inputs:
        if column.present[usable].mean() > 1 - _NEGLIGIBLE_BLANKS:
            continue
        flags = np.where(usable, column.present, BLANK).astype(np.int32)
        if (pattern := flags.tobytes()) not in verdicts:
            # The likeliest few, so that the work does not grow with the square of the columns
            by_contrast = sorted(witnesses, key=lambda each: -_contrast(each, flags))
            likeliest = by_contrast[:_MOST_WITNESSES]
            chance = min(_chance_of_pattern(each, flags, runs.design) for each in likeliest)
            verdicts[pattern] = chance < _FALSE_ALARMS_ON_BLANKS / len(witnesses)
        if verdicts[pattern]:
            names.add(column.name)
    return names


def _contrast(column: Column, flags: np.ndarray) -> float:
    """Give χ² per degree of freedom between `flags` and a column's levels or eighths."""
    both = (flags != BLANK) & column.present
    parts = column.codes[both].astype(np.int64)
    if column.levels is None and len(column.values) > FEW_VALUES:
        parts = parts * _PARTS // len(column.values)
    sizes, share = np.bincount(parts), flags[both].mean() if both.any() else 0
    excess = np.bincount(parts, flags[both] - share) ** 2 / np.maximum(sizes, 1)
    return float(excess.sum() / np.sqrt(max(len(sizes) - 1, 1)))


def _failure_patterns(outputs: Sequence[Column]) -> list[Booleans]:
    """Give each output's failed runs; for many outputs, the worst few and all together."""
    failures = (~output.present for output in outputs)
    distinct = {np.packbits(failed).tobytes(): failed for failed in failures if failed.any()}
    patterns = sorted(distinct.values(), key=lambda failed: -int(failed.sum()))
    if len(patterns) <= _FAILURE_PATTERNS:
        return patterns
    return [*patterns[: _FAILURE_PATTERNS - 1], np.logical_or.reduce(patterns)]


def _few_runs(runs: Runs) -> list[Note]:
    caution = f"with fewer than {COMFORTABLE_RUNS}, estimates are rough and weak inputs go unseen"
    sizes = {each.name: runs.design.effective_sample_size(each.present) for each in runs.outputs}
    if max(sizes.values()) < COMFORTABLE_RUNS:
        count = f"{max(sizes.values())} {'independent ' * runs.design.dependent}runs"
        return [Note(f"Only {count} are usable: {caution}.", "few_runs")]
    short = [name for name, size in sizes.items() if size < COMFORTABLE_RUNS]
    fullest = runs.outputs[int(np.argmax(list(sizes.values())))].present
    short += [
        each.name
        for each in runs.inputs
        if runs.design.effective_sample_size(each.present & fullest) < COMFORTABLE_RUNS
    ]
    words = f"Few runs are usable for {quoted(short)}: {caution}."
    return [Note(words, "few_runs", short)] if short else []


def _extreme_runs(outputs: Sequence[Column]) -> list[Note]:
    """Note the outputs that owe most of their variance to a single run."""
    extremes = []
    for output in outputs:
        codes = output.codes[output.present]
        axis = Axis(output.values, output.counts, codes.astype(np.int64))
        end = 0 if -axis.standard[0] > axis.standard[-1] else -1
        # The part of the sum of squares that goes when this run is left out.
        share = axis.standard[end] ** 2 / (len(codes) - 1)
        if share > _EXTREME_SHARE:
            extremes.append((output, end, share))
    if not extremes:
        return []
    names = [output.name for output, _, _ in extremes]
    if len(extremes) > 1:
        which = f" for each of {quoted(names)}, as it gives over half"
    else:
        output, end, share = extremes[0]
        value = f"'{output.levels[end]}'" if output.levels else f"{output.values[end]:.4g}"
        which = f", where {quoted(names)} is {value}, as it gives {share:.0%}"
    words = f"η rests on one extreme run{which} of the variance"
    return [Note(f"{words}; δ and β are not affected by its size.", "extreme_run", names)]


def _output_among_inputs(runs: Runs) -> list[Note]:
    """Catch ``analyze(table, table["dose"])``."""
    outputs = {str(output.name): output for output in runs.outputs}
    twins = [
        each.name
        for each in runs.inputs
        if each.name in outputs and np.array_equal(each.codes, outputs[str(each.name)].codes)
    ]
    if not twins:
        return []
    words = f"The inputs include the output itself, {quoted(twins)}; ignore= leaves it out."
    return [Note(words, "output_among_inputs", twins, warning=True)]
