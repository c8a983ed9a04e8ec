"""The sections that test the findings: whether methods agree, and whether more runs would help."""

from itertools import pairwise
from typing import Any

from bnpkit.estimators import METHODS
from bnpkit.estimators.partition import default_bins
from bnpkit.measures import BUILT_IN
from bnpkit.prose import counted
from bnpkit.reports.blocks import Block, bullets, paragraph
from bnpkit.reports.findings import featured, ranked, subheading
from bnpkit.result import Result
from bnpkit.result.verdict import lead_measure
from bnpkit.runs.table import Label
from bnpkit.workflow import compare, growth, runs_needed

_QUICK_METHODS = ("auto", "pdf", "cdf", "bb", "pu")
_MOST_RIVALS = 12  # So that 300 inputs cost no more than a dozen.
_MOST_PAIRS = 4


def agreement(result: Result) -> list[Block]:
    """Repeat the analysis by other methods and bin counts."""
    settings, blocks = result.settings, []
    for output in featured(result):
        blocks += subheading(result, output)
        order = ranked(result, output)
        if not order["real"].any() or len(order) < 2:
            reason = "There is only one input" if len(order) < 2 else "No input has a clear effect"
            blocks.append(paragraph(f"{reason}, so there is no ranking to test."))
            continue
        options = dict(settings.options)
        # The first variant is the one against which the others are judged: the report's own.
        usual = default_bins(int(order["runs"].max()))
        bins = [options.pop("bins", None) or usual, max(2, usual // 2), max(2, usual // 4)]
        options.pop("distributions", None)
        choices = _narrowed(result, output)
        methods = [settings.method, *_QUICK_METHODS]
        comparison = compare(result, methods=methods, bins=bins, **choices, **options)
        words = comparison.verdict
        if len(choices["inputs"]) < len(order):
            words += f" The strongest {len(choices['inputs'])} inputs were compared."
        blocks += [paragraph(words, "" if comparison.survives else "caution"), comparison.chart()]
    return blocks


def more_runs(result: Result) -> list[Block]:
    """Say what further runs could settle, and show how the estimates have moved so far."""
    blocks: list[Block] = []
    own_intervals = METHODS[result.settings.method].gives_intervals
    if not own_intervals:
        blocks.append(paragraph("This question needs intervals, so the method auto answers it."))
    for output in featured(result):
        blocks += subheading(result, output)
        order, choices = ranked(result, output), _narrowed(result, output)
        if not order["real"].any():
            blocks.append(paragraph(_nothing_seen(int(order["runs"].max()))))
            continue
        # The samplers would take six times as long again.
        slow = result.settings.method not in _QUICK_METHODS
        method = {"method": "auto"} if slow or not own_intervals else {}
        steps = growth(result, **choices, **method)
        judged = result if own_intervals else steps.results[max(steps.results)]
        blocks += _open_questions(judged, output)
        blocks += [paragraph(steps.verdict), steps.chart()]
    return blocks


def _narrowed(result: Result, output: Label) -> dict[str, Any]:
    """Choose one output, its strongest inputs and the leading measure, for a repeat."""
    measures = [name for name in result.settings.measures if name in BUILT_IN] or ["delta"]
    most = max(_MOST_RIVALS, len(result.key_drivers(output)) + 2)
    return {
        "output": output,
        "inputs": list(ranked(result, output).index[:most]),
        "measures": [lead_measure(measures)],
    }


def _nothing_seen(runs: int) -> str:
    return (
        f"Perhaps. {counted(runs, 'run')} show no clear effect of any input alone. More could "
        "reveal a weak one, but not one that arises only when inputs act together, or from "
        "something that the data does not record."
    )


def _open_questions(result: Result, output: Label) -> list[Block]:
    """Cost the separation of each pair of neighbours at the top of the ranking."""
    order = ranked(result, output)
    names = list(order.index[: min(max(int(order["real"].sum()), 1), _MOST_PAIRS) + 1])
    needs = [runs_needed(result, *pair, output=output) for pair in pairwise(names)]
    if not needs:
        return []
    open_ = [need for need in needs if need.more != 0]
    if not open_:
        lead = f"Not for the ranking: the order of the top {len(names)} inputs is already clear."
    elif any(need.more for need in open_):
        lead = "They could, if the order of these inputs matters to the decision."
    else:
        lead = "Probably not: the inputs that cannot be ordered may be equally strong."
    return [paragraph(lead), bullets(need.verdict for need in needs if open_)]
