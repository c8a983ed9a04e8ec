import numpy as np
import pytest
from scipy import stats

import bnpkit as bk
from bnpkit.estimators.binned import polya_urn
from bnpkit.estimators.binned.polya_urn import ATOMS
from tests.estimators import literal

MEASURES = ("eta", "delta", "beta")


@pytest.fixture(scope="module")
def pair():
    rng = np.random.default_rng(2)
    x = rng.normal(size=120)
    return x, x + rng.normal(size=120)


def draws_of(x, y, **choices):
    result = bk.analyze(x, y, **choices)
    return np.column_stack([result.draws(measure)["x1"] for measure in MEASURES])


@pytest.mark.parametrize("method", ["bb", "pu"])
@pytest.mark.slow
def test_draws_agree_with_the_literal_algorithm(pair, method, monkeypatch):
    slow = literal.topped_up_draws(*pair, 6, method == "pu", 500, np.random.default_rng(0))
    for balls_per_entry in (10**9, 0):  # One ball at a time, and then by counts.
        monkeypatch.setattr(polya_urn, "_BALLS_PER_ENTRY", balls_per_entry)
        fast = draws_of(*pair, method=method, bins=6, draws=4000)
        # With 500 draws the test sees a shift of a quarter of a standard deviation. β is on a
        # lattice of 1/720, which rounding restores.
        for column in range(3):
            test = stats.ks_2samp(fast[:, column].round(9), slow[:, column].round(9))
            assert test.pvalue > 0.001, (MEASURES[column], balls_per_entry)


@pytest.mark.parametrize("top_up", [polya_urn._urn_by_balls, polya_urn._urn_by_counts])
@pytest.mark.parametrize("reinforced", [False, True])
@pytest.mark.parametrize("draws", [200, 20_000])
def test_new_counts_have_the_textbook_moments(top_up, reinforced, draws):
    held, alpha, size = np.r_[5.0, 1, 2, np.zeros(ATOMS)], 2.5, 60
    rng = np.random.default_rng(0)
    shares = top_up(np.array([0, len(held)]), held, alpha, size, reinforced, draws, rng)
    new = shares * size - held
    new = np.column_stack((new[:, :3], new[:, 3:].sum(axis=1)))
    weights = np.array([5, 1, 2, alpha])
    law = (
        stats.dirichlet_multinomial(weights, 52)
        if reinforced
        else stats.multinomial(52, weights / weights.sum())
    )
    variance = np.diag(law.cov())
    assert np.all(np.abs(new.mean(axis=0) - law.mean()) < 4 * np.sqrt(variance / draws))
    assert new.var(axis=0) == pytest.approx(variance, rel=8.4 / draws**0.5)  # Four standard errors


def test_the_urn_gives_wider_intervals():
    runs = bk.simulators.ratio.sample(300)
    bb, pu = (bk.analyze(runs, method=method).table() for method in ("bb", "pu"))
    assert ((pu["upper"] - pu["lower"]) > 2 * (bb["upper"] - bb["lower"])).all()


def test_alpha_shrinks_eta_as_theory_says():
    runs = bk.simulators.ratio.sample(3000)
    eta = [
        bk.analyze(runs, method="bb", bins=10, alpha=alpha, draws=50).draws("eta")["x1"].mean()
        for alpha in (0, None, 300)
    ]
    # Nine tenths of a topped-up bin are new values, drawn from G with weight α / (α + 300).
    expected = [(0.1 + 0.9 * 300 / (300 + alpha)) ** 2 for alpha in (30, 300)]
    assert np.array(eta[1:]) / eta[0] == pytest.approx(expected, abs=0.01)


def test_the_base_is_beta_on_the_unit_interval_and_otherwise_normal():
    runs = bk.simulators.ratio.sample(300)

    def draws(y, base):
        return draws_of(runs["x1"].to_numpy(), y.to_numpy(), method="pu", base=base, draws=20)

    assert np.array_equal(draws(runs["y"], "auto"), draws(runs["y"], "beta"))
    assert not np.array_equal(draws(runs["y"], "auto"), draws(runs["y"], "normal"))
    assert np.array_equal(draws(runs["y"] + 5, "auto"), draws(runs["y"] + 5, "normal"))
    fitted = stats.norm(runs["y"].mean(), runs["y"].std(ddof=0))
    assert draws(runs["y"], fitted) == pytest.approx(draws(runs["y"], "normal"), abs=1e-6)


def test_a_strong_empirical_base_leaves_only_the_real_runs_effect(pair):
    eta = draws_of(*pair, method="bb", bins=6, base="empirical", alpha=1e9)[:, 0]
    # The real sixth keeps 1/36 of η, and the new values add 100/120² of noise.
    assert eta.mean() == pytest.approx(0.5 / 36 + 100 / 120**2, abs=0.004)


def test_cdf_formulas_and_the_rank_scale_are_options(pair):
    x, y = pair
    usual, by_cdfs = (draws_of(x, y, method="pu", formulas=each) for each in ("pdf", "cdf"))
    assert by_cdfs[:, 0] == pytest.approx(usual[:, 0] * 120 / 119)
    assert by_cdfs[:, 1].mean() > usual[:, 1].mean()
    plain, skewed = (draws_of(x, each, method="pu", scale="rank") for each in (y, np.exp(3 * y)))
    assert skewed[:, 1:] == pytest.approx(plain[:, 1:])
    assert any(
        note.kind == "rank_scale" for note in bk.analyze(x, np.exp(3 * y), method="pu").notes
    )
