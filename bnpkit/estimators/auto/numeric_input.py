"""What proposes where Y given a numeric X differs from Y: a flexible mixture, and a broken line.

The mixture is that of `mixtures.bnj`, the paper's Eq. (20), fitted to ranks. Its prior is bnpkit's
own: `_PRIOR`, with a diagonal Ψ whose entries are Gamma(_PSI_SHAPE, _PSI_RATE).
"""

import math

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats, Integers, Singles
from bnpkit._core.notes import Note
from bnpkit.estimators.auto.misfit import even_shares
from bnpkit.estimators.auto.peaks import PeakRegression
from bnpkit.estimators.auto.rank_grid import (
    RankGrid,
    SliceNodes,
    components_for,
    fine_slices,
    join_slices,
)
from bnpkit.estimators.auto.segments import ChangePointRegression
from bnpkit.estimators.auto.subsample import Subsample
from bnpkit.estimators.binning import group_means
from bnpkit.estimators.transforms import Transform, rank_scale
from bnpkit.models.mixtures.bnj import (
    BASE_ENTRIES,
    GAMMA,
    PSI_XX,
    PSI_XY,
    PSI_YY,
    JointPrior,
    draw_base,
    draw_components,
)
from bnpkit.models.mixtures.components import (
    COUNT,
    DEVIATION,
    LOG_HEIGHT,
    PRECISION,
    ROWS,
    SLOPE,
    allocate,
    redraw_tied_outputs,
    sufficient_statistics,
)
from bnpkit.runs.pair import Pair

# Chosen: the log weight of a component with no runs, whose wide prior draw would blur the rest.
_UNUSED = -1e4

# Tuned: BNJ's prior, but with many small components: a high concentration, and few degrees of
# freedom so that narrow and wide components can stand side by side. The rest is the paper's.
_PRIOR = JointPrior(
    alpha=20.0,
    degrees=2.5,
    psi_degrees=4.0,
    psi_scale=1.0,
    mean_variance=1.0,
    gamma_shape=0.5,
    gamma_rate=0.5,
)
_PSI_SHAPE, _PSI_RATE = 2.0, 4.0
_COMPONENTS = 40  # Up to 900 runs.
# Chosen: a chain starts with at least so many runs in each slice of X, and a weak γ and Ψ_xx.
_RUNS_PER_START, _START_GAMMA, _START_PSI_XX = 6, 0.1, 0.05
# Tuned: from so many runs, a short chain no longer finds fine detail in Y unless it starts with it.
_RUNS_FOR_TILES = 2_000
_NODES = 24  # Chosen: a slice has a node for each 1/24 of the runs that it holds, and at least one.

_NEARLY_EXACT = 0.07  # Chosen: the spread of the scores given X, for a correlation of about 0.998.
_BLEND_PENALTY = 10  # Chosen: degrees of freedom by which one fit must beat the other to take over.
# Tuned: what the runs cannot resolve is at most so many squared steps of the mean from run to run,
# and at most this share of the noise.
_SQUARED_STEPS, _SHARE_OF_NOISE = 2.5, 0.8


