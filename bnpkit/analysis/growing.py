"""Estimates over growing subsamples, to see whether they have settled."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Integers
from bnpkit._core.errors import InputError, check_count
from bnpkit._core.limits import FEWEST_RUNS
from bnpkit._core.prose import listing
from bnpkit._core.seeds import stream, whole_seed
from bnpkit.analysis.analyzing import analyze
from bnpkit.analysis.reanalysis import Repeats, one_output
from bnpkit.intake.building import subsample_of
from bnpkit.result import Result, contents_of
from bnpkit.runs.design import CHAIN, LOCAL, UNITS, group_count
from bnpkit.runs.labels import capitalised
from bnpkit.runs.names import as_list
from bnpkit.runs.table import Runs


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
    file's first rows may be sorted or otherwise unlike the rest. Where points are repeated, they
    are drawn with all their rows, and sizes count points. A chain is cut short instead.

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
    joins = _joining_order(runs, choices["seed"])
    total = int(joins.max()) + 1
    fewest = min(FEWEST_RUNS, total)
    # Chosen: six sizes over three doublings show a trend, and under 50 runs little is detected.
    smallest = max(fewest, min(50, total // 2), total // 8)
    wanted = as_list(sizes) or np.geomspace(smallest, total, 6).round().astype(int).tolist()
    for size in wanted:
        check_count("Each of sizes", size, fewest, total)
    results, sizes = {}, sorted(set(map(int, wanted)))
    for size in sizes:
        try:
            rows = np.flatnonzero((joins >= 0) & (joins < size))
            results[size] = analyze(runs if size == total else subsample_of(runs, rows), **choices)
        except InputError:
            # A small subsample may lack a rare event, or have too few runs for the bins.
            if size == sizes[-1]:
                raise
    table = pd.concat([each.table().assign(n=size) for size, each in results.items()])
    return Growth(results, _judge(results), table.reset_index(drop=True))


def _joining_order(runs: Runs, seed: int) -> Integers:
    """Give the turn at which each row's unit joins the subsample, or −1 if its run failed."""
    present, design = runs.outputs[0].present, runs.design
    joins = np.full(len(runs), -1)
    if design.kind == CHAIN:  # A chain can only be cut short.
        places = design.take(present).groupings[0].astype(np.int64)
        joins[present] = places * design.effective_sample_size(present) // len(places)
    elif design.kind == UNITS:
        units = design.take(present).groupings[0]
        joins[present] = stream(seed).permutation(group_count(units))[units]
    else:
        # Sorted first, so that the order of the rows plays no part.
        order = np.lexsort([column.codes for column in runs.inputs + runs.outputs])
        joins[stream(seed).permutation(order[present[order]])] = np.arange(present.sum())
    return joins


def _judge(results: dict[int, Result]) -> str:
    sizes = sorted(results, reverse=True)
    fullest = results[sizes[0]]
    key, runs = fullest.key_drivers(), contents_of(fullest).runs
    if runs.design.kind == LOCAL:
        return "The design of these runs gives no ranking, however many there are."
    if not key:
        return f"No input can be told from a dummy, even with {sizes[0]:,} runs."

    def leads(size: int) -> bool:
        top = results[size].ranking(fullest.settings.lead).head(len(key))
        return set(top.index[top["detected"]]) == set(key)

    steady = list(takewhile(leads, sizes))
    words = capitalised(listing(map(runs.label, key)), runs.labels.values())
    subject = f"{words} {'is' if len(key) == 1 else 'are'} on top"
    if len(steady) < 2:
        return f"{subject} with {sizes[0]:,} runs, but that is not yet seen to have settled."
    return f"{subject} in every subsample from {steady[-1]:,} runs to {sizes[0]:,}."
