import numpy as np
import pytest
from scipy import stats

from bnpkit.estimators.transforms import Transform
from bnpkit.models.mixtures import bnc_weights, bnj, components, markov_chain
from bnpkit.models.mixtures.bnc import ConditionalChain
from bnpkit.models.mixtures.categorical import CategoricalChain
from bnpkit.models.mixtures.regressions import LinePrior
from bnpkit.runs.pair import Pair

MIXTURE = np.array(
    [[0, -1, -3], [-1, 0.5, 2], [2, 2, 2], [0.3, -0.2, 1], [1, -0.5, 0], [0.5, 1, 2]], dtype=float
)


def gates_and_densities(x, y, mixture):
    height, centre, precision, intercept, slope, deviation = mixture
    x, y = x.astype(float)[:, None], y.astype(float)[:, None]
    bells = np.exp(height - precision * (x - centre) ** 2 / 2)
    return bells, stats.norm.pdf(y, intercept + slope * x, deviation)


@pytest.mark.parametrize("y_bins", [2, 16, 17, 50])
def test_a_mixtures_cdf_takes_only_the_components_counted(y_bins):
    weights, means, deviations = np.array([[2, 0.5, 0.01], [-1, 1, 0], [0.5, 2, 1]], "f4")
    edges = np.linspace(-3, 3, y_bins - 1)
    padded = components.padded_edges(edges)
    cdf = np.full(len(padded) + 1, np.nan, "f4")
    components.normal_mixture_cdf(np.column_stack((weights, means, 1 / deviations)), 2, padded, cdf)
    twin = stats.norm.cdf(np.r_[-np.inf, edges, np.inf][:, None], means, deviations) @ [2, 0.5, 0]
    np.testing.assert_allclose(cdf[: y_bins + 1], twin, atol=3e-6)  # 1e-6 for each unit of weight.


@pytest.mark.parametrize("shape", [1e-3, 0.05, 1.0, 40.0])
def test_log_gamma_draws_have_their_distribution(shape):
    rng = np.random.default_rng(0)
    draws = [components.log_gamma_draw(shape, rng) for _ in range(2000)]
    assert stats.kstest(draws, stats.loggamma(shape).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("runs", "spread"), [(1, 1), (16, 1), (255, 1), (700, 1), (200, 12)])
def test_allocation_inverts_the_cumulative_probabilities(runs, spread):
    """With the wide spread, most runs are so far out that single precision would underflow."""
    x, y = np.random.default_rng(runs).uniform(-2 * spread, 2 * spread, (2, runs)).astype("f4")
    labels = np.full(runs, -1)
    components.allocate(x, y, MIXTURE, np.random.default_rng(5), labels)
    cumulative = np.prod(gates_and_densities(x, y, MIXTURE), axis=0).cumsum(axis=1)
    targets = (1 - np.random.default_rng(5).random((runs, 1))) * cumulative[:, -1:]
    np.testing.assert_array_equal(labels, (cumulative < targets).sum(axis=1))


@pytest.mark.parametrize("by_level", [False, True])
def test_weights_are_the_gates_of_occupied_components_normalised(by_level):
    x, table = np.array([2.0, 0.0]), np.random.default_rng(0).normal(size=(3, 3))
    gates = np.exp(table[[2, 0]]) if by_level else gates_and_densities(x, x, MIXTURE)[0]
    gates[:, 1] = 0
    sizes, levels = np.array([[4, 0, 1]]), table[None] if by_level else None
    found = markov_chain.Sample(MIXTURE[None], sizes, levels).weights(x)[0]
    np.testing.assert_allclose(found, gates / gates.sum(axis=1, keepdims=True))


def test_sufficient_statistics_are_sums_by_component():
    rng = np.random.default_rng(0)
    (x, y), labels = rng.normal(size=(2, 50)).astype("f4"), rng.integers(3, size=50)
    a, b = x.astype(float), y.astype(float)
    expected = [np.bincount(labels, term, 4) for term in (a**0, a, b, a * a, a * b, b * b)]
    np.testing.assert_allclose(
        components.sufficient_statistics(x, y, labels, 4), np.transpose(expected)
    )


