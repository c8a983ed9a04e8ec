"""A bias correction for the model's error, where that enters δ and β at first order.

Let A be the cells that the posterior mean leaves out of δ's set, and on them let P be the model's
probability, Q the runs' share, and R the share that independence would give. The spill

    s = P − Q

is what the model puts where the runs are not. What it means depends on the fullness f = Q / R:

- Near 0, A is empty. The density has an edge that the model blurs, and δ reads low by about s.
- Near 1, A is like the rest. The model has followed noise, and δ reads high by about s.

In between, the densities cross smoothly, and the error is of second order. So with u uniform on
(0, 1), each draw of δ is moved by

    s × [2.6 (1 − f)⁴ u^1.5 − 4.5 f⁶ (1 − u)].

Past 900 runs the power 4 falls as 1/√n, to 1.5, since a smooth density then leaves little spill
and what there is comes from fine detail.

Lastly, what is left of 1 − δ is the overlap of the densities. Under about 0.1 it may be only the
width of the y-bins, as when the input and a few discrete ones fix the output, so u⁶ of it is added.
"""

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats
from bnpkit.estimators.auto.rank_grid import RankGrid, growth
from bnpkit.runs.pair import Pair

# Tuned: the numbers of the formula above.
_BLUR, _BLUR_POWER, _LEAST_BLUR_POWER = 2.6, 4, 1.5
_NOISE, _NOISE_POWER = 4.5, 6
_SKEW = 1.5  # Most draws move little, since a smooth tight relation looks much like a sharp one.
# Chosen: the overlap below which it starts to count, the stretch over which it comes to count in
# full, and the power of u, which lets only the interval's upper end reach 1.
_RESOLVED, _RAMP, _RARELY = 0.15, 0.03, 6


class Misfit:
    """Compares the mean of the model's draws so far with the runs."""

    def __init__(self, pair: Pair, grid: RankGrid) -> None:
        shape = len(grid.weights), len(grid.y)
        cells = grid.run_slice * shape[1] + grid.y_bin_of[pair.y.ranks]
        self._observed = np.bincount(cells, minlength=np.prod(shape)).reshape(shape) / len(pair)
        self._weights, self._total, self._draws = grid.weights, np.zeros(shape), 0
        self._blur_power = max(_BLUR_POWER / growth(len(pair)) ** 2, _LEAST_BLUR_POWER)

    def allowances(self, given: Floats, rng: np.random.Generator) -> Floats:
        """Give what to add to δ, for each draw of a batch of y-bin probabilities."""
        self._draws += len(given)
        model, found, independent = _outside(given, self._weights, self._observed, self._total)
        if not independent:
            return np.zeros(len(given))
        spill, fullness = max(model / self._draws - found, 0.0), min(found / independent, 1.0)
        shares = even_shares(len(given), rng)
        blur = _BLUR * (1 - fullness) ** self._blur_power * shares**_SKEW
        overlap = found + 1 - independent
        unresolved = overlap * min(max((_RESOLVED - overlap) / _RAMP, 0), 1) * shares**_RARELY
        return spill * (blur - _NOISE * fullness**_NOISE_POWER * (1 - shares)) + unresolved


@kernel
def _outside(
    given: Floats, weights: Floats, observed: Floats, total: Floats
) -> tuple[float, float, float]:
    """Add draws to the `total` so far, and give P times the number in that total, Q and R.

    Parameters
    ----------
    given : (S, G, H)
        The draws of p(h | g).
    weights, observed : (G,) and (G, H)
        The share of the runs in each slice, and in each cell.
    total : (G, H)
        The sum of the earlier draws, which is updated.
    """
    draws, slices, y_bins = given.shape
    for s in range(draws):
        for g in range(slices):
            for h in range(y_bins):
                total[g, h] += given[s, g, h]
    model = found = independent = 0.0
    for h in range(y_bins):
        overall = share = 0.0
        for g in range(slices):
            overall += weights[g] * total[g, h]
            share += observed[g, h]
        for g in range(slices):
            if total[g, h] < overall:
                model += weights[g] * total[g, h]
                found += observed[g, h]
                independent += weights[g] * share
    return model, found, independent


def even_shares(count: int, rng: np.random.Generator) -> Floats:
    """Draw stratified uniforms, one from each of `count` equal parts of (0, 1)."""
    return (rng.permutation(count) + rng.random(count)) / count
