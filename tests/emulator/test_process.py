"""The Gaussian process against a plain twin, and its gradients against differences."""

import numpy as np
import pytest

from bnpkit.estimators.emulator.bias_correction import contrast_variance
from bnpkit.inference.bootstrap import ClusterBootstrap
from bnpkit.models.gaussian_process import tuning
from bnpkit.models.gaussian_process.covariance import MOST_POSITION, MOST_RATE, Points
from bnpkit.models.gaussian_process.ensemble import PROBES
from bnpkit.models.gaussian_process.folds import TrainingFolds
from bnpkit.models.gaussian_process.links import Link
from bnpkit.models.gaussian_process.process import Hyperparameters, Process, Products, Training
from bnpkit.runs.design import PLAIN
from bnpkit.runs.table import Column

COLUMNS = np.array([0, 2, 3])


def points(count, seed):
    """Two numbers, a number with blanks, and a text."""
    rng = np.random.default_rng(seed)
    positions, classes = rng.normal(size=(4, count)), np.zeros((4, count))
    classes[2], classes[3] = -1.0 * (rng.random(count) < 0.2), rng.integers(3, size=count)
    positions[2] *= classes[2] == 0
    positions[3] = 0
    return Points(positions, classes)


@pytest.fixture(scope="module")
def process():
    rng, at = np.random.default_rng(1), points(37, 0)
    y = np.sin(at.positions[0]) + at.positions[2] * at.classes[3] + 0.1 * rng.normal(size=37)
    training = Training(at, y, rng.random(37) / 50, rng.integers(1, 4, 37).astype(float))
    return Process(Hyperparameters(COLUMNS, *rng.normal(size=(3, 3)), 0.4, -2.0), training)


def twin(settings, first, second, columns=COLUMNS):
    product = np.ones((len(first), len(second)))
    by_input = settings.logit_strength, settings.log_rate, settings.logit_roughness
    for j, strength, log_rate, roughness in zip(COLUMNS, *by_input, strict=True):
        r = np.exp(log_rate) * np.abs(np.subtract.outer(first.positions[j], second.positions[j]))
        rough, weight = 1 / (1 + np.exp(-roughness)), np.exp(strength)
        k = rough * np.exp(-r) + (1 - rough) * (1 + r + r**2 / 3) * np.exp(-r)
        k *= np.equal.outer(first.classes[j], second.classes[j])
        product *= (1 + weight * k) / (1 + weight) if j in columns else 1
    return product


def twin_covariance(settings, training):
    variance, nugget = np.exp([settings.log_variance, settings.log_nugget])
    between = variance * twin(settings, training.points, training.points)
    return between + np.diag(nugget / training.units + training.noise)


def twin_likelihood(settings, training):
    covariance = twin_covariance(settings, training)
    return (
        -(training.y @ np.linalg.solve(covariance, training.y) + np.linalg.slogdet(covariance)[1])
        / 2
    )


def test_products_over_any_inputs_match_the_twin_in_any_order(process):
    at = points(11, 2)
    products = Products(process, at)
    for columns in ([0, 2, 3], [0, 2], [2, 3], [3], [], [0, 1, 3], [0, 2, 3]):
        expected = twin(process.hyperparameters, at, process.training.points, columns)
        np.testing.assert_allclose(products.over(columns), expected, rtol=1e-12)


def test_the_furthest_points_at_the_highest_rate_do_not_overflow(process):
    ends = Points(np.tile([-MOST_POSITION, MOST_POSITION], (4, 1)), np.zeros((4, 2)))
    by_input = np.array([[0.0] * 3, [np.log(MOST_RATE)] * 3, [0.0] * 3])
    steep = Process(Hyperparameters(COLUMNS, *by_input, 0.4, -2.0), process.training)
    np.testing.assert_allclose(steep.correlations(ends, to=ends), [[1, 0.125], [0.125, 1]])


