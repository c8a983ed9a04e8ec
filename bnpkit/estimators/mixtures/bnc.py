"""BNC, the estimator of the paper's Section 4.2. `models.mixtures.bnc` has its model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.notes import Note
from bnpkit.estimators.binning import equal_count_bins
from bnpkit.estimators.estimator import Job
from bnpkit.estimators.mixtures.mixture_estimator import MixtureEstimator, Starter
from bnpkit.estimators.transforms import Transform
from bnpkit.models.mixtures.bnc import ConditionalChain
from bnpkit.models.mixtures.bnc_weights import (
    GatePrior,
)
from bnpkit.models.mixtures.regressions import line_prior
from bnpkit.models.mixtures.stated_prior import check_stated, restated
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
