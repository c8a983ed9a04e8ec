"""Decisions in which the value of learning each input, or group of inputs, is known."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtr, ndtri
from scipy.stats import qmc

from bnpkit._core.arrays import Floats

Term = Callable[[Floats], Floats]
_MANY = 2_000_000
_QUANTILES = ndtri((np.arange(200_000) + 0.5) / 200_000)


class Input(NamedTuple):
    """A standard normal z adds `loadings` times `term(z)`, and is recorded as `seen(z)`."""

    loadings: tuple[float, ...]
    term: Term = np.positive
    seen: Term = np.positive


class Additive(NamedTuple):
    """Each strategy's mean net benefit, and the inputs by name, each of which adds a term."""

    means: tuple[float, ...]
    inputs: dict[str, Input]
    groups: None = None
    runs: int = 1000

    def sample(self, runs: int, seed: int) -> tuple[dict[str, Floats], Floats]:
        """Give the inputs and the net benefits."""
        normals = np.random.default_rng(seed).standard_normal((len(self.inputs), runs))
        drawn = list(zip(self.inputs.items(), normals, strict=True))
        terms = sum(np.outer(each.term(z), each.loadings) for (_, each), z in drawn)
        return {name: each.seen(z) for (name, each), z in drawn}, np.add(self.means, terms)

    def truth(self) -> dict[str, float]:
        """Give each input's EVPPI. Every term has mean 0."""
        given = {
            name: self.means + np.outer(each.term(_QUANTILES), each.loadings)
            for name, each in self.inputs.items()
        }
        return {
            name: max(float((means.max(axis=1) - means[:, np.argmax(self.means)]).mean()), 0.0)
            for name, means in given.items()
        }

    def evpi(self) -> float:
        """Give the EVPI."""
        return _value(self.sample(_MANY, 0)[1])


class Model(NamedTuple):
    """A simulator whose gains over doing nothing have a known mean, given what is valued.

    `inputs` turns a matrix of standard normals, a row for each of `names`, into the inputs x.
    `gains(x, rng)` runs the simulator. `given` has the mean gains, as a function of x, for each
    input or group that is valued.
    """

    names: str
    gains: Callable[[Floats, np.random.Generator], Any]
    given: dict[str, Callable[[Floats], Any]]
    inputs: Term = np.positive
    runs: int = 1000

    @property
    def groups(self) -> dict[str, list[str]] | None:
        """A name of several letters is the group of the inputs with those letters."""
        if all(len(name) == 1 for name in self.given):
            return None
        return {name: list(name) for name in self.given}

    def sample(self, runs: int, seed: int) -> tuple[dict[str, Floats], Floats]:
        """Give the inputs that are valued, and the net benefits."""
        rng = np.random.default_rng(seed)
        x = self.inputs(rng.standard_normal((len(self.names), runs)))
        seen = {k: each for k, each in zip(self.names, x, strict=True) if k in "".join(self.given)}
        return seen, _with_baseline(self.gains(x, rng))

    def truth(self) -> dict[str, float]:
        """Give each EVPPI, by quasi-Monte Carlo."""
        points = qmc.Sobol(len(self.names), rng=0).random(2**18).T
        x = self.inputs(ndtri(points + 2.0**-32))
        return {name: _value(_with_baseline(mean(x))) for name, mean in self.given.items()}

    def evpi(self) -> float:
        """Give the EVPI."""
        return _value(self.sample(_MANY, 0)[1])


def _with_baseline(gains: Any) -> Floats:
    gains = np.atleast_2d(gains)
    return np.vstack([np.zeros(gains.shape[1]), gains]).T


def _value(means: Floats) -> float:
    return float((means.max(axis=1) - means[:, means.mean(axis=0).argmax()]).mean())


def _two(mean: float, **slopes: float) -> Additive:
    return Additive((0, mean), {name: Input((0, slope)) for name, slope in slopes.items()})


def _level(count: int) -> Term:
    return lambda z: np.floor(count * ndtr(z))


