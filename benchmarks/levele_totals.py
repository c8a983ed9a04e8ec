"""The true total effects on LevelE's peak dose: ``python -m benchmarks.levele_totals``.

Fast water and short, weak barriers give rare, huge doses, so those ends of the inputs are sampled
more often and weighted down. The dose is inversely proportional to W, which is integrated exactly.
"""

import numpy as np
import pandas as pd
from scipy.stats import qmc

from benchmarks.tables import markdown
from bnpkit.simulators import levele

# The power that crowds each input towards its dangerous end: its top if positive, else its bottom.
_CROWDING = {"v1": 4, "v2": 2, "l1": -2, "l2": -1.5, "RC1": -2.5, "RC2": -2}


def _drawn(unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, weights = np.empty((2, *unit.shape))
    for j, (name, law) in enumerate(levele.distributions.items()):
        power, u = abs(crowding := _CROWDING.get(name, 1)), unit[:, j]
        depth, weights[:, j] = (u + 2 * u**power) / 3, (1 + 2 * power * u ** (power - 1)) / 3
        values[:, j] = law.ppf(1 - depth if crowding > 0 else depth)
    values[:, -1] = 1.0
    return values, weights


def totals(seed: int, points: int = 2**15) -> np.ndarray:
    """Estimate every total by Jansen's formula."""
    unit = qmc.Sobol(24, rng=seed).random(points)
    (first, weights), (second, other_weights) = _drawn(unit[:, :12]), _drawn(unit[:, 12:])
    dilutions = 1 / levele.distributions["W"].ppf((np.arange(10**5) + 0.5) / 10**5)
    weight, dose = weights.prod(axis=1), levele.run(first)
    square = np.mean(weight * dose**2)
    found = []
    for j in range(11):
        moved = levele.run(np.where(np.arange(12) == j, second, first))
        change = np.mean(weight * other_weights[:, j] * (dose - moved) ** 2) / 2
        found.append(change * np.mean(dilutions**2))
    variance = square * np.mean(dilutions**2) - (np.mean(weight * dose) * dilutions.mean()) ** 2
    return np.array([*found, square * dilutions.var()]) / variance


if __name__ == "__main__":
    found = pd.DataFrame([totals(seed) for seed in range(3)], columns=list(levele.distributions))
    print(markdown(found.agg(["mean", "sem"]).T.round(4).reset_index(names="input")))
