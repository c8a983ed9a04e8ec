"""Whether the parts of an opened file fit one another, so that no fault surfaces later."""

import json
import math

import numpy as np
import pandas as pd

from bnpkit._core.errors import check_choice, check_count, check_level, check_positive, check_share
from bnpkit.estimators import METHODS, choose_estimator, options_of
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.measures import BUILT_IN, FOR_CLASSES, SYMBOLS, TOTAL
from bnpkit.result.contents import TOTAL_MEASURES, Contents
from bnpkit.result.decision import DecisionContents, StrategySummary
from bnpkit.result.summary import ALL_RUNS, SOME_RUNS, UNANSWERED, Settings
from bnpkit.runs.design import CHAIN, FACTORIAL, KINDS, UNITS, Design, crossed, group_count
from bnpkit.runs.groups import with_groups
from bnpkit.runs.table import BLANK, Column, Runs
from bnpkit.storage.codec import require, to_json
from bnpkit.verdict import standing
from bnpkit.verdict.assessment import Assessment

# The table's columns. A figure's letter is NumPy's for its kind of number.
_LABELS = ["output", "input", "measure"]
_FIGURES = dict.fromkeys(["estimate", "lower", "upper", "p_value"], "f")
_FIGURES |= {"detected": "b", "runs": "i"}


def check_contents(contents: Contents) -> None:
    """Raise `Fault` or `InputError` at anything that bnpkit would not have written."""
    runs, outputs = contents.runs, [each.name for each in contents.runs.outputs]
    _check_runs(runs)
    _check_estimates(contents)
    require(contents.outputs == outputs, "its outputs are not those of its table")
    needed = contents.settings.method == "emulator" or TOTAL.name in contents.settings.built_in
    require(list(contents.together) in (outputs, outputs * needed), "its emulators are missing")
    require({*contents.models, *contents.totals} <= {*outputs}, "an emulator has no output")
    for model in contents.models.values():
        model.check(runs)
    for output in contents.totals:
        _check_estimates(own := contents.with_totals(output))
        fits = own.settings.built_in == TOTAL_MEASURES and own.outputs == [output]
        require(fits and own is not contents, "its total effects are not valid")
    if isinstance(contents, DecisionContents) and contents.strategies is not None:
        _check_strategies(contents.strategies, contents.choices)
    if contents.assessed is not None:
        _check_assessment(contents.assessed, contents)


def _check_estimates(contents: Contents) -> None:
    decision = isinstance(contents, DecisionContents)
    _check_settings(contents.settings, decision)
    _check_table(contents.table, contents.settings, contents.runs, decision)
    _check_numbers(contents.table, contents.draws, contents.settings)
    _check_pairs(contents.table, contents.runs, decision)
    for summary in contents.together.values():
        _check_summary(summary, contents.runs)


def _check_settings(settings: Settings, decision: bool) -> None:
    method, measures, options = settings.method, set(settings.measures), settings.options
    check_choice("method", method, METHODS)
    check_level(settings.level)
    check_share("tolerance", settings.tolerance)
    check_count("seed", settings.seed, 0)
    require(
        len(measures) == len(settings.measures)
        and measures - {*SYMBOLS, TOTAL.name} <= set(settings.own) <= measures - set(SYMBOLS),
        "its measures are not all known",
    )
    require((measures == {"evppi"}) == decision, "its measures do not suit its kind")
    if decision:
        prices = options["willingness_to_pay"]
        listed = prices if isinstance(prices, list) else [] if prices is None else [prices]
        require(method == "auto" and np.isfinite(listed).all(), "its options are not valid")
        check_positive("its population", options.get("population", 1))
    else:
        require(options.keys() <= set(options_of(method)), "its method has no such options")
        # An option that could not be saved whole cannot be checked, and `fit` will refuse it.
        whole = {k: v for k, v in options.items() if '{"unsaved": ' not in json.dumps(to_json(v))}
        choose_estimator(method, whole)


def _kinds(table: pd.DataFrame) -> dict[str, str]:
    return {name: cells.dtype.kind for name, cells in table.items()}


