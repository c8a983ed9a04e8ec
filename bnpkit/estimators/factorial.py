"""η on a complete factorial, where the other inputs are balanced and so are not noise."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.runs.design import Grouping, crossed, group_count

# Chosen: a share of the output's variance. Even a grid with no noise is claimed to three decimals.
_LEAST_NOISE = 1e-4
_FEWEST_DEGREES = 4  # Chosen: with fewer degrees of freedom, the noise's posterior is too wild.
_MOST_INTERACTING = 12  # Chosen: for time, only so many factors' pairs are taken out of the noise.


def eta_on_grid(
    level: Grouping, y: Floats, factors: Sequence[Grouping], draws: int, rng: np.random.Generator
) -> Floats:
    """Draw η for the factor with these `level`s, given the outputs `y` in standard units.

    It is the ε² of a fixed-effects analysis of variance (Kelley, 1935, PNAS 21, 554–559), with
    draws of bnpkit's own. With m_g the mean output at each of G levels, and σ² the noise,

        η = (Σ_g m_g² / G − (G − 1) σ² / n) / Var Y.

    The grid is the population, so the noise is the only uncertainty, and a bootstrap of the runs
    would not do: it would resample the grid. The noise is redrawn in the level means and in the
    variance, as in `auto`: a drawn mean is scored against a second draw of the runs.
    """
    runs, levels = len(y), group_count(level)
    squares, freedom = _residual(y, factors)
    noise = np.maximum(squares / rng.chisquare(freedom, draws), _LEAST_NOISE)
    means = np.bincount(level, y) * levels / runs
    errors = rng.standard_normal((2, draws, levels)) * np.sqrt(noise * levels / runs)[:, None]
    proposed, found = means + errors - errors.mean(axis=2, keepdims=True)
    between = (proposed * (2 * found - proposed)).mean(axis=1)
    # The rest of the variance is fixed but for the noise and its products with the other effects.
    rest = max(1 - (means**2).mean(), 0.0)
    error = np.sqrt(noise * (4 * np.maximum(rest - noise, 0) + 2 * np.minimum(noise, rest)) / runs)
    others = rest * np.exp(error / max(rest, _LEAST_NOISE) * rng.standard_normal(draws))
    return between / np.maximum(
        (found**2).mean(axis=1) - (levels - 1) * noise / runs + others, 1e-9
    )


def _residual(y: Floats, factors: Sequence[Grouping]) -> tuple[float, int]:
    """Give the sum of squares that is taken for noise, and its degrees of freedom.

    That is the spread of any replicates, or else what main effects and pairs leave.
    """
    cells = crossed(*factors)
    if len(y) - group_count(cells) >= _FEWEST_DEGREES:
        return float(((y - _means(y, cells)) ** 2).sum()), len(y) - group_count(cells)
    residuals, freedom = y.copy(), len(y) - 1
    for factor in factors:
        residuals -= _means(residuals, factor)
        freedom -= group_count(factor) - 1
    pairs = list(combinations(factors[:_MOST_INTERACTING], 2))
    used = sum((group_count(a) - 1) * (group_count(b) - 1) for a, b in pairs)
    if freedom - used >= _FEWEST_DEGREES:
        for pair in pairs:
            residuals -= _means(residuals, crossed(*pair))
        freedom -= used
    return float(residuals @ residuals), max(freedom, 1)


def _means(y: Floats, grouping: Grouping) -> Floats:
    return (np.bincount(grouping, y) / np.bincount(grouping))[grouping]
