"""Recognising the design of a table from its columns, and saying what was found."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from bnpkit._core.errors import InputError
from bnpkit._core.limits import FEWEST_RUNS
from bnpkit._core.notes import Note
from bnpkit._core.prose import counted
from bnpkit.inference.autocorrelation import standard_ranks
from bnpkit.intake.repeats import even_copies, find_units, tried_settings
from bnpkit.intake.sequences import Sequencing, find_sequence, follows_curves
from bnpkit.intake.sweeps import REMEDY, sweeps_note, swept_inputs
from bnpkit.runs.design import (
    CHAIN,
    FACTORIAL,
    FEWEST_POINTS,
    LOCAL,
    UNITS,
    Design,
    Grouping,
    group_count,
    is_constant_within,
    renumbered,
)
from bnpkit.runs.names import quoted
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import BLANK, Column

_OVERRIDE = "unit=False (--no-unit) takes the rows as independent"
# Chosen: by judgment, and checked together by benchmarks/designs.py.
_FEWEST_UNITS = 3  # Two give no idea of their own spread.
_REPEATS_IN_A_ROW = 0.01  # The share of rows that repeat the last, for repeats to be consecutive
_BALANCE_BY_CHANCE = 1e-4
_UNEVEN_STEPS = 0.25  # The range of a grid's steps, as a share of their mean
_MOST_ROUND = 25  # More values than this, of two figures, may just be rounded.
_SEARCH_TREND = 0.5  # The rank correlation of an output with the row that marks a search


class FoundDesign(NamedTuple):
    """A `design`, the `reason` for it in a phrase, and `notes` on what follows from it."""

    design: Design
    reason: str
    notes: Sequence[Note] = ()


def stated_design(column: Column, inputs: Sequence[Column]) -> FoundDesign:
    """Make units of the rows that share a value of `column`; a row with none stands alone."""
    alone = len(column.values) + np.arange(len(column.codes))
    units = renumbered(np.where(column.codes == BLANK, alone, column.codes))
    if group_count(units) == len(units):
        return FoundDesign(Design(), f"no two rows share a value of '{column.name}'")
    if group_count(units) < _FEWEST_UNITS:
        raise InputError(
            f"unit='{column.name}' leaves {counted(group_count(units), 'independent point')}: "
            "name the column that numbers the points or scenarios."
        )
    # Sampled policies may still cross the units that the user named.
    others = [
        each
        for each in find_units(inputs)
        if not is_constant_within(units, each) and not is_constant_within(each, units)
    ]
    groupings = [units, *others, *tried_settings(inputs, [units, *others])]
    return _of_units(groupings, inputs, f"as '{column.name}' says")


def find_design(
    inputs: Sequence[Column], others: Sequence[Column], outputs: Sequence[Column]
) -> FoundDesign:
    """Find how the rows belong together.

    `inputs` are all the columns that could be inputs. The `others`, such as counters and ignored
    columns, may show a design but cannot hide one.
    """
    columns = [*inputs, *others]
    if swept := swept_inputs(inputs, others):
        note = sweeps_note(swept, outputs)
        return FoundDesign(Design(LOCAL), "one input varies at a time", [note])
    if follows_curves(inputs):
        words = (
            "The inputs swing along search curves, as in a FAST or eFAST design. The curves tie "
            f"idle inputs to strong ones, so no input can be ranked from these runs: {REMEDY}."
        )
        note = Note(words, "search_curves", _names(inputs), warning=True)
        return FoundDesign(Design(LOCAL), "the inputs swing along search curves", [note])
    factors = _factors(columns, inputs)
    groupings = [] if factors and set(inputs) <= set(factors) else find_units(columns)
    if not groupings:  # Values that were sampled, and then crossed, are units too.
        sampled = [each.codes for each in factors if not _is_a_grid(each)]
        groupings = sorted(sampled, key=group_count, reverse=True)
    if not groupings and not factors:
        # With the output, this finds a table that was pasted in twice.
        groupings = even_copies(columns) or even_copies([*inputs, outputs[0]])
    if factors and not groupings:
        design = Design(FACTORIAL, tuple(each.codes for each in factors))
        cells = math.prod(len(each.values) for each in factors)
        words = (
            f"The rows are a complete factorial, with all {cells:,} combinations of "
            f"{quoted(_names(factors))}. Each input is compared with the others held fixed, and "
            "the measures are those of this grid."
        )
        reason = f"every combination of {quoted(_names(factors))} occurs equally often"
        return FoundDesign(design, reason, [Note(words, "factorial", _names(factors))])
    if sequence := _sequence_behind(groupings, inputs, [*columns, *outputs]):
        design = Design(CHAIN, (sequence.places.astype(np.int32),), sequence.memory)
        note = _chain_note(design, not sequence.walkers or _improves(outputs[0]), inputs)
        return FoundDesign(design, "each row follows from earlier ones", [note])
    if not groupings:
        return FoundDesign(Design(), "no repeats or sequence were found")
    groupings += tried_settings(inputs, groupings)
    sizes = np.bincount(groupings[0])
    # Under a few settings, an input that is drawn afresh for each row makes the rows the units.
    if len(sizes) < FEWEST_POINTS and any(len(each.values) > sizes.max() for each in inputs):
        groupings.insert(0, np.arange(len(groupings[0]), dtype=np.int32))
    return _of_units(groupings, inputs, _why_units(groupings[0], inputs))


def _why_units(units: Grouping, inputs: Sequence[Column]) -> str:
    shared = [each for each in inputs if is_constant_within(each.codes, units)]
    if not shared:
        return "as in a Saltelli or Morris design"
    if len(shared) == len(inputs):
        return "since points are repeated"
    return f"since the values of {quoted(_names(shared), most=4)} are repeated together"


def _sequence_behind(
    groupings: Sequence[Grouping], inputs: Sequence[Column], sort_keys: Sequence[Column]
) -> Sequencing | None:
    """Find a chain, whose sampler may repeat a row whenever it rejects a move."""
    every_row = np.arange(len(inputs[0].codes))
    if not groupings:
        return find_sequence(inputs, sort_keys, every_row)
    # Replicates in a row look like a chain too. But without its repeats, an ensemble loses step.
    in_a_row = np.mean(np.diff(groupings[0]) == 0) > _REPEATS_IN_A_ROW
    sequence = None if in_a_row else find_sequence(inputs, sort_keys, every_row)
    if sequence is None or sequence.walkers < 2:
        firsts = np.sort(np.unique(groupings[0], return_index=True)[1])
        sequence = find_sequence(inputs, sort_keys, firsts)
    if sequence is None:
        return None
    # The rows of each unit must be near one another in the sequence, or few be repeats.
    breaks = np.count_nonzero(np.diff(groupings[0][np.argsort(sequence.places)]))
    return sequence if breaks < 2 * group_count(groupings[0]) else None


def _names(columns: Sequence[Column]) -> list[str]:
    return [str(each.name) for each in columns]


def _of_units(groupings: Sequence[Grouping], inputs: Sequence[Column], reason: str) -> FoundDesign:
    """Give a design of units, with notes on their number and on inputs with too few settings."""
    fixed = [[x for x in inputs if is_constant_within(x.codes, each)] for each in groupings]
    rows, points = len(groupings[0]), group_count(groupings[0])
    words = f"There are {rows:,} rows, {points:,} independent points, {reason}."
    for grouping, crossing in zip(groupings[1:], fixed[1:], strict=True):
        words += f" They are crossed with {group_count(grouping):,} settings"
        words += f" of {quoted(_names(crossing), most=4)}." if crossing else "."
    if points < FEWEST_RUNS:
        words += f" With under {FEWEST_RUNS} points the intervals are rough: add points, not rows;"
    else:
        words += " The intervals allow for that;"
    words += f" {_OVERRIDE}."
    notes = []
    if points < rows:
        shared = [name for columns in fixed for name in _names(columns)]
        notes.append(Note(words, "repeated_points", shared, warning=points < FEWEST_RUNS))
    for grouping, columns in zip(groupings, fixed, strict=True):
        names = _names([each for each in columns if len(each.levels or ()) < group_count(grouping)])
        if names and group_count(grouping) < FEWEST_POINTS:
            words = (
                f"The runs try only {group_count(grouping)} settings of {quoted(names)}, so the "
                "effect of one cannot be told from that of the rest. To measure what the settings "
                "do as a whole, add a column of text that names them; to measure each input, try "
                f"at least {FEWEST_RUNS}."
            )
            notes.append(Note(words, "few_settings", names, warning=True))
    return FoundDesign(Design(UNITS, tuple(groupings)), reason, notes)


def _improves(output: Column) -> bool:
    trend = standard_ranks(output) @ np.linspace(-(3**0.5), 3**0.5, len(output.codes))
    return bool(abs(trend) > _SEARCH_TREND * len(output.codes))


def _chain_note(design: Design, searches: bool, inputs: Sequence[Column]) -> Note:
    rows = len(design.groupings[0])
    points = design.effective_sample_size(np.ones(rows, bool))
    count = f"the {rows:,} rows are worth about {points:,} independent runs"
    if searches:
        words = (
            "The runs are not a random sample: they drift down the table, as in an optimiser's "
            f"history. So {count}, and the results describe only where the search went. For the "
            f"inputs' full ranges, {REMEDY}."
        )
        return Note(words, "drifting_rows", _names(inputs), warning=True)
    few = points < FEWEST_RUNS
    words = f"Each row follows from an earlier one, as in a Markov chain, so {count}. "
    words += (
        "That is too few to trust: run a longer chain" if few else "The intervals allow for that"
    )
    return Note(f"{words}; {_OVERRIDE}.", "chained_rows", _names(inputs), warning=few)


def _factors(columns: Sequence[Column], inputs: Sequence[Column]) -> list[Column]:
    """Give columns whose every combination occurs equally often, if there are two or more."""
    rows = len(columns[0].codes)
    factors, cells = [], np.zeros(rows, np.int64)
    for column in columns:
        levels = len(column.values)
        size = (int(cells.max()) + 1) * levels
        if levels < 2 or rows % size or not column.present.all():
            continue
        finer = cells * levels + column.codes
        if (np.bincount(finer, minlength=size) == rows // size).all():
            factors.append(column)
            cells = finer
    if len(factors) < 2 or not set(factors) & set(inputs):
        return []
    if set(inputs) <= set(factors):
        return factors
    if len(set(inputs) - set(factors)) >= len(factors):
        return []
    # Among the discrete inputs of a Latin hypercube, two may be balanced by luck.
    size = int(cells.max()) + 1
    margins = sum(len(each.values) * gammaln(rows // len(each.values) + 1) for each in factors)
    luck = margins - (len(factors) - 1) * gammaln(rows + 1) - size * gammaln(rows // size + 1)
    return factors if luck < math.log(_BALANCE_BY_CHANCE) else []


def _is_a_grid(column: Column) -> bool:
    """Whether a column's values were chosen, not sampled: they are few, round or evenly spaced."""
    values = column.values / np.abs(column.values).max()
    if len(values) <= FEW_VALUES or column.levels is not None:
        return True
    if len(values) <= _MOST_ROUND and all(float(f"{x:.2g}") == x for x in column.values):
        return True
    scales = [values, np.log(values)] if values[0] > 0 else [values]
    return any(np.ptp(np.diff(each)) < _UNEVEN_STEPS * np.diff(each).mean() for each in scales)
