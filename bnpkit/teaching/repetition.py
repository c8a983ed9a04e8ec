"""Repeating an analysis on fresh samples, to see its error and its intervals' coverage."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.errors import InputError, check_choice, check_count, unknown_name
from bnpkit._core.limits import FEWEST_RUNS
from bnpkit._core.progress import Progress, reporter
from bnpkit._core.seeds import Seed, stream, whole_seed
from bnpkit.analysis import analyze
from bnpkit.analysis.sources import as_simulator, known_truth
from bnpkit.estimators import METHODS, choose_estimator, options_of
from bnpkit.estimators.binned.one_sample import MOST_BINS
from bnpkit.measures import choose_measures
from bnpkit.runs.pair import Pair
from bnpkit.simulators import Simulator
from bnpkit.teaching.bins import point_estimates

_MOST_REPEATS = 100_000


def coverage(
    simulator: Simulator | str,
    n: int = 300,
    *,
    methods: str | Iterable[str] = ("bb", "pu", "auto"),
    inputs: str | Iterable[str] | None = None,
    measures: Any = ("eta", "delta", "beta"),
    repeats: int = 40,
    level: float = 0.95,
    design: str = "random",
    seed: Seed = 0,
    truth: pd.DataFrame | None = None,
    progress: Progress = None,
    **options: Any,
) -> pd.DataFrame:
    """Analyse many fresh samples, and record whether each interval holds the truth.

    The mean of `covered` is a Monte Carlo estimate of the intervals' frequentist coverage.

    Parameters
    ----------
    simulator : Simulator or str
        A simulator with one output, or a built-in one's name.
    n : int
        The number of runs in each sample.
    methods : name or list of names
        Methods that give intervals. All are given the same samples.
    inputs, measures, level, seed, progress
        As in `analyze`.
    repeats : int
        The number of samples. Asking for more leaves the earlier ones as they were.
    design : {"random", "halton", "sobol", "lhs"}
        How the inputs are chosen.
    truth : DataFrame, optional
        The true measures, as inputs by measures. Built-in simulators know their own.
    **options
        Such as ``bins=`` or ``draws=``. Each goes to the methods that take it.

    Returns
    -------
    DataFrame
        A row per `repeat`, `method`, `input` and `measure`, with the columns of `Result.table`,
        `truth`, and whether the interval `covered` it.

    Examples
    --------
    >>> import bnpkit as bk
    >>> trials = bk.experiments.coverage("ratio", methods="bb", inputs="x1", repeats=5, bins=3)
    >>> float(trials.query("measure == 'eta'")["covered"].mean())
    0.0
    """
    check_count("repeats", repeats, 1, _MOST_REPEATS)
    simulator = as_simulator(simulator)
    names = [measure.name for measure in choose_measures(measures)]
    known = _truth_for(simulator, truth, inputs, names)
    options_by_method = _share_options(_listed("methods", methods), options)
    tables = []
    with reporter(progress, "Repeating") as report:
        for repeat, (X, y, own_seed) in enumerate(_samples(simulator, n, design, seed, repeats)):
            for method, own in options_by_method.items():
                result = analyze(
                    X,
                    y,
                    inputs=list(known.index),
                    method=method,
                    measures=measures,
                    level=level,
                    seed=own_seed,
                    progress=lambda *_, done=repeat: report(done, repeats),  # type: ignore[misc]
                    **own,
                )
                tables.append(result.table().assign(repeat=repeat + 1, method=method))
            report(repeat + 1, repeats)
    table = pd.concat(tables, ignore_index=True)
    table["truth"] = [known.at[key] for key in zip(table["input"], table["measure"], strict=True)]
    table["covered"] = table["truth"].between(table["lower"], table["upper"])
    return table[["repeat", "method", *table.columns.drop(["repeat", "method"])]]


def error_grid(
    simulator: Simulator | str,
    sizes: Iterable[int] = (100, 200, 300, 450, 600, 900),
    bins: Iterable[int] = (2, 3, 5, 8, 12, 17, 24, 34, 50),
    *,
    methods: str | Iterable[str] = "pdf",
    inputs: str | Iterable[str] | None = None,
    measures: Any = ("eta", "delta", "beta"),
    repeats: int = 20,
    design: str = "halton",
    seed: Seed = 0,
    truth: pd.DataFrame | None = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """Measure a point estimator's error at each sample size n and number of bins M.

    Parameters
    ----------
    simulator : Simulator or str
        A simulator with one output, or a built-in one's name.
    sizes, bins : lists of int
        The values of n and M. A pair with fewer than two runs in a bin is left out.
    methods : "pdf", "cdf" or both
        The one-sample estimators to try.
    inputs, measures, repeats, design, seed, truth, progress
        As in `coverage`.

    Returns
    -------
    DataFrame
        A row per `method`, `input`, `measure`, `n` and `bins`, with the `truth`, the `bias` and
        the root mean square error, `rmse`.

    Examples
    --------
    >>> import bnpkit as bk
    >>> grid = bk.experiments.error_grid("ratio", [300], [2, 15], inputs="x1", measures="eta")
    >>> grid["rmse"].round(1).tolist()
    [0.2, 0.0]
    """
    check_count("repeats", repeats, 1, _MOST_REPEATS)
    simulator, seed = as_simulator(simulator), whole_seed(seed)
    chosen = choose_measures(measures)
    known = _truth_for(simulator, truth, inputs, [measure.name for measure in chosen])
    sizes, bins = _listed("sizes", sizes), _listed("bins", bins)
    methods = _listed("methods", methods)
    for n, count, method in product(sizes, bins, methods):
        check_count("Each of sizes", n, FEWEST_RUNS)
        check_count("Each of bins", count, 2, MOST_BINS)
        check_choice("point method", method, ("pdf", "cdf"))
    if 2 * min(bins) > max(sizes):
        raise InputError("No sample has two runs for each bin: ask for fewer bins or more runs.")

    tables = []
    with reporter(progress, "Repeating") as report:
        for step, n in enumerate(sizes):
            for repeat, (X, y, _) in enumerate(_samples(simulator, n, design, seed, repeats)):
                for name in known.index:
                    pair = Pair.from_numbers(X[name].to_numpy(), y.to_numpy())
                    found = point_estimates(pair, bins, methods, chosen)
                    true = found["measure"].map(known.loc[name])
                    tables.append(found.assign(input=name, n=n, truth=true))
                    report(step * repeats + repeat + 1, len(sizes) * repeats)
    table = pd.concat(each for each in tables if len(each))
    table["bias"] = table["estimate"] - table["truth"]
    table["rmse"] = table["bias"] ** 2
    cells = table.groupby(["method", "input", "measure", "n", "bins"], sort=False, as_index=False)
    grid = cells[["truth", "bias", "rmse"]].mean()
    return grid.assign(rmse=np.sqrt(grid["rmse"]))


def _listed(option: str, choice: Any) -> list[Any]:
    single = isinstance(choice, str) or not isinstance(choice, Iterable)
    items = [choice] if single else list(dict.fromkeys(choice))
    if not items:
        raise InputError(f"{option} is empty: give at least one.")
    return items


def _samples(
    simulator: Simulator, n: int, design: str, seed: Seed, repeats: int
) -> Iterator[tuple[pd.DataFrame, pd.Series, int]]:
    """Yield the inputs, the output and a seed for its analysis, once for each repeat."""
    rng, names = stream(whole_seed(seed)), list(simulator.distributions)
    for _ in range(repeats):
        runs = simulator.sample(n, whole_seed(rng), design)
        if runs.shape[1] > len(names) + 1:
            raise InputError(f"'{simulator.name}' has several outputs: make it return only one.")
        yield runs[names], runs.iloc[:, -1], whole_seed(rng)


def _truth_for(
    simulator: Simulator, truth: Any, inputs: Any, measures: Sequence[str]
) -> pd.DataFrame:
    known = known_truth(simulator, truth)
    names = list(known.index) if inputs is None else _listed("inputs", inputs)
    for name in names:
        if name not in simulator.distributions:
            raise unknown_name("input", name, simulator.distributions)
    known = known.reindex(index=names, columns=list(measures)).astype(float)
    for row, column in np.argwhere(known.isna().to_numpy())[:1]:
        raise InputError(
            f"The true {measures[column]} of '{names[row]}' is not known: add it to truth=, or "
            "leave it out with measures= or inputs=."
        )
    return known


def _share_options(methods: list[str], options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    shared = {
        method: {name: value for name, value in options.items() if name in options_of(method)}
        for method in methods
    }
    for method in methods:
        check_choice("method", method, METHODS)
        if not METHODS[method].gives_intervals:
            raise InputError(f"The method '{method}' gives no intervals: leave it out.")
    if unused := {k: v for k, v in options.items() if all(k not in own for own in shared.values())}:
        choose_estimator(methods[0], unused)  # Which refuses them, and suggests what was meant.
    return shared
