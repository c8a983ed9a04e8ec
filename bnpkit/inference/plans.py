"""How one input and one output are to be analysed, given the design of their table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.seeds import stream
from bnpkit.inference.detection import p_value, with_means
from bnpkit.inference.randomisation import exchangeable_runs, p_value_by_units, p_value_on_grid
from bnpkit.inference.thinning import DependentPair, Spread, pooled
from bnpkit.runs.design import FACTORIAL, LOCAL, Design, Grouping, crossed, group_count
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column

# Chosen: any streams apart from the estimators', so that every method detects the same inputs.
_TEST_STREAM, _THINNING_STREAM = 1, 2


@dataclass(frozen=True, eq=False)
class Plan:
    """The rows that an estimator may take as independent, and how to join what it draws."""

    #: The number of independent runs behind the estimate.
    runs: int
    #: Places in the table, for each time that the estimator is run.
    subsamples: Sequence[Integers]
    #: For thinned rows, the factor on the draws' spread, by kind of measure.
    spreads: Mapping[str, Spread] = field(default_factory=dict)
    #: False if the design cannot tell this input's effect from the others'.
    answerable: bool = True

    def joined(self, draws: Sequence[Floats], kind: str) -> Floats:
        """Give one set of draws from those on each subsample."""
        if not self.spreads or (len(draws) == 1 and min(self.spreads[kind]) < 1):
            return np.concatenate(draws)
        return pooled(draws, self.spreads[kind])


def plan_for(x: Column, y: Column, design: Design, seed: int, most: int) -> Plan:
    """Plan the analysis of `x` and `y`, on at `most` so many subsamples."""
    both = x.present & y.present
    rows = np.flatnonzero(both)
    if not design.dependent:
        return Plan(len(rows), [rows], answerable=design.kind != LOCAL)
    pair = DependentPair.of(x, y, design)
    if pair is None:
        return Plan(design.effective_sample_size(both), [rows])
    runs = group_count(pair.groupings[0]) if pair.groupings else design.effective_sample_size(both)
    if pair.confounded:
        return Plan(runs, [rows], answerable=False)
    # A rare value may miss a subsample altogether.
    subsamples = [
        each
        for each in pair.subsamples(most, stream(seed, _THINNING_STREAM))
        if np.ptp(pair.x.codes[each]) and np.ptp(pair.y.codes[each])
    ] or [np.arange(len(rows))]
    return Plan(runs, [pair.rows[each] for each in subsamples], pair.spreads(subsamples))


def other_factors(x: Column, design: Design) -> Grouping | None:
    """If `x` is a factor of a complete grid, give the cells in which all the others are fixed."""
    if design.kind != FACTORIAL:
        return None
    others = [each for each in design.groupings if not np.array_equal(each, x.codes)]
    return crossed(*others) if len(others) < len(design.groupings) else None


def detection_p_value(
    x: Column, y: Column, design: Design, seed: int, pair: Pair | None = None
) -> float:
    """Test `x` against a dummy with the same design. Pass their `pair` if it is at hand."""
    if y.has_classes and x.levels is None and not design.groupings:
        x, y, pair = y, x, None  # The test is symmetric, and takes its first side in no order.
    pair = pair or Pair.of(x, y)
    if min(len(pair.x.values), len(pair.y.values)) < 2 or design.kind == LOCAL:
        return 1.0
    rng = stream(seed, pair.fingerprint, _TEST_STREAM)
    if (cells := other_factors(x, design)) is not None:
        return with_means(p_value_on_grid(x, y, cells, rng), pair, rng)
    dependent = DependentPair.of(x, y, design) if design.dependent else None
    if dependent is None:
        return p_value(pair, rng)
    if dependent.confounded:
        return 1.0
    return with_means(p_value_by_units(dependent, rng), exchangeable_runs(dependent, rng), rng)
