"""How a result shows itself: its default chart, and its view in a notebook."""

from typing import Any

from bnpkit.charts.bands import over_time
from bnpkit.charts.joint import totals
from bnpkit.charts.offline import Chart
from bnpkit.charts.output_index import output_index
from bnpkit.charts.ranked import intervals
from bnpkit.charts.render.rendering import picture_bundle, picture_tag
from bnpkit.result import Result, contents_of
from bnpkit.verdict.markup import box
from bnpkit.verdict.presentation import notes_html, tables_html, verdict_html

_FEWEST_TIMES = 3
_MOST_MEASURES = 3


def default_chart(
    result: Result, measure: Any = None, output: Any = None, truth: Any = None, **choices: Any
) -> Chart:
    """Chart bands along the outputs' index if they have one, and otherwise ranked intervals."""
    indexed = len(result.outputs) >= _FEWEST_TIMES and output_index(result.outputs)
    if indexed and output is None and truth is None:
        return over_time(result, measure, **choices)
    return intervals(result, measure, output, truth, **choices)


def overview(result: Result) -> Chart:
    """Give the default chart, with every measure side by side where they fit, or η and totals."""
    settings, one_output = result.settings, len(result.outputs) == 1
    if one_output and settings.led_by_totals and "eta" in settings.measures:
        return totals(result)
    fits = one_output and len(settings.measures) <= _MOST_MEASURES
    return default_chart(result, "all" if fits else None)


def notebook_view(result: Result) -> dict[str, str]:
    """Give the verdict, chart, tables and notes as a notebook's output."""
    contents = contents_of(result)
    chart = picture_tag(*picture_bundle(overview(result).to_dict(validate=False)))
    parts = [verdict_html(contents), f"<p>{chart}</p>", tables_html(contents), notes_html(contents)]
    return {"text/plain": str(result), "text/html": box("tex2jax_ignore mathjax_ignore", *parts)}
