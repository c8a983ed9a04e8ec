"""One-input cases whose η, δ and β are known, for measuring the estimators against.

A case is a distribution for x and a distribution for y given x. Its true measures come from
quadrature over both, to within about 0.0005. Run this file to list them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import signal, special, stats

from bnpkit._core.arrays import Booleans, Floats


@dataclass(frozen=True)
class Case:
    """An input and an output.

    `x` is a SciPy distribution, or a dict from each level to its probability. `given` maps an
    array of x to the distributions of y, as anything with SciPy's rvs, cdf, mean and var. If the
    effect is a rare `event`, which is a condition on x, only samples with two or more are drawn: no
    method can learn of it from fewer.
    """

    name: str
    kind: str
    x: Any
    given: Callable[[Any], Any]
    event: Callable[[Floats], Booleans] | None = None

    def sample(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, Floats]:
        """Draw `n` independent runs."""
        if isinstance(self.x, Mapping):
            x = rng.choice(list(self.x), size=n, p=list(self.x.values()))
        else:
            x = self.x.rvs(size=n, random_state=rng)
            while self.event and np.count_nonzero(self.event(x)) < 2:
                x = self.x.rvs(size=n, random_state=rng)
        return x, np.asarray(self.given(x).rvs(size=n, random_state=rng), dtype=float)

    @cached_property
    def truth(self) -> dict[str, float]:
        """The true η, δ and β."""
        return self.quadrature()

    def quadrature(self, x_nodes: int = 1000, y_cells: int = 3000) -> dict[str, float]:
        """Integrate each measure's definition over x, and over cells of y."""
        x, weights = self._nodes(x_nodes)
        y_given_x = self.given(x[:, None])
        means, variances = y_given_x.mean().ravel(), y_given_x.var().ravel()
        explained = weights @ (means - weights @ means) ** 2
        # A sample only places the cells. An edge on each side of a value isolates a point mass.
        y = np.sort(self.sample(20 * y_cells, np.random.default_rng(0))[1])[::20]
        edges = np.union1d(y, y[1:][np.diff(y) == 0] - 1e-9)
        conditional = y_given_x.cdf(edges)
        gap = conditional - weights @ conditional
        measures = {
            "eta": explained / (explained + weights @ variances),
            "delta": weights @ np.abs(np.diff(gap, prepend=0, append=0)).sum(axis=1) / 2,
            "beta": weights @ np.abs(gap).max(axis=1),
        }
        # Rounding makes a measure that is zero exactly zero, so that an interval can hold it.
        return {name: round(float(value), 8) for name, value in measures.items()}

    def _nodes(self, count: int) -> tuple[np.ndarray, Floats]:
        if isinstance(self.x, Mapping):
            return np.array(list(self.x)), np.array(list(self.x.values()))
        if np.isfinite(self.x.support()).all():
            return self.x.ppf((np.arange(count) + 0.5) / count), np.full(count, 1 / count)
        # Even steps in the normal score reach the far tails, on which η can rest.
        scores = np.linspace(-7, 7, count)
        density = stats.norm.pdf(scores)
        return self.x.ppf(stats.norm.cdf(scores)), density / density.sum()


@dataclass(frozen=True)
class _Either:
    """The `first` distribution with probability `chance`, and otherwise the `second`."""

    chance: Any
    first: Any
    second: Any

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        draws = [each.rvs(size, random_state=random_state) for each in (self.first, self.second)]
        return np.where(random_state.random(size) < self.chance, *draws)

    def cdf(self, y: Floats) -> Floats:
        return self._blend(self.first.cdf(y), self.second.cdf(y))

    def mean(self) -> Floats:
        return self._blend(self.first.mean(), self.second.mean())

    def var(self) -> Floats:
        between = self.chance * (1 - self.chance) * (self.first.mean() - self.second.mean()) ** 2
        return self._blend(self.first.var(), self.second.var()) + between

    def _blend(self, first: Any, second: Any) -> Floats:
        return self.chance * first + (1 - self.chance) * second


