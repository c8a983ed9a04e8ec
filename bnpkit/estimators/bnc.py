"""BNC: a mixture of linear regressions whose weights depend on the input."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from bnpkit.estimators.cells import equal_count_cells
from bnpkit.estimators.mixtures.chains import ConditionalChain, line_prior
from bnpkit.estimators.mixtures.estimator import MixtureEstimator, Starter
from bnpkit.estimators.mixtures.gates import GatePrior
from bnpkit.estimators.mixtures.rulers import Ruler


@dataclass(frozen=True)
class BNC(MixtureEstimator):
    """The conditional model. Its priors are for standardised X and Y.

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
    """

    burn_in: int = 400
    components: int = 16
    line_deviation: float = 2.0
    noise_shape: float = 1.0
    tau_shape: float = 1.0
    tau_rate: float = 1.0
    centre_spread: float = 10.0

    usual_thin: ClassVar[int] = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_priors("line_deviation", "tau_rate", "centre_spread")
        self.check_priors("alpha", "tau_shape", least=0.1)
        self.check_priors("noise_shape", least=0.5)

    def starter(self, x: Ruler, y: Ruler, rng: np.random.Generator) -> Starter:
        """Set the prior of the lines from the runs, cut into n^(1/3) equal groups along X."""
        positions = x.positions[x.axis.ranks]
        runs = len(positions)
        # Equal inputs are sorted by output, so cutting between them would hide some noise.
        group = equal_count_cells(x.axis, round(runs ** (1 / 3)))[x.axis.ranks]
        lines = line_prior(positions, y.scatter(rng), group, self.line_deviation, self.noise_shape)
        gates = GatePrior(
            *map(float, (self.alpha, self.tau_shape, self.tau_rate, self.centre_spread))
        )
        return partial(
            ConditionalChain,
            positions,
            y,
            self.components,
            rng=rng,
            line_prior=lines,
            gate_prior=gates,
        )
