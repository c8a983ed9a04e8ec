"""What a section is made of: paragraphs, tables and charts, in which users' text stays text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from bnpkit.charts.offline import Chart
from bnpkit.charts.rendering import description, drawing
from bnpkit.prose import printable

Block = str | Chart  # Text is HTML.


@dataclass(frozen=True)
class Section:
    """Blocks for a notebook to show in turn. The `summary` goes to a batch's index."""

    blocks: Sequence[Block]
    summary: dict[str, str] = field(default_factory=dict)

    def _ipython_display_(self) -> None:
        from IPython.display import display

        metadata = {"bnpkit": self.summary} if self.summary else {}
        for block in self.blocks:
            display(_bundle(block), raw=True, metadata=metadata)


def _bundle(block: Block) -> dict[str, Any]:
    if isinstance(block, str):
        return {"text/html": block}
    spec = block.to_dict(validate=False)
    return {"image/svg+xml": drawing(spec), "text/plain": description(spec)}


def element(tag: str, words: str, style: str = "") -> str:
    """Give `words` as an element of HTML, of the class `style`."""
    # The last two classes keep a notebook from taking "cost $" for the start of mathematics.
    classes = f"{style} tex2jax_ignore mathjax_ignore".strip() if "$" in words else style
    opening = f'<{tag} class="{classes}">' if classes else f"<{tag}>"
    return f"{opening}{escape(printable(words))}</{tag}>"


def paragraph(words: str, style: str = "") -> str:
    """Give a paragraph."""
    return element("p", words, style)


def bullets(items: Iterable[str]) -> str:
    """Give a list, or nothing if there are no items."""
    inner = "".join(element("li", item) for item in items)
    return f"<ul>{inner}</ul>" if inner else ""


def box(style: str, *blocks: str) -> str:
    """Group blocks of HTML."""
    return f'<div class="{style}">{"".join(blocks)}</div>'


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Give a table with a row of headings."""
    head = "".join(element("th", cell) for cell in header)
    body = "".join(f"<tr>{''.join(element('td', cell) for cell in row)}</tr>" for row in rows)
    return box("scrolls", f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>")


def record(pairs: Iterable[tuple[str, str]]) -> str:
    """Give a table with a heading for each row."""
    rows = "".join(f"<tr>{element('th', name)}{element('td', value)}</tr>" for name, value in pairs)
    return f'<table class="record">{rows}</table>'
