"""The size and power of the test of detection, and of the note on dependent inputs.

Run ``python -m benchmarks.detection`` from the project's root.
"""

import argparse
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks.tables import markdown
from bnpkit._core.arrays import Floats
from bnpkit.inference.detection import p_value_by_ranks, with_means
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column


def _numbers(values: np.ndarray) -> Column:
    return Column.from_numbers("v", values.astype(float))


def _text(codes: np.ndarray) -> Column:
    return Column.from_numbers("v", codes.astype(float), tuple(map(str, range(codes.max() + 1))))


COLUMNS: dict[str, Callable[[np.random.Generator, int], Column]] = {
    "continuous": lambda rng, n: _numbers(rng.normal(size=n)),
    "binary": lambda rng, n: _numbers(rng.permutation(n) % 2),
    "count": lambda rng, n: _numbers(rng.poisson(2, n)),
    "84% zeros": lambda rng, n: _numbers(np.maximum(rng.normal(size=n), 1) - 1),
    "6 events": lambda rng, n: _numbers(rng.permutation(n) < 6),
    "lognormal": lambda rng, n: _numbers(rng.lognormal(0, 2, n)),
    "Cauchy": lambda rng, n: _numbers(rng.standard_cauchy(n)),
    "one outlier": lambda rng, n: _numbers(rng.normal(size=n) + 1e6 * (rng.permutation(n) < 1)),
    "1% huge": lambda rng, n: _numbers(rng.normal(size=n) + 50 * (rng.random(n) < 0.01)),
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
    (100, "continuous", "lognormal"),
    (300, "continuous", "Cauchy"),
    (100, "continuous", "one outlier"),
    (300, "continuous", "1% huge"),
    (300, "count", "1% huge"),
    (120, "n/4 text levels", "lognormal"),
]
# The output, given a uniform input u and standard normal noise e.
EFFECTS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "Correlation of 0.15": lambda u, e: 0.15 * ndtri(u) + (1 - 0.15**2) ** 0.5 * e,
    "Correlation of 0.25": lambda u, e: 0.25 * ndtri(u) + (1 - 0.25**2) ** 0.5 * e,
    "U shape": lambda u, e: (2 * u - 1) ** 2 + e,
    "Spread only": lambda u, e: e * (1 + 2 * u),
    "Four waves": lambda u, e: 0.6 * np.sin(8 * np.pi * u) + e,
    "Top 5% only": lambda u, e: 2 * (u > 0.95) + e,
    "Correlation of 0.15, lognormal": lambda u, e: np.exp(2 * (0.15 * ndtri(u) + 0.9887 * e)),
    "Bump over 2% of the range": lambda u, e: 2.5 * (np.abs(u - 0.4) < 0.01) + e,
}
_EVENT = 8  # No noise reaches this output.
RARE_EFFECTS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "Huge in the top 1%": lambda u, e: 50 * (u > 0.99) + e,
    "Huge in a middle 1%": lambda u, e: 50 * (np.abs(u - 0.4) < 0.005) + e,
    "Huge in half of the lowest 3%": lambda u, e: 50 * (u < 0.03) * (np.sin(1e4 * e) > 0) + e,
    "Resonance": lambda u, e: 20 / (1 + ((u - 0.6) / 0.005) ** 2) + e,
}


def _rejections(pairs: Iterable[Pair], rng: np.random.Generator) -> dict[str, str]:
    """Give the shares that the whole test rejects, and that its ranks alone would."""
    p = []
    for pair in pairs:
        by_ranks = p_value_by_ranks(pair, rng)
        p.append((with_means(by_ranks, pair, rng), by_ranks))
    whole, by_ranks = np.array(p).T
    return {
        "At 5%": f"{(whole < 0.05).mean():.1%}",
        "At 5%, ranks alone": f"{(by_ranks < 0.05).mean():.1%}",
        "At 1%": f"{(whole < 0.01).mean():.2%}",
    }


def size(samples: int) -> pd.DataFrame:
    """Test `samples` fresh pairs of independent columns of each kind."""
    rows = []
    for seed, (runs, x, y) in enumerate(INDEPENDENT):
        rng = np.random.default_rng(seed)
        pairs = (Pair.of(COLUMNS[x](rng, runs), COLUMNS[y](rng, runs)) for _ in range(samples))
        rows.append({"Runs": runs, "Input": x, "Output": y} | _rejections(pairs, rng))
    return pd.DataFrame(rows)


def _pairs(name: str, runs: int, rng: np.random.Generator) -> Iterator[Pair]:
    """Yield samples of an effect; of a rare one, only those with two events or more."""
    while True:
        u = rng.random(runs)
        y = (EFFECTS | RARE_EFFECTS)[name](u, rng.normal(size=runs))
        if name in EFFECTS or np.count_nonzero(y > _EVENT) >= 2:
            yield Pair.from_numbers(u, y)


def power(samples: int, runs: int = 300) -> pd.DataFrame:
    """Test `samples` fresh samples of each effect."""
    rows = []
    for seed, name in enumerate(EFFECTS | RARE_EFFECTS):
        rng = np.random.default_rng(seed)
        rows.append({"Effect": name} | _rejections(islice(_pairs(name, runs, rng), samples), rng))
    return pd.DataFrame(rows).drop(columns="At 1%")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=10_000, help="of each independent pair")
    samples = parser.parse_args().samples
    for table, share in ((size, 1), (power, 5)):
        print(markdown(table(max(samples // share, 1))), end="\n\n", flush=True)
