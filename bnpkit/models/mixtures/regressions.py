"""The components' regression lines in BNC: their conjugate prior, and their full conditional.

The prior is that of the paper's Appendix A.2.3, for 𝐛_ℓ = (a_ℓ, b_ℓ):

    1/σ_ℓ² ~ Gamma(shape, rate),        𝐛_ℓ | σ_ℓ ~ N₂(𝐛₀, σ_ℓ² C⁻¹).

The paper takes 𝐛₀ and C from the runs' convex hull, and shape = rate = 1. bnpkit sets them by
`line_prior`, unless the user states them in the runs' own units: see `restated`.
"""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.errors import InputError, check_positive
from bnpkit.models.mixtures.components import (
    COUNT,
    DEVIATION,
    INTERCEPT,
    LEAST_VARIANCE,
    SLOPE,
    SUM_X,
    SUM_XX,
    SUM_XY,
    SUM_Y,
    SUM_YY,
)
from bnpkit.runs.pair import Axis

# Chosen: in standard units, a prior beyond these would overflow the sampler's single precision, or
# leave no digits in its sums of squares.
_FARTHEST, _WIDEST = 1e6, 1e24


class LinePrior(NamedTuple):
    """The prior's numbers: 𝐛₀ = (intercept, slope), C, shape and rate.

    C is the XᵀX of `sample_size` runs whose x has mean `pivot` and deviation `reach`, which can
    be any positive definite matrix. At the defaults it is sample_size × I.
    """

    intercept: float
    slope: float
    sample_size: float
    shape: float
    rate: float
    pivot: float = 0.0
    reach: float = 1.0


@kernel
def draw_lines(
    statistics: Floats, prior: LinePrior, rng: np.random.Generator, mixture: Floats
) -> None:
    """Draw each component's line and deviation from their normal-inverse-gamma full conditional.

    For a component's n_ℓ runs, with outputs y and a design matrix X of rows (1, x_i):

        C_ℓ = C + XᵀX,        𝐛̂_ℓ = C_ℓ⁻¹ (C 𝐛₀ + Xᵀy)
        1/σ_ℓ² | … ~ Gamma(shape + n_ℓ / 2, rate + (yᵀy + 𝐛₀ᵀC 𝐛₀ − 𝐛̂_ℓᵀC_ℓ 𝐛̂_ℓ) / 2)
        𝐛_ℓ | σ_ℓ, … ~ N₂(𝐛̂_ℓ, σ_ℓ² C_ℓ⁻¹)

    The sums are taken in u = (x − pivot) / reach, for which C is sample_size × I. The line is
    drawn as its slope and its height at the mean of u, which are independent.

    Parameters
    ----------
    statistics : (L, STATISTICS)
        From `sufficient_statistics`.
    mixture : (ROWS, L)
        Its INTERCEPT, SLOPE and DEVIATION rows receive the draws.
    """
    pivot, reach = prior.pivot, prior.reach
    prior_height, prior_slope = prior.intercept + prior.slope * pivot, prior.slope * reach
    for k in range(len(statistics)):
        count, sum_x, sum_y = statistics[k, COUNT], statistics[k, SUM_X], statistics[k, SUM_Y]
        sum_uu = (statistics[k, SUM_XX] - pivot * (2 * sum_x - pivot * count)) / reach**2
        sum_uy = (statistics[k, SUM_XY] - pivot * sum_y) / reach

        posterior_size = prior.sample_size + count
        mean_u = (sum_x - pivot * count) / reach / posterior_size
        mean_y = (sum_y + prior.sample_size * prior_height) / posterior_size
        uu = sum_uu + prior.sample_size - posterior_size * mean_u * mean_u
        uy = sum_uy + prior.sample_size * prior_slope - posterior_size * mean_u * mean_y
        yy = statistics[k, SUM_YY] + prior.sample_size * (prior_height**2 + prior_slope**2)
        unexplained = (
            max(yy - posterior_size * mean_y * mean_y - uy * uy / uu, 0) + count * LEAST_VARIANCE
        )

        rate = prior.rate + unexplained / 2
        deviation = math.sqrt(rate / rng.standard_gamma(prior.shape + count / 2))
        slope = uy / uu + deviation / math.sqrt(uu) * rng.standard_normal()
        at_mean_u = mean_y + deviation / math.sqrt(posterior_size) * rng.standard_normal()
        mixture[INTERCEPT, k] = at_mean_u - slope * (mean_u + pivot / reach)
        mixture[SLOPE, k] = slope / reach
        mixture[DEVIATION, k] = deviation


def line_prior(
    x: Floats, y: Floats, group: Integers, line_deviation: float = 2.0, shape: float = 1.0
) -> LinePrior:
    """Set the prior of the lines from the runs, on the model's scale.

    It is centred on the least-squares line. A typical component's variance is the median
    variance about a line within each `group`, and with that variance its intercept and slope
    have standard deviation `line_deviation`.
    """
    _, noise = _least_squares(x, y, group)
    slope, overall = _least_squares(x, y, np.zeros_like(group))
    enough = np.bincount(group) > 2  # A line passes through two runs exactly.
    variance = max(float(np.median(noise[enough] if enough.any() else overall)), LEAST_VARIANCE)
    intercept = float(y.mean() - slope[0] * x.mean())
    prior_sample_size = variance / line_deviation**2
    return LinePrior(intercept, float(slope[0]), prior_sample_size, float(shape), shape * variance)


