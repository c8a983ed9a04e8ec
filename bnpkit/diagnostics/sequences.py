"""Rows that follow one another: Markov chains, an optimiser's history, and search curves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from bnpkit.arrays import Booleans, Floats, Integers
from bnpkit.runs.table import BLANK, Column

_MOST_ROWS, _MOST_COLUMNS = 2**14, 32  # Enough to see a pattern in, however large the table
_MOST_WALKERS = 512  # Chains whose rows are interleaved, as an ensemble sampler writes them
_BLOCKS = 8
_FALSE_ALARMS = 1e-4
_LEAST_CORRELATION = 0.2  # Below this, a product of two such series is under 10% more variable.
_STANDARD_ERRORS = 3.5  # By which a correlation must pass 0
_UNEVEN = 1.5  # An F ratio that quasi-random points do not reach
_LATER = 4  # A chain forgets: after this many steps it is less alike than after one.


class Sequencing(NamedTuple):
    """Each row's `places` in the sequence, its `memory`, and whether it only `drifts`."""

    places: Integers
    memory: float
    drifts: bool


def standard_ranks(column: Column, rows: Integers | None = None) -> Floats:
    """Give the mid-rank of each row, or of some, with mean 0 and variance 1 over all the rows.

    A blank gets the mean.
    """
    counts = np.bincount(column.codes - BLANK, minlength=len(column.values) + 1)[1:]
    ranks = np.cumsum(counts) - (counts + counts.sum()) / 2
    spread = np.sqrt(counts @ ranks**2 / len(column.codes))
    codes = column.codes if rows is None else column.codes[rows]
    return np.append(ranks / max(spread, 1e-300), 0.0)[codes]


def autocorrelations(series: Floats) -> Floats:
    """Give the autocorrelation of each row of `series` at every lag, from 0."""
    length = series.shape[-1]
    size = 2 ** int(2 * length - 1).bit_length()
    spectrum = np.fft.rfft(series - series.mean(axis=-1, keepdims=True), size)
    sums = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., :length]
    return sums / np.maximum(sums[..., :1], 1e-300)


