"""What a measure is."""

from collections.abc import Callable
from dataclasses import dataclass

from bnpkit.arrays import Floats
from bnpkit.estimators.draws import Draws


@dataclass(frozen=True)
class Measure:
    """The average over X of a distance between Y's distribution given X and overall.

    Attributes
    ----------
    name, symbol, meaning
        What users type, what tables and charts show, and what it responds to.
    value
        Gives the measure for each draw of a batch. Draws may fall outside `bounds`.
    bounds
        The range to which draws are clipped.
    corrected
        Whether `value` uses the reweighted runs of a draw that has them.
    calibrated
        Whether the calibration benchmark covers it.
    without_effect
        Gives its value for an input with no effect, if that may be other than 0.
    """

    name: str
    symbol: str
    meaning: str
    value: Callable[[Draws], Floats]
    bounds: tuple[float, float] = (0.0, 1.0)
    corrected: bool = True
    calibrated: bool = False
    without_effect: Callable[[Draws], float] | None = None
