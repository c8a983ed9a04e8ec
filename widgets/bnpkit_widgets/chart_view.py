"""The widget that draws a chart, with no network."""

import json
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from bnpkit.charts.offline import Chart, records
from bnpkit.charts.render.rendering import CannotDraw, layouts, vega_library
from bnpkit.teaching.layers import Tables, filled

_HERE = Path(__file__).parent


class ChartView(anywidget.AnyWidget):
    """A chart whose named tables can be replaced without drawing it afresh."""

    # As text, since anywidget would watch a path for changes.
    _esm = "".join(
        (_HERE / name).read_text(encoding="utf-8") for name in ("control_names.js", "chart_view.js")
    )
    _css = (_HERE / "chart_view.css").read_text(encoding="utf-8")

    #: The chart's own tables, and a layout of it for each of several widths.
    spec = traitlets.Unicode("").tag(sync=True)
    tables = traitlets.Unicode("{}").tag(sync=True)
    #: HTML to show until the page can draw.
    stand_in = traitlets.Unicode("").tag(sync=True)
    #: When a mark with this field is pressed or dragged over, its value arrives in `pointed`.
    pointer_field = traitlets.Unicode("").tag(sync=True)
    pointed = traitlets.Dict().tag(sync=True)

    def __init__(self, pointer_field: str = "") -> None:
        super().__init__(pointer_field=pointer_field)
        self._chart: Chart | None = None
        self.on_msg(lambda *_: self._send_library())

    def _send_library(self) -> None:
        try:
            self.send("library", [vega_library().encode()])
        except CannotDraw as reason:
            self.send(str(reason))

    def show(self, chart: Chart | None, tables: Tables | None = None) -> None:
        """Draw a new chart, or nothing."""
        rows, spec = _rows(tables or {}), ""
        if chart is not None:
            whole = chart.to_dict(validate=False)
            own = whole.get("datasets", {})
            spec = _compact({"datasets": own, "layouts": layouts(whole | {"datasets": own | rows})})
        with self.hold_sync():
            self._chart, self.tables, self.spec = chart, _compact(rows), spec

    def update(self, tables: Tables) -> None:
        """Replace the chart's named tables."""
        self.tables = _compact(_rows(tables))

    def chart(self) -> Chart | None:
        """Give what is drawn as a chart that holds its own tables."""
        return None if self._chart is None else filled(self._chart, json.loads(self.tables))


def _rows(tables: Tables) -> dict[str, Any]:
    return {name: records(table) for name, table in tables.items()}


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
