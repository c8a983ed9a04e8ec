"""The Bayesian bootstrap (Bb) and the Pólya urn (Pu), of the paper's Section 3 and Appendix A.2.1.

In each bin m of X, the distribution of Y has a Dirichlet-process prior:

    Y | X ∈ 𝒳_m ~ P_m,      P_m ~ DP(αG)                                              Eq. (9)
    P_m | Data ~ DP((α + n_m) G̃_m)                                                    Eq. (10)
    G̃_m = (αG + Σ_{y in bin m} δ_y) / (α + n_m)                                       Eq. (11)

One draw tops up every bin with n − n_m new values, which the paper calls enriching it. The
estimators of `one_sample` then compare the full bins with the n real outputs: Eqs. (25) to (27),
with the ½ that the preprint omits from δ. The two methods differ only in how new values are drawn.
Cutting G into `ATOMS` equally likely atoms is bnpkit's own, so that a bin is a list of counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from scipy.special import betaincinv, ndtri

from bnpkit._compiled.compiling import kernel
from bnpkit._compiled.vector_math import f32, fill_uniforms
from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.errors import InputError, check_choice, check_count, check_positive
from bnpkit.estimators.binned.one_sample import Entries, Partition, PartitionEstimator
from bnpkit.estimators.binning import group_means
from bnpkit.estimators.distributions import has_quantiles, quantiles
from bnpkit.estimators.draws import Draws
from bnpkit.estimators.estimator import MOST_DRAWS, Job
from bnpkit.estimators.transforms import works_on_ranks
from bnpkit.runs.pair import Axis

_Y_BINS = 320  # Chosen: β then falls short of its value on all n points by about 0.001.
_BINS_PER_BATCH = 1_200  # Chosen: bins times draws, for a few megabytes of probabilities.
_ALPHA_PER_RUN = 0.1  # Cited: in the paper's Section 3.1, α is this share of the runs in a bin.
# Chosen: drawing one ball takes about a fiftieth of the time of drawing one entry's count.
_BALLS_PER_ENTRY = 50
# Chosen: G holds a tenth of a bin's mass by default, so an atom moves a cdf by under 0.0015.
ATOMS = 64
_SHARES = (np.arange(ATOMS) + 0.5) / ATOMS


@dataclass(frozen=True)
class BayesianBootstrap(PartitionEstimator):
    """Bb: the new values are independent draws from the bin's posterior mean G̃_m, Eq. (11).

    Parameters
    ----------
    draws
        The number of times that the bins are topped up, S.
    alpha
        The Dirichlet process's mass α. The default is 0.1 n / M, as in Section 3.1.
    base
        Its base measure G: "auto", "normal", "beta", "empirical" or a SciPy distribution.
    formulas
        "pdf" for η★ and δ★, or "cdf" for η◇ and δ◇.
    """

    reinforced: ClassVar[bool] = False

    draws: int = 1_000
    alpha: float | None = None
    base: Any = "auto"
    formulas: str = "pdf"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("draws", self.draws, 2, MOST_DRAWS)
        if self.alpha is not None:
            check_positive("alpha", self.alpha, or_zero=True)
        if isinstance(self.base, str):
            check_choice("base", self.base, ("auto", "normal", "beta", "empirical"))
        elif not has_quantiles(self.base, ATOMS):
            raise InputError(
                'base must be "auto", "normal", "beta", "empirical" or a SciPy distribution with '
                f"valid parameters, such as scipy.stats.gamma(3), not {self.base!r}."
            )
        check_choice("formulas", self.formulas, ("pdf", "cdf"))

    def draw(self, job: Job) -> Iterator[Draws]:
        """Yield batches of topped-up bins."""
        on_ranks = works_on_ranks(self.scale, job)
        partition = self.partition(job.pair, _Y_BINS, on_ranks)
        runs, bins = len(job.pair), len(partition.sizes)
        alpha = _ALPHA_PER_RUN * runs / bins if self.alpha is None else float(self.alpha)
        urns = _with_atoms(partition.runs, *base_atoms(self.base, partition, on_ranks))
        by_balls = runs * bins <= _BALLS_PER_ENTRY * len(urns.held)
        top_up = _urn_by_balls if by_balls else _urn_by_counts
        batch = max(1, _BINS_PER_BATCH // bins)
        for done in range(0, self.draws, batch):
            draws = min(batch, self.draws - done)
            shares = top_up(urns.starts, urns.held, alpha, runs, self.reinforced, draws, job.rng)
            yield partition.draws(urns, shares, self.formulas)


@dataclass(frozen=True)
class PolyaUrn(BayesianBootstrap):
    """Pu: each new value joins the urn from which the next is drawn.

        Ỹ_{j+1} | the first j values ~ α / (α + j) G + j / (α + j) P̂_j,   j ≥ n_m      Eq. (14)

    P̂_j is the empirical distribution of the bin's j values so far, real and new. This is the urn
    of Blackwell and MacQueen (1973), Annals of Statistics 1, 353–355.
    """

    reinforced: ClassVar[bool] = True


def _with_atoms(runs: Entries, y_bin: Integers, value: Floats, position: Floats) -> Entries:
    """Put the base measure's atoms, with no runs, at the end of every bin."""
    bins = len(runs.starts) - 1
    places = np.repeat(runs.starts[1:], ATOMS)
    return Entries(
        runs.starts + ATOMS * np.arange(bins + 1),
        np.insert(runs.held, places, 0.0),
        np.insert(runs.y_bin, places, np.tile(y_bin, bins)),
        np.insert(runs.value, places, np.tile(value, bins)),
        np.insert(runs.position, places, np.tile(position, bins)),
    )


