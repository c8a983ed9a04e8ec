"""A scan statistic, for a window of the input in which the output's mean stands out.

Ranks all but hide a rare and huge effect, and polynomials pass over a narrow one. This test is
bnpkit's own. A window is a stretch of k neighbouring runs, or a level of a text input, and S is its
sum of centred outputs. With q = k / n, Chernoff's bound on the chance of so large a sum is

    B = min over θ of exp(K(θ) − θ S),
    K(θ) = min(k log mean_i exp(θ y_i),  Σ_i log(1 − q + q exp(θ y_i))).

The first K draws the window's runs with replacement, which suits a narrow window, and the second
takes each run with chance q, which suits a wide one. Both use the outputs as they are, so a lone
outlier is no surprise in any window. The evidence is the smallest B over its window's share of the
false alarms. Permutations turn it into a p-value, and beyond their reach it stands as one itself.
Strictly, B from the second K must be divided by the chance of taking just k runs. That is left
out, since it matters only when a window's outputs are about the most extreme possible.

References
----------
Glaz, Naus and Wallenstein (2001). Scan Statistics. Springer.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats, Integers
from bnpkit.runs.pair import Pair

# Chosen, for speed. Permutations calibrate whatever these give, so they bear only on the power.
_STEPS = 16  # Outputs are rounded to this many steps in a standard deviation, to leave few values.
_TILTS = np.geomspace(2e-3, 40, 30)  # The values of θ that are tried, in standard units
_MOST_BORDERS = 2_048  # Windows begin and end at no more than so many places.
_STARTS_PER_WIDTH = 4
_WIDE = 1 / 16  # Below this share of the runs, the second K gains too little to be worth its cost.

# Chosen: the share of the false alarms for windows that hold an extreme of the input, where rare
# events are likeliest. Rises and falls share them as they do the outputs' fourth moment, down to a
# least share. `benchmarks.detection` measures the power.
_AT_THE_ENDS, _LEAST_SIDE = 0.25, 0.02

# Chosen, for speed: permuting stops at so many extreme permutations, or in all, or moves of a run.
_ENOUGH_EXTREME, _MOST_PERMUTATIONS, _MOST_MOVES = 40, 4_000, 5_000_000
_PLAINLY_OVER = 3  # Chosen: or at so many more than twice the count that would be of use.


@dataclass(frozen=True, eq=False)
class _Windows:
    """Where W windows start and stop among the sorted runs, and how surprise in each is weighed."""

    #: `starts`, `stops`, `kinds` (W,): windows of one kind have about the same size and the same
    #: share. They stand together.
    starts: Integers
    stops: Integers
    kinds: Integers
    #: `rungs`, `log_shares` (kinds,): the first size in `_ladder` that holds a window of each kind,
    #: and that window's share.
    rungs: Integers
    log_shares: Floats


def scan_p_value(pair: Pair, rng: np.random.Generator, of_use: float = 1.0) -> float:
    """Give the chance that some window's mean would stand out so far, for an independent pair.

    No effort goes into a p-value above `of_use`, which may then be overstated.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> x, noise = rng.random(1000), rng.normal(size=1000)
    >>> scan_p_value(Pair.from_numbers(x, noise + 50 * (abs(x - 0.4) < 0.003)), rng) < 1e-4
    True
    """
    borders = np.append(0, np.cumsum(pair.x.counts))
    if not pair.x.unordered and len(borders) > _MOST_BORDERS:
        even = np.linspace(0, len(pair), _MOST_BORDERS)
        borders = np.unique(borders[np.searchsorted(borders, even)])
    windows = _windows(borders.tobytes(), pair.x.unordered)
    # The nudge keeps a value that lies just between two steps from moving with the units.
    steps = np.rint(_STEPS * pair.y.standard + 1e-6).astype(np.int64)
    counts = np.bincount(steps - steps[0], pair.y.counts)
    if not len(windows.starts) or len(counts) == 1:
        return 1.0
    cumulants, log_sides = _cumulants(counts.tobytes())
    # What is added to −θS, by side, kind of window and θ, to give the logarithm of the evidence.
    costs = cumulants[:, windows.rungs] - (log_sides[:, None] + windows.log_shares)[:, :, None]
    values = ((steps - steps @ pair.y.counts / len(pair)) / _STEPS)[pair.y.ranks]
    totals = np.append(0, np.cumsum(values))
    sums = totals[windows.stops] - totals[windows.starts]
    firsts = np.flatnonzero(np.diff(windows.kinds, prepend=-1))
    farthest = np.array([np.maximum.reduceat(side * sums, firsts) for side in (1, -1)])
    log_evidence = (costs - farthest[:, :, None] * _TILTS).min()
    bound = float(np.exp(np.clip(log_evidence, -690, 0)))

    most = min(_MOST_PERMUTATIONS, _MOST_MOVES // len(pair))
    if min(bound, of_use) * most <= 1:  # Permutations could not show a smaller p-value.
        return bound
    rises, falls = ((costs - log_evidence) / _TILTS).min(axis=2) - 1e-7  # Ties count.
    limits = windows.starts, windows.stops, -falls[windows.kinds], rises[windows.kinds]
    extreme, done = _count_extreme(values, *limits, most, of_use, rng)
    return min(bound, (extreme + 1) / (done + 1))


def _ladder(runs: int) -> Integers:
    """Give sizes of window from 2 to half the runs, four for each doubling."""
    sizes = np.rint(2 ** np.arange(1, np.log2(runs), 0.25))
    return np.unique(np.minimum(sizes, runs // 2)).astype(np.int64)


@lru_cache(maxsize=16)  # Untied columns of one length all have the same windows.
def _windows(packed_borders: bytes, unordered: bool) -> _Windows:
    """Take each level, or else overlapping stretches whose widths rise by about √2."""
    borders = np.frombuffer(packed_borders, dtype=np.int64)
    runs = int(borders[-1])
    ladder = _ladder(runs)
    starts, stops = borders[:-1], borders[1:]
    if not unordered:
        keys = []
        for width in {*ladder[:3], *ladder[::2], ladder[-1]}:
            stride = max(1, width // _STARTS_PER_WIDTH, runs // _MOST_BORDERS)
            wanted = np.append(np.arange(0, runs - width, stride), runs - width)
            # A window grows outwards to hold the whole of any repeated value.
            first = borders[np.searchsorted(borders, wanted, side="right") - 1]
            keys.append(first * (runs + 1) + borders[np.searchsorted(borders, wanted + width)])
        starts, stops = np.divmod(np.unique(np.concatenate(keys)), runs + 1)
    kept = (stops - starts > 1) & (stops - starts <= ladder[-1])
    starts, stops = starts[kept], stops[kept]
    at_an_end = ((starts == 0) | (stops == runs)) & (not unordered)
    labels, kinds, members = np.unique(
        2 * np.searchsorted(ladder, stops - starts) + at_an_end,
        return_inverse=True,
        return_counts=True,
    )
    order = np.argsort(kinds, kind="stable")
    rungs = labels // 2
    # Narrow windows get the most, since the test of ranks sees much of what the wide ones do.
    shares = np.where(labels % 2, _AT_THE_ENDS, 1 - _AT_THE_ENDS) / np.log(ladder[rungs])
    log_shares = np.log(shares / shares.sum() / members)
    return _Windows(starts[order], stops[order], kinds[order], rungs, log_shares)


@lru_cache(maxsize=64)  # One output is tested against every input.
def _cumulants(packed_counts: bytes) -> tuple[Floats, Floats]:
    """Give K(θ) by side, rung of `_ladder` and θ, and the log of each side's share.

    The counts are those of the runs at each step of the output.
    """
    counts = np.frombuffer(packed_counts)
    steps = np.flatnonzero(counts)
    counts, runs = counts[steps], counts.sum()
    values = np.outer([1, -1], steps - steps @ counts / runs) / _STEPS
    sides = np.maximum(np.maximum(values, 0) ** 4 @ counts, _LEAST_SIDE * values[0] ** 4 @ counts)
    # Each exponential is taken over the largest of its sum, so that none overflows.
    tilted = values[:, None, :] * _TILTS[:, None]
    highest = tilted.max(axis=2)
    one_run = highest + np.log(np.exp(tilted - highest[:, :, None]) @ counts / runs)
    rising = np.maximum(tilted, 0)
    left_out, taken, shift = np.exp(-rising), np.exp(tilted - rising), rising @ counts
    sizes = _ladder(int(runs))
    cumulants = sizes[:, None] * one_run[:, None, :]
    for rung in np.flatnonzero(sizes >= _WIDE * runs):
        each_by_chance = np.log(left_out + (taken - left_out) * (sizes[rung] / runs)) @ counts
        cumulants[:, rung] = np.minimum(cumulants[:, rung], shift + each_by_chance)
    return cumulants, np.log(sides / sides.sum())


@kernel
def _count_extreme(
    values: Floats,
    starts: Integers,
    stops: Integers,
    lowest: Floats,
    highest: Floats,
    most: int,
    of_use: float,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """Shuffle `values` in place, and count the shuffles in which a window's sum reaches a limit.

    Parameters
    ----------
    values : (n,)
        The centred outputs.
    starts, stops, lowest, highest : (W,)
        Each window's places, and its limits.
    most, of_use
        It stops after `most` shuffles, or once the share that are extreme is plainly over `of_use`.

    Returns
    -------
    tuple
        The number of extreme shuffles, and of all.
    """
    runs, extreme = len(values), 0
    totals = np.zeros(runs + 1)
    for done in range(1, most + 1):
        for i in range(runs):
            j = i + int(rng.random() * (runs - i))
            values[i], values[j] = values[j], values[i]
            totals[i + 1] = totals[i] + values[i]
        for w in range(len(starts)):
            total = totals[stops[w]] - totals[starts[w]]
            if total <= lowest[w] or total >= highest[w]:
                extreme += 1
                break
        if extreme >= _ENOUGH_EXTREME or extreme >= _PLAINLY_OVER + 2 * of_use * done:
            return extreme, done
    return extreme, most
