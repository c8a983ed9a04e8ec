"""Each kernel of `auto` against a plain twin."""

from itertools import pairwise, product

import numpy as np
import pytest
from scipy import special, stats

from bnpkit.estimators.auto import categorical_input, misfit, numeric_input, segments
from bnpkit.estimators.auto.bootstrap import BinnedBootstrap
from bnpkit.estimators.auto.rank_grid import RankGrid, SliceNodes
from bnpkit.estimators.auto.subsample import MOST_FITTED, Narrowing, Subsample
from bnpkit.runs.pair import Pair

NO_TIES = (np.zeros(0, np.int64), np.zeros((0, 2)))


@pytest.mark.parametrize("size", [5, 16, 40])
@pytest.mark.parametrize("by_level", [False, True])
def test_a_mixtures_probabilities_in_each_slice(by_level, size):
    rng = np.random.default_rng(0)
    height, centre, intercept, slope = rng.uniform(-1, 1, (4, 3, 1, size))
    precision, deviation = rng.uniform(0.3, 1, (2, 3, 1, size))
    mixtures = np.concatenate((height, centre, precision, intercept, slope, deviation), axis=1)
    nodes, edges = np.linspace(-1, 1, 4), np.linspace(-2, 2, 9)
    log_weights = height - precision * (nodes[:, None] - centre) ** 2 / 2
    widths = np.array([0, 0.5, 1, 2])
    deviation = np.hypot(deviation, slope * widths[:, None] / np.sqrt(12))
    if by_level:
        log_weights = rng.uniform(-1, 1, log_weights.shape)
    cdf = stats.norm.cdf(
        edges, (intercept + slope * nodes[:, None])[..., None], deviation[..., None]
    )
    cdf = (special.softmax(log_weights, axis=2)[..., None] * cdf).sum(axis=2)
    masses = np.diff(cdf, prepend=0, append=1)
    twin = np.stack((masses[:, 0], masses[:, 1:3].mean(axis=1), masses[:, 3]), axis=1)
    found, slices = np.full(twin.shape, np.nan), SliceNodes(np.array([0, 1, 1, 2]), widths, edges)
    slices.fill(found, mixtures, nodes[None], *([log_weights] if by_level else []))
    assert found == pytest.approx(twin, abs=1e-5)  # Single precision.


@pytest.mark.parametrize(("runs", "draws"), [(60, 1000), (600, 50), (6000, 1000)])
def test_the_bootstrap_is_dirichlet_weights_on_the_runs(runs, draws):
    rng = np.random.default_rng(1)
    x = rng.integers(0, 3, runs).astype(float)
    pair = Pair.from_numbers(x, np.exp(x / 2 + rng.normal(size=runs)))
    grid = RankGrid.of(pair, pair.x.ranks, 1.0)
    found = BinnedBootstrap(pair, grid).draws(draws, rng)
    weights, y = rng.dirichlet(np.ones(runs), 1000), pair.y.standard[pair.y.ranks]
    first, low = pair.x.ranks == 0, grid.y_bin_of[pair.y.ranks] < 10
    twins = [
        (found.weights[:, 0], weights @ first),
        (found.given[:, 0, :10].sum(axis=1), weights @ (first & low) / (weights @ first)),
        (found.overall[:, :10].sum(axis=1), weights @ low),
        (found.given_means[:, 0], weights @ (first * y) / (weights @ first)),
        (found.variance, weights @ y**2 - (weights @ y) ** 2),
    ]
    for fast, slow in twins:
        assert stats.ks_2samp(fast, slow).pvalue > 0.001


def test_curves_are_averaged_within_the_grids_slices():
    curves, columns = np.random.default_rng(0).normal(size=(4, 3)), np.array([0, 0, 1, 2])
    found = numeric_input._in_slices(
        curves, columns, np.array([0, 1, 1, 2]), np.array([1, 0.25, 0.75, 1])
    )
    assert found == pytest.approx(curves @ [[1, 0.25, 0], [0, 0.75, 0], [0, 0, 1]])


@pytest.mark.parametrize("noise", [0.01, 0.3, 3.0])
def test_the_blend_leans_to_the_fit_with_the_lower_cp(noise):
    rng = np.random.default_rng(0)
    given, values = rng.dirichlet(np.ones(9), (20, 6)), np.linspace(-2, 2, 9)
    observed, weights = rng.normal(0, 0.2, 6), rng.dirichlet(np.ones(6))
    fits = np.array([given @ values, 0.3 + rng.normal(0, noise, (20, 6))])
    centres = fits.mean(axis=1, keepdims=True)
    first, second = ((centres[:, 0] - observed) ** 2 + 2 * fits.var(axis=1)) @ weights
    apart = (centres[0, 0] - centres[1, 0]) ** 2 @ weights
    lean = np.clip(0.5 + (first - second) / 2 / (apart + 0.3), 0, 1)
    shares = np.array([1 - lean, lean])[:, None, None]
    twin = (shares * centres + np.sqrt(shares) * (fits - centres)).sum(axis=0)
    found = numeric_input._blend(given, values, fits[1], observed, weights, 0.3)
    assert found == pytest.approx(twin)


