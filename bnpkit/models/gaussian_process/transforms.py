"""How the values of an input become the positions and classes that the covariance compares."""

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