ADDITIVE = {
    "two strategies": _two(0.5, strong=2, middling=1, weak=0.4, null=0),
    "two, level on average": _two(0, strong=2, middling=1, weak=0.25, null=0),
    "two, one far ahead": _two(2.5, strong=2, middling=1, null=0),
    "three strategies": Additive(
        (0, 0.3, 0.2),
        {
            "strong": Input((0, 2, -1)),
            "middling": Input((0, 0.5, 1.2)),
            "weak": Input((0.3, 0, 0.5)),
            "common": Input((5, 5, 5)),
        },
    ),
    "three, level on average": Additive(
        (0, 0, 0),
        {
            "a": Input((1, 0, 0)),
            "b": Input((0, 2, 0)),
            "c": Input((0, 0, 0.5)),
            "null": Input((0, 0, 0)),
        },
    ),
    "nonlinear": Additive(
        (0, 0.3),
        {
            "square": Input((0, 0.7), lambda z: z * z - 1),
            "wave": Input((0, 1.2), lambda z: np.sin(4 * np.pi * ndtr(z)), ndtr),
            "step": Input((0, 2), lambda z: (z > 0.5) - ndtr(-0.5)),
            "lognormal": Input((0, -0.8), lambda z: np.exp(0.7 * z) - np.exp(0.245), np.exp),
        },
    ),
    "faint waves": Additive(
        (0, 0.05),
        {
            "waves": Input((0, 0.3), lambda z: np.sin(6 * np.pi * ndtr(z)), ndtr),
            "line": Input((0, 1)),
        },
    ),
    "levels": Additive(
        (0, 0.2),
        {
            "two": Input((0, 2), lambda z: _level(2)(z) - 0.5, _level(2)),
            "ten": Input((0, 0.6), lambda z: _level(10)(z) * 7 % 5 - 2, _level(10)),
            "null": Input((0, 0), seen=_level(8)),
            "smooth": Input((0, 1.5)),
        },
    ),
    "EVPPI 90% of EVPI": _two(0.2, leading=1, other=0.42),
    "EVPPI 98% of EVPI": _two(0.2, leading=1, other=0.18),
}


def _happens(chance: Any, x: Floats, rng: np.random.Generator) -> Floats:
    return rng.random(x.shape[1]) < chance


def _worthless(x: Floats) -> float:
    return 0.0


def _dodging(runs: int) -> Model:
    """Give a gain that a hardly moves, beside a loss that a cannot foresee."""
    return Model(
        "abc",
        lambda x, rng: 2 + np.exp(-(x[0] ** 2)) - 200 * _happens(0.02, x, rng) + 0.05 * x[2],
        {"a": lambda x: np.exp(-(x[0] ** 2)) - 2, "b": _worthless},
        runs=runs,
    )


def _risk(a: Floats) -> Floats:
    return 0.06 * expit(2 * a)


LOSSES = {
    "rare loss": _dodging(1000),
    "rare loss, 5,000 runs": _dodging(5000),
    "rare loss, strategies level": Model(
        "abc",
        lambda x, rng: 1 + 0.2 * np.tanh(x[0]) - 130 * _happens(0.01, x, rng) + 0.1 * x[2],
        {"a": lambda x: 0.2 * np.tanh(x[0]) - 0.3, "b": _worthless},
    ),
    "rare windfall": Model(
        "ab",
        lambda x, rng: -1 + 0.4 * np.sin(2 * x[0]) + 100 * _happens(0.015, x, rng),
        {"a": lambda x: 0.5 + 0.4 * np.sin(2 * x[0]), "b": _worthless},
    ),
    "rare loss, real value": Model(
        "abc",
        lambda x, rng: 1 + 2 * x[0] - 50 * _happens(0.02, x, rng) + 0.5 * x[2],
        {"a": lambda x: 2 * x[0], "b": _worthless},
    ),
    "risk set by an input": Model(
        "abc",
        lambda x, rng: 1.2 - 50 * _happens(_risk(x[0]), x, rng) + 0.3 * x[2],
        {"a": lambda x: 1.2 - 50 * _risk(x[0]), "b": _worthless},
        runs=2000,
    ),
    "loss sized by an input": Model(
        "abc",
        lambda x, rng: 1.5 - 30 * np.exp(0.8 * x[0]) * _happens(0.04, x, rng) + 0.3 * x[2],
        {"a": lambda x: 1.5 - 1.2 * np.exp(0.8 * x[0]), "b": _worthless},
        runs=2000,
    ),
    "catastrophe in a tail": Model(
        "abc",
        lambda x, rng: 0.2 + x[0] + x[2] - 1e4 * (x[0] < -2),
        {"a": lambda x: 0.2 + x[0] - 1e4 * (x[0] < -2), "b": _worthless},
    ),
    "lognormal loss": Model(
        "abcd",
        lambda x, rng: np.exp(1.125) - 0.6 + 1.5 * x[0] + 0.5 * np.tanh(x[1]) - np.exp(1.5 * x[3]),
        {
            "a": lambda x: 1.5 * x[0] - 0.6,
            "b": lambda x: 0.5 * np.tanh(x[1]) - 0.6,
            "c": _worthless,
            "d": lambda x: np.exp(1.125) - 0.6 - np.exp(1.5 * x[3]),
        },
    ),
    "spread set by an input": Model(
        "abc",
        lambda x, rng: -0.3 + 0.6 * x[0] + np.exp(x[1]) * x[2],
        {"a": lambda x: 0.6 * x[0] - 0.3, "b": _worthless},
    ),
    "worthless, on the brink": Model(
        "abc",
        lambda x, rng: np.minimum(x[0], 0) + x[2],
        {"a": lambda x: np.minimum(x[0], 0)},
    ),
    "unseen catastrophe": Model(
        "ab",
        lambda x, rng: 3 + np.tanh(x[0]) - 200 * _happens(0.005, x, rng),
        {"a": lambda x: 2 + np.tanh(x[0]), "b": _worthless},
        runs=300,
    ),
}