def _urn_by_counts(
    starts: Integers,
    count: Floats,
    alpha: float,
    size: int,
    reinforced: bool,
    draws: int,
    rng: np.random.Generator,
) -> Floats:
    """Fill each bin to `size` in one step; the arguments and result are those of `_urn_by_balls`.

    Let c be the bin's real counts, with α / ATOMS for each atom of G. The new counts are
    Multinomial(n − n_m, c / Σc) for Bb, and Dirichlet-multinomial(n − n_m, c) for Pu, which is
    the law of the counts that Eq. (14) gives.
    """
    shares = np.empty((draws, len(count)))
    for start, end in pairwise(starts):
        real = count[start:end]
        weights = np.tile(real, (draws, 1))
        weights[:, -ATOMS:] = alpha / ATOMS
        if reinforced:
            weights = rng.standard_gamma(weights)
        weights /= weights.sum(axis=1, keepdims=True)
        shares[:, start:end] = (real + rng.multinomial(size - int(real.sum()), weights)) / size
    return shares


@kernel
def _urn_by_balls(
    starts: Integers,
    count: Floats,
    alpha: float,
    size: int,
    reinforced: bool,
    draws: int,
    rng: np.random.Generator,
) -> Floats:
    """Fill each bin to `size` one ball at a time, which is the quicker way for small samples.

    A new ball is an atom of G with probability α / (α + j), and otherwise a copy of one of the j
    in the urn. Under Bb, j stays at n_m. Under Pu it grows, as in Eq. (14).

    Parameters
    ----------
    starts : (M + 1,)
        Where each bin's entries begin, and where the last bin's end.
    count : (entries,)
        The real runs at each entry. Each bin ends with G's atoms, which have none.
    alpha, size
        α and n.
    reinforced
        Whether new balls join the urn.
    draws
        How many times to do it all, S.

    Returns
    -------
    (S, entries)
        Each entry's share of its full bin.
    """
    shares = np.empty((draws, len(count)))
    # The urn lists entries: first the base measure's atoms, then one for each ball.
    urn, tally = np.empty(ATOMS + size, np.uint32), np.empty(len(count), np.int32)
    uniforms, picks = np.empty(size, np.float32), np.empty(size, np.uint32)
    mass, atoms_per_mass = f32(alpha), f32(ATOMS / max(alpha, 1e-30))  # α may be 0.
    for g in range(len(starts) - 1):
        own = count[starts[g] : starts[g + 1]]
        real = 0
        for k in range(len(own)):
            for _ in range(int(own[k])):
                urn[ATOMS + real] = k
                real += 1
        for atom in range(ATOMS):
            urn[atom] = len(own) - ATOMS + atom
        new, growth = size - real, f32(reinforced)
        added = urn[ATOMS + real :]
        for s in range(draws):
            fill_uniforms(rng, uniforms)
            for j in range(new):
                balls = f32(real) + growth * f32(np.int32(j))
                pick = uniforms[j] * (balls + mass)
                as_atom = min(pick * atoms_per_mass, f32(ATOMS - 1))
                as_ball = f32(ATOMS) + min(pick - mass, balls - f32(1))
                picks[j] = np.int32(as_atom if pick < mass else as_ball)
            for k in range(len(own)):
                tally[k] = 0
            for j in range(new):
                added[j] = urn[picks[j]]
                tally[added[j]] += 1
            row = shares[s, starts[g] : starts[g + 1]]
            for k in range(len(own)):
                row[k] = (own[k] + tally[k]) / size
    return shares


def base_atoms(base: Any, partition: Partition, on_ranks: bool) -> tuple[Integers, Floats, Floats]:
    """Give each atom's y-bin, its value in standard units, and its position for smoothing."""
    y = partition.y
    if base == "auto":
        base = "empirical" if y.point_masses.any() else "beta" if _fills_unit(y) else "normal"
        base = "empirical" if on_ranks else base
    # A normal distribution of normal scores, mapped back, is the empirical distribution.
    if base == "empirical" or (base == "normal" and on_ranks):
        reached = np.concatenate(([0], np.cumsum(y.counts))) / len(y.ranks)
        totals = np.concatenate(([0], np.cumsum(y.counts * y.standard))) / len(y.ranks)
        values = np.diff(np.interp(np.linspace(0, 1, ATOMS + 1), reached, totals)) * ATOMS
        middle = np.searchsorted(reached, _SHARES) - 1
        return partition.y_bin[middle], values, partition.smoother.position[middle]

    centre, spread = y.units
    if base == "normal":
        values = ndtri(_SHARES)
    else:
        atoms = _fitted_beta(y) if base == "beta" else quantiles(base, ATOMS)
        values = (atoms - centre) / spread
    y_bin = np.searchsorted(y.standard[partition.last[:-1]], values)
    if not on_ranks:
        return y_bin, values, values
    return y_bin, values, group_means(partition.y_bin, partition.smoother.position, y.counts)[y_bin]


def _fills_unit(y: Axis) -> bool:
    """Tell whether the output lies in [0, 1] and spans over half of it, so that G is a Beta."""
    return bool(y.values[0] >= 0 and y.values[-1] <= 1 and y.values[-1] - y.values[0] > 0.5)


def _fitted_beta(y: Axis) -> Floats:
    """Give the quantiles of the Beta distribution with the output's mean μ and variance σ².

    It is Beta(μν, (1 − μ)ν), with ν = μ(1 − μ) / σ² − 1.
    """
    mean, deviation = y.units
    if y.values[0] < 0 or y.values[-1] > 1 or len(y.values) < 3:
        raise InputError(
            'base="beta" needs an output that spreads between 0 and 1: use base="normal" or '
            'base="empirical".'
        )
    size = mean / deviation * (1 - mean) / deviation - 1
    return betaincinv(mean * size, (1 - mean) * size, _SHARES)
