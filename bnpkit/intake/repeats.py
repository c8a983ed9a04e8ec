"""Finding the units of a design that uses a point, or part of one, more than once.

Discrete and rounded inputs repeat their values quite properly, each by itself. The mark of a design
is that several columns repeat *together*.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.special import bdtrc

from bnpkit._core.arrays import Integers
from bnpkit.runs.design import (
    FEWEST_POINTS,
    Grouping,
    crossed,
    group_count,
    is_constant_within,
    renumbered,
)
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import BLANK, Column

# Chosen: all the thresholds here, by judgment; no tuning of any one is on record. Together
# they are checked by benchmarks/designs.py, whose --plain counts the false alarms.
_FALSE_ALARMS = 1e-4  # Shared among all the pairs of columns
# Limits on the work
_MOST_PAIRS = 20_000  # Pairs of rows compared at one step
_MOST_SEEDS = 12  # Starts that may come to nothing before the search ends
_MOST_LINKED = 16  # Columns whose shared values link rows; more would add no new links
_ROWS_FOR_TWINS = 2_000
# Points that recur
_TWINS = 0.95  # Columns with this rank correlation are one input written twice.
_BEYOND_CHANCE = 3  # Rows must agree this many times as often as independent columns make them.
_SMOOTH = 0.1  # The mean jump, as a share of the values. Unrelated columns jump by a third.
_NEARLY_ALL = 0.9  # Of a crossing or the like, since failed runs may have been left out
_HEAVY = 5  # A floor, or one group, with this many times the usual number of rows is no design.
_HEAVY_SHARE = 0.05  # A floor must also hold this share of the rows.
_INNER_LOOP = 0.5  # Excess agreement below this marks a column that varies within the groups.
# The blocks of Saltelli's and Morris's designs
_FEWEST_BLOCKS = 4  # Fewer blocks of one size could be an accident.
_POINTS_IN_A_BLOCK = 2.5  # On average. A pair of points may be only a before and an after.
_GRID_ROOM = 10  # A grid needs this many times as many points as its rows have neighbours.
_WIDEST_KEY = 3  # Columns that may be needed at once to tie rows together
_SIZE_SLACK = 0.25  # A typical block's size is within this share of the usual one.
_IN_TYPICAL_BLOCKS, _IN_WHOLE_TRAJECTORIES = 0.6, 0.7  # The least shares of the rows
_LARGEST_BLOCK, _LARGEST_SHARE = 4, 0.02  # As a multiple of the usual size, or a share of the rows
_VALUES_IN_A_BLOCK = 1.2  # On average, so that each key does vary within blocks
_MOST_STEPS = 0.6  # Of the rows. A Morris input changes in at most two rows of three.
_WHOLE_TRAJECTORY = 0.8  # The share of the inputs that take their step


def find_units(columns: Sequence[Column]) -> list[Grouping]:
    """Give each row's unit, and then any other groupings that cross the units."""
    tied = _without_twins(_repeating(columns))
    if len(tied) < 2:
        return []
    for finder in (_blocks_in_order, _trajectories, _pick_and_freeze, _steps_on_a_grid):
        if (blocks := finder(tied)) is not None:
            return [blocks]
    found = list(_SharedPoints(tied).groupings())
    # Of nested groupings, only the outermost was sampled independently, unless it is too few.
    outermost: list[Grouping] = []
    for grouping in sorted(found, key=group_count):
        holding = [group_count(each) for each in outermost if is_constant_within(each, grouping)]
        if all(count < min(FEWEST_POINTS, group_count(grouping)) for count in holding):
            outermost.append(grouping)
    return outermost[::-1]


