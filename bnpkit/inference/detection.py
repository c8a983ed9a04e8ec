"""A permutation test of whether an output depends on an input at all, by ranks and by means.

The test is not in the paper. Its first part is the smooth test of independence on the ranks, whose
formula is in `contrasts`. The evidence is the smallest of its blocks' weighted p-values, and

    p_ranks = min(1, MARGIN × P(evidence at least as strong, when Y is permuted)).

Text levels enter through all their contrasts at once, so in no order. `scan` gives p_means, for
effects that ranks hide. With s its share of the false alarms, and s₀ the least such share,

    p = min(p_ranks × (1 − s₀) / (1 − s),  p_means / s).

The margin pays for s₀. The share s rises with the weight of Y's tails, which permuting leaves.

References
----------
Besag and Clifford (1991). Sequential Monte Carlo p-values. Biometrika 78, 301–304.
"""

from collections.abc import Iterator

import numpy as np
import numpy.typing as npt
from scipy.special import gammaincc, gammaln

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats, Integers
from bnpkit.inference.contrasts import LARGEST_JUMP, Blocks, Scores, blocks_for, score
from bnpkit.inference.scan import scan_p_value
from bnpkit.runs.pair import Axis, Pair

Bins = npt.NDArray[np.int32]

#: The ranks' p-value is multiplied by this, since the limiting law and early stopping are
#: approximate, and to leave room for the scan of means. Chosen: it is cautious, and no derived
#: bound. `benchmarks.detection` measures the size that it gives.
MARGIN = 1.17

# Chosen: the scan's share of the false alarms rises between these, as the share of the variance
# lost by clipping both tails does. A normal output loses 0.17, and a lognormal about 0.6.
_SCAN_SHARES, _VARIANCE_IN_TAILS, _TAIL = (0.06, 0.3), (0.6, 0.9), 0.05

# Chosen: one degree for so many informative runs, between the least and most of the blocks.
# Higher polynomials of fewer runs would rest on the few at each end.
_RUNS_PER_X_DEGREE, _X_DEGREES = 5, (4, 16)
_RUNS_PER_Y_DEGREE, _Y_DEGREES = 24, (2, 8)
_FEWEST_RUNS = 4  # Derived: the variance of a block divides by n − 3.

# Chosen: the informative runs from which the limiting law will do. A table of 3 by 3 or less has so
# few possible values that a continuous law fits it only late.
_RUNS_FOR_LIMIT, _RUNS_FOR_TINY_TABLE, _TINY_TABLE = 80, 1_000, 9
# Chosen, for speed: past this many informative runs nothing is permuted. Short of it, the most work
# is what _PERMUTATIONS_AT_MOST_SHUFFLED permutations of that many would take.
_MOST_SHUFFLED, _PERMUTATIONS_AT_MOST_SHUFFLED = 50_000, 400
_MOST_PERMUTATIONS = 2_000
# Chosen, for speed: batches double from the first size to the largest, or to so many moves.
_FIRST_BATCH, _LARGEST_BATCH, _MOVES_PER_BATCH = 40, 640, 4_000_000

# Chosen: permuting stops at this many extreme permutations, which give p to 1/√60 = 13%, or as soon
# as p is plainly large, or when enough have been made for a fitted tail to show it plainly tiny.
_ENOUGH_EXTREME, _PLAINLY_LARGE = 60, 0.4
_ENOUGH_TO_FIT, _PLAINLY_TINY = 100, 1e-8
_ENOUGH_TO_COUNT = 5  # Chosen: a count of fewer is rougher than a fitted tail.
_SMALLEST = 1e-300  # Keeps a p-value's logarithm finite.


def p_value(pair: Pair, rng: np.random.Generator) -> float:
    """Give the chance of so strong a pattern, in ranks or means, if the two were independent.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> x, noise = rng.normal(size=(2, 200))
    >>> p_value(Pair.from_numbers(x, x**2 + noise), rng) < 1e-6
    True
    """
    return with_means(p_value_by_ranks(pair, rng), pair, rng)


def with_means(by_ranks: float, pair: Pair, rng: np.random.Generator) -> float:
    """Combine a p-value from ranks with the scan of means, on a `pair` of independent runs."""
    if min(len(pair.x.values), len(pair.y.values)) < 2 or len(pair) < _FEWEST_RUNS:
        return by_ranks
    share = float(np.interp(_variance_in_tails(pair.y), _VARIANCE_IN_TAILS, _SCAN_SHARES))
    chance = min(1.0, by_ranks * (1 - _SCAN_SHARES[0]) / (1 - share))
    if chance < _PLAINLY_TINY:
        return chance
    return min(chance, scan_p_value(pair, rng, of_use=chance * share) / share)


