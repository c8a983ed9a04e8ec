"""Whether a method works on the raw scale, as in the paper, or on ranks."""

import numpy as np

from bnpkit.errors import check_choice
from bnpkit.estimators.base import Job
from bnpkit.notes import Note
from bnpkit.runs.pair import Axis

SCALES = ("auto", "raw", "rank")

# An exponential sample has skewness 2, and its largest of a million values is 13 deviations out.
_STRONG_SKEW = 2.0
_FAR_OUT = 10.0


def check_scale(scale: str) -> None:
    """Refuse an unknown `scale=`."""
    check_choice("scale", scale, SCALES)


def raw_scale_trouble(axis: Axis) -> str | None:
    """Say what would wreck a normal kernel on this axis, if anything would."""
    if axis.point_masses.any():
        return "point masses"
    values = axis.standard
    if abs((axis.counts * values * values * values).sum()) > _STRONG_SKEW * len(axis.ranks):
        return "strong skew or outliers"
    lower, middle, upper = values[np.searchsorted(axis.mid_ranks[:-1], [0.25, 0.5, 0.75])]
    robust_deviation = (upper - lower) / 1.349
    if max(middle - values[0], values[-1] - middle) > _FAR_OUT * robust_deviation:
        return "strong skew or outliers"
    return None


def works_on_ranks(scale: str, job: Job, *, models_input: bool = False) -> bool:
    """Settle `scale=` for this pair, with a note when "auto" leaves the raw scale."""
    if scale != "auto":
        return scale == "rank"
    axes = {"output": job.pair.y}
    if models_input and not job.pair.x.few_valued:
        axes["input"] = job.pair.x
    for role, axis in axes.items():
        if trouble := raw_scale_trouble(axis):
            job.notes.append(
                Note(
                    f"the fit used the rank scale, because the {role} has {trouble}; "
                    'scale="raw" overrides this.',
                    "rank_scale",
                )
            )
            return True
    return False
