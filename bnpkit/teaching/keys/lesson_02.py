"""Keys to lesson 2, One-sample estimators."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.teaching.marking import Key


def _largest_gap(y: Floats, part: Floats) -> float:
    return float(max(abs(np.mean(part <= value) - np.mean(y <= value)) for value in y))


def _by_bins(
    x: Floats,
    y: Floats,
    bins: int,
    distance: Callable[[Floats, Floats], Any] = _largest_gap,
    combine: Callable[..., Any] = np.average,
) -> float:
    parts = np.array_split(y[np.argsort(x)], bins)
    return combine([distance(y, part) for part in parts], weights=[len(part) for part in parts])


def exercise_1() -> Key:
    """Write the one-sample estimator of β."""
    x = np.array([5, 1, 9, 3, 7, 2, 8, 4, 6])
    y = np.array([4, 1, 9, 2, 5, 3, 7, 8, 6])
    return Key(
        _by_bins,
        cases=[(x, y, 4), (x, y, 2), (x[:7], y[2:], 3), (x[:6], -x[:6], 3)],
        hint="Copy eta_by_bins, and score each part with largest_gap(y, part).",
        mistakes=[
            (
                partial(_by_bins, combine=lambda gaps, weights: np.mean(gaps)),
                "Nearly. The bins may differ in size, so weight each by its number of runs.",
            ),
            (
                partial(_by_bins, combine=lambda gaps, weights: sum(gaps)),
                "That is the sum over the bins. Take their weighted average.",
            ),
            (
                partial(_by_bins, combine=lambda gaps, weights: max(gaps)),
                "That is the largest gap in any bin. Take the weighted average over the bins.",
            ),
            (
                partial(_by_bins, distance=lambda y, part: _largest_gap(part, y)),
                "largest_gap takes all the outputs first, and the bin's second.",
            ),
            (
                partial(_by_bins, distance=lambda y, part: (part.mean() - y.mean()) ** 2 / y.var()),
                "That is still η. Put largest_gap in place of the squared shift.",
            ),
            (
                lambda x, y, bins: _by_bins(np.linspace(0, 1, len(x)), y, bins),
                "Those bins ignore the input. Use cut, which sorts the runs by x first.",
            ),
        ],
    )


def exercise_2() -> Key:
    """Find a dummy's η with 200 runs in 25 bins."""
    return Key(
        24 / 199,
        hint="Section 3 found a formula for a dummy's η, in terms of M and n.",
        mistakes={
            0: "That is its true η. What does the estimator give, on average?",
            1 / 30: "The number of inputs plays no part: each is scored alone.",
            29 / 199: "M is the number of bins, not of inputs.",
            25 / 200: "Nearly. One bin alone would invent nothing, so it is not quite M / n.",
            12: "Give it as a share, not a percentage.",
        },
        tolerance=0.002,
    )


def exercise_3() -> Key:
    """Find the most bins that hide Ishigami's x2."""
    return Key(
        4,
        hint='Print eta_by_bins(waves["x2"].to_numpy(), waves["y"].to_numpy(), M) for each M.',
        mistakes={
            2: "Two bins do miss it, but so does a larger number.",
            3: "Three bins see part of the effect. Try the next few.",
        },
    )