def _variance_in_tails(y: Axis) -> float:
    shares = y.counts / len(y.ranks)
    ends = np.searchsorted(np.cumsum(shares), [_TAIL, 1 - _TAIL])
    clipped = np.clip(y.standard, *y.standard[ends])
    return float(1 - shares @ clipped**2 + (shares @ clipped) ** 2)


def p_value_by_ranks(pair: Pair, rng: np.random.Generator) -> float:
    """Give the chance of so strong a pattern in the ranks if the two were independent.

    Where no single run can sway the statistic, its limiting distribution stands in for the
    permutations and `rng` is not used.
    """
    # Runs that share the commonest value say little, and need not be shuffled.
    informative = len(pair) - int(max(pair.x.counts.max(initial=0), pair.y.counts.max(initial=0)))
    if informative == 0 or len(pair) < _FEWEST_RUNS:
        return 1.0
    x_degree, y_degree = degrees_for(informative, informative)
    (x, x_bins), (y, y_bins) = score(pair.x, x_degree), score(pair.y, y_degree)
    blocks = blocks_for(x, y)
    table = np.bincount(y_bins * len(x.counts) + x_bins, minlength=len(x.counts) * len(y.counts))
    table = table.reshape(len(y.counts), len(x.counts))
    evidence = max(blocks.evidence(_block_sums(table, x, y, blocks)), _SMALLEST)
    enough = _RUNS_FOR_TINY_TABLE if table.size <= _TINY_TABLE else _RUNS_FOR_LIMIT
    if informative > _MOST_SHUFFLED or (informative >= enough and blocks.jump <= LARGEST_JUMP):
        chance = blocks.limiting_p_value(evidence)
    else:
        affordable = _PERMUTATIONS_AT_MOST_SHUFFLED * _MOST_SHUFFLED // informative
        most = min(_MOST_PERMUTATIONS, affordable)
        batches = _permutations(x, y, blocks, rng)
        chance = sequential_p_value(batches, blocks.thresholds(evidence), most)
        chance = max(chance, _chance_of_table(table, x, y), _SMALLEST)
    return min(1.0, MARGIN * chance)


