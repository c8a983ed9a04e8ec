"""Stretches of an input that are only a few runs wide, and on which every gain is extreme.

No series can follow one, and it is too short to be a stratum.
If a share p of n runs is extreme in one direction, m of them lie side by
side with a chance of about n pᵐ, so scattered rare losses make no spike.
"""

import numpy as np
from scipy.special import ndtri

from bnpkit._core.arrays import Floats
from bnpkit.models.basis.strata import FEWEST_IN_STRATUM
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import Column

_EXTREME = 8.0  # Chosen: so many standard deviations, as the quartiles give them, are never noise.
_CHANCE = 0.01  # Chosen: the most that n pᵐ may be


def spikes(x: Column, y: Floats) -> tuple[Floats, Floats]:
    """Give each run's height of spike: from all the runs, and from the others alone."""
    whole, held_out = np.zeros((2, len(y)))
    if x.levels is not None or len(x.values) <= FEW_VALUES:
        return whole, held_out
    order = np.argsort(x.codes, kind="stable")[np.count_nonzero(~x.present) :]
    lower, middle, upper = np.quantile(y, [0.25, 0.5, 0.75])
    heights = y[order] - middle
    for sign in (-1, 1):
        extreme = sign * heights > _EXTREME * (upper - lower) / (2 * ndtri(0.75))
        count = int(extreme.sum())
        edges = np.flatnonzero(np.diff(extreme, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            size, inside = stop - start, heights[start:stop]
            if size < FEWEST_IN_STRATUM and _is_no_chance(size, count, len(order)):
                whole[order[start:stop]] = inside.mean()
                # Without its own output, the run next to a spike could as well be part of it.
                held_out[order[max(start - 1, 0) : stop + 1]] = inside.mean()
                shown = _is_no_chance(size - 1, count - 1, len(order))
                held_out[order[start:stop]] = shown * (inside.sum() - inside) / (size - 1)
    return whole, held_out


def _is_no_chance(size: int, extreme: int, runs: int) -> bool:
    return size > 1 and runs * (extreme / runs) ** size < _CHANCE
