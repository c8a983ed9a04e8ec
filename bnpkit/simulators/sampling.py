"""Where to run a simulator: points in the unit cube, carried to the inputs' distributions."""

import importlib
import sys
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError, check_choice, unknown_name

DESIGNS = ("halton", "sobol", "lhs", "random")
# Derived: the gap between 1 and the double below. At 0 or 1, an input would be infinite.
_EDGE = 2.0**-53
# Chosen: a correlation matrix with a smaller eigenvalue is singular but for rounding.
_LEAST_EIGENVALUE = 1e-12


def scipy_stats() -> Any:
    """Load scipy.stats, which is slow to import and adds warning filters as it loads."""
    if "scipy.stats" not in sys.modules:
        with warnings.catch_warnings():
            importlib.import_module("scipy.stats")
    return importlib.import_module("scipy.stats")


def unit_points(n: int, dimensions: int, design: str, rng: np.random.Generator) -> Floats:
    """Give `n` points of `design`, strictly inside the unit cube."""
    check_choice("design", design, DESIGNS)
    qmc = scipy_stats().qmc
    if design == "halton":
        points = qmc.Halton(dimensions, rng=rng).random(n)
    elif design == "sobol":
        # SciPy warns at any size but a power of two; the first n points are the same.
        engine = qmc.Sobol(dimensions, rng=rng)
        points = engine.random_base2((n - 1).bit_length())[:n] + 0.5 / 2**engine.bits
    elif design == "lhs":
        points = qmc.LatinHypercube(dimensions, rng=rng).random(n)
    else:
        points = rng.random((n, dimensions))
    return np.clip(points, _EDGE, 1 - _EDGE)


def correlate(points: Floats, correlation: Floats) -> Floats:
    """Give independent uniform `points` a Gaussian copula with this `correlation` matrix.

    With LLᵀ for its Cholesky factorisation, each point u becomes Φ(L Φ⁻¹(u)).
    """
    normal = scipy_stats().norm
    scores = normal.ppf(points) @ np.linalg.cholesky(correlation).T
    return np.clip(normal.cdf(scores), _EDGE, 1 - _EDGE)


def quantiles(distribution: Any, probabilities: Any) -> Floats:
    """Invert a SciPy distribution of the classic kind (`ppf`) or the newer kind (`icdf`)."""
    invert = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
    return np.asarray(invert(probabilities), dtype=float)


def check_distributions(distributions: Any) -> None:
    """Refuse anything but a dict from names to distributions of one number each."""
    example = "scipy.stats.norm(0, 1)"
    if not isinstance(distributions, Mapping) or not distributions:
        raise InputError(
            f"distributions must be a dict with an entry per input, such as {{'a': {example}}}."
        )
    for name, distribution in distributions.items():
        if not isinstance(name, str):
            raise InputError(f"The input name {name!r} is not text: put it in quotes.")
        try:
            with np.errstate(all="ignore"):
                median = quantiles(distribution, 0.5)
        except (AttributeError, TypeError, ValueError):
            median = np.array(np.nan)
        if median.ndim or not np.isfinite(median):
            raise InputError(
                f"Input '{name}' needs a SciPy distribution of one number, with valid "
                f"parameters, such as {example}."
            )


def describe(distribution: Any) -> str:
    """Write a distribution as it would be typed, such as ``gamma(3, scale=2)``."""
    if not hasattr(distribution, "kwds"):
        return getattr(distribution, "name", None) or str(distribution)
    settings = [f"{value}" for value in distribution.args]
    settings += [f"{key}={value}" for key, value in distribution.kwds.items()]
    return f"{distribution.dist.name}({', '.join(settings)})"


def correlation_matrix(correlation: Any, names: Sequence[str]) -> Floats:
    """Check a number, matrix, labelled table or dict of pairs, and give it as a matrix."""
    size = len(names)
    try:
        matrix = _as_matrix(correlation, list(names))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (size, size):
        raise InputError(
            "correlation must be one number, a dict such as {('a', 'b'): 0.5}, or a "
            f"{size} by {size} matrix with a row and a column for each input."
        )
    if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise InputError("correlation must be finite and symmetric, with ones on its diagonal.")
    if not np.isfinite(matrix).all() or np.linalg.eigvalsh(matrix)[0] < _LEAST_EIGENVALUE:
        raise InputError(
            "These correlations cannot all hold (their matrix is not positive definite): "
            "move them towards 0."
        )
    return matrix


def _as_matrix(correlation: Any, names: list[str]) -> Floats:
    matrix = np.eye(len(names))
    if isinstance(correlation, Real):
        return np.where(matrix == 1, 1.0, float(correlation))
    if isinstance(correlation, Mapping):
        for (first, second), value in correlation.items():
            for name in (first, second):
                if name not in names:
                    raise unknown_name("input", name, names)
            row, column = names.index(first), names.index(second)
            matrix[row, column] = matrix[column, row] = value
        return matrix
    if isinstance(correlation, pd.DataFrame) and correlation.columns.inferred_type == "string":
        correlation = correlation.loc[names, names]
    return np.array(correlation, dtype=float)
