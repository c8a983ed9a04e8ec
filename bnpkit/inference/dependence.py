"""Notes on inputs that may score only because they depend on stronger ones.

The smooth test of independence screens the inputs by its large-sample law, with Bonferroni's
correction. The permutation test of `detection` must then confirm each that it finds.
"""

from collections.abc import Iterator, Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from bnpkit._core.arrays import Booleans, Integers
from bnpkit._core.notes import Note
from bnpkit._core.seeds import stream
from bnpkit.inference.contrasts import SmoothTest, Trace, bins_of
from bnpkit.inference.detection import p_value_by_ranks
from bnpkit.runs.names import quoted
from bnpkit.runs.pair import FEW_VALUES, Pair
from bnpkit.runs.table import Column, Runs

# Chosen: each of the three checks' false alarms, about 1% in all, and for speed the most inputs
# that others are tested against. `benchmarks.dependence` measures the rates.
_FALSE_ALARMS, _MOST_LEADERS = 0.004, 32
# Chosen: a dependence that shows only in finer cells than eighths passes on little effect.
_QUARTERS, _EIGHTHS = 4, 8
_FEWEST_IN_CELL = 2  # Chosen: with fewer runs on average, the eighths are not tested.
# Chosen: the least Σ r² that passes on enough to matter. The first is a correlation of 0.14.
_LEAST_TREND, _LEAST_PATTERN = 0.018, 0.05

#: One input, or two and the number of parts that each is cut into.
_Source = tuple[tuple[int, ...], int]


def dependence_notes(runs: Runs, output: Column, strength: Mapping[str, float]) -> list[Note]:
    """Name the inputs that depend on a stronger one, or on the two strongest jointly.

    Parameters
    ----------
    runs, output
        The table, and the output whose usable runs are examined.
    strength
        Each analysed input's importance for `output`, or 0 if it was not detected.
    """
    names = [str(column.name) for column in runs.inputs]
    scores = {place: strength[name] for place, name in enumerate(names) if name in strength}
    detected = [place for place in scores if scores[place] > 0]
    if not detected or len(scores) < 2:
        return []
    tests = _latest.get(runs)  # The last output's work serves again if the same runs failed.
    if tests is None or not np.array_equal(tests.usable, output.present):
        tests = _latest[runs] = _Tests(runs.inputs, output.present)
    # A design's fine pattern can lend an idle input as high a score as a real one's, but little of
    # it shows in quartiles.
    for place, coarse in zip(detected, tests.coarse_deltas(detected, output), strict=True):
        scores[place] += coarse
    order = sorted(scores, key=lambda place: -scores[place])
    leaders = [place for place in order[:_MOST_LEADERS] if scores[place] > 0]
    partners: dict[int, int] = {}
    level = _FALSE_ALARMS / sum(len(order) - 1 - rank for rank in range(len(leaders)))
    for rank, leader in enumerate(leaders):
        weaker = [place for place in order[rank + 1 :] if place not in partners]
        partners |= dict.fromkeys(tests.dependent((leader,), 0, weaker, level), leader)
    notes = []
    if partners:
        tied = [names[place] for place in order if place in partners]
        sources = [names[place] for place in leaders if place in partners.values()]
        notes.append(Note(_pairwise_note(tied, sources), "dependent_inputs", tied))
    rest = [place for place in order[2:] if place not in partners]
    if len(leaders) > 1 and rest:
        two, level = tuple(sorted(leaders[:2])), _FALSE_ALARMS / len(rest)
        found = tests.dependent(two, _QUARTERS, rest, level)
        if tied := [names[place] for place in found]:
            words = (
                f"In this design {quoted(tied)} {'is' if len(tied) == 1 else 'are'} tied to the "
                f"two strongest inputs, {quoted(names[place] for place in two)}, "
                "and may score only through them; short Sobol' samples often do this."
            )
            notes.append(Note(words, "dependent_inputs", tied))
        # In a Sobol' sample of 2^k runs, the dependence often shows only in eighths.
        scoring = [place for place in rest if place not in found and scores[place] > 0]
        if tied := [names[place] for place in tests.dependent(two, _EIGHTHS, scoring, level)]:
            words = (
                f"A fine pattern in the design ties {quoted(tied)} to the two strongest inputs, "
                "from which some of the score may be borrowed."
            )
            notes.append(Note(words, "dependent_inputs", tied))
    return notes


def _pairwise_note(tied: list[str], sources: list[str]) -> str:
    verb = "is" if len(tied) == 1 else "are"
    if len(sources) == 1:
        stronger, them = f"the stronger input {quoted(sources)}", "it"
    else:
        stronger, them = f"stronger inputs ({quoted(sources, most=4)})", "them"
    return (
        f"{quoted(tied, most=8)} {verb} correlated with, or otherwise dependent on, {stronger} "
        f"and may score only through {them}."
    )


