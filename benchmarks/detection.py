"""The size and power of the test of detection, with and without its safety margin.

Run ``python -m benchmarks.detection`` from the project's root.
"""

import argparse
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks.tables import markdown
from bnpkit.arrays import Floats
from bnpkit.diagnostics.detection import MARGIN, p_value
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column


def _numbers(values: np.ndarray) -> Column:
    return Column.from_numbers("v", values.astype(float))


def _text(codes: np.ndarray) -> Column:
    return Column.from_numbers("v", codes.astype(float), tuple(map(str, range(codes.max() + 1))))


# The test sees only ranks, so columns differ only in their ties and in whether they are text.
COLUMNS: dict[str, Callable[[np.random.Generator, int], Column]] = {
    "continuous": lambda rng, n: _numbers(rng.normal(size=n)),
    "binary": lambda rng, n: _numbers(rng.permutation(n) % 2),
    "count": lambda rng, n: _numbers(rng.poisson(2, n)),
    "84% zeros": lambda rng, n: _numbers(np.maximum(rng.normal(size=n), 1) - 1),
    "6 events": lambda rng, n: _numbers(rng.permutation(n) < 6),
    "6 text levels": lambda rng, n: _text(rng.integers(6, size=n)),
    "n/4 text levels": lambda rng, n: _text(rng.integers(n // 4, size=n)),
}
INDEPENDENT = [
    (20, "continuous", "continuous"),
    (60, "continuous", "continuous"),
    (100, "continuous", "continuous"),
    (300, "continuous", "continuous"),
    (5000, "continuous", "continuous"),
    (300, "binary", "continuous"),
    (100, "binary", "binary"),
    (300, "count", "count"),
    (200, "count", "84% zeros"),
    (900, "continuous", "6 events"),
    (60, "6 text levels", "continuous"),
    (900, "6 text levels", "continuous"),
    (120, "n/4 text levels", "binary"),
]
# The output, given a uniform input u and standard normal noise e.
EFFECTS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "Correlation of 0.15": lambda u, e: 0.15 * ndtri(u) + (1 - 0.15**2) ** 0.5 * e,
    "Correlation of 0.25": lambda u, e: 0.25 * ndtri(u) + (1 - 0.25**2) ** 0.5 * e,
    "U shape": lambda u, e: (2 * u - 1) ** 2 + e,
    "Spread only": lambda u, e: e * (1 + 2 * u),
    "Four waves": lambda u, e: 0.6 * np.sin(8 * np.pi * u) + e,
    "Top 5% only": lambda u, e: 2 * (u > 0.95) + e,
}


def _rejections(p_values: list[float], level: float, digits: int) -> dict[str, str]:
    """Give the share rejected at `level`, as the test stands and with its margin divided out."""
    p = np.array(p_values)
    return {
        f"At {level:.0%}": f"{(p < level).mean():.{digits}%}",
        f"At {level:.0%}, no margin": f"{(p / MARGIN < level).mean():.{digits}%}",
    }


def size(samples: int) -> pd.DataFrame:
    """Test `samples` fresh pairs of independent columns of each kind."""
    rows = []
    for seed, (runs, x, y) in enumerate(INDEPENDENT):
        rng = np.random.default_rng(seed)
        pairs = (Pair.of(COLUMNS[x](rng, runs), COLUMNS[y](rng, runs)) for _ in range(samples))
        p = [p_value(pair, rng) for pair in pairs]
        case = {"Runs": runs, "Input": x, "Output": y}
        rows.append(case | _rejections(p, 0.05, 1) | _rejections(p, 0.01, 2))
    return pd.DataFrame(rows)


def power(samples: int, runs: int = 300) -> pd.DataFrame:
    """Test `samples` fresh samples of each effect."""
    rows = []
    for seed, (name, effect) in enumerate(EFFECTS.items()):
        rng = np.random.default_rng(seed)
        inputs = (rng.random(runs) for _ in range(samples))
        p = [p_value(Pair.from_numbers(u, effect(u, rng.normal(size=runs))), rng) for u in inputs]
        rows.append({"Effect": name} | _rejections(p, 0.05, 1))
    return pd.DataFrame(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=10_000, help="of each independent pair")
    samples = parser.parse_args().samples
    print(markdown(size(samples)), markdown(power(max(samples // 5, 1))), sep="\n\n")
