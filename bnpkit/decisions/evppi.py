"""The value of learning some inputs: a regression proposes a policy, and left-out runs price it.

With d the best single strategy, m the mean gains given the inputs, and any policy π,

    EVPPI = E[Y_π(X) − Y_d] + E[max_k m_k(X) − m_π(X)(X)].

The first part is the policy's gain. It is an average over runs that had no say in their own
strategy, so a policy cannot earn it by dodging the losses that it was fitted to. The second is the
policy's regret, which is small, and which only the regression can tell.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from bnpkit.arrays import Floats, Integers
from bnpkit.decisions.choice import Choice
from bnpkit.decisions.evpi import Ceiling
from bnpkit.decisions.policies import Policy
from bnpkit.decisions.reweighting import draw_best, reweighted_means
from bnpkit.diagnostics.plans import detection_p_value, plan_for
from bnpkit.estimators.auto import Auto
from bnpkit.result.summary import Finding
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column, Runs
from bnpkit.runs.units import Design
from bnpkit.seeds import stream

#: The name, among a finding's diagnostics, of the p-value for the policy's gain being 0 or less.
P_GAIN = "p_gain"
# In standard errors. A wider gap between the runs and the model shows a misfit, and not noise.
_MOST_SURPLUS = 0.7


@dataclass(frozen=True)
class ValueTask:
    """The EVPPI of the one input at this place in the table of runs, for one choice."""

    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    choice: Choice
    ceiling: Ceiling
    seed: int

    def run(self, runs: Runs, checkpoint: Callable[[], None]) -> Sequence[Finding]:
        """Draw the EVPPI, and test whether the input bears on the gains and on the choice."""
        (x,), (y,), draws = runs.inputs, runs.outputs, len(self.ceiling.draws)
        both = x.present & y.present
        if not self.choice.regrets[both].any(axis=0).all():  # One strategy wins every run.
            values, tests = {"evppi": np.zeros(draws)}, {"evppi": {P_GAIN: 1.0}}
            return [Finding(x.name, y.name, runs.design.points(both), 1.0, values, (), tests)]
        plan = plan_for(x, y, runs.design, self.seed, Auto(draws).most_subsamples)
        parts = [
            self._draw([x], y, rows, len(range(place, draws, len(plan.subsamples))), checkpoint)
            for place, rows in enumerate(plan.subsamples)
        ]
        drawn, cautious = (plan.joined(each, "decision") for each in zip(*parts, strict=True))
        values, tests = {"evppi": self.ceiling.cap(drawn)}, {"evppi": {P_GAIN: _doubt(cautious)}}
        chance = self._chance(x, runs.design)
        finding = Finding(x.name, y.name, plan.runs, chance, values, (), tests)
        return [finding if plan.answerable else finding.unanswered({"evppi": self.ceiling.upper})]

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
        unit = regrets.max() or 1.0
        gains = (regrets[:, :1] - regrets) / unit
        pairs = [Pair.of(x, y, rows) for x in inputs]
        rng = stream(self.seed, *(each.fingerprint for each in pairs))
        ranks = [_ranks(pair, x.numbers()[rows]) for pair, x in zip(pairs, inputs, strict=True)]
        # Sorted and then shuffled, so that the user's order of the rows plays no part.
        order = np.lexsort((*gains.T.round(9), *ranks))[rng.permutation(len(rows))]
        gains = gains[order]
        policy = Policy([x.take(rows[order]) for x in inputs], gains, rng, checkpoint)
        values, cautious = price(policy, gains, draws, rng)
        return unit * values, unit * cautious

    def _chance(self, x: Column, design: Design) -> float:
        """Test the input against each rival's gain, with Bonferroni's allowance."""
        best, *rivals = self.choice.regrets.T
        gains = (Column.from_numbers("gain", best - rival) for rival in rivals)
        return min(
            1.0, len(rivals) * min(detection_p_value(x, y, design, self.seed) for y in gains)
        )


def price(
    policy: Policy, gains: Floats, draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw the EVPPI, and a cautious gain of the policy over the strategy that rivals it most.

    The runs' own average of the gain needs no model, and the model's is steadier. Each draw of the
    EVPPI lies at a uniform place between the two, and has the spread of the first. The run that it
    adds gains nothing, the least or the most, with equal chances. A cautious draw is the runs'
    average alone, and always adds the least.
    """
    best, values, cautious = draw_best(gains, draws, rng), policy.regrets(draws), []
    followed, surplus = gains[np.arange(len(gains)), policy.chosen], policy.surplus()
    for single in np.unique(best):
        gained, count = followed - gains[:, single], np.count_nonzero(best == single)
        least, most = policy.worst_luck(single), (gains.max(axis=1) - gains[:, single]).max()
        drawn = reweighted_means(gained, rng.choice([0, least, most], count), rng)
        error = _MOST_SURPLUS * gained.std() / np.sqrt(len(gained))
        values[best == single] += drawn - rng.random(count) * surplus[single].clip(-error, error)
        cautious.append(reweighted_means(gained, np.full(draws, least), rng))
    return values, max(cautious, key=_doubt)


def _doubt(gains: Floats) -> float:
    """Give the chance that a gain is 0 or less: by its draws, or by their normal law if more."""
    size = np.abs(gains).max()
    if not size or not (spread := (gains / size).std()):
        return 1.0
    return max(float((gains <= 0).mean()), float(ndtr(-(gains / size).mean() / spread)))


def _ranks(pair: Pair, x: Floats) -> Integers:
    """Give the place of each of the input's values `x` in the pair's order of them."""
    sorter = np.argsort(pair.x.values)
    return sorter[np.searchsorted(pair.x.values, x, sorter=sorter)]
