import numpy as np
import pytest
from scipy import stats

from tests.mixtures.quick import analyse, estimates, kinds, linear

pytestmark = pytest.mark.parametrize("method", ["bnj", "bnc"])


def counted_measures(level, y):
    """The measures of the runs' own table, for a few-valued output."""
    table = stats.contingency.crosstab(level, y).count / len(y)
    gap = table - np.outer(table.sum(axis=1), table.sum(axis=0))
    means = np.array([y[level == each].mean() for each in level])
    return [
        means.var() / y.var(),
        np.abs(gap).sum() / 2,
        np.abs(gap.cumsum(axis=1)).max(axis=1).sum(),
    ]


@pytest.mark.parametrize(("factor", "shift"), [(1e-30, 0), (1e30, 0), (1, 1e9)])
def test_units_change_nothing(method, factor, shift):
    x, y = linear()
    moved = estimates(x * factor + shift, y * factor + shift, method=method)
    # Adding 1e9 rounds the values, after which the chains part: allow Monte Carlo noise.
    np.testing.assert_allclose(moved, estimates(x, y, method=method), atol=0.015 if shift else 1e-6)


def test_the_rank_scale_sees_only_order(method):
    x, y = linear()
    plain = estimates(x, y, method=method, scale="rank")
    bent = estimates(np.exp(x), y**3, method=method, scale="rank")
    np.testing.assert_array_equal(bent[1:], plain[1:])


def test_a_huge_outlier_leaves_delta_and_beta(method):
    x, y = linear()
    wild = np.where(y == y.max(), 1e10, y)
    result = analyse(x, wild, method=method)
    assert "wild_values_moved" in kinds(result)
    np.testing.assert_allclose(
        result.table()["estimate"][1:], estimates(x, y, method=method)[1:], atol=0.02
    )
    forced = analyse(x, wild, method=method, scale="raw")
    assert "components_collapsed" in kinds(forced)
    assert forced.table()["estimate"].between(0, 1).all()


@pytest.mark.parametrize("side", [1, -1])
def test_a_wild_output_does_not_change_the_scale_of_the_rest(method, side):
    rng = np.random.default_rng(0)
    x = rng.random(100)
    y = side * (np.sin(4 * np.pi * x) + 0.5 * rng.normal(size=100))
    wild = np.where(side * y == (side * y).max(), side * 1e10, y)
    result = analyse(x, wild, method=method)
    assert "wild_values_moved" in {note.kind for note in result.notes}
    # On ranks, this wave's δ is 0.1 lower. The tolerance is for Monte Carlo noise.
    np.testing.assert_allclose(
        result.table()["estimate"][1:], estimates(x, y, method=method)[1:], atol=0.03
    )
    assert result.table()["estimate"][0] < 0.15  # η is still that of the output as given.
    assert "rank_scale" in {note.kind for note in analyse(x, np.exp(4 * y), method=method).notes}


def test_an_exact_relation_is_finite_and_noted(method):
    x, _ = linear()
    result = analyse(x, 2 * x + 1, method=method)
    assert result.table()["estimate"].between(0.7, 1).all()
    assert "components_collapsed" in kinds(result)


@pytest.mark.parametrize("scale", ["auto", "raw"])
def test_a_binary_output(method, scale):
    x, y = linear(900)
    result = analyse(x, y > 0, method=method, scale=scale)
    # P(Y = 1 | X) = Φ(X) is uniform. The sampling error is about 0.025 for η, less for the others.
    np.testing.assert_allclose(result.table()["estimate"], [1 / 3, 1 / 4, 1 / 4], atol=0.05)
    assert "latent_point_masses" in kinds(result)
    assert "components_collapsed" not in kinds(result)


@pytest.mark.parametrize("scale", ["auto", "raw"])
def test_a_mostly_zero_output(method, scale):
    x, y = linear(900)
    result = analyse(x, np.maximum(y - 1, 0), method=method, scale=scale)
    grid = stats.norm.ppf((np.arange(500) + 0.5) / 500)[:, None]
    cdfs = stats.norm.cdf(np.linspace(1, 9, 400) - grid)
    gaps = cdfs - cdfs.mean(axis=0)
    truth = np.abs(np.diff(gaps, prepend=0)).sum(axis=1).mean() / 2, np.abs(gaps).max(axis=1).mean()
    np.testing.assert_allclose(result.table()["estimate"][1:], truth, atol=0.03)
    assert "components_collapsed" not in kinds(result)


def test_rounding_both_axes_collapses_nothing(method):
    x, y = linear(900)
    result = analyse(np.round(x * 5), np.round(y * 4), method=method, scale="raw")
    np.testing.assert_allclose(
        result.table()["estimate"], estimates(x, y, method=method), atol=0.02
    )
    assert "components_collapsed" not in kinds(result)


def test_text_levels_match_their_own_table_whatever_they_are_called(method):
    rng = np.random.default_rng(0)
    level = rng.integers(4, size=900)
    y = rng.binomial(2, np.array([0.5, 0.1, 0.9, 0.3])[level])
    named, renamed = (
        analyse({"soil": np.array(list(names))[level]}, y, method=method)
        for names in ("abcd", "zxyw")
    )
    np.testing.assert_allclose(named.table()["estimate"], counted_measures(level, y), atol=0.02)
    np.testing.assert_array_equal(named.draws("delta"), renamed.draws("delta"))
    assert "level_weights" in kinds(named)


def test_many_idle_levels_read_near_zero(method):
    rng = np.random.default_rng(0)
    soil = [f"soil {k}" for k in rng.integers(30, size=300)]
    # Separate fits to ten runs a level would give η near 0.1.
    assert (estimates({"soil": soil}, rng.normal(size=300), method=method) < 0.05).all()


def test_twenty_runs_are_enough(method):
    table = analyse(*linear(20), method=method).table()
    assert (table["lower"] < table["upper"]).all()


def test_an_input_squeezed_by_an_outlier_is_noted(method):
    x, y = linear()
    x[x.argmax()] = 1e12
    assert "squeezed_scale" in kinds(analyse(x, y, method=method, scale="raw"))
    assert "squeezed_scale" not in kinds(analyse(x, y, method=method))


def test_an_input_that_is_often_zero(method):
    x, y = linear(900)
    x = np.maximum(x, 0)
    means = np.where(x > 0, x, y[x == 0].mean())
    assert estimates(x, y, method=method)[0] == pytest.approx(means.var() / y.var(), abs=0.04)
