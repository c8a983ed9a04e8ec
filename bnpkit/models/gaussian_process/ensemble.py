"""A process for each fold of the runs, which has seen nothing of that fold.

Even its inputs and settings are chosen without it. So its errors on that fold are honest, however
many inputs there were to choose from.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bnpkit._core.arrays import Floats, Integers
from bnpkit.models.gaussian_process.covariance import Points
from bnpkit.models.gaussian_process.folds import FOLDS, TrainingFolds
from bnpkit.models.gaussian_process.links import Link
from bnpkit.models.gaussian_process.process import Hyperparameters, Process, Products
from bnpkit.models.gaussian_process.tuning import tuned

# The cost of each grows as the cube of its points.
_MOST_TUNED, MOST_TRAINED = 500, 1000
_CLOSE_ENOUGH = 1e-5  # A share of the variance that no other link could usefully lessen
_AVERAGED = 64  # Points over which inputs are averaged out, if the link is not linear
PROBES = 48  # Points at which a process is asked for its own doubt


@dataclass(frozen=True, eq=False)
class Member:
    """One fold's process, and the inputs of the runs that it is tested on.

    `misfit` is its own posterior variance at those runs, if there are any.
    """

    process: Process
    link: Link
    tested: Points
    misfit: float | None

    @cached_property
    def at_tested(self) -> Products:
        """Their correlations with the runs that it was trained on."""
        return Products(self.process, self.tested)

    def over(self, points: Points, columns: Collection[int], most: int = _AVERAGED) -> Floats:
        """Give rows of coefficients, over which a prediction is averaged to leave out `columns`."""
        process = self.process
        if not process.columns.intersection(columns):
            return process.coefficients[None]
        if self.link.linear:
            return process.correlations(points, columns).mean(axis=0)[None] * process.coefficients
        return process.correlations(points.take(slice(most)), columns) * process.coefficients


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The members, of which several in a row may share their settings."""

    runs: TrainingFolds
    members: Sequence[Member]
    checkpoint: Callable[[], None]

    @classmethod
    def of(
        cls, runs: TrainingFolds, checkpoint: Callable[[], None], columns: Integers | None = None
    ) -> Self:
        """Fit all the inputs or these `columns`, with the link that best predicts the output."""
        columns = np.arange(len(runs.inputs)) if columns is None else columns
        first, *others = _sharing(runs)
        links = Link.candidates(runs.y, -runs.y_units[0] / runs.y_units[1])
        trials = {}
        for link in links:
            trials[link] = _tune(runs, first, link, columns, checkpoint)
            if trials[link][2] < _CLOSE_ENOUGH:
                break
        link = min(trials, key=lambda each: trials[each][2])
        fits = [trials[link], *(_tune(runs, each, link, columns, checkpoint) for each in others)]
        return cls(runs, _members(runs, fits, checkpoint), checkpoint)

    def refitted(self, columns: Collection[int], lost: float) -> Self:
        """Fit only these `columns`, from the present settings. The rest held about `lost` of z."""
        fits = []
        for folds in _sharing(self.runs):
            member = self.members[folds[0]]
            settings = member.process.settings
            nugget = np.log(min(settings.nugget + lost, 1.0))
            start = replace(settings, overall=np.array([settings.overall[0], nugget]))
            start = start.only(np.isin(settings.columns, list(columns)))
            chosen = np.array(sorted(columns), dtype=np.int64)
            plain = member.link if member.link.knee else Link(limits=member.link.limits)
            fits.append(_tune(self.runs, folds, plain, chosen, self.checkpoint, start))
        return replace(self, members=_members(self.runs, fits, self.checkpoint))

    @cached_property
    def used(self) -> frozenset[int]:
        """The inputs that any member uses."""
        return frozenset().union(*(each.process.columns for each in self.members))

    @cached_property
    def latent(self) -> list[Floats]:
        """Each member's prediction of z for its tested runs."""
        return [each.at_tested.over(self.used) @ each.process.coefficients for each in self.members]

    @cached_property
    def predicted(self) -> Floats:
        """The prediction of each tested run, in standard units."""
        pairs = zip(self.members, self.latent, strict=True)
        return np.concatenate([member.link.mean(z) for member, z in pairs])

    def averaged(self, kept: Collection[int], points: Sequence[Points]) -> Floats:
        """Predict each tested run from the `kept` inputs, averaging the rest over `points`."""
        parts = []
        for member, own in zip(self.members, points, strict=True):
            self.checkpoint()
            rest = member.over(own, self.used.difference(kept))
            parts.append(member.link.mean(member.at_tested.over(kept) @ rest.T).mean(axis=1))
        return np.concatenate(parts)

    @property
    def distinct(self) -> list[Member]:
        """A member for each choice of settings."""
        return [self.members[folds[0]] for folds in _sharing(self.runs)]

    @cached_property
    def reliance(self) -> Floats:
        """Roughly, the variance of z that each input moves with all the others held still."""
        moved = np.zeros(len(self.runs.inputs))
        for member in self.distinct:
            process = member.process
            points = process.training.points.take(slice(2 * PROBES))
            whole = process.correlations(points) * process.coefficients
            for column in process.columns:
                own = process.correlations(points, [column])
                moved[column] += np.mean((whole * (1 - own.mean(axis=0) / own)).sum(axis=1) ** 2)
        return moved / len(self.distinct)

    @cached_property
    def doubts(self) -> tuple[float, float]:
        """The variance of a prediction's error in z, as the members see it: misfit, and nugget."""
        misfits = [each.misfit for each in self.members if each.misfit is not None]
        nuggets = [each.process.settings.nugget for each in self.members]
        return float(np.mean(misfits)), float(np.mean(nuggets))

    @property
    def misfit_share(self) -> float:
        """The share of that error which is misfit."""
        return self.doubts[0] / sum(self.doubts)


_Fit = tuple[Hyperparameters, Link, float]


def _sharing(runs: TrainingFolds) -> list[range]:
    """Say which folds share their settings: more of them, as runs get less scarce."""
    points = int(runs.point_of.max()) + 1
    size = 1 if points <= 150 else 2 if points <= 800 else 4
    return [range(first, first + size) for first in range(0, FOLDS, size)]


def _tune(
    runs: TrainingFolds,
    folds: range,
    link: Link,
    columns: Integers,
    checkpoint: Callable[[], None],
    start: Hyperparameters | None = None,
) -> _Fit:
    """Give the settings and link for these `folds`, and their error on the output's own scale."""
    training, y = runs.training(folds, _MOST_TUNED, link)
    settings, residuals = tuned(training, columns, checkpoint, start)
    predicted = training.y - residuals
    link = link.fitted(y, predicted, residuals)
    errors = np.abs(y - link.mean(predicted))
    # Under a long tail, squares alone would leave the choice of link to one or two runs.
    return settings, link, float(np.sqrt(np.mean(errors**2)) * errors.mean())


def _members(
    runs: TrainingFolds, fits: Sequence[_Fit], checkpoint: Callable[[], None]
) -> list[Member]:
    members = []
    for folds, (settings, link, _) in zip(_sharing(runs), fits, strict=True):
        for fold in folds:
            checkpoint()
            process = Process(settings, runs.training([fold], MOST_TRAINED, link)[0])
            tested = runs.points.take(runs.tested_by_fold[fold])
            probes = tested.take(slice(PROBES))
            misfit = process.doubt(1.0, process.correlations(probes)) if len(probes) else None
            process.shed(root_too=fold != folds[0])  # Only the `distinct` are asked again.
            members.append(Member(process, link, tested, misfit))
    return members
