"""The mean output given two inputs, for drawing, from an emulator that is already fitted.

With independent inputs, E[y | x_S] is the partial dependence of the emulator f (Friedman, 2001,
Annals of Statistics 29, 1189–1232), which is its mean over the runs' other inputs:

    PD(x_S) = (1/n) Σᵢ f(x_S, x_{i,−S})

With dependent inputs the others move with x_S, so E[y − PD(x_S) | x_S] is added. That is smoothed
from the runs by kernel ridge regression, with the likeliest of a few bandwidths and penalties. It
is done on the scale of the emulator's link, so that a positive or bounded output stays so.
"""

from collections.abc import Collection, Sequence
from itertools import product, starmap

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.models.gaussian_process.covariance import Points
from bnpkit.models.gaussian_process.ensemble import MOST_TRAINED, Ensemble
from bnpkit.models.gaussian_process.folds import points_of
from bnpkit.models.gaussian_process.process import Hyperparameters, Process, Training
from bnpkit.runs.table import Column

# Chosen: the smoother's log ρ, from nearly a line to a few bends, and the log of its ratio of
# signal to noise. Its correlation is half a constant and half Matérn's 5/2, with this roughness.
_LOG_RATES, _LOG_RATIOS, _SMOOTH = (-2.0, -0.5, 1.0), (0.0, 3.0, 6.0), -20.0


def mean_output(ensemble: Ensemble, given: Sequence[Column], dependent: bool) -> Floats:
    """Give E[y | some inputs] at each row of those `given`, in the output's units."""
    runs = ensemble.runs
    names = [each.name for each in runs.transforms]
    columns = [names.index(str(each.name)) for each in given]
    own = points_of(given, [runs.transforms[j] for j in columns])
    at = Points(*np.zeros((2, len(names), len(own))))
    at.positions[columns], at.classes[columns] = own.positions, own.classes
    seen = runs.points.take(slice(MOST_TRAINED))
    means = _partial_dependence(ensemble, columns, at, seen)
    if dependent:
        link, y = ensemble.members[0].link, runs.y[:MOST_TRAINED]
        partial = link.latent(_partial_dependence(ensemble, columns, seen, seen))
        rest = _smoother(link.latent(y) - partial, columns, seen)
        predicted = partial + rest.at(seen)
        link = link.fitted(y, predicted, link.latent(y) - predicted)
        means = link.mean(link.latent(means) + rest.at(at))
    loc, scale = runs.loc_scale
    return loc + scale * means


def _smoother(y: Floats, columns: Sequence[int], seen: Points) -> Process:
    """Regress `y`, at the points `seen`, on these `columns`."""
    training, ones = Training(seen, y, np.zeros(len(y)), np.ones(len(y))), np.ones(len(columns))

    def fit(log_rate: float, log_ratio: float) -> tuple[float, Process]:
        by_input = 0 * ones, log_rate * ones, _SMOOTH * ones
        fixed = Hyperparameters(np.array(columns), *by_input, log_ratio, 0.0)
        process = Process(fixed, training, for_tuning=False)
        # The log likelihood, with the scale of y profiled out.
        squares = max(float(y @ process.alpha), 1e-300)
        return process.log_likelihood + (squares - len(y) * np.log(squares)) / 2, process

    return max(starmap(fit, product(_LOG_RATES, _LOG_RATIOS)), key=lambda each: each[0])[1]


def _partial_dependence(
    ensemble: Ensemble, columns: Collection[int], at: Points, others: Points
) -> Floats:
    means = [
        each.averaged(each.correlations(at, columns), columns, others) for each in ensemble.members
    ]
    return np.mean(means, axis=0)
