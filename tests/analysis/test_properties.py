import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnpkit as bk

FEW_DRAWS = {"pdf": {}, "cdf": {}, "bb": {"draws": 20}, "pu": {"draws": 20}, "auto": {"draws": 20}}
methods = pytest.mark.parametrize("method", FEW_DRAWS)
FIGURES = ["estimate", "lower", "upper", "detected"]

SHAPES = (
    lambda z: z,
    lambda z: np.exp(3 * z),
    lambda z: np.round(2 * z),
    lambda z: np.round(z, 1),
    lambda z: np.maximum(z - 0.5, 0),
    lambda z: np.sign(z),
    lambda z: z + 1e6 * (z == z.max()),
)


@st.composite
def runs(draw):
    """Two inputs and an output: independent, related or exactly determined, tied or not."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    z = rng.normal(size=(draw(st.integers(20, 250)), 3))
    z[:2] = [[-2], [2]]  # So that no shape makes a column constant.
    signal, noise = draw(st.sampled_from([(0, 1), (1, 1), (1, 0)]))
    z[:, 2] = signal * z[:, 0] + noise * z[:, 2]
    columns = [draw(st.sampled_from(SHAPES))(column) for column in z.T]
    return pd.DataFrame(dict(zip(("a", "b", "y"), columns, strict=True)))


def analyze(frame, method, **choices):
    return bk.analyze(frame, inputs=["a", "b"], method=method, **FEW_DRAWS[method], **choices)


@pytest.mark.slow
@methods
@given(runs(), st.integers(0, 99), st.integers(2, 5))
def test_what_holds_of_any_runs(method, frame, shuffle, workers):
    result = analyze(frame, method, workers=1)
    measures_stay_between_zero_and_one(result)
    row_order_and_workers_change_nothing(result, frame, method, shuffle, workers)
    increasing_transforms_of_an_input_change_nothing(result, frame, method)


def measures_stay_between_zero_and_one(result):
    table = result.table()
    assert table["estimate"].between(0, 1).all()
    assert not (table["lower"] > table["estimate"]).any()
    assert not (table["upper"] < table["estimate"]).any()
    for measure in ("eta", "delta", "beta"):
        assert result.draws(measure).stack().between(0, 1).all()
        assert result.draws(measure).notna().all(axis=None)
    assert result.verdict


def row_order_and_workers_change_nothing(result, frame, method, shuffle, workers):
    shuffled = analyze(frame.sample(frac=1, random_state=shuffle), method, workers=workers)
    pd.testing.assert_frame_equal(result.table(), shuffled.table(), check_exact=True)


def increasing_transforms_of_an_input_change_nothing(result, frame, method):
    bent = analyze(frame.assign(a=np.arcsinh(frame["a"]), b=frame["b"] ** 3), method)
    pd.testing.assert_frame_equal(result.table()[FIGURES], bent.table()[FIGURES], check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pdf", "cdf"])
@given(runs())
def test_increasing_transforms_of_the_output_leave_beta(method, frame):
    bent = frame.assign(y=np.arcsinh(frame["y"]))
    first, second = (analyze(each, method, measures="beta").table() for each in (frame, bent))
    assert first["estimate"].tolist() == second["estimate"].tolist()


@pytest.mark.parametrize("method", ["auto", "pu"])
def test_seeds(method):
    frame = bk.simulators.ratio.sample(100).set_axis(["a", "b", "y"], axis=1)
    zero, again, one = (analyze(frame, method, seed=seed).draws() for seed in (0, 0, 1))
    assert zero.equals(again)
    assert not zero.equals(one)
    first, second = (analyze(frame, method, seed=np.random.default_rng(5)) for _ in range(2))
    assert first == second
    fresh = analyze(frame, method, seed=None)
    assert not fresh.draws().equals(analyze(frame, method, seed=None).draws())
    assert fresh == analyze(frame, method, seed=fresh.settings.seed)
