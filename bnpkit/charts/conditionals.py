"""The output's distribution in part of an input's range, against its distribution overall."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats, Integers
from bnpkit.charts.scatter import Scatter
from bnpkit.estimators.binning import equal_count_bins

# Chosen: a cell is about two pixels wide, and there are eight colours for levels. The grid also
# sets the δ of a window, which is for teaching and enters no result.
CELLS, MOST_LEVELS = 120, 8
# Chosen: so that a narrow window, a tight cluster and a point mass each still draw as a curve.
# The last two are standard deviations of the kernel, in cells.
_FEWEST_IN_WINDOW, _LEAST_BANDWIDTH, _POINT_MASS_BANDWIDTH = 5, 1.0, 1.5
# Chosen: quarters are easiest to read, so another cut must show twice their mean gap between cdfs.
_CLEARER = 2


@dataclass(frozen=True)
class Separation:
    """How far a window's distribution is from the marginal, in each measure's own terms."""

    eta: float
    delta: float
    beta: float
    mean: float
    widest_at: float  # The output at which the cdfs are furthest apart, and their values there.
    cdf: float
    marginal_cdf: float


class Conditionals:
    """Densities and cdfs of any subset of the runs, on one grid along the output's axis.

    Densities are per unit of that axis, so areas on the page are probabilities even when it is
    logarithmic. A point mass is a narrow bump with the right area.
    """

    def __init__(self, scatter: Scatter) -> None:
        self.scatter, scale, y = scatter, scatter.y, scatter.pair.y
        self.edges = np.linspace(scale.low, scale.high, CELLS + 1)
        self.grid = scale.drawn((self.edges[1:] + self.edges[:-1]) / 2)
        places = scale.place(scatter.outputs)
        self._cell = np.clip(np.searchsorted(self.edges, places) - 1, 0, CELLS - 1)
        self._rank = np.searchsorted(y.values, scatter.outputs)
        self._is_point_mass = y.point_masses[self._rank]
        self._marginal_steps = np.cumsum(y.counts) / len(scatter)
        self.mean = y.units[0]
        everything = np.arange(len(scatter))
        self.marginal_density, self.marginal_cdf = self.density(everything), self.cdf(everything)

    def density(self, runs: Integers) -> Floats:
        """Give a binned Gaussian kernel density estimate.

        Its bandwidth is the normal reference rule, h = σ·(4 / 3n)^(1/5): Silverman (1986),
        Density Estimation for Statistics and Data Analysis, section 3.4.2.
        """
        from scipy.ndimage import gaussian_filter1d  # Slow to load, and few charts need it.

        cells, is_point_mass = self._cell[runs], self._is_point_mass[runs]
        spread, masses = cells[~is_point_mass], cells[is_point_mass]
        bandwidth = spread.std() * (0.75 * len(spread)) ** -0.2 if len(spread) else 0
        parts = (spread, max(bandwidth, _LEAST_BANDWIDTH)), (masses, _POINT_MASS_BANDWIDTH)
        smooth = sum(
            gaussian_filter1d(np.bincount(part, minlength=CELLS).astype(float), sigma)
            for part, sigma in parts
        )
        return smooth / len(runs) / (self.edges[1] - self.edges[0])

    def cdf(self, runs: Integers) -> Floats:
        """Give the share of the runs in or below each cell."""
        return np.cumsum(np.bincount(self._cell[runs], minlength=CELLS)) / len(runs)

    def separation(self, runs: Integers) -> Separation:
        """Measure the mean's squared shift, half the area between densities, and the cdfs' gap."""
        y = self.scatter.pair.y
        shift = y.standard[self._rank[runs]].mean()
        steps = np.cumsum(np.bincount(self._rank[runs], minlength=len(y.values))) / len(runs)
        widest = np.abs(steps - self._marginal_steps).argmax()
        between = np.abs(self.density(runs) - self.marginal_density).sum()
        return Separation(
            eta=float(shift**2),
            delta=float(between * (self.edges[1] - self.edges[0]) / 2),
            beta=float(abs(steps[widest] - self._marginal_steps[widest])),
            mean=float(y.units[0] + y.units[1] * shift),
            widest_at=float(y.values[widest]),
            cdf=float(steps[widest]),
            marginal_cdf=float(self._marginal_steps[widest]),
        )

    def window(self, centre: float, width: float) -> Integers:
        """Give the runs in a window; both arguments are shares of the runs, in the input's order.

        The window stops at the ends, never splits equal values, and holds one level at a time.
        """
        scatter = self.scatter
        inputs, runs = scatter.inputs, len(scatter)
        low = high = scatter.input_at(centre)
        if scatter.x.labels is None:
            size = min(max(round(width * runs), _FEWEST_IN_WINDOW), runs)
            start = int(np.clip(round(centre * runs - size / 2), 0, runs - size))
            low, high = inputs[start], inputs[start + size - 1]
        return np.arange(np.searchsorted(inputs, low), np.searchsorted(inputs, high, "right"))

    def _slices(self, count: int) -> list[Integers]:
        scatter = self.scatter
        rank = np.unique(scatter.inputs, return_inverse=True)[1]
        part = rank if scatter.x.labels else equal_count_bins(scatter.pair.x, count)[rank]
        return np.split(np.arange(len(scatter)), np.flatnonzero(np.diff(part)) + 1)

    def telling_parts(self) -> int:
        """Give 4, unless quarters hide an effect that thirds or fifths show, as of two waves."""
        gaps = {count: self.averages(1 / count)["beta"] for count in (4, 3, 5)}
        best = max(gaps, key=gaps.__getitem__)
        return best if gaps[best] > _CLEARER * gaps[4] else 4

    def averages(self, width: float) -> dict[str, float]:
        """Average each separation over windows of about this width that tile the input's range."""
        slices = self._slices(max(2, round(1 / width)))
        found, sizes = [self.separation(runs) for runs in slices], list(map(len, slices))
        return {
            name: float(np.average([getattr(each, name) for each in found], weights=sizes))
            for name in ("eta", "delta", "beta")
        }

    def groups(self, count: int) -> dict[str, Integers]:
        """Split the runs into named, equal parts by the input, or into its commonest levels."""
        scale, inputs = self.scatter.x, self.scatter.inputs
        slices = self._slices(count)
        commonest = sorted(np.argsort([-len(runs) for runs in slices], kind="stable")[:MOST_LEVELS])
        named: dict[str, Integers] = {}
        for runs in (slices[place] for place in commonest):
            name = " to ".join(dict.fromkeys(scale.text(inputs[end]) for end in runs[[0, -1]]))
            named[name if name not in named else f"{name} ({len(named) + 1})"] = runs
        return named

    def level_shares(self, runs: Integers) -> Floats:
        """Give the share of the runs at each distinct value of the output."""
        return np.bincount(self._rank[runs], minlength=len(self._marginal_steps)) / len(runs)

    def curves(self, runs: Integers) -> pd.DataFrame:
        """Give the density and cdf of these runs beside the marginal's, along the grid."""
        return pd.DataFrame(
            {
                "y": self.grid,
                "density": self.density(runs),
                "marginal_density": self.marginal_density,
                "cdf": self.cdf(runs),
                "marginal_cdf": self.marginal_cdf,
            }
        )