def _check_table(table: pd.DataFrame, settings: Settings, runs: Runs, decision: bool) -> None:
    kinds = dict(_FIGURES)
    if decision:
        kinds |= {"evpi": "f", "p_best": "f"}
    elif hasattr(METHODS[settings.method], "fit"):
        kinds |= {"r_hat": "f", "ess": "f"}
    require(
        set(table) - {"scope"} == {*_LABELS, *kinds, *["best_strategy"] * decision}
        and kinds.items() <= _kinds(table).items()
        and set(table.get("scope", ())) <= {ALL_RUNS, SOME_RUNS, UNANSWERED}
        and all(isinstance(each, str) for each in table.get("best_strategy", ())),
        "its table does not have the columns of such a result",
    )
    # An output of classes has only some of the measures.
    classes = {each.name for each in runs.outputs if each.has_classes}
    fewer = [name for name in settings.measures if name in FOR_CLASSES]
    pairs = table[["output", "input"]].drop_duplicates().itertuples(index=False)
    expected = [
        (y, x, name) for y, x in pairs for name in (fewer if y in classes else settings.measures)
    ]
    require(
        expected == list(table[_LABELS].itertuples(index=False, name=None))
        and set(table["measure"]) == set(settings.measures),
        "its table does not have a row for each input and measure",
    )


def _check_numbers(table: pd.DataFrame, draws: np.ndarray, settings: Settings) -> None:
    method = METHODS[settings.method]
    ranges = {name: each.bounds for name, each in BUILT_IN.items()} | {"evppi": (0.0, math.inf)}
    ranges |= {TOTAL.name: TOTAL.bounds} if TOTAL.name in settings.built_in else {}
    least, most = np.array([ranges.get(name, (-math.inf, math.inf)) for name in table["measure"]]).T
    estimate, lower, upper = (table[name].to_numpy() for name in ("estimate", "lower", "upper"))
    require(
        draws.size and draws.shape[:-1] == (len(table),) and np.isfinite(draws).all(),
        "its draws are not finite numbers, with a row for each estimate",
    )
    require(
        (least <= draws.min(axis=1)).all() and (draws.max(axis=1) <= most).all(),
        "its draws are outside their measure's range",
    )
    if method.gives_intervals:
        ends_fit = np.isfinite([lower, upper]).all()
    else:
        ends_fit, lower, upper = np.isnan([lower, upper]).all(), estimate, estimate
    require(
        ends_fit
        and np.isfinite(estimate).all()
        and (np.diff([least, lower, estimate, upper, most], axis=0) >= 0).all(),
        "its estimates are not within their intervals and their measure's range",
    )
    for name, top in (("p_value", 1), ("p_best", 1), ("evpi", np.finfo(float).max)):
        require(name not in table or table[name].between(0, top).all(), f"'{name}' is out of range")


def _check_runs(runs: Runs) -> None:
    for side in (runs.inputs, runs.outputs):
        require(0 < len({each.name for each in side}) == len(side), "its columns' names repeat")
        for column in side:
            _check_column(column, len(runs))
    require(all(isinstance(each.name, str) for each in runs.inputs), "an input has no name")
    with_groups(Runs(runs.inputs, runs.outputs), dict(runs.groups))
    _check_design(runs.design, len(runs))


def _check_column(column: Column, rows: int) -> None:
    name, values, codes, levels = column.name, column.values, column.codes, column.levels
    require(
        values.ndim == 1 and np.isfinite(values).all() and (values[1:] > values[:-1]).all(),
        f"the values of '{name}' do not increase",
    )
    require(
        codes.shape == (rows,)
        and codes.min() >= BLANK
        and codes.max() == len(values) - 1
        and np.bincount(codes - BLANK)[1:].all(),
        f"the codes of '{name}' do not match its values",
    )
    require(
        levels is None
        or (len(set(levels)) == len(levels) and np.array_equal(values, np.arange(len(levels)))),
        f"the levels of '{name}' do not match its values",
    )


def _check_design(design: Design, rows: int) -> None:
    kind, groupings = design.kind, design.groupings
    check_choice("design", kind, KINDS)
    # Chosen: 100 groupings are far more than any design has, and bound the work on a bad file.
    least, most = {UNITS: (1, 100), CHAIN: (1, 1), FACTORIAL: (2, 100)}.get(kind, (0, 0))
    check_count("its number of groupings", len(groupings), least, most)
    require(
        1 <= design.memory <= (2 * rows if kind == CHAIN else 1)
        and all(each.shape == (rows,) and 0 <= each.min() < each.max() < rows for each in groupings)
        and all(np.bincount(each).all() for each in groupings),
        "its design does not match its runs",
    )
    if kind == FACTORIAL:
        sizes = np.bincount(crossed(*groupings))
        complete = len(sizes) == math.prod(map(group_count, groupings)) and np.ptp(sizes) == 0
        require(complete, "its factorial is not complete")


