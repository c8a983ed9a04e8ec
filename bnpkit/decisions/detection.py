"""Whether an input bears on the gain of one strategy over another at all."""

import numpy as np
from scipy.special import chdtrc

from bnpkit.runs.independence import p_value
from bnpkit.runs.pair import Pair
from bnpkit.runs.scores import score
from bnpkit.seeds import stream

_TEST_STREAM = 1
# The degree of a polynomial in the input's ranks, and its share of the false alarms.
_SHARES = {1: 0.7, 4: 0.3}


def gain_p_value(pair: Pair, seed: int) -> float:
    """Test the gain's ranks, as `analyze` does, and also its mean.

    Ranks all but hide a rare and costly event, which may be what the decision turns on.
    """
    if min(len(pair.x.values), len(pair.y.values)) < 2:
        return 1.0
    by_ranks = p_value(pair, stream(seed, pair.fingerprint, _TEST_STREAM))
    return min(1.0, 2 * by_ranks, 2 * _by_means(pair))


def _by_means(pair: Pair) -> float:
    """Refer the sum of squares that the input explains to its limit under permutation."""
    scores, cells = score(pair.x, max(_SHARES))
    totals = np.bincount(cells, pair.y.standard[pair.y.ranks])
    if pair.x.unordered:
        return float(chdtrc(scores.dimension, (totals**2 / scores.counts).sum()))
    squares = (scores.contrasts @ totals) ** 2
    return min(
        float(chdtrc(len(squares[:degree]), squares[:degree].sum())) / share
        for degree, share in _SHARES.items()
    )
