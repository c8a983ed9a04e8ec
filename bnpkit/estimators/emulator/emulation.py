"""All that one emulator gives: the measures of sets of inputs, and what they do together.

For any prediction g from the inputs outside a set G, total(G) ≤ E (y − g)² / V. So an upper bound
on g's cross-validated error bounds what is lost by fixing G, however poor the emulator. The lower
bound of the same kind is floodgate (Zhang and Janson, 2020, arXiv:2007.01283).

An input is detected if knowing it lowers the cross-validated loss, by a one-sided z test on each
unit's gain. Two losses are tried, with Bonferroni's correction.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.special import ndtr

from bnpkit._core.arrays import Booleans, Floats
from bnpkit._core.seeds import stream
from bnpkit.estimators.emulator.distances import Distances
from bnpkit.estimators.emulator.integration import Integration
from bnpkit.estimators.emulator.refitting import Refitting
from bnpkit.estimators.emulator.summary import Effects, EmulatorSummary
from bnpkit.inference.bootstrap import ClusterBootstrap
from bnpkit.inference.input_dependence import tie_p_value, tied_blocks
from bnpkit.models.gaussian_process.ensemble import Ensemble
from bnpkit.models.gaussian_process.links import kurtosis

_FEWEST_DRAWS = 400  # Chosen: a bound then has ten draws beyond it, however few the table keeps.
# Chosen for speed: all the pairs of ten inputs, or of five if each pair needs a fit of its own.
_MOST_PAIRS, _MOST_REFITTED_FOR_PAIRS = 45, 5
# Chosen: the folds train on one another, which widens the spread of a dummy's gain by 1 to √2.
_SHARED_FITS = 1.2
_DUMMY = 4.0  # Chosen: roughly, the spread of auto's η for a dummy, times the number of runs.
# Chosen: the p-value that shows dependence, for all inputs together, and that which suggests it,
# for one. The first is small because a false alarm costs every input the emulator's η.
_DEPENDENT, _SUSPECT = 0.001, 0.05
_PLAINLY = 3.0  # Chosen: standard errors, so that chance seldom passes for a missed effect.
_NEGLIGIBLE = 1e-3  # Chosen: a share of the variance that is too small to call an interaction.
# Chosen: a kurtosis past this is a long tail, unless there are so many runs for each unit of it.
# The variance then has a relative error of about √(kurtosis / runs), which is under 7%.
_LONG_TAILED, _RUNS_PER_KURTOSIS = 15.0, 200


class Emulation:
    """An emulator of one output. `known` gives equally likely values of some inputs, by name."""

    def __init__(
        self, ensemble: Ensemble, known: Mapping[str, Floats], draws: int, seed: int
    ) -> None:
        self.ensemble, self._draws, self._seed = ensemble, draws, seed
        self.runs = runs = ensemble.runs
        self.names = [str(each.name) for each in runs.inputs]
        units = [each[runs.tested] for each in runs.groupings]
        self.bootstrap = ClusterBootstrap(
            runs.weights[runs.tested], units, max(draws, _FEWEST_DRAWS), stream(seed, 2)
        )
        self._y = runs.y[runs.tested]
        blocks = tied_blocks(runs.inputs, ensemble.importance, runs.groupings)
        self.measures: Integration | Refitting
        self._distances: Distances | None = None
        self._independence = np.ones(len(blocks))
        if len(set(blocks)) == len(blocks):
            by_place = {j: known[name] for j, name in enumerate(self.names) if name in known}
            self.measures = Integration(ensemble, self.bootstrap, by_place)
            self._distances = Distances(self.measures)
            self._independence = np.array([*map(self._independence_p_value, range(len(blocks)))])
            if (tied := self._independence < _DEPENDENT / len(blocks)).any():
                blocks[tied | (ensemble.importance > 0)] = -1
        self.dependent = len(set(blocks)) < len(blocks)
        if self.dependent:
            self.measures, self._distances = Refitting(ensemble, self.bootstrap, blocks), None
        self._variances: dict[frozenset[int], tuple[Floats, Floats]] = {}

    def columns(self, names: Collection[str]) -> frozenset[int]:
        """Give the emulator's numbers for some inputs."""
        return frozenset(map(self.names.index, names))

    def effects(self, names: Collection[str], wanted: Collection[str], rows: int) -> Effects:
        """Measure a set of inputs. `rows` is the number that `auto` would have for one input."""
        columns = self.columns(names)
        measures, draws = self.measures, {}
        self._restart(1, columns)
        if isinstance(measures, Refitting):
            if "total" in wanted:
                draws["total"] = measures.total(columns)
            if "eta" in wanted and len(columns) > 1:
                draws["eta"] = measures.eta(columns)
        else:
            table = measures.tabulate(columns)
            draws["eta"], draws["total"] = self._variances[columns] = measures.eta_and_total(table)
            if len(columns) == 1 and not self._helps(draws["eta"], columns, rows):
                del draws["eta"]
            if self._distances and {"delta", "beta"}.intersection(wanted):
                draws |= self._distances.draw(table)
            # Here a blank is one more value, while `auto` measures the input where it is given.
            if not all(self.runs.inputs[j].present.all() for j in columns) and len(columns) == 1:
                draws = {"total": draws["total"]}
        draws = {k: np.clip(each[: self._draws], 0, 1) for k, each in draws.items() if k in wanted}
        p_values = {name: self._p_value(name, columns) for name in draws}
        for name in draws.keys() & {"delta", "beta"}:
            # An input may act only with others, and then noise alone lifts a distance above 0.
            middle, above = np.quantile(draws[name], [0.5, ndtr(1)])
            p_values[name] = max(p_values[name], 2 * ndtr(-middle / max(above - middle, 1e-12)))
        suspect = len(columns) == 1 and self._independence[min(columns)] < _SUSPECT
        return Effects(draws, p_values, bool(suspect))

    def together(self, level: float, rows: int) -> EmulatorSummary:
        """Sum up the inputs together, for a table of so many `rows`."""
        runs, measures, bootstrap = self.runs, self.measures, self.bootstrap
        order, predictions = self._elimination()
        shares, bounds = self._shares_and_bounds(predictions, level)
        pairs, pair_limits = self._pairs(order, level)
        interactions, detected = self._interactions([(order[j], order[k]) for j, k in pairs], level)
        loc, scale = runs.loc_scale
        left_out = np.full(rows, np.nan)
        left_out[runs.rows[runs.tested]] = loc + scale * self.ensemble.predicted
        tails = max(kurtosis(runs.y), measures.kurtosis if isinstance(measures, Integration) else 0)
        return EmulatorSummary(
            order=tuple(self.names[j] for j in order),
            predicted=shares,
            bounds=bounds,
            pairs=np.reshape(pairs, (-1, 2)).astype(np.int64),
            interactions=interactions,
            detected=detected,
            pair_limits=pair_limits[order],
            left_out=left_out,
            runs=bootstrap.units,
            dependent=self.dependent,
            long_tailed=tails > max(_LONG_TAILED, bootstrap.units / _RUNS_PER_KURTOSIS),
        )

    def _independence_p_value(self, column: int) -> float:
        """Test whether one input is independent of what the others predict."""
        runs = self.runs
        if len(runs.groupings) > 1 or self.ensemble.used <= {column}:
            return 1.0  # Crossed units leave no runs that are independent.
        self.ensemble.checkpoint()
        own, units = runs.inputs[column].take(runs.tested), runs.groupings[0][runs.tested]
        others = self.measures.without([column])
        return tie_p_value(own, others, units, stream(self._seed, 4, column))

    def _restart(self, purpose: int, columns: Collection[int]) -> None:
        """Give each question a stream of its own, so that asking others changes nothing."""
        self.bootstrap.rng = stream(self._seed, 3, purpose, *sorted(j + 1 for j in columns))

    def _helps(self, eta: Floats, columns: frozenset[int], rows: int) -> bool:
        """Whether these draws of η miss nothing plain, and are narrower than `auto` would give."""
        effect = self.measures.predicted(columns) - self.measures.predicted(())
        influence = effect * (2 * self._y - effect) - np.median(eta) * self._y**2
        used = len(self._y) / rows
        alone = np.hypot(
            self.bootstrap.shifts(influence).std() * np.sqrt(used),
            _DUMMY / self.bootstrap.units * used,
        )
        spread = np.ptp(np.quantile(eta, ndtr([-1, 1]))) / 2
        return bool(max(spread, self._residual_effect(min(columns))) < alone)

    def _residual_effect(self, column: int) -> float:
        """Give a lower bound on the main effect that the residuals still hold.

        In the order of the input, the mean product of neighbours estimates Var E[r | x].
        """
        runs = self.runs
        rows = np.unique(runs.groupings[0][runs.tested], return_index=True)[1]
        rows = rows[np.argsort(runs.inputs[column].codes[runs.tested][rows], kind="stable")]
        residuals = (self._y - self.ensemble.predicted)[rows]
        products = residuals[1:] * residuals[:-1]
        return float(products.mean() - _PLAINLY * products.std() / np.sqrt(len(products)))

    def _p_value(self, measure: str, columns: frozenset[int]) -> float:
        """Test whether knowing a set brings predictions nearer to the left-out runs."""
        measures = self.measures
        if self.dependent and measure != "total":
            before, after = measures.predicted(()), measures.predicted(columns)
        else:
            before, after = measures.without(columns), self.ensemble.predicted
        if not self.dependent:  # Half the step gains most of a faint effect, and risks less.
            after = (before + after) / 2
        before, after = self._y - before, self._y - after
        # Squares see an effect on a few runs, and absolute errors withstand a long tail.
        gains = before**2 - after**2, np.abs(before) - np.abs(after)
        return min(2 * float(ndtr(-max(map(self.bootstrap.z_score, gains)) / _SHARED_FITS)), 1.0)

    def _variances_of(self, column: int) -> tuple[Floats, Floats]:
        assert isinstance(self.measures, Integration)
        if (columns := frozenset([column])) not in self._variances:
            self._restart(1, columns)
            self._variances[columns] = self.measures.eta_and_total(self.measures.tabulate(columns))
        return self._variances[columns]

    def _elimination(self) -> tuple[list[int], Sequence[Floats]]:
        """Order the inputs by need, and predict from the first 0, 1, … of them."""
        measures, used = self.measures, self.ensemble.used
        idle = [j for j in range(len(self.names)) if j not in used]
        if isinstance(measures, Integration):
            order = sorted(used, key=lambda j: -np.median(self._variances_of(j)[1]))
            predictions = [measures.predicted(order[:k]) for k in range(len(order) + 1)]
        else:
            order, predictions = measures.elimination()
        return order + idle, predictions + predictions[-1:] * len(idle)

    def _pairs(self, order: list[int], level: float) -> tuple[list[tuple[int, int]], Floats]:
        """Choose the pairs to examine, by place in `order`, and bound the others, by input."""
        used = len(self.ensemble.used)
        if self.dependent:
            pairs = list(combinations(range(min(used, _MOST_REFITTED_FOR_PAIRS)), 2))
            return pairs, np.full(len(order), np.nan)
        # All the interactions of an input add up to its total less its η.
        excess = [self._variances_of(j)[1] - self._variances_of(j)[0] for j in range(len(order))]
        typical = np.median(excess, axis=1)[order]
        limits = {(j, k): min(typical[[j, k]]) for j, k in combinations(range(used), 2)}
        likely = [pair for pair, limit in limits.items() if limit > _NEGLIGIBLE / 2]
        likely.sort(key=lambda pair: -limits[pair])
        return likely[:_MOST_PAIRS], np.clip(np.quantile(excess, (1 + level) / 2, axis=1), 0, 1)

    def _shares_and_bounds(
        self, predictions: Sequence[Floats], level: float
    ) -> tuple[Floats, Floats]:
        """Give what the first 1, 2, … inputs predict, and bounds on all but the first 0, 1, …."""
        runs, bootstrap = self.runs, self.bootstrap
        self._restart(2, ())
        variance = bootstrap.variance(self._y)
        # The bootstrap alone would rule out any error beyond those seen, so one more unit is added.
        extra = bootstrap.rng.standard_exponential(bootstrap.draws)
        shares, bounds = [], []
        for predicted in predictions:
            errors = (self._y - predicted) ** 2
            shares.append(_estimate(1 - bootstrap.mean(errors) / variance, level))
            losses = errors - runs.noise
            loss = bootstrap.mean(losses) + extra * max(bootstrap.worst_unit(losses), 0)
            bounds.append(np.quantile(loss / variance, (1 + level) / 2))
        # Sets are tried from the smallest, and the first failure ends the search.
        return np.clip(shares[1:], 0, 1), np.maximum.accumulate(np.clip(bounds[-2::-1], 0, 1))[::-1]

    def _interactions(self, pairs: list[tuple[int, int]], level: float) -> tuple[Floats, Booleans]:
        """Give each pair's estimate, and whether it is detected, allowing for their number."""
        found = []
        for pair in pairs:
            self._restart(3, pair)
            found.append(self.measures.interaction(*pair))
        interactions = np.reshape([_estimate(each, level) for each in found], (-1, 3))
        scores = np.array([abs(np.median(each)) / max(each.std(), 1e-12) for each in found])
        detected = 2 * ndtr(-scores) * len(pairs) < 1 - level
        detected &= np.abs(interactions[:, 0]) > _NEGLIGIBLE
        if not self.dependent:
            detected &= interactions[:, 0] > 0
            interactions = np.clip(interactions, 0, 1)
        interactions[~detected, 1] = np.minimum(interactions[~detected, 1], 0)
        interactions[~detected, 2] = np.maximum(interactions[~detected, 2], 0)
        return interactions, detected


def _estimate(draws: Floats, level: float) -> Floats:
    return np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2])
