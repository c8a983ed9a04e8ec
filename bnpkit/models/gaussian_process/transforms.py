"""The scales on which the process works: each input's transform, and the output's link.

An input's values become the positions and classes that the covariance compares. The output may be
modelled by its inverse hyperbolic sine, a logarithm that also takes 0 and negative values. Its mean
is then above the back-transformed mean, by a factor that is estimated by Duan's smearing.

References
----------
Duan (1983). Smearing estimate: a nonparametric retransformation method. Journal of the American
Statistical Association 78, 605–610.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bnpkit._core.arrays import Floats, Integers
from bnpkit.models.gaussian_process.covariance import MOST_POSITION
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import BLANK, Column

# Chosen: rarer levels of text share the last class, which bounds the size of a table of effects.
MOST_CLASSES = 200
# Chosen: a positive input with more skewness than this is logged, if that at least halves it.
_SKEWED = 0.5
# Chosen: a new value under this share of the runs' least is taken as that, so it has a logarithm.
_LOG_FLOOR = 1e-6
# Chosen: a value is an outlier if it is this many interdecile ranges from the median.
_OUTLYING = 8.0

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


@dataclass(frozen=True, eq=False)
class InputTransform:
    """One input's map. Text has only classes; a number takes the steps that are set, in turn."""

    #: The input's.
    name: str
    #: `levels`, `classes`: for text, the levels that the runs hold, and the class of each.
    levels: tuple[str, ...] | None = None
    classes: Integers | None = None
    #: For a number with few values, those values. Each is replaced by its rank, or else 0.1 and 0.2
    #: would be one value beside 1,000.
    steps: Floats | None = None
    #: If set, the logarithm is taken of the value, or of this if it is greater.
    log_floor: float | None = None
    #: What is then subtracted, and divided by.
    loc_scale: tuple[float, float] | None = None
    #: If set, the asinh is then taken and standardised by these. Otherwise a far outlier would
    #: squeeze all the other runs into one point.
    asinh_loc_scale: tuple[float, float] | None = None

    @classmethod
    def of(cls, column: Column) -> Self:
        """Choose the map that gives a column mean 0 and variance 1, with little skewness."""
        name, values = str(column.name), column.values
        counts = np.bincount(column.codes[column.present])
        if column.levels is not None:
            by_frequency = np.argsort(np.argsort(-counts, kind="stable"))
            return cls(name, column.levels, np.minimum(by_frequency, MOST_CLASSES - 1))
        if len(values) < 2:
            return cls(name)
        weights = counts / counts.sum()

        def standardising(unscaled: Self) -> tuple[Self, float]:
            warped = unscaled._warped(values)
            loc_scale = _loc_scale(warped, weights)
            skewness = float(weights @ _standard(warped, loc_scale) ** 3)
            return replace(unscaled, loc_scale=loc_scale), skewness

        few = len(values) <= FEW_VALUES
        chosen, skewness = standardising(cls(name, steps=values if few else None))
        if skewness > _SKEWED and values[0] > 0 and not few:
            logged, left = standardising(cls(name, log_floor=float(values[0] * _LOG_FLOOR)))
            chosen = logged if abs(left) < skewness / 2 else chosen
        warped = chosen._warped(values)
        low, middle, high = warped[np.searchsorted(np.cumsum(weights), [0.1, 0.5, 0.9])]
        if high > low:
            robust = float(middle), 2 * min(float(high / 2 - low / 2), np.finfo(float).max / 2)
            if np.abs(offsets := _standard(warped, robust)).max() > _OUTLYING:
                after = _loc_scale(np.arcsinh(offsets), weights)
                return replace(chosen, loc_scale=robust, asinh_loc_scale=after)
        return chosen

    def positions(self, values: Floats) -> Floats:
        """Give the position of each of these `values`. Text and a constant have none but 0."""
        if self.loc_scale is None:
            return np.zeros(len(values))
        positions = _standard(self._warped(values), self.loc_scale)
        if self.asinh_loc_scale is not None:
            positions = _standard(np.arcsinh(positions), self.asinh_loc_scale)
        return np.clip(positions, -MOST_POSITION, MOST_POSITION)

    def table(self, column: Column) -> tuple[Floats, Floats]:
        """Give the position and the class of a blank, and then of each of a column's values.

        A level that the runs never had is in a class of its own.
        """
        classes = np.zeros(len(column.values))
        if self.levels is not None and self.classes is not None:
            known = dict(zip(self.levels, self.classes.tolist(), strict=True))
            classes[:] = [known.get(level, MOST_CLASSES) for level in column.levels or ()]
        return np.append(0.0, self.positions(column.values)), np.append(BLANK, classes)

    def _warped(self, values: Floats) -> Floats:
        if self.steps is not None:
            values = np.interp(values, self.steps, np.arange(len(self.steps), dtype=float))
        return values if self.log_floor is None else np.log(np.maximum(values, self.log_floor))


def _loc_scale(values: Floats, weights: Floats) -> tuple[float, float]:
    """Give the mean and standard deviation of increasing values, even near 1e±300."""
    middle = values[len(values) // 2]
    halves = values / 2 - middle / 2
    widest = max(np.abs(halves).max(), np.finfo(float).tiny)
    mean = weights @ (halves / widest)
    deviation = np.sqrt(weights @ (halves / widest - mean) ** 2) or 1.0
    return float((middle / 2 + mean * widest) * 2), float(deviation * widest * 2)


def _standard(values: Floats, loc_scale: tuple[float, float]) -> Floats:
    """Give (values − loc) / scale, by halves so that the difference cannot overflow."""
    with np.errstate(over="ignore"):
        return np.clip((values / 2 - loc_scale[0] / 2) / (loc_scale[1] / 2), -1e300, 1e300)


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
