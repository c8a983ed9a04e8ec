"""Altair charts that carry the shared look, and display and save with no network."""

import contextlib
import json
import os
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.errors import InputError
from bnpkit.charts.look import CONFIG, escape_titles, heading
from bnpkit.charts.render.fitting import UNLIMITED, fitted
from bnpkit.charts.render.rendering import convert, locales, page, picture_bundle, svg_to
from bnpkit.files import write_atomically

Chart = alt.LayerChart | alt.HConcatChart | alt.VConcatChart | alt.ConcatChart

_FORMATS = ("png", "svg", "html", "pdf", "json")
_ALTAIR_ROW_LIMIT = 5_000
_ONE_AT_A_TIME = threading.RLock()
_OWN_LEGENDS: dict[str, Any] = {"color": "independent", "shape": "independent"}


@contextlib.contextmanager
def _tables_inline() -> Iterator[None]:
    """Set aside a user's data transformer, which would leave a link in place of each table."""
    transformers = alt.data_transformers
    with _ONE_AT_A_TIME:
        if transformers.active == "default" and not transformers.options:
            yield
        else:
            with transformers.enable("default", max_rows=None):
                yield


class _Offline:
    """What bnpkit's charts add to Altair's. No global theme or renderer is involved."""

    def to_dict(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        with _tables_inline():
            spec = super().to_dict(*args, **kwargs)  # type: ignore[misc]
        escape_titles(spec)
        # Altair will not combine charts that have a config, so the look goes on last.
        if (kwargs.get("context") or {}).get("top_level", True):
            spec["config"] = alt.utils.update_nested(CONFIG, spec.get("config", {}), copy=True)
        return spec

    def _repr_mimebundle_(self, *args: Any, **kwargs: Any) -> Any:
        return picture_bundle(self.to_dict(validate=False), live=True)

    def to_html(self, *args: Any, embed_options: Any = None, **kwargs: Any) -> str:
        """Give a whole page that draws the chart with no network."""
        return page(self.to_dict(), embed_options)

    def save(self, fp: Any, format: str | None = None, **options: Any) -> None:
        """Save as PNG, SVG, HTML, PDF or JSON, by the file's extension or by `format`."""
        is_path = isinstance(fp, str | os.PathLike)
        kind = format or (Path(fp).suffix[1:].lower() if is_path else None)
        if kind not in _FORMATS:
            raise InputError(
                "Cannot tell how to save the chart: end the name in .png, .svg, .html, .pdf or "
                ".json, or pass format=."
            )
        content = self._content(kind, options)
        if is_path:
            write_atomically(fp, content.encode() if isinstance(content, str) else content)
        else:
            fp.write(content)

    def _content(self, kind: str, options: dict[str, Any]) -> str | bytes:
        """Do as Altair's `save` would, which runs vl-convert in this process."""
        if kind == "html":
            return self.to_html(**options)
        with _ONE_AT_A_TIME, alt.data_transformers.disable_max_rows():
            spec = self.to_dict()
        if kind == "json":
            return json.dumps(spec, **options.get("json_kwds") or {})
        embed = options.get("embed_options") or alt.renderers.options.get("embed_options", {})
        svg = convert("vegalite_to_svg", fitted(spec, UNLIMITED), **locales(embed))
        if kind == "png":
            scale, ppi = options.get("scale_factor", 2), options.get("ppi", 72)
            return svg_to(svg, kind, scale=scale, ppi=ppi)
        return svg if kind == "svg" else svg_to(svg, kind, scale=options.get("scale_factor", 1))

    def __or__(self, other: Any) -> Any:
        return offline(alt.hconcat(self, other).resolve_scale(**_OWN_LEGENDS))  # type: ignore[arg-type]

    def __and__(self, other: Any) -> Any:
        return offline(alt.vconcat(self, other).resolve_scale(**_OWN_LEGENDS))  # type: ignore[arg-type]


class Layers(_Offline, alt.LayerChart):  # type: ignore[misc]
    """Marks laid over each other."""


class Row(_Offline, alt.HConcatChart):  # type: ignore[misc]
    """Panels side by side."""


class Stack(_Offline, alt.VConcatChart):  # type: ignore[misc]
    """Panels one above another."""


class Panels(_Offline, alt.ConcatChart):  # type: ignore[misc]
    """Panels in a grid."""


def offline(chart: Any) -> Chart:
    """Give a finished chart the shared look, and its own ways to display and save."""
    own = next(
        kind for kind in (Layers, Row, Stack, Panels) if isinstance(chart, kind.__bases__[1])
    )
    chart = chart.copy(deep=False)
    object.__setattr__(chart, "__class__", own)  # Altair takes other assignments as properties.
    return chart


def titled(chart: Any, title: str, notes: Sequence[str], **properties: Any) -> Chart:
    """Finish a chart with its title, a line of small print for each of `notes`, and the look."""
    return offline(chart.properties(title=heading(title, notes), **properties))


def marks(frame: pd.DataFrame) -> alt.Chart:
    """Start a chart of this table, whatever its length."""
    if len(frame) > _ALTAIR_ROW_LIMIT:
        return alt.Chart({"values": records(frame)})
    return alt.Chart(_rounded(frame))


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Give a table as rows that JSON can hold."""
    frame = _rounded(frame)
    columns = [[None if cell != cell else cell for cell in frame[name].tolist()] for name in frame]
    names = list(frame.columns)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _rounded(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop digits that no eye could see, which would double the size of a notebook."""
    short = {}
    for name in frame.select_dtypes("float"):
        values = frame[name].to_numpy()
        finite = values[np.isfinite(values)]
        digits = 5
        if len(finite) and (spread := np.ptp(finite)) > 0:
            digits += max(0, int(np.log10(np.abs(finite).max() / spread)))
        short[name] = [float(f"{x:.{digits}g}") if abs(x) < np.inf else np.nan for x in values]
    return frame.assign(**short)


def draw(chart: Any) -> Chart:
    """Give any Altair chart bnpkit's look, and let a notebook show it with no network.

    Examples
    --------
    >>> import altair as alt
    >>> import bnpkit as bk
    >>> runs = bk.simulators.ishigami.sample(50)
    >>> chart = bk.course.draw(alt.Chart(runs).mark_circle().encode(x="x1", y="y"))
    >>> "config" in chart.to_dict()
    True
    """
    if not isinstance(chart, alt.TopLevelMixin):
        raise InputError(f"draw needs an Altair chart, not a {type(chart).__name__}.")
    if isinstance(chart, Chart):
        return offline(chart)
    # Only the outermost chart may have a config, and the title there describes the picture.
    inner: Any = chart.copy(deep=False)  # type: ignore[attr-defined]
    outer = {"config": inner.config, "title": inner.title}
    inner.config = inner.title = alt.Undefined
    return offline(alt.vconcat(inner, **outer))
