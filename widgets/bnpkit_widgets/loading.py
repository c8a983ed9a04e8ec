"""The panel's controls for choosing data, and what they load."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from bnpkit.analysis.sources import as_simulator, is_simulator
from bnpkit.files import read
from bnpkit.runs.roles import column_names
from bnpkit.runs.table import Label
from bnpkit.simulators import EXAMPLES
from bnpkit_widgets.controls import Text, menu, row
from bnpkit_widgets.upload import Upload, Uploaded

EXAMPLE_RUNS = 900


@dataclass(frozen=True)
class Dataset:
    """A table of runs, what to call it, and the Python that would give it the name `runs`."""

    table: Any
    columns: list[Label]
    name: str
    code: str
    truth: Any = None
    record: tuple[tuple[str, str], ...] = ()  # What a report says of its file.

    def truth_for(self, output: Label) -> Any:
        """Give an example's known measures, which are those of its last column alone."""
        return self.truth if output == self.columns[-1] else None


def load(source: Any, **reading: Any) -> Dataset:
    """Sample an example, read a file, or take a table."""
    if is_simulator(source):
        simulator = as_simulator(source)
        table, name = simulator.sample(EXAMPLE_RUNS), simulator.name
        where = f"bk.simulators.{name}" if EXAMPLES.get(name) is simulator else "simulator"
        code = f"runs = {where}.sample({EXAMPLE_RUNS})"
        record = [("Example", f"{name}, {EXAMPLE_RUNS} runs drawn with seed 0")]
        return Dataset(table, column_names(table), name, code, simulator.truth, (*record,))
    if is_file(source):
        if isinstance(source, Uploaded):
            content, path = source.content(), source.name
            table = read(content, name=path, **reading)
        else:
            table, path = read(source, **reading), os.fspath(source)
            content = Path(path).expanduser().read_bytes()
        arguments = [repr(path), *(f"{k}={v!r}" for k, v in reading.items())]
        code = f"runs = bk.read({', '.join(arguments)})"
        record = [("Data file", path), ("Its SHA-256", hashlib.sha256(content).hexdigest())]
        record += [(name.capitalize(), str(value)) for name, value in reading.items()]
        return Dataset(table, column_names(table), table.attrs["source"], code, None, (*record,))
    code = "# runs is the table that you gave to bk.explore."
    return Dataset(source, column_names(source), "your table", code)


def is_file(source: Any) -> bool:
    """Whether `source` is a path or an uploaded file."""
    return isinstance(source, str | os.PathLike | Uploaded) and not is_simulator(source)


class DataChooser(widgets.VBox):
    """An upload button, a path box, the examples, and the options for awkward files."""

    def __init__(self, receive: Callable[[Uploaded], Any]) -> None:
        box: dict[str, Any] = {
            "continuous_update": False,
            "style": {"description_width": "initial"},
        }
        self.upload = Upload(receive)
        self.path = widgets.Text(
            description="or open", placeholder="a file's path, then Enter", **box
        )
        examples = [("choose…", ""), *((name, name) for name in EXAMPLES)]
        self.example = menu("or an example", examples)
        narrow = {"placeholder": "detect", "layout": {"width": "170px"}}
        self.reading = {
            "sheet": widgets.Text(description="sheet", **box, **narrow),
            "decimal": menu("decimal", [("detect", ""), ("point", "."), ("comma", ",")]),
            "encoding": widgets.Text(description="encoding", **box, **narrow),
            "header": menu("header", [("detect", ""), ("yes", True), ("no", False)]),
        }
        self.file_options = row(widgets.Label("Read with"), *self.reading.values())
        self.loaded = Text()
        sources = row(self.upload, self.path, self.example)
        super().__init__([sources, self.file_options, self.loaded])

    def clear_except(self, named: str | None) -> None:
        """Forget the last file's options, and show the example or path that is `named`, if any."""
        self.example.value = named if named in EXAMPLES else ""
        self.path.value = "" if named is None or named in EXAMPLES else named
        for control in self.reading.values():
            control.value = ""

    def loader(self, source: Any) -> Callable[[], Dataset]:
        """Give the function that loads `source`, with the file options as they are now."""
        values = {name: control.value for name, control in self.reading.items()}
        reading = {name: value for name, value in values.items() if value != ""}
        return lambda: load(source, **reading)
