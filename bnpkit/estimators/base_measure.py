"""The Dirichlet process's base measure G, cut into equally likely atoms."""

from typing import Any

import numpy as np
from scipy.special import betaincinv, ndtri

from bnpkit.arrays import Floats, Integers
from bnpkit.errors import InputError, check_choice
from bnpkit.estimators.cells import cell_means
from bnpkit.estimators.partition import Partition
from bnpkit.runs.pair import Axis

# G holds a tenth of a bin's mass by default, so an atom moves a cdf by under 0.0015.
ATOMS = 64
_SHARES = (np.arange(ATOMS) + 0.5) / ATOMS


def check_base(base: Any) -> None:
    """Refuse a `base=` that is neither a known family nor a distribution."""
    if isinstance(base, str):
        check_choice("base", base, ("auto", "normal", "beta", "empirical"))
    else:
        _quantiles(base)


def base_atoms(base: Any, partition: Partition, on_ranks: bool) -> tuple[Integers, Floats, Floats]:
    """Give each atom's cell, its value in standard units, and its position for smoothing."""
    y = partition.y
    if base == "auto":
        base = "empirical" if y.point_masses.any() else "beta" if _fills_unit(y) else "normal"
        base = "empirical" if on_ranks else base
    # A normal distribution of normal scores, mapped back, is the empirical distribution.
    if base == "empirical" or (base == "normal" and on_ranks):
        reached = np.concatenate(([0], np.cumsum(y.counts))) / len(y.ranks)
        totals = np.concatenate(([0], np.cumsum(y.counts * y.standard))) / len(y.ranks)
        values = np.diff(np.interp(np.linspace(0, 1, ATOMS + 1), reached, totals)) * ATOMS
        middle = np.searchsorted(reached, _SHARES) - 1
        return partition.cell[middle], values, partition.smoother.position[middle]

    centre, spread = y.units
    if base == "normal":
        values = ndtri(_SHARES)
    else:
        values = ((_fitted_beta(y) if base == "beta" else _quantiles(base)) - centre) / spread
    cell = np.searchsorted(y.standard[partition.last[:-1]], values)
    if on_ranks:
        return cell, values, cell_means(partition.cell, partition.smoother.position, y.counts)[cell]
    return cell, values, values


def _fills_unit(y: Axis) -> bool:
    return bool(y.values[0] >= 0 and y.values[-1] <= 1 and y.values[-1] - y.values[0] > 0.5)


def _fitted_beta(y: Axis) -> Floats:
    """Give the quantiles of the Beta distribution with the output's mean and variance."""
    mean, deviation = y.units
    if y.values[0] < 0 or y.values[-1] > 1 or len(y.values) < 3:
        raise InputError(
            'base="beta" needs an output that spreads between 0 and 1: use base="normal" or '
            'base="empirical".'
        )
    size = mean / deviation * (1 - mean) / deviation - 1
    return betaincinv(mean * size, (1 - mean) * size, _SHARES)


def _quantiles(distribution: Any) -> Floats:
    quantile: Any = getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)
    try:
        values = np.asarray(quantile(_SHARES), dtype=np.float64)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape != _SHARES.shape or not np.isfinite(values).all():
        raise InputError(
            'base must be "auto", "normal", "beta", "empirical" or a SciPy distribution with '
            f"valid parameters, such as scipy.stats.gamma(3), not {distribution!r}."
        )
    return values
