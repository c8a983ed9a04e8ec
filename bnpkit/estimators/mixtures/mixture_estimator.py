"""What BNJ and BNC have in common: their options, and the path from runs to draws."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError, check_count, check_positive
from bnpkit._core.notes import Note
from bnpkit.estimators.distributions import by_input, quantiles
from bnpkit.estimators.draws import Draws
from bnpkit.estimators.estimator import MOST_DRAWS, Estimator, Job
from bnpkit.estimators.mixtures import fit_checks
from bnpkit.estimators.mixtures.fit import MixtureFit
from bnpkit.estimators.mixtures.quadrature import Quadrature
from bnpkit.estimators.transforms import Transform, check_scale, mixture_scales
from bnpkit.models.mixtures.categorical import CategoricalChain
from bnpkit.models.mixtures.markov_chain import Chain, Sample
from bnpkit.models.mixtures.regressions import line_prior

#: Makes a chain, given the number of groups that its runs start in.
Starter = Callable[[int], Chain]

# Chosen: chains start on both sides of the usual number of components, so that R-hat can tell
# whether they meet. These are shares of the truncation.
_STARTS = (0.5, 0.25, 0.75, 0.125)
_RUNS_PER_START = 3  # Chosen: no chain starts with more groups than a third of the runs.
# Chosen: sweeps cost in proportion to n, so the thinning falls as (_USUAL_RUNS / n)^_THIN_POWER.
_USUAL_THIN_WITH_LEVELS, _USUAL_RUNS, _THIN_POWER = 5, 1000, 1 / 8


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
    def starter(self, x: Transform, y: Transform, rng: np.random.Generator) -> Starter:
        """Settle what all chains share, for an input on a continuum."""

    def scales(self, job: Job) -> tuple[Transform, Transform]:
        """Put the input and the output on the model's scale."""
        return mixture_scales(self.scale, job)

    def for_inputs(self, names: Sequence[str], offered: Sequence[str] = ()) -> list[Self]:
        """Give each input's estimator its own distribution."""
        fit_checks.arviz()
        known = by_input(self.distributions, names, offered or names)
        return [replace(self, distributions=each) for each in known]

    def draw(self, job: Job) -> Iterator[Draws]:
        """Yield the draws of one chain after another."""
        x, y, quadrature = self._prepare(job)
        signs = []
        for sample in self._samples(job, x, y, quadrature.batch_size):
            signs.append(fit_checks.signs_of_trouble(sample))
            yield quadrature.tabulate(sample)
        fit_checks.review_components(job, np.concatenate(signs), self.components)

    def review(self, job: Job, values: Mapping[str, Floats]) -> None:
        """Compare the chains, measure by measure."""
        fit_checks.review_convergence(job, values, self._lengths)

    def fit(self, job: Job, levels: Sequence[str] | None = None) -> MixtureFit:
        """Rerun the chains of `draw`, given a job with a fresh copy of its stream, and keep them.

        `levels` are the labels of a text input, from its `Column`.
        """
        x, y, quadrature = self._prepare(job)
        sample = Sample.join(list(self._samples(job, x, y, quadrature.batch_size)))
        return MixtureFit(sample, x, y, quadrature, self._lengths, levels)

    @property
    def _lengths(self) -> list[int]:
        return [len(range(chain, self.draws, self.chains)) for chain in range(self.chains)]

    def _prepare(self, job: Job) -> tuple[Transform, Transform, Quadrature]:
        pair = job.pair
        x, y = self.scales(job)
        fit_checks.review_spread(job, x, y)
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
        return x, y, Quadrature.of(x, y, self._known_quantiles(job), pair.y)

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
        fit_checks.review_distribution(job, known)
        return known

    def _samples(self, job: Job, x: Transform, y: Transform, batch_size: int) -> Iterator[Sample]:
        has_levels, runs = x.axis.few_valued, len(job.pair)
        start = (self._level_starter if has_levels else self.starter)(x, y, job.rng)
        usual_thin = _USUAL_THIN_WITH_LEVELS if has_levels else self.usual_thin
        thin = self.thin or max(1, round(usual_thin * (_USUAL_RUNS / runs) ** _THIN_POWER))
        for number, length in enumerate(self._lengths):
            slices = round(
                min(self.components, runs / _RUNS_PER_START) * _STARTS[number % len(_STARTS)]
            )
            chain = start(max(slices, 1))
            chain.advance(self.burn_in, job.checkpoint)
            for done in range(0, length, batch_size):
                sample = chain.keep(min(batch_size, length - done), thin, job.checkpoint)
                if not np.isfinite(sample.mixtures).all():
                    raise InputError(
                        'The mixture overflowed: use priors nearer the defaults, or scale="rank".'
                    )
                yield sample

    def _level_starter(self, x: Transform, y: Transform, rng: np.random.Generator) -> Starter:
        level = x.axis.ranks
        prior = line_prior(np.zeros(len(level)), y.scatter(rng), level)
        return partial(
            CategoricalChain,
            level,
            y,
            self.components,
            rng=rng,
            prior=prior,
            alpha=float(self.alpha),
        )
