"""The expected value of partial perfect information (EVPPI), by a cross-fitted regression.

A regression proposes a policy, and runs that it did not see give that policy's value.
With d the best single strategy, m the mean gains given the inputs, and any policy π,

    EVPPI = E[Y_π(X) − Y_d] + E[max_k m_k(X) − m_π(X)(X)].

The first part is the policy's gain. It is an average over runs that had no say in their own
strategy, so a policy cannot earn it by dodging the losses that it was fitted to. The second is the
policy's regret, which is small, and which only the regression can tell.

References
----------
Strong, Oakley and Brennan (2014). Estimating multiparameter partial expected value of perfect
information from a probabilistic sensitivity analysis sample. Medical Decision Making 34, 311–326.
They value the fitted means themselves. Cross-fitting, and this split, are bnpkit's additions.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.cpus import one_blas_thread
from bnpkit._core.seeds import stream
from bnpkit.decisions.choice import Choice, EvpiPosterior
from bnpkit.decisions.focusing import FocusedRegression
from bnpkit.decisions.many_levels import RandomEffects
from bnpkit.estimators.auto import Auto
from bnpkit.inference.bootstrap import ClusterBootstrap
from bnpkit.inference.plans import detection_p_value, plan_for
from bnpkit.models.gaussian_process.folds import usable_runs
from bnpkit.result.summary import Finding
from bnpkit.runs.design import Design
from bnpkit.runs.pair import FEW_VALUES, Pair
from bnpkit.runs.table import Column, Runs

#: The name, among a finding's diagnostics, of the p-value for the policy's gain being 0 or less.
P_GAIN = "p_gain"
# Tuned on `benchmarks.evppi`: a gap between the policy's value on the runs and in the model, in
# standard errors, is noise only within these limits. Leaving runs out lowers the first, and a
# misfit the second. A draw moves a Beta(_MODEL_WEIGHT, 1) share of the way to the model's value.
_SURPLUS_LIMITS, _MODEL_WEIGHT = np.array([-1.0, 0.5]), 3.0
_MOST_SKEW = 0.5  # Chosen: the skewness of draws is itself unsure, so no more is believed.

# Chosen, as guards against rounding.
_NEGLIGIBLE = 1e-7  # Of the largest gain: a direction with less spread than this is left out.
_LEAST_LOADING = 1e-3  # A direction's first entry above this in size is made positive.
# Chosen, for speed: the regret is small, so it is averaged over only some runs, the probes.
_MOST_PROBES, _MOST_PROBED_GAINS = 1000, 40_000
_NUMBERS_PER_BATCH = 500_000


@dataclass(frozen=True)
class ValueTask:
    """The EVPPI of the inputs at these places in the table of runs, for one choice.

    They go by `name`. In a group, a blank of any that is `conditional` is a value like another.
    """

    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    name: str
    conditional: Collection[str]
    choice: Choice
    evpi: EvpiPosterior
    seed: int

    def run(self, runs: Runs, checkpoint: Callable[[], None]) -> Sequence[Finding]:
        """Draw the EVPPI, and test whether the inputs bear on the gains and on the choice."""
        inputs = sorted(runs.inputs, key=lambda each: str(each.name))
        (y,), draws, design = runs.outputs, len(self.evpi.draws), runs.design
        alone = len(inputs) == 1
        usable = (
            y.present & inputs[0].present if alone else usable_runs(inputs, y, self.conditional)
        )
        if not self.choice.regrets[usable].any(axis=0).all():  # One strategy wins every run.
            values, tests = {"evppi": np.zeros(draws)}, {"evppi": {P_GAIN: 1.0}}
            count = design.effective_sample_size(usable)
            return [Finding(self.name, y.name, count, 1.0, values, (), tests)]
        y = Column.from_numbers(y.name, np.where(usable, y.numbers(), np.nan))
        most = Auto(draws).most_subsamples
        # A group's rows are thinned as much as any member's must be.
        plan = min(
            (plan_for(_without_blanks(x), y, design, self.seed, most) for x in inputs),
            key=lambda each: (each.answerable, len(each.subsamples[0]), each.runs),
        )
        with one_blas_thread():
            parts = [
                self._draw(inputs, y, rows, len(range(k, draws, len(plan.subsamples))), checkpoint)
                for k, rows in enumerate(plan.subsamples)
            ]
        drawn, cautious = (plan.joined(each, "decision") for each in zip(*parts, strict=True))
        p_gain, p_value = _p_value_of_gain(cautious), self._p_value(inputs, design)
        if not alone:  # Its members may each pass for a dummy, and yet act together.
            p_value = min(p_value, 2 * p_gain)
        values, tests = {"evppi": self.evpi.cap(drawn)}, {"evppi": {P_GAIN: p_gain}}
        finding = Finding(self.name, y.name, plan.runs, p_value, values, (), tests)
        return [finding if plan.answerable else finding.unanswered({"evppi": self.evpi.upper})]

    def _draw(
        self,
        inputs: Sequence[Column],
        y: Column,
        rows: Integers,
        draws: int,
        checkpoint: Callable[[], None],
    ) -> tuple[Floats, Floats]:
        """Draw the EVPPI from these `rows`, which are independent, and then the cautious gain."""
        regrets = self.choice.regrets[rows]
        scale = regrets.max() or 1.0
        gains = (regrets[:, :1] - regrets) / scale
        filled = [_without_blanks(x) for x in inputs]
        pairs = [Pair.of(x, y, rows) for x in filled]
        rng = stream(self.seed, *(each.fingerprint for each in pairs))
        ranks = [_ranks(pair, x.numbers()[rows]) for pair, x in zip(pairs, filled, strict=True)]
        # Sorted and then shuffled, so that the user's order of the rows plays no part.
        order = np.lexsort((*gains.T.round(9), *ranks))[rng.permutation(len(rows))]
        policy = Policy([x.take(rows[order]) for x in inputs], gains[order], rng, checkpoint)
        values, cautious = policy.value(draws, rng)
        return scale * values, scale * cautious

    def _p_value(self, inputs: Sequence[Column], design: Design) -> float:
        """Test each input against each rival's gain, with Bonferroni's correction."""
        best, *rivals = self.choice.regrets.T
        gains = (Column.from_numbers("gain", best - rival) for rival in rivals)
        p_values = [detection_p_value(x, y, design, self.seed) for y in gains for x in inputs]
        return min(1.0, len(p_values) * min(p_values))


def _without_blanks(x: Column) -> Column:
    """Make a blank the highest value, for work that needs only the values' order."""
    if x.present.all():
        return x
    codes = np.where(x.present, x.codes, len(x.values)).astype(np.int32)
    levels = x.levels and (*x.levels, "")
    return Column(x.name, np.arange(len(x.values) + 1.0), codes, levels)


