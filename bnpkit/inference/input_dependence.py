"""Which inputs may be taken as independent of which, before an emulator averages over any."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc, fdtrc

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit.inference.detection import p_value
from bnpkit.runs.design import FEWEST_POINTS, Grouping, group_count, is_constant_within
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import BLANK, Column

# The chance that each test finds a tie among independent inputs: about 0.3% in all.
_TRENDS, _PATTERNS, _MANY_WEAK, _JOINT = 0.0015, 0.0005, 0.0005, 0.0005
_MOST_TESTED = 10_000
_DEGREE, _MOST_LEVELS, _FEWEST_AT_LEVEL = 3, 8, 5


def tied_blocks(
    inputs: Sequence[Column], importance: Floats, groupings: Sequence[Grouping]
) -> Integers:
    """Give each input a number, which it shares with those that it depends on.

    Only ties to an input of some `importance` are looked for, and those between important inputs
    most keenly, since they would move the measures most. `groupings` are the runs' units.
    """
    rows, used = len(groupings[0]), np.flatnonzero(importance)
    contrasts = [_contrasts(each) for each in inputs]
    sizes = np.array([each.shape[1] for each in contrasts])
    firsts, stacked = np.cumsum(sizes) - sizes, np.hstack(contrasts)
    own = np.array([_independent_runs(each, groupings) for each in inputs])
    runs = np.maximum(own[used, None], own)
    trends, patterns = np.zeros((2, len(used), len(inputs)))
    for row, column in enumerate(used):
        squares = (contrasts[column].T @ stacked / rows) ** 2
        trends[row], patterns[row] = (
            squares[0, firsts],
            np.add.reduceat(squares.sum(axis=0), firsts),
        )
    pairs = (used[:, None] < np.arange(len(inputs))) | (importance == 0)
    stakes = pairs * np.sqrt(np.outer(importance[used], importance))
    shares = (stakes / max(stakes.sum(), 1e-300) + pairs / max(pairs.sum(), 1)) / 2
    tied = np.zeros((len(inputs), len(inputs)), bool)
    tied[used] = (chdtrc(1, runs * trends) < _TRENDS * shares) | (
        chdtrc(np.outer(sizes[used], sizes), runs * patterns) < _PATTERNS * shares
    )
    blocks = _blocks(tied)
    apart = pairs & (blocks[used, None] != blocks) & (importance > 0)
    if apart.any() and chdtrc(apart.sum(), (runs * trends)[apart].sum()) < _MANY_WEAK:
        tied[np.ix_(used, used)] = True
    # Shares that add up to a whole are each fixed by the rest, though any two are barely related.
    leading = stacked[:, firsts]
    products = leading.T @ leading / rows
    for column in used:
        others = np.flatnonzero(blocks != blocks[column])
        spare = own.min() - len(others) - 1
        if len(others) > 1 and spare > len(others) / 4:
            among = products[np.ix_(others, others)] + 1e-9 * np.eye(len(others))
            fitted = products[column, others] @ np.linalg.solve(among, products[column, others])
            ratio = fitted / max(1 - fitted, 1e-12) * spare / len(others)
            tied[column, others] |= fdtrc(len(others), spare, ratio) < _JOINT / len(used)
    return _blocks(tied)


def tie_p_value(column: Column, others: Floats, units: Grouping, rng: np.random.Generator) -> float:
    """Test an input against `others`, a prediction from the other inputs, on a run of each unit.

    That is the one tie which moves its measures, and this test suits text of any number of levels.
    """
    rows = np.flatnonzero(column.present)
    rows = rows[np.unique(units[rows], return_index=True)[1]][:_MOST_TESTED]
    if len(rows) < FEWEST_POINTS:
        return 1.0
    pair = Pair.of(column, Column.from_numbers("others", others.round(6)), rows)
    return p_value(pair, rng) if min(len(pair.x.values), len(pair.y.values)) > 1 else 1.0


def free_shares(values: Floats, columns: Sequence[int]) -> Floats:
    """Give the share of each of `columns`, rows of `values`, that no line in the rest explains."""
    chosen = values[list(columns)] - values[list(columns)].mean(axis=1, keepdims=True)
    chosen /= np.maximum(np.linalg.norm(chosen, axis=1, keepdims=True), 1e-12)
    products = chosen @ chosen.T
    np.fill_diagonal(products, 1 + 1e-6)
    return 1 / np.linalg.inv(products).diagonal()


def _blocks(tied: Booleans) -> Integers:
    return connected_components(tied, directed=False)[1]


def _independent_runs(column: Column, groupings: Sequence[Grouping]) -> int:
    """Count the units within which an input is fixed, or else those of the first grouping."""
    fixed = [each for each in groupings[1:] if is_constant_within(column.codes, each)]
    return min(map(group_count, fixed or groupings[:1]))


def _contrasts(column: Column) -> Floats:
    """Give uncorrelated functions of an input, of unit variance. A number's first is its trend."""
    codes = column.codes - BLANK
    counts = np.bincount(codes, minlength=len(column.values) + 1)
    if column.levels is None:
        ranks = (np.cumsum(counts[1:]) - counts[1:] / 2) / max(counts[1:].sum(), 1)
        by_code = np.vstack((np.zeros(_DEGREE), legvander(2 * ranks - 1, _DEGREE)[:, 1:]))
        marked = np.array([0])
    else:
        by_code, marked = np.empty((len(counts), 0)), np.argsort(-counts, kind="stable")
    marked = marked[counts[marked] >= _FEWEST_AT_LEVEL][:_MOST_LEVELS]
    values = np.hstack((by_code, np.arange(len(counts))[:, None] == marked))[codes]
    kept = [np.ones(len(codes))]
    for each in values.T:
        for earlier in kept:
            each = each - earlier * (earlier @ each) / len(codes)
        if each.std() > 1e-6:
            kept.append(each / each.std())
    return np.column_stack(kept[1:] or [np.zeros(len(codes))])
