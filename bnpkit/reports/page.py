"""From an executed notebook to one page, with none of its code and nothing to fetch."""

import base64
import contextlib
import html
import math
import mimetypes
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import jinja2

from bnpkit._core.errors import ReportError
from bnpkit._core.prose import printable
from bnpkit._version import __version__
from bnpkit.charts.render.fitting import PHONE, alt_text
from bnpkit.charts.render.rendering import (
    CannotDraw,
    description,
    drawing,
    drawing_width,
    library_tag,
    script_tag,
)

HIDDEN_TAG = "remove-cell"

_SVG = "image/svg+xml"
_NARROW = "text/vnd.bnpkit.narrow-svg"
_IMAGE_SOURCE = re.compile(
    r"""(<img\s[^<>]*?(?<![\w-])src\s*=\s*)("[^"]*"|'[^']*'|[^\s>]+)""", re.I
)
_UNDRAWN = (
    "This chart shows only if scripts are allowed, because the machine that wrote the report "
    "could not make pictures, as under a limit on memory (ulimit -v)."
)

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


def summary(notebook: Any) -> dict[str, Any]:
    """Collect the `title`, `verdict` and `warnings` from the metadata of a `Study`'s outputs."""
    found: dict[str, Any] = {}
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            found = output.get("metadata", {}).get("bnpkit", {}) | found
    return found


def retitle(notebook: Any) -> None:
    """Let a section that has a `heading` of its own replace, or remove, the one just above it."""
    for above, cell in pairwise(notebook.cells):
        if above.cell_type == "markdown" and (
            start := re.fullmatch("(#+ ).*", above.source.strip())
        ):
            for output in cell.get("outputs", ())[:1]:
                heading = output.get("metadata", {}).get("bnpkit", {}).get("heading")
                if heading is not None:
                    above.source = heading and start[1] + heading


def draw_charts(notebook: Any) -> None:
    """Give each chart among the outputs a drawing, and one for phones, where this machine can."""
    for cell in notebook.cells:
        for data in (output.get("data", {}) for output in cell.get("outputs", ())):
            if (kind := _chart_kind(data)) is None:
                continue
            spec = data[kind] = _with_own_tables(data[kind])
            data["text/plain"] = alt_text(spec)
            try:
                data[_SVG] = drawing(spec)
                if drawing_width(data[_SVG]) > PHONE:
                    data[_NARROW] = drawing(spec, PHONE)
            except CannotDraw:
                continue
            except ValueError as error:
                problem = " ".join(str(error).splitlines()[:2])
                raise ReportError(
                    f"The chart of cell {cell.execution_count} cannot be drawn: {problem}"
                ) from error
            if "image/png" not in data:  # It was never meant to be live.
                del data[kind]


def _chart_kind(data: Any) -> str | None:
    return next((kind for kind in data if kind.startswith("application/vnd.vegalite.")), None)


def _with_own_tables(part: Any) -> Any:
    """Put into a chart any files that it names, such as Altair's data transformers write."""
    if isinstance(part, list):
        return [_with_own_tables(each) for each in part]
    if not isinstance(part, dict):
        return part
    own = {
        key: value if key in ("data", "datasets") else _with_own_tables(value)
        for key, value in part.items()
    }
    if isinstance(source := own.get("data"), dict) and isinstance(source.get("url"), str):
        file = Path(source["url"])
        if file.suffix in (".json", ".csv", ".tsv"):
            with contextlib.suppress(OSError, ValueError):
                form = {"type": file.suffix[1:], **source.get("format", {})}
                own["data"] = {"values": file.read_text("utf-8"), "format": form}
    return own


def to_page(notebook: Any, title: str, folder: Path) -> bytes:
    """Give the notebook's text and outputs as a page; pictures that it names are near `folder`."""
    scripts: list[str] = []
    blocks = list(_blocks(notebook, folder, scripts))
    if scripts:
        with contextlib.suppress(CannotDraw):
            blocks += [library_tag(), *scripts]
    return fill("report.html", title=title, blocks=blocks)


