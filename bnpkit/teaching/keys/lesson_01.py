"""Keys to lesson 1, What a sensitivity measure measures."""

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.teaching.marking import Key


def exercise_1() -> Key:
    """Find δ for a pump that is new or worn."""
    return Key(
        0.2,
        hint="Find the marginal chances of 0 and 1. How much probability does each piece of news "
        "move?",
        mistakes={
            0.4: "That is twice too large. Compare each pump with the marginal, and halve the "
            "area.",
            0.3: "That is the marginal chance of failure. How far does each piece of news move it?",
            0.04 / 0.21: "That is η. δ is the share of the probability that moves.",
        },
    )


def _risk(outputs: Floats) -> float:
    return float(np.mean(outputs > 12))


def exercise_2() -> Key:
    """Write the change in the chance of passing 12."""
    samples = [
        ([0, 12.5, 13, 15], [1, 3, 14, 16]),
        ([2, 5, 11.5, 14, 7], [13, 17, 4]),
        ([12, 12, 13, 1], [14, 15, 16, 13, 2]),
        ([3, 13], [1, 2, 3, 4, 5]),
    ]
    return Key(
        lambda y, given: abs(_risk(given) - _risk(y)),
        cases=[(np.array(y, float), np.array(given, float)) for y, given in samples],
        hint="np.mean(y > 12) is the chance before the news. Compare it with the chance after.",
        mistakes=[
            (
                lambda y, given: _risk(given) - _risk(y),
                "A fall in the risk is news too: take the absolute value.",
            ),
            (
                lambda y, given: _risk(y) - _risk(given),
                "A rise in the risk is news too: take the absolute value.",
            ),
            (
                lambda y, given: _risk(given),
                "That is the chance after the news. Subtract the chance before it.",
            ),
            (
                lambda y, given: abs(np.sum(given > 12) - np.sum(y > 12)),
                "That compares counts of runs. Use np.mean, to compare chances.",
            ),
            (
                lambda y, given: abs(np.mean(given >= 12) - np.mean(y >= 12)),
                "Nearly. An output of exactly 12 is not above 12.",
            ),
            (
                lambda y, given: abs(given.mean() - y.mean()),
                "That is the shift in the mean. Average y > 12, not y.",
            ),
        ],
    )


def exercise_3() -> Key:
    """Name the measures that a change of scale leaves alone."""
    return Key(
        {"delta", "beta"},
        hint="exp keeps the runs in the same order. Which scores use only shares of the runs?",
        mistakes=[
            (
                {"eta", "delta", "beta"},
                "The mean of exp(y) hangs on the few largest runs. Look at η.",
            ),
            ({"beta"}, "β is one. Does stretching the axis change how much probability has moved?"),
            ({"delta"}, "δ is one. Does stretching the axis change a vertical gap between cdfs?"),
        ],
    )
