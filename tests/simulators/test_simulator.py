"""Sampling and running, for the built-in simulators and for a user's own function."""

import math
import multiprocessing
import operator
import pickle
import subprocess
import sys
from collections import namedtuple
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bnpkit as bk
from bnpkit.simulators import EXAMPLES, Simulator, ishigami, ratio

LAWS = {"a": stats.uniform(1, 1), "b": stats.norm(5, 2)}
DESIGNS = ["halton", "sobol", "lhs", "random"]
each_example = pytest.mark.parametrize("simulator", EXAMPLES.values(), ids=list(EXAMPLES))


@each_example
def test_examples_share_one_interface(simulator):
    runs = simulator.sample(30)
    names = list(runs.columns[:-1])
    assert names == list(simulator.distributions) == list(simulator.inputs.index)
    assert names == list(simulator.truth.index)
    assert list(simulator.inputs.columns) == ["meaning", "unit", "distribution"]
    pd.testing.assert_series_equal(simulator.run(runs.iloc[::-1, ::-1]), runs.iloc[::-1, -1])
    assert simulator.run(runs[:0]).empty
    assert pickle.loads(pickle.dumps(simulator)) is simulator
    assert getattr(bk.simulators, simulator.name) is simulator


@each_example
def test_callers_cannot_corrupt_an_example(simulator):
    before = simulator.sample(5)
    truth = simulator.truth
    truth.iloc[0, 0] = 7
    simulator.distributions.clear()
    assert simulator.truth.iloc[0, 0] < 1
    assert simulator.sample(5).equals(before)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("design", DESIGNS)
def test_designs_are_seeded_silent_and_rightly_distributed(design):
    runs = ratio.sample(900, seed=0, design=design)
    assert runs.equals(ratio.sample(900, seed=0, design=design))
    assert not runs.equals(ratio.sample(900, seed=1, design=design))
    assert len(ratio.sample(1, seed=None, design=design)) == 1
    # Independent draws stray by about 0.03, and by 0.055 once in a hundred; the others far less.
    distance = stats.kstest(runs.x1, stats.gamma(3).cdf).statistic
    assert 0.01 < distance < 0.055 if design == "random" else distance < 0.005


@pytest.mark.parametrize("design", ["halton", "sobol"])
def test_a_longer_sequence_starts_with_the_shorter(design):
    assert ratio.sample(300, design=design)[:100].equals(ratio.sample(100, design=design))


