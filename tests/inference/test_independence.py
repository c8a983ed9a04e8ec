"""The permutation test: its kernel, its size and its power."""

import itertools

import numpy as np
import pytest
from scipy import stats

from bnpkit.inference.contrasts import blocks_for, score
from bnpkit.inference.detection import MARGIN, _permutations, p_value, p_value_by_ranks
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column


def text(codes):
    return Column.from_numbers("x", codes * 1.0, tuple(map(str, range(codes.max() + 1))))


def numbers(values):
    return Column.from_numbers("v", values * 1.0)


def plain_basis(values, degree):
    """Orthonormal polynomials of the ranks, or with no degree, contrasts between levels."""
    if degree is None:
        raw = np.column_stack([np.ones(len(values)), *(values == v for v in np.unique(values)[1:])])
    else:
        raw = np.vander(stats.rankdata(values), degree + 1, increasing=True)
    return np.linalg.qr(raw)[0][:, 1:]


@pytest.mark.parametrize(
    ("x", "y", "unordered"),
    [
        ([0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4, 5], False),
        ([0, 1, 2, 3, 4, 5], [0, 1, 1, 1, 2, 3], False),
        ([0, 1, 1, 1, 2, 3], [0, 1, 2, 2, 3, 4], False),
        ([0, 0, 1, 1, 1, 2], [0, 1, 2, 3, 4, 5], True),
        ([0, 0, 1, 1, 2, 2], [0, 0, 0, 0, 1, 2], True),
    ],
)
def test_the_kernel_and_the_moments_agree_with_listing_every_permutation(x, y, unordered):
    x, y = np.array(x), np.array(y)
    pair = Pair.of(text(x) if unordered else numbers(x), numbers(y))
    x_scores, y_scores = score(pair.x, 3)[0], score(pair.y, 2)[0]
    blocks = blocks_for(x_scores, y_scores)
    u, v = plain_basis(x, None if unordered else 3), plain_basis(y, 2)
    squares = np.array([5 * (u.T @ v[list(p)]) ** 2 for p in itertools.permutations(range(6))])
    sizes = zip(blocks.rows, blocks.columns, strict=True)
    exact = np.column_stack([squares[:, :p, :q].sum(axis=(1, 2)) for p, q in sizes])
    np.testing.assert_allclose(blocks.shapes * blocks.scales, exact.mean(axis=0))
    np.testing.assert_allclose(blocks.shapes * blocks.scales**2, exact.var(axis=0))

    batches = _permutations(x_scores, y_scores, blocks, np.random.default_rng(0))
    drawn = np.concatenate(list(itertools.islice(batches, 10)))
    assert np.abs(drawn[:500, None] - exact).max(axis=2).min(axis=1).max() < 1e-9
    # Four standard errors
    assert (abs(drawn.mean(0) - exact.mean(0)) < 4 * exact.std(0) / len(drawn) ** 0.5).all()


KINDS = {
    "continuous": lambda rng, n: numbers(rng.normal(size=n)),
    "binary": lambda rng, n: numbers(rng.permutation(n) % 2),
    "rare": lambda rng, n: numbers(rng.permutation(n) < 6),
    "mostly zero": lambda rng, n: numbers(np.maximum(rng.normal(size=n), 1) - 1),
    "count": lambda rng, n: numbers(rng.poisson(2, n)),
    "text": lambda rng, n: text(rng.integers(6, size=n)),
    "many levels": lambda rng, n: text(rng.integers(n // 4, size=n)),
}


@pytest.mark.parametrize(
    ("n", "x", "y"),
    [
        (20, "continuous", "continuous"),
        (300, "continuous", "continuous"),
        (100, "binary", "binary"),
        (900, "continuous", "rare"),
        (200, "count", "mostly zero"),
        (60, "text", "continuous"),
        (120, "many levels", "binary"),
    ],
)
@pytest.mark.slow
def test_size(n, x, y):
    rng = np.random.default_rng(n)
    p = np.array([p_value(Pair.of(KINDS[x](rng, n), KINDS[y](rng, n)), rng) for _ in range(1000)])
    # Three standard errors above each level. A discrete test may fall well below it.
    assert 0.015 < (p < 0.05).mean() < 0.071
    assert 0.1 < (p < 0.2).mean() < 0.238
    assert (p < 0.001).sum() <= 4


EFFECTS = {
    "correlation of 0.25": (lambda u, e: 0.25 * stats.norm.ppf(u) + 0.9375**0.5 * e, 0.93),
    "U shape": (lambda u, e: (2 * u - 1) ** 2 + e, 0.9),
    "spread only": (lambda u, e: e * (1 + 2 * u), 0.9),
    "four waves": (lambda u, e: 0.6 * np.sin(8 * np.pi * u) + e, 0.9),
    "top 5% only": (lambda u, e: 2 * (u > 0.95) + e, 0.9),
}


@pytest.mark.slow
@pytest.mark.parametrize("effect", EFFECTS)
def test_power_at_300_runs(effect):
    shape, least = EFFECTS[effect]
    rng = np.random.default_rng(0)
    pairs = (Pair.from_numbers(u, shape(u, rng.normal(size=300))) for u in rng.random((300, 300)))
    assert np.mean([p_value(pair, rng) < 0.05 for pair in pairs]) >= least


def test_two_binary_columns_agree_with_fishers_exact_test():
    table = np.array([[19, 11], [11, 19]])
    x, y = (np.repeat(side, table.ravel()) * 1.0 for side in ([0, 0, 1, 1], [0, 1, 0, 1]))
    p = [p_value(Pair.from_numbers(x, y), np.random.default_rng(seed)) for seed in range(30)]
    # The mean of 30 has a standard error of 3%.
    assert np.mean(p) == pytest.approx(MARGIN * stats.fisher_exact(table).pvalue, rel=0.1)


@pytest.mark.parametrize("n", [40, 300, 200_000])
def test_overwhelming_evidence_survives_a_correction_for_thousands_of_inputs(n):
    x = np.arange(n * 1.0)
    assert 0 < p_value(Pair.from_numbers(x, x), np.random.default_rng(0)) < 1e-6


def test_one_event_is_never_strong_evidence():
    x = np.arange(500.0)
    assert p_value(Pair.from_numbers(x, 1.0 * (x == 499)), np.random.default_rng(0)) >= 1 / 500


@pytest.mark.parametrize("n", [40, 400])
def test_only_ranks_matter_to_the_test_of_ranks(n):
    x, y = np.random.default_rng(0).normal(size=(2, n))
    pairs = Pair.from_numbers(x, y), Pair.from_numbers(np.exp(x)[::-1], (y**3)[::-1])
    first, second = (p_value_by_ranks(pair, np.random.default_rng(0)) for pair in pairs)
    assert first == second
