"""Paragraphs, lists and tables as HTML, in which users' text stays text.

There is no script or colour here, so it survives a notebook's sanitiser and suits any theme. The
classes are for the report's style sheet.
"""

from collections.abc import Iterable, Sequence
from html import escape

from bnpkit._core.prose import printable

_LEFT = ' style="text-align:left"'  # Notebooks align cells to the right.


def text(words: str) -> str:
    """Escape `words`, and keep MathJax from reading "cost $ and price $" as mathematics."""
    # JupyterLab's sanitiser may drop classes, but MathJax never pairs dollars across elements.
    return escape(printable(words)).replace("$", "<span>$</span>")


def element(tag: str, words: str, style: str = "") -> str:
    """Give `words` as an element of the class `style`."""
    attributes = f' class="{style}"' if style else ""
    return f"<{tag}{attributes}{_LEFT if tag in ('th', 'td') else ''}>{text(words)}</{tag}>"


def paragraph(words: str, style: str = "") -> str:
    """Give a paragraph."""
    return element("p", words, style)


def headline(words: str) -> str:
    """Give a paragraph in bold."""
    return f"<p>{element('b', words)}</p>"


def bullets(items: Iterable[str]) -> str:
    """Give a list, or nothing if there are no items."""
    inner = "".join(element("li", item) for item in items)
    return f"<ul>{inner}</ul>" if inner else ""


def fold(summary: str, words: str) -> str:
    """Give a line that opens on a paragraph."""
    return f"<details>{element('summary', summary)}{paragraph(words)}</details>"


def box(style: str, *blocks: str) -> str:
    """Group blocks of HTML."""
    return f'<div class="{style}">{"".join(blocks)}</div>'


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Give a table with a row of headings."""
    head = "".join(element("th", cell) for cell in header)
    # On a phone, a report sets each row as a card, where a cell needs its heading beside it.
    starts = [f'<td data-heading="{escape(printable(each))}"{_LEFT}>' for each in header]
    cells = (zip(starts, map(text, row), strict=True) for row in rows)
    body = "".join(f"<tr>{''.join(f'{a}{b}</td>' for a, b in row)}</tr>" for row in cells)
    parts = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
    return box("scrolls", f'<table style="margin-left:0">{parts}</table>')


def record(pairs: Iterable[tuple[str, str]]) -> str:
    """Give a table with a heading for each row."""
    rows = "".join(f"<tr>{element('th', name)}{element('td', value)}</tr>" for name, value in pairs)
    return f'<table class="record">{rows}</table>'
