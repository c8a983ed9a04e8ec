"""The sections that test the findings: whether methods agree, and whether more runs would help."""

from dataclasses import replace
from typing import Any

import numpy as np

from bnpkit import charts
from bnpkit._core.limits import FEWEST_RUNS
from bnpkit.analysis import analyze, growth
from bnpkit.analysis.comparing import Variant, comparison_of
from bnpkit.analysis.on_request import advice_of
from bnpkit.estimators import options_of
from bnpkit.estimators.binned.one_sample import default_bins
from bnpkit.measures import BUILT_IN
from bnpkit.reports.findings import Block, featured, subheading
from bnpkit.result import Result, contents_of
from bnpkit.result.contents import Contents
from bnpkit.runs.table import Label
from bnpkit.verdict.markup import bullets, paragraph

# Each with fewer draws than usual, since only its order of the inputs is wanted.
_RIVALS: dict[str, dict[str, Any]] = {
    "auto": {},
    "pdf": {},
    "cdf": {},
    "bb": {"draws": 100},
    "pu": {"draws": 100},
}
_MOST_COMPARED, _MOST_GROWN = 10, 6  # Inputs, so that 300 cost no more than a few.
_NO_MEASURE = (
    "This check repeats the analysis, and so needs one of bnpkit's own measures of a single input."
)


def agreement(result: Result) -> list[Block]:
    """Repeat the analysis by other methods and bin counts."""
    if (alone := _one_at_a_time(result)) is None:
        return [paragraph(_NO_MEASURE)]
    result = alone
    blocks: list[Block] = []
    for output in featured(result):
        blocks += subheading(result, output)
        order = contents_of(result).ordered(output)
        if not order["real"].any() or len(order) < 2:
            reason = "There is only one input" if len(order) < 2 else "No input has a clear effect"
            blocks.append(paragraph(f"{reason}, so there is no ranking to test."))
            continue
        top, runs = _strongest(result, output, _MOST_COMPARED), int(order["runs"].max())
        comparison = comparison_of(_variants(top, runs), runs)
        words = comparison.verdict
        if len(top.inputs) < len(order):
            words += f" The strongest {len(top.inputs)} inputs were compared."
        blocks.append(paragraph(words, "" if comparison.survives else "caution"))
        blocks.append(comparison.chart(inputs=list(top.ranking().index[:6])))
    if any(not isinstance(block, str) for block in blocks):
        aim = (
            "The same runs were analysed again in other ways, most of which sort the runs into "
            "bins. Methods differ in their scores, so it is the order that should agree."
        )
        blocks.insert(0, paragraph(aim))
    return blocks


def _one_at_a_time(result: Result) -> Result | None:
    """Keep what every method can repeat: no group, total effect or measure of the user's own."""
    contents, settings = contents_of(result), result.settings
    measures = tuple(name for name in settings.measures if name in BUILT_IN)
    names = [column.name for column in contents.runs.inputs]
    kept = contents.table["measure"].isin(measures) & contents.table["input"].isin(names)
    if settings.lead in settings.own or not kept.any():
        return None
    settings, runs = replace(settings, measures=measures), replace(contents.runs, groups={})
    draws = contents.draws[kept.to_numpy()]
    return Result(Contents(contents.table[kept], draws, [], settings, runs))


def _strongest(result: Result, output: Label, most: int) -> Result:
    """Cut a result down to one output, its leading measure and its strongest inputs."""
    contents = contents_of(result)
    order, rows = contents.ordered(output), result.table()
    last_key = order.index.get_loc(result.key_drivers(output)[-1])
    names = order.index[: max(most, last_key + 3)]
    measure = result.settings.lead
    kept = (rows["output"] == output) & (rows["measure"] == measure) & rows["input"].isin(names)
    # An effect that could be chance among all the inputs must not become real among a few.
    rows.loc[rows["input"].isin(order.index[~order["real"]]), "p_value"] = 1.0
    settings, draws = replace(result.settings, measures=(measure,)), contents.draws[kept.to_numpy()]
    return Result(Contents(rows[kept], draws, [], settings, contents.runs))


def _variants(top: Result, runs: int) -> dict[Variant, Result]:
    """Give the report's own result first, as the others are judged against it."""
    settings = top.settings
    own = settings.options.get("bins") or default_bins(runs)
    # Blanks may leave one input with too few runs for the usual count.
    usual = min(default_bins(runs), int(top.table()["runs"].min()) // 2)
    results = {(settings.method, own if "bins" in options_of(settings.method) else None): top}
    shared: dict[str, Any]
    shared = {"measures": settings.measures, "level": settings.level, "seed": settings.seed}
    shared |= {"output": top.outputs, "inputs": top.inputs}
    for method, options in _RIVALS.items():
        for bins in (max(2, usual // 3), usual) if "bins" in options_of(method) else (None,):
            if (method, bins) not in results:
                choices: dict[str, Any] = shared | options | ({"bins": bins} if bins else {})
                results[method, bins] = analyze(contents_of(top).runs, method=method, **choices)
    return results


def more_runs(result: Result) -> list[Block]:
    """Say what further runs could settle, and show how the estimates have moved so far."""
    alone = _one_at_a_time(result)
    blocks: list[Block] = []
    for output, said in advice_of(contents_of(result)).open_questions.items():
        blocks += [*subheading(result, output), paragraph(said.action) + bullets(said.reasons)]
        if alone is not None and alone.key_drivers(output):
            blocks += _growth(_strongest(alone, output, _MOST_GROWN))
    return blocks


def _growth(top: Result) -> list[Block]:
    """Analyse subsamples by auto: the other methods have no sound intervals, or are too slow."""
    runs = int(top.table()["runs"].max())
    smallest = max(runs // 8, min(50, runs // 2), min(FEWEST_RUNS, runs))
    sizes = np.geomspace(smallest, runs, 4).round().astype(int).tolist()
    steps = growth(top, output=top.outputs, inputs=top.inputs, sizes=sizes, method="auto")
    by_auto = " The method auto analysed these subsamples." * (top.settings.method != "auto")
    chart = charts.growth(steps, inputs=list(top.ranking().index[:4]))
    return [paragraph(steps.verdict + by_auto), chart]
