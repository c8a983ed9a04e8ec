"""The mean output over a grid of two inputs, for drawing."""

from collections.abc import Mapping

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit.models.gaussian_process.covariance import Points
from bnpkit.models.gaussian_process.ensemble import Ensemble
from bnpkit.models.gaussian_process.folds import TrainingFolds

_AVERAGED = 1000


def mean_output(runs: TrainingFolds, values: Mapping[str, Floats], dependent: bool) -> Floats:
    """Give E[y | some inputs] at points with these `values` of them, in the output's units."""
    names = [str(each.name) for each in runs.inputs]
    columns = [names.index(name) for name in values]
    at = Points(*np.zeros((2, len(names), len(values[names[columns[0]]]))))
    for place, own in zip(columns, values.values(), strict=True):
        column = runs.inputs[place]
        at.positions[place] = runs.transforms[place].positions(own)
        if column.levels is not None:
            at.classes[place] = runs.transforms[place].table(column)[1][own.astype(int) + 1]
    # If the others depend on these inputs, they must move with them, and not be averaged out.
    ensemble = Ensemble.of(runs, lambda: None, np.array(columns) if dependent else None)
    others, means = runs.points.take(slice(_AVERAGED)), []
    for member in ensemble.members:
        rest = member.over(others, ensemble.used.difference(columns))
        means.append(
            member.link.mean(member.process.correlations(at, columns) @ rest.T).mean(axis=1)
        )
    return runs.loc_scale[0] + runs.loc_scale[1] * np.mean(means, axis=0)
