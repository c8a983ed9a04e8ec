"""How often the intervals for the value of information hold the truth.

Run ``python benchmarks/evppi.py [SAMPLES] [RUNS]``. In every problem the net benefits are sums
of one term for each input, so the truth is an integral over that input alone.
"""

import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

import bnpkit as bk
from bnpkit.arrays import Floats

Term = Callable[[Floats], Floats]
_QUANTILES = ndtri((np.arange(200_000) + 0.5) / 200_000)


class Input(NamedTuple):
    """A standard normal z adds `loadings` times `term(z)`, and is recorded as `seen(z)`."""

    loadings: tuple[float, ...]
    term: Term = np.positive
    seen: Term = np.positive


class Problem(NamedTuple):
    """Each strategy's mean net benefit, and the inputs by name."""

    means: tuple[float, ...]
    inputs: dict[str, Input]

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


def _two(mean: float, **slopes: float) -> Problem:
    return Problem((0, mean), {name: Input((0, slope)) for name, slope in slopes.items()})


def _level(count: int) -> Term:
    return lambda z: np.floor(count * ndtr(z))


PROBLEMS = {
    "two strategies": _two(0.5, strong=2, middling=1, weak=0.4, null=0),
    "two, level on average": _two(0, strong=2, middling=1, weak=0.25, null=0),
    "two, one far ahead": _two(2.5, strong=2, middling=1, null=0),
    "three strategies": Problem(
        (0, 0.3, 0.2),
        {
            "strong": Input((0, 2, -1)),
            "middling": Input((0, 0.5, 1.2)),
            "weak": Input((0.3, 0, 0.5)),
            "common": Input((5, 5, 5)),
        },
    ),
    "three, level on average": Problem(
        (0, 0, 0),
        {
            "a": Input((1, 0, 0)),
            "b": Input((0, 2, 0)),
            "c": Input((0, 0, 0.5)),
            "null": Input((0, 0, 0)),
        },
    ),
    "nonlinear": Problem(
        (0, 0.3),
        {
            "square": Input((0, 0.7), lambda z: z * z - 1),
            "wave": Input((0, 1.2), lambda z: np.sin(4 * np.pi * ndtr(z)), ndtr),
            "step": Input((0, 2), lambda z: (z > 0.5) - ndtr(-0.5)),
            "lognormal": Input((0, -0.8), lambda z: np.exp(0.7 * z) - np.exp(0.245), np.exp),
        },
    ),
    "faint waves": Problem(
        (0, 0.05),
        {
            "waves": Input((0, 0.3), lambda z: np.sin(6 * np.pi * ndtr(z)), ndtr),
            "line": Input((0, 1)),
        },
    ),
    "levels": Problem(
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


def coverage(problem: Problem, samples: int, runs: int = 1000) -> pd.DataFrame:
    """Give each input's truth, mean estimate, interval width, coverage and rate of detection."""
    table = pd.concat(
        bk.value_of_information(*problem.sample(runs, seed), seed=seed, workers=1).table()
        for seed in range(samples)
    )
    truth = table["input"].map(problem.truth())
    table = table.assign(
        truth=truth,
        width=table["upper"] - table["lower"],
        coverage=(table["lower"] <= truth + 1e-9) & (truth - 1e-9 <= table["upper"]),
    )
    columns = ["truth", "estimate", "width", "coverage", "detected"]
    return table.groupby("input", sort=False)[columns].mean()


def main(samples: int = 200, runs: int = 1000) -> None:
    """Print the table for every problem."""
    tables = {name: coverage(problem, samples, runs) for name, problem in PROBLEMS.items()}
    print(f"95% intervals, {samples} samples of {runs:,} runs")
    print(pd.concat(tables).round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
