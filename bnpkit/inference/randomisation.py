"""The test of detection for rows that are not independent: a restricted randomisation test.

The statistic is that of `contrasts`, with units weighted equally. Only its distribution for a dummy
differs, and that comes from rearranging the runs in the ways that the design itself could have:

- an input that is fixed within units is permuted among them;
- a factor of a grid is permuted among the rows that agree in all the other factors;
- the input of a chain is shifted along it, unless long stretches of the chain can serve as units;
- otherwise, and when the units are many, each unit's share of the statistic gets a random sign,
  as in the wild cluster bootstrap (Cameron, Gelbach and Miller, 2008).

The scan of means permutes freely, so it is given only runs among which a dummy could be permuted.
"""

from collections.abc import Callable, Iterator

import numpy as np

from bnpkit._core.arrays import Floats, Integers
from bnpkit.inference.autocorrelation import standard_ranks
from bnpkit.inference.contrasts import Blocks, block_sizes, score
from bnpkit.inference.detection import MARGIN, degrees_for, sequential_p_value
from bnpkit.inference.thinning import DependentPair, squares_among
from bnpkit.runs.design import Grouping, crossed, group_count, renumbered
from bnpkit.runs.pair import Axis, Pair
from bnpkit.runs.table import Column

# Chosen, all of these. `benchmarks.designs` measures the size and the power that they give.
# Signs are as powerful as permutations from about this many units, and far cheaper. Sums of units
# are units too, so more than twice as many are merged.
_MANY_UNITS = 200
_MOST_REARRANGED, _BATCH = 2_000, 100
# Stretches of a chain serve as units if they are this many autocorrelation times long. With the
# fewest their signs can show a strong effect, and with enough they are as powerful as shifts.
_STRETCH, _FEWEST_STRETCHES, _ENOUGH_STRETCHES = 5, 16, 40
_LEAST_SHIFT = 2  # In autocorrelation times, unless that is over a quarter of the chain
_ROWS_PER_TIME = 4  # So many rows in an autocorrelation time hold nearly all that a chain knows.
_REFUSED = 0.05  # An input that stays put in this share of its steps is a sampler's.
# An input varies freely if its units' mean ranks vary at most so many times as much as by chance.
# A scan looks far into the tails, so it bears less dependence than the ranks do.
_FREE, _NEARLY_FREE, _TIMES_APART = 1.5, 1.2, 2

#: Gives so many rearrangements of the statistic, each as contrasts of X by contrasts of Y.
Rearranged = Callable[[int], Floats]


class _Statistic:
    """Sums of products of the contrasts of an input and of an output."""

    def __init__(self, x: Column, y: Column, weights: Floats, x_runs: int, y_runs: int) -> None:
        x_degree, y_degree = degrees_for(x_runs, y_runs)
        in_x, self.x_bins = score(Axis.of(x), x_degree)
        in_y, y_bins = score(Axis.of(y, ordered=True), y_degree)
        self.y = in_y.contrasts.T[y_bins] * np.sqrt(len(y_bins))
        self.y[:, 0] = standard_ranks(y)  # Unbinned, to keep the smallest of paired differences
        self.y = (self.y - weights @ self.y) * weights[:, None]
        self._shares, self._x = np.bincount(self.x_bins, weights), in_x.contrasts
        self._rows, self._columns, self._false_alarms = block_sizes(in_x, self.y.shape[1])
        if not len(self._x):  # Text has a product for each level, which is one more than it needs.
            self._rows = self._rows + 1

    def products(self, sets: int, places: Integers, y: Floats) -> Floats:
        """Sum `y` into `sets` tables, where places = the table's number × bins + the bin of X."""
        bins = len(self._shares)
        totals = np.array([np.bincount(places, each, sets * bins) for each in y.T])
        totals = totals.reshape(len(totals), sets, bins).transpose(1, 2, 0)
        totals = totals - self._shares[:, None] * totals.sum(axis=1, keepdims=True)
        return self._x @ totals if len(self._x) else totals / np.sqrt(self._shares)[:, None]

    def moved(self, x_bins: Integers, y: Floats) -> Floats:
        """Give the products for each row of `x_bins`, a rearrangement of the input."""
        places = x_bins + len(self._shares) * np.arange(len(x_bins))[:, None]
        return self.products(len(x_bins), places.ravel(), np.tile(y, (len(x_bins), 1)))

    def signed(self, units: Grouping, y: Floats, rng: np.random.Generator) -> Rearranged:
        """Give each unit's share of the products a random sign."""
        count = min(group_count(units), 2 * _MANY_UNITS)
        merged = rng.permutation(group_count(units))[units] % count
        shares = self.products(count, merged * len(self._shares) + self.x_bins, y)
        return lambda size: np.tensordot(rng.choice([-1.0, 1.0], (size, count)), shares, 1)

    def p_value(self, observed: Floats, rearranged: Rearranged) -> float:
        """Give the chance that a rearrangement has as strong evidence as the `observed`."""
        first = self._sums(rearranged(2 * _BATCH))
        seen, mean, variance = self._sums(observed)[0], first.mean(axis=0), first.var(axis=0)
        # Where the output does not move at all, the sums are only rounding.
        live = (variance > 1e-12 * mean**2) & (mean > 1e-24)
        if not live.any():
            return 1.0
        shapes, scales = mean[live] ** 2 / variance[live], variance[live] / mean[live]
        sizes = self._rows[live], self._columns[live]
        blocks = Blocks(*sizes, self._false_alarms[live], shapes, scales, jump=0.0)

        def batches() -> Iterator[Floats]:
            yield first[:, live] / scales
            while True:
                yield self._sums(rearranged(_BATCH))[:, live] / scales

        thresholds = blocks.thresholds(max(blocks.evidence(seen[live]), 1e-300)) / scales
        chance = sequential_p_value(batches(), thresholds, _MOST_REARRANGED)
        return float(np.clip(MARGIN * chance, 1e-300, 1))

    def _sums(self, products: Floats) -> Floats:
        return (products**2).cumsum(axis=1).cumsum(axis=2)[:, self._rows - 1, self._columns - 1]


