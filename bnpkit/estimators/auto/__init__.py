"""`auto`, bnpkit's own method, in which a model chooses and the runs count.

Each draw pairs a flexible mixture with a Bayesian bootstrap. A measure takes its choices, such as
the set on which one density is the larger, from the first, and its probabilities from the second.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bnpkit.errors import check_count
from bnpkit.estimators.auto.bootstrap import Bootstrap
from bnpkit.estimators.auto.proposals import CurveProposal, LevelProposal, Proposal
from bnpkit.estimators.auto.scores import Narrowing
from bnpkit.estimators.base import Estimator, Job
from bnpkit.estimators.draws import Draws

_BURN_IN = 60
_MOST_DRAWS = 100_000
_CELLS_PER_BATCH = 1_000_000


@dataclass(frozen=True)
class Auto(Estimator):
    """The calibrated default, whose only option is the number of draws."""

    calibrated: ClassVar[bool] = True

    draws: int = 400

    def __post_init__(self) -> None:
        check_count("draws", self.draws, 2, _MOST_DRAWS)

    def draw(self, job: Job) -> Iterator[Draws]:
        """Yield the model's draws, each with a reweighting of the runs."""
        pair, rng = job.pair, job.rng
        proposal: Proposal = (LevelProposal if pair.x.few_valued else CurveProposal)(pair, rng)
        job.notes += proposal.cautions
        grid = proposal.grid
        bootstrap, narrow = Bootstrap(pair, grid), Narrowing(len(pair))
        batch = int(np.clip(_CELLS_PER_BATCH // (len(grid.weights) * len(grid.y)), 4, 50))
        for chain in proposal.chains:
            for done in range(0, _BURN_IN, batch):
                job.checkpoint()
                chain.sweep(min(batch, _BURN_IN - done), rng)
        for part in np.array_split(np.arange(self.draws), -(-self.draws // batch)):
            given, means = proposal.draw(len(part), rng)
            given = narrow(given)
            overall = np.einsum("g,sgh->sh", grid.weights, given)
            spread = (overall * grid.cell_squares).sum(axis=1)
            spread -= (overall * grid.cell_means).sum(axis=1) ** 2
            yield Draws(
                weights=grid.weights[None],
                y=grid.y,
                given=given,
                overall=overall,
                given_means=means,
                mean=(means * grid.weights).sum(axis=1),
                variance=spread,
                units=pair.y.units,
                cell_moments=(grid.cell_means, grid.cell_squares),
                observed=bootstrap.draws(len(part), rng),
            )
