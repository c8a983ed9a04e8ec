"""What the number of bins does to the point estimates."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bnpkit.arrays import Integers
from bnpkit.errors import InputError
from bnpkit.estimators import choose_estimator
from bnpkit.estimators.base import Job
from bnpkit.estimators.cells import cell_means, equal_count_cells, last_of_each
from bnpkit.experiments.scatter import MOST_POINTS, Scatter
from bnpkit.measures import Measure, choose_measures
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column
from bnpkit.seeds import stream

MOST_RUNS, MOST_BINS = 2_000, 60
_LADDER = (2, 3, 4, 6, 9, 13, 19, 28, 40, 60)
_PAPER_MEASURES = choose_measures(("eta", "delta", "beta"))


def point_estimates(
    pair: Pair,
    bins: Iterable[int],
    methods: Sequence[str] = ("pdf", "cdf"),
    measures: Sequence[Measure] = _PAPER_MEASURES,
) -> pd.DataFrame:
    """Give what `analyze` would, at each number of bins that leaves two runs in each."""
    job = Job(pair, stream(0))  # Point methods draw nothing from it.
    rows = [
        (method, count, measure.name, float(np.clip(measure.value(draws)[0], *measure.bounds)))
        for count in bins
        if 2 * count <= len(pair)
        for method in methods
        for draws in choose_estimator(method, {"bins": count}).draw(job)
        for measure in measures
    ]
    return pd.DataFrame(rows, columns=["method", "bins", "measure", "estimate"])


class PartitionStudy:
    """The first n runs of one pair, cut into M bins, on axes that stay still as both change."""

    def __init__(self, x: Column, y: Column) -> None:
        self.scatter = Scatter(x, y)
        self._ladders: dict[int, pd.DataFrame] = {}

    def pair(self, n: int) -> Pair:
        """Give the first `n` runs."""
        pair = Pair.of(*(_first(column, n) for column in self.scatter.columns))
        if len(pair.x.values) < 2 or len(pair.y.values) < 2:
            raise InputError(f"The input or the output is constant in these {n} runs: take more.")
        return pair

    def dots(self, n: int) -> pd.DataFrame:
        """Give the marks for the first `n` runs."""
        x, y = (column.numbers()[: min(n, MOST_POINTS)] for column in self.scatter.columns)
        return self.scatter.dots(x, y)

    def estimates(self, n: int, bins: int) -> pd.DataFrame:
        """Give the estimates at this number of bins, and at a ladder of others."""
        pair = self.pair(n)
        if n not in self._ladders:
            self._ladders[n] = point_estimates(pair, _LADDER)
        if bins in _LADDER:
            return self._ladders[n]
        return pd.concat([self._ladders[n], point_estimates(pair, [bins])])


def _first(column: Column, n: int) -> Column:
    return replace(column, codes=column.codes[:n])


def bin_of_each_run(pair: Pair, bins: int) -> Integers:
    """Give each run's bin, as the binned estimators cut them."""
    return equal_count_cells(pair.x, bins)[pair.x.ranks]


def bin_means(scatter: Scatter, pair: Pair, bins: int) -> pd.DataFrame:
    """Give each bin's ends and its mean output, as places on the axes of `scatter`."""
    run_bin = bin_of_each_run(pair, bins)
    x = scatter.x.place(pair.x.values[pair.x.ranks])
    means = cell_means(run_bin, pair.y.values[pair.y.ranks], np.ones(len(pair)))
    highest = x[last_of_each(run_bin)]
    order = np.argsort(highest)
    lowest = x[np.flatnonzero(np.diff(run_bin, prepend=-1))][order]
    between = (highest[order][:-1] + lowest[1:]) / 2
    edges = scatter.x.drawn(np.concatenate(([scatter.x.low], between, [scatter.x.high])))
    return pd.DataFrame(
        {
            "start": edges[:-1],
            "end": edges[1:],
            "mean": scatter.y.at(means[order]),
            "runs": np.bincount(run_bin)[order],
            "shaded": np.arange(len(order)) % 2 == 0,
        }
    )