def _least_squares(x: Floats, y: Floats, group: Integers) -> tuple[Floats, Floats]:
    """Give each group's slope, and its variance about the line."""
    counts = np.bincount(group)
    x, y = (values - (np.bincount(group, values) / counts)[group] for values in (x, y))
    # The 1e-12 gives a slope of 0 to a group whose inputs are all equal.
    slopes = np.bincount(group, x * y) / (np.bincount(group, x * x) + 1e-12)
    return slopes, np.bincount(group, (y - slopes[group] * x) ** 2) / np.maximum(counts - 2, 1)


def check_stated(option: str, value: Any, label: str) -> None:
    """Refuse a `value` that cannot be `b0`, `c_inverse` or `noise_rate`, calling it `label`."""
    if option == "noise_rate":
        check_positive(label, value)
    elif option == "b0":
        if _numbers(value).shape != (2,):
            raise InputError(
                f"{label} must be two finite numbers, an intercept and a slope such as "
                f"[-1.5, -5.5], not {value!r}."
            )
    elif _numbers(value).shape not in ((2,), (2, 2)):
        raise InputError(
            f"{label} must be a 2 × 2 matrix of finite numbers, or its diagonal such as "
            f"[43**2, 11**2], not {value!r}."
        )
    elif not _is_covariance(_matrix(value)):
        raise InputError(
            f"{label} must be symmetric and positive definite, as a covariance is, not {value!r}: "
            "give a diagonal above 0, and a correlation between -1 and 1."
        )


def restated(
    rule: LinePrior, x: Axis, y: Axis, b0: Any, c_inverse: Any, noise_rate: float | None
) -> LinePrior:
    """Put each part that is stated, and not None, in place of the `rule`'s, in standard units.

    The sampler sees x′ = (x − m_X) / s_X and y′ = (y − m_Y) / s_Y. So the same prior has, for it,

        𝐛₀′ = (A 𝐛₀ − (m_Y, 0)) / s_Y,        C′⁻¹ = A C⁻¹ Aᵀ,        rate′ = rate / s_Y²,

    where A has the rows (1, m_X) and (0, s_X). C′ is not diagonal, even if C is.
    """
    (mean_x, deviation_x), (mean_y, deviation_y) = np.array([x.units, y.units])
    parts: dict[str, dict[str, float]] = {}
    with np.errstate(all="ignore"):  # Whatever overflows is refused below.
        if b0 is not None:
            intercept, slope = _numbers(b0)
            parts["b0"] = {
                "intercept": (intercept + slope * mean_x - mean_y) / deviation_y,
                "slope": slope * deviation_x / deviation_y,
            }
        if c_inverse is not None:
            (of_intercept, between), (_, of_slope) = _matrix(c_inverse)
            pivot = -between / of_slope
            of_height = of_intercept + between * pivot
            parts["c_inverse"] = {
                "sample_size": 1 / of_height,
                "pivot": (pivot - mean_x) / deviation_x,
                "reach": np.sqrt(of_height / of_slope) / deviation_x,
            }
        if noise_rate is not None:
            parts["noise_rate"] = {"rate": noise_rate / deviation_y / deviation_y}
    for option, numbers in parts.items():
        if not all(_is_workable(name, value) for name, value in numbers.items()):
            raise InputError(
                f"{option} is out of all proportion to these runs, whose input is about "
                f"{mean_x:.3g} ± {deviation_x:.3g} and output {mean_y:.3g} ± {deviation_y:.3g}: "
                "state it in their units, or leave it out."
            )
        rule = rule._replace(**{name: float(value) for name, value in numbers.items()})
    return rule


def _is_workable(name: str, value: float) -> bool:
    if name in ("intercept", "slope", "pivot"):
        return bool(abs(value) <= _FARTHEST)
    return bool(1 / _WIDEST <= value ** (2 if name == "reach" else 1) <= _WIDEST)


def _numbers(value: Any) -> Floats:
    """Give a list's finite numbers, or else none. A saved result keeps only these containers."""
    if isinstance(value, list | tuple | np.ndarray):
        entries = np.array(value, dtype=object)
        if all(isinstance(each, Real) and not isinstance(each, bool) for each in entries.flat):
            numbers = entries.astype(float)
            if np.isfinite(numbers).all():
                return numbers
    return np.empty(0)


def _matrix(value: Any) -> Floats:
    numbers = _numbers(value)
    return np.diag(numbers) if numbers.ndim == 1 else numbers


def _is_covariance(matrix: Floats) -> bool:
    if matrix.diagonal().min() <= 0:
        return False
    upper, lower = np.fliplr(matrix).diagonal() / np.sqrt(matrix.diagonal()).prod()
    return bool(abs(upper - lower) < 1e-8 and abs(upper) < 1)
