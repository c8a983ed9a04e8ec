"""From a chart's specification to pictures and pages, with no network."""

import base64
import functools
import html
import io
import json
import re
import sys
import unicodedata
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from bnpkit._core.errors import InputError
from bnpkit.charts.render.converter import ConverterStopped, converter
from bnpkit.charts.render.fitting import NOTEBOOK, ROOMS, UNLIMITED, alt_text, fitted
from bnpkit.charts.render.guides import Spec

if TYPE_CHECKING:
    from PIL import Image  # A report makes no PNG, and needs the memory.

Drawn = TypeVar("Drawn")

LATER = "bnpkit"  # The name of the renderer that `draw_later` enables.
_SHARPNESS = 1.5
_TRIES, _SLACK = 3, 15  # Each further layout is made for so many pixels less than seems needed.
_POWER = re.compile("(?<=10)[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+(?=[^<>]*</(?:text|tspan)>)")
# JupyterLab ships a Vega-Lite 5 of its own, and the charts use nothing newer.
_LIVE = "application/vnd.vegalite.v5+json"
_LIVE_SCHEMA = "https://vega.github.io/schema/vega-lite/v5.json"
_EMBED_OPTIONS = {"renderer": "svg", "actions": False}
_DRAW_TO_FIT = """async (id, layouts, datasets, options) => {
  const place = document.getElementById(id), room = place.parentElement.clientWidth;
  for (const [, layout] of layouts) {
    await vegaEmbed(place, { ...layout, datasets }, options);
    if (place.querySelector(".marks").getAttribute("width") <= room) break;
  }
}"""
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><link rel="icon" href="data:,"></head>
<body>
<div id="chart"></div>
{library}
{script}
</body>
</html>
"""


class CannotDraw(InputError):
    """No picture of a chart can be made on this machine, though a browser can still draw it."""


def convert(function: str, subject: Any, **options: Any) -> Any:
    """Call one of vl-convert's functions, with the Vega-Lite that Altair writes for."""
    plain = json.loads(json.dumps(subject))  # With no class for the converter to import.
    try:
        if not function.startswith("svg_"):
            options["vl_version"] = _version()
        return converter.call(function, plain, **options)
    except ConverterStopped:
        if _memory_is_limited():
            raise CannotDraw(
                "Charts cannot be made into pictures under this limit on memory (ulimit -v or -d): "
                "lift it, show the chart by itself in a notebook, or save it as .html."
            ) from None
        raise CannotDraw(
            "The program that makes charts into pictures stopped, perhaps for lack of memory: "
            "try again, or save the chart as .html."
        ) from None


@functools.cache
def _version() -> str | None:
    """Name Altair's Vega-Lite, or give None, for its newest, if vl-convert is too old for that."""
    from altair import SCHEMA_VERSION  # Only now, to leave more memory for a report's kernel.

    wanted = ".".join(SCHEMA_VERSION.removeprefix("v").split(".")[:2])
    return wanted if wanted in converter.call("get_vegalite_versions") else None


def locales(embed_options: dict[str, Any]) -> dict[str, Any]:
    """Turn Altair's choices of how to write numbers and dates into options for `convert`."""
    return {
        "format_locale": embed_options.get("formatLocale"),
        "time_format_locale": embed_options.get("timeFormatLocale"),
    }


def _memory_is_limited() -> bool:
    if sys.platform == "win32":
        return False
    import resource

    kinds = (resource.RLIMIT_AS, resource.RLIMIT_DATA)
    return any(resource.getrlimit(kind)[0] != resource.RLIM_INFINITY for kind in kinds)


@functools.cache
def vega_library() -> str:
    """Give the JavaScript that draws charts, which sets ``window.vegaEmbed``."""
    # Given a line of our own, vl-convert starts no JavaScript engine, and so works under a limit.
    library = convert("javascript_bundle", "window.vegaEmbed = vegaEmbed;")
    converter.stop()  # Bundling takes much memory, and is done only once.
    return library


def drawn_within(
    spec: Spec, room: float, draw: Callable[[Spec], tuple[Drawn, float]]
) -> tuple[Spec, Drawn, float]:
    """Lay out a chart for `room`, and give that layout, what `draw` makes of it, and its width.

    A layout rests on estimates of the chart's text, so one that comes out too wide is tightened.
    """
    tries: list[tuple[Spec, Drawn, float]] = []
    allowed = room
    while len(tries) < _TRIES and not (tries and tries[-1][2] <= room):
        layout = fitted(spec, allowed)
        tries.append((layout, *draw(layout)))
        allowed = max(allowed - (tries[-1][2] - room) - _SLACK * len(tries), room / 2)
    return min(tries, key=lambda each: each[2])


def layouts(spec: Spec, rooms: Sequence[int] = ROOMS) -> list[tuple[int, Spec]]:
    """Give a layout for each room, widest first and without the tables, for a browser's choice."""
    found = [(room, fitted(spec, room)) for room in rooms]
    return [(room, {k: v for k, v in each.items() if k != "datasets"}) for room, each in found]


def svg_to(svg: str, kind: str, **options: Any) -> bytes:
    """Convert an SVG to a "png" or a "pdf"."""

    # vl-convert's own font lacks some raised figures, and a server may have no other.
    def lifted(power: re.Match[str]) -> str:
        figures = unicodedata.normalize("NFKC", power[0])
        return f'<tspan baseline-shift="0.4em" font-size="0.8em">{figures}</tspan>'

    return convert(f"svg_to_{kind}", _POWER.sub(lifted, svg), **options)