def _correlated(z: Floats) -> Floats:
    """Give a and b a correlation of 0.9, and c and d one of 0.6."""
    return np.array([z[0], 0.9 * z[0] + 0.19**0.5 * z[1], z[2], 0.6 * z[2] + 0.8 * z[3], z[4]])


def _trial(z: Floats) -> Floats:
    """Give two probabilities, a duration, a utility and two costs, all with mean 1."""
    spreads = np.array([[0.5], [0.3], [0.6], [0.4]])
    return np.vstack([2 * ndtr(0.6 * z[:2]), np.exp(spreads * z[2:] - spreads**2 / 2)])


def _ten(x: Floats) -> Floats:
    return 0.3 + np.linspace(0.7, 0, 10) @ x[:10] + x[1] * x[6] + 0.5 * (x[8] ** 2 - 1)


GROUPS = {
    "sums": Model(
        "abcdef",
        lambda x, rng: 0.5 + x[0] + 0.7 * x[1] + 0.4 * x[2] + 2 * x[5],
        {
            "ab": lambda x: 0.5 + x[0] + 0.7 * x[1],
            "bcd": lambda x: 0.5 + 0.7 * x[1] + 0.4 * x[2],
            "de": _worthless,
        },
    ),
    "products": Model(
        "abcdef",
        lambda x, rng: 0.3 + x[0] * x[1] + x[2] * x[3] * x[4] + x[5],
        {
            "ab": lambda x: 0.3 + x[0] * x[1],
            "cde": lambda x: 0.3 + x[2] * x[3] * x[4],
            "acd": _worthless,
        },
    ),
    "correlations": Model(
        "abcde",
        lambda x, rng: 0.2 + 2 * (x[0] - x[1]) + x[2] * x[3] - 0.6 + x[4],
        {"ab": lambda x: 0.2 + 2 * (x[0] - x[1]), "cd": lambda x: x[2] * x[3] - 0.4},
        _correlated,
    ),
    "three treatments": Model(
        "abcdef",
        lambda x, rng: [x[0] * x[2] * x[3] - 0.9 * x[4], 1.5 * x[1] * x[2] * x[3] - 1.4 * x[5]],
        {
            "ab": lambda x: [x[0] - 0.9, 1.5 * x[1] - 1.4],
            "abcd": lambda x: [x[0] * x[2] * x[3] - 0.9, 1.5 * x[1] * x[2] * x[3] - 1.4],
            "ef": lambda x: [1 - 0.9 * x[4], 1.5 - 1.4 * x[5]],
        },
        _trial,
    ),
    "kinks and waves": Model(
        "abcde",
        lambda x, rng: np.abs(x[0] - x[1]) - 1 + np.sin(2 * x[2] + x[3]) + 0.5 * x[4],
        {
            "ab": lambda x: np.abs(x[0] - x[1]) - 1,
            "cd": lambda x: 2 / np.pi**0.5 - 1 + np.sin(2 * x[2] + x[3]),
        },
    ),
    "best of five, little noise": Model(
        "abcdef",
        lambda x, rng: x[:5].max(axis=0) - 1.1 + 0.2 * x[5],
        {"abcde": lambda x: x[:5].max(axis=0) - 1.1},
    ),
    "logistic in a sum of eight": Model(
        "abcdefghi",
        lambda x, rng: 4 * expit(x[:8].sum(axis=0)) - 2.4 + x[8],
        {"abcdefgh": lambda x: 4 * expit(x[:8].sum(axis=0)) - 2.4},
    ),
    "ten inputs": Model("abcdefghijk", lambda x, rng: _ten(x) + 2 * x[10], {"abcdefghij": _ten}),
    "ten idle inputs": Model("abcdefghijk", lambda x, rng: x[10], {"abcdefghij": _worthless}),
    "a group under a rare loss": Model(
        "abcd",
        lambda x, rng: (
            2 + np.exp(-(x[0] ** 2)) + 0.3 * np.tanh(x[1]) - 200 * _happens(0.02, x, rng)
        ),
        {"ab": _worthless, "bcd": _worthless},
    ),
}
PROBLEMS: dict[str, Additive | Model] = ADDITIVE | LOSSES | GROUPS
