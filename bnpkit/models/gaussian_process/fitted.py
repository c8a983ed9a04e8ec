"""The emulator of one output, as a value that can be kept, saved and asked for predictions.

It holds every choice that the fit made, and refers to the runs by their rows. So it predicts the
same whatever a later release would have chosen. The names of the fields, here and in the classes
that they hold, are those of saved files.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.cpus import one_blas_thread
from bnpkit._core.errors import InputError
from bnpkit.models.gaussian_process.covariance import MOST_RATE
from bnpkit.models.gaussian_process.ensemble import MOST_TRAINED, Ensemble, FoldFit
from bnpkit.models.gaussian_process.folds import FOLDS, TrainingFolds, points_of, with_levels
from bnpkit.models.gaussian_process.transforms import MOST_CLASSES, InputTransform
from bnpkit.runs.table import Column, Runs

_ROWS_AT_ONCE = 1000  # Bounds the memory of a prediction, and changes no answer.


@dataclass(frozen=True, eq=False)
class FittedEmulator:
    """A Gaussian process for each of the K folds of a cross-validation of N runs."""

    #: `output`, `output_loc_scale`: the output's name, and the mean and standard deviation that
    #: standardise it.
    output: str
    output_loc_scale: tuple[float, float]
    #: Each input's transform, in the order by which the processes number the inputs.
    inputs: tuple[InputTransform, ...]
    #: The inputs that span a complete grid, and so are no sample of anything.
    grid_factors: tuple[str, ...]
    #: (N,): each run's place in the table.
    rows: Integers
    #: `units`, `folds` (G, N): for each of the G ways in which the runs were sampled, each run's
    #: unit and that unit's fold.
    units: Integers
    folds: Integers
    #: For each fold, the process that never saw it.
    fits: tuple[FoldFit, ...]

    def predict(self, runs: Runs, inputs: Sequence[Column]) -> Floats:
        """Give the mean output, in the user's units, at each row of new `inputs`.

        That is the mean of the folds' predictions. `runs` are those that were fitted, and `inputs`
        has a column, by name, for each of theirs.
        """
        given = {str(each.name): each for each in inputs}
        for each in self.inputs:
            if not _suits(each, given.get(each.name)):
                kind = "numbers" if each.levels is None else "text"
                raise InputError(f"The emulator needs the input '{each.name}': give it as {kind}.")
        points = points_of([given[each.name] for each in self.inputs], self.inputs)
        total = np.zeros(len(points))
        with one_blas_thread():
            for member in self.ensemble(runs).members:
                for start in range(0, len(points), _ROWS_AT_ONCE):
                    some = slice(start, start + _ROWS_AT_ONCE)
                    total[some] += member.link.mean(member.at(points.take(some)))
        loc, scale = self.output_loc_scale
        return loc + scale * (total / len(self.fits))

    def ensemble(self, runs: Runs, checkpoint: Callable[[], None] = lambda: None) -> Ensemble:
        """Put the processes beside their `runs` again, which tunes and solves nothing."""
        output = next(y for y in runs.outputs if str(y.name) == self.output)
        by_name = {str(each.name): each for each in runs.inputs}
        folds = TrainingFolds(
            tuple(with_levels(by_name[x.name].take(self.rows), x.levels) for x in self.inputs),
            self.inputs,
            output.take(self.rows),
            self.rows,
            tuple(self.units.astype(np.int32)),
            self.folds,
            frozenset(self.grid_factors),
        )
        return Ensemble(folds, self.fits, checkpoint)

    def check(self, runs: Runs) -> None:
        """Raise `InputError` unless the arrays agree with one another and with the `runs`."""
        for part, sound in self._checks(runs):
            if not sound:
                raise InputError(
                    f"The emulator of '{self.output}' is damaged, in its {part}: "
                    "analyse the runs again."
                )

    def _checks(self, runs: Runs) -> Iterator[tuple[str, bool | np.bool_]]:
        """Name each part and say if it is sound. Each check relies on those before it."""
        yield "rows", _are_places(self.rows, len(runs)) and len(self.rows) >= FOLDS
        y = next((y for y in runs.outputs if str(y.name) == self.output), None)
        yield "output", y is not None and y.present[self.rows].all() and not y.has_classes
        yield "output", y is not None and np.ptp(y.codes[self.rows]) > 0
        yield "output", _is_loc_scale(self.output_loc_scale)
        by_name, names = {str(x.name): x for x in runs.inputs}, [x.name for x in self.inputs]
        yield "inputs", 0 < len(names) == len({*names}) and {*self.grid_factors} <= {*names}
        for each in self.inputs:
            yield "inputs", _suits(each, by_name.get(each.name))
            yield "transforms", _is_transform(each, by_name[each.name].take(self.rows))
        shape = self.units.shape
        yield "units", self.units.dtype.kind == "i"
        yield "units", shape[1:] == self.rows.shape and shape[0] > 0
        for each in self.units:
            yield "units", _are_places(np.unique(each), len(np.unique(each)))
        yield "folds", self.folds.shape == shape and len(self.fits) == FOLDS
        yield "folds", _are_places(np.unique(self.folds), FOLDS)
        yield "folds", (self.folds == self.folds[0]).all(axis=0).any()
        for fold, fit in enumerate(self.fits):
            training = fit.training
            yield "training runs", _are_places(training, len(self.rows))
            yield "training runs", 0 < len(training) <= MOST_TRAINED
            yield "training runs", (self.folds[:, training] != fold).all()
            yield from _checks_of_fit(fit, len(names))


def fit_emulator(
    runs: Runs, output: Column, seed: int, checkpoint: Callable[[], None] = lambda: None
) -> FittedEmulator | None:
    """Fit the emulator of one output, or give None if its runs allow none.

    `checkpoint` is called now and then, and may raise to end the fit.
    """
    inputs = [x for x in runs.inputs if (x.name, output.name) not in runs.skipped]
    folds = TrainingFolds.of(inputs, output, runs.design, seed, runs.conditional)
    if folds is None:
        return None
    with one_blas_thread():
        return FittedEmulator(
            output=str(output.name),
            output_loc_scale=folds.loc_scale,
            inputs=folds.transforms,
            grid_factors=tuple(sorted(folds.factors)),
            rows=folds.rows.astype(np.int64),
            units=np.array(folds.groupings, np.int64),
            folds=folds.folds,
            fits=Ensemble.of(folds, checkpoint).fits,
        )


def _suits(transform: InputTransform, column: Column | None) -> bool:
    return column is not None and (column.levels is None) == (transform.levels is None)


def _are_places(places: Integers, count: int) -> bool:
    """Whether these are distinct indices into so many things."""
    if places.ndim != 1 or places.dtype.kind != "i":
        return False
    return bool(((places >= 0) & (places < count)).all()) and len(np.unique(places)) == len(places)


def _are_finite(values: Floats | Collection[float], shape: tuple[int, ...]) -> bool:
    array = np.asarray(values)
    return array.shape == shape and array.dtype == np.float64 and bool(np.isfinite(array).all())


def _is_loc_scale(pair: tuple[float, float] | None) -> bool:
    return pair is None or (_are_finite(pair, (2,)) and pair[1] > 0)


def _is_transform(transform: InputTransform, column: Column) -> bool:
    levels, classes, steps = transform.levels, transform.classes, transform.steps
    if levels is not None and not (
        sorted(levels) == sorted(column.levels or ())
        and classes is not None
        and classes.shape == (len(levels),)
        and _are_places(np.unique(classes), MOST_CLASSES)
    ):
        return False
    return (
        (steps is None or (steps.size > 1 and np.array_equal(steps, column.values)))
        and (transform.log_floor is None or 0 < transform.log_floor < np.inf)
        and _is_loc_scale(transform.loc_scale)
        and _is_loc_scale(transform.asinh_loc_scale)
    )


def _checks_of_fit(fit: FoldFit, inputs: int) -> Iterator[tuple[str, bool | np.bool_]]:
    own, link = fit.hyperparameters, fit.link
    yield "coefficients", _are_finite(fit.coefficients, fit.training.shape)
    yield "coefficients", 0 <= (fit.posterior_variance or 0) < np.inf
    yield "hyperparameters", _are_places(own.columns, inputs)
    for each in (own.logit_strength, own.log_rate, own.logit_roughness):
        yield "hyperparameters", _are_finite(each, own.columns.shape)
    yield "hyperparameters", (own.log_rate <= np.log(MOST_RATE) + 1e-9).all()
    yield "hyperparameters", (np.abs(own.vector) < 100).all()  # Tuning keeps far within this.
    if link.knee is not None:
        yield "link", 0 < link.knee < np.inf and _are_finite(link.asinh_limits, (2,))
    yield "link", _is_loc_scale(link.asinh_loc_scale) and link.limits[0] < link.limits[1]
    yield "link", _are_finite((link.zero, link.intercept, link.slope), (3,))
