"""From draws of a mixture to `Draws`: quadrature over X, and cells of Y."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bnpkit.arrays import Floats, Singles
from bnpkit.compiling import kernel
from bnpkit.estimators.cells import cell_means, cell_moments, last_of_each, tail_cells
from bnpkit.estimators.draws import Draws
from bnpkit.estimators.mixtures.rulers import Ruler
from bnpkit.estimators.mixtures.sample import Sample
from bnpkit.estimators.vector_math import f32, normal_cdf32
from bnpkit.runs.pair import Axis

SLICES = 56
CELLS = 128
_NEGLIGIBLE = 1e-6  # A weight below the error of the normal cdf.
_VECTOR = 64  # A loop over a multiple of this many values has no slow remainder.
_CELLS_AT_ONCE = 250_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Where a mixture is evaluated.

    Attributes
    ----------
    nodes, weights : (G,)
        The mean of each slice of X on the model's scale, and its probability.
    edges : (H - 1,)
        The borders between cells of Y, on the model's scale.
    y : (H,)
        The upper end of each cell, in the output's units.
    moments : (2, H)
        The mean of Y and of Y² over the runs in each cell, in standard units. None when the
        model's scale is those units, so that its own moments serve.
    units
        The output's centre and spread.
    run_moments
        As `moments`, but always given.
    """

    nodes: Floats
    weights: Floats
    edges: Floats
    y: Floats
    moments: Floats | None
    units: tuple[float, float]
    run_moments: tuple[Floats, Floats] | None = None

    @classmethod
    def of(cls, x: Ruler, y: Ruler, known: Floats | None = None) -> Self:
        """Lay a grid over the runs; `known` is evenly spaced quantiles of X's distribution."""
        axis = y.axis
        cell = tail_cells(axis, CELLS)
        last = last_of_each(cell)
        inner = last[:-1]
        edges = (y.upper[inner] + y.lower[inner + 1]) / 2
        ends, moments, run_moments = axis.values[last], None, cell_moments(cell, axis)
        if y.ranked or axis.point_masses.any():
            moments = np.array(run_moments)
        else:
            ends[:-1] = axis.units[0] + axis.units[1] * edges
        return cls(*_quadrature(x, known), edges, ends, moments, axis.units, run_moments)

    @property
    def batch_size(self) -> int:
        """How many draws to tabulate at once, so that they stay in the processor's cache."""
        return max(1, _CELLS_AT_ONCE // (max(len(self.nodes), 1) * max(len(self.y), _VECTOR)))

    def tabulate(self, sample: Sample) -> Draws:
        """Give each draw's distribution of Y at every node, and its average over the nodes."""
        shares, lines = sample.weights(self.nodes), sample.lines(self.nodes)
        padded = np.pad(self.edges, (0, -len(self.edges) % _VECTOR), "edge").astype(f32)
        given = np.empty((len(sample), len(self.nodes), len(self.y)))
        _fill_cells(shares, lines, np.ascontiguousarray(sample.deviations), padded, given)
        overall = np.einsum("g,sgh->sh", self.weights, given)
        if self.moments is None:
            given_means = np.einsum("sgk,sgk->sg", shares, lines)
            squares = lines * lines + sample.deviations[:, None] ** 2
            mean_square = np.einsum(
                "g,sg->s", self.weights, np.einsum("sgk,sgk->sg", shares, squares)
            )
        else:
            given_means = np.einsum("sgh,h->sg", given, self.moments[0])
            mean_square = np.einsum("sh,h->s", overall, self.moments[1])
        mean = np.einsum("g,sg->s", self.weights, given_means)
        variance = np.maximum(mean_square - mean * mean, np.finfo(float).tiny)
        return Draws(
            self.weights[None],
            self.y,
            given,
            overall,
            given_means,
            mean,
            variance,
            self.units,
            cell_moments=self.run_moments,
        )

    def means(self, sample: Sample, nodes: Floats) -> Floats:
        """Give each draw's mean of Y at any `nodes`, in standard units."""
        grid = replace(self, nodes=nodes, weights=np.ones(len(nodes)) / max(len(nodes), 1))
        starts = range(0, len(sample), grid.batch_size)
        batches = (grid.tabulate(sample[start : start + grid.batch_size]) for start in starts)
        return np.concatenate([batch.given_means for batch in batches])


def _quadrature(x: Ruler, known: Floats | None) -> tuple[Floats, Floats]:
    """Give nodes and weights that integrate over X's distribution."""
    axis, positions = x.axis, x.positions
    if axis.few_valued:
        counts = axis.counts
        if known is not None:
            nearest = np.searchsorted(axis.values[:-1] / 2 + axis.values[1:] / 2, known)
            counts = np.bincount(nearest, minlength=len(counts))
        return np.arange(len(counts), dtype=float), counts / counts.sum()
    if known is not None:
        values, ranks, counts = np.unique(known, return_inverse=True, return_counts=True)
        axis, positions = Axis(values, counts, ranks), x.place(values)
    slices = tail_cells(axis, SLICES)
    weights = np.bincount(slices, axis.counts) / len(axis.ranks)
    return cell_means(slices, positions, axis.counts), weights


@kernel
def _fill_cells(
    shares: Floats, lines: Floats, deviations: Floats, edges: Singles, given: Floats
) -> None:
    """Fill `given` with the probability that each mixture of normals puts between the edges."""
    draws, slices, cells = given.shape
    cdf = np.empty(len(edges) + 2, np.float32)
    for s in range(draws):
        for g in range(slices):
            cdf[:] = 0
            total = f32(0)
            for k in range(shares.shape[2]):
                share, mean = f32(shares[s, g, k]), f32(lines[s, g, k])
                if share > _NEGLIGIBLE:
                    total += share
                    tightness = f32(1 / deviations[s, k])
                    for h in range(len(edges)):
                        cdf[h + 1] += share * normal_cdf32((edges[h] - mean) * tightness)
            cdf[cells] = total
            kept = 0.0
            for h in range(cells):
                mass = np.float64(cdf[h + 1]) - np.float64(cdf[h])
                given[s, g, h] = mass if mass > 0 else 0.0  # Rounding can make it negative.
                kept += given[s, g, h]
            for h in range(cells):
                given[s, g, h] /= kept