def p_value_by_units(pair: DependentPair, rng: np.random.Generator) -> float:
    """Give the chance of so strong a pattern if the input were a dummy with the same design."""
    if min(len(pair.x.values), len(pair.y.values)) < 2:
        return 1.0
    if not pair.groupings:
        return _along_chain(pair, rng)
    units = pair.groupings[0]
    count = group_count(units)
    x_runs = count if pair.between else len(units)
    statistic = _Statistic(pair.x, pair.y, pair.weights, x_runs, count)
    x_bins, y = statistic.x_bins, statistic.y
    if pair.between and count <= _MANY_UNITS:
        y = np.column_stack([np.bincount(units, each) for each in y.T])
        x_bins = x_bins[np.unique(units, return_index=True)[1]]
        return statistic.p_value(
            statistic.moved(x_bins[None], y),
            lambda size: statistic.moved(rng.permuted(np.tile(x_bins, (size, 1)), axis=1), y),
        )
    # If the input varies as freely within units as between them, what they share is only noise.
    if _varies_freely(pair.x, units) and np.bincount(units).min() > 1:
        y = _within(y, units)
    return statistic.p_value(statistic.moved(x_bins[None], y), statistic.signed(units, y, rng))


def _varies_freely(x: Column, units: Grouping, tolerance: float = _FREE) -> bool:
    """Whether the units' mean ranks vary no more than `tolerance` times as much as by chance."""
    return squares_among(x, units) < tolerance * group_count(units)


def exchangeable_runs(pair: DependentPair, rng: np.random.Generator) -> Pair:
    """Give as many runs as have inputs that were, as far as can be seen, sampled independently."""
    x, y = pair.x, pair.y
    if not pair.groupings:
        stride = max(1, round(_TIMES_APART * (pair.autocorr_time - 1)))
        return Pair.of(x, y, np.arange(0, len(pair.rows), stride))
    units = pair.groupings[0]
    sizes, order = np.bincount(units), rng.permutation(len(units))

    def one_of_each(groups: Grouping) -> Integers:
        return order[np.unique(groups[order], return_index=True)[1]]

    if pair.between and np.ptp(sizes) == 0:  # A unit's mean keeps an event in any of its rows.
        means = np.bincount(units, y.numbers() / sizes[units]).astype(float)
        return Pair.of(x.take(one_of_each(units)), Column.from_numbers(y.name, means))
    rows = one_of_each(crossed(units, x.codes))
    # Inputs that are alike within a unit leave only one run of it.
    if pair.between or not _varies_freely(x.take(rows), units[rows], _NEARLY_FREE):
        rows = one_of_each(units)
    return Pair.of(x, y, rows)


def p_value_on_grid(x: Column, y: Column, cells: Grouping, rng: np.random.Generator) -> float:
    """Test a factor, given the `cells` in which all the other factors are fixed."""
    rows = np.flatnonzero(y.present)
    rows = rows[np.argsort(cells[rows], kind="stable")]
    x, y, cells = x.take(rows), y.take(rows), renumbered(cells[rows])
    statistic = _Statistic(x, y, np.full(len(rows), 1 / len(rows)), len(rows), len(rows))
    x_bins, within = statistic.x_bins, _within(statistic.y, cells)

    def permuted(size: int) -> Floats:
        order = np.argsort(cells + rng.random((size, len(cells))), axis=1)
        return statistic.moved(x_bins[order], within)

    many = group_count(cells) > _MANY_UNITS
    rearranged = statistic.signed(cells, within, rng) if many else permuted
    return statistic.p_value(statistic.moved(x_bins[None], within), rearranged)


def _within(y: Floats, units: Grouping) -> Floats:
    means = np.column_stack([np.bincount(units, each) / np.bincount(units) for each in y.T])
    return y - means[units]


def _along_chain(pair: DependentPair, rng: np.random.Generator) -> float:
    stride = max(1, int(pair.autocorr_time / _ROWS_PER_TIME))
    rows = np.arange(0, len(pair.rows), stride)
    x, y, time = pair.x.take(rows), pair.y.take(rows), pair.autocorr_time / stride
    if min(len(x.values), len(y.values)) < 2:
        return 1.0
    runs = round(len(rows) / time)
    statistic = _Statistic(x, y, np.full(len(rows), 1 / len(rows)), runs, runs)
    observed = statistic.moved(statistic.x_bins[None], statistic.y)
    # A sampler that refuses a move holds input and output still together, which a shift undoes.
    holds = np.mean(np.diff(pair.x.codes) == 0) > _REFUSED
    stretches = int(len(rows) / time / _STRETCH)
    if stretches >= (_FEWEST_STRETCHES if holds else _ENOUGH_STRETCHES):
        units = (np.arange(len(rows)) * min(stretches, _MANY_UNITS) // len(rows)).astype(np.int32)
        return statistic.p_value(observed, statistic.signed(units, statistic.y, rng))
    # A short shift would leave a real effect in place. Reversing the input doubles the choice.
    least = min(int(_LEAST_SHIFT * time) + 1, len(rows) // 4)

    def shifted(size: int) -> Floats:
        shifts = rng.integers(least, len(rows) - least + 1, (size, 1))
        places = (rng.choice([-1, 1], (size, 1)) * np.arange(len(rows)) + shifts) % len(rows)
        return statistic.moved(statistic.x_bins[places], statistic.y)

    return statistic.p_value(observed, shifted)
