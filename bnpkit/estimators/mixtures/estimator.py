"""What BNJ and BNC have in common: their options, and the path from runs to draws."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from bnpkit.arrays import Floats
from bnpkit.errors import InputError, check_count, check_positive
from bnpkit.estimators.base import MOST_DRAWS, Estimator, Job
from bnpkit.estimators.draws import Draws
from bnpkit.estimators.mixtures import diagnostics
from bnpkit.estimators.mixtures.chains import Chain, LevelChain, line_prior
from bnpkit.estimators.mixtures.distributions import by_input, quantiles
from bnpkit.estimators.mixtures.fit import MixtureFit
from bnpkit.estimators.mixtures.rulers import Ruler
from bnpkit.estimators.mixtures.sample import Sample
from bnpkit.estimators.mixtures.tabulation import Grid
from bnpkit.estimators.scales import check_scale, works_on_ranks
from bnpkit.notes import Note

#: Makes a chain, given the number of groups that its runs start in.
Starter = Callable[[int], Chain]

# Chains start on both sides of the usual number of components: these shares of the truncation.
_STARTS = (0.5, 0.25, 0.75, 0.125)
_USUAL_THIN_WITH_LEVELS = 5


@dataclass(frozen=True)
class MixtureEstimator(Estimator):
    """A mixture model for Y given X, fitted by Markov chain Monte Carlo.

    Parameters
    ----------
    draws
        The draws kept, over all chains.
    burn_in
        The sweeps that each chain discards first.
    thin
        The sweeps per draw kept. The default falls slowly as the runs grow.
    chains
        The number of chains, at least 2.
    components
        Where the mixture is truncated.
    alpha
        The Dirichlet process's concentration.
    scale
        "raw", "rank", or "auto" for raw unless the runs would wreck that fit.
    distributions
        Known distributions of the inputs: SciPy objects in a dict by name or in a list, one for
        all inputs, or a SALib problem. The default is the sample's.
    """

    draws: int = 1000
    burn_in: int = 1000
    thin: int | None = None
    chains: int = 2
    components: int = 20
    alpha: float = 1.0
    scale: str = "auto"
    distributions: Any = None

    #: The default of `thin` at 1,000 runs.
    usual_thin: ClassVar[int]

    def __post_init__(self) -> None:
        check_count("chains", self.chains, 2, 100)
        check_count("draws", self.draws, 4 * self.chains, MOST_DRAWS)  # R-hat splits each chain.
        check_count("burn_in", self.burn_in, 0)
        if self.thin is not None:
            check_count("thin", self.thin, 1)
        check_count("components", self.components, 2, 1000)
        self.check_priors("alpha")
        check_scale(self.scale)

    def check_priors(self, *options: str, least: float = 1e-6) -> None:
        """Refuse a prior so extreme that its draws would overflow."""
        for option in options:
            value = getattr(self, option)
            check_positive(option, value)
            if not least <= value <= 1e6:
                raise InputError(f"{option} must be from {least:g} to 1,000,000, not {value!r}.")

    @abstractmethod
    def starter(self, x: Ruler, y: Ruler, rng: np.random.Generator) -> Starter:
        """Settle what all chains share, for an input on a continuum."""

    def for_inputs(self, names: Sequence[str], offered: Sequence[str] = ()) -> list[Self]:
        """Give each input's estimator its own distribution."""
        diagnostics.arviz()
        known = by_input(self.distributions, names, offered or names)
        return [replace(self, distributions=each) for each in known]

    def draw(self, job: Job) -> Iterator[Draws]:
        """Yield the draws of one chain after another."""
        x, y, grid = self._prepare(job)
        signs = []
        for sample in self._samples(job, x, y, grid.batch_size):
            signs.append(diagnostics.signs_of_trouble(sample))
            yield grid.tabulate(sample)
        diagnostics.review_components(job, np.concatenate(signs), self.components)

    def review(self, job: Job, values: Mapping[str, Floats]) -> None:
        """Compare the chains, measure by measure."""
        diagnostics.review_convergence(job, values, self._lengths)

    def fit(self, job: Job, levels: Sequence[str] | None = None) -> MixtureFit:
        """Rerun the chains of `draw`, given a job with a fresh copy of its stream, and keep them.

        `levels` are the labels of a text input, from its `Column`.
        """
        x, y, grid = self._prepare(job)
        sample = Sample.join(list(self._samples(job, x, y, grid.batch_size)))
        return MixtureFit(sample, x, y, grid, self._lengths, levels)

    @property
    def _lengths(self) -> list[int]:
        return [len(range(chain, self.draws, self.chains)) for chain in range(self.chains)]

    def _prepare(self, job: Job) -> tuple[Ruler, Ruler, Grid]:
        pair = job.pair
        ranked = works_on_ranks(self.scale, job, models_input=True)
        ruler = Ruler.normal if ranked else Ruler.raw
        x, y = ruler(pair.x), ruler(pair.y)
        diagnostics.review_spread(job, x, y)
        if pair.x.few_valued:
            job.notes.append(
                Note(
                    "each level of the input was given its own weights on shared normal "
                    "components.",
                    "level_weights",
                )
            )
        if pair.y.point_masses.any():
            job.notes.append(
                Note(
                    "each point mass of the output was fitted as an interval of a hidden variable.",
                    "latent_point_masses",
                )
            )
        return x, y, Grid.of(x, y, self._known_quantiles(job))

    def _known_quantiles(self, job: Job) -> Floats | None:
        if self.distributions is None:
            return None
        if job.pair.x.unordered:
            job.notes.append(
                Note(
                    "the distribution given was not used, because the input is text.",
                    "distribution_unused",
                )
            )
            return None
        known = quantiles(self.distributions)
        diagnostics.review_distribution(job, known)
        return known

    def _samples(self, job: Job, x: Ruler, y: Ruler, batch_size: int) -> Iterator[Sample]:
        has_levels, runs = x.axis.few_valued, len(job.pair)
        start = (self._level_starter if has_levels else self.starter)(x, y, job.rng)
        usual_thin = _USUAL_THIN_WITH_LEVELS if has_levels else self.usual_thin
        thin = self.thin or max(1, round(usual_thin * (1000 / runs) ** (1 / 8)))
        for number, length in enumerate(self._lengths):
            slices = round(min(self.components, runs / 3) * _STARTS[number % len(_STARTS)])
            chain = start(max(slices, 1))
            chain.advance(self.burn_in, job.checkpoint)
            for done in range(0, length, batch_size):
                sample = chain.keep(min(batch_size, length - done), thin, job.checkpoint)
                if not np.isfinite(sample.mixtures).all():
                    raise InputError(
                        'The mixture overflowed: use priors nearer the defaults, or scale="rank".'
                    )
                yield sample

    def _level_starter(self, x: Ruler, y: Ruler, rng: np.random.Generator) -> Starter:
        level = x.axis.ranks
        prior = line_prior(np.zeros(len(level)), y.scatter(rng), level)
        return partial(
            LevelChain, level, y, self.components, rng=rng, prior=prior, alpha=float(self.alpha)
        )
