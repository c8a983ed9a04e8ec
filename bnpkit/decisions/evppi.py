"""The value of learning one input: a model proposes policies, and the runs price them.

If the runs are noisy, a policy fitted to them looks better on them than it is. One drawn from
the posterior is as far from the fit as the truth is, and so loses about what the fit gained.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bnpkit.arrays import Floats, Integers
from bnpkit.compiling import kernel
from bnpkit.decisions.choice import Choice
from bnpkit.decisions.policies import Policies
from bnpkit.diagnostics.plans import detection_p_value, plan_for
from bnpkit.estimators.auto import Auto
from bnpkit.result.summary import Finding
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column, Runs
from bnpkit.runs.units import Design
from bnpkit.seeds import stream

_WORK_PER_BATCH = 2_000_000


@dataclass(frozen=True)
class ValueTask:
    """The EVPPI of the one input at this place in the table of runs, for one choice."""

    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    choice: Choice
    draws: int
    seed: int

    def run(self, runs: Runs, checkpoint: Callable[[], None]) -> Sequence[Finding]:
        """Draw the EVPPI, and test whether the input bears on the gains at all."""
        (x,), (y,), evpi = runs.inputs, runs.outputs, self.choice.evpi
        both = x.present & y.present
        if not self.choice.regrets[both].any(axis=0).all():  # One strategy wins every run.
            draws = {"evppi": np.zeros(self.draws)}
            return [Finding(x.name, y.name, runs.design.points(both), 1.0, draws)]
        plan = plan_for(x, y, runs.design, self.seed, Auto(self.draws).most_subsamples)
        parts = [
            self._draw(x, y, rows, len(range(place, self.draws, len(plan.subsamples))), checkpoint)
            for place, rows in enumerate(plan.subsamples)
        ]
        draws = {"evppi": np.clip(plan.joined(parts, "decision"), 0, evpi)}
        finding = Finding(x.name, y.name, plan.runs, self._chance(x, runs.design), draws)
        return [finding if plan.answerable else finding.unanswered({"evppi": evpi})]

    def _draw(
        self, x: Column, y: Column, rows: Integers, draws: int, checkpoint: Callable[[], None]
    ) -> Floats:
        """Draw the EVPPI from these `rows`, which are independent."""
        pair, regrets = Pair.of(x, y, rows), self.choice.regrets[rows]
        unit = regrets.max()
        gains = (regrets[:, :1] - regrets) / unit
        gains = gains[_run_order(pair, x.numbers()[rows], gains)]
        rng = stream(self.seed, pair.fingerprint)
        policies = Policies(pair.x, gains, rng)
        batch = max(1, _WORK_PER_BATCH // gains.size)
        values = []
        for done in range(0, draws, batch):
            informed, uninformed = policies.draw(min(batch, draws - done))
            values.append(price_policies(gains, policies.run_slice, informed, uninformed, rng))
            checkpoint()
        return unit * np.concatenate(values)

    def _chance(self, x: Column, design: Design) -> float:
        """Test the input against each rival's gain, with Bonferroni's allowance."""
        best, *rivals = self.choice.regrets.T
        gains = (Column.from_numbers("gain", best - rival) for rival in rivals)
        return min(
            1.0, len(rivals) * min(detection_p_value(x, y, design, self.seed) for y in gains)
        )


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
