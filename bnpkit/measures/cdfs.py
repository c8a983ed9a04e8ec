"""Measures that compare cumulative distribution functions: β and Kuiper's."""

import numpy as np

from bnpkit.arrays import Floats
from bnpkit.compiling import kernel
from bnpkit.estimators.draws import Draws


def beta(draws: Draws) -> Floats:
    """Give the gap between the cdfs at the point where the draw's gap is widest."""
    observed = draws.observed or draws
    above, below, above_is_wider = _gaps(
        draws.given, draws.overall, observed.given, observed.overall
    )
    return (observed.weights * np.where(above_is_wider, above, below)).sum(axis=1)


def kuiper(draws: Draws) -> Floats:
    """Give the widest gap of the conditional cdf above the marginal, plus the widest below."""
    observed = draws.observed or draws
    above, below, _ = _gaps(draws.given, draws.overall, observed.given, observed.overall)
    return (observed.weights * (above + below)).sum(axis=1)


@kernel
def _gaps(model_given: Floats, model_overall: Floats, given: Floats, overall: Floats) -> Floats:
    """Give the cdf gaps where the model's is most above and most below, and which is wider."""
    draws, slices, cells = given.shape
    gaps = np.empty((3, draws, slices))
    for s in range(draws):
        model_marginal = model_overall[s % len(model_overall)]
        marginal = overall[s % len(overall)]
        for g in range(slices):
            model, conditional = model_given[s, g], given[s, g]
            model_gap = gap = highest = lowest = at_highest = at_lowest = 0.0
            for h in range(cells):
                model_gap += model[h] - model_marginal[h]
                gap += conditional[h] - marginal[h]
                if model_gap > highest:
                    highest, at_highest = model_gap, gap
                if model_gap < lowest:
                    lowest, at_lowest = model_gap, gap
            gaps[0, s, g], gaps[1, s, g] = at_highest, -at_lowest
            gaps[2, s, g] = highest >= -lowest
    return gaps
