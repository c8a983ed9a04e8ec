"""The built-in simulators' described inputs and known measures, and the analytic ones.

    ratio         Y = X¹ / (X¹ + X²), with independent Gamma(3, 1) inputs             Eq. (15)
    gaussian21    Y = Σ a_i Xⁱ, with N(1, 1) inputs of correlation 0.5                Eq. (16)
    ishigami      Y = sin X¹ + 7 sin² X² + 0.1 (X³)⁴ sin X¹, uniform on (−π, π)
    borehole      Y = 2π Tu (Hu − Hl) / (ℓ + 2 L Tu / (rw² Kw) + ℓ Tu / Tl), with ℓ = ln(r / rw)
    g_function    Y = Π (|4Xⁱ − 2| + a_i) / (1 + a_i), uniform on (0, 1)

The first two are from Section 3.1 of Antoniano-Villalobos, Borgonovo and Lu (2020), whose Table 2
has their measures; its β of 0.289 for `ratio` should be 0.293. `ishigami` is from Ishigami and
Homma (1990), `borehole` from Harper and Gupta (1983), and `g_function` is Sobol's. The tests
recompute every measure given here, by quadrature.
"""

import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError
from bnpkit.simulators import sampling
from bnpkit.simulators.calling import Model
from bnpkit.simulators.simulator import Simulator


@dataclass(frozen=True)
class Law:
    """A SciPy distribution by name, so that SciPy need not load until it is sampled."""

    family: str
    parameters: tuple[float, ...]
    in_words: str


def uniform(low: float, high: float) -> Law:
    """Describe a uniform distribution."""
    return Law("uniform", (low, high - low), f"uniform, {low:,g} to {high:,g}")


@dataclass(frozen=True)
class Input:
    """One input of a built-in simulator, with its true η, δ, β and total effect.

    η is the first-order Sobol' index, and the total effect is the total Sobol' index.
    """

    name: str
    meaning: str
    law: Law
    truth: tuple[float, float, float, float]
    unit: str = ""