def test_the_masses_outside_deltas_set_rest_on_all_draws_so_far():
    rng = np.random.default_rng(0)
    given, observed = rng.dirichlet(np.ones(7), (12, 5)), rng.dirichlet(np.ones(35)).reshape(5, 7)
    weights, total = observed.sum(axis=1), np.zeros((5, 7))
    misfit._outside(given[:4], weights, observed, total)
    found = misfit._outside(given[4:], weights, observed, total)
    model = given.sum(axis=0)
    tables = weights[:, None] * model, observed, np.outer(weights, observed.sum(axis=0))
    assert found == pytest.approx([table[model < weights @ model].sum() for table in tables])


def test_segments_match_an_enumeration_of_all_partitions():
    rng = np.random.default_rng(2)
    x, run_slice = np.linspace(-1, 1, 5), np.repeat(np.arange(5), 6)
    y = 0.8 * (run_slice > 2) + 0.5 * rng.normal(size=30)
    sums, noise = segments._summarise(run_slice, x, y)
    shape, odds, log_weights, curves = 3.0, 0.3, [], []
    for breaks in product([False, True], repeat=4):
        borders = [0, *np.flatnonzero(breaks) + 1, 5]
        log_weight, curve = len(borders) * np.log(odds), []
        for start, stop in pairwise(borders):
            inside = (start <= run_slice) & (run_slice < stop)
            offsets = x[run_slice[inside]] - x[start:stop].mean()
            slope_part = np.outer(offsets, offsets) / (4 * offsets.var()) if stop > start + 1 else 0
            signal = (np.ones((inside.sum(),) * 2) + slope_part) / noise
            scale = np.eye(inside.sum()) + signal
            log_weight += stats.multivariate_t(shape=noise * scale, df=2 * shape).logpdf(y[inside])
            curve += list((signal @ np.linalg.solve(scale, y[inside]))[::6])
        log_weights.append(log_weight)
        curves.append(curve)
    posterior = special.softmax(log_weights)
    last_start = [max([0, *np.flatnonzero(each) + 1]) for each in product([0, 1], repeat=4)]

    starts = segments._weigh_starts(sums, noise, shape, np.log(odds))
    assert starts[-1] == pytest.approx(np.cumsum(np.bincount(last_start, posterior)), abs=1e-9)
    draws = segments._draw_curves(starts, x, sums, noise, shape, 20_000, rng)
    # A draw's deviation is about 0.2, so this is four standard errors.
    assert draws.mean(axis=0) == pytest.approx(posterior @ curves, abs=0.006)


def twin_mixture_chain(runs, size, sweeps, rng):
    """The same posterior by textbook Gibbs steps on full matrices; gives each run's density."""
    prior = numeric_input._PRIOR
    labels, centre, gamma, psi = rng.integers(size, size=len(runs)), np.zeros(2), 1.0, np.ones(2)
    for _ in range(sweeps):
        means, precisions, counts = [], [], np.bincount(labels, minlength=size)
        for k in range(size):
            own, posterior_size = runs[labels == k], gamma + counts[k]
            mean = (gamma * centre + own.sum(axis=0)) / posterior_size
            scale = np.diag(psi) + own.T @ own + gamma * np.outer(centre, centre)
            scale -= posterior_size * np.outer(mean, mean)
            covariance = stats.invwishart.rvs(prior.degrees + counts[k], scale, random_state=rng)
            means.append(
                mean + np.linalg.cholesky(covariance / posterior_size) @ rng.normal(size=2)
            )
            precisions.append(np.linalg.inv(covariance))
        means, precisions = np.array(means), np.array(precisions)
        offsets = means - centre
        distance = np.einsum("ki,kij,kj->", offsets, precisions, offsets)
        gamma = rng.gamma(prior.gamma_shape + size) / (prior.gamma_rate + distance / 2)
        spread = np.linalg.inv(np.eye(2) / prior.mean_variance + gamma * precisions.sum(axis=0))
        pull = gamma * np.einsum("kij,kj->i", precisions, means)
        centre = rng.multivariate_normal(spread @ pull, spread)
        rates = numeric_input._PSI_RATE + np.diag(precisions.sum(axis=0)) / 2
        psi = rng.gamma(numeric_input._PSI_SHAPE + size * prior.degrees / 2, 1 / rates)
        offsets = runs[:, None] - means
        log_shares = np.log(rng.dirichlet(prior.alpha / size + counts))
        log_shares = log_shares + np.linalg.slogdet(precisions)[1] / 2
        log_shares = log_shares - np.einsum("nki,kij,nkj->nk", offsets, precisions, offsets) / 2
        labels = (log_shares + rng.gumbel(size=log_shares.shape)).argmax(axis=1)
        yield psi[0], psi[1], (labels[:, None] == labels).mean()


