"""Numeric inputs whose numbers are only codes."""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from bnpkit._core.arrays import Integers
from bnpkit._core.limits import MOST_LEVELS
from bnpkit.inference.autocorrelation import standard_ranks
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import Column, label_text

# Chosen: by judgment, so that a smooth input is almost never taken for codes.
_FALSE_ALARMS = 1e-4
_FEWEST_EACH = 2.5  # Runs for each value, on average, for its own effect to show
_MOST_OUTPUTS = 10
# Of the variance between values, the share that must remain between neighbours. It is 1 in no
# order, and near 0 for a curve, or for a few jumps.
_ROUGH = 0.5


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
    values = len(column.values)
    if column.levels is not None or not FEW_VALUES < values <= min(MOST_LEVELS, len(rows) / 2):
        return False
    if not column.is_whole:
        return False
    some = outputs[:: -(-len(outputs) // _MOST_OUTPUTS)]
    return any(_is_rough(column, each, rows, _FALSE_ALARMS / len(some)) for each in some)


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
