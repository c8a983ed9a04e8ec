"""Controls, rows and lines of text, in one style."""

import base64
import re
from collections.abc import Callable, Iterable
from html import escape
from numbers import Real
from typing import Any

import ipywidgets as widgets

from bnpkit._core.errors import InputError
from bnpkit.verdict import markup

_LABEL = {"description_width": "initial"}


def row(*children: widgets.Widget) -> widgets.HBox:
    """Put controls side by side, wrapping on a narrow page."""
    return widgets.HBox(children).add_class("bnpkit-row")


def menu(label: str, options: Iterable[Any] = (), **more: Any) -> widgets.Dropdown:
    """Make a drop-down list."""
    layout = {"width": "auto", "min_width": "130px", "max_width": "340px"}
    return widgets.Dropdown(options=options, description=label, style=_LABEL, layout=layout, **more)


def slider(label: str, value: Any, low: Any, high: Any, step: Any = 1, **more: Any) -> Any:
    """Make a slider, of whole numbers if `step` is one."""
    kind = widgets.IntSlider if isinstance(step, int) else widgets.FloatSlider
    look = {"description": label, "style": _LABEL, "layout": {"width": "330px"}}
    return kind(value=value, min=low, max=high, step=step, **look | more)


def button(label: str, action: Callable[[], Any], **more: Any) -> widgets.Button:
    """Make a button."""
    made = widgets.Button(description=label, layout={"width": "auto"}, **more)
    made.on_click(lambda _: action())
    return made


def checkbox(label: str, value: bool) -> widgets.Checkbox:
    """Make a box to tick."""
    return widgets.Checkbox(value, description=label, indent=False, layout={"width": "auto"})


def check_within(option: str, value: Any, low: float, high: float) -> None:
    """Refuse a starting value that its slider could not show."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{option} must be a number from {low:,g} to {high:,g}, not {value!r}.")


def set_visible(widget: widgets.Widget, visible: bool) -> None:
    """Show or hide a widget."""
    widget.layout.display = None if visible else "none"


def download_link(label: str, file_name: str, content: bytes, kind: str) -> str:
    """Give a link that carries its file, so that it needs no server."""
    address = f"data:{kind};base64,{base64.b64encode(content).decode()}"
    return f'<a download="{escape(file_name)}" href="{address}">{escape(label)}</a>'


def without_flags(words: str) -> str:
    """Drop from a message the command line's spelling of each option."""
    return re.sub(r" \(--[a-z][^()]*\)", "", words)


class Text(widgets.HTML):
    """Prose. Its `value` is HTML; `say` and `warn` take plain text."""

    def __init__(self) -> None:
        super().__init__()
        self.add_class("bnpkit-text")
        self.words = ""

    def say(self, words: str) -> None:
        """Show a sentence, or nothing."""
        self.words, self.value = words, markup.paragraph(words) if words else ""

    def warn(self, error: BaseException) -> None:
        """Show an error as a sentence."""
        words = without_flags(str(error))
        if not isinstance(error, InputError):
            words = f"That failed unexpectedly, with {type(error).__name__}: {words}"
        self.words, self.value = words, f'<p role="alert">{markup.text(words)}</p>'
