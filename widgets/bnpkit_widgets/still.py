"""The picture that takes a widget's place when its kernel has gone.

JupyterLab and Notebook always prefer an output's widget to its other forms, and write an error if
the kernel does not know it. So the picture is an output of its own, just after the widget's, and
its style sheet shows one of the two. In a notebook that is not trusted there are no style sheets,
but no widgets either.
"""

import contextlib
import contextvars
import threading
from collections.abc import Callable
from typing import Any

from IPython import get_ipython
from IPython.display import display

from bnpkit.charts.render.rendering import picture_tag

Bundle = tuple[dict[str, Any], dict[str, Any]]

RUN_IT = "Run this cell to use the controls. This is only a picture."
_WIDGET = "application/vnd.jupyter.widget-view+json"
_PAUSE_SECONDS = 1.5

_OUTPUT = ".jp-OutputArea-child"
_LIVE = ":has(.bnpkit-exhibit:not(.jupyter-widgets-disconnected))"
# A widget's output has no data-mime-type, as others have, but it alone is a Lumino panel.
_OF_A_WIDGET = ":has(> .jp-OutputArea-output.lm-Panel)"
_STYLE = (
    f"{_OUTPUT}{_LIVE} + {_OUTPUT}:has(.bnpkit-still),"
    f"{_OUTPUT}{_OF_A_WIDGET}:not({_LIVE}):has(+ {_OUTPUT} .bnpkit-still)"
    "{display:none !important}"
)


def someone_is_watching() -> bool | None:
    """Tell a live notebook, which could answer a prompt, from papermill or nbval.

    It is None outside a notebook's cell.
    """
    kernel = getattr(get_ipython(), "kernel", None)
    return kernel.get_parent().get("content", {}).get("allow_stdin") if kernel else None


class Still:
    """Shows a widget above its picture, and keeps that up to date by calling `draw`.

    `caption` gives any HTML without which the picture would mislead.
    """

    def __init__(self, draw: Callable[[], Bundle], caption: Callable[[], str]) -> None:
        self._draw, self._caption = draw, caption
        self._shown: list[tuple[Any, contextvars.Context]] = []
        self._timer: threading.Timer | None = None
        self._one_at_a_time = threading.Lock()

    def show(self, data: dict[str, Any], metadata: dict[str, Any]) -> None:
        """Display a widget's bundle, which holds its picture too, as two outputs."""
        if not hasattr(get_ipython(), "kernel"):
            display({"text/plain": data["text/plain"]}, raw=True)
            return
        display({_WIDGET: data[_WIDGET], "text/plain": ""}, raw=True)
        output = _output(data, metadata, self._caption())
        handle = display(output, metadata=metadata, raw=True, display_id=True)
        if someone_is_watching():  # Otherwise a notebook's outputs would depend on timing.
            # The kernel keeps in this context what it needs to send messages to the page.
            self._shown.append((handle, contextvars.copy_context()))

    def redraw_soon(self) -> None:
        """Replace the picture once changes have paused."""
        if self._timer is not None:
            self._timer.cancel()
        if self._shown:
            self._timer = threading.Timer(_PAUSE_SECONDS, self._redraw)
            self._timer.daemon = True
            with contextlib.suppress(RuntimeError):  # There may be no room for another thread.
                self._timer.start()

    def _redraw(self) -> None:
        # A thread has no cell in which to report a failure, and the earlier picture still serves.
        with self._one_at_a_time, contextlib.suppress(Exception):
            caption = self._caption()
            data, metadata = self._draw()
            output = _output(data, metadata, caption)
            for handle, context in self._shown:
                context.run(handle.update, output, metadata=metadata, raw=True)


def _output(data: dict[str, Any], metadata: dict[str, Any], caption: str) -> dict[str, str]:
    picture = picture_tag(data, metadata) if "image/png" in data else ""
    words = RUN_IT if picture else RUN_IT.partition(" This")[0]
    inner = f"<p><b>{words}</b></p>{caption}{picture}"
    html = f'<div class="bnpkit-still">{inner}</div><style>{_STYLE}</style>'
    # An export to PDF can use only the bare picture.
    bare = {"image/png": data["image/png"]} if picture else {}
    return bare | {"text/html": html, "text/plain": words}
