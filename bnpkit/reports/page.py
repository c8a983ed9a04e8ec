"""From an executed notebook to one page, with no code and nothing to fetch."""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
from nbconvert.filters.ansi import strip_ansi
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from bnpkit._version import __version__
from bnpkit.prose import printable

HIDDEN_TAG = "remove-cell"

_LAYOUTS = jinja2.Environment(
    loader=jinja2.PackageLoader("bnpkit.reports", "layouts"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_LAYOUTS.filters["printable"] = printable


def fill(layout: str, **fields: Any) -> bytes:
    """Fill in one of the layouts. A file name that is not valid text is spelt out."""
    text = _LAYOUTS.get_template(layout).render(version=__version__, **fields)
    return text.encode(errors="backslashreplace")


def summary(notebook: Any) -> dict[str, str]:
    """Collect the `title` and `verdict` that a `Study` leaves in its outputs' metadata."""
    found: dict[str, str] = {}
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            found = output.get("metadata", {}).get("bnpkit", {}) | found
    return found


def to_page(notebook: Any, title: str, folder: Path) -> bytes:
    """Give the notebook's text and outputs as a page; pictures that it names are in `folder`."""
    return fill("report.html", title=title, blocks=list(_blocks(notebook, folder)))


def _blocks(notebook: Any, folder: Path) -> Iterator[str]:
    for number, cell in enumerate(notebook.cells):
        if HIDDEN_TAG in cell.metadata.get("tags", ()):
            continue
        if cell.cell_type == "markdown":
            yield _markdown(cell.source, folder, cell.get("attachments"))
        for place, output in enumerate(cell.get("outputs", ())):
            if output.get("name") == "stdout":
                yield _text(output.text)
            elif "data" in output:
                yield _richest(output.data, output.metadata, folder, f"c{number}-{place}-")


def _richest(data: Any, metadata: Any, folder: Path, prefix: str) -> str:
    words = data.get("text/plain", "")
    for kind, content in data.items():
        if kind.startswith("application/vnd.vegalite."):
            from bnpkit.charts.rendering import description, drawing

            return _figure(drawing(content), description(content), prefix)
    if "image/svg+xml" in data:
        return _figure(data["image/svg+xml"], words, prefix)
    if "text/html" in data:
        return data["text/html"]
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            width = metadata.get(kind, {}).get("width")
            size = f' width="{html.escape(str(width))}"' if width else ""
            source = f"data:{kind};base64,{data[kind]}"
            return f'<figure><img src="{source}" alt="{html.escape(words)}"{size}></figure>'
    if "text/markdown" in data:
        return _markdown(data["text/markdown"], folder)
    return _text(words)


def _figure(svg: str, words: str, prefix: str) -> str:
    """Set a drawing in the page, where its ids must not clash with another's."""

    def renamed(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|url\(#|href="#)', rf"\g<1>{prefix}", tag[0])

    svg = re.sub(r"<[^<>]+>", renamed, svg[svg.find("<svg") :])
    return f'<figure role="img" aria-label="{html.escape(words)}">{svg}</figure>'


def _markdown(source: str, folder: Path, attachments: Any = None) -> str:
    renderer = IPythonRenderer(
        escape=False,
        embed_images=True,
        exclude_anchor_links=True,
        path=str(folder),
        attachments=attachments,
    )
    return MarkdownWithMath(renderer=renderer).render(source)


def _text(words: str) -> str:
    return f"<pre>{html.escape(strip_ansi(words))}</pre>" if words.strip() else ""
