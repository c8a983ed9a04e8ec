"""The seam between estimators and measures: draws of Y's distribution, overall and given X."""

from dataclasses import dataclass

from bnpkit.arrays import Floats, Integers


@dataclass(frozen=True)
class Smoothed:
    """A density estimate, as probabilities of D wide cells that each join adjacent cells of Y.

    Attributes
    ----------
    given : (S, G, D)
        Probabilities given each slice.
    overall : (S or 1, D)
        Probabilities overall.
    wide_cell : (H,)
        The wide cell that holds each cell of Y.
    """

    given: Floats
    overall: Floats
    wide_cell: Integers


@dataclass(frozen=True)
class Draws:
    """A batch of S draws, with X cut into G slices and Y into H ordered cells.

    A leading axis of 1 stands for a quantity that all draws share. Arrays are C-contiguous.

    Attributes
    ----------
    weights : (S or 1, G)
        The probability of each slice of X.
    y : (H,)
        The upper end of each cell, in the output's units. The last cell holds all that is left.
    given : (S, G, H)
        The probability of each cell, given each slice.
    overall : (S or 1, H)
        The probability of each cell overall.
    given_means : (S, G)
        The mean of Y given each slice, in standard units.
    mean, variance : (S or 1,)
        The mean and variance of Y overall, in standard units.
    units
        The centre and spread that turn standard units into the output's.
    smoothed
        What measures of densities use, when `given` is too ragged to be a density.
    observed
        The runs themselves on the same slices and cells, reweighted by a Bayesian bootstrap.
        A measure that knows how uses them to correct the model's error.
    cell_moments : (H,) and (H,)
        The mean of Y and of Y² over the runs in each cell, in standard units.
    """

    weights: Floats
    y: Floats
    given: Floats
    overall: Floats
    given_means: Floats
    mean: Floats
    variance: Floats
    units: tuple[float, float]
    smoothed: Smoothed | None = None
    observed: "Draws | None" = None
    cell_moments: tuple[Floats, Floats] | None = None

    def __len__(self) -> int:
        return len(self.given)

    @property
    def densities(self) -> tuple[Floats, Floats]:
        """Cell probabilities, given each slice and overall, fit to compare as densities."""
        source = self.smoothed or self
        return source.given, source.overall