@dataclass(frozen=True)
class _Share:
    """x / (x + G), where G is gamma with shape 3."""

    x: Floats

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        return self.x / (self.x + random_state.gamma(3, size=size))

    def cdf(self, y: Floats) -> Floats:
        least = self.x * (1 / y - 1)
        return np.exp(-least) * (1 + least + least**2 / 2)

    def mean(self) -> Floats:
        return self._moment(1)

    def var(self) -> Floats:
        return self._moment(2) - self._moment(1) ** 2

    def _moment(self, power: int) -> Floats:
        others, weights = special.roots_genlaguerre(100, 2)
        return (self.x / (self.x + others)) ** power @ weights / weights.sum()


@dataclass(frozen=True)
class _Ishigami:
    """sin x1 · (1 + 0.1 x3⁴) + 7 sin² x2, with input number `fixed` held at `x`."""

    fixed: int
    x: Floats

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        sine, wave, factor = self._terms(random_state.uniform(-np.pi, np.pi, (3, size)))
        return sine * factor + wave

    def mean(self) -> Floats:
        sine, wave, factor = (term.mean(axis=-1) for term in self._even_terms())
        return sine * factor + wave

    def var(self) -> Floats:
        sine, wave, factor = self._even_terms()
        square = (sine**2).mean(axis=-1) * (factor**2).mean(axis=-1)
        return square - (sine.mean(axis=-1) * factor.mean(axis=-1)) ** 2 + wave.var(axis=-1)

    def cdf(self, y: Floats) -> Floats:
        # The product's distribution function is tabulated, then shifted or blurred by the wave.
        step = 7 / 1200
        grid = np.arange(-1900, 3101) * step
        sine, wave, factor = self._even_terms()
        if self.fixed == 1:
            third = np.clip((grid / sine - 1) * 10, 0, np.pi**4) ** 0.25 / np.pi
            product = np.where(sine > 0, third, 1 - third)
        else:
            product = _sine_cdf(grid / factor.reshape(-1, 1))
        if self.fixed == 2:
            return np.interp(y - wave, grid, product.mean(axis=0))
        wave_masses = np.diff(_sine_cdf((np.arange(1202) - 0.5) * step / 3.5 - 1))
        total = signal.fftconvolve(product, wave_masses[None], axes=1)[:, : len(grid)]
        return np.array([np.interp(y, grid, row) for row in total])

    def _even_terms(self) -> tuple[Floats, Floats, Floats]:
        middles = (np.arange(1000) + 0.5) / 1000 * np.pi
        return self._terms([2 * middles - np.pi, middles, middles])

    def _terms(self, free: Any) -> tuple[Floats, Floats, Floats]:
        x1, x2, x3 = (self.x if number == self.fixed else free[number - 1] for number in (1, 2, 3))
        return np.sin(x1), 7 * np.sin(x2) ** 2, 1 + 0.1 * x3**4


def _sine_cdf(value: Floats) -> Floats:
    return 0.5 + np.arcsin(np.clip(value, -1, 1)) / np.pi


def _normal_pair(name: str, kind: str, correlation: float) -> Case:
    spread = np.sqrt(1 - correlation**2)
    return Case(name, kind, stats.norm(), lambda x: stats.norm(correlation * x, spread))


def _gaussian21(number: int) -> Case:
    """Reduce the 21-input sum to the normal pair that one input makes with it."""
    weights = np.repeat([-4, 2, 1], 7)
    covariances = (weights + weights.sum()) / 2
    correlation = covariances[number - 1] / np.sqrt(weights @ covariances)
    return _normal_pair(f"gaussian21 x{number}", "linear", correlation)


def _by_material(x: np.ndarray) -> Any:
    level = np.searchsorted(list(_MATERIALS), x)
    means, spreads = np.array([[0.8, -0.6, 0, 1.6, 0.1, -1.2], [1, 0.6, 1, 1.5, 0.8, 1]])
    return stats.norm(means[level], spreads[level])


