"""δ and β from a close fit, whose table stands in for runs that were never made.

δ is the mean total variation distance between the output's distribution given the inputs and its
own, and β the mean Kolmogorov–Smirnov distance. With p(h | q) the share of row q that falls in
bin h of the output, and p(h) its average, both are

    Σ_q w_q Σ_h B(q, h) [p(h | q) − p(h)]

For δ, B is 1 where p(h | q) > p(h). For β it is ±1 up to the widest gap between the cdfs. B is
chosen on a smoothed table. Each half of the nodes chooses for the other, to show what a choice
gains from the noise of the quadrature and from the lumps in a sample of the inputs.

The allowances for error are bnpkit's own. They were chosen while watching coverage on the
simulators of benchmarks/models.py, and benchmarks/ablation_emulator.py measures each.

References
----------
Borgonovo (2007). A new uncertainty importance measure. Reliability Engineering and System Safety
92, 771–784.
Baucells and Borgonovo (2013). Invariant probabilistic sensitivity analysis. Management Science 59,
2536–2549.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, softmax

from bnpkit._core.arrays import Floats, Integers
from bnpkit.estimators.emulator.integration import Integration, Tabulation
from bnpkit.models.gaussian_process.folds import FOLDS

_Y_BINS = 96  # Chosen: a bin then holds about 40 of a row's nodes.
# Chosen: bandwidths in bins, from none to a sixth of the range, and the places of those for β.
_BANDWIDTHS, _FOR_GAPS = (0.01, 1.0, 2.5, 6.0, 15.0), (0, 2, 4)
# Chosen: the most error in the output's rank, as a share of its variance given the inputs in
# question. With none given, that variance is 1 / 12.
_CLOSE = 0.03
# Chosen: choices of B do about as well if they are within this share of the measure, plus this.
_ABOUT_AS_WELL = 0.04, 1e-4
# Chosen: a distance within this many standard deviations of 0 may be noise alone, so its lower
# draws are stretched until 0 is this many of their deviations below the median.
_CLEAR_OF_0, _STRETCHED_TO = 3.5, 1.8
# Chosen: a bin with this share of a row is a peak, and the overlap that it may overstate is added,
# times a uniform draw up to this.
_PEAK, _MOST_UNBLURRED = 0.12, 1.3
# Chosen: the variance that the emulator's relative error e adds to a distance, in units of e / n.
_PER_ERROR = 0.25


def _below_widest(gaps: Floats) -> Floats:
    cumulative = np.cumsum(gaps, axis=1)
    widest = np.abs(cumulative).argmax(axis=1, keepdims=True)
    return np.sign(np.take_along_axis(cumulative, widest, 1)) * (np.arange(_Y_BINS) <= widest)


def _counts(chosen: Sequence[np.ndarray], gaps: Sequence[Floats], weights: Floats) -> Floats:
    """Count each half of the table on the other's choice, and the whole on its own."""
    crossed = (chosen[0] * gaps[1] + chosen[1] * gaps[0]) / 2
    return np.array([crossed.sum(axis=1), (chosen[2] * gaps[2]).sum(axis=1)]) @ weights


def _smoother(bandwidth: float) -> Floats:
    """Give the matrix of a normal kernel that is reflected at both ends."""
    edges, centres = np.arange(_Y_BINS + 1), np.arange(_Y_BINS)[:, None] + 0.5
    images = centres, -centres, 2 * _Y_BINS - centres
    return np.sum([np.diff(ndtr((edges - each) / bandwidth)) for each in images], axis=0)


_SMOOTHERS = [_smoother(each) for each in _BANDWIDTHS]


