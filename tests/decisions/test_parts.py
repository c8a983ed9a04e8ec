"""The parts of the regression behind a policy."""

import numpy as np
import pytest

from bnpkit.decisions import focusing
from bnpkit.decisions.focusing import spikes
from bnpkit.decisions.many_levels import RandomEffects
from bnpkit.models.basis import regression as basis
from bnpkit.models.basis.regression import BasisRegression
from bnpkit.models.basis.strata import refined
from bnpkit.models.basis.terms import Terms
from bnpkit.runs.table import Column


def regression(X, y):
    columns = [Column.from_numbers("x", x) for x in X]
    model = BasisRegression(Terms(columns, y[:, None]), columns, np.arange(50))
    return model.regress(y, np.random.default_rng(0))


@pytest.mark.parametrize("most", [basis._MOST_NUMBERS, 800_000])
def test_the_regression_finds_a_product_and_a_curve_among_idle_inputs(most, monkeypatch):
    monkeypatch.setattr(basis, "_MOST_NUMBERS", most)  # The second leaves a third unfitted.
    *X, noise = np.random.default_rng(0).normal(size=(6, 2400))
    mean = X[0] * X[1] + np.sin(2 * X[2])
    fit = regression(X, mean + noise)
    # Least squares on the same 500 terms would have an error of 0.3, or worse.
    assert np.mean((fit.held_out - mean) ** 2) < (0.03 if most > 800_000 else 0.06)
    curves = fit.curves(200)
    assert np.mean(np.abs(curves.mean(axis=0) - mean[:50]) < 2 * curves.std(axis=0)) > 0.8


@pytest.mark.parametrize("kind", ["number", "text"])
def test_a_run_has_next_to_no_say_in_its_own_prediction(kind):
    x, y = np.random.default_rng(0).normal(size=(2, 400))
    y, moved = x + y, x + y + 3 * (x == x.max())

    def fit(y):
        if kind == "number":
            return regression([x], y)
        return RandomEffects((x * 8).astype(int), np.arange(5)).regress(y, np.random.default_rng(0))

    before, after, run = fit(y), fit(moved), x.argmax()
    in_sample = 3 - (after.residuals - before.residuals)[run]
    assert abs(after.held_out - before.held_out)[run] < in_sample / 10


@pytest.mark.slow
def test_the_emulator_sharpens_a_close_fit(monkeypatch):
    X = np.random.default_rng(0).normal(size=(6, 600))
    y = (X.min(axis=0) - X.min(axis=0).mean()) / X.min(axis=0).std()
    columns = [Column.from_numbers(f"x{k}", x) for k, x in enumerate(X)]
    model, errors = focusing.FocusedRegression(columns, y[:, None], np.arange(5), lambda: None), []
    for close in (focusing._CLOSE, 0):
        monkeypatch.setattr(focusing, "_CLOSE", close)
        errors.append(np.mean((y - model.regress(y, np.random.default_rng(0)).held_out) ** 2))
    assert errors[0] < 0.7 * errors[1]


def test_strata_follow_the_noise_and_not_its_luck():
    rng = np.random.default_rng(0)
    ranks, none = [np.arange(1000)], np.zeros(1000, int)
    cut = refined(none, (rng.normal(size=1000) * np.where(ranks[0] < 700, 1, 5)) ** 2, ranks)
    assert cut.max() == 1
    assert np.argmax(cut) == pytest.approx(700, abs=10)
    rare = [rng.normal(0, 0.01, 1000) + (rng.random(1000) < 0.01) for _ in range(200)]
    assert np.mean([refined(none, each**2, ranks).any() for each in rare]) < 0.04


def test_a_spike_is_priced_by_the_other_runs_and_scattered_losses_make_none():
    rng = np.random.default_rng(0)
    x, residuals = Column.from_numbers("x", np.arange(1000.0)), rng.normal(size=1000)
    residuals[rng.choice(1000, 20, replace=False)] -= 200
    assert not np.any(spikes(x, residuals))
    residuals[600:604] = [40, 50, 60, 70]
    whole, held_out = spikes(x, residuals)
    assert np.flatnonzero(whole).tolist() == [600, 601, 602, 603]
    # The median, which is taken off, is within 0.2 of 0.
    np.testing.assert_allclose(held_out[599:605], [55, 60, 170 / 3, 160 / 3, 50, 55], atol=0.2)
