"""What every widget has: a chart, a line for messages, and a picture for saved notebooks."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets as widgets

from bnpkit.charts.offline import Chart
from bnpkit.charts.render.rendering import picture_bundle, picture_tag
from bnpkit.teaching.layers import notice
from bnpkit_widgets.activity import Activity
from bnpkit_widgets.chart_view import ChartView
from bnpkit_widgets.controls import Text
from bnpkit_widgets.still import Still


class Exhibit(widgets.VBox):
    """Controls above a chart. Errors in a constructor are raised; later ones become sentences."""

    def __init__(self, pointer_field: str = "") -> None:
        super().__init__()
        self._lock = threading.RLock()
        self._muted = False
        self.view = ChartView(pointer_field)
        self.message = Text()
        self.activity = Activity(self.message, self._lock)
        self.add_class("bnpkit-exhibit")
        self._still = Still(
            lambda: picture_bundle(self._picture().to_dict(validate=False)), self._caption
        )
        self.view.observe(lambda _: self._still.redraw_soon(), "spec")

    def chart(self) -> Chart:
        """Give what the widget shows now as an Altair chart, to keep or save."""
        with self._lock:
            chart = self.view.chart()
        return self._empty_chart() if chart is None else chart

    def wait(self, timeout: float | None = None) -> bool:
        """Wait for work in the background to end, and tell whether it did within `timeout`."""
        return self.activity.wait(timeout)

    def _picture(self) -> Chart:
        """Give the chart that stands for the widget in a saved notebook."""
        return self.chart()

    def _caption(self) -> str:
        """Give the HTML that stands above that chart."""
        return ""

    def _empty_chart(self) -> Chart:
        return notice(type(self).__name__, "There is nothing to show yet.")

    def _when(self, action: Callable[[], Any], *controls: Any, trait: str = "value") -> None:
        """Call `action` when any of these controls changes."""
        for control in controls:
            control.observe(lambda _: self._attempt(action), trait)

    def _attempt(self, action: Callable[[], Any]) -> None:
        with self._lock:
            if self._muted:
                return
            try:
                self.message.say("")
                action()
            except Exception as error:  # ipywidgets would send it to a log that nobody reads.
                self.message.warn(error)

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Set controls without setting off their actions."""
        with self._lock:
            before, self._muted = self._muted, True
            try:
                yield
            finally:
                self._muted = before

    def __repr__(self) -> str:
        return f"<bnpkit {type(self).__name__} widget>"

    def _repr_mimebundle_(self, **options: Any) -> Any:
        data, metadata = picture_bundle(self._picture().to_dict(validate=False))
        if self.view.spec and "image/png" in data:
            self.view.stand_in = picture_tag(data, metadata)
        return data | super()._repr_mimebundle_(**options), metadata

    def _ipython_display_(self) -> None:
        self._still.show(*self._repr_mimebundle_())
