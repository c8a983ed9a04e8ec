"""Which inputs may be taken as independent of which, before an emulator averages over any."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit.inference.contrasts import SmoothTest, Trace
from bnpkit.inference.detection import p_value
from bnpkit.runs.design import FEWEST_POINTS, Grouping, group_count, is_constant_within
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column

# Chosen: the chance that each test finds dependence among independent inputs, about 0.3% in all,
# since a false alarm costs the emulator its integration. `benchmarks.dependence` measures it.
_TRENDS, _PATTERNS, _MANY_WEAK, _JOINT = 0.0015, 0.0005, 0.0005, 0.0005
_FEWEST_AT_LEVEL = 5  # Chosen, as the usual least count for χ²
_SPARE_RUNS = 0.25  # Chosen: a regression on the other inputs needs so many to spare for each.
_MOST_TESTED = 10_000  # Chosen, for speed


def tied_blocks(
    inputs: Sequence[Column], importance: Floats, groupings: Sequence[Grouping]
) -> Integers:
    """Give each input a number, which it shares with those that it depends on.

    Each pair has a smooth test of independence, under a weighted Bonferroni correction. Only pairs
    with an input of some `importance` are tested, and those of two important inputs most keenly,
    since they would move the measures most. `groupings` are the runs' units.
    """
    test, used = SmoothTest(inputs, _FEWEST_AT_LEVEL), np.flatnonzero(importance)
    own = np.array([_independent_runs(each, groupings) for each in inputs])
    runs = np.maximum(own[used, None], own)
    pairs = (used[:, None] < np.arange(len(inputs))) | (importance == 0)
    stakes = pairs * np.sqrt(np.outer(importance[used], importance))
    shares = (stakes / max(stakes.sum(), 1e-300) + pairs / max(pairs.sum(), 1)) / 2
    linked = np.zeros((len(inputs), len(inputs)), bool)
    for column, count, share in zip(used.tolist(), runs, shares, strict=True):
        trend, pattern = (each.p_value(count) for each in test.against(column))
        linked[column] = (trend < _TRENDS * share) | (pattern < _PATTERNS * share)
    blocks, correlations = _blocks(linked), test.trend_correlations()
    apart = pairs & (blocks[used, None] != blocks) & (importance > 0)
    if apart.any():
        squares = (runs * correlations[used] ** 2)[apart]
        linked[np.ix_(used, used)] |= chdtrc(len(squares), squares.sum()) < _MANY_WEAK
    # Shares that add up to a whole are each fixed by the rest, though any two are barely related.
    for column in used.tolist():
        others = np.flatnonzero(blocks != blocks[column])
        if len(others) > 1 and own.min() - len(others) - 1 > _SPARE_RUNS * len(others):
            among = correlations[np.ix_(others, others)] + 1e-9 * np.eye(len(others))
            with_others = correlations[column, others]
            joint = Trace(with_others @ np.linalg.solve(among, with_others), 1, len(others))
            linked[column, others] |= joint.p_value(own.min()) < _JOINT / len(used)
    return _blocks(linked)


def tie_p_value(column: Column, others: Floats, units: Grouping, rng: np.random.Generator) -> float:
    """Test an input against `others`, a prediction from the other inputs, on a run of each unit.

    Only that dependence moves its measures, and this test suits text of any number of levels.
    """
    rows = np.flatnonzero(column.present)
    rows = rows[np.unique(units[rows], return_index=True)[1]][:_MOST_TESTED]
    if len(rows) < FEWEST_POINTS:
        return 1.0
    pair = Pair.of(column, Column.from_numbers("others", others.round(6)), rows)
    return p_value(pair, rng) if min(len(pair.x.values), len(pair.y.values)) > 1 else 1.0


def free_shares(values: Floats, columns: Sequence[int]) -> Floats:
    """Give the share of each of `columns`, rows of `values`, that no line in the rest explains.

    That is its tolerance, 1 − R², the reciprocal of its variance inflation factor.
    """
    chosen = values[list(columns)] - values[list(columns)].mean(axis=1, keepdims=True)
    chosen /= np.maximum(np.linalg.norm(chosen, axis=1, keepdims=True), 1e-12)
    products = chosen @ chosen.T
    np.fill_diagonal(products, 1 + 1e-6)
    return 1 / np.linalg.inv(products).diagonal()


def _blocks(linked: Booleans) -> Integers:
    return connected_components(linked, directed=False)[1]


def _independent_runs(column: Column, groupings: Sequence[Grouping]) -> int:
    """Count the units within which an input is fixed, or else those of the first grouping."""
    fixed = [each for each in groupings[1:] if is_constant_within(column.codes, each)]
    return min(map(group_count, fixed or groupings[:1]))
