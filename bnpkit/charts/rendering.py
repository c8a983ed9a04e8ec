"""From a chart's specification to pictures and pages, with no network."""

import base64
import functools
import html
import io
import json
from typing import Any

import altair as alt
import vl_convert
from PIL import Image

Spec = dict[str, Any]

_VERSION = "_".join(alt.SCHEMA_VERSION.split(".")[:2])
_SHARPNESS = 1.5
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head><meta charset="utf-8"><title>{title}</title><link rel="icon" href="data:,"></head>
<body>
<div id="chart"></div>
<script>{library}</script>
<script>vegaEmbed("#chart", {spec}, {options}).catch(console.error);</script>
</body>
</html>
"""


@functools.cache
def vega_library() -> str:
    """Give the JavaScript that draws charts, which sets ``window.vegaEmbed``."""
    return vl_convert.javascript_bundle(None, vl_version=_VERSION)  # type: ignore[arg-type]


def picture(spec: Spec) -> tuple[bytes, int]:
    """Give a small, sharp PNG, and the width in pixels at which to show it."""
    png = vl_convert.vegalite_to_png(spec, vl_version=_VERSION, scale=_SHARPNESS)
    image = Image.open(io.BytesIO(png)).convert("RGB")
    return small_png(image), round(image.width / _SHARPNESS)


def drawing(spec: Spec) -> str:
    """Give an SVG, which stays sharp in print."""
    return vl_convert.vegalite_to_svg(spec, vl_version=_VERSION)


def small_png(image: Image.Image) -> bytes:
    """Encode with a palette, in about a third of the bytes."""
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
    text = title.get("text", "Chart") if isinstance(title, dict) else title
    return " ".join(text) if isinstance(text, list) else str(text)


def picture_bundle(spec: Spec) -> tuple[dict[str, Any], dict[str, Any]]:
    """Give the picture as a notebook's output, and that output's metadata."""
    png, width = picture(spec)
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": description(spec)}
    return data, {"image/png": {"width": width}}


def picture_tag(data: dict[str, Any], metadata: dict[str, Any]) -> str:
    """Give that output as HTML that needs no script, so that sanitisers let it through."""
    return (
        f'<img src="data:image/png;base64,{data["image/png"]}" '
        f'width="{metadata["image/png"]["width"]}" alt="{html.escape(data["text/plain"])}" '
        'style="max-width:100%;height:auto">'
    )


def page(spec: Spec, embed_options: dict[str, Any] | None = None) -> str:
    """Give a whole HTML page with a live chart."""
    options = {"renderer": "svg", "actions": False} | (embed_options or {})
    return _PAGE.format(
        title=html.escape(description(spec)),
        library=vega_library().replace("</script", "<\\/script"),
        spec=_script_safe(spec),
        options=_script_safe(options),
    )


def _script_safe(value: Any) -> str:
    return json.dumps(value).replace("<", "\\u003c")