class _Tests:
    """Tests among the `inputs` on the `usable` runs, each of which is kept for other outputs."""

    def __init__(self, inputs: Sequence[Column], usable: Booleans) -> None:
        self.usable, self._rows = usable, np.flatnonzero(usable)
        self._inputs = inputs if usable.all() else [each.take(self._rows) for each in inputs]
        self._test = SmoothTest(self._inputs)
        self._quartiles = [bins_of(each, _QUARTERS) for each in self._inputs]
        self._screens: dict[_Source, list[tuple[Trace, float]]] = {}
        self._p_values: dict[tuple[_Source, int], float] = {}

    def coarse_deltas(self, places: list[int], output: Column) -> Iterator[float]:
        """Give δ between the quartiles or levels of each of these inputs and the output's."""
        y = bins_of(output, _QUARTERS)[self._rows].astype(np.int64)
        height = int(y.max()) + 1
        for x in (self._quartiles[place] for place in places):
            width = int(x.max()) + 1
            table = np.bincount(y * width + x, minlength=height * width).reshape(-1, width)[1:, 1:]
            shares = table / max(table.sum(), 1)
            yield float(np.abs(shares - np.outer(shares.sum(axis=1), shares.sum(axis=0))).sum() / 2)

    def dependent(
        self, leaders: tuple[int, ...], parts: int, others: list[int], level: float
    ) -> list[int]:
        """Give those of `others` that depend on one leader, or on two cut into so many `parts`."""
        runs, source = len(self._rows), (leaders, parts)
        if not others or (parts == _EIGHTHS and runs < _FEWEST_IN_CELL * parts**2):
            return []
        if source not in self._screens:
            self._screens[source] = self._screen(leaders, parts)
        screens = self._screens[source]
        chances = [
            np.where(trace.excess(runs) > least, trace.p_value(runs), 1) for trace, least in screens
        ]
        passed = np.min(chances, axis=0) * len(screens) < level
        suspects = [place for place in others if passed[place]]
        for place in suspects:
            if (source, place) not in self._p_values:
                self._p_values[source, place] = self._confirmed(leaders, parts, place)
        return [place for place in suspects if self._p_values[source, place] < level]

    def _screen(self, leaders: tuple[int, ...], parts: int) -> list[tuple[Trace, float]]:
        """Give the statistics to try, each with the least effect that matters."""
        if len(leaders) == 1:
            trend, pattern = self._test.against(leaders[0])
            return [(trend, _LEAST_TREND), (pattern, _LEAST_PATTERN)]
        shift, pattern = self._test.against_cells(self._cells(leaders, parts))
        # Eighths hold too few runs to show more than a shift.
        return [(shift if parts == _EIGHTHS else pattern, _LEAST_PATTERN)]

    def _cells(self, leaders: tuple[int, ...], parts: int) -> Integers:
        """Cross the bins of two inputs, and give 0 to a run in which either is blank."""
        across, up = (bins_of(self._inputs[each], parts).astype(np.int64) for each in leaders)
        return ((across - 1) * up.max() + up) * (across * up > 0)

    def _confirmed(self, leaders: tuple[int, ...], parts: int, place: int) -> float:
        """Give a p-value that allows for sparse tables, and for points that are repeated."""
        x, y = self._inputs[leaders[0]], self._inputs[place]
        runs = len(self._rows) / max(_design_effect(self._inputs[each], y) for each in leaders)
        screens = self._screens[leaders, parts]
        by_limit = len(screens) * min(float(trace.p_value(runs)[place]) for trace, _ in screens)
        if len(leaders) > 1:
            cells = self._cells(leaders, parts)
            names = tuple(map(str, range(cells.max() + 1)))
            x = Column.from_numbers("cells", np.where(cells, cells, np.nan), names)
        pair = Pair.of(y, x) if x.levels is None and y.levels is not None else Pair.of(x, y)
        return max(by_limit, p_value_by_ranks(pair, stream(0, pair.fingerprint)))


_latest: WeakKeyDictionary[Runs, _Tests] = WeakKeyDictionary()


def _design_effect(a: Column, b: Column) -> float:
    """Give the factor by which repeated points overstate the evidence on two inputs."""
    both = a.present & b.present
    if not FEW_VALUES < max(len(a.values), len(b.values)) < len(both) or both.sum() < 2:
        return 1.0
    a_codes, b_codes = a.codes[both].astype(np.int64), b.codes[both]
    in_a, in_b = _agreement(a_codes), _agreement(b_codes)
    excess = _agreement((a_codes << 32) | b_codes) - in_a * in_b
    return 1 + excess / (1 - max(in_a, in_b)) * (len(a_codes) - 1) if excess > 0 else 1.0


def _agreement(codes: np.ndarray) -> float:
    """Give the chance that two different runs have the same code."""
    counts = np.unique(codes, return_counts=True)[1]
    return float((counts * (counts - 1)).sum()) / (len(codes) * (len(codes) - 1))
