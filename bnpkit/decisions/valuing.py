"""The verb `value_of_information`, its table, and notes on what limits it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.cpus import thread_count
from bnpkit._core.errors import check_count, check_level, check_positive
from bnpkit._core.limits import check_pairs
from bnpkit._core.notes import Note
from bnpkit._core.progress import Progress, reporter
from bnpkit._core.prose import listing
from bnpkit._core.seeds import Seed, whole_seed
from bnpkit.analysis.caveats import borrowed_effect_notes
from bnpkit.analysis.scheduling import run_tasks
from bnpkit.decisions.choice import Choice, EvpiPosterior
from bnpkit.decisions.evppi import P_GAIN, ValueTask
from bnpkit.decisions.strategies import check_arguments, check_prices, gather_choices, read_tables
from bnpkit.files import read_together
from bnpkit.inference.significance import is_detected
from bnpkit.intake.spec import DataSpec
from bnpkit.models.basis.terms import fewest_runs
from bnpkit.result.decision import DecisionContents, DecisionResult, StrategySummary
from bnpkit.result.summary import Finding, Settings, summarise
from bnpkit.runs.groups import entries
from bnpkit.runs.names import quoted
from bnpkit.runs.table import Label, label_text

_MOST_DRAWS = 100_000  # Chosen, as a guard on memory
# Chosen: the EVPI's standard error, as a share of it, past which a few runs decide every figure.
_ROUGH = 0.25
_NEGLIGIBLE = 0.01  # Chosen: an EVPI under this share of the highest needs no such warning.
_SUGGESTIVE = 0.25  # Tuned on `benchmarks.evppi`: the p-value under which an estimate is kept


def value_of_information(
    X: Any,
    net_benefit: Any = None,
    *,
    costs: Any = None,
    effects: Any = None,
    willingness_to_pay: float | Iterable[float] | None = None,
    groups: Mapping[str, str | Iterable[str]] | None = None,
    population: float | None = None,
    inputs: str | Iterable[str] | None = None,
    ignore: str | Iterable[str] | None = None,
    sheet: str | int | Sequence[str | int | None] | None = None,
    dayfirst: bool | None = None,
    unit: Label | bool | None = None,
    key: str | Iterable[str] | bool | None = None,
    failed: float | str | Iterable[float | str] | None = None,
    categorical: str | Iterable[str] | bool | None = None,
    labels: Mapping[Any, str] | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    draws: int = 500,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
) -> DecisionResult:
    """Estimate what it is worth to learn each input, or group, before choosing a strategy.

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
    groups : dict, optional
        Sets of inputs that one study would measure together, such as ``{"trial": ["p1", "p2"]}``.
        Each takes its members' place. They may overlap, and a group of one keeps an input on its
        own.
    population : number, optional
        How many people or decisions the choice affects. The verdict then also gives the totals,
        which can be set against the cost of a study. The table stays per decision.
    inputs : name or list of names, optional
        The inputs to value. The default is every column that looks like an input.
    ignore : name or list of names, optional
        Inputs or strategies to leave out.
    sheet : name or list of names, optional
        The table to read, in a file of several. A list gives that of the inputs, and then that of
        the net benefit, or those of the costs and the effects. Any that has no file of its own is
        in the file `X`.
    dayfirst, unit, key, failed, categorical, labels : optional
        As in `analyze`.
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
        `evpi`, `best_strategy` and `p_best`, the share of runs that this strategy wins. It also
        has `evpi_interval()` and `acceptability()`.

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
    >>> bool((result.table()["upper"] <= result.evpi_interval()["upper"]).all())
    True
    """
    spec = DataSpec.among(locals())
    if spec.reading:
        if willingness_to_pay is None:
            X, net_benefit = read_together([X, net_benefit], **spec.reading)
        else:
            X, costs, effects = read_together([X, costs, effects], **spec.reading)
    given = check_arguments(net_benefit, costs, effects, willingness_to_pay)
    prices = None if willingness_to_pay is None else check_prices(willingness_to_pay)
    check_level(level)
    check_count("draws", draws, 2, _MOST_DRAWS)
    threads = thread_count(workers)
    options: dict[str, Any] = {"draws": int(draws), "willingness_to_pay": prices}
    if population is not None:
        check_positive("population", population)
        options["population"] = int(population) if population % 1 == 0 else float(population)
    settings = Settings("auto", ("evppi",), float(level), whole_seed(seed), options)
    tables = read_tables(X, given, spec)
    runs, choices = gather_choices(tables, prices, spec)
    listed = entries(runs, runs.outputs[0].name)
    check_pairs(len(listed), len(choices))
    place = {str(each.name): i for i, each in enumerate(runs.inputs)}
    evpis, tasks, seed = [], [], settings.seed
    for j, choice in enumerate(choices):
        evpis.append(EvpiPosterior.of(choice, runs.design, int(draws), settings.level, seed))
        for name, members in listed.items():
            places = tuple(place[x] for x in members)
            tasks.append(ValueTask(places, (j,), name, runs.conditional, choice, evpis[j], seed))
    with reporter(progress, "Valuing") as report:
        findings = run_tasks(tasks, runs, threads, executor, report)
    by_output = {output.name: choice for output, choice in zip(runs.outputs, choices, strict=True)}
    partial = [
        name for name, (x, *others) in listed.items() if x in runs.conditional and not others
    ]
    table, values = tabulate(findings, by_output, settings, partial)
    borrowed = borrowed_effect_notes(findings, runs, table, settings)
    notes = [
        *runs.notes,
        # What an input tells of the others is really worth learning, so these are no warnings.
        *(Note(x, x.kind, x.columns) for x in borrowed),
        *decision_notes(by_output),
        *_crowded_group_notes(table, listed),
    ]
    summary = StrategySummary(
        tuple(tables.strategies),
        np.array([each.chances for each in choices]),
        np.array([each.shortfalls for each in choices]),
        np.array([(each.lower, each.upper) for each in evpis]),
    )
    contents = DecisionContents(table, values, notes, settings, runs, strategies=summary)
    return DecisionResult(contents)


def tabulate(
    findings: Sequence[Finding],
    choices: Mapping[Label, Choice],
    settings: Settings,
    conditional: Collection[str],
) -> tuple[pd.DataFrame, Floats]:
    """Give the table and its draws.

    As in `analyze`, an input that cannot be told from a dummy is put at 0, unless that test and
    its policy's gain are both suggestive. A mere shift in the gains is worth nothing, so to be
    detected it must also have an interval clear of 0, and a policy that gains on left-out runs.
    """
    table, draws = summarise(findings, settings, conditional)
    overall = {label: (each.evpi, each.names[0], each.p_best) for label, each in choices.items()}
    figures = [overall[finding.output] for finding in findings]
    table = table.join(pd.DataFrame(figures, columns=["evpi", "best_strategy", "p_best"]))
    p_gain = table.pop(P_GAIN)
    suggestive = np.maximum(table["p_value"], p_gain) < _SUGGESTIVE
    table["estimate"] = table["estimate"].mask(suggestive, np.median(draws, axis=1))
    one_sided = np.maximum(p_gain, (draws == 0).mean(axis=1))
    table["p_value"] = np.maximum(table["p_value"], np.minimum(2 * one_sided, 1))
    table["detected"] = is_detected(table["p_value"], settings.level)
    table["estimate"] = np.minimum(table["estimate"], table["evpi"])
    table["lower"] = np.minimum(table["lower"], table["estimate"]).where(table["detected"], 0.0)
    return table, draws


def _has_extreme_run(choice: Choice) -> bool:
    """Whether one run gives over half of the variance of any rival's gain."""
    regrets = choice.regrets[choice.usable]
    gains = (regrets[:, :1] - regrets[:, 1:]) / regrets.max()
    squares = (gains - gains.mean(axis=0)) ** 2
    return bool((squares.max(axis=0) > squares.sum(axis=0) / 2).any())


