"""When a p-value counts as a detection: alone, or as one of many."""

from typing import Any

import numpy as np

from bnpkit._core.arrays import Booleans, Floats


def is_detected(p_values: Any, level: float) -> Any:
    """Test each p-value alone, so that a dummy passes with a chance of at most 1 − level."""
    return p_values < 1 - level


def holm(p_values: Floats, level: float) -> Booleans:
    """Test m p-values by Holm's step-down rule, which holds the family-wise error to 1 − level.

    The k-th smallest passes if (m − k + 1) p < 1 − level, and all the smaller ones passed.

    References
    ----------
    Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of
    Statistics 6, 65–70.
    """
    order = np.argsort(p_values)
    passes = is_detected(p_values[order] * np.arange(len(order), 0, -1), level)
    return np.logical_and.accumulate(passes)[np.argsort(order)]
