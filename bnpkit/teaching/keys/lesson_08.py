"""Keys to lesson 8, Your own question."""

import numpy as np
import pandas as pd

from bnpkit.measures.custom import Distribution
from bnpkit.simulators import Simulator
from bnpkit.teaching.marking import Key

_FLOOD, _RAISED_BY = 60.0, 1.5  # Millions, and metres


def _net_benefit(level: pd.Series, wall: float, price: float) -> pd.DataFrame:
    raised = -price - _FLOOD * (level > wall + _RAISED_BY)
    return pd.DataFrame({"keep": -_FLOOD * (level > wall), "raise": raised})


def _distribution(*masses: float) -> Distribution:
    """Give a distribution on the levels 1, 2, 3 and 4."""
    y, mass = np.arange(1.0, 5.0), np.array(masses)
    mean = float(mass @ y)
    variance = float(mass @ (y - mean) ** 2)
    return Distribution(y=y, cdf=mass.cumsum(), mass=mass, mean=mean, variance=variance)


def exercise_1() -> Key:
    """Write a measure in the output's units."""
    even, low = _distribution(0.25, 0.25, 0.25, 0.25), _distribution(0.6, 0.2, 0.1, 0.1)
    high, wide = _distribution(0, 0.1, 0.1, 0.8), _distribution(0.5, 0, 0, 0.5)
    return Key(
        lambda overall, given: abs(given.mean - overall.mean),
        cases=[(even, low), (even, high), (even, wide), (low, high)],
        hint="Use conditional.mean and marginal.mean. They are numbers, so they take no brackets.",
        mistakes=[
            *(
                (
                    lambda overall, given, sign=sign: sign * (given.mean - overall.mean),
                    "Shifts up and down would cancel, and every input would score 0. Use abs.",
                )
                for sign in (1, -1)
            ),
            (
                lambda overall, given: (given.mean - overall.mean) ** 2,
                "That is the squared shift, as in η, and is in square metres.",
            ),
            (
                lambda overall, given: abs(given.mean - overall.mean) / overall.variance**0.5,
                "That is in standard deviations. Leave it in metres.",
            ),
        ],
    )


def exercise_2(runs: pd.DataFrame, wall: float) -> Key:
    """Write a function that gives the bed's EVPPI at any price of the wall."""
    bins = pd.qcut(runs["bed"], 10, labels=False)

    def now(price: float) -> float:
        return float(_net_benefit(runs["level"], wall, price).mean().max())

    def informed(price: float, known: pd.Series | pd.Index = bins) -> float:
        options = _net_benefit(runs["level"], wall, price)
        return float(options.groupby(known).mean().max(axis=1).mean())

    return Key(
        lambda price: informed(price) - now(price),
        cases=[(2,), (6,), (9,), (30,)],
        hint="Make net_benefit again with price in place of 6, and repeat the steps of section 3.",
        mistakes=[
            (informed, "Now subtract the net benefit of choosing at once."),
            (
                lambda price: informed(price) - now(6),
                "choose_now belongs to the old price. Work it out again for the new one.",
            ),
            (
                lambda price: informed(price, runs.index) - now(price),
                "That is the EVPI. Average within each bin of the bed before you choose.",
            ),
            (lambda _: informed(6) - now(6), "That is its worth at the old price, every time."),
        ],
        tolerance=0.01,
    )


def exercise_3(river: Simulator, X: pd.DataFrame, wall: float) -> Key:
    """Choose again, once the bed is known."""
    level = pd.Series(np.ravel(river.run(X.assign(bed=0.9))))
    worse, better = _net_benefit(level, wall, 6).mean().sort_values().index
    return Key(
        better,
        hint="Work out both net benefits from the new levels, and compare their means.",
        mistakes={
            worse: "How likely is a flood with so high a bed? The higher mean is the better."
        },
    )
