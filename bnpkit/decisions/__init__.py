"""The value of information: what learning each input is worth to a choice between strategies."""

from collections.abc import Iterable
from typing import Any

from bnpkit.analysis.notes import borrowed_effect_notes
from bnpkit.analysis.scheduling import run_tasks
from bnpkit.cpus import thread_count
from bnpkit.decisions.gather import check_arguments, check_prices, gather_choices
from bnpkit.decisions.strategies import read_tables
from bnpkit.decisions.summary import decision_notes, tabulate
from bnpkit.decisions.task import ValueTask
from bnpkit.errors import check_count, check_level
from bnpkit.progress import Progress, reporter
from bnpkit.result import Result
from bnpkit.result.summary import Settings
from bnpkit.seeds import Seed, whole_seed

__all__ = ["value_of_information"]

_MOST_DRAWS = 100_000


def value_of_information(
    X: Any,
    net_benefit: Any = None,
    *,
    costs: Any = None,
    effects: Any = None,
    willingness_to_pay: float | Iterable[float] | None = None,
    inputs: str | Iterable[str] | None = None,
    ignore: str | Iterable[str] | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    draws: int = 500,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
) -> Result:
    """Estimate what it is worth to learn each input before choosing a strategy.

    That is the expected value of partial perfect information (EVPPI). It lies between 0 and the
    value of learning everything (EVPI), and is in the units of the net benefit.

    Parameters
    ----------
    X : path, DataFrame, dict or array
        The inputs, one run to a row.
    net_benefit : path, DataFrame, dict, array or list of names, optional
        A column for each of two or more strategies, row for row with `X`, or the names of those
        columns in `X`. More is better.
    costs, effects : as `net_benefit`, optional
        In place of `net_benefit`, which is then `willingness_to_pay` × `effects` − `costs`.
    willingness_to_pay : number or list of numbers, optional
        The worth of one unit of effect. Each value becomes an output of the result.
    inputs : name or list of names, optional
        The inputs to value. The default is every column that looks like an input.
    ignore : name or list of names, optional
        Inputs or strategies to leave out.
    level : float
        The probability of each interval.
    seed : int, Generator or None
        The same data and seed give the same numbers, whatever the order of rows and strategies.
    draws : int
        The number of posterior draws.
    workers, executor, progress
        As in `analyze`.

    Returns
    -------
    Result
        Its measure is "evppi", and `evpi` is the overall value. Its table adds the columns
        `evpi`, `best_strategy` and `p_best`, the share of runs that this strategy wins.

    Raises
    ------
    InputError
        If the data or an argument cannot be used.

    References
    ----------
    Strong, Oakley and Brennan (2014). Estimating multiparameter partial expected value of perfect
    information from a probabilistic sensitivity analysis sample. Medical Decision Making 34,
    311–326.

    Examples
    --------
    >>> import bnpkit as bk
    >>> import numpy as np
    >>> benefit, harm = np.random.default_rng(0).normal(size=(2, 1000))
    >>> strategies = {"wait": 0, "treat": 100 + 900 * benefit - 400 * harm}
    >>> result = bk.value_of_information({"harm": harm, "benefit": benefit}, strategies)
    >>> result.ranking().index.tolist()
    ['benefit', 'harm']
    >>> bool((result.table()["upper"] <= result.evpi).all())
    True
    """
    given = check_arguments(net_benefit, costs, effects, willingness_to_pay)
    prices = None if willingness_to_pay is None else check_prices(willingness_to_pay)
    check_level(level)
    check_count("draws", draws, 2, _MOST_DRAWS)
    threads = thread_count(workers)
    options = {"draws": int(draws), "willingness_to_pay": prices}
    settings = Settings("auto", ("evppi",), float(level), whole_seed(seed), options)
    tables = read_tables(X, given, inputs, ignore)
    runs, choices = gather_choices(tables, prices, named=inputs is not None)
    tasks = [
        ValueTask(i, j, choice, int(draws), settings.seed)
        for j, choice in enumerate(choices)
        for i in range(len(runs.inputs))
    ]
    with reporter(progress, "Valuing") as report:
        findings = run_tasks(tasks, runs, threads, executor, report)
    by_output = {output.name: choice for output, choice in zip(runs.outputs, choices, strict=True)}
    table, values = tabulate(findings, by_output, settings)
    notes = [
        *runs.notes,
        *borrowed_effect_notes(findings, runs, level),
        *decision_notes(table, by_output),
    ]
    return Result(table, values, notes, settings, runs)
