import numpy as np
import pytest
from scipy import stats

import bnpkit as bk
from bnpkit._compiled.vector_math import fill_uniforms
from bnpkit.estimators.binned.one_sample import default_bins
from bnpkit.estimators.binned.smoothing import NOT_PINNED, _smooth
from tests.estimators import literal


@pytest.fixture(scope="module")
def pair():
    rng = np.random.default_rng(1)
    x = rng.normal(size=600)
    return x, x + rng.normal(size=600)


def estimates(x, y, **choices):
    return bk.analyze(x, y, **choices).table()["estimate"].to_numpy()


def test_pdf_is_the_papers_formulas(pair):
    x, y = pair
    bins = literal.bins_of(x, y, 12)
    eta, delta, beta = literal.measures(y, bins, map(literal.silverman, bins), 2000)
    found = estimates(x, y, method="pdf", bins=12)
    assert found[[0, 2]] == pytest.approx([eta, beta], abs=1e-12)
    # Integrating over y-bins loses a little in those where the densities cross.
    assert found[1] == pytest.approx(delta, abs=0.001)


def test_cdf_is_the_papers_formulas(pair):
    x, y = pair
    bins, steps = literal.bins_of(x, y, 12), np.sort(y)
    areas = [
        ((literal.ecdf(b, steps) - literal.ecdf(y, steps))[:-1] @ np.diff(steps)) for b in bins
    ]
    scores = stats.norm.ppf((stats.rankdata(y) - 0.5) / len(y))
    overall = literal.density(scores, literal.silverman(scores), scores)
    excesses = []
    for part in literal.bins_of(x, scores, 12):
        larger = scores[literal.density(part, literal.silverman(part), scores) > overall]
        excesses.append(np.isin(part, larger).mean() - len(larger) / len(y))
    eta, delta, _ = estimates(x, y, method="cdf", bins=12)
    assert eta == pytest.approx(np.mean(np.square(areas)) / y.var(), abs=1e-12)
    # B's ends are rounded to y-bins of about six runs, each 0.01 of the marginal.
    assert delta == pytest.approx(np.mean(excesses), abs=0.006)


@pytest.mark.parametrize("method", ["pdf", "cdf"])
@pytest.mark.parametrize("name", ["ratio", "gaussian21"])
@pytest.mark.slow
def test_point_estimates_reach_the_truth(name, method):
    simulator = bk.simulators.EXAMPLES[name]
    inputs = list(simulator.truth.index[::7])
    table = bk.analyze(simulator.sample(100_000), inputs=inputs, method=method).table()
    truth = [simulator.truth.loc[row.input, row.measure] for row in table.itertuples()]
    assert table["estimate"].to_numpy() == pytest.approx(truth, abs=0.025)
    assert table[["lower", "upper"]].isna().all(axis=None)


@pytest.mark.parametrize(("runs", "bins"), [(20, 2), (100, 10), (300, 17), (900, 24)])
def test_default_bins(runs, bins):
    assert default_bins(runs) == bins


def test_a_wider_bandwidth_blurs_delta_alone(pair):
    usual, wide = (estimates(*pair, method="pdf", bandwidth=each) for each in (1, 4))
    assert wide[1] < usual[1] - 0.03
    assert wide[[0, 2]].tolist() == usual[[0, 2]].tolist()


def test_smoothing_kernel_matches_scipy():
    rng = np.random.default_rng(0)
    starts, widths = np.array([0, 7, 8, 21]), np.array([0.2, 1.0, 0.5])
    shares, position = rng.random((3, 21)), rng.normal(size=21)
    edges = np.append(np.linspace(-2, 2, 40), 1e20)
    pinned = np.where(np.arange(21) % 5 == 0, 3, NOT_PINNED)
    width = np.repeat(widths, np.diff(starts))[:, None]
    spread = np.diff(stats.norm.cdf(edges, position[:, None], width), prepend=0)
    spread[pinned == 3] = np.eye(41)[3]
    twin = np.add.reduceat(shares[:, :, None] * spread, starts[:-1], axis=1)
    # The normal cdf is good to 1e-6, and a bin adds up to 13 of them.
    assert _smooth(starts, shares, position, pinned, widths, edges) == pytest.approx(twin, abs=1e-5)


def test_uniforms_are_splitmix64_and_look_independent():
    found = np.empty(200_000, np.float32)
    fill_uniforms(np.random.default_rng(3), found)
    state, twin = int(np.random.default_rng(3).random() * 2**53) << 11, []
    for _ in range(50):
        bits = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        twin.append(((bits >> 41) + 0.5) / 2**23)
        state = (state + 0x9E3779B97F4A7C15) % 2**64
    assert found[:50].tolist() == twin
    pairs = np.histogram2d(found[::2], found[1::2], bins=20, range=[[0, 1], [0, 1]])[0]
    assert stats.chisquare(pairs.ravel()).pvalue > 0.001
