"""The measures of independent inputs: the emulator is integrated, and left-out runs correct it.

For a set G, f is tabulated at nodes of G by nodes of the other inputs. With f_G its row means,
f_−G its column means, μ its mean, r the left-out residuals and W the bootstrap's weights,

    V     = Var f + 2 Σ W (f − μ) r + Var_W r
    η     = [Var f_G + 2 Σ W (f_G − μ) r] / V
    total = [E (f − f_−G)² + 2 Σ W (f − f_−G) r] / V

and an interaction is like η, with f_jk − f_j − f_k + μ in place of f_G − μ. The emulator's error
then enters at second order, for which `allowances` makes up. W also moves the distribution of each
input that is known only from the runs.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.estimators.emulator.bias_correction import BiasCorrection
from bnpkit.estimators.emulator.marginals import Marginals, Nodes
from bnpkit.inference.bootstrap import ClusterBootstrap
from bnpkit.models.gaussian_process.ensemble import Ensemble
from bnpkit.models.gaussian_process.folds import FOLDS
from bnpkit.models.gaussian_process.links import kurtosis
from bnpkit.models.gaussian_process.process import Products

# Slices of one input, and nodes of a group and of the other inputs. Many runs earn twice as many.
_SLICES, _GROUP_NODES, _OTHER_NODES, _MANY_RUNS = 64, 512, 4096, 3000
_PAIR_AVERAGED = 8
# A whole Sobol' sequence is more exact than the mean of independent blocks would be.
_BLOCK_ERROR = 0.5 / np.sqrt(FOLDS * (FOLDS - 1))


@dataclass(frozen=True, eq=False)
class Tabulation:
    """The process at `rows`, nodes of the set `columns`, by nodes of the others, a block a fold."""

    columns: frozenset[int]
    rows: Nodes
    latent: Floats


class Integration:
    """Draws of each measure. `known` gives equally likely values of some inputs."""

    def __init__(
        self, ensemble: Ensemble, reweighting: ClusterBootstrap, known: Mapping[int, Floats]
    ) -> None:
        self.ensemble, self.reweighting = ensemble, reweighting
        runs, rng = ensemble.runs, reweighting.rng
        self._fineness = 2 if reweighting.units > _MANY_RUNS else 1
        used = sorted(ensemble.used, key=lambda column: -ensemble.reliance[column])
        self.marginals = Marginals(runs, used, _SLICES * self._fineness, known)
        # With a link, each point of a pair's grid is itself an average.
        self._for_pairs = self.marginals
        if not ensemble.members[0].link.linear:
            self._for_pairs = Marginals(runs, used, _SLICES // 2, known)
        self.nodes = self.marginals.scattered(used, _OTHER_NODES * self._fineness, rng)
        places = np.split(np.arange(len(self.nodes.weights)), FOLDS)
        self._blocks = [self.nodes.points.take(each) for each in places]
        self._products = [
            Products(member.process, block)
            for member, block in zip(ensemble.members, self._blocks, strict=True)
        ]
        self.allowances = BiasCorrection(ensemble, reweighting, self.nodes.points)
        self._residuals = runs.y[runs.tested] - ensemble.predicted
        self._block_noise = _BLOCK_ERROR * rng.standard_normal((2, reweighting.draws, FOLDS))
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
            member.link.mean(products.over(self.ensemble.used) @ member.process.coefficients)
            for member, products in zip(self.ensemble.members, self._products, strict=True)
        ]
        return kurtosis(np.concatenate(values))

    def tabulate(self, columns: Collection[int]) -> Tabulation:
        """Tabulate the process for a set of inputs."""
        own = self.ensemble.used.intersection(columns)
        if len(own) == 1:
            rows = self.marginals.slices(*own)
        else:
            count = _GROUP_NODES * self._fineness if own else FOLDS
            rows = self.marginals.scattered(own, count, self.reweighting.rng)
        blocks = []
        for member, products in zip(self.ensemble.members, self._products, strict=True):
            self.ensemble.checkpoint()
            at_rows = member.process.correlations(rows.points, own) * member.process.coefficients
            blocks.append(at_rows @ products.over(self.ensemble.used - own).T)
        return Tabulation(own, rows, np.stack(blocks))

    def shifts(self, table: Tabulation, by_row: Floats, by_node: Floats) -> Floats:
        """Draw the error of an integral, given the influence of each row and each other node."""
        rows, by_node = table.rows, by_node.ravel()
        carried = rows.carried(by_row) + self.nodes.carried(by_node, without=table.columns)
        shifts = self._block_noise[0] @ rows.block_errors(by_row)
        shifts += self._block_noise[1] @ self.nodes.block_errors(by_node)
        return shifts + self.reweighting.shifts(carried + np.zeros(len(self._residuals)))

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
        total = self._mean_square(table, f - (weights @ f)[:, None, :])
        total += self._correction(self.ensemble.predicted - self.without(table.columns))
        variance = self._variance(self._mean_square(table, f))
        eta += self.allowances.of_effect(table.columns)
        total += self.allowances.of_total(table.columns)
        return eta / variance, total / variance

    def without(self, columns: Collection[int]) -> Floats:
        """Predict each tested run from all inputs but `columns`."""
        return self.predicted(self.ensemble.used.difference(columns))

    def surface(self, first: int, second: int) -> tuple[Nodes, Nodes, Floats]:
        """Give the slices of two inputs, and each member's mean output on their grid."""
        across, up = self._for_pairs.slices(first), self._for_pairs.slices(second)
        surfaces = []
        for member, block in zip(self.ensemble.members, self._blocks, strict=True):
            self.ensemble.checkpoint()
            process = member.process
            rest = member.over(block, self.ensemble.used - {first, second}, _PAIR_AVERAGED)
            rows = process.correlations(across.points, [first]) * rest[:, None, :]
            grids = rows.reshape(-1, rest.shape[1]) @ process.correlations(up.points, [second]).T
            surfaces.append(
                member.link.mean(grids).reshape(len(rest), rows.shape[1], -1).mean(axis=0)
            )
        return across, up, np.stack(surfaces)

    def interaction(self, first: int, second: int) -> Floats:
        """Draw the interaction of two inputs that the emulator uses."""
        across, up, f = self.surface(first, second)
        f -= (f @ up.weights)[:, :, None]
        f -= (across.weights @ f)[:, None, :]
        squares = (f**2).mean(axis=0)
        carried = across.carried(squares @ up.weights) + up.carried(across.weights @ squares)
        effect = across.weights @ squares @ up.weights + self._correction(
            self.predicted((first, second))
            - self.predicted([first])
            - self.predicted([second])
            + self.predicted(())
        )
        effect += self.reweighting.shifts(carried + np.zeros(len(self._residuals)))
        return (effect + self.allowances.of_effect([first], [second])) / self._whole_variance

    @cached_property
    def _whole_variance(self) -> Floats:
        table = self.tabulate(())
        return self._variance(self._mean_square(table, self._centred(table)))

    def _centred(self, table: Tabulation) -> Floats:
        """Give a table as outputs, less each fold's mean."""
        members = self.ensemble.members
        f = np.stack([each.link.mean(z) for each, z in zip(members, table.latent, strict=True)])
        return f - (f.mean(axis=2) @ table.rows.weights)[:, None, None]

    def _mean_square(self, table: Tabulation, f: Floats) -> Floats:
        squares, weights = f * f, table.rows.weights
        by_row = squares.mean(axis=2).mean(axis=0)
        return weights @ by_row + self.shifts(table, by_row, weights @ squares)

    def _correction(self, effect: Floats) -> Floats:
        return self.reweighting.mean(2 * effect * self._residuals)

    def _variance(self, of_emulator: Floats) -> Floats:
        variance = of_emulator + self._correction(self.ensemble.predicted - self.predicted(()))
        variance += self.reweighting.variance(self._residuals)
        return np.maximum(variance, max(float(np.median(variance)), 0.1) / 10)
