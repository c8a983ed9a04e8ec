"""The widget that draws a chart, with no network."""

import json
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from bnpkit.charts.offline import Chart, records
from bnpkit.rendering import CannotDraw, vega_library
from bnpkit.teaching.layers import Tables, filled

_HERE = Path(__file__).parent


class ChartView(anywidget.AnyWidget):
    """A chart whose named tables can be replaced without drawing it afresh."""

    # As text, since anywidget would watch a path for changes.
    _esm = (_HERE / "chart_view.js").read_text(encoding="utf-8")
    _css = (_HERE / "chart_view.css").read_text(encoding="utf-8")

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
        spec = "" if chart is None else _compact(chart.to_dict(validate=False))
        with self.hold_sync():
            self._chart, self.spec = chart, spec
            self.update(tables or {})

    def update(self, tables: Tables) -> None:
        """Replace the chart's named tables."""
        self.tables = _compact({name: records(table) for name, table in tables.items()})

    def chart(self) -> Chart | None:
        """Give what is drawn as a chart that holds its own tables."""
        return None if self._chart is None else filled(self._chart, json.loads(self.tables))


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
