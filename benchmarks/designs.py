"""Whether intervals hold, and dummies stay undetected, when the rows are not independent runs.

Run ``python -m benchmarks.designs`` from the project's root; ``--help`` lists the choices. No
design is named to bnpkit. Every output is a sum of effects of independent inputs, so the true
measures follow from convolving their distributions.
"""

import itertools
import time
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import click
import numpy as np
import pandas as pd
from scipy.signal import fftconvolve, lfilter
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

import bnpkit as bk
from benchmarks.tables import markdown
from bnpkit._core.arrays import Floats
from bnpkit.inference.plans import detection_p_value
from bnpkit.intake.building import gather_runs

Layout = Callable[[np.random.Generator], Floats]
MEASURES = ["eta", "delta", "beta"]
_NODES = (np.arange(4_000) + 0.5) / 4_000
_STEP = 0.004  # Of the grid on which densities are convolved, in units of the output's spread

# Effects of an input on (0, 1), each with a variance of about 1.
line = lambda u: 12**0.5 * u  # noqa: E731
normal = lambda u: ndtri(np.clip(u, 1e-9, 1 - 1e-9))  # noqa: E731
wave = lambda u: 2**0.5 * np.sin(2 * np.pi * u)  # noqa: E731
bowl = lambda u: 13.4 * (u - 0.5) ** 2  # noqa: E731


