"""The measures that are not among the default three, against closed forms."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import bnpkit as bk


def mean_estimate(measure, rho, samples):
    estimates = []
    for seed in range(samples):
        x, noise = np.random.default_rng(seed).normal(size=(2, 900))
        result = bk.analyze(x, rho * x + np.sqrt(1 - rho**2) * noise, measures=measure)
        estimates.append(result.table()["estimate"].item())
    return np.mean(estimates)


@pytest.mark.parametrize("rho", [0.3, 0.7, 0.9])
@pytest.mark.slow
def test_kl_is_the_mutual_information_of_a_normal_pair(rho):
    # One estimate has a standard error of at most 0.03, so the mean of 12 has 0.009.
    assert mean_estimate("kl", rho, 12) == pytest.approx(-np.log(1 - rho**2) / 2, abs=0.04)


@pytest.mark.slow
def test_kuiper_of_a_normal_pair():
    z = ndtri((np.arange(1000) + 0.5) / 1000)
    gaps = ndtr((z - 0.7 * z[:, None]) / np.sqrt(0.51)) - ndtr(z)
    # The mean of 8 estimates has a standard error of about 0.005.
    assert mean_estimate("kuiper", 0.7, 8) == pytest.approx(np.ptp(gaps, axis=1).mean(), abs=0.02)


def test_kl_of_a_fair_coin_that_the_input_decides_is_log_two():
    x = np.random.default_rng(0).normal(size=900)
    table = bk.analyze(x, x > np.median(x), measures="kl").table()
    assert table["estimate"].item() == pytest.approx(np.log(2), abs=0.04)