@pytest.mark.slow
def test_sampling_leaves_global_state_alone_and_loading_is_light():
    script = """
import sys, warnings, numpy as np, bnpkit as bk
filters, state = list(warnings.filters), np.random.get_state()[1].copy()
examples = bk.simulators.EXAMPLES
assert not {"scipy.stats", "numba"} & set(sys.modules)
for simulator in examples.values():
    simulator.sample(10, design="sobol")
assert warnings.filters == filters and (np.random.get_state()[1] == state).all()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_run_takes_every_form_of_input():
    for one in ([1, 3], (1, 3), {"x2": 3, "x1": 1}, pd.Series({"y": 9, "x2": 3, "x1": 1})):
        assert ratio.run(one) == 0.25
    for many in (
        np.array([[1, 3], [1, 1]]),
        pd.DataFrame([[1, 3], [1, 1]]),
        pd.DataFrame({"note": ["p", "q"], "x2": [3, 1], "x1": [1, 1]}),
        {"x1": 1, "x2": [3, 1]},
        [{"x2": 3, "x1": 1}, {"x1": 1, "x2": 1}],
    ):
        assert list(ratio.run(many)) == [0.25, 0.5]
    assert ishigami.run([np.pi / 2, np.pi / 2, 2]) == pytest.approx(1 + 7 + 1.6)


def test_with_one_input_a_flat_list_is_many_runs():
    square = Simulator(lambda x: x**2, {"x": stats.norm()})
    assert list(square.run([1, 2, 3])) == [1, 4, 9]
    assert square.run(3) == 9


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda b, a: a - b, True),
        (lambda first, second: first - second, True),
        (lambda X: X[:, 0] - X[:, 1], True),
        (lambda X: X[:, :1] - X[:, 1:], True),
        (lambda X, scale=1: scale * (X[:, 0] - X[:, 1]), True),
        (lambda **given: given["a"] - given["b"], True),
        (np.subtract, True),
        (lambda a, b: math.fsum([a, -b]), False),
        (lambda x: x[0] - x[1], False),
    ],
)
def test_functions_of_every_style_get_the_right_inputs(function, vectorized):
    runs = Simulator(function, LAWS, vectorized=vectorized).sample(20)
    assert list(runs.columns) == ["a", "b", "y"]
    assert (runs.y == runs.a - runs.b).all()


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize(
    ("function", "output", "names"),
    [
        (lambda a, b: {"sum": a + b, "gap": a - b}, None, ["sum", "gap"]),
        (lambda a, b: {"gap": a - b, "other": a, "sum": a + b}, ["sum", "gap"], ["sum", "gap"]),
        (lambda a, b: (a + b, a - b), None, ["y1", "y2"]),
        (lambda a, b: np.stack([a + b, a - b], axis=-1), ["p", "q"], ["p", "q"]),
    ],
)
@pytest.mark.parametrize("n", [1, 2, 5])  # Two runs by two outputs could be read either way.
def test_several_outputs(function, output, names, vectorized, n):
    runs = Simulator(function, LAWS, output=output, vectorized=vectorized).sample(n)
    assert list(runs.columns) == ["a", "b", *names]
    np.testing.assert_array_equal(runs[names].T, [runs.a + runs.b, runs.a - runs.b])


@pytest.mark.parametrize("n", [2, 5])
def test_a_list_of_whole_columns_is_several_outputs(n):
    runs = Simulator(lambda a, b: [a + b, a - b], LAWS).sample(n)
    assert (runs.y2 == runs.a - runs.b).all()


def test_a_function_that_changes_its_arguments_spoils_nothing():
    def double(X):
        X *= 2
        return X[:, 0]

    X = np.ones((3, 2))
    Simulator(double, LAWS).run(X)
    runs = Simulator(double, LAWS).sample(5)
    assert (X == 1).all()
    assert (runs.y == 2 * runs.a).all()


@pytest.mark.parametrize("failed", [None, math.nan])
def test_a_failed_run_is_nan_in_every_output(failed):
    model = Simulator(lambda a, b: failed if a < 1.5 else {"p": a, "q": b}, LAWS, vectorized=False)
    with ThreadPoolExecutor(2) as pool:
        runs = model.sample(20, executor=pool)
    assert runs.equals(model.sample(20))
    assert list(runs.columns) == ["a", "b", "p", "q"]
    assert (runs.p.isna() == (runs.a < 1.5)).all()
    assert (runs.q.isna() == (runs.a < 1.5)).all()


def test_the_functions_own_error_comes_with_advice():
    with pytest.raises(TypeError, match="vectorized=False"):
        Simulator(lambda a, b: math.sin(a), LAWS).sample(5)
    with pytest.raises(ValueError, match=r"'a': -1\.0"):
        Simulator(lambda a, b: math.log(a), LAWS, vectorized=False).run([-1, 0])


def test_discrete_and_newer_scipy_distributions():
    model = Simulator(lambda n, z: n + z, {"n": stats.poisson(3), "z": stats.Normal(mu=2)})
    runs = model.sample(2_000)
    assert (runs.n == runs.n.round()).all()
    assert runs.mean().tolist() == pytest.approx([3, 2, 5], abs=0.02)
    assert model.inputs.distribution["n"] == "poisson(3)"


@pytest.mark.parametrize(
    "correlation",
    [
        -0.6,
        {("b", "a"): -0.6},
        [[1, -0.6], [-0.6, 1]],
        pd.DataFrame([[-0.6, 1], [1, -0.6]], index=["b", "a"], columns=["a", "b"]),
    ],
)
def test_the_copula_keeps_each_distribution_and_sets_rank_correlation(correlation):
    runs = Simulator(np.add, LAWS, correlation=correlation).sample(4_000)
    # Quasi-random points at this size are good to a few thousandths.
    spearman = 6 / np.pi * np.arcsin(-0.6 / 2)
    assert stats.spearmanr(runs.a, runs.b).statistic == pytest.approx(spearman, abs=0.01)
    assert all(stats.kstest(runs[name], law.cdf).statistic < 0.01 for name, law in LAWS.items())


@pytest.mark.slow
def test_other_processes_give_the_same_numbers():
    own = Simulator(operator.sub, LAWS, vectorized=False)
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        for simulator in (own, *EXAMPLES.values()):
            assert simulator.sample(150, executor=pool).equals(simulator.sample(150))


def test_waiting_runs_are_cancelled_after_an_error():
    class FirstFails:
        def __init__(self):
            self.futures = []

        def submit(self, task, piece):
            self.futures.append(Future())
            if len(self.futures) == 1:
                self.futures[0].set_exception(OSError("disk full"))
            return self.futures[-1]

    executor = FirstFails()
    with pytest.raises(OSError, match="disk full"):
        ratio.sample(10, executor=executor)
    assert [future.cancelled() for future in executor.futures] == [False] + [True] * 9


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ratio.sample(0), "n must be"),
        (lambda: ratio.sample(10**12), "n must be"),
        (lambda: ratio.sample(9, seed=-1), "seed must be"),
        (lambda: ratio.sample(9, design="sobel"), "did you mean 'sobol'"),
        (lambda: ratio.sample(9, executor=4), "submit"),
        (lambda: ratio.run([1, 2, 3]), "2 columns"),
        (lambda: ratio.run({"x1": 1}), "'x2'"),
        (lambda: ratio.run({"x1": [1, 2], "x2": [1, 2, 3]}), "different numbers of runs"),
        (lambda: ratio.run({"x1": "high", "x2": 1}), "'x1' must hold real numbers"),
        (lambda: ratio.run([[1, 2], [1, np.nan]]), "'x2' is nan in run 2"),
        (lambda: ratio.run([[1, 2], [1]]), "real numbers"),
        (lambda: ratio.run([0, 0]), "no ratio"),
        (lambda: Simulator(3, LAWS), "must be a function"),
        (lambda: Simulator(np.add, [stats.norm()]), "must be a dict"),
        (lambda: Simulator(np.add, {"a": (0, 1)}), "'a' needs a SciPy"),
        (lambda: Simulator(np.add, {"a": stats.norm(0, -1)}), "'a' needs a SciPy"),
        (lambda: Simulator(lambda b, aa: b, LAWS), "do not match"),
        (lambda: Simulator(np.add, LAWS, output="a"), "used twice"),
        (lambda: Simulator(np.add, LAWS, units={"c": "m"}), "no input 'c'"),
        (lambda: Simulator(np.add, LAWS, correlation=1.2), "positive definite"),
        (lambda: Simulator(np.add, LAWS, correlation=np.eye(3)), "2 by 2"),
        (lambda: Simulator(np.add, LAWS, correlation=[[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: Simulator(np.add, LAWS, output=["p", "q"]).sample(5), "one name for each"),
        (lambda: Simulator(lambda x: x.sum(), LAWS).sample(5), "vectorized=False"),
        (lambda: Simulator(lambda x: x[0] + x[1], LAWS).sample(5), "vectorized=False"),
        (lambda: Simulator(lambda x: None, LAWS, vectorized=False).sample(5), "returned nothing"),
    ],
)
def test_bad_input_is_refused_with_its_cause(attempt, message):
    with pytest.raises(bk.InputError, match=message):
        attempt()


def test_a_named_tuple_names_the_outputs():
    outputs = namedtuple("Outputs", ["total", "gap"])
    runs = Simulator(lambda a, b: outputs(a + b, b - a), LAWS).sample(5)
    assert list(runs.columns) == ["a", "b", "total", "gap"]
    assert runs["gap"].tolist() == (runs["b"] - runs["a"]).tolist()


def test_series_in_different_orders_are_not_paired_by_position():
    x = pd.Series([1.0, 2.0])
    with pytest.raises(bk.InputError, match="different indexes"):
        ratio.run({"x1": x, "x2": x[::-1]})
