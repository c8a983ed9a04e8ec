"""Estimates over growing subsamples, to see whether they have settled."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from bnpkit.analysis.analyzing import analyze
from bnpkit.analysis.intake import gather_runs
from bnpkit.analysis.reanalysis import Repeats, one_output
from bnpkit.arrays import Integers
from bnpkit.errors import InputError, check_count
from bnpkit.prose import listing
from bnpkit.result import Result, contents_of
from bnpkit.runs.names import as_list
from bnpkit.runs.table import Runs
from bnpkit.seeds import stream, whole_seed

_SMALLEST = 20


@dataclass(frozen=True, repr=False, eq=False)
class Growth(Repeats):
    """Analyses of nested subsamples.

    Attributes
    ----------
    results
        Each `Result`, by the number of runs.
    verdict
        From how many runs the key drivers have stayed on top.
    """

    def chart(self, **choices: Any) -> Any:
        """Chart the estimates against the number of runs, as `bnpkit.charts.growth` does."""
        from bnpkit.charts import growth

        return growth(self, **choices)


def growth(X: Any, y: Any = None, *, sizes: Iterable[int] | None = None, **choices: Any) -> Growth:
    """Analyse growing subsamples of the runs.

    Each subsample holds the one before it. They are drawn at random from the seed, since a
    file's first rows may be sorted or otherwise unlike the rest.

    Parameters
    ----------
    X, y
        The runs, as for `analyze`, with one output. `X` may also be a `Result`.
    sizes : list of int, optional
        The numbers of runs. The default is up to six, from an eighth of the runs to all.
    **choices
        Other arguments of `analyze`.

    Returns
    -------
    Growth
        With `verdict`, `results`, `table()` and `chart()`.

    Examples
    --------
    >>> import bnpkit as bk
    >>> steps = bk.growth(bk.simulators.ratio.sample(600), sizes=[150, 600])
    >>> steps.table()["n"].unique().tolist()
    [150, 600]
    """
    if isinstance(X, Result) and "method" not in choices:
        choices = contents_of(X).method_choices() | choices
    runs, choices = one_output(X, y, choices)
    choices["seed"] = whole_seed(choices.get("seed", 0))
    order = _shuffled_rows(runs, choices["seed"])
    total = len(order)
    smallest = max(_SMALLEST, min(50, total // 2), total // 8)
    wanted = as_list(sizes) or np.geomspace(smallest, total, 6).round().astype(int).tolist()
    for size in wanted:
        check_count("Each of sizes", size, _SMALLEST, total)

    results, sizes = {}, sorted(set(map(int, wanted)))
    for size in sizes:
        try:
            subsample = runs if size == total else _subsample(runs, order[:size])
            results[size] = analyze(subsample, **choices)
        except InputError:
            # A small subsample may lack a rare event, or have too few runs for the bins.
            if size == sizes[-1]:
                raise
    table = pd.concat([each.table().assign(n=size) for size, each in results.items()])
    return Growth(results, _judge(results), table.reset_index(drop=True))


def _shuffled_rows(runs: Runs, seed: int) -> Integers:
    """Shuffle the rows that have an output, in a way that does not depend on their order."""
    order = np.lexsort([column.codes for column in runs.inputs + runs.outputs])
    return stream(seed).permutation(order[runs.outputs[0].present[order]])


def _subsample(runs: Runs, rows: Integers) -> Runs:
    inputs, output = (
        pd.concat([column.series().iloc[rows] for column in side], axis=1)
        for side in (runs.inputs, runs.outputs)
    )
    varying = [
        name for name in inputs if inputs[name].nunique() > 1 and inputs[name].count() >= _SMALLEST
    ]
    return gather_runs(inputs, output, inputs=varying or None)


def _judge(results: dict[int, Result]) -> str:
    sizes = sorted(results, reverse=True)
    key = results[sizes[0]].key_drivers()
    if not key:
        return f"No input can be told from a dummy, even with {sizes[0]:,} runs."

    def leads(size: int) -> bool:
        top = results[size].ranking().head(len(key))
        return set(top.index[top["detected"]]) == set(key)

    steady = list(takewhile(leads, sizes))
    subject = f"{listing(key)} {'is' if len(key) == 1 else 'are'} on top"
    if len(steady) < 2:
        return f"{subject} with {sizes[0]:,} runs, but that is not yet seen to have settled."
    return f"{subject} in every subsample from {steady[-1]:,} runs to {sizes[0]:,}."
