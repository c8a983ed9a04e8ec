"""Keys to lesson 7, The LevelE case study."""

from typing import Any

import pandas as pd

from bnpkit.analysis.analyzing import analyze
from bnpkit.simulators import levele
from bnpkit.teaching.marking import Key

Interval = tuple[float, float, float]


def _estimate(X: pd.DataFrame, y: Any, name: str, seed: int, measure: str = "delta") -> float:
    result = analyze(X, y, inputs=name, measures=measure, seed=seed, progress=False)
    return float(result.table()["estimate"].iloc[0])


def exercise_1() -> Key:
    """Name the input that drives the time of the peak."""
    return Key(
        "v1",
        hint='Pass X and levele.peak(X)["peak_time"] to bk.analyze, and look at .ranking().',
        mistakes={
            "W": "W leads for the height of the peak. Can dilution change its time?",
            "T": "T moves the peak by 900 years at most. How long is the journey?",
            "l1": "The length does count, but its range is only fivefold. Whose is wider?",
        },
    )


def exercise_2(X: pd.DataFrame, seed: int) -> Key:
    """Find δ of v1 once W is known."""

    def once_gauged(measure: str) -> float:
        return _estimate(X, levele.run(X.assign(W=1e6)), "v1", seed, measure)

    return Key(
        lambda: once_gauged("delta"),
        hint='Pass X and the new doses to bk.analyze, and read the estimate in .ranking("delta").',
        mistakes=[
            (lambda: _estimate(X, levele.run(X), "v1", seed), "That is δ while W is unknown."),
            (lambda: once_gauged("eta"), "That is η. Ask for δ."),
        ],
        tolerance=0.03,
    )


def exercise_3(X: pd.DataFrame, dose: pd.Series, seed: int) -> Key:
    """Find δ of W for a yes-or-no output."""
    return Key(
        lambda: _estimate(X, dose > 1e-6, "W", seed),
        hint='Pass dose > 1e-6 as the output, and read the estimate in .ranking("delta").',
        mistakes=[
            (lambda: _estimate(X, dose, "W", seed), "That is δ for the dose itself."),
            (lambda: _estimate(X, dose > 1e-6, "W", seed, "eta"), "That is η. Ask for δ."),
            (
                lambda: float((dose > 1e-6).mean()),
                "That is the chance of passing the limit. δ is how far learning W moves it.",
            ),
        ],
        tolerance=0.008,  # Rounding to two places, and another seed's draws
    )


def exercise_4() -> Key:
    """Write the square-root law for the runs at which two intervals part."""

    def shrinkage(above: Interval, below: Interval) -> float:
        return (above[1] - above[0] + below[2] - below[1]) / (above[1] - below[1])

    def runs_to_part(n: int, above: Interval, below: Interval) -> float:
        return n * shrinkage(above, below) ** 2

    def from_widths(n: int, above: Interval, below: Interval) -> float:
        return n * ((above[2] - above[0] + below[2] - below[0]) / (above[1] - below[1])) ** 2

    return Key(
        runs_to_part,
        cases=[
            (100, (0.2, 0.3, 0.35), (0.15, 0.2, 0.3)),
            (900, (0.03, 0.06, 0.1), (0.0, 0.04, 0.09)),
            (400, (0.25, 0.4, 0.5), (0.2, 0.3, 0.45)),
        ],
        hint="Section 6 has the formula. Each arm runs from an estimate towards the other input.",
        mistakes=[
            (
                lambda n, *pair: n * shrinkage(*pair),
                "That has the intervals narrow in proportion to the runs. They are slower.",
            ),
            (
                lambda n, *pair: n * shrinkage(*pair) ** 0.5,
                "The widths go with a square root of the runs. So what do the runs go with?",
            ),
            (
                lambda n, *pair: runs_to_part(n, *pair) - n,
                "Those are the extra runs. Give the number in all.",
            ),
            (from_widths, "That uses the whole widths. Only the arms that face each other count."),
            (
                lambda *case: from_widths(*case) / 4,
                "That halves each width, but an interval need not be centred on its estimate.",
            ),
        ],
        tolerance=1.01,  # So that rounding up to a whole run is right too.
    )
