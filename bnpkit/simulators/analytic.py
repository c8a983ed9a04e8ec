"""Three simulators simple enough for their measures to be found by quadrature.

`ratio` and `gaussian21` are the test cases of Antoniano-Villalobos, Borgonovo and Lu (2020).
`ishigami` is from Ishigami and Homma (1990). The tests recompute every measure given here.
"""

import numpy as np

from bnpkit.arrays import Floats
from bnpkit.errors import InputError
from bnpkit.simulators.example import Example, Input, Law

_WEIGHTS = np.repeat([-4.0, 2.0, 1.0], 7)
_TRUTH_BY_WEIGHT = {
    -4: (0.3087, 0.2124, 0.2047),
    2: (0.0638, 0.0837, 0.0831),
    1: (0.0918, 0.1021, 0.1011),
}
_GAMMA = Law("gamma", (3,), "gamma, shape 3 and scale 1")
_NORMAL = Law("norm", (1, 1), "normal, mean 1 and standard deviation 1")
_ANGLE = Law("uniform", (-np.pi, 2 * np.pi), "uniform, −π to π")


def _ratio(X: Floats) -> Floats:
    total = X[:, 0] + X[:, 1]
    for row in np.flatnonzero(total == 0)[:1]:
        raise InputError(f"x1 + x2 is 0 in run {row + 1:,}, so there is no ratio: change either.")
    return X[:, 0] / total


def _weighted_sum(X: Floats) -> Floats:
    # A matrix product would round differently according to how many runs it is given.
    return (X * _WEIGHTS).sum(axis=1)


def _ishigami(X: Floats) -> Floats:
    return np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2


ratio = Example(
    "ratio",
    _ratio,
    [
        Input("x1", "The part whose share is the output", _GAMMA, (0.4955, 0.3147, 0.2930)),
        Input("x2", "The other part", _GAMMA, (0.4955, 0.3147, 0.2930)),
    ],
    about="y = x1 / (x1 + x2): two inputs that matter equally.",
)

gaussian21 = Example(
    "gaussian21",
    _weighted_sum,
    [
        Input(f"x{number}", f"A term with weight {weight:g}", _NORMAL, _TRUTH_BY_WEIGHT[weight])
        for number, weight in enumerate(_WEIGHTS, start=1)
    ],
    correlation=0.5,
    about="A weighted sum of 21 normal inputs, each pair with correlation 0.5; x1 to x7 lead.",
)

ishigami = Example(
    "ishigami",
    _ishigami,
    [
        Input("x1", "Acts alone and with x3", _ANGLE, (0.3139, 0.2629, 0.2299)),
        Input("x2", "Acts alone, in waves", _ANGLE, (0.4424, 0.4249, 0.3898)),
        Input("x3", "Changes the spread but not the mean", _ANGLE, (0.0, 0.2102, 0.0926)),
    ],
    about="y = sin x1 + 7 sin² x2 + 0.1 x3⁴ sin x1: η misses x3, while δ and β find it.",
)
