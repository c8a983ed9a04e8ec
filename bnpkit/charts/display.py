"""How a result shows itself: its default chart, and its view in a notebook."""

from collections.abc import Sequence
from html import escape
from typing import Any

from bnpkit.charts.bands import over_time
from bnpkit.charts.offline import Chart
from bnpkit.charts.output_index import output_index
from bnpkit.charts.ranked import intervals
from bnpkit.charts.rendering import picture_bundle, picture_tag
from bnpkit.result import Result
from bnpkit.result.text import sections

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
    """Give the default chart, with every measure side by side where they fit."""
    fits = len(result.outputs) == 1 and len(result.settings.measures) <= _MOST_MEASURES
    return default_chart(result, "all" if fits else None)


def notebook_view(result: Result) -> dict[str, str]:
    """Give the verdict, chart, tables and notes as a notebook's output.

    The HTML has no script, style sheet or colour, so it survives sanitising and suits any theme.
    """
    chart = picture_tag(*picture_bundle(overview(result).to_dict(validate=False)))
    parts = [verdict_html(result), f"<p>{chart}</p>", tables_html(result), notes_html(result.notes)]
    return {"text/plain": str(result), "text/html": as_written("".join(parts))}


def as_written(html: str) -> str:
    """Keep MathJax from reading names such as "cost $" and "price $" as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def _text(words: str) -> str:
    # JupyterLab's sanitiser may drop classes, but MathJax never pairs dollars across elements.
    return escape(words).replace("$", "<span>$</span>")


def verdict_html(result: Result) -> str:
    """Give the verdict as paragraphs."""
    return "".join(f"<p>{_text(paragraph)}</p>" for paragraph in result.verdict.split("\n\n"))


def tables_html(result: Result) -> str:
    """Give the reader's tables."""

    def row(cells: Sequence[str], tag: str) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{_text(cell)}</{tag}>' for cell in cells)
        return f"<tr>{inner}</tr>"

    return "".join(
        f'<p><b>{_text(title)}</b></p><table style="margin-left:0"><thead>{row(header, "th")}'
        f"</thead><tbody>{''.join(row(cells, 'td') for cells in body)}</tbody></table>"
        for title, (header, *body) in sections(result.table(), result.settings)
    )


def notes_html(notes: Sequence[str]) -> str:
    """Give the notes as a list, or nothing if there are none."""
    items = "".join(f"<li>{_text(note)}</li>" for note in notes)
    return f"<p><b>Notes</b></p><ul>{items}</ul>" if notes else ""
