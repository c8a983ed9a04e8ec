"""The scale on which the process models the output, and the way back to the output's mean.

The inverse hyperbolic sine is a logarithm that also takes 0 and negative outputs. The mean of the
output is above the back-transformed mean, by a factor that is estimated by Duan's smearing.

References
----------
Duan (1983). Smearing estimate: a nonparametric retransformation method. Journal of the American
Statistical Association 78, 605–610.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bnpkit._core.arrays import Floats

# Chosen, to save a second fit: a logarithm is tried only for outputs that span this ratio, below
# which it is all but a line, or for those that change sign, with twice a normal's kurtosis.
_LEAST_SPAN, _LONG_TAILED = 2.0, 6.0
# Chosen: the knee is this share of the least output, or this quantile of the sizes if signs differ.
_KNEE = 0.1
_MARGIN = 0.15  # Chosen: how far past the runs a prediction may go, as a share of the log's range.
_MOST_SMEARED = 3.0  # Chosen: a residual counts as no more than this, or one could set the factor.
# Chosen: the lowest or highest value is a limit if this share of the runs, and this many, have it.
_AT_AN_END, _FEWEST_AT_AN_END = 0.05, 3
# Chosen: the grid of a ramp's slopes, and of the points about which it turns.
_RAMPS, _PIVOTS = np.geomspace(1, 12, 16).tolist(), np.linspace(0, 1, 21)


def kurtosis(values: Floats) -> float:
    """Give the fourth moment over the square of the variance."""
    squares = (values - values.mean()) ** 2
    return float(np.mean(squares**2) / max(squares.mean() ** 2, 1e-300))


@dataclass(frozen=True)
class Link:
    """Between the output y, in standard units, and the process z.

        z = y,    or with a knee,    z = (asinh((y − zero) / knee) − loc) / scale
        E[y | z] = intercept + slope · (z, or knee · sinh(loc + scale · z)), held within `limits`

    With a knee under every output, the asinh is a logarithm. It is held within `asinh_limits`.
    """

    zero: float = 0.0
    knee: float | None = None
    asinh_loc_scale: tuple[float, float] = (0.0, 1.0)
    asinh_limits: tuple[float, float] = (-np.inf, np.inf)
    intercept: float = 0.0
    slope: float = 1.0
    limits: tuple[float, float] = (-np.inf, np.inf)

    @classmethod
    def candidates(cls, y: Floats, zero: float) -> list[Self]:
        """Give the links worth trying, for outputs whose own 0 is at `zero` in standard units."""
        often = max(_AT_AN_END, _FEWEST_AT_AN_END / len(y))
        low, high = (
            float(end) if np.mean(y == end) >= often else default
            for end, default in ((y.min(), -np.inf), (y.max(), np.inf))
        )
        links = [cls(limits=(low, high))]
        sizes = np.abs(y - zero)
        if y.min() > zero or y.max() < zero:
            knee, worth = sizes.min() * _KNEE, sizes.max() > _LEAST_SPAN * sizes.min()
        else:
            knee, worth = np.quantile(sizes[sizes > 0], _KNEE), kurtosis(y) > _LONG_TAILED
        if worth and len(np.unique(y)) > 2:
            h = np.arcsinh((y - zero) / knee)
            margin = _MARGIN * float(np.ptp(h))
            ends = float(h.min()) - margin, float(h.max()) + margin
            loc_scale = float(h.mean()), float(h.std())
            links.append(cls(float(zero), float(knee), loc_scale, ends, limits=(low, high)))
        return links

    @property
    def limited(self) -> bool:
        """Whether the output has a floor or a ceiling."""
        return bool(np.isfinite(self.limits).any())

    @property
    def linear(self) -> bool:
        """Whether averaging the process averages the output."""
        return self.knee is None and not self.limited

    def latent(self, y: Floats) -> Floats:
        """Give z."""
        if self.knee is None:
            return y
        loc, scale = self.asinh_loc_scale
        return (np.arcsinh((y - self.zero) / self.knee) - loc) / scale

    def mean(self, z: Floats) -> Floats:
        """Give E[y | z]."""
        if self.linear:
            return z
        if self.knee is not None:
            loc, scale = self.asinh_loc_scale
            grown = np.exp(np.clip(z * scale + loc, *self.asinh_limits))
            z = (grown - 1 / grown) * (self.knee / 2)
        return np.clip(self.intercept + self.slope * z, *self.limits)

    def fitted(self, y: Floats, predicted: Floats, residuals: Floats) -> Self:
        """Set the intercept and slope, from left-out predictions of z and their residuals."""
        if self.knee is not None:
            logs = np.clip(residuals * self.asinh_loc_scale[1], -_MOST_SMEARED, _MOST_SMEARED)
            return replace(self, intercept=self.zero, slope=float(np.cosh(logs).mean()))
        if not self.limited:
            return self
        # A smooth process rounds off a floor, or the step from no to yes. A ramp sharpens it.
        pivots = (y.min() + _PIVOTS * np.ptp(y)).tolist()
        ramps = [replace(self, intercept=p * (1 - s), slope=s) for s in _RAMPS for p in pivots]
        return min(ramps, key=lambda link: float(np.sum((y - link.mean(predicted)) ** 2)))