def test_components_have_the_moments_of_the_conjugate_posterior():
    rng = np.random.default_rng(0)
    runs = rng.multivariate_normal([1, -1], [[1, 0.6], [0.6, 2]], 12).astype("f4")
    m, gamma, psi = np.array([0.5, 0.2]), 2.0, np.array([[1.5, -0.3], [-0.3, 0.8]])
    statistics = components.sufficient_statistics(*runs.T.copy(), np.zeros(12, int), 1).repeat(
        20_000, axis=0
    )
    mixture = np.empty((6, 20_000))
    bnj.draw_components(statistics, np.array([*m, gamma, 1.5, -0.3, 0.8]), 4.0, 1.0, rng, mixture)
    _, centre, precision, intercept, slope, deviation = mixture

    offset = runs.mean(axis=0) - m
    scale = psi + 11 * np.cov(runs.T) + gamma * 12 / (gamma + 12) * np.outer(offset, offset)
    sigma = scale / (4 + 12 - 3)
    drawn = np.mean([1 / precision, slope / precision, deviation**2 + slope**2 / precision], axis=1)
    means = np.array([centre, intercept + slope * centre])
    # The tolerances are four or more Monte Carlo standard errors.
    np.testing.assert_allclose(drawn, sigma[np.triu_indices(2)], atol=0.03)
    np.testing.assert_allclose(means.mean(axis=1), m + 12 / (gamma + 12) * offset, atol=0.015)
    np.testing.assert_allclose(np.cov(means), sigma / (gamma + 12), atol=0.01)


@pytest.mark.parametrize("runs", [3, 64, 300])
def test_the_running_likelihood_of_the_gates_stays_exact(runs):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, runs)).astype("f4")
    mixture, scratch = MIXTURE.copy(), bnc_weights.scratch_for(3, runs)
    for _ in range(30):
        kept = bnc_weights.move_each_gate(
            x, y, bnc_weights.GatePrior(1.0, 1.0, 1.0, 10.0), rng, mixture, scratch
        )
        bells, densities = gates_and_densities(x, y, mixture)
        likelihoods = (bells * densities).sum(axis=1) / bells.sum(axis=1) * np.sqrt(2 * np.pi)
        assert kept == pytest.approx(np.log(likelihoods).sum(), abs=1e-3)
    assert not np.array_equal(mixture, MIXTURE)


@pytest.mark.parametrize("lift", [-30, -10, 10, 30, 200])
def test_a_gate_may_not_change_any_runs_sums_a_millionfold(lift):
    x, y = np.random.default_rng(0).normal(size=(2, 21)).astype("f4")
    scratch, lifted = bnc_weights.scratch_for(3, 21), MIXTURE.copy()
    lifted[0, 0] += lift
    bnc_weights._fill_densities(x, y, MIXTURE, scratch)
    bnc_weights._fill_gates(x, MIXTURE, scratch)
    found = bnc_weights._try_gate(x, 0, *lifted[:3, 0], scratch)
    (old, densities), (new, _) = (gates_and_densities(x, y, each) for each in (MIXTURE, lifted))
    changes = [(new * by).sum(axis=1) / (old * by).sum(axis=1) for by in (densities, 1)]
    moderate = np.abs(np.log10(changes)).max() < 6
    assert bnc_weights._is_moderate(0, scratch) == moderate
    if moderate:
        likelihoods = (new * densities).sum(axis=1) / new.sum(axis=1) * np.sqrt(2 * np.pi)
        assert found == pytest.approx(np.log(likelihoods).sum(), abs=1e-4)


@pytest.mark.parametrize("sweeps_at_once", [1, 2, 7, 100])
@pytest.mark.parametrize("by_level", [False, True])
def test_a_chain_keeps_every_third_state_wherever_it_pauses(by_level, sweeps_at_once, monkeypatch):
    x, y = np.arange(40) // 10, np.random.default_rng(0).normal(size=40)
    outputs, lines = Transform.raw(Pair.from_numbers(x * 1.0, y).y), LinePrior(0.0, 0.0, *[1.0] * 3)

    def start():
        rng = np.random.default_rng(1)
        if by_level:
            return CategoricalChain(x, outputs, 4, 2, rng, lines, 1.0)
        return ConditionalChain(x, outputs, 4, 2, rng, lines, bnc_weights.GatePrior(*[1.0] * 4))

    work = sweeps_at_once * (40 + markov_chain._OVERHEAD_RUNS) * 4
    monkeypatch.setattr(markov_chain, "_WORK_AT_ONCE", work)
    kept, twin = start().keep(5, 3, lambda: None), start()
    assert len(kept) == 5
    for draw in range(5):
        twin.sweep(3)
        np.testing.assert_array_equal(kept.mixtures[draw], twin.mixture)
        np.testing.assert_array_equal(kept.sizes[draw], np.bincount(twin.labels, minlength=4))
        if by_level:
            np.testing.assert_array_equal(kept.level_weights[draw], twin.level_weights)


def test_sliding_the_gates_changes_no_weight():
    rng, x, mixture = np.random.default_rng(0), np.linspace(-2, 2, 9), MIXTURE.copy()
    for _ in range(20):
        bnc_weights.slide_gates(bnc_weights.GatePrior(1.0, 1.0, 1.0, 10.0), rng, mixture)
    before, after = (gates_and_densities(x, x, each)[0] for each in (MIXTURE, mixture))
    np.testing.assert_allclose(after / after[:, :1], before / before[:, :1])
    assert mixture[components.PRECISION, 0] != MIXTURE[components.PRECISION, 0]
