"""`auto`, bnpkit's own method, in which a model chooses and the runs count. It is not in the paper.

It is a one-step (influence-function) correction of a posterior, as in Yiu, Fong, Holmes and
Rousseau (2025), "Semiparametric posterior corrections", JRSS B 87, 1025–1054.

Each draw pairs a flexible mixture with a Bayesian bootstrap, on slices g of X and bins h of Y. The
mixture gives p(h | g), its average p(h), and a centred mean m_g. The bootstrap gives a table
Q(g, h), and so E(g, h) = Q(g, h) − Q(g, ·) Q(·, h), and centred means ȳ_g. Then

    η = Σ_g Q(g, ·) m_g (2 ȳ_g − m_g) / Var_Q Y
    δ = Σ E(g, h), over the (g, h) where p(h | g) > p(h)
    β = Σ_g ± Σ_{h ≤ h_g} E(g, h), with the place h_g and sign of the model's widest cdf gap.

The model's error enters these at second order, except where `misfit` allows for it.
`bnpkit.measures` computes them, and a proposal, from `numeric_input` or `categorical_input`,
supplies the model's side.

Constants marked "Tuned" in this package were set on the cases of ``benchmarks.calibration --set
tuned``. ``benchmarks.ablation_auto`` measures what each correction and special case buys.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from bnpkit._core.errors import check_count
from bnpkit.estimators.auto.bootstrap import BinnedBootstrap
from bnpkit.estimators.auto.categorical_input import LevelProposal
from bnpkit.estimators.auto.misfit import Misfit, even_shares
from bnpkit.estimators.auto.numeric_input import CurveProposal
from bnpkit.estimators.auto.subsample import Narrowing
from bnpkit.estimators.draws import Draws
from bnpkit.estimators.estimator import Estimator, Job

_BURN_IN = 60  # Chosen: the chains start near a good fit and any good choice serves.
_MOST_DRAWS = 100_000
# Chosen: to stay in the cache, a batch has about this many draws times slices times y-bins,
# and between so many draws.
_ENTRIES_PER_BATCH, _BATCH_DRAWS = 1_000_000, (4, 50)
# Chosen: each subsample pays for its own burn-in, and past eight they add little to the average.
_MOST_SUBSAMPLES, _FEWEST_DRAWS_EACH = 8, 25


@dataclass(frozen=True)
class Auto(Estimator):
    """The calibrated default, whose only option is the number of draws."""

    calibrated: ClassVar[bool] = True

    draws: int = 400

    def __post_init__(self) -> None:
        check_count("draws", self.draws, 2, _MOST_DRAWS)

    @property
    def most_subsamples(self) -> int:
        """As many as leave each enough draws for its mean."""
        return min(max(self.draws // _FEWEST_DRAWS_EACH, 1), _MOST_SUBSAMPLES)

    def for_subsample(self, runs: int, place: int, count: int) -> Self:
        """Share the draws among the subsamples."""
        return replace(self, draws=len(range(place, self.draws, count)))

    def draw(self, job: Job) -> Iterator[Draws]:
        """Yield the model's draws, each with a reweighting of the runs."""
        pair, rng = job.pair, job.rng
        proposal = LevelProposal(pair, rng) if pair.x.few_valued else CurveProposal(pair, rng)
        job.notes += proposal.notes
        grid = proposal.grid
        bootstrap, misfit = BinnedBootstrap(pair, grid), Misfit(pair, grid)
        narrow = Narrowing(len(pair))
        batch = int(np.clip(_ENTRIES_PER_BATCH // (len(grid.weights) * len(grid.y)), *_BATCH_DRAWS))
        for chain in proposal.chains:
            for done in range(0, _BURN_IN, batch):
                job.checkpoint()
                chain.sweep(min(batch, _BURN_IN - done), rng)
        for part in np.array_split(np.arange(self.draws), -(-self.draws // batch)):
            given, means = proposal.draw(len(part), rng)
            given = narrow(given)
            overall = np.einsum("g,sgh->sh", grid.weights, given)
            spread = (overall * grid.y_bin_squares).sum(axis=1)
            spread -= (overall * grid.y_bin_means).sum(axis=1) ** 2
            yield Draws(
                weights=grid.weights[None],
                y=grid.y,
                given=given,
                overall=overall,
                given_means=means,
                mean=(means * grid.weights).sum(axis=1),
                variance=spread,
                loc_scale=pair.y.units,
                y_bin_moments=(grid.y_bin_means, grid.y_bin_squares),
                observed=bootstrap.draws(len(part), rng),
                missed_variance=proposal.unresolved * even_shares(len(part), rng) ** 2,
                missed_mass=misfit.allowances(given, rng),
            )
