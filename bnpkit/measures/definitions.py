"""What a measure is, and the built-in ones: η, δ, β, Kuiper's and the Kullback–Leibler divergence.

Every measure is the average over X of a distance ζ, which the paper calls its inner operator:

    ξ = E[ζ(P_Y, P_Y|X)]                                                              Eq. (1)

On `Draws` that is a sum over slices g, of probability w_g, as in Eq. (2). So one function for each
measure serves every estimator: `eta` gives η★, η◇, and η by Bb, Pu, BNJ or BNC, according to the
draws that it is given. `bnpkit.estimators` says where each of those is stated.

Each formula is written as a choice, which the draw's distribution p makes, and a count, for which
q gives the probabilities. For the paper's methods q is p. Under `auto` it is `draws.observed`, the
reweighted runs: that correction is bnpkit's own, as are the allowances that are added to it.

References
----------
Sobol' (1993). Sensitivity estimates for nonlinear mathematical models. Mathematical Modelling and
Computational Experiments 1, 407–414.
Borgonovo (2007). A new uncertainty importance measure. Reliability Engineering and System Safety
92, 771–784.
Baucells and Borgonovo (2013). Invariant probabilistic sensitivity analysis. Management Science 59,
2536–2549.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Booleans, Floats
from bnpkit.estimators.draws import Draws

# Chosen: a run in a y-bin that the model all but rules out costs at most 7 nats, and not 700.
_LEAST_RATIO = 1e-3
_TINY = 1e-300  # Stands for 0 under a logarithm or a division.
# Tuned: on benchmarks.calibration. β rests on one edge of δ's set, so bears a share of its error.
_ONE_EDGE = 0.6


@dataclass(frozen=True)
class Measure:
    """The average over X of a distance between Y's distribution given X and overall."""

    #: `name`, `symbol`, `meaning`: what users type, what tables and charts show, and what it
    #: responds to.
    name: str
    symbol: str
    meaning: str
    #: Gives the measure for each draw of a batch. Draws may fall outside `bounds`.
    value: Callable[[Draws], Floats]
    #: The range to which draws are clipped.
    bounds: tuple[float, float] = (0.0, 1.0)
    #: Whether `value` uses the reweighted runs of a draw that has them.
    corrected: bool = True
    #: Whether the calibration benchmark covers it.
    calibrated: bool = False
    #: Gives its value for an input with no effect, if that may be other than 0.
    without_effect: Callable[[Draws], float] | None = None
    #: Whether it responds to the runs as a measure of "variance" or of a "distribution" does, which
    #: sets its interval when rows are not independent.
    influence: str = "distribution"
    #: Whether it is a user's function.
    own: bool = False


def no_value(draws: Draws) -> Floats:
    """Stand in for a measure that the draws of one input cannot give."""
    raise TypeError("This measure needs all the inputs at once.")


def eta(draws: Draws) -> Floats:
    """Give η = V[E(Y | X)] / V[Y], the first-order Sobol' index (Sobol', 1993).

    It is also Pearson's correlation ratio, often written η², which needs no independent inputs.

        η = Σ_g w_g m_g (2 ȳ_g − m_g) / V[Y]

    for the centred conditional means m under p, and ȳ under q. With m = ȳ this is
    Σ_g w_g ȳ_g² / V[Y], as in Eqs. (3), (8) and (25).
    """
    observed = draws.observed or draws
    proposed = draws.given_means - draws.mean[:, None]
    if draws.observed:  # An error common to all slices is no part of a variance.
        proposed -= (observed.weights * proposed).sum(axis=1, keepdims=True)
    found = observed.given_means - observed.mean[:, None]
    # The fall in squared error from using the proposed means; their square if found is proposed.
    explained = (observed.weights * proposed * (2 * found - proposed)).sum(axis=1)
    return explained / observed.variance + draws.missed_variance


def delta(draws: Draws) -> Floats:
    """Give δ = ½ E ∫ |f_Y|X(y | X) − f_Y(y)| dy, the moment-independent measure.

    It is Borgonovo's (2007): the mean total variation distance.

        δ = Σ_g w_g [q(B_g | g) − q(B_g)],        B_g = {y : p(y | g) > p(y)}

    by Scheffé's identity, as in Eq. (5). With q = p it is Eqs. (4) and (26), times the ½ they lack.
    """
    observed = draws.observed or draws
    excess = _excess(*draws.densities, *observed.densities)
    return (observed.weights * excess).sum(axis=1) + draws.missed_mass