def _p_value_of_gain(gains: Floats) -> float:
    """Give the chance that a gain is 0 or less: by its draws, or by their normal law if more.

    A gain from a few windfalls is skewed, so its cube root is taken as normal (Wilson–Hilferty).
    """
    size = np.abs(gains).max()
    if not size or not (spread := (gains / size).std()):
        return 1.0
    mean = (gains / size).mean()
    skew = float(np.clip(np.mean((gains / size - mean) ** 3) / spread**3, 1e-6, _MOST_SKEW))
    score = 6 / skew * (np.cbrt(1 - skew * mean / spread / 2) - 1) + skew / 6
    return max(float((gains <= 0).mean()), float(ndtr(score)))


def _ranks(pair: Pair, x: Floats) -> Integers:
    """Give the place of each of the input's values `x` in the pair's order of them."""
    sorter = np.argsort(pair.x.values)
    return sorter[np.searchsorted(pair.x.values, x, sorter=sorter)]


class Policy:
    """A cross-fitted policy: each run's strategy is chosen by a regression on the other folds.

    Each principal component of the gains is regressed on its own. So the noise that two strategies
    share does not blur the choice between them.

    Parameters
    ----------
    inputs
        What is learnt, on runs in a random order.
    gains
        By run and strategy, the net benefit less the first strategy's, at most 1 in size.
    rng
        The source of randomness.
    checkpoint
        Is called between pieces of work.

    Attributes
    ----------
    chosen
        Each run's strategy, π(x) = argmax_d m_d(x) for held-out means m.
    """

    def __init__(
        self,
        inputs: Sequence[Column],
        gains: Floats,
        rng: np.random.Generator,
        checkpoint: Callable[[], None],
    ) -> None:
        runs, strategies = gains.shape
        self._probes = np.arange(min(runs, _MOST_PROBES, _MOST_PROBED_GAINS // strategies))
        model: RandomEffects | FocusedRegression
        if len(inputs) == 1 and len(inputs[0].levels or ()) > FEW_VALUES:
            model = RandomEffects(inputs[0].codes.astype(np.int64), self._probes)
        else:
            model = FocusedRegression(inputs, gains, self._probes, checkpoint)
        self._gains, self._mean, self._checkpoint = gains, gains.mean(axis=0), checkpoint
        centred = gains - gains.mean(axis=1, keepdims=True)
        centred -= centred.mean(axis=0)
        _, directions = np.linalg.eigh(centred.T @ centred)
        # An eigenvector's sign is arbitrary, and would otherwise turn on rounding.
        leading = (np.abs(directions) > _LEAST_LOADING).argmax(axis=0)
        directions *= np.sign(directions[leading, np.arange(strategies)])
        responses = (centred @ directions).T
        spreads = responses.std(axis=1, keepdims=True)
        real = spreads[:, 0] > _NEGLIGIBLE
        self._loadings = (directions.T * spreads)[real]
        self._responses, self._fits = responses[real] / spreads[real], []
        for y in self._responses:
            self._fits.append(model.regress(y, rng))
            checkpoint()
        expected = self._mean + self._as_gains([fit.held_out for fit in self._fits])
        self.chosen: Integers = expected.argmax(axis=1)

    def _as_gains(self, by_direction: Sequence[Floats]) -> Floats:
        """Turn a figure for each direction and run into one for each run and strategy."""
        return np.reshape(by_direction, self._responses.shape).T @ self._loadings

    def value(self, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw the EVPPI, and the policy's cautious gain over the strategy that rivals it most.

        The runs' own average of the gain needs no model, and the model's is steadier. Each draw of
        the EVPPI lies at a random place between the two, and has the spread of the first. The run
        that it adds gains nothing, the least or the most, with equal chances. A cautious draw is
        the runs' average alone, and always adds the least.
        """
        gains, runs = self._gains, np.arange(len(self._gains), dtype=np.int32)
        bootstrap = ClusterBootstrap(np.ones(len(runs)), [runs], draws, rng)
        best, values, cautious = bootstrap.best(gains), self.regrets(draws), []
        followed = gains[runs, self.chosen]
        residuals = self._as_gains([fit.residuals for fit in self._fits])
        # How much more the policy gains over each strategy on the runs than in the model
        surplus = (residuals[runs, self.chosen, None] - residuals).mean(axis=0)
        for single in np.unique(best):
            gained = followed - gains[:, single]
            least, most = self._unseen_loss(single), (gains.max(axis=1) - gains[:, single]).max()
            drawn = bootstrap.mean(gained, rng.choice([0, least, most], draws))
            gap = surplus[single].clip(*_SURPLUS_LIMITS * gained.std() / np.sqrt(len(gained)))
            values += (best == single) * (drawn - rng.beta(_MODEL_WEIGHT, 1, draws) * gap)
            cautious.append(bootstrap.mean(gained, least))
        return values, max(cautious, key=_p_value_of_gain)

    def regrets(self, draws: int) -> Floats:
        """Draw what the policy loses to the best one: E[max_d m_d(X) − m_π(X)(X)], for drawn m."""
        regrets, probes = np.zeros(draws), self._probes
        batch = max(1, _NUMBERS_PER_BATCH // (len(probes) * len(self._mean)))
        for start in range(0, draws if self._fits else 0, batch):
            curves = [fit.curves(min(batch, draws - start)) for fit in self._fits]
            means = np.tensordot(self._loadings.T, curves, 1) + self._mean[:, None, None]
            followed = means[self.chosen[probes], :, probes].T
            regrets[start : start + batch] = (means.max(axis=0) - followed).mean(axis=1)
            self._checkpoint()
        return regrets

    def _unseen_loss(self, single: int) -> float:
        """Give the most that an unseen run might lose by leaving the `single` strategy.

        That is how far the worst residual of a stratum lies beyond a normal sample's reach. It is
        averaged over the runs on which the policy leaves that strategy, and is never above 0.
        """
        leaves = np.flatnonzero(self.chosen != single)[:_MOST_PROBES]
        chosen, losses = self.chosen[leaves], np.zeros(len(leaves))
        for y, fit, loading in zip(self._responses, self._fits, self._loadings, strict=True):
            residuals = y - fit.held_out - fit.misplaced
            tails = [_tails(residuals[fit.strata == k]) for k in range(fit.strata.max() + 1)]
            swings = np.array(tails)[fit.strata[leaves]].T * (loading[chosen] - loading[single])
            losses = np.minimum(losses, swings.min(axis=0))
        return float(losses.mean()) if len(leaves) else 0.0


def _tails(residuals: Floats) -> tuple[float, float]:
    """Say how far each end passes that of so many normal residuals with the same quartiles."""
    lowest, lower, middle, upper, highest = np.quantile(residuals, [0, 0.25, 0.5, 0.75, 1])
    reach = (upper - lower) / 2 * ndtri(0.5 / len(residuals)) / ndtri(0.25)
    return min(lowest - middle + reach, 0.0), max(highest - middle - reach, 0.0)