def _by_site(x: np.ndarray) -> Any:
    return stats.norm(np.sin(2.4 * np.searchsorted(_SITES, x)), 1)


_SITES = [f"site {number:02}" for number in range(20)]
_UNIT = stats.uniform(0, 1)
_CENTRED = stats.uniform(-1, 2)
_ANGLE = stats.uniform(-np.pi, 2 * np.pi)
_NORMAL = stats.norm()
_ZERO = stats.poisson(0)  # A point mass.
_MATERIALS = {"basalt": 0.3, "chalk": 0.2, "clay": 0.2, "granite": 0.15, "salt": 0.1, "tuff": 0.05}

CASES = (
    Case("ratio", "nonlinear", stats.gamma(3), _Share),
    _gaussian21(1),
    _gaussian21(8),
    _gaussian21(15),
    _normal_pair("correlation 0.9", "linear", 0.9),
    _normal_pair("correlation 0.99", "linear", 0.99),
    _normal_pair("correlation 0.1", "weak", 0.1),
    Case("uniform noise", "linear", _UNIT, lambda x: stats.uniform(x, 1.5)),
    Case("exponential noise", "linear", _UNIT, lambda x: stats.expon(2 * x, 1)),
    Case("ishigami x1", "non-monotone", _ANGLE, partial(_Ishigami, 1)),
    Case("ishigami x2", "non-monotone", _ANGLE, partial(_Ishigami, 2)),
    Case("ishigami x3", "variance-only", _ANGLE, partial(_Ishigami, 3)),
    Case("U shape", "non-monotone", _CENTRED, lambda x: stats.norm(x**2, 0.35)),
    Case("square", "non-monotone", _NORMAL, lambda x: stats.norm(x**2, 1)),
    Case("sine", "non-monotone", _UNIT, lambda x: stats.norm(np.sin(4 * np.pi * x), 0.9)),
    Case("step", "nonlinear", _UNIT, lambda x: stats.norm(1.5 * (x > 0.63), 1)),
    Case("cliff", "nonlinear", _UNIT, lambda x: stats.norm(3 * (x > 0.41), 1)),
    Case("saturating", "nonlinear", _UNIT, lambda x: stats.norm(1 - np.exp(-6 * x), 0.25)),
    Case("one tail", "nonlinear", _UNIT, lambda x: stats.norm(25 * np.maximum(x - 0.85, 0), 1)),
    Case("widening", "variance-only", _CENTRED, lambda x: stats.norm(0, np.exp(x))),
    Case(
        "branching",
        "mixed",
        _UNIT,
        lambda x: _Either(0.4, stats.norm(2 * x, 0.5), stats.norm(-2 * x, 0.5)),
    ),
    Case(
        "lognormal",
        "heavy-tailed",
        stats.lognorm(1),
        lambda x: stats.lognorm(1.2 * np.sqrt(1 - 0.7**2), scale=x ** (0.7 * 1.2)),
    ),
    Case("t noise", "heavy-tailed", _NORMAL, lambda x: stats.t(5, loc=0.8 * x)),
    Case("multiplicative", "heavy-tailed", _UNIT, lambda x: stats.gamma(2, scale=np.exp(2 * x))),
    Case("three levels", "discrete", {1.0: 0.5, 2.0: 0.3, 5.0: 0.2}, lambda x: stats.norm(x, 2.5)),
    Case("20 levels", "discrete", dict.fromkeys(_SITES, 1 / len(_SITES)), _by_site),
    Case("text input", "discrete", _MATERIALS, _by_material),
    Case(
        "binary output", "discrete", _NORMAL, lambda x: stats.bernoulli(special.expit(1.5 * x - 1))
    ),
    Case("count output", "discrete", _UNIT, lambda x: stats.poisson(np.exp(1.5 * x))),
    Case(
        "mostly zero",
        "mixed",
        _UNIT,
        lambda x: _Either(0.05 + 0.6 * x**2, stats.gamma(2, scale=1 + x), _ZERO),
    ),
    Case("tight band", "sharp-edged", _UNIT, lambda x: stats.uniform(x, 0.15)),
    Case("tight floor", "sharp-edged", _UNIT, lambda x: stats.expon(x, 0.1)),
    Case("bump", "narrow", _UNIT, lambda x: stats.norm(3 * np.exp(-(((x - 0.5) / 0.05) ** 2)), 1)),
    Case(
        "rare event",
        "narrow",
        _UNIT,
        lambda x: stats.norm(50 * (x > 0.99), np.sqrt(1.25)),
        event=lambda x: x > 0.99,
    ),
    Case(
        "resonance",
        "narrow",
        _UNIT,
        lambda x: stats.norm(20 / (1 + ((x - 0.6) / 0.005) ** 2), 1),
        event=lambda x: np.abs(x - 0.6) < 0.005,
    ),
    _normal_pair("independent", "null", 0.0),
    Case("independent, skewed", "null", _UNIT, lambda x: stats.lognorm(np.ones_like(x))),
)

