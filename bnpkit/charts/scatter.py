"""One input against one output, on axes that suit them and thinned for drawing."""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.numbers import significant
from bnpkit._core.seeds import stream
from bnpkit.analysis.sources import complete_pair
from bnpkit.runs.pair import Axis, Pair
from bnpkit.runs.table import Column

MOST_POINTS = 1_000
# These shape the axes, and change no estimate. The bulk of a column is its central 98%.
_BULK = (0.01, 0.99)
# Chosen: a column is skewed if its median lies in the first fifth of its bulk, as an exponential
# distribution's does, at 15%. Logarithms then help if enough positive values span a factor of 10.
_SKEWED, _FEWEST_POSITIVE, _LEAST_RATIO = 0.2, 10, 10
_OUTLYING = 2.0  # Chosen: in widths of the bulk, which thus keeps about a fifth of the axis.
_MARGIN = 0.04
_JITTER = 0.22


class Scale:
    """The axis for one column.

    A *place* is a position along it: the value, its logarithm, or the number of its level.

    Attributes
    ----------
    log
        Whether the axis is logarithmic.
    labels
        The name of each level, if the column has only a few.
    low, high
        The places of the two ends.
    zero
        The place that stands for 0 on a logarithmic axis, if any run is 0.
    beyond
        How many runs lie so far out that they are drawn at an end.
    """

    def __init__(self, column: Column, axis: Axis) -> None:
        self.name, self._values = column.name, column.values
        self.labels: Sequence[str] | None = None
        self.log, self.beyond = False, 0
        self.zero: float | None = None
        if axis.few_valued:
            self.labels = column.levels or [f"{value:.12g}" for value in column.values]
            self.low, self.high = -0.5, len(column.values) - 0.5
            return
        values = column.numbers()
        self.log = _suits_log(values)
        places = np.log10(values[values > 0]) if self.log else values
        first, last = np.quantile(places, _BULK, method="nearest")
        reach = _OUTLYING * (last - first) or np.inf
        inside = places[(places >= first - reach) & (places <= last + reach)]
        self.beyond = len(places) - len(inside)
        self._ends = float(inside.min()), float(inside.max())
        width = self._ends[1] - self._ends[0]
        self.low, self.high = self._ends[0] - _MARGIN * width, self._ends[1] + _MARGIN * width
        if len(places) < len(values):
            self.zero = self.low - 3 * _MARGIN * width
            self.low = self.zero - 2 * _MARGIN * width

    def place(self, values: npt.ArrayLike) -> Floats:
        """Find where these values lie."""
        numbers = np.asarray(values, dtype=float)
        if self.labels is not None:
            return np.interp(numbers, self._values, np.arange(len(self._values)))
        if not self.log:
            return np.clip(numbers, *self._ends)
        places = np.clip(np.log10(np.maximum(numbers, 1e-320)), *self._ends)
        return places if self.zero is None else np.where(numbers > 0, places, self.zero)

    def drawn(self, places: npt.ArrayLike) -> Floats:
        """Give the numbers that a chart with this axis needs, to put marks at these places."""
        return 10 ** np.asarray(places, dtype=float) if self.log else np.asarray(places, float)

    def at(self, values: npt.ArrayLike) -> Floats:
        """Give the numbers that put marks at these values."""
        return self.drawn(self.place(values))

    def text(self, value: float) -> str:
        """Write one value for a reader."""
        if self.labels is not None:
            return self.labels[round(float(self.place(value)))]
        offset = 0 if self.log else abs(value) / (self.high - self.low)
        digits = 3 + int(np.log10(max(offset, 1)))
        return significant(value, digits)


def _suits_log(values: Floats) -> bool:
    """Whether the values crowd against their lower end, and less so as logarithms."""
    positive = values[values > 0]
    if values.min() < 0 or len(positive) < _FEWEST_POSITIVE:
        return False
    quantiles = np.quantile(positive, [_BULK[0], 0.5, _BULK[1]])
    if quantiles[2] < _LEAST_RATIO * quantiles[0]:
        return False
    raw, logged = ((q[1] - q[0]) / (q[2] - q[0]) for q in (quantiles, np.log(quantiles)))
    return bool(raw < _SKEWED and abs(logged - 0.5) < abs(raw - 0.5))


class Scatter:
    """The runs that have both an input and an output, in order of the input.

    Attributes
    ----------
    x, y : Scale
        The two axes.
    inputs, outputs
        Each run's values.
    pair
        The same runs, as estimators take them.
    """

    def __init__(self, x: Column, y: Column) -> None:
        self.columns = x, y = complete_pair(x, y)
        self.pair = Pair.of(x, y)
        self.x, self.y = Scale(x, self.pair.x), Scale(y, self.pair.y)
        order = np.argsort(x.codes, kind="stable")
        self.inputs, self.outputs = x.numbers()[order], y.numbers()[order]

    def __len__(self) -> int:
        return len(self.inputs)

    def points(self, most: int = MOST_POINTS) -> pd.DataFrame:
        """Give at most this many runs to draw, indexed by run: the extremes, and a fair sample."""
        rng, runs = stream(0), len(self)
        kept = np.arange(runs)
        if runs > most:
            extremes = np.array([0, runs - 1, self.outputs.argmin(), self.outputs.argmax()])
            kept = np.union1d(rng.choice(runs, most - len(extremes), replace=False), extremes)
        return self.dots(self.inputs[kept], self.outputs[kept]).set_axis(kept)

    def dots(self, inputs: Floats, outputs: Floats) -> pd.DataFrame:
        """Give the marks for these runs; those on a level are spread out, so that all show."""
        jitter = stream(1).uniform(-_JITTER, _JITTER, (len(inputs), 2)).T
        x = self.x.at(inputs) + jitter[0] * (self.x.labels is not None)
        y = self.y.at(outputs) + jitter[1] * (self.y.labels is not None)
        return pd.DataFrame({"x": x, "y": y})

    def input_at(self, share: float) -> float:
        """Give the input's value that this share of the runs lie below."""
        return float(self.inputs[min(int(share * len(self)), len(self) - 1)])

    def share_below(self, places: Floats) -> Floats:
        """Give the share of the runs to the left of each place; a level counts half its own."""
        own = self.x.place(self.inputs)
        places = places if self.x.labels is None else np.round(places)
        below, through = np.searchsorted(own, places), np.searchsorted(own, places, "right")
        return (below + through) / 2 / len(self)
