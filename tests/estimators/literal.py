"""The paper's binned estimators, written out slowly in plain NumPy and SciPy."""

import numpy as np
from scipy import stats


def bins_of(x, y, count):
    """Equal-count bins; `count` must divide the number of runs."""
    return np.split(y[np.argsort(x)], count)


def silverman(values):
    return values.std(ddof=1) * (4 / (3 * len(values))) ** 0.2


def grid_for(y, points=400):
    return np.linspace(y.min() - 3 * y.std(), y.max() + 3 * y.std(), points)


def density(values, bandwidth, grid):
    distinct, counts = np.unique(values, return_counts=True)
    kernels = np.exp(-(((grid[:, None] - distinct) / bandwidth) ** 2) / 2)
    return kernels @ counts / (len(values) * bandwidth * np.sqrt(2 * np.pi))


def ecdf(values, at):
    return np.searchsorted(np.sort(values), at, side="right") / len(values)


def measures(y, bins, bandwidths, points=400):
    """η★, δ★ and β◇ of equally weighted bins, topped up or not."""
    grid = grid_for(y, points)
    overall = density(y, silverman(y), grid)
    eta = np.mean([(part.mean() - y.mean()) ** 2 for part in bins]) / y.var(ddof=1)
    delta = np.mean(
        [
            np.trapezoid(np.abs(density(part, width, grid) - overall), grid) / 2
            for part, width in zip(bins, bandwidths, strict=True)
        ]
    )
    gaps = [np.abs(ecdf(y, at) - ecdf(part, at)).max() for part in bins for at in [np.r_[y, part]]]
    return eta, delta, np.mean(gaps)


def top_up(part, size, alpha, base, urn, rng):
    """Add values one at a time, from the posterior mean or from a Pólya urn."""
    values, fresh = list(part), iter(base.rvs(size, random_state=rng))
    for pick, place in rng.random((size - len(part), 2)):
        pool = len(values) if urn else len(part)
        values.append(next(fresh) if pick < alpha / (alpha + pool) else values[int(place * pool)])
    return np.array(values)


def topped_up_draws(x, y, count, urn, draws, rng, alpha=None):
    bins, base = bins_of(x, y, count), stats.norm(y.mean(), y.std())
    alpha = 0.1 * len(y) / count if alpha is None else alpha
    widths = [silverman(part) for part in bins]
    return np.array(
        [
            measures(y, [top_up(part, len(y), alpha, base, urn, rng) for part in bins], widths, 150)
            for _ in range(draws)
        ]
    )
