"""The methods, by name, and the checks on their options.

"The paper" is Antoniano-Villalobos, Borgonovo and Lu, "Bayesian estimation of probabilistic
sensitivity measures", arXiv:1907.09424 (2019). Sections, equations and tables are numbered as in
that preprint, whose notation is used without the index i of the input.

    binned.one_sample       η★, δ★, η◇, δ◇ and β◇             Section 2.1
    binned.polya_urn        Bayesian bootstrap, Pólya urn     Section 3, Appendix A.2.1
    mixtures                BNJ and BNC                       Section 4, Appendix A.2.2 and A.2.3
    auto                    The default                       bnpkit's own
    emulator                Inputs together                   bnpkit's own

Each yields `Draws` of Y's distribution, and `bnpkit.measures` turns those into η, δ and β.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from bnpkit._core.errors import InputError, check_choice, unknown_name
from bnpkit._core.prose import listing
from bnpkit.estimators.auto import Auto
from bnpkit.estimators.binned.one_sample import Cdf, Pdf
from bnpkit.estimators.binned.polya_urn import BayesianBootstrap, PolyaUrn
from bnpkit.estimators.emulator import Emulator
from bnpkit.estimators.estimator import Estimator
from bnpkit.estimators.mixtures.mixture_estimator import BNC, BNJ

METHODS: dict[str, type[Estimator]] = {
    "auto": Auto,
    "pdf": Pdf,
    "cdf": Cdf,
    "bb": BayesianBootstrap,
    "pu": PolyaUrn,
    "bnj": BNJ,
    "bnc": BNC,
    "emulator": Emulator,
}


def options_of(method: str) -> list[str]:
    """Name the options that `method` takes."""
    check_choice("method", method, METHODS)
    return [option.name for option in fields(METHODS[method])]


def choose_estimator(method: str, options: Mapping[str, Any]) -> Estimator:
    """Build the estimator for the user's `method=` and options, or refuse them."""
    own = options_of(method)
    for option in options:
        if option in own:
            continue
        takers = [f"'{other}'" for other in METHODS if option in options_of(other)]
        if not takers:
            raise unknown_name("option", option, [*own, *_SHARED_ARGUMENTS])
        raise InputError(
            f"The method '{method}' takes no option '{option}': leave it out, or choose "
            f"the method {listing(takers, 'or')}."
        )
    return METHODS[method](**options)


# So that a misspelt argument of `analyze`, which arrives as an option, gets the right suggestion.
_SHARED_ARGUMENTS = (
    "output",
    "inputs",
    "ignore",
    "method",
    "measures",
    "level",
    "seed",
    "workers",
    "unit",
    "key",
    "failed",
    "categorical",
    "groups",
)