class Distances:
    """Draws of δ and β, where the fit allows."""

    def __init__(self, integration: Integration) -> None:
        self._integration = integration
        ensemble = integration.ensemble
        runs, link = ensemble.runs, ensemble.members[0].link
        z, predicted = link.latent(runs.y[runs.tested]), np.concatenate(ensemble.latent)
        values, counts = np.unique(z, return_counts=True)
        mid_ranks = (np.cumsum(counts) - counts / 2) / len(z)
        errors = np.interp(z, values, mid_ranks) - np.interp(predicted, values, mid_ranks)
        self._rank_error = float(integration.bootstrap.weights @ errors**2)
        # A smooth emulator spreads a floor or a count over a range.
        self._continuous = not link.limited and len(values) > integration.bootstrap.units / 2

    def draw(self, table: Tabulation) -> dict[str, Floats]:
        """Give both for a set of inputs, or neither if the fit is not close enough."""
        if not self._continuous or self._rank_error > _CLOSE / 12:
            return {}
        weights, rng = table.rows.weights, self._integration.bootstrap.rng
        keys = self._bins(table)
        keys += _Y_BINS * np.arange(len(weights))[:, None]
        size = len(weights) * _Y_BINS
        counts = [np.bincount(each.ravel(), minlength=size) for each in np.hsplit(keys, 2)]
        halves = np.reshape(counts, (2, -1, _Y_BINS)) / (keys.shape[1] / 2)
        given = halves.mean(axis=0)
        # The variance of the rank in a row, if it were normal and as concentrated as it is.
        spread = 1 / (4 * np.pi * (_Y_BINS * weights @ (given**2).sum(axis=1)) ** 2)
        if self._rank_error > _CLOSE * spread:
            return {}
        # A peak may be narrower than its bin, and then it overlaps less with the rest.
        peaks = given > _PEAK
        blurred = {
            "delta": weights @ peaks @ (weights @ given),
            "beta": weights @ (peaks * given).sum(axis=1) / _Y_BINS,
        }
        gaps = [each - weights @ each for each in (*halves, given)]
        smoothed = [[each @ smoother for each in gaps] for smoother in _SMOOTHERS]
        widest = [[_below_widest(each) for each in smoothed[k]] for k in _FOR_GAPS]
        # Where the shift is faint, the one edge of β's set is also the best guess at δ's.
        choices = {
            "delta": [[each > 0 for each in own] for own in smoothed] + widest,
            "beta": widest,
        }
        draws = {}
        for name, candidates in choices.items():
            # Choosing on half the table loses twice what choosing on all of it gains, unless there
            # is little but noise to choose from: then all that it counts is gained.
            crossed, own = np.array([_counts(each, gaps, weights) for each in candidates]).T
            gains = np.clip(own - crossed, 0, np.maximum(own, 0))
            gains *= (1 + 2 * (gains / np.maximum(own, 1e-12)) ** 2) / 3
            merits, values = crossed - gains / 2, own - gains
            best = int(merits.argmax())
            # Other choices that do about as well add their differences to the error.
            margin = _ABOUT_AS_WELL[0] * max(crossed.max(), 0) + _ABOUT_AS_WELL[1]
            trust = softmax(merits / margin)
            choice_error = np.sqrt(trust @ ((values - values[best]) ** 2 + gains**2))
            chosen = candidates[best][2].astype(float)
            scores = chosen - weights @ chosen
            by_row = (scores * given).sum(axis=1) - chosen @ (weights @ given)
            by_node = np.array([weights @ scores.ravel()[each] for each in np.hsplit(keys, FOLDS)])
            shifts = self._integration.shifts(table, by_row, by_node)
            shifts += blurred[name] * _MOST_UNBLURRED * rng.random(len(shifts))
            draws[name] = self._with_misfit(values[best] + shifts, choice_error, spread)
        return draws

    def _bins(self, table: Tabulation) -> Integers:
        """Give the bin of the output at each row and node. All bins are equally likely."""
        z, weights = table.latent, table.rows.weights
        chances = self._integration.bootstrap.rng.random((FOLDS, 1, z.shape[2]))
        sample = np.take_along_axis(z, np.searchsorted(np.cumsum(weights)[:-1], chances), axis=1)
        edges = np.quantile(sample, np.arange(1, _Y_BINS) / _Y_BINS)
        bins = np.empty((len(weights), sample.size), np.int64)
        for own, block in zip(np.hsplit(bins, FOLDS), z, strict=True):
            # Down a column the values change little, which speeds the search.
            own[:] = np.searchsorted(edges, block.T).T
        return bins

    def _with_misfit(self, value: Floats, choice_error: float, spread: float) -> Floats:
        """Widen draws for the emulator's error and any noise, in each row's mean and shape."""
        bootstrap = self._integration.bootstrap
        error, size = self._rank_error / spread, float(np.median(value))
        deviation = np.sqrt(
            _PER_ERROR * error / bootstrap.units + (size * error) ** 2 + choice_error**2
        )
        value = value + deviation * bootstrap.rng.standard_normal(len(value))
        if size < _CLEAR_OF_0 * value.std():  # A distance this small can be noise alone.
            stretch = max(size / value.std() / _STRETCHED_TO, 1)
            value = np.minimum(value, size + (value - size) * stretch)
        value = np.maximum(value, 0)
        # For a normal pair, η is about (πδ)² while δ is small.
        return np.hypot(value, np.sqrt(self._integration.bias.faint(error)) / np.pi)