class Example(Simulator):
    """A built-in simulator. Its `function` takes an array of runs by inputs."""

    def __init__(
        self,
        name: str,
        function: Callable[[Floats], Any],
        inputs: Sequence[Input],
        *,
        about: str | None,
        output: str = "y",
        correlation: float | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        names = tuple(each.name for each in inputs)
        self.name = name
        self.__doc__ = about
        self._inputs, self._labels = tuple(inputs), dict(labels or {})
        self._descriptions = [(each.meaning, each.unit, each.law.in_words) for each in inputs]
        self._model = Model(function, names, (output,), True, "as one array")
        self._correlation = (
            None if correlation is None else sampling.correlation_matrix(correlation, names)
        )

    def __reduce__(self) -> tuple[Callable[[str], Simulator], tuple[str]]:
        return _example_named, (self.name,)

    @property
    def distributions(self) -> dict[str, Any]:
        """Each input's own SciPy distribution, by name."""
        stats = sampling.scipy_stats()
        laws = {each.law for each in self._inputs}
        frozen = {law: getattr(stats, law.family)(*law.parameters) for law in laws}
        return {each.name: frozen[each.law] for each in self._inputs}

    @property
    def labels(self) -> dict[str, str]:
        """Words for the columns, to pass as ``labels=``. A mere formula's have none."""
        return dict(self._labels)

    @property
    def truth(self) -> pd.DataFrame:
        """The known measures, inputs by measures."""
        rows = [each.truth for each in self._inputs]
        return self._by_input(rows, ["eta", "delta", "beta", "total"])


def _example_named(name: str) -> Simulator:
    return importlib.import_module("bnpkit.simulators").EXAMPLES[name]


# Cited: the coefficients, from the sources above. Derived: the true measures, by quadrature.
_WEIGHTS = np.repeat([-4.0, 2.0, 1.0], 7)
_TRUTH_BY_WEIGHT = {
    -4: (0.3087, 0.2124, 0.2047, 0.0855),
    2: (0.0638, 0.0837, 0.0831, 0.0214),
    1: (0.0918, 0.1021, 0.1011, 0.0053),
}
_DAMPING = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
_TRUTH_BY_DAMPING = {
    0: (0.7162, 0.548, 0.471, 0.7871),
    1: (0.1790, 0.190, 0.182, 0.2422),
    4.5: (0.0237, 0.051, 0.051, 0.0343),
    9: (0.0072, 0.028, 0.028, 0.0105),
    99: (0.0001, 0.003, 0.003, 0.0001),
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


def _borehole(X: Floats) -> Floats:
    rw, r, Tu, Hu, Tl, Hl, L, Kw = X.T
    for row in np.flatnonzero((np.min([rw, Tu, Tl, L, Kw], axis=0) <= 0) | (r <= rw))[:1]:
        raise InputError(
            f"Run {row + 1:,} is physically impossible: make r larger than rw, and every input "
            "but the two heads positive."
        )
    spread = np.log(r / rw)
    return 2 * np.pi * Tu * (Hu - Hl) / (spread + 2 * L * Tu / (rw**2 * Kw) + spread * Tu / Tl)


def _g_function(X: Floats) -> Floats:
    return ((np.abs(4 * X - 2) + _DAMPING) / (1 + _DAMPING)).prod(axis=1)


ratio = Example(
    "ratio",
    _ratio,
    [
        Input("x1", "The part whose share is the output", _GAMMA, (0.4955, 0.3147, 0.2930, 0.5045)),
        Input("x2", "The other part", _GAMMA, (0.4955, 0.3147, 0.2930, 0.5045)),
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
        Input("x1", "Acts alone and with x3", _ANGLE, (0.3139, 0.2629, 0.2299, 0.5576)),
        Input("x2", "Acts alone, in waves", _ANGLE, (0.4424, 0.4249, 0.3898, 0.4424)),
        Input("x3", "Changes the spread but not the mean", _ANGLE, (0.0, 0.2102, 0.0926, 0.2437)),
    ],
    about="y = sin x1 + 7 sin² x2 + 0.1 x3⁴ sin x1: η misses x3, while δ and β find it.",
)

borehole = Example(
    "borehole",
    _borehole,
    [
        Input(name, meaning, uniform(*ends), truth, unit)
        for name, meaning, unit, ends, truth in (
            ("rw", "Radius of the borehole", "m", (0.05, 0.15), (0.8289, 0.606, 0.524, 0.8668)),
            ("r", "Radius of influence", "m", (100, 50_000), (0.0, 0.0, 0.0, 0.0)),
            ("Tu", "Upper transmissivity", "m²/yr", (63_070, 115_600), (0.0, 0.0, 0.0, 0.0)),
            ("Hu", "Head of the upper aquifer", "m", (990, 1_110), (0.0414, 0.066, 0.066, 0.0541)),
            ("Tl", "Lower transmissivity", "m²/yr", (63.1, 116), (0.0, 0.001, 0.001, 0.0)),
            ("Hl", "Head of the lower aquifer", "m", (700, 820), (0.0414, 0.066, 0.066, 0.0541)),
            ("L", "Length of the borehole", "m", (1_120, 1_680), (0.0393, 0.061, 0.061, 0.0521)),
            ("Kw", "Its conductivity", "m/yr", (9_855, 12_045), (0.0095, 0.030, 0.030, 0.0127)),
        )
    ],
    output="flow",
    labels={
        "rw": "borehole radius (m)",
        "r": "radius of influence (m)",
        "Tu": "upper transmissivity (m²/yr)",
        "Hu": "upper head (m)",
        "Tl": "lower transmissivity (m²/yr)",
        "Hl": "lower head (m)",
        "L": "borehole length (m)",
        "Kw": "borehole conductivity (m/yr)",
        "flow": "water flow (m³/yr)",
    },
    about="The flow of water through a borehole between two aquifers; three inputs hardly matter.",
)

g_function = Example(
    "g_function",
    _g_function,
    [
        Input(f"x{number}", f"A factor with a = {a:g}", uniform(0, 1), _TRUTH_BY_DAMPING[a])
        for number, a in enumerate(_DAMPING, start=1)
    ],
    about="y = Π (|4x − 2| + a) / (1 + a): a kink in every input, and four that hardly matter.",
)
