"""Telling whole numbers that only name things, as run counters and codes do, from amounts."""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from bnpkit._core.arrays import Integers
from bnpkit._core.limits import MOST_LEVELS
from bnpkit._core.seeds import stream
from bnpkit.inference.autocorrelation import standard_ranks
from bnpkit.inference.detection import p_value
from bnpkit.runs.names import sounds_like_counter
from bnpkit.runs.pair import FEW_VALUES, Pair
from bnpkit.runs.table import Column, label_text

# Chosen: by judgment, and checked together by tests/intake/test_cautions.py.
_EVEN_SHARE = 0.8  # Of its values, those that must each mark the same number of runs
_FEWEST_BATCHES, _BATCHES_PER_SIZE = 50, 5  # Fewer batches than either may be an input's levels.
_WIDEST_STEP = 10  # The median step between values that lie close together
_UNIT_STEPS = 0.5  # The least share of steps that are 1, under a name that is not a counter's
_FALSE_ALARMS, _MOST_OUTPUTS = 0.002, 10  # For the test of whether it bears on the outputs
# Chosen: by judgment, so that a smooth input is almost never taken for codes.
_FALSE_CODES = 1e-4
_FEWEST_EACH = 2.5  # Runs for each value, on average, for its own effect to show
# Of the variance between values, the share that must remain between neighbours. It is 1 in no
# order, and near 0 for a curve, or for a few jumps.
_ROUGH = 0.5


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
    repeats = np.bincount(column.counts)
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
    if other.levels is not None or len(other.values) < len(counter.values) / 2 or other.is_whole:
        return False
    both = counter.present & other.present
    steps = np.diff(other.codes[both][np.lexsort((other.codes[both], counter.codes[both]))])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _bears_on(column: Column, outputs: Sequence[Column]) -> bool:
    some = outputs[:: -(-len(outputs) // _MOST_OUTPUTS)]
    pairs = (Pair.of(column, output) for output in some)
    return any(p_value(x, stream(0, x.fingerprint)) < _FALSE_ALARMS / len(some) for x in pairs)


def as_categories(column: Column) -> Column:
    """Make each number a level."""
    if column.levels is not None:
        return column
    levels = [label_text(float(value)) for value in column.values]
    if len(set(levels)) < len(levels):
        levels = [repr(float(value)) for value in column.values]
    return Column(column.name, np.arange(len(levels), dtype=float), column.codes, tuple(levels))


def acts_in_no_order(column: Column, outputs: Sequence[Column], rows: Integers) -> bool:
    """Whether whole numbers move an output on these independent `rows`, but not along any curve.

    This is an F test of the mean square successive difference of the values' mean ranks (von
    Neumann 1941, Annals of Mathematical Statistics 12, 367–395), against the variance within them.
    """
    most = min(MOST_LEVELS, len(rows) / 2)
    if not FEW_VALUES < len(column.values) <= most or not column.is_whole:
        return False
    some = outputs[:: -(-len(outputs) // _MOST_OUTPUTS)]
    return any(_is_rough(column, each, rows, _FALSE_CODES / len(some)) for each in some)


def _is_rough(column: Column, output: Column, rows: Integers, level: float) -> bool:
    rows = rows[column.present[rows] & output.present[rows]]
    x, y = column.take(rows), standard_ranks(output, rows)
    sizes = np.bincount(x.codes)
    if len(sizes) <= FEW_VALUES or len(rows) < _FEWEST_EACH * len(sizes):
        return False
    means = np.bincount(x.codes, y) / sizes
    freedom = len(rows) - len(sizes)
    noise = max(float(((y - means[x.codes]) ** 2).sum()) / freedom, 1e-12)
    # Each of these is the noise, plus a multiple of the variance between values or neighbours.
    between = float(sizes @ (means - y.mean()) ** 2) / (len(sizes) - 1)
    neighbours = float(np.mean(np.diff(means) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1])))
    # Successive differences overlap, which leaves them two thirds of their degrees of freedom.
    chance = fdtrc(2 / 3 * (len(sizes) - 1), freedom, neighbours / noise)
    return bool(chance < level and neighbours - noise > _ROUGH * (between - noise))
