"""The work on one (input, output) pair, which can run in any thread or process."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bnpkit.diagnostics.detection import p_value
from bnpkit.estimators.estimator import Estimator, Job
from bnpkit.measures import Measure
from bnpkit.result.summary import Finding
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column
from bnpkit.seeds import stream

_TEST_STREAM = 1  # Its own stream, so that every method detects the same inputs.


@dataclass(frozen=True)
class Task:
    """What to estimate, for the input and output at these places in the table of runs."""

    input: int
    output: int
    estimator: Estimator
    measures: tuple[Measure, ...]
    seed: int

    def run(self, x: Column, y: Column, checkpoint: Callable[[], None]) -> Finding:
        """Draw every measure, and test the input against a dummy."""
        pair = Pair.of(x, y)
        job = Job.seeded(pair, self.seed)
        job.checkpoint = checkpoint
        batches = []
        for draws in self.estimator.draw(job):
            batches.append([measure.value(draws) for measure in self.measures])
            checkpoint()
        values = {
            measure.name: np.concatenate(column)
            for measure, column in zip(self.measures, zip(*batches, strict=True), strict=True)
        }
        self.estimator.review(job, values)
        return Finding(
            input=x.name,
            output=y.name,
            runs=len(pair),
            p_value=p_value(pair, stream(self.seed, pair.fingerprint, _TEST_STREAM)),
            draws={each.name: np.clip(values[each.name], *each.bounds) for each in self.measures},
            notes=tuple(job.notes),
            diagnostics=job.diagnostics,
            without_effect={
                each.name: each.without_effect(draws)
                for each in self.measures
                if each.without_effect
            },
        )
