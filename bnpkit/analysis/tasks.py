"""The work on one input and one output, which can run in any thread or process."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.estimators.estimator import Estimator, Job
from bnpkit.estimators.factorial import eta_on_grid
from bnpkit.inference.plans import detection_p_value, other_factors, plan_for
from bnpkit.measures import Measure
from bnpkit.result.summary import Finding
from bnpkit.runs.design import Design
from bnpkit.runs.pair import Axis, Pair
from bnpkit.runs.table import Column, Runs


@dataclass(frozen=True)
class MeasureTask:
    """What to estimate, for the one input and the one output at these places in the table.

    The input goes by `name`. With no `measures`, only its design is examined.
    """

    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    name: str
    estimator: Estimator
    measures: tuple[Measure, ...]
    seed: int

    def run(self, runs: Runs, checkpoint: Callable[[], None]) -> Sequence[Finding]:
        """Draw every measure, and test the input against a dummy."""
        (x,), (y,), design = runs.inputs, runs.outputs, runs.design
        estimator = self.estimator
        plan = plan_for(x, y, design, self.seed, estimator.most_subsamples)
        if not self.measures:
            empty = Finding(self.name, y.name, plan.runs, 1.0, {})
            return [empty if plan.answerable else empty.unanswered({})]
        thinned, count = bool(plan.spreads), len(plan.subsamples)
        jobs, parts = [], []
        for place, rows in enumerate(plan.subsamples):
            pair = Pair.of(x, y, rows if thinned else None)
            jobs.append(replace(Job.seeded(pair, self.seed), checkpoint=checkpoint))
            own = estimator.for_subsample(len(pair), place, count) if thinned else estimator
            values, nulls = self._draw(own, jobs[-1])
            parts.append(values)
        values = {
            each.name: plan.joined([part[each.name] for part in parts], each.influence)
            for each in self.measures
        }
        if estimator.calibrated and "eta" in values:
            values["eta"] = _balanced(values["eta"], x, y, design, jobs[0].rng)
        finding = Finding(
            input=self.name,
            output=y.name,
            runs=plan.runs,
            p_value=detection_p_value(x, y, design, self.seed, None if thinned else pair),
            draws={each.name: np.clip(values[each.name], *each.bounds) for each in self.measures},
            notes=tuple(note for job in jobs for note in job.notes),
            diagnostics=jobs[0].diagnostics,
            without_effect=nulls,
        )
        if plan.answerable:
            return [finding]
        tops = {each.name: each.bounds[1] for each in self.measures if each.bounds[1] < math.inf}
        return [finding.unanswered(tops)]

    def _draw(self, estimator: Estimator, job: Job) -> tuple[dict[str, Floats], dict[str, float]]:
        """Give each measure's draws, and its value for an input with no effect if not 0."""
        batches = []
        for draws in estimator.draw(job):
            batches.append([measure.value(draws) for measure in self.measures])
            job.checkpoint()
        values = {
            measure.name: np.concatenate(column)
            for measure, column in zip(self.measures, zip(*batches, strict=True), strict=True)
        }
        estimator.review(job, values)
        own = [(each.name, each.without_effect) for each in self.measures if each.without_effect]
        return values, {name: without_effect(draws) for name, without_effect in own}


def _balanced(
    eta: Floats, x: Column, y: Column, design: Design, rng: np.random.Generator
) -> Floats:
    """Replace the draws of η if the input is a factor of a grid on which no run failed."""
    if other_factors(x, design) is None or not y.present.all():
        return eta
    axis = Axis.of(y)
    return eta_on_grid(x.codes, axis.standard[axis.ranks], design.groupings, len(eta), rng)
