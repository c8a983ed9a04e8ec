"""The smooth test of many columns, and the notes on inputs that depend on stronger ones."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency, f_oneway, qmc, spearmanr

from bnpkit.inference.contrasts import SmoothTest
from bnpkit.inference.dependence import dependence_notes
from bnpkit.intake.building import gather_runs
from bnpkit.runs.table import Column
from bnpkit.simulators import levele
from tests.intake.layouts import pick_and_freeze

LEVELE = ["T", "kI", "kC", "v1", "l1", "RI1", "RC1", "v2", "l2", "RI2", "RC2", "W"]


@pytest.fixture
def rng():
    return np.random.default_rng(2)


def notes(X, strength=None, y=None):
    """With no `strength`, every input is detected and the first is the strongest."""
    y = np.random.default_rng(99).random(len(pd.DataFrame(X))) if y is None else y
    runs = gather_runs(X, y)
    given = {each.name: 0 if strength else 1 / (1 + k) for k, each in enumerate(runs.inputs)}
    return dependence_notes(runs, runs.outputs[0], given | (strength or {}))


def test_the_smooth_test_holds_spearmans_and_pearsons_tests_and_the_f_test(rng):
    a, b, c, d = rng.integers(5, size=(4, 200))
    text = tuple("vwxyz")
    levels = (None, None, text, text)
    test = SmoothTest(list(map(Column.from_numbers, "abcd", np.array([a, b, c, d], float), levels)))
    assert test.against(0)[0].p_value(200)[1] == pytest.approx(spearmanr(a, b).pvalue)
    pearson = chi2_contingency(pd.crosstab(c, d))
    assert 200 * test.against(2)[1].value[3] == pytest.approx(pearson.statistic)
    ranks = pd.Series(a).rank()
    by_level = f_oneway(*(ranks[c == k] for k in range(5)))
    assert test.against_cells(c + 1)[0].p_value(200)[0] == pytest.approx(by_level.pvalue)


def test_constant_and_blank_columns_depend_on_nothing(rng):
    values = [rng.random(50), np.ones(50), np.full(50, np.nan)]
    test = SmoothTest([Column.from_numbers("x", each) for each in values])
    for trace in (*test.against(0), *test.against(1)):
        assert trace.p_value(50)[1:].tolist() == [1, 1]


def test_rare_events_that_meet_by_chance_and_shared_blanks_are_no_dependence(rng):
    # Two of 3 events coincide once in 2,000 samples, but χ² is 89.
    first, second = np.zeros((2, 200))
    first[[5, 50, 90]] = second[[5, 50, 170]] = 1
    assert (
        notes({"a": first, "b": second, **dict(zip("cdefgh", rng.random((6, 200)), strict=True))})
        == []
    )
    X = rng.random((300, 3))
    X[rng.random(300) < 0.3, :2] = np.nan
    assert notes(X) == []


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("own", "digits"), [(0, 15), (0.05, 3)])
def test_a_short_sobol_sample_ties_one_input_to_the_two_strongest(seed, own, digits):
    X = pd.DataFrame(qmc.Sobol(12, seed=seed).random(1024)[:600], columns=LEVELE).round(digits)
    (note,) = notes(X, {"W": 0.4, "v1": 0.3, "RC1": own})
    assert (note.kind, note.columns) == ("dependent_inputs", {"RC1"})
    assert all(name in note for name in ("'v1'", "'W'"))


def test_an_idle_input_is_suspected_even_if_it_outscores_a_real_one():
    runs = levele.sample(1024, seed=1, design="sobol")
    (note,) = notes(runs[LEVELE], {"W": 0.31, "RC1": 0.27, "v1": 0.25}, runs["peak_dose"])
    assert note.columns == {"RC1"}


def test_many_correlated_inputs_get_one_short_note_in_any_row_order(rng):
    X = rng.normal(size=(900, 21)) + rng.normal(size=(900, 1))
    y, order = rng.random(900), rng.permutation(900)
    (note,) = notes(X, y=y)
    assert len(note.columns) == 20
    assert len(note) < 200
    assert notes(X[order], y=y[order]) == [note]


def test_curved_and_text_dependence_is_found_and_the_weaker_input_is_named(rng):
    a = rng.normal(size=300)
    X = {"bowl": a**2, "free": rng.random(300), "side": np.where(a > 0, "up", "down"), "a": a}
    (note,) = notes(X, {"a": 0.5, "bowl": 0.1})
    assert note.columns == {"bowl", "side"}
    assert "'a'" in note


def test_nothing_is_borrowed_from_an_undetected_input(rng):
    a, b = rng.random((2, 300))
    assert notes({"a": a, "b": b, "twin": b + 0.1 * rng.random(300)}, {"a": 0.5}) == []


def test_dependence_that_failed_runs_leave_behind_is_found(rng):
    X = rng.random((600, 2))
    assert notes(X) == []
    assert len(notes(X, y=np.where(X.sum(axis=1) > 1, np.nan, X[:, 0]))) == 1


def test_a_slight_correlation_is_not_noted_however_certain(rng):
    X = rng.normal(size=(200_000, 3))
    X[:, 1] += 0.05 * X[:, 0]
    assert notes(X) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        lambda rng: rng.random((300, 12)),
        lambda rng: qmc.LatinHypercube(12, seed=rng).random(100),
        lambda rng: qmc.Halton(12, seed=rng).random(600),
        lambda rng: rng.poisson(np.geomspace(0.05, 30, 8), (200, 8)),
        lambda rng: np.repeat(rng.random((100, 5)), 3, axis=0),
        lambda rng: pick_and_freeze(rng, 64, 5),
    ],
)
def test_false_alarms_are_rare(design, rng):
    # At a rate of 1%, more than 3 of 60 has a chance of 0.003.
    assert sum(bool(notes(design(rng))) for _ in range(60)) <= 3


def test_a_sobol_tie_that_quartiles_miss_is_found():
    X = pd.DataFrame(qmc.Sobol(12, seed=2).random(512), columns=LEVELE)
    assert notes(X, {"W": 0.4, "v1": 0.3, "RI1": 0.2})[-1].columns == {"RI1"}


def test_each_source_is_named_when_there_are_two(rng):
    a, b, noise = rng.normal(size=(3, 300))
    (note,) = notes({"a": a, "b": b, "like_a": a + noise, "like_b": b - noise})
    assert note.columns == {"like_a", "like_b"}
    assert "stronger inputs ('a' and 'b')" in note
