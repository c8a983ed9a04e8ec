"""A prior for BNC's lines that the user states in the runs' own units, as the paper does.

    (a_ℓ, b_ℓ) | σ_ℓ ~ N₂(𝐛₀, σ_ℓ² C⁻¹),        1/σ_ℓ² ~ Gamma(shape, rate)        Appendix A.2.3

The sampler sees x′ = (x − m_X) / s_X and y′ = (y − m_Y) / s_Y. So the same prior has, for it,

    𝐛₀′ = (A 𝐛₀ − (m_Y, 0)) / s_Y,        C′⁻¹ = A C⁻¹ Aᵀ,        rate′ = rate / s_Y²,

where A has the rows (1, m_X) and (0, s_X). C′ is not diagonal, even if C is.
"""

from numbers import Real
from typing import Any

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError, check_positive
from bnpkit.models.mixtures.regressions import LinePrior
from bnpkit.runs.pair import Axis

# Chosen: in standard units, a prior beyond these would overflow the sampler's single precision, or
# leave no digits in its sums of squares.
_FARTHEST, _WIDEST = 1e6, 1e24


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
    """Put each part that is stated, and not None, in place of the `rule`'s, in standard units."""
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
