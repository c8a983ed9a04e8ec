"""K-fold cross-validation: for each fold of the runs, a process that has seen nothing of it.

Even its inputs and hyperparameters are chosen without that fold. So its errors there are those of
new runs, however many inputs there were to choose from.

References
----------
Stone (1974). Cross-validatory choice and assessment of statistical predictions. Journal of the
Royal Statistical Society B 36, 111–147.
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
from bnpkit.models.gaussian_process.process import Hyperparameters, PosteriorMean, Process, Products
from bnpkit.models.gaussian_process.tuning import tuned

# Chosen for speed: the points that tune a process and that train it. Each costs as their cube.
_MOST_TUNED, MOST_TRAINED = 500, 1000
# Chosen for speed: past each of these numbers of points, twice as many folds share one tuning.
_SHARING = 150, 800
_CLOSE_ENOUGH = 1e-5  # Chosen: a share of the variance that no other link could usefully lessen.
# Chosen for speed: the points over which inputs are averaged out if the link is not linear, and
# those at which a posterior variance is found.
_AVERAGED, PROBES = 64, 48


@dataclass(frozen=True, eq=False)
class FoldFit:
    """What was fitted without one fold."""

    hyperparameters: Hyperparameters
    link: Link
    #: `training`, `coefficients` (M,): a run at each training point, and what its correlation with
    #: a new point is multiplied by.
    training: Integers
    coefficients: Floats
    #: The mean of the process's own, at some of the fold's runs, if it has any.
    posterior_variance: float | None


class Member(PosteriorMean):
    """One fold's process and its link, ready to predict. `runs` are the points of all the runs."""

    def __init__(self, fit: FoldFit, runs: Points) -> None:
        super().__init__(fit.hyperparameters, runs.take(fit.training), fit.coefficients)
        self.link = fit.link

    def over(self, points: Points, kept: Collection[int], most: int = _AVERAGED) -> Floats:
        """Give rows of coefficients, over which a prediction is averaged to leave only `kept`."""
        if not (others := self.columns.difference(kept)):
            return self.coefficients[None]
        if self.link.linear:
            return self.correlations(points, others).mean(axis=0)[None] * self.coefficients
        return self.correlations(points.take(slice(most)), others) * self.coefficients

    def averaged(self, correlations: Floats, kept: Collection[int], points: Points) -> Floats:
        """Predict from `correlations` in the `kept` inputs, averaging the rest over `points`."""
        return self.link.mean(correlations @ self.over(points, kept).T).mean(axis=1)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The members, of which several in a row may share their hyperparameters."""

    runs: TrainingFolds
    fits: tuple[FoldFit, ...]
    checkpoint: Callable[[], None]

    @classmethod
    def of(cls, runs: TrainingFolds, checkpoint: Callable[[], None]) -> Self:
        """Fit all the inputs, with the link that best predicts the output."""
        columns = np.arange(len(runs.inputs))
        first, *others = _sharing(runs)
        links = Link.candidates(runs.y, -runs.loc_scale[0] / runs.loc_scale[1])
        trials = {}
        for link in links:
            trials[link] = _tune(runs, first, link, columns, checkpoint)
            if trials[link][2] < _CLOSE_ENOUGH:
                break
        link = min(trials, key=lambda each: trials[each][2])
        fits = [trials[link], *(_tune(runs, each, link, columns, checkpoint) for each in others)]
        return cls(runs, _conditioned(runs, fits, checkpoint), checkpoint)

    def refitted(self, columns: Collection[int], lost: float) -> Self:
        """Fit only these `columns`, from the present fit. The rest held about `lost` of z."""
        fits = []
        for folds in _sharing(self.runs):
            fit = self.fits[folds[0]]
            nugget = float(np.log(min(fit.hyperparameters.nugget + lost, 1.0)))
            start = replace(fit.hyperparameters, log_nugget=nugget)
            start = start.only(np.isin(start.columns, list(columns)))
            chosen = np.array(sorted(columns), dtype=np.int64)
            plain = fit.link if fit.link.knee else Link(limits=fit.link.limits)
            fits.append(_tune(self.runs, folds, plain, chosen, self.checkpoint, start))
        return replace(self, fits=_conditioned(self.runs, fits, self.checkpoint))

    @cached_property
    def members(self) -> list[Member]:
        """Each fold's process, ready to predict."""
        return [Member(fit, self.runs.points) for fit in self.fits]

    @cached_property
    def _tested(self) -> list[tuple[Member, Products]]:
        """Each member, and the correlations of its tested runs with its training runs."""
        pairs = zip(self.members, self.runs.tested_by_fold, strict=True)
        return [(each, Products(each, self.runs.points.take(tested))) for each, tested in pairs]

    @cached_property
    def conditioned(self) -> list[Process]:
        """A process of the first tuning and the last, with what a posterior variance needs."""
        first, *_, last = (folds[0] for folds in _sharing(self.runs))
        fits = {fold: self.fits[fold] for fold in (first, last)}
        return [_process(self.runs, k, fit.hyperparameters, fit.link)[0] for k, fit in fits.items()]

    @cached_property
    def used(self) -> frozenset[int]:
        """The inputs that any member uses."""
        return frozenset().union(*(each.columns for each in self.members))

    @cached_property
    def latent(self) -> list[Floats]:
        """Each member's prediction of z for its tested runs."""
        return [products.over(self.used) @ each.coefficients for each, products in self._tested]

    @cached_property
    def predicted(self) -> Floats:
        """The prediction of each tested run, in standard units."""
        pairs = zip(self.members, self.latent, strict=True)
        return np.concatenate([member.link.mean(z) for member, z in pairs])

    def averaged(self, kept: Collection[int], points: Sequence[Points]) -> Floats:
        """Predict each tested run from the `kept` inputs, averaging the rest over `points`."""
        parts = []
        for (member, products), own in zip(self._tested, points, strict=True):
            self.checkpoint()
            parts.append(member.averaged(products.over(kept), kept, own))
        return np.concatenate(parts)

    @cached_property
    def importance(self) -> Floats:
        """Roughly, the variance of z that each input moves with all the others held still."""
        moved = np.zeros(len(self.runs.inputs))
        distinct = [self.members[folds[0]] for folds in _sharing(self.runs)]
        for member in distinct:
            points = member.points.take(slice(2 * PROBES))
            whole = member.correlations(points) * member.coefficients
            for column in member.columns:
                own = member.correlations(points, [column])
                moved[column] += np.mean((whole * (1 - own.mean(axis=0) / own)).sum(axis=1) ** 2)
        return moved / len(distinct)

    @property
    def posterior_variance(self) -> float:
        """The variance of a prediction of z that the members put down to their own misfit."""
        variances = [each.posterior_variance for each in self.fits]
        return float(np.mean([each for each in variances if each is not None]))

    @property
    def misfit_share(self) -> float:
        """The share of a prediction's error that is misfit, and not the nugget's noise."""
        nugget = float(np.mean([each.hyperparameters.nugget for each in self.fits]))
        return self.posterior_variance / (self.posterior_variance + nugget)


