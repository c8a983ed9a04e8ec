"""Keys to lesson 5, BNC. Chains differ between machines, so answers come from the student's own."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bnpkit._core.arrays import Floats
from bnpkit.analysis.analyzing import analyze
from bnpkit.estimators.mixtures.fit import MixtureFit
from bnpkit.teaching.marking import Key


def exercise_1(fit: MixtureFit) -> Key:
    """Read the chance of a large output from the fitted conditional."""
    at_most = fit.cdf(0.7, x=5)
    return Key(
        1 - at_most.mean(),
        hint="Each draw gives a chance of its own, and a posterior mean averages over the draws.",
        mistakes=[
            (at_most.mean(), "That is the chance of being at most 0.7."),
            (1 - at_most, "Those are the chances in every draw. Give their mean."),
            (lambda: 1 - fit.cdf(0.7).mean(), "That is the overall chance. Pass x=5."),
        ],
        tolerance=0.01,
    )


def exercise_2(swept: pd.DataFrame, seed: int) -> Key:
    """Find η under a narrower distribution of the input."""

    def eta_if(distribution: Any) -> float:
        known = {"x1": distribution}
        result = analyze(swept, inputs="x1", method="bnc", distributions=known, seed=seed)
        return float(result.draws("eta")["x1"].mean())

    return Key(
        lambda: eta_if(stats.uniform(2, 2)),
        hint="Repeat section 3's call of bk.analyze with another distribution, and read .table().",
        mistakes=[
            (lambda: eta_if(stats.uniform(2, 4)), "stats.uniform(2, 4) runs from 2 to 6."),
            (lambda: eta_if(stats.gamma(3)), "That is η before the measurement."),
        ],
        tolerance=0.02,
    )


def exercise_3(fit: MixtureFit) -> Key:
    """Measure the interval for the mean, far beyond the runs."""

    def ends(x: float) -> Floats:
        return np.quantile(fit.mean(x), [0.025, 0.975])

    lower, upper = ends(30)
    return Key(
        upper - lower,
        hint="A 95% interval runs between two quantiles of the draws, which np.quantile gives.",
        mistakes=[
            (np.ptp(ends(6)), "That is the width at 6."),
            ([lower, upper], "Those are the two ends. How far apart are they?"),
            (
                np.ptp(np.quantile(fit.mean(30), [0.05, 0.95])),
                "That is the middle 90%. Leave out 2.5% at each end.",
            ),
            (np.ptp(fit.mean(30)), "That is the range of all the draws. Keep the middle 95%."),
        ],
        tolerance=0.01,
    )


def exercise_4() -> Key:
    """Write β for one draw, from conditional cdfs and the chances of the input's values."""

    def gaps(cdfs: Floats, chances: Floats) -> Floats:
        return np.abs(cdfs - chances @ cdfs)

    two = np.array([[0.8, 0.9, 1], [0.2, 0.5, 1]])
    crossing = np.array([[0.4, 0.5, 0.6, 1], [0.1, 0.5, 0.9, 1], [0, 0.1, 0.7, 1]])
    return Key(
        lambda cdfs, chances: chances @ gaps(cdfs, chances).max(axis=1),
        cases=[
            (two, np.array([0.5, 0.5])),
            (two, np.array([0.9, 0.1])),
            (crossing, np.array([0.2, 0.5, 0.3])),
            (crossing, np.array([0.6, 0.1, 0.3])),
        ],
        hint="Follow the three steps of section 3: the marginal, a distance for each row, and "
        "their average. Both averages need the chances.",
        mistakes=[
            (
                lambda cdfs, _: np.abs(cdfs - cdfs.mean(axis=0)).max(axis=1).mean(),
                "That takes every x as equally likely. Weight both averages by the chances.",
            ),
            (
                lambda cdfs, chances: chances @ np.abs(cdfs - cdfs.mean(axis=0)).max(axis=1),
                "Nearly. The marginal depends on the chances too.",
            ),
            (
                lambda cdfs, chances: gaps(cdfs, chances).max(axis=1).mean(),
                "Nearly. Weight each row's gap by its chance too.",
            ),
            (
                lambda cdfs, chances: chances @ (cdfs - chances @ cdfs).max(axis=1),
                "A gap counts whichever cdf is on top. Take its absolute value.",
            ),
            (
                lambda cdfs, chances: (chances @ gaps(cdfs, chances)).max(),
                "Take each row's largest gap first, and average afterwards.",
            ),
            (
                lambda cdfs, chances: gaps(cdfs, chances).max(),
                "That is the largest gap in any row. Average the rows' largest gaps.",
            ),
        ],
    )
