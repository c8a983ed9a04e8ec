"""What a decision's result holds beside its table: how strategies stand, and the EVPI's range."""

from dataclasses import dataclass

from bnpkit._core.arrays import Floats

#: The fields that a saved file keeps as arrays.
ARRAYS = ("chances", "shortfalls", "evpi_ends")


@dataclass(frozen=True, eq=False)
class Outlook:
    """Each array has a row for each output, which is one willingness to pay.

    Attributes
    ----------
    strategies
        All their names, in the user's order.
    chances
        By strategy, the share of runs that it wins. Strategies that tie share a run.
    shortfalls
        By strategy, how far its mean net benefit is below the highest.
    evpi_ends
        The lower and upper ends of the EVPI's interval.
    """

    strategies: tuple[str, ...]
    chances: Floats
    shortfalls: Floats
    evpi_ends: Floats