def picture(spec: Spec) -> tuple[bytes, int]:
    """Give a small, sharp PNG, and the width in pixels at which to show it."""
    from PIL import Image

    png = svg_to(convert("vegalite_to_svg", spec), "png", scale=_SHARPNESS)
    image = Image.open(io.BytesIO(png)).convert("RGB")
    return small_png(image), round(image.width / _SHARPNESS)


def drawing(spec: Spec, room: float = NOTEBOOK) -> str:
    """Give an SVG that is at most `room` pixels wide, and stays sharp in print.

    Its labels are 11 pixels high. For labels of another size on paper, lay it out for
    11 × width / size, and scale it to that width.
    """
    settings = locales(spec.get("usermeta", {}).get("embedOptions", {}))

    def draw(layout: Spec) -> tuple[str, float]:
        # It is described as a whole. Words for each mark would double its size.
        quiet = layout | {"config": layout.get("config", {}) | {"aria": False}}
        svg = convert("vegalite_to_svg", quiet, **settings)
        return svg, drawing_width(svg)

    return drawn_within(spec, room, draw)[1]


def drawing_width(svg: str) -> float:
    """Read the width of one of Vega's drawings."""
    found = re.search(r'<svg[^>]* width="([\d.]+)"', svg)
    return float(found[1]) if found else 0


def small_png(image: "Image.Image") -> bytes:
    """Encode with a palette, in about a third of the bytes."""
    from PIL import Image

    indexed = image.quantize(96, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    # Averaging within the octree leaves the paper a shade off white.
    shades = list(indexed.getpalette() or [])
    for start in range(0, len(shades), 3):
        if min(shades[start : start + 3]) >= 250:
            shades[start : start + 3] = [255] * 3
    indexed.putpalette(shades)
    buffer = io.BytesIO()
    indexed.save(buffer, "PNG", optimize=True)
    return buffer.getvalue()


def description(spec: Spec) -> str:
    """Give a chart's title, for readers who cannot see it."""
    title = spec.get("title", "Chart")
    words = title.get("text", "Chart") if isinstance(title, dict) else title
    return " ".join(words) if isinstance(words, list) else str(words)


def picture_bundle(spec: Spec, live: bool = False) -> tuple[dict[str, Any], dict[str, Any]]:
    """Give the picture, or else why there is none, as a notebook's output and its metadata.

    With `live`, JupyterLab draws the same layout itself.
    """
    try:
        layout, png, width = drawn_within(spec, NOTEBOOK, picture)
    except CannotDraw as reason:
        layout, metadata = fitted(spec, NOTEBOOK), {}
        data = {"text/plain": f"[{description(spec)}] {reason}"}
    else:
        data = {"image/png": base64.b64encode(png).decode(), "text/plain": description(spec)}
        metadata = {"image/png": {"width": width, "alt": alt_text(spec)}}
    more, options = live_bundle(layout) if live else ({}, {})
    return data | more, metadata | options


def picture_tag(data: dict[str, Any], metadata: dict[str, Any]) -> str:
    """Give that output as HTML that needs no script, so that sanitisers let it through."""
    if "image/png" not in data:
        # MathJax never pairs dollars across elements.
        return f"<i>{html.escape(data['text/plain']).replace('$', '<span>$</span>')}</i>"
    shown = metadata["image/png"]
    return (
        f'<img src="data:image/png;base64,{data["image/png"]}" '
        f'width="{shown["width"]}" alt="{html.escape(shown["alt"])}" '
        'style="max-width:100%;height:auto">'
    )


def live_bundle(spec: Spec) -> tuple[dict[str, Any], dict[str, Any]]:
    """Give the chart as an output that JupyterLab draws itself, and that output's metadata."""
    # As strings, tables take one line of a saved notebook, and not one for each number.
    tables = {
        name: json.dumps(rows, separators=(",", ":")) if isinstance(rows, list) else rows
        for name, rows in spec.get("datasets", {}).items()
    }
    live = spec | {"$schema": _LIVE_SCHEMA, "datasets": tables}
    return {_LIVE: live}, {_LIVE: {"embed_options": _EMBED_OPTIONS}}


def draw_later() -> None:
    """Have Altair and a report's sections give only each chart's specification.

    A report draws them once its kernel has ended, so the two never need memory at the same time.
    Altair's usual output would fetch its scripts from the internet.
    """
    from altair import renderers

    def specification(spec: Spec, embed_options: Any = None, **_: Any) -> dict[str, Any]:
        chosen = {"usermeta": {"embedOptions": embed_options}} if embed_options else {}
        return live_bundle(spec | chosen)[0]

    renderers.register(LATER, specification)
    renderers.enable(LATER)


def page(spec: Spec, embed_options: dict[str, Any] | None = None) -> str:
    """Give a whole HTML page with a live chart."""
    return _PAGE.format(
        title=html.escape(description(spec)),
        library=library_tag(),
        script=script_tag("chart", spec, embed_options, (UNLIMITED, *ROOMS)),
    )


def library_tag() -> str:
    """Give the script that a page needs once, before any `script_tag`."""
    library = vega_library().replace("</script", "<\\/script")
    return f"<script>{library}</script>"


def script_tag(
    place: str,
    spec: Spec,
    embed_options: dict[str, Any] | None = None,
    rooms: Sequence[int] = ROOMS,
) -> str:
    """Give the script that draws a chart in the element whose id is `place`, to fit it."""
    options = _EMBED_OPTIONS | (embed_options or {})
    values = place, layouts(spec, rooms), spec.get("datasets", {}), options
    arguments = ", ".join(map(json.dumps, values)).replace("<", "\\u003c")
    return f"<script>({_DRAW_TO_FIT})({arguments}).catch(console.error);</script>"
