"""The seam between estimators and measures: draws of Y's distribution, overall and given X."""

from dataclasses import dataclass

from bnpkit._core.arrays import Floats, Integers


@dataclass(frozen=True)
class Smoothed:
    """A density estimate, as probabilities of D wide bins that each join adjacent y-bins.

    Attributes
    ----------
    given : (S, G, D)
        Probabilities given each slice.
    overall : (S or 1, D)
        Probabilities overall.
    wide_bin : (H,)
        The wide bin that holds each bin of Y.
    """

    given: Floats
    overall: Floats
    wide_bin: Integers


@dataclass(frozen=True)
class Draws:
    """A batch of S draws, with X cut into G slices and Y into H ordered bins, the y-bins.

    A slice is one of the paper's bins 𝒳_m, or a node of a quadrature over X. So `weights`, `given`
    and `overall` are the paper's P_X, P_Y|X and P_Y, in Eqs. (1) and (2).

    A leading axis of 1 stands for a quantity that all draws share. Arrays are C-contiguous.

    Attributes
    ----------
    weights : (S or 1, G)
        The probability of each slice of X.
    y : (H,)
        The upper end of each y-bin, in the output's units. The last y-bin holds all that is left.
    given : (S, G, H)
        The probability of each y-bin, given each slice.
    overall : (S or 1, H)
        The probability of each y-bin overall.
    given_means : (S, G)
        The mean of Y given each slice, in standard units.
    mean, variance : (S or 1,)
        The mean and variance of Y overall, in standard units.
    loc_scale
        The centre and spread that turn standard units into the output's.
    smoothed
        What measures of densities use, when `given` is too ragged to be a density.
    observed
        The runs themselves on the same slices and y-bins, reweighted by a Bayesian bootstrap.
        A measure that knows how uses them to correct the model's error.
    y_bin_moments : (H,) and (H,)
        The mean of Y and of Y² over the runs in each y-bin, in standard units.
    missed_variance, missed_mass : (S,) or 0
        Allowances for what that correction leaves, as additions to η and to δ.
    """

    weights: Floats
    y: Floats
    given: Floats
    overall: Floats
    given_means: Floats
    mean: Floats
    variance: Floats
    loc_scale: tuple[float, float]
    smoothed: Smoothed | None = None
    observed: "Draws | None" = None
    y_bin_moments: tuple[Floats, Floats] | None = None
    missed_variance: Floats | float = 0.0
    missed_mass: Floats | float = 0.0

    def __len__(self) -> int:
        return len(self.given)

    @property
    def densities(self) -> tuple[Floats, Floats]:
        """Y-bin probabilities, given each slice and overall, fit to compare as densities."""
        source = self.smoothed or self
        return source.given, source.overall
