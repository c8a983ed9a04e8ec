"""False alarms and power of the two searches for dependence among inputs.

``python -m benchmarks.dependence [SAMPLES]`` gives the share of samples that get a note on
dependent inputs, and in which the emulator finds a block of them. Every input is taken to matter,
the first most. Designs with dependence get a fifth of the samples.
"""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.stats import qmc

from benchmarks.tables import markdown
from bnpkit._core.arrays import Floats
from bnpkit.inference.dependence import dependence_notes
from bnpkit.inference.input_dependence import tied_blocks
from bnpkit.runs.table import Column, Runs

#: Gives the inputs, by run and input. A column with no value above −1 stands for text.
Sampler = Callable[[np.random.Generator], np.ndarray]


def _last(runs: int, follow: Callable[[Floats], Floats]) -> Sampler:
    """Give six normal inputs, of which the last is replaced by a function of them all."""

    def sample(rng: np.random.Generator) -> Floats:
        x = rng.normal(size=(6, runs))
        return np.vstack([x[:5], follow(x)]).T

    return sample


def _sobol(runs: int, columns: list[int]) -> Sampler:
    return lambda rng: qmc.Sobol(12, rng=rng).random(1024)[:runs, columns]


def _with_blanks(rng: np.random.Generator) -> Floats:
    return np.where(rng.random((200, 6)) < 0.2, np.nan, rng.random((200, 6)))


INDEPENDENT: dict[str, Sampler] = {
    "30 runs of 6": lambda rng: rng.random((30, 6)),
    "300 runs of 12": lambda rng: rng.random((300, 12)),
    "Sparse counts": lambda rng: rng.poisson(np.geomspace(0.05, 30, 8), (200, 8)) + 0.0,
    "Text with rare levels": lambda rng: -1.0 * rng.geometric(0.4, (150, 6)),
    "A fifth blank": _with_blanks,
}
DEPENDENT: dict[str, Sampler] = {
    "Correlation of 0.2, 300 runs": _last(300, lambda x: 0.2 * x[0] + 0.96**0.5 * x[5]),
    "Correlation of 0.3, 300 runs": _last(300, lambda x: 0.3 * x[0] + 0.91**0.5 * x[5]),
    "Correlation of 0.6, 40 runs": _last(40, lambda x: 0.6 * x[0] + 0.8 * x[5]),
    "U shape": _last(300, lambda x: 0.3 * x[0] ** 2 + x[5]),
    "Spread only": _last(300, lambda x: np.exp(0.4 * x[0]) * x[5]),
    "Text that follows a number": _last(
        200, lambda x: -1.0 - np.digitize(0.5 * x[0] + x[5], [-1, 0, 1])
    ),
    "A rare event that follows one": _last(300, lambda x: 1.0 * (x[0] + x[5] > 2.4)),
    "A product of two": _last(300, lambda x: 0.5 * x[0] * x[1] + x[5]),
    "Shares of a whole": lambda rng: rng.dirichlet(np.full(12, 5), 60),
    "Sobol', 128 runs": _sobol(128, [11, 3, 6, 0, 1, 2]),
    "Sobol', 600 runs": _sobol(600, [11, 3, 6, 0, 1, 2]),
    "Sobol', 512 runs, in eighths": _sobol(512, [11, 3, 5, 0, 1, 2]),
}


def _column(name: str, values: Floats) -> Column:
    if np.nanmax(values) > -1:
        return Column.from_numbers(name, values)
    return Column.from_numbers(name, -values, tuple(map(str, range(1 - int(values.min())))))


def rates(sampler: Sampler, samples: int) -> tuple[float, float]:
    """Give the shares of samples with a note, and with a block of dependent inputs."""
    found = []
    for seed in range(samples):
        rng = np.random.default_rng(seed)
        X = sampler(rng)
        inputs = tuple(_column(f"x{k}", each) for k, each in enumerate(X.T))
        output = Column.from_numbers("y", rng.random(len(X)))
        strength = {f"x{k}": float(len(inputs) - k) for k in range(len(inputs))}
        notes = dependence_notes(Runs(inputs, (output,)), output, strength)
        blocks = tied_blocks(inputs, np.ones(len(inputs)), [np.arange(len(X), dtype=np.int32)])
        found.append((bool(notes), len(set(blocks)) < len(inputs)))
    noted, blocked = np.mean(found, axis=0)
    return noted, blocked


def main(samples: str = "1000") -> None:
    """Print the false alarms, and then the power."""
    for designs, count in ((INDEPENDENT, int(samples)), (DEPENDENT, max(int(samples) // 5, 1))):
        rows = [(name, *map("{:.1%}".format, rates(each, count))) for name, each in designs.items()]
        print(markdown(pd.DataFrame(rows, columns=["Inputs", "Note", "Block"])), end="\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