def tried_settings(inputs: Sequence[Column], groupings: Sequence[Grouping]) -> list[Grouping]:
    """Group the rows by policy, if every unit is run under the same unbalanced settings.

    Levers of few values repeat too often by chance to be found in the other ways.
    """
    units = groupings[0]

    def crosses(codes: np.ndarray, count: int) -> bool:
        return group_count(crossed(units, codes)) > _NEARLY_ALL * group_count(units) * count

    levers = [
        each
        for each in _repeating(inputs)
        if not each.has_classes
        and len(each.values) * group_count(units) * _NEARLY_ALL < len(units)
        and crosses(each.codes, len(each.values))
        and not any(is_constant_within(each.codes, other) for other in groupings[1:])
    ]
    levers = _without_twins(levers)[:_MOST_LINKED]
    if len(levers) < 2:
        return []
    settings = crossed(*(each.codes for each in levers))
    if not crosses(settings, group_count(settings)):
        return []
    rows = np.unique(settings, return_index=True)[1]
    tried = np.array([each.codes[rows] - BLANK for each in levers])
    indicators = tried.max() == 2 and ((tried == 2).sum(axis=0) <= 1).all()
    return [] if indicators or all(map(_are_balanced, combinations(tried, 2))) else [settings]


def _are_balanced(pair: tuple[np.ndarray, np.ndarray]) -> bool:
    """Whether each value of one column meets those of the other in the same proportions."""
    counts = np.zeros((pair[0].max() + 1, pair[1].max() + 1), np.int64)
    np.add.at(counts, pair, 1)
    return bool((counts * counts.sum() == np.outer(counts.sum(axis=1), counts.sum(axis=0))).all())


def _repeating(columns: Sequence[Column]) -> list[Column]:
    return [each for each in columns if 1 < len(each.values) < each.usable]


def _without_twins(columns: list[Column]) -> list[Column]:
    """Keep the coarser of two columns that rise or fall together, and put the finest first."""
    columns = sorted(columns, key=lambda each: len(each.values))
    if len(columns) < 2:
        return columns
    rows = np.random.default_rng(0).permutation(len(columns[0].codes))[:_ROWS_FOR_TWINS]
    codes = np.array([each.codes[rows] for each in columns], float)
    codes -= codes.mean(axis=1, keepdims=True)
    codes /= np.maximum(np.linalg.norm(codes, axis=1, keepdims=True), 1e-300)
    twinned = np.triu(np.abs(codes @ codes.T) > _TWINS, 1).any(axis=0)
    return [each for each, twin in zip(columns, twinned, strict=True) if not twin][::-1]


# Whole points that recur: replicates, scenarios under policies, nested loops, time steps


