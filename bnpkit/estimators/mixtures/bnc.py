"""BNC: a mixture of regressions whose weights depend on the input, of the paper's Section 4.2.

    f(y | x) = Σ_ℓ w_ℓ(x) N(y | a_ℓ + b_ℓ x, σ_ℓ²)                                     Eq. (24)
    w_ℓ(x) = ω_ℓ K(x | μ_ℓ, τ) / Σ_k ω_k K(x | μ_k, τ)                                 Eq. (23)
    K(x | μ, τ) ∝ exp(−τ (x − μ)² / 2)                                            Appendix A.2.3

The priors are those of Appendix A.2.3, for standardised X and Y: `regressions` has the lines', and
`bnc_weights` the weights'. The conditional mean is Σ_ℓ w_ℓ(x) (a_ℓ + b_ℓ x), where the preprint's
Eq. (36) misprints w as ω.

The sampler is bnpkit's own. The lines are drawn by Gibbs steps, given each run's component. The
gates ω_ℓ K take Metropolis steps with the components summed out: given them, a gate could move
only as far as no run objects.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats, Integers, Singles
from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.notes import Note
from bnpkit.estimators.binning import equal_count_bins
from bnpkit.estimators.estimator import Job
from bnpkit.estimators.mixtures.bnc_weights import (
    GatePrior,
    move_each_gate,
    scratch_for,
    sharpen_gates,
    slide_gates,
)
from bnpkit.estimators.mixtures.components import (
    CENTRE,
    COUNT,
    LOG_HEIGHT,
    PRECISION,
    ROWS,
    SUM_X,
    allocate,
    record,
    redraw_tied_outputs,
    summarise,
)
from bnpkit.estimators.mixtures.markov_chain import Chain, Sample
from bnpkit.estimators.mixtures.mixture_estimator import MixtureEstimator, Starter
from bnpkit.estimators.mixtures.regressions import LinePrior, draw_lines, line_prior
from bnpkit.estimators.mixtures.stated_prior import check_stated, restated
from bnpkit.estimators.transforms import Transform
from bnpkit.runs.pair import Axis

_STATED = ("b0", "c_inverse", "noise_rate")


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

    usual_thin: ClassVar[int] = 2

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
            job.notes.append(
                Note(
                    "the prior given was not used, because it describes straight lines, and the "
                    "input or the output has levels or point masses; the runs set the prior.",
                    "prior_unused",
                    warning=True,
                )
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
        gates = GatePrior(
            *map(float, (self.alpha, self.tau_shape, self.tau_rate, self.centre_spread))
        )
        return partial(
            ConditionalChain,
            positions,
            y,
            self.components,
            rng=rng,
            lines_prior=lines,
            gate_prior=gates,
        )


def _are_continuous(x: Axis, y: Axis) -> bool:
    """Whether the raw scale is a mere change of units: a point mass inserts a stretch."""
    return not (x.point_masses.any() or y.point_masses.any())


@kernel
def sweep(
    times: int,
    x: Singles,
    y: Singles,
    tied: Integers,
    limits: Floats,
    lines_prior: LinePrior,
    gate_prior: GatePrior,
    rng: np.random.Generator,
    labels: Integers,
    mixture: Floats,
    scratch: Singles,
) -> tuple[Floats, Integers]:
    """Run `times` sweeps: the weights by Metropolis steps, then components and lines by Gibbs.

    Parameters
    ----------
    x, y : (n,)
        The runs, on the model's scale. The tied entries of `y` are updated.
    tied, limits : (T,) and (T, 2)
        As for `redraw_tied_outputs`.
    labels, mixture : (n,) and (ROWS, L)
        The chain's state, which is updated.
    scratch
        From `scratch_for`.

    Returns
    -------
    (times, ROWS, L) and (times, L)
        The mixture after each sweep, and the number of runs in each component.
    """
    size = mixture.shape[1]
    mixtures, sizes = np.empty((times, ROWS, size)), np.empty((times, size), np.int64)
    for s in range(times):
        log_likelihood = move_each_gate(x, y, gate_prior, rng, mixture, scratch)
        if rng.random() < 0.5:  # It costs a third of a sweep.
            sharpen_gates(x, scratch, log_likelihood, gate_prior, rng, mixture)
        slide_gates(gate_prior, rng, mixture)
        for _ in range(2):  # These steps are the cheaper, and as slow to mix.
            allocate(x, y, mixture, rng, labels)
            redraw_tied_outputs(x, y, tied, limits, labels, mixture, rng)
            statistics = summarise(x, y, labels, size)
            draw_lines(statistics, lines_prior, rng, mixture)
        record(mixture, statistics, mixtures[s], sizes[s])
    return mixtures, sizes


class ConditionalChain(Chain):
    """BNC's chain. Each starting group has a gate of about its own width."""

    def __init__(
        self,
        x: Floats,
        y: Transform,
        size: int,
        slices: int,
        rng: np.random.Generator,
        lines_prior: LinePrior,
        gate_prior: GatePrior,
    ) -> None:
        super().__init__(x, y, size, slices, rng)
        self.lines_prior, self.gate_prior = lines_prior, gate_prior
        self.scratch = scratch_for(size, len(x))
        statistics = self.statistics()
        counts = statistics[:, COUNT] + 1e-6  # An empty component needs a finite log ω.
        draw_lines(statistics, lines_prior, rng, self.mixture)
        self.mixture[LOG_HEIGHT] = np.log(counts / len(x))
        self.mixture[CENTRE] = statistics[:, SUM_X] / counts
        # Groups are about 4 / slices standard units wide, and a gate's deviation is 0.7 of that.
        self.mixture[PRECISION] = slices * slices / 8

    def sweep(self, times: int) -> Sample:
        """Update the whole state `times` over, and give the states that it passed."""
        runs = (self.x, self.y, self.tied, self.limits)
        state = (self.labels, self.mixture, self.scratch)
        return Sample(*sweep(times, *runs, self.lines_prior, self.gate_prior, self.rng, *state))
