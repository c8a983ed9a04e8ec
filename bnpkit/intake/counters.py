"""Telling a column that only numbers the runs from a real input with whole values."""

from collections.abc import Sequence

import numpy as np

from bnpkit._core.seeds import stream
from bnpkit.inference.detection import p_value
from bnpkit.runs.names import sounds_like_counter
from bnpkit.runs.pair import FEW_VALUES, Pair
from bnpkit.runs.table import Column

# Chosen: by judgment, and checked together by tests/intake/test_cautions.py.
_EVEN_SHARE = 0.8  # Of its values, those that must each mark the same number of runs
_FEWEST_BATCHES, _BATCHES_PER_SIZE = 50, 5  # Fewer batches than either may be an input's levels.
_WIDEST_STEP = 10  # The median step between values that lie close together
_UNIT_STEPS = 0.5  # The least share of steps that are 1, under a name that is not a counter's
_FALSE_ALARMS, _MOST_OUTPUTS = 0.002, 10  # For the test of whether it bears on the outputs


def is_counter(column: Column, others: Sequence[Column], outputs: Sequence[Column]) -> bool:
    """Guess whether `column` numbers the runs. The order of the rows plays no part.

    It must hold whole numbers that each mark one run, or one small batch. A name such as "run"
    settles it if they lie close together. Under any other name they must count up from 0 or 1,
    or in steps of 1 with gaps. In doubt, a column that bears on the outputs is a real input,
    which spares a sweep over 1, 2, 3, ...
    """
    values = column.values
    if column.levels is not None or len(values) <= FEW_VALUES:
        return False
    if not column.is_whole and "timestamp" not in str(column.name).lower():
        return False
    repeats = np.bincount(np.bincount(column.codes[column.present]))
    usual = int(repeats.argmax())
    few_batches = usual > 1 and len(values) < max(_FEWEST_BATCHES, _BATCHES_PER_SIZE * usual)
    if repeats[usual] < _EVEN_SHARE * len(values) or few_batches:
        return False
    steps = np.diff(np.clip(values, -1e300, 1e300))
    counts_up = (steps == 1).mean() >= _UNIT_STEPS and (values[0] in (0, 1) or steps.max() > 1)
    if sounds_like_counter(str(column.name)):
        if np.median(steps) <= _WIDEST_STEP:
            return True
    elif usual > 1 or not counts_up:
        return False
    # Numbering a design that is sorted by a real input inherits that input's effect.
    follows = any(other is not column and _in_step(column, other) for other in others)
    return follows or not _bears_on(column, outputs)


def _in_step(counter: Column, other: Column) -> bool:
    """Tell whether `other` only rises, or only falls, as the counter rises."""
    if other.levels is not None or len(other.values) < len(counter.values) / 2:
        return False
    if other.is_whole:
        return False
    both = counter.present & other.present
    steps = np.diff(other.codes[both][np.lexsort((other.codes[both], counter.codes[both]))])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _bears_on(column: Column, outputs: Sequence[Column]) -> bool:
    spread_out = outputs[:: -(-len(outputs) // _MOST_OUTPUTS)]
    pairs = (Pair.of(column, output) for output in spread_out)
    return any(
        p_value(pair, stream(0, pair.fingerprint)) < _FALSE_ALARMS / len(spread_out)
        for pair in pairs
    )
