"""What stands beside the panel's verdict: warnings, and buttons that act on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import ipywidgets as widgets

from bnpkit.verdict import markup
from bnpkit_widgets.controls import Text, button, row, without_flags


@dataclass(frozen=True)
class Remark:
    """Some words, and the action of each button by its label."""

    words: str
    actions: Mapping[str, Callable[[], Any]] = field(default_factory=dict)
    warning: bool = False


class Remarks(widgets.VBox):
    """A box for each remark. `buttons` has every button by its label."""

    def __init__(self) -> None:
        super().__init__()
        self.buttons: dict[str, widgets.Button] = {}

    def show(self, remarks: Sequence[Remark]) -> None:
        """Put these in the place of the last."""
        self.buttons = {}
        self.children = [self._box(remark) for remark in remarks]

    @property
    def words(self) -> list[str]:
        """The text of each."""
        return [box.children[0].words for box in self.children]

    @property
    def html(self) -> str:
        """All of them, with no buttons."""
        return "".join(box.children[0].value for box in self.children)

    def _box(self, remark: Remark) -> widgets.Widget:
        text = Text()
        text.words = remark.words
        words = markup.text(without_flags(remark.words))
        text.value = f"<p>{'<b>Warning:</b> ' * remark.warning}{words}</p>"
        buttons = {label: button(label, action) for label, action in remark.actions.items()}
        self.buttons = buttons | self.buttons
        box = widgets.VBox([text, row(*buttons.values())]).add_class("bnpkit-remark")
        return box.add_class("bnpkit-warning") if remark.warning else box
