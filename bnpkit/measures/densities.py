"""Measures that compare densities: δ and the Kullback–Leibler divergence."""

import numpy as np

from bnpkit.arrays import Floats
from bnpkit.compiling import kernel
from bnpkit.estimators.draws import Draws

# A run in a cell that the model all but rules out must not cost an unbounded number of nats.
_LEAST_RATIO = 1e-3


def delta(draws: Draws) -> Floats:
    """Give half the L1 distance between densities, as P(B | x) − P(B) by Scheffé's identity.

    B is the set on which the draw's conditional density is the larger.
    """
    observed = draws.observed or draws
    return (observed.weights * _excess(*draws.densities, *observed.densities)).sum(axis=1)


def kl(draws: Draws) -> Floats:
    """Give the mutual information in nats, in Donsker and Varadhan's form.

    With r the draw's density ratio, it is the mean of log r over the joint distribution, less
    the log of the mean of r under independence. The second term is 0 unless runs correct the draw.
    """
    observed = draws.observed or draws
    model_given, model_overall = draws.densities
    given, overall = observed.densities
    ratio = model_given / np.maximum(model_overall, 1e-300)[:, None, :]
    np.maximum(ratio, _LEAST_RATIO if draws.observed else 1e-300, out=ratio)
    joint = (observed.weights * (given * np.log(ratio)).sum(axis=2)).sum(axis=1)
    independent = (observed.weights * (overall[:, None, :] * ratio).sum(axis=2)).sum(axis=1)
    return joint - np.log(independent)


@kernel
def _excess(model_given: Floats, model_overall: Floats, given: Floats, overall: Floats) -> Floats:
    """Sum given − overall over the cells where the model's given exceeds its overall."""
    draws, slices, cells = given.shape
    excess = np.empty((draws, slices))
    for s in range(draws):
        model_marginal = model_overall[s % len(model_overall)]
        marginal = overall[s % len(overall)]
        for g in range(slices):
            model, conditional = model_given[s, g], given[s, g]
            total = 0.0
            for h in range(cells):
                total += (conditional[h] - marginal[h]) * (model[h] > model_marginal[h])
            excess[s, g] = total
    return excess
