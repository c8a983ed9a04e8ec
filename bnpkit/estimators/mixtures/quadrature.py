"""From draws of a mixture to `Draws`: quadrature over X, and bins of Y.

For each draw, with nodes x_g of probability p_g standing for f_X:

    F(y | x_g) = Σ_ℓ w_ℓ(x_g) Φ((y − a_ℓ − b_ℓ x_g) / σ_ℓ)                            Eq. (33)
    F_Y(y) = Σ_g p_g F(y | x_g)                                                       Eq. (34)
    μ_Y(x_g) = Σ_ℓ w_ℓ(x_g) (a_ℓ + b_ℓ x_g)                                           Eq. (36)

The mean and variance of Y are those of F_Y, Eq. (35). The paper's Appendix A.2.3 does this for BNC.
bnpkit does it for BNJ too, in place of the joint fit's own marginal in Eqs. (29) and (30), by which
misfit in X would count as sensitivity.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats, Singles
from bnpkit.estimators.binning import group_means, last_of_each, tail_bins, y_bin_moments
from bnpkit.estimators.draws import Draws
from bnpkit.estimators.transforms import Transform
from bnpkit.models.mixtures.components import (
    DEVIATION,
    INTERCEPT,
    SLOPE,
    normal_mixture_cdf,
    padded_edges,
)
from bnpkit.models.mixtures.markov_chain import Sample
from bnpkit.runs.pair import Axis

# Tuned: on tests/mixtures/test_quadrature.py, to be within 0.002 of adaptive quadrature.
SLICES = 56
Y_BINS = 128
_NEGLIGIBLE = 1e-6  # Derived: a weight below the error of the normal cdf.
_ENTRIES_AT_ONCE = 250_000  # Draws times nodes times y-bins: two megabytes.
_LEAST_ROW = 64  # With fewer y-bins than this, the components' weights take the room instead.


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Where a mixture is evaluated."""

    #: `nodes`, `weights` (G,): the mean of each slice of X on the model's scale, and its
    #: probability.
    nodes: Floats
    weights: Floats
    #: (H - 1,): the borders between bins of Y, on the model's scale.
    edges: Floats
    #: (H,): the upper end of each y-bin, in the output's units.
    y: Floats
    #: (H,) and (H,): the mean of Y and of Y² over the runs in each y-bin, in standard units.
    moments: tuple[Floats, Floats]
    #: Whether the model's scale is those units, so that its own moments serve instead.
    standard: bool
    #: The output's centre and spread.
    loc_scale: tuple[float, float]

    @classmethod
    def of(
        cls, x: Transform, y: Transform, known: Floats | None = None, outputs: Axis | None = None
    ) -> Self:
        """Place the nodes and edges.

        `known` is evenly spaced quantiles of X's distribution. `outputs` is Y as it was given,
        since `y` may have had its wild values moved.
        """
        axis = outputs or y.axis
        y_bin = tail_bins(axis, Y_BINS)
        last = last_of_each(y_bin)
        inner = last[:-1]
        edges = (y.upper[inner] + y.lower[inner + 1]) / 2
        ends, moments = axis.values[last], y_bin_moments(y_bin, axis)
        standard = axis is y.axis and not y.ranked and not axis.point_masses.any()
        if standard:
            ends[:-1] = axis.units[0] + axis.units[1] * edges
        return cls(*_nodes_and_weights(x, known), edges, ends, moments, standard, axis.units)

    @property
    def batch_size(self) -> int:
        """How many draws to tabulate at once, so that they stay in the processor's cache."""
        return max(1, _ENTRIES_AT_ONCE // (max(len(self.nodes), 1) * max(len(self.y), _LEAST_ROW)))

    def tabulate(self, sample: Sample) -> Draws:
        """Give each draw's distribution of Y at every node, and its average over the nodes."""
        given, overall, given_means, mean_square = _tabulate(
            np.ascontiguousarray(sample.mixtures),
            sample.weights(self.nodes),
            self.nodes if sample.level_weights is None else np.zeros_like(self.nodes),
            self.weights,
            padded_edges(self.edges),
            len(self.y),
        )
        if not self.standard:
            means, squares = self.moments
            given_means = np.einsum("sgh,h->sg", given, means)
            mean_square = np.einsum("sh,h->s", overall, squares)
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
            self.loc_scale,
            y_bin_moments=self.moments,
        )

    def means(self, sample: Sample, nodes: Floats) -> Floats:
        """Give each draw's mean of Y at any `nodes`, in standard units."""
        quadrature = replace(self, nodes=nodes, weights=np.ones(len(nodes)) / max(len(nodes), 1))
        size = quadrature.batch_size
        batches = (sample[start : start + size] for start in range(0, len(sample), size))
        return np.concatenate([quadrature.tabulate(batch).given_means for batch in batches])


def _nodes_and_weights(x: Transform, known: Floats | None) -> tuple[Floats, Floats]:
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
    slices = tail_bins(axis, SLICES)
    weights = np.bincount(slices, axis.counts) / len(axis.ranks)
    return group_means(slices, positions, axis.counts), weights


@kernel
def _tabulate(
    mixtures: Floats,
    weights: Floats,
    nodes: Floats,
    node_weights: Floats,
    edges: Singles,
    y_bins: int,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Evaluate Eqs. (33) to (36) for each draw.

    Parameters
    ----------
    mixtures, weights : (S, ROWS, L) and (S, G, L)
        The draws, and each w_ℓ(x_g).
    nodes, node_weights : (G,)
        Each x_g and p_g.
    edges, y_bins
        From `padded_edges`, and H.

    Returns
    -------
    (S, G, H), (S, H), (S, G) and (S,)
        The y-bins' probabilities at each node and overall; and on the model's scale, the mean of Y
        at each node and the mean of Y² overall.
    """
    draws, slices, size = weights.shape
    given, overall = np.empty((draws, slices, y_bins)), np.zeros((draws, y_bins))
    given_means, mean_square = np.zeros((draws, slices)), np.zeros(draws)
    normals, cdf = np.empty((size, 3), np.float32), np.empty(len(edges) + 1, np.float32)
    for s in range(draws):
        for g in range(slices):
            count = 0
            for k in range(size):
                weight, deviation = weights[s, g, k], mixtures[s, DEVIATION, k]
                if weight == 0:
                    continue
                line = mixtures[s, INTERCEPT, k] + mixtures[s, SLOPE, k] * nodes[g]
                given_means[s, g] += weight * line
                mean_square[s] += node_weights[g] * weight * (line * line + deviation * deviation)
                normals[count, 0], normals[count, 1], normals[count, 2] = (
                    weight,
                    line,
                    1 / deviation,
                )
                count += weight > _NEGLIGIBLE
            normal_mixture_cdf(normals, count, edges, cdf)
            kept = 0.0
            for h in range(y_bins):
                mass = np.float64(cdf[h + 1]) - np.float64(cdf[h])
                given[s, g, h] = mass if mass > 0 else 0.0  # Rounding can make it negative.
                kept += given[s, g, h]
            scale, share = 1 / kept, node_weights[g]
            for h in range(y_bins):
                given[s, g, h] *= scale
                overall[s, h] += share * given[s, g, h]
    return given, overall, given_means, mean_square
