"""Posterior draws of the mean net benefits given an input, which propose what to choose.

This is bnpkit's own, and not in the paper. For a draw m_d(x) of strategy d's mean gain, the policy
with the input known is argmax_d m_d(x), and without it argmax_d E m_d(X).
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri, softmax

from bnpkit.arrays import Floats, Integers
from bnpkit.estimators.auto.rank_grid import fine_slices
from bnpkit.estimators.auto.segments import Segments
from bnpkit.estimators.binning import group_means
from bnpkit.runs.pair import Axis

Curves = Callable[[int], Floats]

_NEGLIGIBLE = 1e-7  # Of the largest gain: a direction with less spread than this is rounding.
_RIDGE = 1e-3  # The share of the total covariance that is added to the residuals'.
_LEAST_LOADING = 1e-3  # A direction's first entry above this in size is made positive.
_LEAST_UNIT = 0.3  # The faintest curve that the prior expects, in deviations of the gain.
_SQUEEZED = 0.1  # The span of the middle 80% of an input's runs, in standard units.
_PRIOR_SAMPLE_SIZE = 4  # The weight of the pooled variance in each level's own, in runs.
_SPREADS = np.geomspace(1e-3, 30, 60)  # The values that the spread of the levels' means may take.


class Policies:
    """A regression of every strategy's gain on one input.

    The gains are rotated until their residuals are uncorrelated, and each direction is regressed
    on its own. So the noise that two strategies share does not blur the choice between them.

    Parameters
    ----------
    x
        The input, with its runs sorted.
    gains
        By run and strategy, the net benefit less the first strategy's, at most 1 in size.
    rng
        The source of randomness.
    """

    def __init__(self, x: Axis, gains: Floats, rng: np.random.Generator) -> None:
        self.run_slice = x.ranks if x.few_valued else fine_slices(x)
        self._sizes = np.bincount(self.run_slice)
        self._mean = gains.mean(axis=0)
        centred = gains - gains.mean(axis=1, keepdims=True)
        centred -= centred.mean(axis=0)
        means = np.column_stack([np.bincount(self.run_slice, each) for each in centred.T])
        residuals = centred - (means / self._sizes[:, None])[self.run_slice]
        # A little of the total keeps the directions defined where the input explains everything.
        _, directions = np.linalg.eigh(residuals.T @ residuals + _RIDGE * centred.T @ centred)
        self._parts: list[tuple[Floats, Curves]] = []
        for direction in directions.T:
            # An eigenvector's sign is arbitrary, and would otherwise turn on rounding.
            direction = direction * np.sign(
                direction[np.argmax(np.abs(direction) > _LEAST_LOADING)]
            )
            values = centred @ direction
            if (spread := values.std()) > _NEGLIGIBLE:
                regress = _level_curves if x.few_valued else _segment_curves
                curves = regress(x, self.run_slice, values / spread, rng)
                self._parts.append((direction * spread, curves))

    def draw(self, draws: int) -> tuple[Integers, Integers]:
        """Give each draw's best strategy in each slice, and its best with the input unknown."""
        means = np.tile(self._mean[:, None, None], (1, draws, len(self._sizes)))
        for loading, curves in self._parts:
            means += loading[:, None, None] * curves(draws)
        return means.argmax(axis=0), np.einsum("ksg,g->ks", means, self._sizes).argmax(axis=0)


def _segment_curves(x: Axis, run_slice: Integers, y: Floats, rng: np.random.Generator) -> Curves:
    """Fit lines with breaks, along whichever scale of the input is straightest."""
    ones = np.ones(len(y))
    scales = [x.normal_scores[x.ranks], (x.mid_ranks[x.ranks] - 0.5) * 12**0.5]
    # On its own scale, an input with a far outlier has all its other runs at one point.
    if np.ptp(np.quantile(x.standard[x.ranks], [0.1, 0.9])) > _SQUEEZED:
        scales.append(x.standard[x.ranks])
    straightest = max(scales, key=lambda scale: abs((scale * y).sum()) / scale.std())
    # Rounded, so that gains which differ only by rounding tie.
    _, ranks, counts = np.unique(y.round(9), return_inverse=True, return_counts=True)
    scores = ndtri((np.cumsum(counts) - counts / 2) / len(y))[ranks]
    # Segments expects a curve of about one unit. For a faint one, that would make breaks too dear.
    within = y - group_means(run_slice, y, ones)[run_slice]
    explained = 1 - (within * within).sum() / (len(y) - run_slice[-1] - 1)
    unit = float(np.clip(2 * np.sqrt(max(explained, 0)), _LEAST_UNIT, 1))
    positions = group_means(run_slice, straightest, ones)
    segments = Segments(run_slice, positions, scores / unit, y / unit)
    return lambda draws: unit * segments.curves(draws, rng)


def _level_curves(x: Axis, level: Integers, y: Floats, rng: np.random.Generator) -> Curves:
    """Give the levels' means a normal prior, with a half-Cauchy prior on its spread.

        ȳ_g ~ N(m_g, e_g),      m_g ~ N(c, s²),      c flat,      s ~ half-Cauchy(1)

    s is drawn on a grid with m and c integrated out, and then c. Last, with t = s² / (s² + e_g),
    m_g ~ N(c + t (ȳ_g − c), t e_g).
    """
    sizes = x.counts
    means = np.bincount(level, y) / sizes
    squares = np.bincount(level, (y - means[level]) ** 2)
    pooled = squares.sum() / (len(y) - len(sizes)) if len(y) > len(sizes) else 1.0
    # The 1e-12 keeps a precision finite when the level fixes the gain.
    errors = (squares + _PRIOR_SAMPLE_SIZE * pooled) / (
        sizes - 1 + _PRIOR_SAMPLE_SIZE
    ) / sizes + 1e-12
    spreads = _SPREADS[:, None]
    precisions = 1 / (spreads**2 + errors)
    totals = precisions.sum(axis=1)
    centres = (precisions * means).sum(axis=1) / totals
    misfits = precisions * (means - centres[:, None]) ** 2 - np.log(precisions)
    prior = np.log(spreads / (1 + spreads**2))[:, 0]
    posterior = softmax(prior - (misfits.sum(axis=1) + np.log(totals)) / 2)

    def curves(draws: int) -> Floats:
        picks = rng.choice(len(spreads), draws, p=posterior)
        centre = rng.normal(centres[picks], totals[picks] ** -0.5)[:, None]
        trust = spreads[picks] ** 2 * precisions[picks]
        return rng.normal(centre + trust * (means - centre), np.sqrt(trust * errors))

    return curves
