"""Dividing the runs into strata whose noise plainly differs in size."""

from collections.abc import Sequence

import numpy as np
from scipy.special import rel_entr

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit.runs.table import Column

# Chosen, all of these. Scattered rare losses are then cut in under 4% of samples: a test holds it.
_MOST_STRATA, FEWEST_IN_STRATUM = 8, 20
_MOST_CUT_LEVELS = 12  # Only the commonest levels of text may be cut off.
_SURPRISE = 7.0  # The least k KL for a cut in one input. It allows for the choice of the place.
_LEAST_RATIO = 2.0  # Variances that differ by less are not worth telling apart.


def orders_to_cut(x: Column) -> list[Integers]:
    """Give the orders in which runs may be cut in two: by a number, or by one level of text."""
    codes = x.codes.astype(np.int64) + 1
    if x.levels is None:
        return [codes]
    levels, first, counts = np.unique(codes, return_index=True, return_counts=True)
    commonest = levels[np.lexsort((first, -counts))[:_MOST_CUT_LEVELS]]
    return [(codes == level).astype(np.int64) for level in commonest]


def refined(strata: Integers, squares: Floats, inputs: Sequence[Integers]) -> Integers:
    """Cut the `strata` further, the plainest cut first. Each of the `inputs` is given as ranks.

    This is binary segmentation by the size of the noise. A stretch of runs may hold no large loss
    by luck, and must not then be thought safe. So the squared residuals r² count as only
    k = (Σ r²)² / Σ r⁴ events, which is about the number of large ones. If a cut puts a share q of
    the runs and a share a of Σ r² on one side, Chernoff's bound on its chance is

        exp(−k KL(a ‖ q)),      KL(a ‖ q) = a log(a / q) + (1 − a) log((1 − a) / (1 − q)).
    """
    strata = strata.copy()
    cuts = [_best_cut(strata == k, squares, inputs) for k in range(strata.max() + 1)]
    while len(cuts) < _MOST_STRATA:
        k = max(range(len(cuts)), key=lambda k: cuts[k][0])
        surprise, beyond = cuts[k]
        if surprise < _SURPRISE + np.log(len(inputs)):
            break
        strata[beyond] = len(cuts)
        cuts.append(_best_cut(beyond, squares, inputs))
        cuts[k] = _best_cut(strata == k, squares, inputs)
    return strata


def _best_cut(
    inside: Booleans, squares: Floats, inputs: Sequence[Integers]
) -> tuple[float, Booleans]:
    """Give the greatest k KL of any cut of the runs `inside`, and the runs above that cut."""
    best, runs, total = (0.0, inside), inside.sum(), squares[inside].sum()
    if not total:
        return best
    shares = squares[inside] / total
    events = 1 / (shares @ shares)
    for ranks in inputs:
        below = np.bincount(ranks[inside]).cumsum()
        allowed = np.flatnonzero((below >= FEWEST_IN_STRATUM) & (runs - below >= FEWEST_IN_STRATUM))
        q = below[allowed] / runs
        a = np.bincount(ranks[inside], shares).cumsum()[allowed].clip(0, 1)
        low, high = a * (1 - q), (1 - a) * q
        differ = np.maximum(low, high) > _LEAST_RATIO * np.minimum(low, high)
        surprise = differ * events * (rel_entr(a, q) + rel_entr(1 - a, 1 - q))
        if surprise.max(initial=0) > best[0]:
            best = float(surprise.max()), inside & (ranks > allowed[surprise.argmax()])
    return best
