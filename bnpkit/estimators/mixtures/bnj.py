"""BNJ, the estimator of the paper's Section 4.1. `models.mixtures.bnj` has its model."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from bnpkit.estimators.mixtures.mixture_estimator import MixtureEstimator, Starter
from bnpkit.estimators.transforms import Transform
from bnpkit.models.mixtures.bnj import JointChain, JointPrior

# Chosen: the share of its interval over which a point mass of X is spread. It stays clear of its
# neighbours, or one component would run through both.
_POINT_MASS_REACH = 0.2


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
        return partial(JointChain, positions, y, self.components, rng=rng, prior=prior)
