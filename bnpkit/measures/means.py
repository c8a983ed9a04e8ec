"""η, the share of the variance that lies between the conditional means."""

from bnpkit.arrays import Floats
from bnpkit.estimators.draws import Draws


def eta(draws: Draws) -> Floats:
    """Give the share of Y's variance that the draw's conditional means explain."""
    observed = draws.observed or draws
    proposed = draws.given_means - draws.mean[:, None]
    if draws.observed:  # An error common to all slices is no part of a variance.
        proposed -= (observed.weights * proposed).sum(axis=1, keepdims=True)
    found = observed.given_means - observed.mean[:, None]
    # The fall in squared error from using the proposed means; their square if found is proposed.
    return (observed.weights * proposed * (2 * found - proposed)).sum(axis=1) / observed.variance
