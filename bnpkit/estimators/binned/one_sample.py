"""The one-sample estimators η★, δ★, η◇, δ◇ and β◇, of the paper's Section 2.1.

X is partitioned into M bins 𝒳_m, and bin m holds n_m of the n runs. Every estimator is

    ξ̂ = Σ_m (n_m / n) ζ̂_m                                                             Eq. (2)

where ζ̂_m is a distance from the outputs in bin m to all the outputs. `Pdf` and `Cdf` give the
distances' formulas. `Partition` tabulates the two distributions, for them and for `polya_urn`.

These are the given-data estimators of Plischke, Borgonovo and Smith (2013), European Journal of
Operational Research 226, 536–550.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.errors import InputError, check_choice, check_count, check_positive
from bnpkit.estimators.binned.smoothing import Smoother, regroup
from bnpkit.estimators.binning import equal_count_bins, group_means, last_of_each, y_bin_moments
from bnpkit.estimators.draws import Draws, Smoothed
from bnpkit.estimators.estimator import Estimator, Job
from bnpkit.estimators.transforms import SCALES, works_on_ranks
from bnpkit.runs.pair import Pair

MOST_BINS = 1_000
_LARGEST_TABLE = 4_000_000  # Chosen: bins times y-bins, which bounds the memory of one draw.
# Chosen: a bin of a strong input spans 1/M of the output, so densities need several wide bins each.
_WIDE_BINS_PER_BIN, _FEWEST_WIDE_BINS, _MOST_WIDE_BINS = 4, 96, 192
_Y_BINS = 10_000  # Chosen: up to so many distinct outputs β◇ is exact, and beyond within 1/10,000.
_BINS_PER_CUBE_ROOT = 2.5  # Cited: the paper's Appendix A.1.
_FEWEST_RUNS_PER_BIN = 10  # Chosen: fewer give no usable density.


def default_bins(runs: int) -> int:
    """Give M = 2.5·n^(1/3), as in the paper's Appendix A.1, but with at least 10 runs in a bin."""
    return max(2, min(round(_BINS_PER_CUBE_ROOT * runs ** (1 / 3)), runs // _FEWEST_RUNS_PER_BIN))


@dataclass(frozen=True)
class PartitionEstimator(Estimator):
    """The options that the four binned methods share.

    Parameters
    ----------
    bins
        The number of bins of the input, M. The default is `default_bins`.
    bandwidth
        Multiplies Silverman's bandwidth.
    scale
        "raw", "rank", or "auto" for raw unless the output would wreck a normal kernel.
    """

    bins: int | None = None
    bandwidth: float = 1.0
    scale: str = "auto"

    def __post_init__(self) -> None:
        if self.bins is not None:
            check_count("bins", self.bins, 2, MOST_BINS)
        check_positive("bandwidth", self.bandwidth)
        check_choice("scale", self.scale, SCALES)

    def for_subsample(self, runs: int, place: int, count: int) -> Self:
        """Use fewer bins than were asked for, if the independent runs cannot fill them."""
        return replace(self, bins=max(2, min(self.bins or default_bins(runs), runs // 2)))

    def partition(self, pair: Pair, y_bins: int, on_ranks: bool) -> "Partition":
        """Cut the input into bins, and the output into at most about `y_bins` of its own."""
        bins = self.bins or default_bins(len(pair))
        if 2 * bins > len(pair):
            raise InputError(
                f"bins={bins} leaves fewer than 2 of the {len(pair):,} runs in a bin: "
                f"ask for at most {len(pair) // 2:,}."
            )
        return Partition(pair, bins, y_bins, on_ranks, self.bandwidth)


@dataclass(frozen=True)
class Pdf(PartitionEstimator):
    """The pdf-based estimators η★ and δ★, with β◇.

        η★ = Σ_m (n_m / n) (ȳ_m − ȳ)² / s²_y                                          Eq. (3)
        δ★ = Σ_m (n_m / n) ½ ∫ |f̂_Y(y) − f̂_m(y)| dy                                   Eq. (4)
        β◇ = Σ_m (n_m / n) max_j |F̂_Y(y_j) − F̂_m(y_j)|                                Eq. (6)

    The variance s²_y divides by n − 1. The f̂ are the kernel densities of `smoothing`, and the F̂
    are empirical cdfs, Eq. (7). The preprint omits the ½ in Eq. (4), and reverses the indicator
    in Eq. (7): F̂(y) is the share of outputs at or below y.
    """

    gives_intervals: ClassVar[bool] = False
    formulas: ClassVar[str] = "pdf"

    def draw(self, job: Job) -> Iterator[Draws]:
        """Yield the bins as they are, as a single draw."""
        partition = self.partition(job.pair, _Y_BINS, works_on_ranks(self.scale, job))
        runs = partition.runs
        shares = runs.held / np.repeat(partition.sizes, np.diff(runs.starts))
        yield partition.draws(runs, shares[None], self.formulas)


@dataclass(frozen=True)
class Cdf(Pdf):
    """The cdf-based estimators η◇ and δ◇, with β◇ as in `Pdf`.

        η◇ = Σ_m (n_m / n) (∫ [F̂_m(y) − F̂_Y(y)] dy)² / σ̂²_Y                           Eq. (8)
        δ◇ = Σ_m (n_m / n) Σ_t ([F̂_m(b_t) − F̂_m(a_t)] − [F̂_Y(b_t) − F̂_Y(a_t)])        Eq. (5)

    The integral is ȳ − ȳ_m, and σ̂²_Y divides by n. The intervals (a_t, b_t) make up the set on
    which bin m's density is the larger. The paper gives no rule for finding them, and bnpkit's is
    `smoothing.regroup`.
    """

    formulas: ClassVar[str] = "cdf"
    scale: str = "rank"


class Entries(NamedTuple):
    """Output values with counts, listed bin after bin: bin g's begin at starts[g]."""

    starts: Integers
    held: Floats  # The number of real runs.
    y_bin: Integers
    value: Floats  # In standard units.
    position: Floats  # On the scale of the smoothing.


class Partition:
    """A pair, tabulated by bins of the input and bins of the output.

    Attributes
    ----------
    sizes
        The number of runs in each bin.
    y_bin
        The y-bin of each distinct output value.
    runs
        The real runs, merged where they share a bin and a y-bin.
    """

    def __init__(
        self, pair: Pair, bins: int, y_bins: int, on_ranks: bool, bandwidth: float
    ) -> None:
        self.y = y = pair.y
        run_bin = equal_count_bins(pair.x, bins)[pair.x.ranks]
        self.sizes = np.bincount(run_bin)
        bins = len(self.sizes)
        self.y_bin = equal_count_bins(y, min(y_bins, _LARGEST_TABLE // bins), y.point_masses)
        self.last = last_of_each(self.y_bin)
        wide_bins = min(max(_WIDE_BINS_PER_BIN * bins, _FEWEST_WIDE_BINS), _MOST_WIDE_BINS)
        self.smoother = Smoother(y, self.y_bin, wide_bins, on_ranks, bandwidth)
        self._bandwidths = self.smoother.bandwidths(run_bin)
        self._overall = np.bincount(self.y_bin, y.counts)[None] / len(pair)
        self._y_bin_moments = y_bin_moments(self.y_bin, y)

        y_bins = len(self.last)
        place = run_bin * y_bins + self.y_bin[y.ranks]
        counts = np.bincount(place, minlength=bins * y_bins)
        filled = np.flatnonzero(counts > 0)
        counts[filled] = np.arange(len(filled))
        entry, ones = counts[place], np.ones(len(pair))
        self.runs = Entries(
            np.searchsorted(filled, np.arange(bins + 1) * y_bins),
            np.bincount(entry).astype(float),
            filled % y_bins,
            group_means(entry, y.standard[y.ranks], ones),
            group_means(entry, self.smoother.position[y.ranks], ones),
        )

    def draws(self, entries: Entries, shares: Floats, formulas: str) -> Draws:
        """Compare bins that hold these `shares` of the `entries` with the real runs overall.

        `formulas` is "pdf" for the paper's η★ and δ★, and "cdf" for its η◇ and δ◇.
        """
        smoother, runs = self.smoother, len(self.y.ranks)
        given, means = _tally(entries.starts, shares, entries.y_bin, entries.value, len(self.last))
        pinned = smoother.pinned[entries.y_bin]
        smooth = smoother.smooth(entries.starts, shares, entries.position, pinned, self._bandwidths)
        smoothed = Smoothed(smooth, smoother.overall, smoother.wide_bin)
        if formulas == "cdf":
            firsts = np.flatnonzero(np.diff(smoother.wide_bin, prepend=-1))
            overall = np.add.reduceat(self._overall, firsts, axis=1)
            wide = np.add.reduceat(given, firsts, axis=2)
            regrouped = regroup(smooth, smoother.overall, wide, overall)
            smoothed = Smoothed(regrouped, overall, smoother.wide_bin)
        return Draws(
            weights=self.sizes[None] / runs,
            y=self.y.values[self.last],
            given=given,
            overall=self._overall,
            # The integral of the cdf difference in η◇ is exactly this difference of means.
            given_means=means,
            mean=np.zeros(1),
            variance=np.array([runs / (runs - 1) if formulas == "pdf" else 1.0]),
            loc_scale=self.y.units,
            smoothed=smoothed,
            y_bin_moments=self._y_bin_moments,
        )


@kernel
def _tally(
    starts: Integers, shares: Floats, y_bin: Integers, value: Floats, y_bins: int
) -> tuple[Floats, Floats]:
    """Give each bin's probability of each y-bin, (S, M, H), and its mean ȳ_m, (S, M).

    Parameters
    ----------
    starts : (M + 1,)
        Where each bin's entries begin, and where the last bin's end.
    shares : (S, entries)
        Each entry's share of its bin, in each draw.
    y_bin, value : (entries,)
        Each entry's y-bin, and its output in standard units.
    y_bins
        Their number, H.
    """
    draws, bins = len(shares), len(starts) - 1
    given, means = np.zeros((draws, bins, y_bins)), np.zeros((draws, bins))
    for s in range(draws):
        for g in range(bins):
            total = 0.0
            for k in range(starts[g], starts[g + 1]):
                given[s, g, y_bin[k]] += shares[s, k]
                total += shares[s, k] * value[k]
            means[s, g] = total
    return given, means
