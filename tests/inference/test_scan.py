"""The scan of means: its kernel, its bound, and what it adds to the test of ranks."""

from itertools import combinations, permutations
from math import comb

import numpy as np
import pytest
from scipy import stats

import bnpkit as bk
from bnpkit.inference import scan
from bnpkit.inference.detection import p_value, p_value_by_ranks
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column


def test_shuffles_reach_the_limits_as_often_as_all_permutations_do():
    values = np.array([-3.0, -1, -1, 0, 1, 4])
    starts, stops = np.array([0, 1, 3]), np.array([2, 4, 6])
    lowest, highest = np.array([-4.0, -5, -9]), np.array([5.0, 9, 5])
    sums = np.array(
        [[sum(p[a:b]) for a, b in zip(starts, stops, strict=True)] for p in permutations(values)]
    )
    exact = ((sums <= lowest) | (sums >= highest)).any(axis=1).mean()
    rng = np.random.default_rng(0)
    counts = [
        scan._count_extreme(values.copy(), starts, stops, lowest, highest, 30, 1.0, rng)
        for _ in range(300)
    ]
    extreme, done = np.sum(counts, axis=0)
    assert extreme / done == pytest.approx(exact, abs=0.016)  # Three standard errors


def test_the_bound_is_above_the_exact_tail_times_the_chance_of_the_windows_size():
    steps = np.array([0, 1, 1, 2, 3, 3, 4, 6, 9, 20, 45, 60])
    values = (steps - steps.mean()) / scan._STEPS
    cumulants, _ = scan._cumulants(np.bincount(steps).astype(float).tobytes())
    for rung, size in enumerate(scan._ladder(len(steps))):
        sums = np.sort([sum(each) for each in combinations(values, size)])
        for side, ordered in enumerate((sums[::-1], -sums)):
            bounds = np.exp((cumulants[side, rung] - np.outer(ordered, scan._TILTS)).min(axis=1))
            exact = np.arange(1, len(sums) + 1) / len(sums)
            assert (bounds >= exact * stats.binom.pmf(size, 12, size / 12) - 1e-9).all()
            assert bounds[0] < 0.3


@pytest.mark.parametrize("counts", [np.ones(50, int), np.array([30, 1, 1, 5, 2, 9, 1, 1])])
def test_windows_keep_equal_inputs_together_and_share_all_the_false_alarms(counts):
    borders = np.append(0, np.cumsum(counts))
    windows = scan._windows(borders.tobytes(), False)
    assert set(windows.starts) | set(windows.stops) <= set(borders)
    assert np.exp(windows.log_shares[windows.kinds]).sum() == pytest.approx(1)


@pytest.mark.parametrize("first", [0, 400, 996])
@pytest.mark.parametrize("height", [50, -50])
def test_four_events_side_by_side_are_strong_evidence_but_not_impossible(first, height):
    x, rng = np.arange(1000.0), np.random.default_rng(0)
    y = rng.normal(size=1000) + height * ((first <= x) & (x < first + 4))
    assert 1 / comb(1000, 4) < p_value(Pair.from_numbers(x, y), rng) < 1e-3


def test_a_text_level_with_rare_huge_outputs_is_detected():
    rng = np.random.default_rng(0)
    level, y = np.arange(600) % 20, rng.normal(size=600)
    y[np.flatnonzero(level == 7)[:5]] += 100
    x = Column.from_numbers("x", level * 1.0, tuple(map(str, range(20))))
    pair = Pair.of(x, Column.from_numbers("y", y))
    assert p_value(pair, rng) < 0.01 < p_value_by_ranks(pair, rng)


OUTPUTS = {
    "normal": lambda rng: rng.normal(size=150),
    "Cauchy": lambda rng: rng.standard_cauchy(150),
    "one outlier": lambda rng: rng.normal(size=150) + 1e6 * (np.arange(150) == 0),
    "three events": lambda rng: 1.0 * (np.arange(150) < 3),
}


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("levels", [5, 10**9])
def test_size(output, levels):
    rng = np.random.default_rng(1)
    y = OUTPUTS[output](rng)
    inputs = rng.integers(levels, size=(500, 150)) * 1.0
    p = np.array([scan.scan_p_value(Pair.from_numbers(x, y), rng, 0.05) for x in inputs])
    assert (p < 0.05).mean() < 0.08  # Three standard errors above the level
    assert (p < 0.002).sum() <= 4


def test_units_do_not_matter():
    rng = np.random.default_rng(2)
    x = rng.random(200)
    y = rng.normal(size=200) + 3 * (np.abs(x - 0.5) < 0.015)
    plain, scaled = (
        scan.scan_p_value(Pair.from_numbers(*each), np.random.default_rng(0))
        for each in ((x, y), (np.exp(x), 1e-30 * y + 5e-30))
    )
    assert plain == pytest.approx(scaled) and plain < 0.05


def test_a_rare_huge_effect_is_found_by_both_analyses():
    rng = np.random.default_rng(3)
    x, z = (np.arange(1000) + 0.5) / 1000, rng.normal(size=1000)
    y = 0.5 * z + rng.normal(size=1000) + 50 * (np.abs(x - 0.6) < 0.002)
    row = bk.analyze({"x": x, "z": z}, y, measures="eta").table().set_index("input").loc["x"]
    assert row["detected"]
    assert row["lower"] < 9.96 / (9.96 + 1.25) < row["upper"]
    value = bk.value_of_information({"x": x}, {"wait": 0, "act": y - y.mean()})
    assert value.table()["detected"].all()


def test_a_rare_event_is_found_among_more_runs_than_the_scan_has_borders():
    rng = np.random.default_rng(0)
    x, noise = np.arange(4.0 * scan._MOST_BORDERS), rng.normal(size=4 * scan._MOST_BORDERS)
    event = np.abs(x - 0.4 * len(x)) < 3
    assert scan.scan_p_value(Pair.from_numbers(x, noise + 50 * event), rng) < 1e-4
    assert scan.scan_p_value(Pair.from_numbers(x, noise), rng) > 0.01
