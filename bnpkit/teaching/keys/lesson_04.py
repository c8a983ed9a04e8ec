"""Keys to lesson 4, BNJ."""

from collections.abc import Callable

import numpy as np
from scipy.stats import norm

from bnpkit._core.arrays import Floats
from bnpkit.teaching.marking import Key

_OfInput = Callable[[float], Floats]


def exercise_1(weights: Floats, weights_given: _OfInput, lines_at: _OfInput, noise: float) -> Key:
    """Write the conditional density of the lesson's own mixture."""

    def densities(y: float, x: float, deviation: float = noise) -> Floats:
        return norm.pdf(y, lines_at(x), deviation)

    return Key(
        lambda y, x: weights_given(x) @ densities(y, x),
        cases=[(6.0, 1.4), (0.0, 0.1), (3.0, -1.7), (-2.0, 3.0), (9.0, -1.5)],
        hint="stats.norm.pdf(y, mean, standard deviation) takes an array of means, and then "
        "gives a density for each.",
        mistakes=[
            (
                lambda y, x: weights @ densities(y, x),
                "Those are the constant weights. Use the weights given x.",
            ),
            (
                lambda y, x: norm.pdf(y, weights_given(x) @ lines_at(x), noise),
                "That is one normal about the mean. Average the four densities, not the lines.",
            ),
            (
                lambda y, x: weights_given(x) @ densities(y, x, noise**2),
                "The formula has a variance, but stats.norm.pdf takes a standard deviation.",
            ),
            (
                lambda y, x: weights_given(x) * densities(y, x),
                "Those are the four terms of the sum. Add them up.",
            ),
            (
                lambda y, x: np.mean(weights_given(x) * densities(y, x)),
                "The weights already sum to 1, so add the terms, and do not average them.",
            ),
        ],
        tolerance=1e-6,
    )


def exercise_2() -> Key:
    """Write a simple R-hat. The chains are long, so that dividing by n or n − 1 does not matter."""

    def pooled(first: Floats, second: Floats) -> float:
        return float(np.concatenate([first, second]).std())

    def r_hat(first: Floats, second: Floats) -> float:
        return float(2 * pooled(first, second) / (first.std() + second.std()))

    one, other = np.random.default_rng(0).normal(size=(2, 2_000))
    return Key(
        r_hat,
        cases=[(one, other), (one, other + 3), (one + 5, 3 * other), (0.2 * one, 0.1 * other + 1)],
        hint="np.concatenate([first, second]) pools the draws, and .std() gives a standard "
        "deviation.",
        mistakes=[
            (
                lambda a, b: pooled(a, b) ** 2 / np.mean([a.var(), b.var()]),
                "That is a ratio of variances. Use standard deviations.",
            ),
            (
                lambda a, b: pooled(a, b) / np.sqrt(np.mean([a.var(), b.var()])),
                "That averages the chains' variances, as the usual R-hat does. For our simple "
                "one, average their standard deviations.",
            ),
            (lambda a, b: 1 / r_hat(a, b), "That is upside down: the pooled spread goes on top."),
            (
                lambda a, b: r_hat(a, b) / 2,
                "Divide by the average of the two chains' spreads, not by their sum.",
            ),
            (
                lambda a, b: pooled(a, b) / a.std(),
                "That divides by the first chain's spread alone. Average the two.",
            ),
            (
                lambda a, b: 2 * (a + b).std() / (a.std() + b.std()),
                "first + second adds the arrays, draw by draw. Pool them with np.concatenate.",
            ),
        ],
        tolerance=0.01,
    )


def exercise_3() -> Key:
    """Tell what more draws can mend from what more runs can."""
    return Key(
        "runs",
        hint="Copy the call of bk.analyze from section 5, change one thing, and look at .table().",
        mistakes={
            "draws": "More draws describe the same posterior more exactly. Did δ really move?"
        },
    )
