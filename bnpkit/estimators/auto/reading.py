"""Reading draws of a mixture on the grid: the probability of each cell given each slice."""

import numpy as np

from bnpkit.arrays import Floats, Integers, Singles
from bnpkit.compiling import kernel
from bnpkit.estimators.mixtures.components import (
    CENTRE,
    DEVIATION,
    INTERCEPT,
    LOG_HEIGHT,
    PRECISION,
    SLOPE,
)
from bnpkit.estimators.vector_math import exp32, f32, normal_cdf32

_VECTOR = 32  # A loop over a multiple of this many values has no slow remainder.
_NEGLIGIBLE = 5e-3  # Of the largest weight. The correction absorbs what leaving these out changes.


def read_cells(
    mixtures: Floats,
    nodes: Floats,
    node_slice: Integers,
    edges: Floats,
    widths: Floats,
    level_weights: Floats | None = None,
) -> Floats:
    """Give each mixture's probabilities between `edges`, averaged over each slice's nodes.

    `nodes` has one row for all draws, or a row for each. A node stands for a stretch of X
    of its width in `widths`, along which a sloping component spreads. `level_weights`, by draw,
    node and component, are log weights that replace the gates.
    """
    padded = np.pad(edges, (0, -len(edges) % _VECTOR), "edge").astype(f32)
    given = np.zeros((len(mixtures), node_slice[-1] + 1, len(edges) + 1))
    shares = 1 / np.bincount(node_slice)[node_slice]
    log_weights = np.zeros((0, 0, 0)) if level_weights is None else level_weights
    places = (nodes, (widths**2 / 12).astype(f32), node_slice, shares)
    _read_cells(mixtures.astype(f32), log_weights, *places, padded, given)
    return given


@kernel
def _read_cells(
    mixtures: Singles,
    level_weights: Floats,
    nodes: Floats,
    x_variances: Singles,
    node_slice: Integers,
    shares: Floats,
    edges: Singles,
    given: Floats,
) -> None:
    size, cells = mixtures.shape[2], given.shape[2]
    weights, cdf = np.zeros(size, np.float32), np.zeros(len(edges) + 2, np.float32)
    inner = cdf[1:]
    for s in range(len(mixtures)):
        mixture = mixtures[s]
        for j in range(len(node_slice)):
            x = f32(nodes[s % len(nodes), j])
            if len(level_weights):
                for k in range(size):
                    weights[k] = level_weights[s, j, k]
            else:
                for k in range(size):
                    offset = x - mixture[CENTRE, k]
                    fall = f32(0.5) * mixture[PRECISION, k] * offset * offset
                    weights[k] = mixture[LOG_HEIGHT, k] - fall
            highest = weights[0]
            for k in range(size):
                highest = weights[k] if weights[k] > highest else highest
            for k in range(size):
                weights[k] = exp32(weights[k] - highest)

            for h in range(len(cdf)):
                cdf[h] = 0
            total = f32(0)
            for k in range(size):
                weight = weights[k]
                if weight > _NEGLIGIBLE:
                    total += weight
                    slope, deviation = mixture[SLOPE, k], mixture[DEVIATION, k]
                    mean = mixture[INTERCEPT, k] + slope * x
                    variance = deviation * deviation + slope * slope * x_variances[j]
                    tightness = f32(1) / np.sqrt(variance)
                    for h in range(len(edges)):
                        inner[h] += weight * normal_cdf32((edges[h] - mean) * tightness)
            cdf[cells] = total
            row, scale = given[s, node_slice[j]], shares[j] / total
            for h in range(cells):
                mass = inner[h] - cdf[h]
                row[h] += scale * (mass if mass > 0 else f32(0))  # Rounding can make it negative.
