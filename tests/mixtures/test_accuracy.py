"""Both methods against known answers."""

import numpy as np
import pytest
from scipy import stats

import bnpkit as bk

pytestmark = pytest.mark.parametrize("method", ["bnj", "bnc"])


def by_input(result, column):
    return result.table().pivot(index="input", columns="measure", values=column)


@pytest.mark.slow
def test_the_ratio_model_as_in_the_paper(method):
    ratio = bk.simulators.ratio
    small, large = (bk.analyze(ratio.sample(n, seed=1), method=method) for n in (300, 900))
    assert (
        (by_input(large, "estimate") - ratio.truth.drop(columns="total")).abs().mean() < 0.04
    ).all()
    lower, upper = by_input(large, "lower"), by_input(large, "upper")
    assert (upper - lower < by_input(small, "upper") - by_input(small, "lower")).all(axis=None)
    assert (lower.max() < upper.min()).all()
    assert "not_converged" not in {note.kind for note in large.notes}


@pytest.mark.slow
def test_the_gaussian_model(method):
    model, inputs = bk.simulators.gaussian21, ["x1", "x4", "x8", "x11", "x15", "x18"]
    result = bk.analyze(model.sample(900, seed=1), inputs=inputs, method=method)
    assert (
        (by_input(result, "estimate") - model.truth.loc[inputs].drop(columns="total")).abs().mean()
        < 0.04
    ).all()
    assert "not_converged" not in {note.kind for note in result.notes}


UNIFORM, NORMAL = stats.uniform(-1, 2), stats.norm()
# The input's distribution, the output's location and scale given x, and the noise.
SHAPES = {
    "u": (UNIFORM, np.square, lambda x: 0.1 + 0 * x, NORMAL),
    "skewed u": (NORMAL, np.square, lambda x: 0.5 + 0 * x, NORMAL),
    "wave": (UNIFORM, lambda x: np.sin(np.pi * x), lambda x: 0.3 + 0 * x, NORMAL),
    "variance only": (UNIFORM, np.zeros_like, np.exp, NORMAL),
    "heavy tails": (NORMAL, np.positive, np.ones_like, stats.t(4)),
}


def truth(inputs, location, scale, noise):
    x = inputs.ppf((np.arange(1000) + 0.5) / 1000)[:, None]
    cdfs = noise.cdf((np.linspace(-12, 14, 1301) - location(x)) / scale(x))
    gaps = cdfs - cdfs.mean(axis=0)
    eta = location(x).var() / (location(x).var() + (scale(x) ** 2).mean() * noise.var())
    return [eta, np.abs(np.diff(gaps)).sum(axis=1).mean() / 2, np.abs(gaps).max(axis=1).mean()]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.slow
def test_curved_fanning_and_heavy_tailed_relations(method, shape):
    inputs, location, scale, noise = SHAPES[shape]
    shares = np.random.default_rng(1).random((2, 900))
    x = inputs.ppf(shares[0])
    result = bk.analyze(x, location(x) + scale(x) * noise.ppf(shares[1]), method=method)
    np.testing.assert_allclose(result.table()["estimate"], truth(*SHAPES[shape]), atol=0.06)
