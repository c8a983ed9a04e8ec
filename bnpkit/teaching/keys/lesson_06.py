"""Keys to lesson 6, on whether to trust the interval."""

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.teaching.marking import Key


def exercise_1() -> Key:
    """Write a function that gives the coverage of widened intervals."""

    def held(bias: Floats, width: Floats, factor: float) -> float:
        return float(np.mean(np.abs(bias) <= factor * width / 2))

    # No truth lies at the very end of an interval, so < serves as well as <=.
    bias, width = np.array([0.2, -0.7, 1.2, -2.2, 4.2]), np.array([1.0, 1.0, 1.0, 2.0, 1.0])
    return Key(
        held,
        cases=[(bias, width, 1), (bias, width, 2), (bias, width, 3), (-bias[1:], width[1:], 5)],
        hint="An interval holds the truth if the size of its bias is at most half its new width.",
        mistakes=[
            (lambda b, w, f: held(b, w, 2 * f), "It reaches only half its width each way."),
            (lambda b, w, _: held(b, w, 1), "That is the coverage before widening. Use factor."),
            (
                lambda b, w, f: np.mean(b <= f * w / 2),
                "An interval can miss on either side. Take the size of the bias, with abs.",
            ),
            (lambda b, w, f: len(b) * held(b, w, f), "That is a count. Give it as a share."),
            (lambda b, w, f: 1 - held(b, w, f), "That is the share that miss."),
        ],
    )


def exercise_2() -> Key:
    """Find the chance of a false alarm among 20 tests."""
    return Key(
        1 - 0.95**20,
        hint="First find the chance that all 20 go undetected.",
        mistakes={
            1.0: "20 × 0.05 is the expected number of false alarms, not the chance of one.",
            0.95**20: "That is the chance of no false alarm at all.",
            20 * 0.05 * 0.95**19: "That is the chance of exactly one. There may be more.",
            0.05: "That is the chance for a single input.",
        },
        tolerance=0.009,
    )


def exercise_3(crude: Floats) -> Key:
    """Get δ by counting, in a region that needs no model."""
    real, strangers = crude.diagonal().mean(), crude.mean()
    return Key(
        real - strangers,
        hint="As in section 6: the share of real runs in the region, less the share of all pairs.",
        mistakes=[
            (real, "Now subtract the share of all pairs that are in the region."),
            (strangers, "That is the share of all pairs. The real runs are on the diagonal."),
            ((real - strangers) / 2, "There is no need to halve: the region is one half already."),
        ],
        tolerance=0.005,
    )


def exercise_4() -> Key:
    """Write a function that gives the effective number of runs."""

    def rho(outputs: Floats, ddof: int = 1) -> float:
        return float(1 - outputs.var(axis=1, ddof=ddof).mean() / outputs.var(ddof=ddof))

    def worth(outputs: Floats, correlation: float) -> float:
        return outputs.size / (1 + (outputs.shape[1] - 1) * correlation)

    rng = np.random.default_rng(0)
    shapes = [(100, 5, 0.3), (200, 2, 1.0), (40, 10, 1.2), (150, 3, 0.0)]
    cases = [
        (rng.normal(size=(points, 1)) + rng.normal(0, noise, (points, replicates)),)
        for points, replicates, noise in shapes
    ]
    return Key(
        lambda y: worth(y, rho(y)),
        cases=cases,
        hint="Find rho from the variance within each row, and r from the array's shape.",
        mistakes=[
            (
                lambda y: worth(y, rho(y, ddof=0)),
                "NumPy's var divides by r, and so reads low for a few replicates. "
                "Pass ddof=1, as pandas does.",
            ),
            (len, "That is the number of points. Noisy replicates are worth something too."),
            (lambda y: worth(y, 1 - rho(y)), "rho is the share that is not noise: take it from 1."),
            (
                lambda y: worth(y, rho(y)) / y.shape[1],
                "n counts all the runs, and not the points. Use outputs.size.",
            ),
            (
                lambda y: y.size / (1 + 4 * rho(y)),
                "There are not always five replicates. Read r from outputs.shape.",
            ),
        ],
        tolerance=1.5,  # For either ddof in the overall variance, and for rounding.
    )
