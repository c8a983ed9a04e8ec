"""Rows that follow one another: Markov chains, an optimiser's history, and search curves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit.inference.autocorrelation import autocorr_time, autocorrelations, standard_ranks
from bnpkit.runs.names import sounds_like_clock
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import Column

# Chosen: all the thresholds here, by judgment; no tuning of any one is on record. Together
# they are checked by benchmarks/designs.py and tests/intake/test_finding_designs.py.
_MOST_ROWS, _MOST_COLUMNS = 2**14, 32  # Enough to see a pattern in, however large the table
_MOST_WALKERS = 512  # Chains whose rows are interleaved, as an ensemble sampler writes them
_BLOCKS = 8  # The stretches of the table that are compared, to see a drift
_FALSE_ALARMS = 1e-4
_LEAST_CORRELATION = 0.2  # Below this, a product of two such series is under 10% more variable.
_STANDARD_ERRORS = 3.5  # By which a correlation must pass 0
_UNEVEN = 1.5  # An F ratio that quasi-random points do not reach
_PLANNED = 0.3  # Of the mean squared correlation that independent columns have
_LATER = 4  # A chain forgets: after this many steps it is less alike than after one.
_FORGETS, _WANDERS = 1.1, 1.5  # The mean squared step after so many, over that after one
_DRIFTING_SHARE = 1 / 3  # Of the columns, for the table to drift
_STEPS_PER_WALKER, _LAG_STANDARD_ERRORS = 5, 4  # The least, to believe in interleaved chains
# A chain rises about as often as it falls: within the first of a half, or in a sorted table within
# the second. There it must also have little trend, and seldom stand still.
_EVEN_RISES, _EVEN_RISES_SORTED, _MOST_TREND, _MOST_STILL = 0.2, 0.1, 0.3, 0.2
_NOT_EVEN = 1.2  # The variance of short stretches' means, over that for independent rows
_FRESH_STARTS = 0.05  # The share of a sorted column's steps that may go the other way
# On a search curve, most steps keep their direction, and many are within a small share, or a few
# rounding errors, of a steady speed.
_STRIDES, _STEPS_PER_STRIDE = (1, 4, 16), 32
_KEEP_DIRECTION, _KEEP_SPEED, _MOST_BEND, _ROUNDING_ERRORS = 0.6, 0.4, 0.15, 3.5


class Sequencing(NamedTuple):
    """Each row's `places` in the sequence, its `memory`, and its `walkers`, or 0 if it drifts."""

    places: Integers
    memory: float
    walkers: int


