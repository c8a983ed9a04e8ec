"""BNC's prior as the paper states it, in the runs' own units."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bnpkit as bk
from bnpkit.estimators.estimator import Job
from bnpkit.estimators.mixtures.mixture_estimator import BNC
from bnpkit.models.mixtures.components import ROWS, sufficient_statistics
from bnpkit.models.mixtures.regressions import draw_lines
from bnpkit.runs.pair import Pair
from tests.mixtures.quick import analyse, linear

PAPERS = {"b0": (-1.5, -5.5), "c_inverse": [43**2, 11**2], "noise_rate": 1}


def bnc(*data, **options):
    return analyse(*data, method="bnc", **options)


def off_centre(runs):
    """Runs whose means and deviations are far from 0 and 1, so that every unit shows."""
    x, y = linear(runs)
    return 7 + 3 * x, 40 - 12 * y


def kinds(result):
    return {note.kind: note for note in result.notes}


@pytest.mark.parametrize("c_inverse", [[[0.9, 0], [0, 0.02]], [[2.0, -0.2], [-0.2, 0.03]]])
@pytest.mark.parametrize("held", [0, 6])
def test_a_line_has_the_textbook_posterior_in_the_runs_units(c_inverse, held):
    b0, shape, rate, draws = np.array([55.0, -1.0]), 3.0, 200.0, 20_000
    job = Job.seeded(Pair.from_numbers(*off_centre(30)), 0)
    estimator = BNC(b0=b0, c_inverse=c_inverse, noise_shape=shape, noise_rate=rate)
    chain = estimator.starter(*estimator.scales(job), job.rng)(1)
    sums = sufficient_statistics(chain.x, chain.y, (np.arange(30) >= held).astype(np.int64), 2)
    mixture = np.zeros((ROWS, draws))
    draw_lines(np.repeat(sums[:1], draws, axis=0), chain.lines_prior, job.rng, mixture)
    (mean_x, unit_x), (mean_y, unit_y) = job.pair.x.units, job.pair.y.units
    slope, sigma = mixture[4] * unit_y / unit_x, mixture[5] * unit_y
    lines = np.column_stack((mean_y + unit_y * mixture[3] - slope * mean_x, slope))

    x, y = (axis.values[axis.ranks][:held] for axis in (job.pair.x, job.pair.y))
    design, prior = np.column_stack((np.ones(held), x)), np.linalg.inv(c_inverse)
    precision = prior + design.T @ design
    centre = np.linalg.solve(precision, prior @ b0 + design.T @ y)
    rate += (y @ y + b0 @ prior @ b0 - centre @ precision @ centre) / 2
    normals = (lines - centre) @ np.linalg.cholesky(precision) / sigma[:, None]
    # Sixteen tests in all at this level would fail a true sampler once in 600 seeds.
    for each in (*normals.T, normals.sum(axis=1) / np.sqrt(2)):
        assert stats.kstest(each, "norm").pvalue > 1e-4
    assert stats.kstest(rate / sigma**2, stats.gamma(shape + held / 2).cdf).pvalue > 1e-4


def test_a_prior_that_leaves_no_doubt_gives_its_own_line_and_measure():
    x, y = off_centre(200)
    certain = {"c_inverse": [1e-10, 1e-10], "noise_shape": 1e6, "noise_rate": 1e6 * 15**2}
    result = bnc(x, y, b0=[54, -2], **certain)
    # The runs' own line is 68 − 4x. The tolerances are for the slices of X and the bins of Y.
    np.testing.assert_allclose(result.fit("x1").mean([4, 10]).mean(axis=0), [46, 34], rtol=1e-3)
    eta = 4 * x.var() / (4 * x.var() + 15**2)
    assert result.table()["estimate"][0] == pytest.approx(eta, abs=0.002)


def test_each_input_takes_its_own_prior_and_the_rest_keep_the_rule():
    runs = bk.simulators.ratio.sample(60)
    prior = {"b0": [0.5, 0], "c_inverse": [0.01, 0.01], "noise_rate": 0.2}
    by_name = bnc(runs, **{option: {"x2": value} for option, value in prior.items()})
    usual, for_all = bnc(runs).draws("eta"), bnc(runs, **prior).draws("eta")
    pd.testing.assert_series_equal(by_name.draws("eta")["x1"], usual["x1"])
    pd.testing.assert_series_equal(by_name.draws("eta")["x2"], for_all["x2"])
    assert for_all["x2"].mean() < usual["x2"].mean() / 2
    with pytest.raises(bk.InputError, match="no input 'x22': did you mean 'x2'"):
        bnc(runs, b0={"x22": [0, 1]})


def test_it_survives_saving_and_may_name_a_column_left_out(tmp_path):
    runs = bk.simulators.ratio.sample(60)
    matrices = {"x1": np.array([[0.2, -0.01], [-0.01, 0.01]]), "x2": (1, 1)}
    result = bnc(runs, ignore="x2", b0=np.array([0.5, 0]), c_inverse=matrices, noise_rate=0.1)
    result.save(tmp_path / "kept.bnp")
    again = bk.load(tmp_path / "kept.bnp").fit("x1").mean(1.0)
    np.testing.assert_array_equal(again, result.fit("x1").mean(1.0))
    assert again.mean() > bnc(runs).fit("x1").mean(1.0).mean() + 0.05


@pytest.mark.slow
def test_it_reaches_another_process():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        there = bnc(*off_centre(60), executor=pool, **PAPERS)
    pd.testing.assert_frame_equal(there.table(), bnc(*off_centre(60), **PAPERS).table())


def test_it_keeps_the_fit_on_the_raw_scale():
    x, y = linear(100)
    assert bnc(x, np.exp(2 * y)).fit("x1").scale == "rank"
    assert bnc(x, np.exp(2 * y), b0=[0, 1]).fit("x1").scale == "raw"


@pytest.mark.parametrize("awkward", ["levels", "point mass"])
def test_runs_with_no_straight_lines_get_a_warning_and_the_rule(awkward):
    x, y = linear(100)
    data = (np.sign(x), y) if awkward == "levels" else (x, np.maximum(y, 0))
    given, usual = bnc(*data, **PAPERS), bnc(*data)
    assert kinds(given)["prior_unused"].warning
    assert "prior_unused" not in kinds(usual)
    pd.testing.assert_frame_equal(given.table(), usual.table())


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ({"b0": 1.5}, "two finite numbers"),
        ({"b0": [1, 2, 3]}, "two finite numbers"),
        ({"b0": ["1", "2"]}, "two finite numbers"),
        ({"b0": [0, np.nan]}, "two finite numbers"),
        ({"b0": {"x1": [[1], [2, 3]]}}, "for 'x1' must be two"),
        ({"c_inverse": 4}, "2 × 2"),
        ({"c_inverse": np.eye(3)}, "2 × 2"),
        ({"c_inverse": [1, 0]}, "positive definite"),
        ({"c_inverse": [[1, 2], [2, 1]]}, "positive definite"),
        ({"c_inverse": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"noise_rate": 0}, "above 0"),
        ({"noise_rate": 1, "scale": "rank"}, "own units"),
        ({"b0": [1e308, 1e308]}, "out of all proportion"),
        ({"c_inverse": [1e300, 1e-300]}, "out of all proportion"),
        ({"noise_rate": 1e-200}, "out of all proportion"),
    ],
)
def test_a_bad_prior_is_refused_by_name(option, words):
    with pytest.raises(bk.InputError, match=f"{next(iter(option))}.*{words}"):
        bnc(*linear(30), **option)