def _blocks(notebook: Any, folder: Path, scripts: list[str]) -> Iterator[str]:
    """Give the page's parts, and add to `scripts` those that draw charts with no drawing."""
    for number, cell in enumerate(notebook.cells):
        if HIDDEN_TAG in cell.metadata.get("tags", ()):
            continue
        if cell.cell_type == "markdown":
            yield _markdown(cell.source, folder, cell.get("attachments", {}))
        for place, output in enumerate(cell.get("outputs", ())):
            data, name = output.get("data", {}), f"c{number}-{place}-"
            if output.get("name") == "stdout":
                yield _text(output.text)
            elif _SVG not in data and (kind := _chart_kind(data)):
                scripts.append(script_tag(name, data[kind]))
                words = html.escape(f"[{description(data[kind])}] {_UNDRAWN}")
                yield f'<figure class="chart"><div id="{name}"><i>{words}</i></div></figure>'
            elif data:
                yield _richest(data, output.metadata, folder, name)


def _richest(data: Any, metadata: Any, folder: Path, prefix: str) -> str:
    words = data.get("text/plain", "")
    if _SVG in data:
        return _figure(data, words, prefix)
    if "text/html" in data:
        return _with_own_pictures(data["text/html"], folder, {})
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            width = metadata.get(kind, {}).get("width")
            size = f' width="{html.escape(str(width))}"' if width else ""
            source = f"data:{kind};base64,{data[kind]}"
            return f'<figure><img src="{source}" alt="{html.escape(words)}"{size}></figure>'
    if "text/markdown" in data:
        return _markdown(data["text/markdown"], folder, {})
    return _text(words)


def _figure(data: Any, words: str, prefix: str) -> str:
    """Set a chart's drawings in the page, for charts.css to choose between."""
    drawings = _with_own_ids(data[_SVG], prefix)
    if _NARROW in data:
        narrow = _with_own_ids(data[_NARROW], f"{prefix}narrow-")
        # The wide one serves for as long as its type need not shrink by more than a seventh.
        until = min(math.ceil(drawing_width(data[_SVG]) * 6 / 7 / 100), 7) * 100
        drawings = (
            f'<div class="wide from-{until}">{drawings}</div><div class="narrow">{narrow}</div>'
        )
    return f'<figure class="chart" role="img" aria-label="{html.escape(words)}">{drawings}</figure>'


def _with_own_ids(svg: str, prefix: str) -> str:
    """Keep a drawing's ids from clashing with another's."""

    def renamed(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|url\(#|href="#)', rf"\g<1>{prefix}", tag[0])

    return re.sub(r"<[^<>]+>", renamed, svg[svg.find("<svg") :])


def _markdown(source: str, folder: Path, attachments: Any) -> str:
    # Imported only now that the report's kernel has ended, since Binder has little memory.
    from nbconvert.filters import markdown_mistune as markdown

    renderer = markdown.IPythonRenderer(
        escape=False, exclude_anchor_links=True, attachments=attachments
    )
    try:
        written = markdown.MarkdownWithMath(renderer=renderer).render(source)
    except markdown.InvalidNotebook as error:
        raise ReportError(f"A cell of text in the template has a {error}: add it again.") from None
    return _with_own_pictures(written, folder, attachments)


def _with_own_pictures(written: str, folder: Path, attachments: Any) -> str:
    """Put into HTML the pictures that it names. nbconvert would take only those below `folder`."""

    def embedded(tag: re.Match[str]) -> str:
        link = html.unescape(tag[2].strip("\"'"))
        for kind, content in attachments.get(unquote(link).removeprefix("attachment:"), {}).items():
            return f'{tag[1]}"data:{kind};base64,{content}"'
        # Nothing but a picture is taken in, and nothing from another machine.
        for name in (link, unquote(re.split("[?#]", link)[0])):
            kind = mimetypes.guess_type(name)[0] or ""
            if kind.startswith("image/") and not re.match(r"\w\w+:|[/\\]{2}", name):
                with contextlib.suppress(OSError, ValueError):
                    content = base64.b64encode((folder / name).read_bytes()).decode()
                    return f'{tag[1]}"data:{kind};base64,{content}"'
        return tag[0]

    return _IMAGE_SOURCE.sub(embedded, written)


def _text(words: str) -> str:
    from nbconvert.filters.ansi import strip_ansi

    return f"<pre>{html.escape(strip_ansi(words))}</pre>" if words.strip() else ""
