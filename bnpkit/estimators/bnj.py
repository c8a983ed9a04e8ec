"""BNJ: a Dirichlet-process mixture of bivariate normals for the input and output together."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from bnpkit.errors import InputError, check_positive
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
        for option in JointPrior._fields:
            check_positive(option, getattr(self, option))
        for option in ("degrees", "psi_degrees"):
            if getattr(self, option) < 2:
                raise InputError(f"{option} must be 2 or more, not {getattr(self, option)!r}.")

    def starter(self, x: Ruler, y: Ruler, rng: np.random.Generator) -> Starter:
        """Spread tied inputs once, so that all chains see the same runs."""
        prior = JointPrior(*(float(getattr(self, option)) for option in JointPrior._fields))
        return partial(JointChain, x.scatter(rng), y, self.components, rng=rng, prior=prior)