_Fit = tuple[Hyperparameters, Link, float]


def _sharing(runs: TrainingFolds) -> list[range]:
    """Say which folds share a tuning: more of them, as runs get less scarce."""
    points = int(runs.point_of.max()) + 1
    size = 2 ** sum(points > each for each in _SHARING)
    return [range(first, first + size) for first in range(0, FOLDS, size)]


def _tune(
    runs: TrainingFolds,
    folds: range,
    link: Link,
    columns: Integers,
    checkpoint: Callable[[], None],
    start: Hyperparameters | None = None,
) -> _Fit:
    """Tune without these `folds`, and give the error too, on the output's own scale."""
    training, _, y = runs.training(folds, _MOST_TUNED, link)
    hyperparameters, residuals = tuned(training, columns, checkpoint, start)
    predicted = training.y - residuals
    link = link.fitted(y, predicted, residuals)
    errors = np.abs(y - link.mean(predicted))
    # Under a long tail, squares alone would leave the choice of link to one or two runs.
    return hyperparameters, link, float(np.sqrt(np.mean(errors**2)) * errors.mean())


def _process(
    runs: TrainingFolds, fold: int, hyperparameters: Hyperparameters, link: Link
) -> tuple[Process, Integers]:
    """Condition on the runs outside a fold, and give those that were used."""
    training, used, _ = runs.training([fold], MOST_TRAINED, link)
    return Process(hyperparameters, training, for_tuning=False), used


def _conditioned(
    runs: TrainingFolds, fits: Sequence[_Fit], checkpoint: Callable[[], None]
) -> tuple[FoldFit, ...]:
    found = []
    for folds, (hyperparameters, link, _) in zip(_sharing(runs), fits, strict=True):
        for fold in folds:
            checkpoint()
            process, used = _process(runs, fold, hyperparameters, link)
            probes, variance = runs.points.take(runs.tested_by_fold[fold][:PROBES]), None
            if len(probes):
                variance = process.posterior_variance(1.0, process.correlations(probes))
            found.append(FoldFit(hyperparameters, link, used, process.coefficients, variance))
            del process  # Or its matrices would still be held while the next one's are made.
    return tuple(found)