def _check_pairs(table: pd.DataFrame, runs: Runs, decision: bool) -> None:
    """Check that each input and output of the table vary on the runs that they share."""
    columns = [{each.name: each for each in side} for side in (runs.inputs, runs.outputs)]
    gappy = {each for each in runs.inputs + runs.outputs if not each.present.all()}
    analysed = table.drop_duplicates(["input", "output"])
    for x, y, count in analysed[["input", "output", "runs"]].itertuples(index=False):
        (member, *others), shared = runs.members(x), len(runs)
        pair = columns[0][member], columns[1][y]
        distinct = [len(each.values) for each in pair]
        if not others and not gappy.isdisjoint(pair):
            both = pair[0].present & pair[1].present
            distinct = [len(np.unique(each.codes[both])) for each in pair]
            shared = int(both.sum())
        varies = min(distinct[: 1 if decision else 2]) > 1  # A decision's gain may be constant.
        require(varies and 1 < count <= shared, f"the runs of '{x}' do not match its table")


def _check_summary(summary: EmulatorSummary, runs: Runs) -> None:
    count, pairs = len(summary.order), len(summary.pairs)
    check_count("its emulator's runs", summary.runs, 0, len(runs))
    shapes = {"predicted": (count, 3), "bounds": (count,), "pair_limits": (count,)}
    shapes |= {"pairs": (pairs, 2), "interactions": (pairs, 3), "detected": (pairs,)}
    require(
        0 < count == len({column.name for column in runs.inputs}.intersection(summary.order))
        and all(getattr(summary, name).shape == shape for name, shape in shapes.items())
        and summary.left_out.shape == (len(runs),),
        "its emulator's inputs are not those of its runs",
    )
    shares = np.hstack([*summary.predicted.T, summary.bounds, np.nan_to_num(summary.pair_limits)])
    estimates = np.vstack((summary.predicted, summary.interactions))[:, [1, 0, 2]]
    require(
        ((shares >= 0) & (shares <= 1)).all()
        and np.isfinite(estimates).all()
        and (np.diff(estimates) >= 0).all()
        and (np.diff(summary.bounds) <= 0).all()
        and not np.isinf(summary.left_out).any()
        and all(0 <= first < second < count for first, second in summary.pairs),
        "its emulator's figures are out of range",
    )


def _check_strategies(strategies: StrategySummary, choices: pd.DataFrame) -> None:
    names, chances, shortfalls = strategies.names, strategies.chances, strategies.shortfalls
    require(
        1 < len(set(names)) == len(names)
        and chances.shape == shortfalls.shape == (len(choices), len(names))
        and strategies.evpi_ends.shape == (len(choices), 2),
        "its strategies are not those of its table",
    )
    require(
        ((chances >= 0) & (chances <= 1)).all() and np.allclose(chances.sum(axis=1), 1),
        "its strategies' chances do not add up to 1",
    )
    best = np.arange(len(choices)), [names.index(each) for each in choices["best_strategy"]]
    require(
        np.isfinite(shortfalls).all() and shortfalls.min() >= 0 and not shortfalls[best].any(),
        "its best strategy does not have the highest mean",
    )
    evpi, (lower, upper) = choices["evpi"].to_numpy(), strategies.evpi_ends.T
    require(
        ((lower >= 0) & (lower <= evpi) & (evpi <= upper) & (np.isinf(upper) == (evpi == 0))).all(),
        "its EVPI is not within its interval",
    )


def _check_assessment(assessment: Assessment, contents: Contents) -> None:
    """Check that it speaks of this result. Its judgments are its author's, and are not remade."""
    lead = np.flatnonzero(contents.table["measure"] == contents.settings.lead)
    advice, featured = assessment.advice, set(assessment.featured)
    require(
        _kinds(assessment.standing) == standing.COLUMNS
        and np.array_equal(np.sort(assessment.standing["row"]), lead)
        and assessment.verdict
        and all(assessment.verdict)
        and featured
        and featured <= set(contents.outputs)
        and assessment.together.keys() <= {*contents.together, *contents.totals}
        and (advice is None or contents.kind == "decision" or {*advice.open_questions} == featured),
        "its assessment is not that of its table",
    )