def _crowded_group_notes(table: pd.DataFrame, listed: Mapping[str, Sequence[str]]) -> list[Note]:
    """Warn of groups that have too many inputs for each pair of them to have a term."""
    runs = table[table["evpi"] > 0].groupby("input", sort=False)["runs"].min()
    names = [name for name, count in runs.items() if count < fewest_runs(len(listed[name]))]
    words = (
        f"In {quoted(names)}, there are too many inputs for these runs to show how they act "
        "together, so the value may lie above its interval: make smaller groups, or more runs."
    )
    return [Note(words, "crowded_group", names, warning=True)] if names else []


def decision_notes(choices: Mapping[Label, Choice]) -> list[Note]:
    """Warn where a few runs decide the EVPI, unless it is nothing beside that at other prices."""
    least = _NEGLIGIBLE * max(each.evpi for each in choices.values())
    rough = [
        label_text(label)
        for label, choice in choices.items()
        if choice.evpi > least and (choice.relative_error > _ROUGH or _has_extreme_run(choice))
    ]
    where = f" at a willingness to pay of {listing(rough, 'or')}" if len(choices) > 1 else ""
    words = (
        f"The decision rests on a few runs{where}, so the EVPI and the intervals may be too "
        "low or too high: more runs would help."
    )
    return [Note(words, "decided_by_few_runs", warning=True)] if rough else []
