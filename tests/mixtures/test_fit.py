from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

import bnpkit as bk
from tests.mixtures.quick import analyse, linear

every_fit = pytest.mark.parametrize(
    "how", [("bnj", "raw"), ("bnj", "rank"), ("bnc", "raw"), ("bnc", "rank")], ids="-".join
)


@cache
def fitted(method, scale):
    """X is N(50, 10²), and Y given X is N(1000 + 2 (X - 50), 20²)."""
    x, y = linear(900)
    result = analyse(50 + 10 * x, 1000 + 20 * y, method=method, scale=scale)
    return result, result.fit("x1")


@every_fit
def test_answers_are_in_the_users_units(how):
    _, fit = fitted(*how)
    y = np.array([1000, 1020, 1040])
    assert fit.scale == how[1]
    # About three standard errors, at 900 runs.
    np.testing.assert_allclose(fit.mean([40, 60]).mean(axis=0), [980, 1020], atol=3)
    assert fit.mean().mean() == pytest.approx(1000, abs=3)
    np.testing.assert_allclose(fit.cdf(y, 60).mean(axis=0), stats.norm.cdf(y, 1020, 20), atol=0.06)
    np.testing.assert_allclose(
        fit.cdf(y).mean(axis=0), stats.norm.cdf(y, 1000, 800**0.5), atol=0.05
    )


@pytest.mark.slow
@every_fit
@pytest.mark.parametrize("x", [None, 55])
def test_the_density_is_the_slope_of_the_cdf(how, x):
    _, fit = fitted(*how)
    y = np.linspace(940, 1070, 400)
    cdf = fit.cdf(y, x)
    area = integrate.cumulative_trapezoid(fit.density(y, x), y)
    np.testing.assert_allclose(area, cdf[:, 1:] - cdf[:, :1], atol=1e-3)
    np.testing.assert_allclose(fit.cdf([0, 5000], x), np.tile([0, 1], (100, 1)), atol=1e-6)


@every_fit
def test_the_fit_holds_the_very_draws_of_the_result(how):
    result, fit = fitted(*how)
    x = np.quantile(50 + 10 * linear(900)[0], (np.arange(100) + 0.5) / 100)
    cdfs = fit.cdf(np.linspace(940, 1060, 60), x[:, None])
    beta = np.abs(cdfs - cdfs.mean(axis=1, keepdims=True)).max(axis=2).mean(axis=1)
    # Draws differ from each other by about 0.01.
    np.testing.assert_allclose(beta, result.draws("beta")["x1"], atol=0.002)
    assert fit.traces()["occupied"].tolist() == fit.occupied.tolist()


@pytest.mark.parametrize("method", ["bnj", "bnc"])
def test_components_rebuild_the_mean_only_with_weights_that_depend_on_x(method):
    x, y = linear()
    fit = analyse(x, np.abs(x) + (y - x) / 10, method=method).fit("x1")
    parts = fit.components([-1.5, 0.0, 1.5], draw=3)
    assert parts["component"].nunique() == fit.occupied[3]
    local, constant = (
        (parts[w] * parts["line"]).groupby(parts["x"]).sum() for w in ("weight", "share")
    )
    np.testing.assert_allclose(local, fit.mean([-1.5, 0, 1.5])[3])
    assert local[0] < 0.3 < 1.3 < local[[-1.5, 1.5]].min()
    assert constant[[-1.5, 1.5]].mean() == pytest.approx(constant[0])
    assert (parts["lower"] < parts["line"]).all()
    assert parts["kernel"].between(0, 1).all()


@pytest.mark.parametrize("scale", ["raw", "rank"])
def test_a_point_mass_is_a_jump_in_the_cdf(scale):
    x, y = linear(900)
    y = np.where(np.abs(y) < 0.7, 0, y)
    fit = analyse(x, y, scale=scale).fit("x1")
    before, at = fit.cdf([-1e-9, 0]).mean(axis=0)
    assert at - before == pytest.approx(np.mean(y == 0), abs=0.05)
    assert np.isfinite(fit.density([-9, 0, 1, 9], 0)).all()


def test_levels_go_by_their_labels():
    x, y = linear()
    fit = analyse({"soil": np.where(x > 0, "clay", "sand")}, y - x + 5 * (x <= 0)).fit("soil")
    np.testing.assert_allclose(fit.mean(["sand", "clay"]).mean(axis=0), [5, 0], atol=0.3)
    assert fit.cdf(2.5, "clay").mean() > 0.95
    assert set(fit.components(["sand"])["x"]) == {"sand"}
    with pytest.raises(bk.InputError, match="did you mean 'clay'"):
        fit.mean("caly")


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.mean("ten"),
        lambda fit: fit.cdf(np.nan),
        lambda fit: fit.density([1, 2, 3], [1, 2]),
        lambda fit: fit.components(1, draw=100),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(bk.InputError):
        call(fitted("bnj", "raw")[1])
