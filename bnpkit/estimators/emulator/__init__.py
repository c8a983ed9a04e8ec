"""`emulator`, bnpkit's method for inputs together. It is not in the paper.

A Gaussian process learns the output from all the inputs at once (`bnpkit.models.gaussian_process`),
and the residuals of its cross-validation correct what is read from it. The modules here:

    emulation        the entry: which estimator suits, the tests, and the bound on what can be fixed
    integration      Sobol' indices of independent inputs, by the one-step estimator
    marginals        the quadrature nodes that stand for those inputs
    distances        δ and β, from the same nodes
    refitting        the same indices for dependent inputs, by leaving inputs out
    bias_correction  what the emulator missed, for both
    summary          what a result keeps beside the model
    surfaces         the mean output given two inputs, for drawing
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from bnpkit.estimators.auto import Auto


@dataclass(frozen=True)
class Emulator(Auto):
    """The method's options. Where the emulator does not help with one input, it draws as `Auto`."""

    default_measures: ClassVar[tuple[str, ...]] = ("eta", "total", "delta", "beta")

    #: Known distributions of the inputs, in any form that the mixtures take.
    distributions: Any = None
