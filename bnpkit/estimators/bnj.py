"""BNJ: a Dirichlet-process mixture of bivariate normals for the input and output together."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from bnpkit.estimators.mixtures.chains import JointChain
from bnpkit.estimators.mixtures.estimator import MixtureEstimator, Starter
from bnpkit.estimators.mixtures.joint import JointPrior
from bnpkit.estimators.mixtures.rulers import Ruler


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

    usual_thin: ClassVar[int] = 7

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_priors("psi_scale", "mean_variance", "gamma_shape", "gamma_rate")
        self.check_priors("degrees", "psi_degrees", least=2)

    def starter(self, x: Ruler, y: Ruler, rng: np.random.Generator) -> Starter:
        """Spread tied inputs once, so that all chains see the same runs."""
        positions = x.positions[x.axis.ranks]
        # A point mass stays clear of its neighbours, or one component would run through both.
        reach = np.where(x.axis.point_masses, 0.2, 1.0)[x.axis.ranks]
        positions += reach * (x.scatter(rng) - positions)
        prior = JointPrior(*(float(getattr(self, option)) for option in JointPrior._fields))
        return partial(JointChain, positions, y, self.components, rng=rng, prior=prior)