@dataclass(frozen=True)
class Study:
    """A `layout` of points, the effect of each column, and the simulator's own noise.

    A column with no effect is a dummy. `levels` gives the values of those that are not uniform.
    """

    name: str
    layout: Layout
    effects: Mapping[int, tuple[float, Callable[[Floats], Floats]]]
    noise: float
    levels: Mapping[int, int] | None = None
    shuffled: bool = True

    def sample(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Give the inputs and the output."""
        X = self.layout(rng)
        y = sum(size * shape(X[:, j]) for j, (size, shape) in self.effects.items())
        order = rng.permutation(len(X)) if self.shuffled else np.arange(len(X))
        return X[order], (y + self.noise * rng.normal(size=len(X)))[order]

    @cached_property
    def truth(self) -> dict[tuple[str, str], float]:
        """The true measures of each input with an effect."""
        parts = {
            j: size * shape(grid(self.levels[j]) if j in (self.levels or {}) else _NODES)
            for j, (size, shape) in self.effects.items()
        }
        noise = self.noise * ndtri(_NODES)
        variance = sum(each.var() for each in parts.values()) + self.noise**2
        truth = {}
        for j, own in parts.items():
            rest = np.ones(1)
            for each in (noise, *(part for k, part in parts.items() if k != j)):
                rest = fftconvolve(rest, _masses(each, variance))
            masses = _masses(own, variance)
            overall, delta, beta = fftconvolve(rest, masses), 0.0, 0.0
            for place in np.flatnonzero(masses):
                gap = -overall
                gap[place : place + len(rest)] += rest
                delta += masses[place] * np.abs(gap).sum() / 2
                beta += masses[place] * np.abs(gap.cumsum()).max()
            values = own.var() / variance, delta, beta
            truth |= {
                (f"x{j + 1}", name): each for name, each in zip(MEASURES, values, strict=True)
            }
        return truth


def _masses(values: Floats, variance: float) -> Floats:
    places = np.rint((values - values.min()) / (_STEP * variance**0.5)).astype(int)
    return np.bincount(places) / len(values)


def grid(levels: int) -> Floats:
    """Give evenly spaced values on (0, 1)."""
    return (np.arange(levels) + 0.5) / levels


def cross(outer: Floats, inner: Floats) -> Floats:
    """Run every row of `inner` under every row of `outer`."""
    return np.hstack((np.repeat(outer, len(inner), axis=0), np.tile(inner, (len(outer), 1))))


def replicates(points: int, copies: int | None) -> Layout:
    """Repeat each point so often, or from 1 to 9 times."""
    return lambda rng: np.repeat(rng.random((points, 4)), copies or rng.integers(1, 10, points), 0)


def nested(outer: int, inner: int) -> Layout:
    """Draw two inputs afresh, many times, for each draw of the first two."""
    return lambda rng: np.hstack(
        (np.repeat(rng.random((outer, 2)), inner, axis=0), rng.random((outer * inner, 2)))
    )


def saltelli(points: int, inputs: int, second_order: bool) -> Layout:
    """Take two samples, and each with one column from the other."""

    def layout(rng: np.random.Generator) -> Floats:
        A, B = rng.random((2, points, 1, inputs))
        swap = np.eye(inputs, dtype=bool)
        mixed = [np.where(swap, B, A), *([np.where(swap, A, B)] if second_order else [])]
        return np.concatenate((A, *mixed, B), axis=1).reshape(-1, inputs)

    return layout


def morris(trajectories: int, inputs: int) -> Layout:
    """Step each input by half its range, once, on a grid of four levels."""

    def layout(rng: np.random.Generator) -> Floats:
        starts = rng.integers(4, size=(trajectories, 1, inputs))
        turns = rng.random(starts.shape).argsort(axis=2)
        moved = np.arange(inputs + 1)[:, None] > turns
        return grid(4)[(starts + 2 * moved) % 4].reshape(-1, inputs)

    return layout


def chain(rows: int, correlation: float, walkers: int = 1) -> Layout:
    """Let each row follow from the one so many `walkers` before."""

    def layout(rng: np.random.Generator) -> Floats:
        steps = rng.normal(size=(rows // walkers, 4 * walkers))
        steps[1:] *= np.sqrt(1 - correlation**2)
        return ndtr(lfilter([1], [1, -correlation], steps, axis=0)).reshape(-1, 4)

    return layout


def metropolis(rng: np.random.Generator) -> Floats:
    """Sample four normal inputs by a random walk that stays put when a move is refused."""
    rows = [rng.normal(size=4)]
    for step, luck in zip(rng.normal(size=(1_999, 4)), np.log(rng.random(1_999)), strict=True):
        last = rows[-1]
        rows.append(last + step if 2 * luck < last @ last - (last + step) @ (last + step) else last)
    return ndtr(np.array(rows))


def factorial(*levels: int, copies: int = 1) -> Layout:
    """Take every combination."""
    return lambda _: np.array(list(itertools.product(*map(grid, levels))) * copies)


_OUTER = {0: (1, line), 1: (0.5, wave)}
_BOTH_LOOPS = {0: (1, normal), 2: (0.5, line)}
STUDIES = [
    Study("100 points × 5, little noise", replicates(100, 5), _OUTER, 0.3),
    Study("60 points × 10, much noise", replicates(60, 10), _OUTER, 1.5),
    Study("150 points × 1 to 9", replicates(150, None), {0: (1, bowl), 1: (0.7, normal)}, 0.6),
    Study(
        "100 scenarios × 4 policies",
        lambda rng: cross(rng.random((100, 4)), grid(4)[:, None]),
        {0: (1, normal), 1: (0.5, line), 4: (0.4, line)},
        0.0,
        {4: 4},
    ),
    Study(
        "60 scenarios × 30 sampled levers",
        lambda rng: cross(rng.random((60, 2)), rng.random((30, 2))),
        {0: (1, normal), 2: (0.8, line)},
        0.3,
    ),
    Study("40 outer × 25 inner", nested(40, 25), _BOTH_LOOPS, 0.1),
    Study("100 outer × 10 inner", nested(100, 10), {0: (0.6, wave), 2: (1, normal)}, 0.5),
    Study(
        "40 runs × 15 time steps",
        lambda rng: cross(rng.random((40, 3)), grid(15)[:, None]),
        {0: (1, normal), 3: (0.6, line)},
        0.3,
        {3: 15},
    ),
    Study("Saltelli, 64 × 12", saltelli(64, 5, True), {0: (1, normal), 1: (0.5, line)}, 0.2),
    Study("Saltelli, 128 × 6", saltelli(128, 4, False), {0: (1, wave), 1: (0.8, normal)}, 0.4),
    Study("Morris, 50 × 6", morris(50, 5), _OUTER, 0.4, {0: 4, 1: 4}, shuffled=False),
    Study("chain of 1,000, ρ = 0.95", chain(1_000, 0.95), _OUTER, 0.3, shuffled=False),
    Study("chain of 600, ρ = 0.7", chain(600, 0.7), _BOTH_LOOPS, 0.7, shuffled=False),
    Study("10 walkers × 150, ρ = 0.8", chain(1_500, 0.8, 10), _OUTER, 0.5, shuffled=False),
    Study("Metropolis, 2,000", metropolis, _BOTH_LOOPS, 0.4, shuffled=False),
    Study(
        "factorial 4 × 3 × 3 × 2",
        factorial(4, 3, 3, 2),
        {0: (1, line), 1: (0.3, line)},
        0.3,
        {0: 4, 1: 3},
    ),
    Study(
        "factorial 5 × 5 × 3, × 4",
        factorial(5, 5, 3, copies=4),
        {0: (1, bowl), 1: (0.15, line)},
        0.5,
        {0: 5, 1: 5},
    ),
]


def trials(study: Study, samples: int, method: str = "auto") -> pd.DataFrame:
    """Analyse independent samples of one study: a row for each sample, input and measure."""
    tables = []
    for number in range(samples):
        X, y = study.sample(np.random.default_rng([zlib.crc32(study.name.encode()), number]))
        result = bk.analyze(X, y, method=method, seed=number, workers=1, progress=False)
        tables.append(result.table())
    table = pd.concat(tables, ignore_index=True)
    pairs = zip(table["input"], table["measure"], strict=True)
    truth = pd.Series([study.truth.get(pair, 0.0) for pair in pairs])
    return table.assign(
        truth=truth,
        holds=(table["lower"] <= truth) & (truth <= table["upper"]),
        error=table["estimate"] - truth,
        width=table["upper"] - table["lower"],
    )


def summary(study: Study, table: pd.DataFrame) -> dict[str, str]:
    """Give a line of the report."""
    real, dummies = table[table["truth"] > 0], table[table["truth"] == 0]
    by_measure = real.groupby("measure")[["holds", "width"]].mean().loc[MEASURES]
    return {
        "Design": study.name,
        "Coverage, η / δ / β": " / ".join(f"{each:.2f}" for each in by_measure["holds"]),
        "Width": " / ".join(f"{each:.2f}" for each in by_measure["width"]),
        "Real inputs detected": f"{real['detected'].mean():.0%}",
        "Dummies detected": f"{dummies['detected'].mean():.1%}",
    }


def dummies_detected(study: Study, samples: int) -> tuple[str, int, str]:
    """Run only the test of detection, which is cheap enough for many more samples."""
    rng, p_values = np.random.default_rng(zlib.crc32(study.name.encode())), []
    for number in range(samples):
        runs = gather_runs(*study.sample(rng))
        dummies = [x for j, x in enumerate(runs.inputs) if j not in study.effects]
        p_values += [detection_p_value(x, runs.outputs[0], runs.design, number) for x in dummies]
    return study.name, len(p_values), f"{np.mean(np.array(p_values) < 0.05):.1%}"


def false_alarms(samples: int) -> pd.DataFrame:
    """Count the plain samples in which a design is found, or a warning is raised on the data."""
    samplers = {
        "random": lambda rng, n, k: rng.random((n, k)),
        "Latin hypercube": lambda rng, n, k: qmc.LatinHypercube(k, rng=rng).random(n),
        "Halton": lambda rng, n, k: qmc.Halton(k, rng=rng).random(n),
    }
    lines = []
    for name, sampler in samplers.items():
        rng, found, warned = np.random.default_rng(0), 0, 0
        for _ in range(samples):
            n, k = rng.choice([30, 100, 300, 1_000]), rng.choice([2, 5, 12, 21])
            X = sampler(rng, n, k)
            # Some inputs are discrete, and the rest are as rounded as files often have them.
            levels = rng.choice([3, 7, 40, 10**3, 10**6, 10**6, 10**6], k)
            X = np.floor(X * levels) / np.where(levels < 100, 1, levels)
            y = (X / X.max(axis=0)) @ rng.exponential(size=k) ** 2 + 0.1 * rng.normal(size=n)
            runs = gather_runs(np.column_stack((X, y)))
            found += runs.design.kind != "independent"
            warned += any(note.warning for note in runs.notes)
        lines.append((name, f"{found / samples:.1%}", f"{warned / samples:.1%}"))
    return pd.DataFrame(lines, columns=["Sampler", "A design was found", "Warned"])


def check_times() -> pd.DataFrame:
    """Time the intake of ten inputs, with all its checks, as a share of the whole analysis."""
    lines = []
    for n in (300, 10_000, 1_000_000):
        rng = np.random.default_rng(0)
        for kind, X in (
            ("random", rng.random((n, 10))),
            ("Saltelli", saltelli(n // 12, 10, False)(rng)),
        ):
            X = rng.permutation(X)
            y, seconds = X @ np.arange(10), []
            for work in (gather_runs, lambda *data: bk.analyze(*data, workers=1, progress=False)):
                times = []
                for _ in range(5 if n < 1_000 else 1):
                    start = time.process_time()
                    work(X, y)
                    times.append(time.process_time() - start)
                seconds.append(np.median(times))
            per_row = f"{1e6 * seconds[0] / n:.1f}"
            lines.append((f"{n:,}", kind, per_row, f"{seconds[0] / seconds[1]:.0%}"))
    return pd.DataFrame(lines, columns=["Rows", "Design", "Intake, µs a row", "Of the analysis"])


@click.command()
@click.option("--samples", default=200, show_default=True, help="Samples of each study.")
@click.option("--only", default="", help="Keep the studies whose names hold this text.")
@click.option("--inputs", is_flag=True, help="Print each input's figures too.")
@click.option("--plain", is_flag=True, help="Measure false alarms and cost on plain runs instead.")
@click.option("--dummies", is_flag=True, help="Only test the dummies.")
def main(samples: int, only: str, inputs: bool, plain: bool, dummies: bool) -> None:
    """Print the table."""
    if dummies:
        rates = [dummies_detected(each, samples) for each in STUDIES if only in each.name]
        print(markdown(pd.DataFrame(rates, columns=["Design", "Tests", "Detected"])))
        return
    if plain:
        print(markdown(false_alarms(samples)), markdown(check_times()), sep="\n\n")
        return
    lines = []
    for study in (each for each in STUDIES if only in each.name):
        table = trials(study, samples)
        lines.append(summary(study, table))
        if inputs:
            real = table[table["truth"] > 0].groupby(["input", "measure"], sort=False)
            figures = real[["truth", "error", "width", "holds"]].mean()
            print(study.name, figures.assign(sd=real["error"].std()).round(3), sep="\n", flush=True)
    print(markdown(pd.DataFrame(lines)))


if __name__ == "__main__":
    main()
