"""BNJ and BNC as estimators: their options, and the path from runs to draws.

They are the paper's Sections 4.1 and 4.2. `models.mixtures.bnj` and `bnc` have their models.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError, check_choice, check_count, check_positive, unknown_name
from bnpkit.estimators.binning import equal_count_bins
from bnpkit.estimators.distributions import by_input, quantiles
from bnpkit.estimators.draws import Draws
from bnpkit.estimators.estimator import MOST_DRAWS, Estimator, Job
from bnpkit.estimators.mixtures import fit_checks
from bnpkit.estimators.mixtures.fit import MixtureFit
from bnpkit.estimators.mixtures.quadrature import Quadrature
from bnpkit.estimators.transforms import SCALES, Transform, mixture_scales
from bnpkit.models.mixtures.bnc import ConditionalChain
from bnpkit.models.mixtures.bnc_weights import GatePrior
from bnpkit.models.mixtures.bnj import JointChain, JointPrior
from bnpkit.models.mixtures.categorical import CategoricalChain
from bnpkit.models.mixtures.markov_chain import Chain, Sample
from bnpkit.models.mixtures.regressions import check_stated, line_prior, restated
from bnpkit.runs.pair import Axis

#: Makes a chain, given the number of groups that its runs start in.
Starter = Callable[[int], Chain]

# Chosen: chains start on both sides of the usual number of components, so that R-hat can tell
# whether they meet. These are shares of the truncation.
_STARTS = (0.5, 0.25, 0.75, 0.125)
_RUNS_PER_START = 3  # Chosen: no chain starts with more groups than a third of the runs.
# Chosen: sweeps cost in proportion to n, so the thinning falls as (_USUAL_RUNS / n)^_THIN_POWER.
_USUAL_THIN_WITH_LEVELS, _USUAL_RUNS, _THIN_POWER = 5, 1000, 1 / 8
# Chosen: the share of its interval over which a point mass of X is spread. It stays clear of its
# neighbours, or one component would run through both.
_POINT_MASS_REACH = 0.2
_STATED = ("b0", "c_inverse", "noise_rate")  # BNC's priors in the runs' own units.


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
        check_choice("scale", self.scale, SCALES)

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
            job.note(
                "each level of the input was given its own weights on shared normal components.",
                "level_weights",
            )
        if pair.y.point_masses.any():
            job.note(
                "each point mass of the output was fitted as an interval of a hidden variable.",
                "latent_point_masses",
            )
        return x, y, Quadrature.of(x, y, self._known_quantiles(job), pair.y)

    def _known_quantiles(self, job: Job) -> Floats | None:
        if self.distributions is None:
            return None
        if job.pair.x.unordered:
            job.note(
                "the distribution given was not used, because the input is text.",
                "distribution_unused",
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
        most_groups = min(self.components, runs / _RUNS_PER_START)
        for number, length in enumerate(self._lengths):
            chain = start(max(round(most_groups * _STARTS[number % len(_STARTS)]), 1))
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
        alpha = float(self.alpha)
        return lambda slices: CategoricalChain(level, y, self.components, slices, rng, prior, alpha)


@dataclass(frozen=True)
class BNJ(MixtureEstimator):
    """The joint model. Its priors are for standardised X and Y, and default to the paper's.

    Parameters
    ----------
    degrees
        Each covariance Σ is inverse-Wishart(degrees, Ψ).
    psi_degrees, psi_scale
        Ψ is Wishart(psi_degrees, psi_scale × I).
    mean_variance
        Each mean is N(m, Σ / γ), and m is N(0, mean_variance × I).
    gamma_shape, gamma_rate
        γ is Gamma(gamma_shape, gamma_rate).
    """

    degrees: float = 4.0
    psi_degrees: float = 4.0
    psi_scale: float = 1.0
    mean_variance: float = 1.0
    gamma_shape: float = 0.5
    gamma_rate: float = 0.5

    usual_thin: ClassVar[int] = 7  # Chosen: its sweeps are cheaper than BNC's, and move less.

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_priors("psi_scale", "mean_variance", "gamma_shape", "gamma_rate")
        self.check_priors("degrees", "psi_degrees", least=2)

    def starter(self, x: Transform, y: Transform, rng: np.random.Generator) -> Starter:
        """Spread tied inputs once, so that all chains see the same runs."""
        positions = x.positions[x.axis.ranks]
        reach = np.where(x.axis.point_masses, _POINT_MASS_REACH, 1.0)[x.axis.ranks]
        positions += reach * (x.scatter(rng) - positions)
        prior = JointPrior(*(float(getattr(self, option)) for option in JointPrior._fields))
        return lambda slices: JointChain(positions, y, self.components, slices, rng, prior)


@dataclass(frozen=True)
class BNC(MixtureEstimator):
    """The conditional model. Its priors are for standardised X and Y, but for the last three.

    Parameters
    ----------
    line_deviation
        How far a typical component's intercept and slope stray from the least-squares line's.
    noise_shape
        Each 1/σ² is Gamma(noise_shape, noise_shape × the runs' variance about local lines).
    tau_shape, tau_rate
        The kernels' common precision τ is Gamma(tau_shape, tau_rate).
    centre_spread
        Each kernel's centre is N(0, centre_spread / τ).
    b0, c_inverse, noise_rate
        The paper's 𝐛₀, its C⁻¹ or the diagonal of that, and the rate of each 1/σ², in the runs'
        own units. Each is one value for all inputs, or a dict by name. The runs set any left out.
    """

    burn_in: int = 400
    components: int = 16
    line_deviation: float = 2.0
    noise_shape: float = 1.0
    tau_shape: float = 1.0
    tau_rate: float = 1.0
    centre_spread: float = 10.0
    b0: Any = None
    c_inverse: Any = None
    noise_rate: Any = None

    usual_thin: ClassVar[int] = 2  # Chosen: its sweeps are dearer than BNJ's, and move more.

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_priors("line_deviation", "tau_rate", "centre_spread")
        self.check_priors("alpha", "tau_shape", least=0.1)
        self.check_priors("noise_shape", least=0.5)
        for option, given in self._stated.items():
            if self.scale == "rank":
                raise InputError(
                    f'{option} is in the runs\' own units, which scale="rank" discards: '
                    "leave out one or the other."
                )
            if not isinstance(given, Mapping):
                check_stated(option, given, option)
                continue
            for name, value in given.items():
                if value is not None:
                    check_stated(option, value, f"{option} for '{name}'")

    @property
    def _stated(self) -> dict[str, Any]:
        return {name: given for name in _STATED if (given := getattr(self, name)) is not None}

    def for_inputs(self, names: Sequence[str], offered: Sequence[str] = ()) -> list[Self]:
        """Give each input's estimator its own distribution, and its own prior."""
        by_name: dict[str, Any] = {
            option: {str(name): value for name, value in given.items()}
            for option, given in self._stated.items()
            if isinstance(given, Mapping)
        }
        for name in sorted(set().union(*by_name.values()).difference(names, offered)):
            raise unknown_name("input", name, offered or names)
        return [
            replace(own, **{option: given.get(name) for option, given in by_name.items()})
            for name, own in zip(names, super().for_inputs(names, offered), strict=True)
        ]

    def scales(self, job: Job) -> tuple[Transform, Transform]:
        """Keep to the raw scale if a prior is stated, since on no other are its lines straight."""
        x, y = job.pair.x, job.pair.y
        if self._stated and _are_continuous(x, y):
            return Transform.raw(x), Transform.raw(y)
        if self._stated:
            job.note(
                "the prior given was not used, because it describes straight lines, and the "
                "input or the output has levels or point masses; the runs set the prior.",
                "prior_unused",
                warning=True,
            )
        return super().scales(job)

    def starter(self, x: Transform, y: Transform, rng: np.random.Generator) -> Starter:
        """Set the prior of the lines from the runs, cut into n^(1/3) equal groups along X."""
        positions = x.positions[x.axis.ranks]
        runs = len(positions)
        # Equal inputs are sorted by output, so cutting between them would hide some noise.
        group = equal_count_bins(x.axis, round(runs ** (1 / 3)))[x.axis.ranks]
        lines = line_prior(positions, y.scatter(rng), group, self.line_deviation, self.noise_shape)
        if _are_continuous(x.axis, y.axis):
            lines = restated(lines, x.axis, y.axis, self.b0, self.c_inverse, self.noise_rate)
        numbers = (self.alpha, self.tau_shape, self.tau_rate, self.centre_spread)
        priors = (lines, GatePrior(*map(float, numbers)))
        return lambda slices: ConditionalChain(positions, y, self.components, slices, rng, *priors)


def _are_continuous(x: Axis, y: Axis) -> bool:
    """Whether the raw scale is a mere change of units: a point mass inserts a stretch."""
    return not (x.point_masses.any() or y.point_masses.any())