def _coarse_seeds(chances: np.ndarray, rows: int) -> list[list[int]]:
    """Give random sets of few-valued columns, as any one of them agrees mostly by chance."""
    coarse = np.flatnonzero(chances > 1 / (2 * FEW_VALUES))
    rng, seeds = np.random.default_rng(0), set()
    for _ in range(_MOST_SEEDS // 2 if len(coarse) > 2 else 0):
        order = rng.permutation(coarse)
        enough = np.count_nonzero(np.cumprod(chances[order]) > 1 / rows)
        seeds.add(tuple(sorted(order[: min(enough + 1, len(order) - 1)].tolist())))
    return [list(seed) for seed in sorted(seeds)]


def _matchable(columns: Sequence[Column]) -> list[np.ndarray]:
    """Give the columns' codes, in which a floor or ceiling that many rows reach matches nothing.

    Inputs that are switched off together would otherwise look like one much-repeated point.
    """
    rows, masses, inside = len(columns[0].codes), [], False
    for column in columns:
        counts = column.counts
        least = max(_HEAVY_SHARE * rows, _HEAVY * np.median(counts))
        heavy = len(counts) > FEW_VALUES and counts.max() > least
        masses.append(column.codes == counts.argmax() if heavy else np.zeros(rows, bool))
        inside |= 0 < int(counts.argmax()) < len(counts) - 1
    # One point inside the ranges, the same in every column, is a true repeat: a base case.
    base_case = np.logical_and.reduce(masses) & inside
    if base_case.mean() < _BEYOND_CHANCE * np.prod([mass.mean() for mass in masses]):
        base_case[:] = False
    own = np.arange(rows, dtype=np.int32) + rows
    return [
        np.where(mass & ~base_case, own, column.codes) if mass.any() else column.codes
        for column, mass in zip(columns, masses, strict=True)
    ]


def _agreement(codes: np.ndarray) -> float:
    """Give the chance that two different rows have the same code."""
    counts = np.bincount(codes - BLANK).astype(float)
    return float(counts @ (counts - 1)) / (len(codes) * (len(codes) - 1))


def _neighbours(grouping: Grouping) -> tuple[Integers, Integers]:
    """Pair each row with another of its group, at random, so that no large group dominates."""
    order = np.random.default_rng(0).permutation(len(grouping))
    order = order[np.argsort(grouping[order], kind="stable")]
    together = np.flatnonzero(np.diff(grouping[order]) == 0)
    together = together[:: max(1, len(together) // _MOST_PAIRS)]
    return order[together], order[together + 1]


class _SharedPoints:
    """The search for sets of columns that repeat together. Their `members` are given by place."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns, self.codes = columns, _matchable(columns)
        self.chances = np.array([_agreement(each) for each in self.codes])

    def groupings(self) -> Iterator[Grouping]:
        """Yield each grouping on which several columns are constant."""
        waiting = list(np.argsort(self.chances, kind="stable"))
        seeds, failures = _coarse_seeds(self.chances, len(self.codes[0])), 0
        while (seeds or waiting) and failures < _MOST_SEEDS:
            members, grouping = self._grow(seeds.pop() if seeds else [waiting.pop(0)])
            own: list[int] = []
            if self._is_a_design(members, grouping):
                yield grouping
                # A member with fewer values than there are groups may belong to an outer loop too.
                least = _NEARLY_ALL * group_count(grouping)
                own = [k for k in members if len(self.columns[k].values) > least]
                waiting = [k for k in waiting if k not in own]
            failures += not own

    def _excess(self, pairs: tuple[Integers, Integers], k: int) -> float:
        """Give the share of `pairs` that agree in column `k` beyond chance, or 0 if that is unsure.

        Between rounded inputs that are merely correlated, a near miss is as common as a match.
        """
        gaps = np.abs(self.codes[k][pairs[0]] - self.codes[k][pairs[1]])
        same = int(np.count_nonzero(gaps == 0))
        if same == 0:
            return 0.0
        usual = max(self.chances[k], float(np.mean(gaps == 1)))
        if usual >= 1 or bdtrc(same - 1, len(gaps), usual) > _FALSE_ALARMS / len(self.codes) ** 2:
            return 0.0
        return (same / len(gaps) - usual) / (1 - usual)

    def _grow(self, seed: list[int]) -> tuple[list[int], Grouping]:
        """Add to the `seed` columns those on which the rows that agree so far also agree."""
        members, grouping = list(seed), crossed(*(self.codes[k] for k in seed))
        every = range(len(self.codes))
        while len(members) < len(every) and len((pairs := _neighbours(grouping))[0]):
            excess = np.array([0.0 if k in members else self._excess(pairs, k) for k in every])
            added = np.flatnonzero(excess >= max(_NEARLY_ALL * excess.max(), 1e-9)).tolist()
            # A column of an inner loop splits the groups into many, where chance merged only a few.
            inner = len(members) > 1 and excess.max() < _INNER_LOOP
            if not added or (inner and self._is_sharp(members, grouping)):
                break
            members += added
            grouping = crossed(grouping, *(self.codes[k] for k in added))
        return members, grouping

    def _is_sharp(self, members: list[int], grouping: Grouping) -> bool:
        """Whether the rows of a group agree on the `members` far more often than by chance."""
        return bool(_agreement(grouping) > _BEYOND_CHANCE * np.prod(self.chances[members]))

    def _is_a_design(self, members: list[int], grouping: Grouping) -> bool:
        """Tell repeated points from inputs that are only associated, or derived from each other."""
        if len(members) < 2 or not self._is_sharp(members, grouping):
            return False
        groups, sizes = group_count(grouping), np.bincount(grouping)
        finest, *others = sorted(members, key=lambda k: self.chances[k])
        rest = crossed(*(self.codes[k] for k in others))
        if groups <= FEW_VALUES:
            # So few points are the levels of a factor, unless several numbers each tell them apart.
            numeric = [self.columns[k] for k in members if self.columns[k].levels is None]
            values = np.array([len(each.values) for each in numeric])
            if groups < _FEWEST_BLOCKS or (values > 2).sum() < 2:
                return False
            return bool((values == groups).sum() > 1) or (
                (values > 2).sum() > 2 and not self._is_derived(members, grouping)
            )
        if self._is_derived(members, grouping):
            return False
        if group_count(rest) <= min(FEW_VALUES, groups / 2):
            return False  # A site and its region, say
        if len(self.columns[finest].values) <= FEW_VALUES and sizes.max() > _HEAVY * sizes.mean():
            return False  # Switches that tend to be set alike
        return self._excess(_neighbours(rest), finest) > 0

    def _is_derived(self, members: list[int], grouping: Grouping) -> bool:
        """Whether some members are just functions of discrete inputs that repeat by themselves."""
        finest, *others = sorted(members, key=lambda k: self.chances[k])
        # From one value of a sampled input to the next, the others jump about.
        for first in (finest, others[0]):
            rows = np.unique(self.columns[first].codes, return_index=True)[1]
            rest = [self.columns[k] for k in members if k != first]
            jumps = [np.abs(np.diff(each.codes[rows])).mean() / len(each.values) for each in rest]
            if self.columns[first].levels is None and max(jumps) < _SMOOTH:
                return True
        basis: list[int] = []
        cells = np.zeros(len(grouping), np.int32)
        for k in reversed(others):
            if group_count(finer := crossed(cells, self.codes[k])) > group_count(cells):
                basis, cells = [*basis, k], finer
        whole = group_count(cells) == group_count(grouping)
        return (
            whole
            and len(basis) > 1
            and not self._is_sharp(basis, grouping)
            and all(_agreement(self.codes[k]) > 2 * _agreement(grouping) for k in basis)
        )


def even_copies(columns: Sequence[Column]) -> list[Grouping]:
    """Find copies of few-valued points, which show only in that every count is a multiple."""
    if len(columns) < 2 or any(len(each.values) == len(each.codes) for each in columns):
        return []
    points = crossed(*(each.codes for each in columns))
    sizes = np.bincount(points)
    copies = int(np.gcd.reduce(sizes))
    # By chance, each count is a multiple at most half of the time.
    if copies == 1 or 0.5 ** len(sizes) > _FALSE_ALARMS:
        return []
    return [(np.argsort(np.argsort(points, kind="stable")) // copies).astype(np.int32)]


# Points that share some of their values: the designs of Saltelli and Morris


def _blocks_in_order(columns: Sequence[Column]) -> Grouping | None:
    """Find consecutive blocks in which each input takes two values, as both samplers write them."""
    rows = len(columns[0].codes)
    telling = [each.codes for each in columns if len(each.values) > 2]
    if len(telling) < 2:
        return None
    # A block has k + 1, k + 2 or 2k + 2 rows, for k inputs or groups, some perhaps not here.
    for size in range(min(4 * len(columns) + 2, rows // _FEWEST_BLOCKS), 2, -1):
        if rows % size == 0 and all(_takes_two(each.codes.reshape(-1, size)) for each in columns):
            blocks = (np.arange(rows) // size).astype(np.int32)
            points = crossed(blocks, *telling)
            varied = group_count(points) > _POINTS_IN_A_BLOCK * group_count(blocks)
            return blocks if varied else None
    return None


def _takes_two(blocks: np.ndarray) -> bool:
    ends = (blocks == blocks.min(axis=1, keepdims=True)) | (blocks == blocks.max(1, keepdims=True))
    return bool(ends.all())


def _steps_on_a_grid(columns: Sequence[Column]) -> Grouping | None:
    """Link the rows that differ in one input alone, which finds Morris's in any order."""
    columns = [each for each in columns if len(each.values) <= 2 * FEW_VALUES]
    rows = len(columns[0].codes) if columns else 0
    # On a crowded grid, rows are neighbours by chance.
    log_points = sum(np.log(len(each.values)) for each in columns)
    if log_points < np.log(_GRID_ROOM * rows * len(columns) + 2):
        return None
    # Each row's hash is a sum over the columns, so that one column can be taken out again.
    rng = np.random.default_rng(0)
    hashes = [rng.integers(2**63, size=len(each.values) + 1, dtype=np.uint64) for each in columns]
    total = sum(own[each.codes] for own, each in zip(hashes, columns, strict=True))
    keys = []
    for own, each in zip(hashes, columns, strict=True):
        keys.append(renumbered(total - own[each.codes]))
        if group_count(keys[-1]) == rows:
            return None
    blocks = _connected(keys)
    return blocks if _are_alike(blocks, keys) else None


def _pick_and_freeze(columns: Sequence[Column]) -> Grouping | None:
    """Link the rows that share a drawn value, if that gives many blocks of one size."""
    fine = [each for each in columns if _is_reused(each)][:_MOST_LINKED]
    if len(fine) < 2:
        return None
    # Values that are rounded, or come from an unscrambled sequence, recur in other blocks too.
    # Then it takes two or three at once to tie rows together.
    for width in range(1, min(len(fine) - 1, _WIDEST_KEY) + 1):
        keys = [
            crossed(*(fine[(start + k) % len(fine)].codes for k in range(width)))
            for start in range(len(fine))
        ]
        blocks = _connected(keys)
        if _are_alike(blocks, keys):
            return blocks
    return None


def _is_reused(column: Column) -> bool:
    counts = column.counts
    return len(counts) > FEW_VALUES and counts[counts > 1].sum() > len(column.codes) / 2


def _connected(keys: Sequence[Grouping]) -> Grouping:
    """Group the rows that are joined, directly or through others, by any of the `keys`."""
    from scipy.sparse import coo_array, csgraph

    rows = np.arange(len(keys[0]), dtype=np.int32)
    partners = []
    for key in keys:
        last = np.empty(group_count(key), np.int32)
        last[key] = rows
        partners.append(last[key])
    ends = (np.tile(rows, len(keys)), np.concatenate(partners))
    links = coo_array((np.ones(len(ends[0]), bool), ends), shape=(len(rows), len(rows)))
    return csgraph.connected_components(links, directed=False)[1]


def _are_alike(blocks: Grouping, keys: Sequence[Grouping]) -> bool:
    """Whether most rows lie in small blocks of about one size, in which the `keys` vary."""
    sizes = np.bincount(blocks)
    usual = np.median(sizes[blocks])
    typical = np.abs(sizes - usual) <= _SIZE_SLACK * usual  # Failed runs may have been left out.
    return bool(
        usual > 2
        and typical.sum() >= _FEWEST_BLOCKS
        and sizes[typical].sum() > _IN_TYPICAL_BLOCKS * len(blocks)
        and sizes.max() <= max(_LARGEST_BLOCK * usual, _LARGEST_SHARE * len(blocks))
        and all(group_count(key) > _VALUES_IN_A_BLOCK * len(sizes[sizes > 1]) for key in keys)
    )


def _trajectories(columns: Sequence[Column]) -> Grouping | None:
    """Cut the rows into Morris's trajectories, along which each input takes one step."""
    steps = [each.codes[1:] != each.codes[:-1] for each in columns]
    steps = [each for each in steps if each.mean() < _MOST_STEPS]
    if len(steps) < 2:
        return None
    changes = np.array(steps).T
    if not 0 < np.median(changes.sum(axis=1)) <= len(steps) / 2:
        return None
    # A trajectory ends where an input would take a second step.
    starts, whole, moved = [0], [], 0
    for row, packed in enumerate(np.packbits(changes, axis=1), 1):
        step = int.from_bytes(packed.tobytes())
        if moved & step:
            starts.append(row)
            whole.append(moved.bit_count() >= _WHOLE_TRAJECTORY * len(steps))
            step = moved = 0
        moved |= step
    whole.append(moved.bit_count() >= _WHOLE_TRAJECTORY * len(steps))
    sizes = np.diff(starts, append=len(changes) + 1)
    usual = np.bincount(sizes).argmax()
    regular = (sizes == usual) & np.array(whole)
    mostly_regular = sizes[regular].sum() >= _IN_WHOLE_TRAJECTORIES * sizes.sum()
    if usual <= 2 or regular.sum() < _FEWEST_BLOCKS or not mostly_regular:
        return None
    return renumbered(np.repeat(np.arange(len(sizes)), sizes))