def find_sequence(
    inputs: Sequence[Column], sort_keys: Sequence[Column], rows: Integers
) -> Sequencing | None:
    """Tell whether the inputs, down these `rows`, follow from the rows before.

    A table that is sorted by one of the `sort_keys` drifts too, but has independent rows. A clock
    is no such key, since the runs were made in its order.
    """
    inputs = [each for each in inputs if len(each.values) > 1][:_MOST_COLUMNS]
    if not inputs or len(rows) < 2 * _BLOCKS:
        return None
    ranks = np.array([standard_ranks(each) for each in inputs])
    series = ranks[:, rows[:: -(-len(rows) // (_BLOCKS * _MOST_ROWS))]]
    if all(len(each.values) <= FEW_VALUES for each in inputs) and _is_orthogonal(series):
        return None  # A planned experiment, in its standard order
    ratios = _unevenness(series)
    chances = 2 * chdtrc(_BLOCKS - 1, (_BLOCKS - 1) * ratios).min(axis=0)
    wanders = np.count_nonzero(chances < _FALSE_ALARMS) >= max(2, _DRIFTING_SHARE * len(series))
    uneven = bool(wanders or np.median(ratios[0]) > _UNEVEN)
    is_sorted = any(_is_sorted(each.codes[rows]) and not _is_a_clock(each) for each in sort_keys)
    is_sorted = is_sorted or (uneven and _drifts_cancel(series))
    series = ranks[:, rows[:_MOST_ROWS]]
    walkers, follows = _walkers(series, uneven, is_sorted)
    if not walkers and (is_sorted or not wanders):
        return None
    order = np.argsort(np.arange(ranks.shape[1]) % max(walkers, 1), kind="stable")
    # A search may narrow about one place, which shows only in the squares.
    powers = (1,) if walkers else (1, 2)
    times = [
        max(autocorr_time(autocorrelations(each[order] ** power)) for power in powers)
        for each in ranks[follows]
    ]
    return Sequencing(np.argsort(order), float(np.median(times)), walkers)


def _unevenness(series: Floats) -> Floats:
    """Give the F ratio between eighths of each series, in level and then in spread.

    It is about 1 for independent rows. Quasi-random points are correlated with their neighbours
    as a chain's are, but their ratio is far lower.
    """
    length = series.shape[1] // _BLOCKS
    moments = np.array([series, series**2])[..., : length * _BLOCKS]
    between = moments.reshape(2, len(series), _BLOCKS, length).mean(axis=3).var(axis=2, ddof=1)
    return length * between / np.maximum(moments.var(axis=2), 1e-9)


def _is_orthogonal(series: Floats) -> bool:
    """Whether the columns are far less correlated than chance would leave them."""
    count, length = series.shape
    products = np.triu(series @ series.T, 1) ** 2 / length
    return bool(count > 1 and products.sum() < _PLANNED * count * (count - 1) / 2)


def _drifts_cancel(series: Floats) -> bool:
    """Whether columns drift together, yet are unrelated over the whole table.

    Drift would relate them. So these are independent runs, sorted by something that is not here.
    """
    count, length = len(series), series.shape[1] // _BLOCKS * _BLOCKS
    moments = np.vstack((series, series**2))[:, :length]
    moments -= moments.mean(axis=1, keepdims=True)
    moments /= np.maximum(moments.std(axis=1, keepdims=True), 1e-9)
    means = moments.reshape(2 * count, _BLOCKS, -1).mean(axis=2)
    different = np.tile(~np.eye(count, dtype=bool), (2, 2))
    # Both are in standard errors of a correlation between independent rows.
    by_drift = np.abs(means @ means.T)[different] * np.sqrt(length) / _BLOCKS
    overall = np.abs(moments @ moments.T)[different] / np.sqrt(length)
    near, far = (((series[:, k:] - series[:, :-k]) ** 2).mean(axis=1) for k in (1, _LATER))
    return bool(
        count > 1
        and np.count_nonzero(far > _WANDERS * near) < 2  # About a sorted trend, the rest is noise.
        and overall.max() < _STANDARD_ERRORS + np.log10(count)
        and by_drift.max() > max(2 * overall[by_drift.argmax()], _STANDARD_ERRORS / 2)
    )


def _is_a_clock(column: Column) -> bool:
    """Whether a column says when each run was made: by its name, or as it counts off batches."""
    sizes = column.counts
    counts_off = column.levels is None and (np.diff(column.values) == 1).all()
    even = len(sizes) >= _BLOCKS and np.ptp(sizes[1:-1]) == 0
    return sounds_like_clock(str(column.name)) or bool(counts_off and even)


def _walkers(series: Floats, uneven: bool, is_sorted: bool) -> tuple[int, Booleans]:
    """Give the lag at which columns behave as Markov chains, or 0, and which columns do."""
    count, length = series.shape
    trend = np.abs(series @ np.linspace(-(3**0.5), 3**0.5, length)) / length
    lags = [1]
    # Far lags are so many that unevenness must vouch for them.
    if uneven:
        longest = min(_MOST_WALKERS, length // _STEPS_PER_WALKER)
        typical = np.median(autocorrelations(series)[:, 1:longest], 0)
        margin = max(_LEAST_CORRELATION, _LAG_STANDARD_ERRORS / np.sqrt(length))
        if typical.max() > max(typical[0], 0) + margin:
            lags.insert(0, 1 + int(typical.argmax()))
    for lag in lags:
        steps = series[:, lag:] - series[:, :-lag]
        near = (steps**2).mean(axis=1)
        far = ((series[:, _LATER * lag :] - series[:, : -_LATER * lag]) ** 2).mean(axis=1)
        correlation = 1 - near / 2 / np.maximum(series.var(axis=1), 1e-9)
        # A sorted column, or a quasi-random sawtooth, nearly always steps the same way.
        rises = (steps > 0).sum(axis=1) / np.maximum((steps != 0).sum(axis=1), 1)
        follows = correlation > max(_LEAST_CORRELATION, _STANDARD_ERRORS / np.sqrt(length))
        follows &= (far > _FORGETS * near) & (np.abs(rises - 0.5) < _EVEN_RISES)
        if is_sorted:  # Columns then drift with the key, or stand still as further keys do.
            follows &= (trend < _MOST_TREND) & ((steps == 0).mean(axis=1) < _MOST_STILL)
            follows &= np.abs(rises - 0.5) < _EVEN_RISES_SORTED
        enough = max(2, count / 2) if is_sorted else min(2, count)
        if follows.sum() >= enough and (uneven or _is_not_even(series[follows])):
            return lag, follows
    return 0, np.ones(count, bool)


def _is_not_even(series: Floats) -> bool:
    """Whether short stretches vary at least as much as those of independent rows would."""
    length = int(np.sqrt(series.shape[1]))
    means = series[:, : length**2].reshape(len(series), length, length).mean(axis=2)
    return bool(length * means.var(axis=1, ddof=1).mean() > _NOT_EVEN)


def _is_sorted(codes: np.ndarray) -> bool:
    """Whether a column only rises or only falls, but for a few fresh starts."""
    steps = np.sign(np.diff(codes[codes >= 0]))
    against = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
    return bool(steps.any() and against <= _FRESH_STARTS * np.count_nonzero(steps))


def follows_curves(inputs: Sequence[Column]) -> bool:
    """Whether most inputs swing steadily up and down, as on the search curves of FAST."""
    inputs = [each for each in inputs if each.levels is None][:_MOST_COLUMNS]
    if len(inputs) < 2:
        return False
    scaled = [np.append(each.values / np.abs(each.values).max(), 0) for each in inputs]
    rounding = np.array([[np.diff(each[:-1]).min(initial=1)] for each in scaled])
    values = np.array([own[x.codes[:_MOST_ROWS]] for own, x in zip(scaled, inputs, strict=True)])
    values = values[:, np.append(True, np.diff(values).any(axis=0))]  # Less any replicates
    # Rounding spoils short steps, so longer ones are tried too.
    strides = [k for k in _STRIDES if k == 1 or values.shape[1] >= _STEPS_PER_STRIDE * k]
    swinging = np.any([_swing(np.diff(values[:, ::each]), rounding) for each in strides], axis=0)
    return bool(swinging.sum() > len(inputs) / 2)


def _swing(steps: Floats, rounding: Floats) -> Booleans:
    """Tell which rows of `steps` go up about as often as down, for long and at a steady speed."""
    if steps.shape[1] < _BLOCKS:
        return np.zeros(len(steps), bool)
    rises = steps > 0
    lasting = (rises[:, 1:] == rises[:, :-1]).mean(axis=1) > _KEEP_DIRECTION
    # At a steady speed, a step is about midway between the one before and the one after.
    sizes = np.abs(steps[:, 1:-1])
    slack = _MOST_BEND * sizes + 2 * rounding * (sizes > _ROUNDING_ERRORS * rounding)
    steady = (np.abs(np.diff(steps, 2)) < slack).mean(axis=1) > _KEEP_SPEED
    return (np.abs(rises.mean(axis=1) - 0.5) < _EVEN_RISES) & lasting & steady
