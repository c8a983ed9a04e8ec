"""Keys to the primer, Bayes from a coin to an endless die."""

import numpy as np
from scipy.special import betaincinv

from bnpkit._core.arrays import Floats
from bnpkit.teaching.marking import Key


def exercise_1() -> Key:
    """Predict a die's next throw from its counts and pseudo-counts."""
    return Key(
        4.5 / 8,
        hint="Add the face's pseudo-count to its count, and divide by the weight of everything.",
        mistakes={
            4 / 6: "That is the share that was seen. The guess has some weight too.",
            # Giving the face all of α, 6 / 8, and dividing by n alone, 4.5 / 6, come to the same.
            6 / 8: "Check both parts. The face gets a quarter of α, and the whole weight is α + n.",
            6 / 14: "That gives α to every face. It is the weight of all four together.",
            4 / 8: "That is the chance of copying a 1. The joker can give a 1 too.",
            1 / 4: "That is the guess, before any throw. Add the counts.",
        },
        tolerance=0.006,
    )


def exercise_2() -> Key:
    """Write the cdf of a Dirichlet process's posterior mean."""

    def formula(guess: float, count: float, n: int, alpha: float) -> float:
        return (alpha * guess + count) / (alpha + n) if alpha + n else np.nan

    def right(threshold: float, values: Floats, alpha: float) -> float:
        return formula(threshold, int(np.sum(values <= threshold)), len(values), alpha)

    return Key(
        right,
        cases=[
            (0.3, np.array([0.1, 0.2, 0.9]), 2),
            (0.8, np.array([0.5, 0.9]), 10),
            (0.6, np.array([0.2, 0.6, 0.6, 0.7]), 0.5),
            (0.25, np.array([]), 3),
        ],
        hint="Treat 'at or below' as one side of a coin. What are its pseudo-count and its count?",
        mistakes=[
            (
                lambda t, y, _: formula(t, np.sum(y <= t), len(y), 0),
                "That is the empirical distribution alone. Give G its weight, α.",
            ),
            (
                lambda t, y, alpha: formula(0.5, np.sum(y <= t), len(y), alpha),
                "G's chance of a value below the threshold is not always a half. G is uniform.",
            ),
            (
                lambda t, y, alpha: formula(0, np.sum(y <= t), len(y), alpha),
                "That counts only the copies. A new value from G can be below the threshold too.",
            ),
            (
                lambda t, y, alpha: formula(t, np.sum(y < t), len(y), alpha),
                "Nearly. A value that equals the threshold counts too.",
            ),
            (
                lambda t, y, alpha: right(t, y, alpha) if len(y) else np.nan,
                "Right, unless there are no values: their mean is then undefined. Use their count.",
            ),
            (lambda *case: 1 - right(*case), "That is the chance of being above the threshold."),
        ],
        # NaN equals nothing, so the mistakes that give it could not be recognised.
        summary=lambda chance: np.nan_to_num(chance, nan=-1),
    )


def exercise_3() -> Key:
    """Bound the chance of an event that no run met."""
    return Key(
        betaincinv(1, 31, 0.95),
        hint="Add the counts to the prior's two numbers. stats.beta(a, b).ppf gives a quantile.",
        mistakes={
            1 / 32: "That is the posterior mean. Which value has 95% of the posterior below it?",
            betaincinv(1, 31, 0.975): "That leaves only 2.5% above it. Here all 5% lie above.",
            betaincinv(1, 31, 0.05): "That has 5% of the posterior below it, and we want 95%.",
            betaincinv(31, 1, 0.95): "That is for not overflowing. Swap the two counts.",
            betaincinv(1, 30, 0.95): "Nearly. The prior adds a pseudo-count to both sides.",
            3 / 30: "That is a rule of thumb. Find the posterior's own quantile.",
        },
        tolerance=0.0025,
    )
