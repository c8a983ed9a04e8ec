"""The value of learning one input: a model proposes policies, and the runs price them.

If the runs are noisy, a policy fitted to them looks better on them than it is. One drawn from
the posterior is as far from the fit as the truth is, and so loses about what the fit gained.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from bnpkit.arrays import Floats, Integers
from bnpkit.compiling import kernel
from bnpkit.decisions.choice import Choice
from bnpkit.decisions.policies import Policies
from bnpkit.diagnostics.contrasts import score
from bnpkit.diagnostics.detection import p_value
from bnpkit.result.summary import Finding
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column
from bnpkit.seeds import stream

_WORK_PER_BATCH = 2_000_000


@dataclass(frozen=True)
class ValueTask:
    """The EVPPI of the input at one place in the table of runs, for one choice."""

    input: int
    output: int
    choice: Choice
    draws: int
    seed: int

    def run(self, x: Column, y: Column, checkpoint: Callable[[], None]) -> Finding:
        """Draw the EVPPI, and test whether the input bears on the gains at all."""
        both = x.present & y.present
        regrets = self.choice.regrets[both]
        values, chance = np.zeros(self.draws), 1.0
        if regrets.any(axis=0).all():  # Otherwise one strategy wins every run.
            pair, unit = Pair.of(x, y), regrets.max()
            gains = (regrets[:, :1] - regrets) / unit
            gains = gains[_run_order(pair, x.numbers()[both], gains)]
            values = unit * self._draw(pair, gains, checkpoint)
            chance = self._chance(x)
        values = np.clip(values, 0, self.choice.evpi)
        return Finding(x.name, y.name, len(regrets), chance, {"evppi": values})

    def _draw(self, pair: Pair, gains: Floats, checkpoint: Callable[[], None]) -> Floats:
        rng = stream(self.seed, pair.fingerprint)
        policies = Policies(pair.x, gains, rng)
        batch = max(1, _WORK_PER_BATCH // gains.size)
        values = []
        for done in range(0, self.draws, batch):
            informed, uninformed = policies.draw(min(batch, self.draws - done))
            values.append(price_policies(gains, policies.run_slice, informed, uninformed, rng))
            checkpoint()
        return np.concatenate(values)

    def _chance(self, x: Column) -> float:
        """Test the input against each rival's gain, with Bonferroni's allowance."""
        best, *rivals = self.choice.regrets.T
        pairs = (Pair.of(x, Column.from_numbers("gain", best - rival)) for rival in rivals)
        return min(1.0, len(rivals) * min(gain_p_value(each, self.seed) for each in pairs))


def _run_order(pair: Pair, x: Floats, gains: Floats) -> Integers:
    """Sort the runs by the pair's order of the input's values, and then by their gains."""
    sorter = np.argsort(pair.x.values)
    ranks = sorter[np.searchsorted(pair.x.values, x, sorter=sorter)]
    return np.argsort(ranks) if len(sorter) == len(x) else np.lexsort((*gains.T, ranks))


@kernel
def price_policies(
    gains: Floats,
    run_slice: Integers,
    informed: Integers,
    uninformed: Integers,
    rng: np.random.Generator,
) -> Floats:
    """Give what each policy gains over its single strategy, on a Bayesian bootstrap of the runs."""
    values = np.empty(len(informed))
    for s in range(len(informed)):
        policy, single = informed[s], uninformed[s]
        gained = total = 0.0
        unchanged = 0
        for i in range(len(gains)):
            chosen = policy[run_slice[i]]
            if chosen == single:
                unchanged += 1
            else:
                weight = rng.standard_exponential()
                gained += weight * (gains[i, chosen] - gains[i, single])
                total += weight
        # The runs that gain nothing need only the sum of their weights.
        values[s] = gained / (total + rng.standard_gamma(unchanged))
    return values


_TEST_STREAM = 1
# The degree of a polynomial in the input's ranks, and its share of the false alarms.
_SHARES = {1: 0.7, 4: 0.3}


def gain_p_value(pair: Pair, seed: int) -> float:
    """Test the gain's ranks, as `analyze` does, and also its mean.

    Ranks all but hide a rare and costly event, which may be what the decision turns on.
    """
    if min(len(pair.x.values), len(pair.y.values)) < 2:
        return 1.0
    by_ranks = p_value(pair, stream(seed, pair.fingerprint, _TEST_STREAM))
    return min(1.0, 2 * by_ranks, 2 * _by_means(pair))


def _by_means(pair: Pair) -> float:
    """Refer the sum of squares that the input explains to its limit under permutation."""
    scores, cells = score(pair.x, max(_SHARES))
    totals = np.bincount(cells, pair.y.standard[pair.y.ranks])
    if pair.x.unordered:
        return float(chdtrc(scores.dimension, (totals**2 / scores.counts).sum()))
    squares = (scores.contrasts @ totals) ** 2
    return min(
        float(chdtrc(len(squares[:degree]), squares[:degree].sum())) / share
        for degree, share in _SHARES.items()
    )
