"""How often the verdict gives a key driver's direction rightly, wrongly, or not at all.

Run ``python -m benchmarks.directions``. The input is uniform on (0, 1).
"""

from collections import Counter
from collections.abc import Callable

import click
import numpy as np
import pandas as pd

from benchmarks.tables import markdown
from bnpkit._core.arrays import Floats
from bnpkit.inference.trends import BOTH, FALLS, RISES, SPREAD, UNCLEAR, trend
from bnpkit.runs.design import PLAIN
from bnpkit.runs.table import Column

#: The output, from the input, a standard normal and a uniform.
Shape = Callable[[Floats, Floats, Floats], Floats]
SHAPES: dict[str, tuple[str, Shape]] = {
    "line": (RISES, lambda x, z, u: 3 * x + z),
    "step": (FALLS, lambda x, z, u: z - 3 * (x > 0.8)),
    "orders of magnitude": (RISES, lambda x, z, u: np.exp(4 * x + 2 * z)),
    "product": (RISES, lambda x, z, u: x * u),
    "floor": (RISES, lambda x, z, u: np.maximum(0, 3 * x - 2 + z / 2)),
    "yes or no": (RISES, lambda x, z, u: 1.0 * (u < x)),
    "rising and widening": (RISES, lambda x, z, u: 2 * x + 3 * x * z),
    "Cauchy noise": (FALLS, lambda x, z, u: np.tan(np.pi * (u - 0.5)) * (0.2 + x) - 4 * x),
    "bowl": (BOTH, lambda x, z, u: 8 * (x - 0.5) ** 2 + 0.7 * z),
    "waves": (BOTH, lambda x, z, u: np.sin(12 * x) + z / 2),
    "narrow bump": (BOTH, lambda x, z, u: 3 * np.exp(-(((x - 0.3) / 0.04) ** 2)) + z / 2),
    "late turn": (BOTH, lambda x, z, u: z / 10 - 6 * (x - 0.8) ** 2),
    "funnel": (SPREAD, lambda x, z, u: x * z),
    "bow tie": (SPREAD, lambda x, z, u: (2 * x - 1) * (2 * u - 1)),
    "skewed funnel": (SPREAD, lambda x, z, u: -x * (np.log(u) + 1)),
}


def found(shape: str, runs: int, seed: int) -> str:
    """Give the direction that one sample shows."""
    rng = np.random.default_rng(seed)
    x = rng.random(runs)
    y = SHAPES[shape][1](x, rng.normal(size=runs), rng.random(runs))
    return trend(Column.from_numbers("x", x), Column.from_numbers("y", y), PLAIN).kind


@click.command()
@click.option("--samples", default=100, show_default=True, help="Samples of each shape and size.")
def main(samples: int) -> None:
    """Print the table."""
    lines = []
    for runs in (100, 300, 900):
        right, unclear, wrong = 0, 0, Counter[str]()
        for shape, (truth, _) in SHAPES.items():
            kinds = Counter(found(shape, runs, 1_000 + seed) for seed in range(samples))
            right, unclear = right + kinds[truth], unclear + kinds[UNCLEAR]
            wrong[shape] = samples - kinds[truth] - kinds[UNCLEAR]
        shares = (f"{each / samples / len(SHAPES):.1%}" for each in (right, unclear, wrong.total()))
        worst = ", ".join(f"{shape} {count / samples:.0%}" for shape, count in wrong.most_common(2))
        lines.append((runs, *shares, worst))
    print(
        markdown(
            pd.DataFrame(lines, columns=["Runs", "Right", "Unclear", "Wrong", "Most often wrong"])
        )
    )


if __name__ == "__main__":
    main()
