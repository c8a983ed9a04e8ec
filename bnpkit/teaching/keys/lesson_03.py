"""Keys to lesson 3, Bb versus Pu enrichment."""

import math
from functools import partial

import numpy as np

from bnpkit.teaching.marking import Key
from bnpkit.teaching.repetition import coverage


def exercise_1() -> Key:
    """Give the joker's chance in an urn that Pu has added to."""
    return Key(
        5 / 100,
        hint="Which things are in the urn by now, and what does each weigh?",
        mistakes={
            5 / 25: "That is Bb's chance. Under Pu, the 75 added values are in the urn too.",
            5 / 95: "Nearly. The joker's own weight belongs in the total too.",
            5 / 80: "The 20 real runs are still in the urn.",
            1 / 96: "The joker weighs as much as α balls, not one.",
        },
    )


def exercise_2() -> Key:
    """Find how far the paper's α shrinks η, by reasoning or by experiment."""
    return Key(
        0.835,  # Midway between (10 / 11) ** 2 and the experiment's 0.844, so that 0.81 fails.
        hint="By what factor does each bin's shift in the mean shrink? What does η do with the "
        "shift?",
        mistakes={
            10 / 11: "That is the factor for the shift in the mean, and η squares the shift.",
            0.9**2: "Nearly. G is one part in eleven, and not one in ten.",
            1 - (10 / 11) ** 2: "That is the share lost. Give the share that is left.",
            1.21: "That is upside down: divide the η with the prior by the η without it.",
        },
        tolerance=0.02,
    )


def exercise_3(n: int, M: int, repeats: int, seed: int) -> Key:
    """Count Pu's intervals that hold the truth once the prior is gone."""

    def share_held(alpha: float | None, measures: tuple[str, ...] = ("eta",)) -> float:
        trials = coverage(
            "ratio",
            n,
            methods="pu",
            inputs="x1",
            measures=measures,
            repeats=repeats,
            seed=seed,
            bins=M,
            alpha=alpha,
        )
        return float(trials["covered"].mean())

    return Key(
        lambda: share_held(0),
        hint="bk.experiments.coverage passes alpha= on to the method, and gives a column "
        "called covered.",
        mistakes=[
            (lambda: share_held(None), "That is with the paper's α. Pass alpha=0."),
            (lambda: share_held(0) * repeats, "That is the count. Give it as a share."),
            (
                lambda: share_held(0, ("eta", "delta", "beta")),
                'That counts the intervals for δ and β too. Pass measures="eta".',
            ),
        ],
        tolerance=0.01,
    )


def exercise_4() -> Key:
    """Write the chance that Pu makes a given sequence of picks."""

    def chances(picks: list[int], balls: list[int], own: int = 1, total: int = 1) -> list[float]:
        """Give each pick's chance, if a pick adds `own` to its value and `total` to the urn."""
        return [
            (balls[value] + own * picks[:step].count(value)) / (sum(balls) + total * step)
            for step, value in enumerate(picks)
        ]

    def chance(picks: list[int], balls: list[int], own: int = 1, total: int = 1) -> float:
        return math.prod(chances(picks, balls, own, total))

    def added_too_soon(picks: list[int], balls: list[int]) -> float:
        seen = [picks[: step + 1].count(value) for step, value in enumerate(picks)]
        totals = sum(balls) + 1 + np.arange(len(picks))
        return float(np.prod((np.take(balls, picks) + seen) / totals))

    return Key(
        chance,
        cases=[
            ([0], [3, 1]),
            ([1, 1, 0], [3, 1]),
            ([2, 0, 2, 2], [1, 2, 2]),
            ([0, 1, 0, 1, 0], [2, 5]),
        ],
        hint="Go through the picks with a loop, and keep a copy of the urn up to date.",
        mistakes=[
            (
                partial(chance, own=0, total=0),
                "That is Bb's chance. Under Pu, each pick adds a ball to the urn.",
            ),
            (partial(chance, total=0), "The total number of balls grows with each pick too."),
            (
                partial(chance, own=0),
                "Each new ball has the value just picked, so that value's count grows too.",
            ),
            (added_too_soon, "Take the pick's chance first, and add its ball afterwards."),
            (
                lambda *case: sum(chances(*case)),
                "All the picks must happen, so multiply their chances.",
            ),
        ],
        tolerance=1e-4,
    )
