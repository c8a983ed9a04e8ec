"""What every estimator is given, and what it must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from bnpkit._compiled.compiling import KernelGenerator
from bnpkit._core.arrays import Floats
from bnpkit._core.notes import Note
from bnpkit._core.seeds import stream
from bnpkit.estimators.draws import Draws
from bnpkit.runs.pair import Pair

MOST_DRAWS = 1_000_000


@dataclass
class Job:
    """The work on one pair."""

    #: The runs.
    pair: Pair
    #: The only source of randomness.
    rng: np.random.Generator
    #: Raises if the user has cancelled. It is called between batches of draws; an estimator that
    #: works for long before a batch calls it about every half second.
    checkpoint: Callable[[], None] = lambda: None
    #: Clauses for the user, in lower case with a full stop and no columns. Equal clauses are merged
    #: over inputs into "For a and b, <clause>", so keep per-input figures out.
    notes: list[Note] = field(default_factory=list)
    #: Figures by measure and then by name, such as ``{"delta": {"r_hat": 1.01}}``.
    diagnostics: dict[str, dict[str, float]] = field(default_factory=dict)

    @classmethod
    def seeded(cls, pair: Pair, seed: int) -> Self:
        """Start the job whose stream depends on the seed and the pair's ranks alone."""
        return cls(pair, KernelGenerator(stream(seed, pair.fingerprint).bit_generator))

    def note(self, clause: str, kind: str, *, warning: bool = False) -> None:
        """Add a clause to `notes`."""
        self.notes.append(Note(clause, kind, warning=warning))


@dataclass(frozen=True)
class Estimator(ABC):
    """A method. Its fields are the user's options, checked in `__post_init__`."""

    #: Whether its draws are a posterior sample, and not one point estimate.
    gives_intervals: ClassVar[bool] = True
    #: Whether it corrects its draws with the runs, and reports 0 for an undetected input.
    calibrated: ClassVar[bool] = False
    default_measures: ClassVar[tuple[str, ...]] = ("eta", "delta", "beta")

    @abstractmethod
    def draw(self, job: Job) -> Iterator[Draws]:
        """Yield batches of draws, each a few megabytes and well under a second of work."""

    def for_inputs(self, names: Sequence[str], offered: Sequence[str] = ()) -> list[Self]:
        """Give the estimator for each input; an option may also name any column `offered`."""
        return [self] * len(names)

    @property
    def most_subsamples(self) -> int:
        """Over how many subsamples its draws are averaged, when the rows are not independent."""
        return 1

    def for_subsample(self, runs: int, place: int, count: int) -> Self:
        """Give the estimator for subsample number `place` of `count`, which has so many `runs`."""
        return self

    def review(self, job: Job, values: Mapping[str, Floats]) -> None:  # noqa: B027
        """Add notes and diagnostics to `job`, given each measure's values in the order drawn."""