class CurveProposal:
    """For a numeric input: mixtures of bivariate normals, helped by a piecewise-linear mean."""

    def __init__(self, pair: Pair, rng: np.random.Generator) -> None:
        runs = len(pair)
        scores, values = Transform.normal(pair.y).scatter(rng), pair.y.standard[pair.y.ranks]
        order = np.arange(runs)
        if len(pair.x.values) < runs:
            order = np.argsort(pair.x.ranks + rng.random(runs))
        fine = fine_slices(pair.x)
        self._segments = ChangePointRegression.on_ranks(fine, scores, values)
        pilots = self._segments.pilot_curves(rng)
        smooth = pilots[1] * math.sqrt(self._segments.noise)
        self._peaks = PeakRegression(fine, pair.x.ranks, values[order], smooth[fine], rng)
        #: The variance of the mean that is too fine for the runs to show, or about so much.
        self.unresolved = _unresolved(smooth, np.bincount(fine), self._segments.noise)
        self.unresolved *= 1 - self._peaks.trust
        finest = self._peaks.run_slice if self._peaks.trust else fine
        sizes = np.bincount(finest)
        self._parents = fine[np.cumsum(sizes) - 1]
        pilots = pilots[:, self._parents]
        if self._peaks.trust:
            pilots = np.vstack((pilots, self._peaks.pilot_curve))
        joined = join_slices(pilots, runs)
        deviation = math.sqrt(self._segments.score_noise)
        self.grid = grid = RankGrid.of(pair, joined[finest], deviation)
        self.notes: list[Note] = []
        if deviation < _NEARLY_EXACT:
            self.notes.append(
                Note(
                    "the input all but fixes the output, more finely than the runs can show, so δ "
                    "and β may be above their intervals.",
                    "nearly_deterministic",
                )
            )
        self._joining = joined, sizes / (grid.weights * runs)[joined]
        self._observed = group_means(grid.run_slice, values, np.ones(runs))
        self._penalty = _BLEND_PENALTY * self._segments.noise / runs

        fitted = Subsample.of(pair.y, scores, grid.run_slice)
        shares = (np.argsort(order)[fitted.runs] + 0.5) / runs
        size = components_for(runs, _COMPONENTS)
        # On normal scores of X, one component fits a weak or a monotone relation. On even ranks
        # the components spread out, and follow other shapes better. A chain on each scale puts
        # their disagreement into the interval.
        self.chains = [
            MixtureChain(fitted, shares, bend, size, deviation, grid)
            for bend in (1.0, _squared_rank_correlation(pair))
        ]

    def draw(self, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Give the next draws of each slice's y-bin probabilities, and of its mean."""
        first, second = self.chains
        grid = self.grid
        given = np.empty((draws, len(grid.weights), len(grid.y)))
        first.draw(given[: draws // 2], rng)
        second.draw(given[draws // 2 :], rng)
        by_line = _in_slices(self._segments.curves(draws, rng), self._parents, *self._joining)
        means = _blend(
            given, grid.y_bin_means, by_line, self._observed, grid.weights, self._penalty
        )
        if self._peaks.trust:
            sharp = even_shares(draws, rng) < self._peaks.trust
            curves = self._peaks.curves(int(sharp.sum()), rng)
            means[sharp] = _in_slices(curves, np.arange(curves.shape[1]), *self._joining)
        return given, means


@kernel
def _in_slices(curves: Floats, columns: Integers, joined: Integers, shares: Floats) -> Floats:
    """Average curves over the finest slices within each slice of the grid.

    For each of the finest, the last three give its column of `curves`, its slice of the grid, and
    its share of that slice's runs.
    """
    means = np.zeros((len(curves), joined[-1] + 1))
    for j in range(len(joined)):
        for s in range(len(curves)):
            means[s, joined[j]] += shares[j] * curves[s, columns[j]]
    return means


@kernel
def _blend(
    given: Floats,
    y_bin_means: Floats,
    by_line: Floats,
    observed: Floats,
    weights: Floats,
    penalty: float,
) -> Floats:
    """Average the mixture's draws of the mean and the line's, leaning to the better fit.

    The line's share λ minimises Mallows's Cp for (1 − λ) mixture + λ line, pulled towards ½ by
    `penalty`. Their spread is kept whole, because it is what offsets the optimism of fitting.

    Parameters
    ----------
    given, y_bin_means : (S, G, H) and (H,)
        The mixture's probability of each y-bin, and the mean there.
    by_line : (S, G)
        The line's means.
    observed, weights : (G,)
        Each slice's mean over its runs, and its share of them.
    """
    draws, slices, y_bins = given.shape
    means, centres = np.empty((draws, slices)), np.zeros((2, slices))
    for s in range(draws):
        for g in range(slices):
            mean = 0.0
            for h in range(y_bins):
                mean += given[s, g, h] * y_bin_means[h]
            means[s, g] = mean
            centres[0, g] += mean / draws
            centres[1, g] += by_line[s, g] / draws
    worse = apart = 0.0  # The mixture's error less the line's, and the distance between the two.
    for s in range(draws):
        for g in range(slices):
            one, other, share = centres[0, g], centres[1, g], weights[g] / draws
            # As in Mallows's Cp, a fit is charged twice its posterior variance.
            for mean, centre, sign in ((means[s, g], one, 1.0), (by_line[s, g], other, -1.0)):
                miss, spread = centre - observed[g], mean - centre
                worse += sign * share * (miss * miss + 2 * spread * spread)
            apart += share * (one - other) * (one - other)
    lean = min(max(0.5 + worse / 2 / (apart + penalty), 0.0), 1.0)
    for s in range(draws):
        for g in range(slices):
            one, other = centres[0, g], centres[1, g]
            spread = math.sqrt(1 - lean) * (means[s, g] - one)
            spread += math.sqrt(lean) * (by_line[s, g] - other)
            means[s, g] = (1 - lean) * one + lean * other + spread
    return means


def _unresolved(curve: Floats, sizes: Integers, noise: float) -> float:
    """Give the most variance that a steep mean may hide between neighbouring runs.

    Ranks space the runs evenly, and the true gaps between them are uneven. So where the mean moves
    by d from run to run, about d² of its variance passes for noise.
    """
    squared_step = (np.diff(curve) ** 2 / ((sizes[1:] + sizes[:-1]) / 2)).sum() / sizes.sum()
    return float(min(_SQUARED_STEPS * squared_step, _SHARE_OF_NOISE * noise))


def _squared_rank_correlation(pair: Pair) -> float:
    x, y = (axis.mid_ranks[axis.ranks] - 0.5 for axis in (pair.x, pair.y))
    return float((x * y).sum() ** 2 / ((x * x).sum() * (y * y).sum()))


def _starting_labels(shares: Floats, scores: Floats, size: int) -> Integers:
    """Group the runs by slices of X; or, if they are many, by fewer slices each cut along Y."""
    runs = len(shares)
    if runs < _RUNS_FOR_TILES:
        return (shares * min(size, runs // _RUNS_PER_START)).astype(np.int64)
    slices = int(math.sqrt(size / 2))
    places = np.argsort(np.lexsort((scores, (shares * slices).astype(np.int64))))
    return places * slices * (size // slices) // runs


class MixtureChain:
    """A Gibbs chain for a mixture of bivariate normals, started from slices of X.

    Parameters
    ----------
    fitted, shares
        The runs, and the rank of each one's input as a share of all runs.
    bend
        The scale of X, as for `rank_scale`.
    size
        The number of components.
    deviation
        The rough spread of the scores given X.
    """

    def __init__(
        self,
        fitted: Subsample,
        shares: Floats,
        bend: float,
        size: int,
        deviation: float,
        grid: RankGrid,
    ) -> None:
        self._runs = (
            rank_scale(shares, bend).astype(np.float32),
            fitted.scores.astype(np.float32),
            fitted.tied,
            fitted.limits,
        )
        self._size = size
        self._labels = _starting_labels(shares, fitted.scores, size)
        self._base = np.zeros(BASE_ENTRIES)
        self._base[[GAMMA, PSI_XX, PSI_YY]] = _START_GAMMA, _START_PSI_XX, deviation**2 / 2
        # A repeated value makes its slice wide, and the model is then evaluated at several places.
        parts = np.maximum(grid.weights * _NODES, 1).astype(np.int64)
        node_slice = np.repeat(np.arange(len(parts)), parts)
        widths = (grid.weights / parts)[node_slice]
        middles = np.cumsum(widths) - widths / 2
        lower, nodes, upper = rank_scale(middles + widths * [[-0.25], [0], [0.25]], bend)
        self._nodes = nodes[None]
        # The middle half is doubled, since an end slice has no bound on the normal scale.
        self._slices = SliceNodes(node_slice, 2 * (upper - lower), grid.edges)

    def sweep(self, times: int, rng: np.random.Generator) -> Floats:
        """Move the chain on, and give the mixtures that it passed."""
        return _sweep(times, *self._runs, _PRIOR, rng, self._labels, self._base, self._size)

    def draw(self, given: Floats, rng: np.random.Generator) -> None:
        """Fill `given` with the next draws of each slice's y-bin probabilities."""
        self._slices.fill(given, self.sweep(len(given), rng), self._nodes)


@kernel
def _sweep(
    times: int,
    x: Singles,
    y: Singles,
    tied: Integers,
    limits: Floats,
    prior: JointPrior,
    rng: np.random.Generator,
    labels: Integers,
    base: Floats,
    size: int,
) -> Floats:
    """Run `times` Gibbs sweeps, and give the mixture after each, with shape (times, ROWS, L).

    The updates are BNJ's, except that the Ψ from `draw_base` is replaced. For j = 1, 2, and with a
    sum over the k occupied components,

        Ψ_jj | … ~ Gamma(_PSI_SHAPE + k ν / 2, _PSI_RATE + ½ ∑ (Σ_ℓ⁻¹)_jj).

    Parameters
    ----------
    x, y : (n,)
        The runs, on the model's scale. The tied entries of `y` are updated.
    tied, limits : (T,) and (T, 2)
        As for `redraw_tied_outputs`.
    labels, base : (n,) and (BASE_ENTRIES,)
        The chain's state, which is updated.
    size
        The number of components, L.
    """
    mixtures = np.zeros((times, ROWS, size))
    for s in range(times):
        mixture = mixtures[s]
        statistics = sufficient_statistics(x, y, labels, size)
        draw_components(statistics, base, prior.degrees, prior.alpha, rng, mixture)
        draw_base(statistics, mixture, prior, rng, base)
        allocate(x, y, mixture, rng, labels)
        redraw_tied_outputs(x, y, tied, limits, labels, mixture, rng)
        # Ψ is diagonal here, so that components on a curve are free to lean either way.
        shape, xx, yy = _PSI_SHAPE, 0.0, 0.0
        for k in range(size):
            if statistics[k, COUNT] == 0:
                mixture[LOG_HEIGHT, k] = _UNUSED
                continue
            y_precision = 1 / (mixture[DEVIATION, k] * mixture[DEVIATION, k])
            shape += prior.degrees / 2
            xx += mixture[PRECISION, k] + mixture[SLOPE, k] * mixture[SLOPE, k] * y_precision
            yy += y_precision
        base[PSI_XX] = rng.standard_gamma(shape) / (_PSI_RATE + xx / 2)
        base[PSI_YY] = rng.standard_gamma(shape) / (_PSI_RATE + yy / 2)
        base[PSI_XY] = 0.0
    return mixtures