@pytest.mark.parametrize("effort", [1, pytest.param(10, marks=pytest.mark.slow)])
def test_the_mixture_chain_has_the_twins_posterior(effort):
    rng = np.random.default_rng(3)
    x = np.linspace(-1.7, 1.7, 24)
    y = x**2 - 1 + 0.4 * rng.normal(size=24)
    twin = list(twin_mixture_chain(np.column_stack((x, y)), 3, 300 * effort, rng))[20 * effort :]
    labels, base = np.arange(24) // 8, np.array([0, 0, 1, 1, 0, 1.0])
    runs, found = (x.astype(np.float32), y.astype(np.float32), *NO_TIES), []
    for _ in range(200 * effort**2):
        numeric_input._sweep(1, *runs, numeric_input._PRIOR, rng, labels, base, 3)
        found.append((base[3], base[5], (labels[:, None] == labels).mean()))
    # 2,800 of the twin's sweeps amount to about 300 draws: 12% is three or four standard errors.
    tolerance = 0.12 * np.sqrt(10 / effort)
    assert np.mean(found, axis=0) == pytest.approx(np.mean(twin, axis=0), rel=tolerance)


@pytest.mark.parametrize("sweeps", [200, 8000])
def test_the_level_chain_with_one_component_is_the_random_effects_model(sweeps):
    rng = np.random.default_rng(4)
    level = np.repeat(np.arange(6), 8)
    y = 0.7 * rng.normal(size=6)[level] + rng.normal(size=48)
    shift, psi, gamma, spread, twin = np.zeros(6), 1.0, 1.0, 1.0, []
    for _ in range(sweeps):
        residuals, posterior_size = y - shift[level], 48 + gamma
        squares = residuals @ residuals - residuals.sum() ** 2 / posterior_size
        variance = (psi + squares) / rng.chisquare(categorical_input._DEGREES + 48)
        mean = rng.normal(residuals.sum() / posterior_size, np.sqrt(variance / posterior_size))
        psi = rng.gamma(2 + categorical_input._DEGREES / 2) / (2 + 0.5 / variance)
        gamma = rng.gamma(1) / (0.5 + mean**2 / variance / 2)
        precision = 8 / variance + 1 / spread
        shift = rng.normal(np.bincount(level, y - mean) / variance / precision, precision**-0.5)
        spread = (0.02 + shift @ shift / 2) / rng.gamma(3.5)
        twin.append([*(mean + shift), np.sqrt(variance)])
    runs = (level, np.arange(7) * 8, y.astype(np.float32), *NO_TIES, np.full(6, 1 / 6))
    state = (np.zeros(48, np.int64), np.zeros(6), np.ones(4))
    mixtures, _, shifts = categorical_input._sweep(sweeps, *runs, rng, *state, 1)
    found = np.column_stack((mixtures[:, 3] + shifts, mixtures[:, 5]))
    # Posterior deviations are about 0.3, and 8,000 sweeps amount to about 1,500 draws.
    slack = np.sqrt(8000 / sweeps)
    assert found.mean(axis=0) == pytest.approx(np.mean(twin, axis=0), abs=0.04 * slack)
    assert found.std(axis=0) == pytest.approx(np.std(twin, axis=0), rel=0.1 * slack)


def test_thinning_keeps_each_slices_distribution():
    rng = np.random.default_rng(5)
    pair = Pair.from_numbers(rng.random(120_000), rng.normal(size=120_000))
    scores, run_slice = pair.y.normal_scores[pair.y.ranks], pair.x.ranks // 12_000
    fitted = Subsample.of(pair.y, scores, run_slice)
    assert len(fitted.runs) == MOST_FITTED
    kept = fitted.scores[run_slice[fitted.runs] == 3]
    # A random subsample would be about 0.01 away.
    assert stats.ks_2samp(kept, scores[run_slice == 3]).statistic < 0.0005


@pytest.mark.parametrize(("runs", "kept"), [(MOST_FITTED, 1), (4 * MOST_FITTED, 0.5)])
def test_narrowing_keeps_the_mean_and_scales_the_spread(runs, kept):
    given = np.random.default_rng(6).dirichlet(np.ones(5), (30, 2))
    narrowed = Narrowing(runs)(given)
    assert narrowed.mean(axis=0) == pytest.approx(given.mean(axis=0))
    assert narrowed.std(axis=0) == pytest.approx(kept * given.std(axis=0))