def test_the_gradient_and_information_match_differences_of_the_twin(process):
    settings, training = process.hyperparameters, process.training
    assert process.log_likelihood == pytest.approx(twin_likelihood(settings, training), rel=1e-8)
    here, gradient, moves = settings.vector, [], []
    for step in 1e-5 * np.eye(len(here)):
        up, down = (
            Hyperparameters.from_vector(COLUMNS, there) for there in (here + step, here - step)
        )
        gradient.append((twin_likelihood(up, training) - twin_likelihood(down, training)) / 2e-5)
        moves.append(
            (twin_covariance(up, training) - twin_covariance(down, training)) @ process.alpha / 2e-5
        )
    found, moves = tuning.score(process), np.array(moves)
    # Central differences with a step of 1e-5 are good to about 1e-9 of the likelihood.
    np.testing.assert_allclose(found.gradient, gradient, atol=1e-6)
    information = moves @ np.linalg.solve(twin_covariance(settings, training), moves.T) / 2
    np.testing.assert_allclose(found.information, information, atol=1e-6)


def test_residuals_are_those_of_fits_without_each_run(process):
    covariance, y = twin_covariance(process.hyperparameters, process.training), process.training.y
    for run, residual in enumerate(tuning.score(process).residuals):
        rest = np.arange(len(y)) != run
        predicted = covariance[run, rest] @ np.linalg.solve(covariance[np.ix_(rest, rest)], y[rest])
        assert residual == pytest.approx(y[run] - predicted, abs=1e-7)


def test_the_variance_of_a_total_is_that_of_the_posterior_written_out(process):
    settings, training, at = process.hyperparameters, process.training, points(PROBES, 3)
    inverse, variances = np.linalg.inv(twin_covariance(settings, training)), []
    for probe in range(PROBES):
        # The probe, with its first input at each of the points' values.
        moved = at.take(np.full(PROBES, probe))
        moved.positions[0] = at.positions[0]
        cross = settings.variance * twin(settings, moved, training.points)
        posterior = settings.variance * twin(settings, moved, moved) - cross @ inverse @ cross.T
        contrast = np.eye(PROBES)[probe] - 1 / PROBES
        variances.append(contrast @ posterior @ contrast)
    found = contrast_variance(process, at, [[0]], averaged=False)
    assert found == pytest.approx(np.mean(variances), rel=1e-6)


def test_tuning_finds_the_few_inputs_among_many():
    positions = np.random.default_rng(0).uniform(-1.7, 1.7, (60, 120))
    y = np.sin(2 * positions[7]) + positions[41] * (1 + positions[58]) / 2
    training = Training(Points(positions, 0 * positions), y, np.zeros(120), np.ones(120))
    settings, residuals = tuning.tuned(training, np.arange(60), lambda: None)
    assert sorted(settings.columns) == [7, 41, 58]
    assert residuals.std() < 0.01


@pytest.mark.parametrize(("runs", "draws"), [(200, 2000), (20_000, 2000)])
def test_reweighted_means_have_the_usual_standard_error(runs, draws):
    rng = np.random.default_rng(0)
    x, y = (Column.from_numbers(name, rng.random(runs)) for name in "xy")
    arranged = TrainingFolds.of([x], y, PLAIN, 0)
    tested = arranged.tested
    units = [each[tested] for each in arranged.groupings]
    means = ClusterBootstrap(arranged.weights[tested], units, draws, rng).mean(arranged.y[tested])
    # The spread of 2,000 draws over 200 clusters or more is good to about 5%.
    assert means.std() * np.sqrt(runs) == pytest.approx(1, abs=0.15)


def test_links_undo_themselves_and_keep_to_a_floor():
    y = np.exp(np.linspace(-3, 3, 50))
    _, logarithm = Link.candidates(y - 2, -2.0)
    z = logarithm.latent(y - 2)
    assert np.corrcoef(z, np.log(y))[0, 1] > 0.999999
    np.testing.assert_allclose(logarithm.fitted(y - 2, z, 0 * z).mean(z), y - 2, atol=1e-9)
    (floor,) = Link.candidates(np.maximum(np.linspace(-1, 1, 50), 0), 0.0)
    np.testing.assert_array_equal(floor.mean(np.array([-0.2, 0.5, 3])), [0, 0.5, 3])