def beta(draws: Draws) -> Floats:
    """Give β = E sup_y |F_Y|X(y | X) − F_Y(y)|, the Kolmogorov–Smirnov measure.

    It is that of Baucells and Borgonovo (2013).

        β = Σ_g w_g s_g [F_q(y_g | g) − F_q(y_g)]

    where p's gap between the cdfs is widest at y_g, with sign s_g. With q = p it is Eq. (6).
    """
    observed = draws.observed or draws
    above, below, above_is_wider = _gaps(
        draws.given, draws.overall, observed.given, observed.overall
    )
    widest = np.where(above_is_wider, above, below)
    return (observed.weights * widest).sum(axis=1) + _ONE_EDGE * draws.missed_mass


def kuiper(draws: Draws) -> Floats:
    """Give E[sup_y (F_Y|X − F_Y) + sup_y (F_Y − F_Y|X)], the mean of Kuiper's distance.

    It is in Baucells and Borgonovo (2013), and not in the paper.
    As for `beta`, p chooses the two places, and q gives the gaps there.
    """
    observed = draws.observed or draws
    above, below, _ = _gaps(draws.given, draws.overall, observed.given, observed.overall)
    return (observed.weights * (above + below)).sum(axis=1) + draws.missed_mass


def kl(draws: Draws) -> Floats:
    """Give the mutual information E ∫ f_Y|X log(f_Y|X / f_Y) dy in nats, which is not in the paper.

    In Donsker and Varadhan's form, with r = p(h | g) / p(h) on the y-bins h, it is

        Σ_g w_g Σ_h q(h | g) log r − log Σ_g w_g Σ_h q(h) r.

    The second term is 0 when q = p.
    """
    observed = draws.observed or draws
    model_given, model_overall = draws.densities
    given, overall = observed.densities
    ratio = model_given / np.maximum(model_overall, _TINY)[:, None, :]
    np.maximum(ratio, _LEAST_RATIO if draws.observed else _TINY, out=ratio)
    joint = (observed.weights * (given * np.log(ratio)).sum(axis=2)).sum(axis=1)
    independent = (observed.weights * (overall[:, None, :] * ratio).sum(axis=2)).sum(axis=1)
    return joint - np.log(independent)


@kernel
def _excess(model_given: Floats, model_overall: Floats, given: Floats, overall: Floats) -> Floats:
    """Give q(B_g | g) − q(B_g) for each draw and slice, with shape (S, G).

    Parameters
    ----------
    model_given, given : (S, G, H)
        p(h | g) and q(h | g).
    model_overall, overall : (S or 1, H)
        p(h) and q(h).
    """
    draws, slices, y_bins = given.shape
    excess = np.empty((draws, slices))
    for s in range(draws):
        model_marginal = model_overall[s % len(model_overall)]
        marginal = overall[s % len(overall)]
        for g in range(slices):
            model, conditional = model_given[s, g], given[s, g]
            total = 0.0
            for h in range(y_bins):
                total += (conditional[h] - marginal[h]) * (model[h] > model_marginal[h])
            excess[s, g] = total
    return excess


@kernel
def _gaps(
    model_given: Floats, model_overall: Floats, given: Floats, overall: Floats
) -> tuple[Floats, Floats, Booleans]:
    """Give q's cdf gaps where p's is most above and most below, and whether p's is wider above.

    Each of the three has shape (S, G). The arguments are those of `_excess`.
    """
    draws, slices, y_bins = given.shape
    above, below = np.empty((draws, slices)), np.empty((draws, slices))
    above_is_wider = np.empty((draws, slices), np.bool_)
    for s in range(draws):
        model_marginal = model_overall[s % len(model_overall)]
        marginal = overall[s % len(overall)]
        for g in range(slices):
            model, conditional = model_given[s, g], given[s, g]
            model_gap = gap = highest = lowest = at_highest = at_lowest = 0.0
            for h in range(y_bins):
                model_gap += model[h] - model_marginal[h]
                gap += conditional[h] - marginal[h]
                if model_gap > highest:
                    highest, at_highest = model_gap, gap
                if model_gap < lowest:
                    lowest, at_lowest = model_gap, gap
            above[s, g], below[s, g] = at_highest, -at_lowest
            above_is_wider[s, g] = highest >= -lowest
    return above, below, above_is_wider
