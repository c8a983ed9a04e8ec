"""`emulator`, bnpkit's method for inputs together. It is not in the paper.

A Gaussian process learns the output from all the inputs at once, and runs that it never saw correct
it. The modules, in the order in which they act:

    arrangement    the runs, standardised and cut into folds
    covariance     the product of one correlation for each input, and its derivatives
    process        a process, given its settings
    tuning         the choice of its inputs and settings
    links          the output's logarithm, floor or ceiling
    ensemble       a process for each fold
    resampling     the Bayesian bootstrap of units
    marginals      nodes that stand for independent inputs
    integration    η, totals and interactions of independent inputs; `distances` has δ and β
    regression     the same for dependent inputs
    allowances     what the emulator missed
    emulation      the choice among those, and the bound on what can be fixed
    together       what a result keeps
    surfaces       the mean output over a pair, for drawing
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from bnpkit.estimators.auto import Auto


@dataclass(frozen=True)
class Emulator(Auto):
    """The method's options. Where the emulator does not help with one input, it draws as `Auto`.

    Attributes
    ----------
    distributions
        Known distributions of the inputs, in any form that the mixtures take.
    """

    default_measures: ClassVar[tuple[str, ...]] = ("eta", "total", "delta", "beta")

    distributions: Any = None
