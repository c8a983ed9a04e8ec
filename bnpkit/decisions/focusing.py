"""A second regression, whose terms go where the first showed them to be needed.

Ten inputs leave room only for the simplest products. But often few of them matter, or they act
through one sum, as in a single-index model. And if they leave little noise, the emulator can follow
what no short series can, so its cross-validated prediction is offered as one more term.
A single input is fitted again only if it has spikes.

References
----------
Li (1992). On principal Hessian directions for data visualization and dimension reduction. Journal
of the American Statistical Association 87, 1025–1039.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtri, ndtri

from bnpkit._core.arrays import Floats, Integers
from bnpkit.models.basis.regression import BasisRegression, RegressionFit
from bnpkit.models.basis.strata import FEWEST_IN_STRATUM
from bnpkit.models.basis.terms import Terms
from bnpkit.models.gaussian_process.ensemble import Ensemble
from bnpkit.models.gaussian_process.folds import TrainingFolds
from bnpkit.runs.design import PLAIN
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import Column

# Chosen, all of these, while working on the groups of `benchmarks.evppi`.
_ACTIVE = 12.0  # An input matters if the squares of its terms' shrunk scores add up to this.
_WAVES, _CHANCE = 20, 1e-3  # The terms and the level of the test for a curve along an index
_ALIKE = 0.9  # Of two indices with a higher correlation than this, only the better is kept.
_COLLINEAR = 1e-6  # A direction of the lines with less variance than this is left out.
# The emulator is trained on a thousand runs or fewer, so it adds nothing to noisy or very many.
_CLOSE, _EXACT, _MOST_EMULATED = 0.3, 1e-3, 20_000  # Two shares of the variance left, and runs
_MOST_LINES = 40  # More than this do not fix a direction.

_EXTREME = 8.0  # Chosen: so many standard deviations, as the quartiles give them, are never noise.
_SPIKE_CHANCE = 0.01  # Chosen: the most that n pᵐ may be


class FocusedRegression:
    """Regresses any response on the `inputs`, as a `BasisRegression` does."""

    def __init__(
        self,
        inputs: Sequence[Column],
        gains: Floats,
        probes: Integers,
        checkpoint: Callable[[], None],
    ) -> None:
        self._checkpoint = checkpoint
        self._inputs, self._gains, self._probes = inputs, gains, probes
        self._terms = Terms(inputs, gains)
        self._first = BasisRegression(self._terms, inputs, probes)

    def regress(self, y: Floats, rng: np.random.Generator) -> RegressionFit:
        """Give the fit that better predicts left-out runs of `y`, which is in standard units."""
        first = self._first.regress(y, rng)
        if len(self._inputs) < 2:
            return self._with_spikes(first, y, rng)
        matters = self._terms.uses @ first.signals > _ACTIVE
        active = [x for x, kept in zip(self._inputs, matters, strict=True) if kept]
        idle = [x for x in self._inputs if x not in active]
        left = np.mean((y - first.held_out) ** 2)
        if len(active) < 2 or left < _EXACT:
            return first
        self._checkpoint()
        indices = _indices(active, self._gains, y)
        if left < _CLOSE and len(y) <= _MOST_EMULATED:
            indices += _emulated(active, y, int(rng.integers(2**53)), self._checkpoint)
        if not idle and not indices:
            return first
        terms = Terms(active, self._gains, idle, indices)
        second = BasisRegression(terms, [*self._inputs, *indices], self._probes).regress(y, rng)
        return min(first, second, key=lambda fit: np.sum((y - fit.held_out) ** 2))

    def _with_spikes(
        self, first: RegressionFit, y: Floats, rng: np.random.Generator
    ) -> RegressionFit:
        """Fit one input again beside its spikes, if it has any and that predicts better."""
        whole, held_out = spikes(self._inputs[0], y)
        if not whole.any():
            return first
        # What is left may be tiny beside the spikes, so it gets standard units of its own.
        centre, spread = np.mean(y - whole), max(float(np.std(y - whole)), 1e-12)
        rest = self._first.regress((y - whole - centre) / spread, rng)
        second = replace(
            rest,
            held_out=centre + spread * rest.held_out + held_out,
            residuals=spread * rest.residuals,
            misplaced=whole - held_out,
            curves=lambda draws: centre + spread * rest.curves(draws) + whole[self._probes],
        )
        return min(first, second, key=lambda fit: np.sum((y - fit.held_out) ** 2))


def _emulated(
    inputs: Sequence[Column], y: Floats, seed: int, checkpoint: Callable[[], None]
) -> list[Column]:
    """Give the emulator's prediction of each run from the others, if there are enough."""
    names = [str(each.name) for each in inputs]  # As conditional inputs, their blanks drop no run.
    runs = TrainingFolds.of(inputs, Column.from_numbers("gain", y.round(9)), PLAIN, seed, names)
    if runs is None:
        return []
    predicted = np.zeros(len(y))
    predicted[runs.rows[runs.tested]] = Ensemble.of(runs, checkpoint).predicted
    return [Column.from_numbers("emulator", predicted)]


