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
from scipy.special import ndtr

from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.cpus import one_blas_thread
from bnpkit._core.seeds import stream
from bnpkit.decisions.choice import Choice
from bnpkit.decisions.evpi import EvpiPosterior
from bnpkit.decisions.policies import Policy
from bnpkit.estimators.auto import Auto
from bnpkit.inference.bootstrap import ClusterBootstrap
from bnpkit.inference.plans import detection_p_value, plan_for
from bnpkit.models.gaussian_process.folds import usable_runs
from bnpkit.result.summary import Finding
from bnpkit.runs.design import Design
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column, Runs

#: The name, among a finding's diagnostics, of the p-value for the policy's gain being 0 or less.
P_GAIN = "p_gain"
# Tuned on `benchmarks.evppi`: a gap between the policy's value on the runs and in the model, in
# standard errors, is noise only within these limits. Leaving runs out lowers the first, and a
# misfit the second. A draw moves a Beta(_MODEL_WEIGHT, 1) share of the way to the model's value.
_SURPLUS_LIMITS, _MODEL_WEIGHT = np.array([-1.0, 0.5]), 3.0
_MOST_SKEW = 0.5  # Chosen: the skewness of draws is itself unsure, so no more is believed.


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
        gains = gains[order]
        policy = Policy([x.take(rows[order]) for x in inputs], gains, rng, checkpoint)
        values, cautious = policy_value(policy, gains, draws, rng)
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


def policy_value(
    policy: Policy, gains: Floats, draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw the EVPPI, and a cautious gain of the policy over the strategy that rivals it most.

    The runs' own average of the gain needs no model, and the model's is steadier. Each draw of the
    EVPPI lies at a random place between the two, and has the spread of the first. The run that it
    adds gains nothing, the least or the most, with equal chances. A cautious draw is the runs'
    average alone, and always adds the least.
    """
    runs = np.arange(len(gains), dtype=np.int32)
    bootstrap = ClusterBootstrap(np.ones(len(runs)), [runs], draws, rng)
    best, values, cautious = bootstrap.best(gains), policy.regrets(draws), []
    followed, surplus = gains[runs, policy.chosen], policy.surplus()
    for single in np.unique(best):
        gained = followed - gains[:, single]
        least, most = policy.unseen_loss(single), (gains.max(axis=1) - gains[:, single]).max()
        drawn = bootstrap.mean(gained, rng.choice([0, least, most], draws))
        gap = surplus[single].clip(*_SURPLUS_LIMITS * gained.std() / np.sqrt(len(gained)))
        values += (best == single) * (drawn - rng.beta(_MODEL_WEIGHT, 1, draws) * gap)
        cautious.append(bootstrap.mean(gained, least))
    return values, max(cautious, key=_p_value_of_gain)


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
