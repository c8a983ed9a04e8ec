"""Sobol' indices of independent inputs, by the one-step (debiased) estimator with cross-fitting.

For a set G, η is the first-order (closed) Sobol' index Var E[y | x_G] / V, and the total index is
E Var[y | x_−G] / V, less any noise. The emulator f is tabulated at nodes of G by nodes of the other
inputs. With f_G its row means, f_−G its column means, μ its mean, r the residuals of the
cross-validation and W the bootstrap's weights,

    V     = Var f + 2 Σ W (f − μ) r + Var_W r
    η     = [Var f_G + 2 Σ W (f_G − μ) r] / V
    total = [E (f − f_−G)² + 2 Σ W (f − f_−G) r] / V

and a second-order index is like η, with f_jk − f_j − f_k + μ in place of f_G − μ. Each first term
is the plug-in estimate, and each sum is the one-step correction. The emulator's error then enters
at second order, for which `bias_correction` makes up. W also moves the distribution of each input
that is known only from the runs.

References
----------
Sobol' (2001). Global sensitivity indices for nonlinear mathematical models and their Monte Carlo
estimates. Mathematics and Computers in Simulation 55, 271–280.
Homma and Saltelli (1996). Importance measures in global sensitivity analysis of nonlinear models.
Reliability Engineering and System Safety 52, 1–17.
Chernozhukov et al. (2018). Double/debiased machine learning for treatment and structural
parameters. The Econometrics Journal 21, C1–C68.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.estimators.emulator.bias_correction import BiasCorrection
from bnpkit.estimators.emulator.marginals import Marginal, Nodes, sobol_nodes
from bnpkit.inference.bootstrap import ClusterBootstrap
from bnpkit.models.gaussian_process.ensemble import Ensemble
from bnpkit.models.gaussian_process.folds import FOLDS
from bnpkit.models.gaussian_process.links import kurtosis
from bnpkit.models.gaussian_process.process import Products

# Chosen for speed: slices of one input, and nodes of a group and of the other inputs. Past so many
# units the sample's error is small enough to earn twice as many.
_SLICES, _GROUP_NODES, _OTHER_NODES, _MANY_RUNS = 64, 512, 4096, 3000
_PAIR_AVERAGED = 8  # Chosen for speed: each fold's nodes for a pair's grid, under a curved link.
# Derived: the standard error of a mean of independent blocks. Chosen: half of it, since a whole
# Sobol' sequence is more exact than that.
_BLOCK_ERROR = 0.5 / np.sqrt(FOLDS * (FOLDS - 1))
_LEAST_VARIANCE = 0.1  # Chosen: a draw of V keeps this share of their median, since it divides.


@dataclass(frozen=True, eq=False)
class Tabulation:
    """The process at `rows`, nodes of the set `columns`, by nodes of the others, a block a fold."""

    columns: frozenset[int]
    rows: Nodes
    latent: Floats


class Integration:
    """Draws of each measure. `known` gives equally likely values of some inputs."""

    def __init__(
        self, ensemble: Ensemble, bootstrap: ClusterBootstrap, known: Mapping[int, Floats]
    ) -> None:
        self.ensemble, self.bootstrap = ensemble, bootstrap
        runs, rng = ensemble.runs, bootstrap.rng
        self._fineness = 2 if bootstrap.units > _MANY_RUNS else 1
        used = sorted(ensemble.used, key=lambda column: -ensemble.importance[column])
        self._marginals = {
            j: Marginal(runs, j, _SLICES * self._fineness, known.get(j)) for j in used
        }
        # With a link, each point of a pair's grid is itself an average.
        self._for_pairs = self._marginals
        if not ensemble.members[0].link.linear:
            self._for_pairs = {j: Marginal(runs, j, _SLICES // 2, known.get(j)) for j in used}
        count = _OTHER_NODES * self._fineness
        self.nodes = sobol_nodes(self._marginals, len(runs.inputs), count, rng)
        self._blocks = [self.nodes.points.take(each) for each in np.split(np.arange(count), FOLDS)]
        self._products = list(map(Products, ensemble.members, self._blocks))
        self.bias = BiasCorrection(ensemble, bootstrap, self.nodes.points)
        self._residuals = runs.y[runs.tested] - ensemble.predicted
        self._block_noise = _BLOCK_ERROR * rng.standard_normal((2, bootstrap.draws, FOLDS))
        self._predictions: dict[frozenset[int], Floats] = {}

    def predicted(self, kept: Collection[int]) -> Floats:
        """Predict each tested run from the `kept` inputs alone."""
        kept = self.ensemble.used.intersection(kept)
        if kept not in self._predictions:
            self._predictions[kept] = self.ensemble.averaged(kept, self._blocks)
        return self._predictions[kept]

    @cached_property
    def kurtosis(self) -> float:
        """That of the emulator's output, whose tails reach further than the runs do."""
        values = [
            member.link.mean(products.over(self.ensemble.used) @ member.coefficients)
            for member, products in zip(self.ensemble.members, self._products, strict=True)
        ]
        return kurtosis(np.concatenate(values))

    def tabulate(self, columns: Collection[int]) -> Tabulation:
        """Tabulate the process for a set of inputs."""
        own, members = self.ensemble.used.intersection(columns), self.ensemble.members
        if len(own) == 1:
            rows = self._marginals[min(own)].slices()
        else:
            count = _GROUP_NODES * self._fineness if own else FOLDS
            chosen = {j: each for j, each in self._marginals.items() if j in own}
            rows = sobol_nodes(chosen, len(self.ensemble.runs.inputs), count, self.bootstrap.rng)
        latent = np.empty((FOLDS, len(rows.weights), len(self._blocks[0])))
        for block, member, products in zip(latent, members, self._products, strict=True):
            self.ensemble.checkpoint()
            at_rows = member.correlations(rows.points, own) * member.coefficients
            np.matmul(at_rows, products.over(self.ensemble.used - own).T, out=block)
        return Tabulation(own, rows, latent)

    def shifts(self, table: Tabulation, by_row: Floats, by_node: Floats) -> Floats:
        """Draw the error of an integral, given the influence of each row and each other node."""
        rows, by_node = table.rows, by_node.ravel()
        influence = rows.influence_of_runs(by_row)
        influence += self.nodes.influence_of_runs(by_node, without=table.columns)
        shifts = self._block_noise[0] @ rows.block_errors(by_row)
        shifts += self._block_noise[1] @ self.nodes.block_errors(by_node)
        return shifts + self.bootstrap.shifts(influence + np.zeros(len(self._residuals)))

    def eta_and_total(self, table: Tabulation) -> tuple[Floats, Floats]:
        """Draw η and the total effect of a set."""
        f, weights = self._centred(table), table.rows.weights
        row_means = f.mean(axis=2)
        by_row = (row_means**2).mean(axis=0)
        by_node = 2 * np.einsum("kq,kqm->km", weights * row_means, f)
        eta = weights @ by_row + self.shifts(table, by_row, by_node)
        # Noise in a row's mean adds to its square: twice as much as the halves' difference shows.
        first, second = (half.mean(axis=0) for half in np.split(row_means, 2))
        eta -= weights @ (first - second) ** 2 / 2
        eta += self._correction(self.predicted(table.columns) - self.predicted(()))
        variance = self._variance(self._mean_square(table, f))
        f -= (weights @ f)[:, None, :]
        total = self._mean_square(table, f)
        total += self._correction(self.ensemble.predicted - self.without(table.columns))
        eta += self.bias.of_effect(table.columns)
        total += self.bias.of_total(table.columns)
        return eta / variance, total / variance

    def without(self, columns: Collection[int]) -> Floats:
        """Predict each tested run from all inputs but `columns`."""
        return self.predicted(self.ensemble.used.difference(columns))

    def interaction(self, first: int, second: int) -> Floats:
        """Draw the interaction of two inputs that the emulator uses."""
        across, up = self._for_pairs[first].slices(), self._for_pairs[second].slices()
        # Each member's mean output, on the grid of their slices.
        f = np.empty((FOLDS, len(across.weights), len(up.weights)))
        for surface, member, block in zip(f, self.ensemble.members, self._blocks, strict=True):
            self.ensemble.checkpoint()
            rest = member.over(block, (first, second), _PAIR_AVERAGED)
            rows = member.correlations(across.points, [first]) * rest[:, None, :]
            grids = rows.reshape(-1, rest.shape[1]) @ member.correlations(up.points, [second]).T
            surface[:] = member.link.mean(grids).reshape(-1, *surface.shape).mean(axis=0)
        f -= (f @ up.weights)[:, :, None]
        f -= (across.weights @ f)[:, None, :]
        squares = (f**2).mean(axis=0)
        influence = across.influence_of_runs(squares @ up.weights)
        influence += up.influence_of_runs(across.weights @ squares)
        effect = across.weights @ squares @ up.weights + self._correction(
            self.predicted((first, second))
            - self.predicted([first])
            - self.predicted([second])
            + self.predicted(())
        )
        effect += self.bootstrap.shifts(influence + np.zeros(len(self._residuals)))
        return (effect + self.bias.of_effect([first], [second])) / self._whole_variance

    @cached_property
    def _whole_variance(self) -> Floats:
        table = self.tabulate(())
        return self._variance(self._mean_square(table, self._centred(table)))

    def _centred(self, table: Tabulation) -> Floats:
        """Give a table as outputs, less each fold's mean."""
        f = np.empty_like(table.latent)
        for block, member, z in zip(f, self.ensemble.members, table.latent, strict=True):
            block[:] = member.link.mean(z)
        f -= (f.mean(axis=2) @ table.rows.weights)[:, None, None]
        return f

    def _mean_square(self, table: Tabulation, f: Floats) -> Floats:
        weights = table.rows.weights
        by_row = np.vecdot(f, f).mean(axis=0) / f.shape[2]
        by_node = np.array([weights @ block**2 for block in f])
        return weights @ by_row + self.shifts(table, by_row, by_node)

    def _correction(self, effect: Floats) -> Floats:
        """Draw the one-step correction to the variance of an `effect`, given at each run."""
        return self.bootstrap.mean(2 * effect * self._residuals)

    def _variance(self, of_emulator: Floats) -> Floats:
        variance = of_emulator + self._correction(self.ensemble.predicted - self.predicted(()))
        variance += self.bootstrap.variance(self._residuals)
        typical = max(float(np.median(variance)), _LEAST_VARIANCE)
        return np.maximum(variance, typical * _LEAST_VARIANCE)
