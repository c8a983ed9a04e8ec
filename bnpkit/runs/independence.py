"""A test of whether an output depends on an input at all."""

import numpy as np
from scipy.special import chdtrc

from bnpkit.runs.pair import Axis, Pair


def p_value(pair: Pair, rng: np.random.Generator) -> float:
    """Give the chance of so strong a pattern in the ranks if the two were independent."""
    squares = (_basis(pair.x).T @ _basis(pair.y)) ** 2 * (len(pair) - 1)
    blocks = [squares[:a, :b] for a, b in ((1, 1), (2, 2), (4, 2), (4, 4), (8, 4), (8, 8))]
    blocks = [squares] if pair.x.unordered else blocks
    return min(1.0, len(blocks) * min(float(chdtrc(each.size, each.sum())) for each in blocks))


def _basis(axis: Axis) -> np.ndarray:
    if axis.unordered:
        raw = np.eye(len(axis.values))
        raw[:, 0] = 1
    else:
        raw = np.polynomial.legendre.legvander(2 * axis.mid_ranks - 1, min(8, len(axis.values) - 1))
    return np.linalg.qr(raw[axis.ranks])[0][:, 1:]
