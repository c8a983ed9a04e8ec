"""Runs that vary one input at a time, and so give no global measure."""

import math
from collections.abc import Sequence

import numpy as np

from bnpkit._core.arrays import Booleans
from bnpkit._core.notes import Note
from bnpkit.runs.names import quoted
from bnpkit.runs.table import BLANK, Column

REMEDY = "run a random or Latin hypercube sample, in which all inputs vary at once"
# Chosen: by judgment, and checked together by tests/intake/test_finding_designs.py.
_BOOKKEEPING = 3  # Columns that may describe the sweeps: which input, its value, and the step
_MOST_ROWS = 2**14
_ROWS_PER_INDICATOR = 4  # With more, two-valued columns that take turns encode a category.
# About a base case: the least share of rows at an input's base value, the most of its moves that
# may coincide with another's, and the least share of rows in which some input moves
_AT_BASE, _OVERLAP, _MOVED = 0.25, 0.05, 0.5
# In turn: the most of the rows in which one input steps, the fewest steps in a sweep, and the least
# share of rows that sweeps fill
_MOST_STEPS, _FEWEST_STEPS, _SWEPT = 0.7, 4, 0.6

#: For each input that is swept, the rows of its sweep.
Sweeps = dict[Column, Booleans]


def swept_inputs(inputs: Sequence[Column], others: Sequence[Column]) -> Sweeps:
    """Give the sweeps, if they are the whole design. The `others` can show them, not hide them."""
    columns = [*inputs, *others]
    sweeps = _about_a_base(columns) or _in_turn(columns)
    varied = [each for each in inputs if each not in sweeps and len(each.values) > 1]
    if len(sweeps) < 2 or len(varied) > max(_BOOKKEEPING, len(sweeps) / 2):
        return {}
    # Indicators of a category take turns too, as do inputs that are off in the other scenarios.
    # But other inputs vary beside them.
    rows = len(columns[0].codes)
    two_valued = all(len(each.values) == 2 for each in sweeps)
    if two_valued and (varied or rows > _ROWS_PER_INDICATOR * len(sweeps)):
        return {}
    if varied and all(not np.nan_to_num(each.numbers()[~sweeps[each]]).any() for each in sweeps):
        return {}
    return {each: sweeps[each] for each in columns if each in sweeps}


def _about_a_base(columns: Sequence[Column]) -> Sweeps:
    """Find the columns that leave a base case one at a time."""
    rows = len(columns[0].codes)
    moves = {}
    for column in columns:
        if 1 < len(column.values) < rows:
            counts = np.bincount(column.codes - BLANK)
            if counts.max() > _AT_BASE * rows:
                moves[column] = column.codes - BLANK != counts.argmax()
    # An output among the columns moves whenever any input does, and so most often.
    sweeps, moved = {}, np.zeros(rows, bool)
    for column in sorted(moves, key=lambda each: moves[each].sum()):
        if np.count_nonzero(moved & moves[column]) <= _OVERLAP * moves[column].sum():
            sweeps[column] = moves[column]
            moved |= moves[column]
    return sweeps if len(sweeps) > 1 and moved.mean() >= _MOVED else {}


def _in_turn(columns: Sequence[Column]) -> Sweeps:
    """Find sweeps that follow one another, each leaving its input at a value of its own."""
    if len(columns[0].codes) > _MOST_ROWS:
        return {}
    steps = {each: np.append(False, np.diff(each.codes) != 0) for each in columns}
    steps = {each: own for each, own in steps.items() if own.mean() < _MOST_STEPS}
    alone = np.sum(list(steps.values()), axis=0) == 1
    # A sweep is a stretch of such steps, where Morris and Gibbs take one and move on.
    sweeps = {
        each: own & alone
        for each, own in steps.items()
        if 2 * np.count_nonzero(own[1:] & own[:-1] & alone[1:]) >= max(own.sum(), _FEWEST_STEPS)
    }
    return sweeps if sweeps and np.any(list(sweeps.values()), axis=0).mean() > _SWEPT else {}


def sweeps_note(sweeps: Sweeps, outputs: Sequence[Column]) -> Note:
    """Warn that no input can be ranked, and say what the sweeps do show."""
    words = (
        "The runs vary one input at a time about a base case. Such sweeps give no global measure, "
        f"so no input can be ranked from them: {REMEDY}."
    )
    if len(outputs) == 1 and outputs[0].levels is None:
        y, swings = outputs[0], {}
        for column, rows in sweeps.items():
            values = y.numbers()[rows & y.present] / np.abs(y.values).max()
            swings[column.name] = float(np.ptp(values)) if len(values) > 1 else math.nan
        moving = sorted((name for name in swings if swings[name] > 0), key=lambda k: -swings[k])
        flat = [name for name in swings if swings[name] == 0]
        if moving:
            words += f" Along the sweeps, {quoted([y.name])} moves most with {quoted(moving[:3])}"
            words += f", and not at all with {quoted(flat)}." if flat else "."
    return Note(words, "one_at_a_time", [each.name for each in sweeps], warning=True)