def degrees_for(x_runs: int, y_runs: int) -> tuple[int, int]:
    """Give the highest degrees in X and in Y that so many independent runs of each can bear."""
    return (
        int(np.clip(x_runs // _RUNS_PER_X_DEGREE, *_X_DEGREES)),
        int(np.clip(y_runs // _RUNS_PER_Y_DEGREE, *_Y_DEGREES)),
    )


def _block_sums(table: Integers, x: Scores, y: Scores, blocks: Blocks) -> Floats:
    """Give each block's T_pq, from the `table` of counts by bin of Y and bin of X."""
    totals = np.einsum("qh,hg->qg", y.contrasts, table.astype(float))
    if len(x.contrasts):
        squares = (x.contrasts @ totals.T) ** 2
        sums = squares.cumsum(axis=0).cumsum(axis=1)[blocks.rows - 1, blocks.columns - 1]
    else:
        sums = (totals**2 / x.counts).sum(axis=1).cumsum()[blocks.columns - 1]
    return sums * (x.counts.sum() - 1)


def sequential_p_value(batches: Iterator[Floats], thresholds: Floats, most: int) -> float:
    """Permute until the p-value is known as well as its size calls for, or `most` times.

    A permutation is extreme if any block reaches its threshold. With k of N extreme,
    p = (k + 1) / (N + 1).
    """
    sums = np.empty((0, len(thresholds)))
    while True:
        sums = np.concatenate((sums, next(batches)))
        done, extreme = len(sums), int((sums >= thresholds).any(axis=1).sum())
        if extreme >= _ENOUGH_EXTREME or extreme > _PLAINLY_LARGE * done:
            return (extreme + 1) / (done + 1)
        can_fit = extreme == 0 and done >= _ENOUGH_TO_FIT
        if can_fit and (fitted := _fitted_tail(sums, thresholds)) < _PLAINLY_TINY:
            return fitted
        if done >= most:
            if extreme >= _ENOUGH_TO_COUNT:
                return (extreme + 1) / (done + 1)
            # The fit is held to what the count allows: 3/N is the 95% bound when none is seen.
            return min(max(_fitted_tail(sums, thresholds), extreme / done), (extreme + 3) / done)


def _fitted_tail(sums: Floats, thresholds: Floats) -> float:
    """Extrapolate each block by a gamma law with three fitted moments, and add their tails.

    A gamma law of shape a has skewness 2/√a. The 1e-9s guard against a block that never varies.
    """
    mean, spread = sums.mean(axis=0), sums.std(axis=0) + 1e-9
    skewness = (((sums - mean) / spread) ** 3).mean(axis=0)
    # A sample understates a long tail's skewness, so it is held to at least that of a plain gamma.
    shape = 4 / np.maximum(skewness, 2 * spread / (mean + 1e-9)) ** 2
    excess = np.maximum(shape + (thresholds - mean) / spread * np.sqrt(shape), 0)
    return float(gammaincc(shape, excess).sum())


def _chance_of_table(table: Integers, x: Scores, y: Scores) -> float:
    """Give the probability of this very table, below which no extrapolation may go.

    It is hypergeometric: Π (row totals)! Π (column totals)! / (n! Π counts!).
    """
    margins = gammaln(x.counts + 1).sum() + gammaln(y.counts + 1).sum()
    return float(np.exp(margins - gammaln(table.sum() + 1) - gammaln(table[table > 1] + 1).sum()))


def _permutations(
    x: Scores, y: Scores, blocks: Blocks, rng: np.random.Generator
) -> Iterator[Floats]:
    """Yield the blocks' sums for ever larger batches of random permutations."""
    x_bins, y_bins = _commonest_last(x.counts), _commonest_last(y.counts)
    # The runs in the largest bin of either side get whatever the others leave.
    if y.counts.max() > x.counts.max():
        shuffled, rest = x_bins, y.contrasts[:, y_bins[-1]]
    else:
        shuffled, rest = y_bins, np.zeros(y.dimension)
    moved = len(shuffled) - max(x.counts.max(), y.counts.max())
    y_scores, start = y.contrasts - rest[:, None], np.outer(rest, x.counts)
    levels = not len(x.contrasts)
    x_scores: Floats = 1 / np.sqrt(x.counts[None, :]) if levels else x.contrasts
    rows = np.zeros_like(blocks.rows) if levels else blocks.rows - 1
    largest, size = int(x_bins[-1]), _FIRST_BATCH
    while True:
        totals = np.empty_like(start)
        squares = np.zeros((size, len(x_scores), y.dimension))
        _permute(
            x_bins, y_bins, shuffled, moved, largest, x_scores, y_scores, levels, start, totals,
            squares, rng,
        )  # fmt: skip
        yield squares[:, rows, blocks.columns - 1] * (len(shuffled) - 1)
        size = min(2 * size, _LARGEST_BATCH, max(_FIRST_BATCH, _MOVES_PER_BATCH // moved))


def _commonest_last(counts: Integers) -> Bins:
    """List the bin of every run, with the runs of the largest bin at the end."""
    order = np.argsort(counts, kind="stable")
    return np.repeat(order, counts[order]).astype(np.int32)


@kernel
def _permute(
    x_bins: Bins,
    y_bins: Bins,
    shuffled: Bins,
    moved: int,
    largest: int,
    x_scores: Floats,
    y_scores: Floats,
    levels: bool,
    start: Floats,
    totals: Floats,
    squares: Floats,
    rng: np.random.Generator,
) -> None:
    """Fill `squares` with cumulative sums of squared correlations, one permutation at a time.

    Parameters
    ----------
    x_bins, y_bins : (n,)
        Each run's bin on either side, from `_commonest_last`.
    shuffled, moved
        `x_bins` or `y_bins` itself, and how many of its first places are drawn afresh.
    largest
        The bin of X that holds the most runs.
    x_scores : (P, G)
        The contrasts of X at its G bins. For `levels`, one row of 1/√(the level's runs).
    y_scores : (Q, H)
        The contrasts of Y at its H bins, less their value for the runs that are not moved.
    levels
        Whether X is text.
    start : (Q, G)
        What was taken from `y_scores`, summed over the runs in each bin of X.
    totals : (Q, G)
        Scratch space, for each contrast of Y summed over each bin of X.
    squares : (permutations, P, Q)
        Receives Σ r_jk² over j ≤ p and k ≤ q, at [permutation, p − 1, q − 1].
    """
    runs, (degrees, bins) = len(shuffled), totals.shape
    for permutation in range(len(squares)):
        for i in range(moved):
            j = i + int(rng.random() * (runs - i))
            shuffled[i], shuffled[j] = shuffled[j], shuffled[i]
        for q in range(degrees):
            total, scores = totals[q], y_scores[q]
            for g in range(bins):
                total[g] = start[q, g]
            for i in range(moved):
                total[np.uint32(x_bins[i])] += scores[np.uint32(y_bins[i])]
            # Every contrast sums to zero, which gives the largest bin's total.
            overall = 0.0
            for g in range(bins):
                overall += total[g]
            total[largest] -= overall
            running = 0.0
            for p in range(len(x_scores)):
                product = 0.0
                if levels:
                    for g in range(bins):
                        running += (x_scores[p, g] * total[g]) ** 2
                else:
                    for g in range(bins):
                        product += x_scores[p, g] * total[g]
                running += product * product
                squares[permutation, p, q] = running + (
                    squares[permutation, p, q - 1] if q else 0.0
                )