# These played no part in tuning `auto`. Tuning to them would spoil them as a check.
HELD_OUT = (
    Case(
        "root under a ceiling",
        "sharp-edged",
        _UNIT,
        lambda x: stats.uniform(np.sqrt(x), 0.3 * x + 0.05),
    ),
    Case(
        "half-normal on a vee", "sharp-edged", _CENTRED, lambda x: stats.halfnorm(np.abs(x), 0.25)
    ),
    Case("sawtooth", "sharp-edged", _UNIT, lambda x: stats.triang(0.5, 3 * x % 1, 0.8)),
    Case("power law floor", "sharp-edged", stats.gamma(4), lambda x: stats.pareto(6, scale=x)),
    Case(
        "rare collapse",
        "narrow",
        _NORMAL,
        lambda x: stats.logistic(0.4 * x - 30 * (x < -2.1), 0.6),
        event=lambda x: x < -2.1,
    ),
    Case(
        "two spikes",
        "narrow",
        _UNIT,
        lambda x: stats.laplace(12 * np.maximum(1 - np.abs(x % 0.5 - 0.3) / 0.015, 0), 0.8),
        event=lambda x: np.abs(x % 0.5 - 0.3) < 0.008,
    ),
    Case("notch", "narrow", _UNIT, lambda x: stats.norm(x - 2.5 * (np.abs(x - 0.7) < 0.04), 0.7)),
    Case(
        "damped wave",
        "non-monotone",
        _UNIT,
        lambda x: stats.norm(np.exp(-3 * x) * np.cos(20 * x), 0.3),
    ),
    Case("fraction", "nonlinear", _UNIT, lambda x: stats.beta(0.6 + 4 * x, 3 - 2.2 * x)),
    Case(
        "change of regime",
        "mixed",
        _NORMAL,
        lambda x: _Either(
            special.expit(3 * x - 2), stats.gumbel_r(3 + x, 1), stats.norm(0 * x, 0.5)
        ),
    ),
)

_PAPER = ("ratio", "gaussian21 x1", "gaussian21 x8", "independent")

#: The cases by set. "paper" is a gentle few from the paper's two test models, and a dummy.
SETS = {
    "tuned": CASES,
    "broad": tuple(case for case in CASES if case.kind not in ("sharp-edged", "narrow")),
    "paper": tuple(case for case in CASES if case.name in _PAPER),
    "held-out": HELD_OUT,
}

if __name__ == "__main__":
    print(f"{'case':21}{'kind':15}{'eta':>8}{'delta':>8}{'beta':>8}")
    for case in CASES + HELD_OUT:
        print(f"{case.name:21}{case.kind:15}" + "".join(f"{v:8.4f}" for v in case.truth.values()))
