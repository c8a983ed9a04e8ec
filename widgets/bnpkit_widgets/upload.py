"""An upload button for files of any usable size.

ipywidgets' own sends a file as one message, and Jupyter drops those over 10 MB without a word.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from bnpkit._core.errors import InputError

_MOST_BYTES = 500_000_000


@dataclass(frozen=True)
class Uploaded:
    """A file's name, its size on the user's machine, and the bytes that arrived."""

    name: str
    size: int
    arrived: bytes

    def content(self) -> bytes:
        """Give the bytes, if they are the whole file."""
        if self.size > _MOST_BYTES:
            raise InputError(
                f"'{self.name}' is over the {_MOST_BYTES // 10**6} MB that can be uploaded: put "
                "it beside the notebook, and open it by its path."
            )
        if len(self.arrived) != self.size:
            raise InputError(f"'{self.name}' did not arrive whole: upload it again.")
        return self.arrived


class Upload(anywidget.AnyWidget):
    """A button that calls `receive` with each file that is chosen."""

    _esm = (Path(__file__).parent / "upload.js").read_text(encoding="utf-8")
    label = traitlets.Unicode().tag(sync=True)
    most_bytes = traitlets.Int(_MOST_BYTES).tag(sync=True)

    def __init__(self, label: str, receive: Callable[[Uploaded], Any]) -> None:
        super().__init__(label=label)
        self.receive = receive
        self._pieces: list[bytes] = []
        self.on_msg(self._take)

    def _take(self, _: Any, about: dict[str, Any], buffers: list[Any]) -> None:
        self._pieces = [*(self._pieces if about["start"] else []), *map(bytes, buffers)]
        if about["last"]:
            arrived, self._pieces = b"".join(self._pieces), []
            self.receive(Uploaded(about["name"], about["size"], arrived))
