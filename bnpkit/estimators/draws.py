"""The seam between estimators and measures: draws of Y's distribution, overall and given X."""

from dataclasses import dataclass

from bnpkit._core.arrays import Floats, Integers


@dataclass(frozen=True)
class Smoothed:
    """A density estimate, as probabilities of D wide bins that each join adjacent y-bins."""

    #: (S, G, D): probabilities given each slice.
    given: Floats
    #: (S or 1, D): probabilities overall.
    overall: Floats
    #: (H,): the wide bin that holds each bin of Y.
    wide_bin: Integers


@dataclass(frozen=True)
class Draws:
    """A batch of S draws, with X cut into G slices and Y into H ordered bins, the y-bins.

    A slice is one of the paper's bins 𝒳_m, or a node of a quadrature over X. So `weights`, `given`
    and `overall` are the paper's P_X, P_Y|X and P_Y, in Eqs. (1) and (2).

    A leading axis of 1 stands for a quantity that all draws share. Arrays are C-contiguous.
    """

    #: (S or 1, G): the probability of each slice of X.
    weights: Floats
    #: (H,): the upper end of each y-bin, in the output's units. The last y-bin holds all that is
    #: left.
    y: Floats
    #: (S, G, H): the probability of each y-bin, given each slice.
    given: Floats
    #: (S or 1, H): the probability of each y-bin overall.
    overall: Floats
    #: (S, G): the mean of Y given each slice, in standard units.
    given_means: Floats
    #: `mean`, `variance` (S or 1,): the mean and variance of Y overall, in standard units.
    mean: Floats
    variance: Floats
    #: The centre and spread that turn standard units into the output's.
    loc_scale: tuple[float, float]
    #: What measures of densities use, when `given` is too ragged to be a density.
    smoothed: Smoothed | None = None
    #: The runs themselves on the same slices and y-bins, reweighted by a Bayesian bootstrap. A
    #: measure that knows how uses them to correct the model's error.
    observed: "Draws | None" = None
    #: (H,) and (H,): the mean of Y and of Y² over the runs in each y-bin, in standard units.
    y_bin_moments: tuple[Floats, Floats] | None = None
    #: `missed_variance`, `missed_mass` (S,) or 0: allowances for what that correction leaves, as
    #: additions to η and to δ.
    missed_variance: Floats | float = 0.0
    missed_mass: Floats | float = 0.0

    def __len__(self) -> int:
        return len(self.given)

    @property
    def densities(self) -> tuple[Floats, Floats]:
        """Y-bin probabilities, given each slice and overall, fit to compare as densities."""
        source = self.smoothed or self
        return source.given, source.overall
