"""A permutation test of whether an output depends on an input at all.

The ranks of each are expanded in orthonormal polynomials, and the squared correlations between
the two sets are summed over blocks of low degrees. The statistic is the smallest of the blocks'
weighted p-values. Text levels enter through all their contrasts at once, so in no order.
"""

from collections.abc import Iterator

import numpy as np
import numpy.typing as npt
from scipy.special import gammaincc, gammaln

from bnpkit.arrays import Floats, Integers
from bnpkit.compiling import kernel
from bnpkit.diagnostics.contrasts import Blocks, Scores, blocks_for, score
from bnpkit.runs.pair import Pair

Cells = npt.NDArray[np.int32]

# Approximation and early stopping err a little either way; this keeps the size under its level.
_MARGIN = 1.17
_MOST_PERMUTATIONS = 2_000
_MOST_SHUFFLED = 50_000
_SMALLEST = 1e-300


def p_value(pair: Pair, rng: np.random.Generator) -> float:
    """Give the chance of so strong a pattern in the ranks if the two were independent.

    Where no single run can sway the statistic, its limiting distribution stands in for the
    permutations and `rng` is not used.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> x, noise = rng.normal(size=(2, 200))
    >>> p_value(Pair.from_numbers(x, x**2 + noise), rng) < 1e-6
    True
    """
    # Runs that share the commonest value say little, and need not be shuffled.
    informative = len(pair) - int(max(pair.x.counts.max(initial=0), pair.y.counts.max(initial=0)))
    if informative == 0 or len(pair) < 4:
        return 1.0
    x, x_cells = score(pair.x, int(np.clip(informative // 5, 4, 16)))
    y, y_cells = score(pair.y, int(np.clip(informative // 24, 2, 8)))
    blocks = blocks_for(x, y)
    table = np.bincount(y_cells * len(x.counts) + x_cells, minlength=len(x.counts) * len(y.counts))
    table = table.reshape(len(y.counts), len(x.counts))
    evidence = max(blocks.evidence(_block_sums(table, x, y, blocks)), _SMALLEST)
    if _limit_will_do(blocks, table.size, informative):
        chance = blocks.limiting_p_value(evidence)
    else:
        most = min(_MOST_PERMUTATIONS, 400 * _MOST_SHUFFLED // informative)
        chance = _sequential(_permutations(x, y, blocks, rng), blocks.thresholds(evidence), most)
        chance = max(chance, _chance_of_table(table, x, y), _SMALLEST)
    return min(1.0, _MARGIN * chance)


def _limit_will_do(blocks: Blocks, cells: int, informative: int) -> bool:
    """Tell whether permuting is needless, or too slow to be worth its small gain."""
    # A tiny table has so few possible values that a continuous law fits it only late.
    enough = 1_000 if cells <= 9 else 80
    return informative > _MOST_SHUFFLED or (informative >= enough and blocks.jump <= 2)


def _block_sums(table: Integers, x: Scores, y: Scores, blocks: Blocks) -> Floats:
    """Give each block's sum of squared correlations, scaled to have mean 1 for each."""
    totals = np.einsum("qh,hg->qg", y.contrasts, table.astype(float))
    if len(x.contrasts):
        squares = (x.contrasts @ totals.T) ** 2
        sums = squares.cumsum(axis=0).cumsum(axis=1)[blocks.rows - 1, blocks.columns - 1]
    else:
        sums = (totals**2 / x.counts).sum(axis=1).cumsum()[blocks.columns - 1]
    return sums * (x.counts.sum() - 1)


def _sequential(batches: Iterator[Floats], thresholds: Floats, most: int) -> float:
    """Permute until the p-value is known as well as its size calls for."""
    sums = np.empty((0, len(thresholds)))
    while True:
        sums = np.concatenate((sums, next(batches)))
        done, extreme = len(sums), int((sums >= thresholds).any(axis=1).sum())
        if extreme >= 60 or extreme > 0.4 * done:
            return (extreme + 1) / (done + 1)
        if extreme == 0 and done >= 100 and (fitted := _fitted_tail(sums, thresholds)) < 1e-8:
            return fitted
        if done >= most:
            if extreme >= 5:
                return (extreme + 1) / (done + 1)
            return min(max(_fitted_tail(sums, thresholds), extreme / done), (extreme + 3) / done)


def _fitted_tail(sums: Floats, thresholds: Floats) -> float:
    """Extrapolate each block by a gamma law with three fitted moments, and add their tails."""
    mean, spread = sums.mean(axis=0), sums.std(axis=0) + 1e-9
    skewness = (((sums - mean) / spread) ** 3).mean(axis=0)
    # A sample understates a long tail's skewness, so it is held to at least that of a plain gamma.
    shape = 4 / np.maximum(skewness, 2 * spread / (mean + 1e-9)) ** 2
    excess = np.maximum(shape + (thresholds - mean) / spread * np.sqrt(shape), 0)
    return float(gammaincc(shape, excess).sum())


def _chance_of_table(table: Integers, x: Scores, y: Scores) -> float:
    """Give the probability of this very table, below which no extrapolation may go."""
    margins = gammaln(x.counts + 1).sum() + gammaln(y.counts + 1).sum()
    return float(np.exp(margins - gammaln(table.sum() + 1) - gammaln(table[table > 1] + 1).sum()))


def _permutations(
    x: Scores, y: Scores, blocks: Blocks, rng: np.random.Generator
) -> Iterator[Floats]:
    """Yield the blocks' sums for ever larger batches of random permutations."""
    x_cells, y_cells = _commonest_last(x.counts), _commonest_last(y.counts)
    # The runs in the largest cell of either side get whatever the others leave.
    if y.counts.max() > x.counts.max():
        shuffled, rest = x_cells, y.contrasts[:, y_cells[-1]]
    else:
        shuffled, rest = y_cells, np.zeros(y.dimension)
    moved = len(shuffled) - max(x.counts.max(), y.counts.max())
    y_scores, start = y.contrasts - rest[:, None], np.outer(rest, x.counts)
    levels = not len(x.contrasts)
    x_scores: Floats = 1 / np.sqrt(x.counts[None, :]) if levels else x.contrasts
    rows = np.zeros_like(blocks.rows) if levels else blocks.rows - 1
    largest, size = int(x_cells[-1]), 40
    while True:
        totals = np.empty_like(start)
        squares = np.zeros((size, len(x_scores), y.dimension))
        _permute(
            x_cells, y_cells, shuffled, moved, largest, x_scores, y_scores, levels, start, totals,
            squares, rng,
        )  # fmt: skip
        yield squares[:, rows, blocks.columns - 1] * (len(shuffled) - 1)
        size = min(2 * size, 640, max(40, 4_000_000 // moved))


def _commonest_last(counts: Integers) -> Cells:
    order = np.argsort(counts, kind="stable")
    return np.repeat(order, counts[order]).astype(np.int32)


@kernel
def _permute(
    x_cells: Cells,
    y_cells: Cells,
    shuffled: Cells,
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

    `shuffled` is `x_cells` or `y_cells` itself, and only its first `moved` places are drawn.
    """
    runs, (degrees, cells) = len(shuffled), totals.shape
    for permutation in range(len(squares)):
        for i in range(moved):
            j = i + int(rng.random() * (runs - i))
            shuffled[i], shuffled[j] = shuffled[j], shuffled[i]
        for q in range(degrees):
            total, scores = totals[q], y_scores[q]
            for g in range(cells):
                total[g] = start[q, g]
            for i in range(moved):
                total[np.uint32(x_cells[i])] += scores[np.uint32(y_cells[i])]
            # Every contrast sums to zero, which gives the largest cell's total.
            overall = 0.0
            for g in range(cells):
                overall += total[g]
            total[largest] -= overall
            running = 0.0
            for p in range(len(x_scores)):
                product = 0.0
                if levels:
                    for g in range(cells):
                        running += (x_scores[p, g] * total[g]) ** 2
                else:
                    for g in range(cells):
                        product += x_scores[p, g] * total[g]
                running += product * product
                squares[permutation, p, q] = running + (
                    squares[permutation, p, q - 1] if q else 0.0
                )