def _indices(inputs: Sequence[Column], gains: Floats, y: Floats) -> list[Column]:
    """Give the sums of the inputs along which `y` is curved, the most telling first."""
    # With no gains to go by, each line is on its input's own scale.
    found = [each for guide in (0 * gains, gains) for each in _curved(Terms([], guide, inputs), y)]
    kept: list[Floats] = []
    for index in sorted(found, key=lambda index: -np.sum(_waves(index, y).sum(axis=1) ** 2)):
        if all(abs(np.mean(index * other)) < _ALIKE for other in kept):
            kept.append(index)
    return [Column.from_numbers("index", index) for index in kept]


def _curved(terms: Terms, y: Floats) -> Iterator[Floats]:
    """Give such sums of the lines among `terms`, in standard units.

    Each direction is found on half of the runs and tested on the others, so that chance makes none.
    """
    if len(terms.lines) > _MOST_LINES:
        return
    lines = terms.at(slice(None))[terms.lines]
    variances, axes = np.linalg.eigh(lines @ lines.T / len(y))
    real = variances > _COLLINEAR
    white = (axes[:, real] / np.sqrt(variances[real])).T @ lines
    residuals = y - white @ y / len(y) @ white
    trials = _directions(white[:, ::2], y[::2]) @ white[:, 1::2]
    for trial, whole in zip(trials, _directions(white, y) @ white, strict=True):
        products = _waves(trial, residuals[1::2])
        squares = products.sum(axis=1) ** 2 / (products**2).sum(axis=1).clip(1e-300)
        if squares.sum() > chdtri(_WAVES, _CHANCE):
            # Its sign and its last digits would otherwise turn on rounding.
            yield (whole * np.copysign(1, whole[0])).round(6)


def _directions(white: Floats, y: Floats) -> Floats:
    """Give the directions of the steepest slope and of the sharpest bend, for uncorrelated lines.

    The second is Li's principal Hessian direction: the leading eigenvector of Σ r x x'.
    """
    centred = y - y.mean()
    slope = np.linalg.lstsq(white.T, centred)[0]
    bends, axes = np.linalg.eigh(white * (centred - slope @ white) @ white.T)
    return np.array([slope / max(np.linalg.norm(slope), 1e-300), axes[:, np.abs(bends).argmax()]])


def _waves(index: Floats, y: Floats) -> Floats:
    """Give y cos(π k u), by k and run, where u is the index's rank."""
    ranks = (np.argsort(np.argsort(index.round(6), kind="stable")) + 0.5) / len(index)
    return np.cos(np.pi * np.arange(1, _WAVES + 1)[:, None] * ranks) * y


def spikes(x: Column, y: Floats) -> tuple[Floats, Floats]:
    """Give each run's height of spike: from all the runs, and from the others alone.

    A spike is a few neighbouring runs that are all extreme. No series can follow one, and it is too
    short to be a stratum. If a share p of n runs is extreme in one direction, m of them lie side by
    side with a chance of about n pᵐ, so scattered rare losses make no spike.
    """
    whole, held_out = np.zeros((2, len(y)))
    if x.levels is not None or len(x.values) <= FEW_VALUES:
        return whole, held_out
    order = np.argsort(x.codes, kind="stable")[np.count_nonzero(~x.present) :]
    lower, middle, upper = np.quantile(y, [0.25, 0.5, 0.75])
    heights = y[order] - middle
    for sign in (-1, 1):
        extreme = sign * heights > _EXTREME * (upper - lower) / (2 * ndtri(0.75))
        count = int(extreme.sum())
        edges = np.flatnonzero(np.diff(extreme, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            size, inside = stop - start, heights[start:stop]
            if size < FEWEST_IN_STRATUM and _is_no_chance(size, count, len(order)):
                whole[order[start:stop]] = inside.mean()
                # Without its own output, the run next to a spike could as well be part of it.
                held_out[order[max(start - 1, 0) : stop + 1]] = inside.mean()
                shown = _is_no_chance(size - 1, count - 1, len(order))
                held_out[order[start:stop]] = shown * (inside.sum() - inside) / (size - 1)
    return whole, held_out


def _is_no_chance(size: int, extreme: int, runs: int) -> bool:
    return size > 1 and runs * (extreme / runs) ** size < _SPIKE_CHANCE
