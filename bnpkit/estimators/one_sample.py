"""The one-sample point estimators, `pdf` and `cdf`, which differ only in their formulas."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bnpkit.estimators.base import Job
from bnpkit.estimators.draws import Draws
from bnpkit.estimators.partition import PartitionEstimator
from bnpkit.estimators.scales import works_on_ranks

# Up to this many distinct outputs β◇ is exact, and beyond it within 1/10,000.
_CELLS = 10_000


@dataclass(frozen=True)
class Pdf(PartitionEstimator):
    """The paper's η★, δ★ and β◇."""

    gives_intervals: ClassVar[bool] = False
    formulas: ClassVar[str] = "pdf"

    def draw(self, job: Job) -> Iterator[Draws]:
        """Yield the bins as they are, as a single draw."""
        partition = self.partition(job.pair, _CELLS, works_on_ranks(self.scale, job))
        runs = partition.runs
        shares = runs.held / np.repeat(partition.sizes, np.diff(runs.starts))
        yield partition.draws(runs, shares[None], self.formulas)


@dataclass(frozen=True)
class Cdf(Pdf):
    """η◇, δ◇ and β◇, from empirical cdfs; smoothing only finds where the densities cross."""

    formulas: ClassVar[str] = "cdf"
    scale: str = "rank"
