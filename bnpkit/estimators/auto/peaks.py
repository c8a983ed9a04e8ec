"""A second change-point regression, fitted to the outputs themselves and not to their ranks.

Ranks flatten a rare event or a resonance to a few ordinary runs, and the line that they place then
misses most of the variance. A line placed by the outputs follows such a peak run by run, but it
follows every large run of a heavy tail too. The two cases differ in whether large runs stand
side by side. So the line is trusted as far as its gain in fit survives a running median of three.
Large runs also meet by chance where Y's spread is wide, so each run's gain is counted in units of
the noise around it.
"""

import numpy as np

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit.estimators.auto.segments import PILOT_DRAWS, ChangePointRegression

# Tuned: a step between neighbouring runs ends a slice if it is so many times the median step and
# the root mean square step, and among the so many largest.
_TIMES_MEDIAN, _TIMES_ROOT_MEAN_SQUARE, _MOST_STEPS = 4.0, 1.5, 64
# Tuned: a slice is quartered if it has so many runs, and its mean is so many spreads from a
# neighbour's, and among the so many furthest.
_RUNS_TO_QUARTER, _STEEP, _MOST_STEEP = 8, 2.0, 16
# Tuned: trust rises from none to full between these gains over chance, in noise variances, and
# these shares that survive. Lognormal noise keeps under a third, and a resonance over four fifths.
_GAINS, _SURVIVING = (0.0, 20.0), (0.6, 0.9)
_MOST_TRUST = 0.85  # Chosen: the other draws keep the lower end, in case large runs met by chance.
_NEIGHBOURS = 12  # Chosen: so many on each side of a run show its noise variance to about 30%.


class PeakRegression:
    """The line that the outputs place, and how far to trust it.

    Parameters
    ----------
    run_slice, x_ranks, values, smooth
        For each run, in order of X: its slice, the rank of its input, its output in standard
        units, and the mean that the ranks gave it. Equal inputs must be in random order.

    Attributes
    ----------
    run_slice
        The same slices, cut again wherever the output leaps or its mean is steep.
    trust
        The share of the draws of the mean that should come from this line.
    pilot_curve
        The posterior mean in each slice, over the spread within slices.
    """

    def __init__(
        self,
        run_slice: Integers,
        x_ranks: Integers,
        values: Floats,
        smooth: Floats,
        rng: np.random.Generator,
    ) -> None:
        cuts = (_leaps(values) | _quarters(run_slice, values)) & (np.diff(x_ranks) > 0)
        self.run_slice = np.append(0, np.cumsum(cuts | (np.diff(run_slice) > 0)))
        # The prior expects heights of about one unit, which is here the highest run.
        self._unit = np.abs(values).max()
        self._segments = ChangePointRegression.on_ranks(self.run_slice, *[values / self._unit] * 2)
        curve = self.curves(PILOT_DRAWS, rng).mean(axis=0)
        self.pilot_curve = curve / self._unit / np.sqrt(self._segments.noise)
        self.trust = _trust(values, smooth, curve[self.run_slice])

    def curves(self, draws: int, rng: np.random.Generator) -> Floats:
        """Draw the mean of the values in each slice."""
        return self._unit * self._segments.curves(draws, rng)


def _leaps(values: Floats) -> Booleans:
    """Tell between which neighbouring runs the output leaps."""
    steps = np.abs(np.diff(values))
    usual = _TIMES_MEDIAN * np.median(steps), _TIMES_ROOT_MEAN_SQUARE * np.sqrt((steps**2).mean())
    return _largest(steps, max(usual), _MOST_STEPS)


def _quarters(run_slice: Integers, values: Floats) -> Booleans:
    """Tell where to cut the slices on a peak's sides, which many runs climb with no leap."""
    sizes = np.bincount(run_slice)
    means = np.bincount(run_slice, values) / sizes
    steps = np.pad(np.abs(np.diff(means)), 1)
    moves = np.maximum(steps[:-1], steps[1:]) * (sizes >= _RUNS_TO_QUARTER)
    steep = _largest(moves, _STEEP * (values - means[run_slice]).std(), _MOST_STEEP)
    places = np.arange(len(values)) - (np.cumsum(sizes) - sizes)[run_slice]
    return np.diff(4 * places // sizes[run_slice] * steep[run_slice]) > 0


def _largest(steps: Floats, least: float, most: int) -> Booleans:
    """Mark the steps above `least`, but at most the `most` largest."""
    if len(steps) > most:
        least = max(least, np.partition(steps, -most - 1)[-most - 1])
    # Rounding must not decide between two equal steps, or units would matter.
    return steps > least * (1 + 1e-6)


def _trust(values: Floats, smooth: Floats, sharp: Floats) -> float:
    padded = np.pad(sharp, 1, "reflect")
    before, after = padded[:-2], padded[2:]
    supported = np.clip(sharp, np.minimum(before, after), np.maximum(before, after))
    left, by_sharp, by_supported = ((values - m) ** 2 for m in (smooth, sharp, supported))
    gains = left - by_sharp
    if gains.sum() <= 0:
        return 0.0
    window = np.full(2 * _NEIGHBOURS + 1, 1 / (2 * _NEIGHBOURS + 1))
    nearby = np.convolve(np.pad(by_supported, _NEIGHBOURS, "symmetric"), window, "valid")
    noise = np.maximum(nearby, max(by_sharp.mean(), 1e-12))
    by_chance = 2 * np.log(len(values))  # The largest of n squared standard normals
    size = np.interp((gains / noise).sum() - by_chance, _GAINS, (0, 1))
    surviving = np.interp((left - by_supported).sum() / gains.sum(), _SURVIVING, (0, 1))
    return float(_MOST_TRUST * size * surviving)
