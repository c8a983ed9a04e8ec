"""The scale that a method works on: the raw one, as in the paper, or ranks.

All that is here is bnpkit's own. Normal components would collapse on to equal values. So a
`Transform` gives a repeated value an interval, and its runs lie somewhere within it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy.special import ndtri

from bnpkit._core.arrays import Floats, Integers
from bnpkit.estimators.binning import equal_width_bins, last_of_each
from bnpkit.estimators.estimator import Job
from bnpkit.runs.pair import Axis

if TYPE_CHECKING:
    from scipy.interpolate import PchipInterpolator

SCALES = ("auto", "raw", "rank")

# Chosen: an exponential sample has skewness 2, and is about the most that a normal kernel can bear.
_STRONG_SKEW = 2.0
_FAR_OUT = 10.0  # Chosen: likewise, in deviations from the median by the interquartile range.
_NORMAL_IQR = 1.349  # Derived: 2 Φ⁻¹(¾).
# Chosen: values are wild if they are so many such deviations out, and so many times as far as any
# other, and no more than this share of the runs (or one run). A long tail has no such gap.
_WILD_DEVIATIONS, _WILD_GAP, _WILD_SHARE = 6.0, 2.0, 0.01
_FARTHEST_SCORE = 10.0  # Chosen: stands for an infinite normal score; no sample reaches it.
# Derived: on the raw scale a point mass is given this width per unit of probability, which is what
# it would take up at the peak of a standard normal.
_ROOM = math.sqrt(2 * math.pi)


def raw_scale_trouble(axis: Axis) -> str | None:
    """Say what would wreck a normal kernel on this axis, if anything would."""
    if axis.point_masses.any():
        return "point masses"
    values = axis.standard
    skewed = abs((axis.counts * values * values * values).sum()) > _STRONG_SKEW * len(axis.ranks)
    lower, middle, upper = values[np.searchsorted(axis.mid_ranks[:-1], [0.25, 0.5, 0.75])]
    robust_deviation = (upper - lower) / _NORMAL_IQR
    far_out = max(middle - values[0], values[-1] - middle) > _FAR_OUT * robust_deviation
    return "strong skew or outliers" if skewed or far_out else None


def winsorised(axis: Axis) -> Axis:
    """Move a few wild values in next to the rest, if nothing else would wreck a normal kernel.

    Their order is kept. Any other axis is returned as it is.
    """
    if axis.point_masses.any() or not raw_scale_trouble(axis):
        return axis
    halves, runs = axis.values / 2, len(axis.ranks)  # Differences of halves cannot overflow.
    lower, middle, upper = halves[np.searchsorted(axis.mid_ranks[:-1], [0.25, 0.5, 0.75])]
    reach = np.abs(halves - middle)
    order = np.argsort(-reach)
    few = np.cumsum(axis.counts[order])[:-1] <= max(1, _WILD_SHARE * runs)
    far = reach[order[:-1]] / _WILD_DEVIATIONS > (upper - lower) / _NORMAL_IQR
    apart = np.flatnonzero(few & far & (reach[order[:-1]] / _WILD_GAP > reach[order[1:]]))
    if not len(apart):
        return axis
    rest = order[apart[-1] + 1 :]
    places = np.arange(len(halves))
    nearest = np.clip(places, rest.min(), rest.max())
    spacing = 2 * np.ptp(halves[rest]) / runs
    moved = replace(axis, values=axis.values[nearest] + spacing * (places - nearest))
    return axis if raw_scale_trouble(moved) else moved


def mixture_scales(scale: str, job: Job) -> tuple["Transform", "Transform"]:
    """Settle `scale=` for a model of both the input and the output.

    A mixture fits ranks and raw values differently enough that one wild run must not decide which.
    """
    pair = job.pair
    if scale == "auto":
        x, y = pair.x if pair.x.few_valued else winsorised(pair.x), winsorised(pair.y)
        if not raw_scale_trouble(y) and (x.few_valued or not raw_scale_trouble(x)):
            if x is not pair.x or y is not pair.y:
                job.note(
                    "the fit used the rank scale only for a few wild values, which it moved in "
                    'next to the rest; scale="raw" overrides this.',
                    "wild_values_moved",
                )
            return Transform.raw(x), Transform.raw(y)
    ranked = works_on_ranks(scale, job, models_input=True)
    transform = Transform.normal if ranked else Transform.raw
    return transform(pair.x), transform(pair.y)


def works_on_ranks(scale: str, job: Job, *, models_input: bool = False) -> bool:
    """Settle `scale=` for this pair, with a note when "auto" leaves the raw scale."""
    if scale != "auto":
        return scale == "rank"
    axes = {"output": job.pair.y}
    if models_input and not job.pair.x.few_valued:
        axes["input"] = job.pair.x
    for role, axis in axes.items():
        if trouble := raw_scale_trouble(axis):
            job.note(
                f"the fit used the rank scale, because the {role} has {trouble}; "
                'scale="raw" overrides this.',
                "rank_scale",
            )
            return True
    return False


@dataclass(frozen=True, eq=False)
class Transform:
    """An axis on the model's scale."""

    #: `axis`, `ranked`: the values, and whether only their order was used.
    axis: Axis
    ranked: bool
    #: `positions`, `lower`, `upper`: where each distinct value lies, and the ends of the interval
    #: that its runs may fill.
    positions: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def raw(cls, axis: Axis) -> Self:
        """Use standard units, with a stretch inserted at each point mass."""
        gaps = np.diff(axis.standard, prepend=-np.inf, append=np.inf)
        room = _ROOM * axis.point_masses * axis.counts / len(axis.ranks)
        positions = axis.standard + np.cumsum(room) - room / 2 - room.sum() / 2
        reach = (np.minimum(gaps[:-1], gaps[1:]) + room) / 2
        return cls(axis, False, positions, positions - reach, positions + reach)

    @classmethod
    def normal(cls, axis: Axis) -> Self:
        """Use normal scores."""
        ends = ndtri(np.concatenate(([0], np.cumsum(axis.counts))) / len(axis.ranks))
        return cls(axis, True, axis.normal_scores, ends[:-1], ends[1:])

    @cached_property
    def tied(self) -> Integers:
        """The runs that share their value with another."""
        return np.flatnonzero(self.axis.counts[self.axis.ranks] > 1)

    @cached_property
    def limits(self) -> Floats:
        """The interval of each tied run, a row each."""
        ranks = self.axis.ranks[self.tied]
        return np.column_stack((self.lower[ranks], self.upper[ranks]))

    def scatter(self, rng: np.random.Generator) -> Floats:
        """Give each run's position, with tied runs spread at random over their interval."""
        positions = self.positions[self.axis.ranks]
        lower, upper = self.limits.T
        shares = rng.uniform(1e-9, 1 - 1e-9, len(lower))  # Never quite at an end.
        if np.isinf(self.lower[0]):  # Normal scores are even in probability, not in length.
            ranks = self.axis.ranks[self.tied]
            offsets = (shares - 0.5) * self.axis.counts[ranks] / len(positions)
            tied_shares = np.clip(self.axis.mid_ranks[ranks] + offsets, 1e-15, 1 - 1e-15)
            positions[self.tied] = ndtri(tied_shares)
        else:
            positions[self.tied] = lower + shares * (upper - lower)
        return positions

    def place(self, values: Floats) -> Floats:
        """Put any input values on the model's scale; ranks end where the runs do."""
        placed = np.interp(values, self.axis.values, self.positions)
        if self.ranked:
            return placed
        beyond = values - np.clip(values, self.axis.values[0], self.axis.values[-1])
        return placed + beyond / self.axis.units[1]

    def invert(self, positions: Floats) -> Floats:
        """Take positions on the model's scale back to the user's units."""
        axis = self.axis
        ends = np.column_stack((self.lower, self.upper))
        knots = np.where(axis.point_masses[:, None], ends, self.positions[:, None]).ravel()
        knots = np.nan_to_num(knots, neginf=-_FARTHEST_SCORE, posinf=_FARTHEST_SCORE)
        values = np.interp(positions, knots, np.repeat(axis.values, 2))
        if self.ranked:
            return values
        return values + (positions - np.clip(positions, knots[0], knots[-1])) * axis.units[1]

    def warp(self, values: Floats) -> tuple[Floats, Floats]:
        """Give the position below which the output is at most each value, and its derivative.

        The position jumps at a point mass. Ranks are smoothed, so that there is a derivative.
        """
        axis = self.axis
        masses = np.concatenate(([0], np.cumsum(axis.counts * axis.point_masses))) / len(axis.ranks)
        passed = masses[np.searchsorted(axis.values, values, side="right")]
        centre, spread = axis.units
        standard = (values - centre) / spread
        if not self.ranked:
            return standard + _ROOM * (passed - masses[-1] / 2), np.full_like(standard, 1 / spread)
        curve = self._share_between_masses
        inside = np.clip(standard, curve.x[0], curve.x[-1])
        shares = np.where(values >= axis.values[-1], 1.0, np.clip(passed + curve(inside), 0, 1))
        scores = ndtri(shares)
        slopes = np.maximum(curve(inside, 1), 0) / spread
        finite = np.isfinite(scores)
        stretch = np.exp(np.where(finite, scores, 0) ** 2 / 2) * math.sqrt(2 * math.pi)
        return scores, np.where(finite, slopes * stretch, 0.0)

    @cached_property
    def _share_between_masses(self) -> "PchipInterpolator":
        """A smooth empirical cdf in standard units, which leaves out the point masses."""
        from scipy.interpolate import PchipInterpolator

        axis, runs = self.axis, len(self.axis.ranks)
        # The knots bound 2·n^(1/3) equal-count bins, which is Rice's rule for a histogram.
        bins = round(2 * runs ** (1 / 3))
        last = last_of_each(equal_width_bins(axis.mid_ranks, bins, axis.point_masses))
        shares = np.cumsum(axis.counts * ~axis.point_masses)[last] / runs
        start = 2 * axis.standard[0] - axis.standard[1]
        # Beside a huge outlier, distinct values can be equal in standard units: keep the last.
        knots, shares = np.append(start, axis.standard[last]), np.append(0, shares)
        distinct = np.diff(knots, append=np.inf) > 0
        return PchipInterpolator(knots[distinct], shares[distinct])


def rank_scale(shares: Floats, bend: float) -> Floats:
    """Standardise ranks u, given as shares: evenly at `bend` 0, and as normal scores at 1.

    It is (1 − bend) √12 (u − ½) + bend Φ⁻¹(u).
    """
    return (1 - bend) * (shares - 0.5) * math.sqrt(12) + bend * ndtri(shares)
