"""Keys to lesson 9, Inputs together."""

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit.analysis.analyzing import analyze
from bnpkit.teaching.marking import Key


def exercise_1() -> Key:
    """Find the total effect of one of two coins on their product."""
    return Key(
        2 / 3,
        hint="Find the mean of y when the second pump works, and when it fails. That gives its η.",
        mistakes={
            1 / 3: "That is a pump's η, and also the interaction. The total takes in both.",
            1 / 8: "That is the variance that is left. Give it as a share of the whole variance.",
            1 / 2: "The totals need not add up to 1: an interaction counts in both.",
            15 / 16: "Divide the variance of the means by that of y, before you take it from 1.",
            1: "That is the total of both pumps. Learning the second does remove some variance.",
        },
        tolerance=0.01,
    )


def exercise_2() -> Key:
    """Write Jansen's estimator of a total effect."""

    def right(before: Floats, after: Floats) -> float:
        return float(np.mean((before - after) ** 2) / (2 * before.var()))

    cases = [([0, 2, 4, 6], [1, 2, 2, 6]), ([1, 5, 3], [4, 2, 5]), ([-2, 0, 1, 9], [-2, 3, 1, 8])]
    return Key(
        right,
        cases=[(np.array(before, float), np.array(after, float)) for before, after in cases],
        hint="Solve the formula for fixing for T. The mean over the runs stands in for E.",
        mistakes=[
            (
                lambda *case: 2 * right(*case),
                "That is the cost of fixing, which is twice the total.",
            ),
            (lambda *case: 4 * right(*case), "The 2 belongs under the line, with the variance."),
            (lambda y, z: right(y, z) * y.var(), "Divide by the output's variance, for a share."),
            (lambda y, z: right(y, z) * len(y), "That adds up the squares. Take their mean."),
            (lambda y, z: right(y, z) * y.std(), "Divide by the variance, not by its square root."),
            (
                lambda y, z: right(z, y),
                "That divides by the variance of after. Use that of before.",
            ),
            (
                lambda y, z: np.mean(y - z) ** 2 / (2 * y.var()),
                "Square each change before you average, or rises and falls will cancel.",
            ),
            (
                lambda y, z: np.var(y - z) / (2 * y.var()),
                "Nearly. Take the mean square of the changes, without centring them.",
            ),
        ],
    )


def exercise_3(runs: pd.DataFrame, choppy_y: Floats, seed: int) -> Key:
    """Give the emulator the one input through which two act."""

    def total(name: str) -> float:
        rewritten = runs[["x3", "x4"]].assign(gap=runs["x1"] - runs["x2"], y=choppy_y)
        result = analyze(rewritten, output="y", method="emulator", measures="total", seed=seed)
        return result.ranking().loc[name, "estimate"]

    return Key(
        lambda: total("gap"),
        hint="Make a table of only the gap, x3, x4 and choppy_y. Analyse it with **choices.",
        mistakes=[
            (0, "That is what the emulator saw of x1 or x2. Give it the gap in their place."),
            (lambda: total("x3"), "That is the wind's total. Find the row of the gap."),
            (1, "That looks like the share that is explained. Now find the gap's total."),
        ],
        tolerance=0.04,
    )