def correlation_time(correlations: Floats) -> float:
    """Give τ = 1 + 2 Σ ρ(h), the factor by which dependence inflates the variance of a mean.

    The sum is Geyer's (1992): over pairs of lags while they stay positive, and never rising.
    """
    pairs = correlations[: len(correlations) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return max(1.0, 2 * float(np.minimum.accumulate(np.maximum(pairs, 0)).sum()) - 1)


def find_sequence(
    inputs: Sequence[Column], sort_keys: Sequence[Column], rows: Integers
) -> Sequencing | None:
    """Tell whether the inputs, down these `rows`, follow from the rows before.

    A table that is sorted by one of the `sort_keys` drifts too, but has independent rows.
    """
    inputs = [each for each in inputs if len(each.values) > 1][:_MOST_COLUMNS]
    if not inputs or len(rows) < 2 * _BLOCKS:
        return None
    ranks = np.array([standard_ranks(each) for each in inputs])
    series = ranks[:, rows[:: -(-len(rows) // (8 * _MOST_ROWS))]]
    ratios = _unevenness(series)
    chances = 2 * chdtrc(_BLOCKS - 1, (_BLOCKS - 1) * ratios).min(axis=0)
    wanders = np.count_nonzero(chances < _FALSE_ALARMS) >= max(2, len(series) / 3)
    uneven = bool(wanders or np.median(ratios[0]) > _UNEVEN)
    series = ranks[:, rows[:_MOST_ROWS]]
    is_sorted = any(_is_sorted(each.codes[rows]) for each in sort_keys)
    walkers, follows = _walkers(series, uneven, is_sorted)
    if not walkers and (is_sorted or not wanders):
        return None
    order = np.argsort(np.arange(ranks.shape[1]) % max(walkers, 1), kind="stable")
    # A search may narrow about one place, which shows only in the squares.
    powers = (1,) if walkers else (1, 2)
    times = [
        max(correlation_time(autocorrelations(each[order] ** power)) for power in powers)
        for each in ranks[follows]
    ]
    return Sequencing(np.argsort(order), float(np.median(times)), not walkers)


def _unevenness(series: Floats) -> Floats:
    """Give the F ratio between eighths of each series, in level and then in spread.

    It is about 1 for independent rows. Quasi-random points are correlated with their neighbours
    as a chain's are, but their ratio is far lower.
    """
    length = series.shape[1] // _BLOCKS
    moments = np.array([series, series**2])[..., : length * _BLOCKS]
    between = moments.reshape(2, len(series), _BLOCKS, length).mean(axis=3).var(axis=2, ddof=1)
    return length * between / np.maximum(moments.var(axis=2), 1e-9)


def _walkers(series: Floats, uneven: bool, is_sorted: bool) -> tuple[int, Booleans]:
    """Give the lag at which columns behave as Markov chains, or 0, and which columns do."""
    count, length = series.shape
    trend = np.abs(series @ np.linspace(-(3**0.5), 3**0.5, length)) / length
    lags = [1]
    # Far lags are so many that unevenness must vouch for them.
    if uneven and not is_sorted:
        typical = np.median(autocorrelations(series)[:, 1 : min(_MOST_WALKERS, length // 5)], 0)
        if typical.max() > max(typical[0], 0) + max(_LEAST_CORRELATION, 4 / np.sqrt(length)):
            lags.insert(0, 1 + int(typical.argmax()))
    for lag in lags:
        steps = series[:, lag:] - series[:, :-lag]
        near = (steps**2).mean(axis=1)
        far = ((series[:, _LATER * lag :] - series[:, : -_LATER * lag]) ** 2).mean(axis=1)
        correlation = 1 - near / 2 / np.maximum(series.var(axis=1), 1e-9)
        # A sorted column, or a quasi-random sawtooth, nearly always steps the same way.
        rises = (steps > 0).sum(axis=1) / np.maximum((steps != 0).sum(axis=1), 1)
        follows = correlation > max(_LEAST_CORRELATION, _STANDARD_ERRORS / np.sqrt(length))
        follows &= (far > 1.1 * near) & (np.abs(rises - 0.5) < 0.2)
        if is_sorted:  # Columns then drift with the key, or stand still as further keys do.
            follows &= (trend < 0.3) & ((steps == 0).mean(axis=1) < 0.2) & (abs(rises - 0.5) < 0.1)
        enough = max(2, count / 2) if is_sorted else min(2, count)
        if follows.sum() >= enough and (uneven or _is_not_even(series[follows])):
            return lag, follows
    return 0, np.ones(count, bool)


def _is_not_even(series: Floats) -> bool:
    """Whether short stretches vary at least as much as those of independent rows would."""
    length = int(np.sqrt(series.shape[1]))
    means = series[:, : length**2].reshape(len(series), length, length).mean(axis=2)
    return bool(length * means.var(axis=1, ddof=1).mean() > 1.2)


def _is_sorted(codes: np.ndarray) -> bool:
    """Whether a column only rises or only falls, but for a few fresh starts."""
    steps = np.sign(np.diff(codes[codes >= 0]))
    against = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
    return bool(steps.any() and against <= 0.05 * np.count_nonzero(steps))


def follows_curves(inputs: Sequence[Column]) -> bool:
    """Whether most inputs swing steadily up and down, as on the search curves of FAST."""
    swinging = 0
    inputs = [each for each in inputs if each.levels is None][:_MOST_COLUMNS]
    for column in inputs:
        values = np.append(column.values / np.abs(column.values).max(), 0)[
            column.codes[:_MOST_ROWS]
        ]
        steps = np.diff(values)
        rises = steps > 0
        if not 0.3 < rises.mean() < 0.7 or not np.mean(rises[1:] == rises[:-1]) > 0.6:
            continue
        # At a steady speed, a step is about midway between the one before and the one after.
        bends = np.abs(np.diff(steps, 2)) / np.maximum(np.abs(steps[1:-1]), 1e-300)
        swinging += bool(np.quantile(bends, 0.4) < 0.15)
    return bool(len(inputs) > 1 and swinging > len(inputs) / 2)
