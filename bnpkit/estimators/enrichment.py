"""`bb` and `pu`: predictive draws top up every bin until it is as large as the sample."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from bnpkit.arrays import Floats, Integers
from bnpkit.compiling import kernel
from bnpkit.errors import check_choice, check_count, check_positive
from bnpkit.estimators.base import MOST_DRAWS, Job
from bnpkit.estimators.base_measure import ATOMS, base_atoms, check_base
from bnpkit.estimators.draws import Draws
from bnpkit.estimators.partition import Entries, PartitionEstimator
from bnpkit.estimators.scales import works_on_ranks
from bnpkit.estimators.vector_math import f32, fill_uniforms

_CELLS = 320  # β then falls short of its value on all n points by about 0.001.
_BINS_PER_BATCH = 1_200
# Drawing one ball takes about a fiftieth of the time of drawing one entry's count.
_BALLS_PER_ENTRY = 50


@dataclass(frozen=True)
class BayesianBootstrap(PartitionEstimator):
    """New values are independent draws from the bin's posterior mean."""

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
        check_base(self.base)
        check_choice("formulas", self.formulas, ("pdf", "cdf"))

    def draw(self, job: Job) -> Iterator[Draws]:
        """Yield batches of enriched bins."""
        on_ranks = works_on_ranks(self.scale, job)
        partition = self.partition(job.pair, _CELLS, on_ranks)
        runs, bins = len(job.pair), len(partition.sizes)
        alpha = 0.1 * runs / bins if self.alpha is None else float(self.alpha)
        urns = _with_atoms(partition.runs, *base_atoms(self.base, partition, on_ranks))
        by_balls = runs * bins <= _BALLS_PER_ENTRY * len(urns.held)
        enrich = _enrich_by_balls if by_balls else _enrich_by_counts
        batch = max(1, _BINS_PER_BATCH // bins)
        for done in range(0, self.draws, batch):
            draws = min(batch, self.draws - done)
            shares = enrich(urns.starts, urns.held, alpha, runs, self.reinforced, draws, job.rng)
            yield partition.draws(urns, shares, self.formulas)


@dataclass(frozen=True)
class PolyaUrn(BayesianBootstrap):
    """Each new value joins the urn from which the next is drawn."""

    reinforced: ClassVar[bool] = True


def _with_atoms(runs: Entries, cell: Integers, value: Floats, position: Floats) -> Entries:
    """Put the base measure's atoms, with no runs, at the end of every bin."""
    bins = len(runs.starts) - 1
    places = np.repeat(runs.starts[1:], ATOMS)
    return Entries(
        runs.starts + ATOMS * np.arange(bins + 1),
        np.insert(runs.held, places, 0.0),
        np.insert(runs.cell, places, np.tile(cell, bins)),
        np.insert(runs.value, places, np.tile(value, bins)),
        np.insert(runs.position, places, np.tile(position, bins)),
    )


def _enrich_by_counts(
    starts: Integers,
    count: Floats,
    alpha: float,
    size: int,
    reinforced: bool,
    draws: int,
    rng: np.random.Generator,
) -> Floats:
    """Fill each bin to `size` with one multinomial, or Dirichlet-multinomial, draw."""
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
def _enrich_by_balls(
    starts: Integers,
    count: Floats,
    alpha: float,
    size: int,
    reinforced: bool,
    draws: int,
    rng: np.random.Generator,
) -> Floats:
    """Fill each bin to `size` one ball at a time, which is the quicker way for small samples."""
    shares = np.empty((draws, len(count)))
    # The urn lists entries: first the base measure's atoms, then one for each ball.
    urn, tally = np.empty(ATOMS + size, np.uint32), np.empty(len(count), np.int32)
    uniforms, picks = np.empty(size, np.float32), np.empty(size, np.uint32)
    mass, atoms_per_mass = f32(alpha), f32(ATOMS / max(alpha, 1e-30))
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
