"""The panel's controls for choosing data, and what they load."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import ipywidgets as widgets

from bnpkit.analysis.sources import (
    Source,
    as_simulator,
    from_example,
    from_files,
    is_simulator,
)
from bnpkit.errors import InputError
from bnpkit.files import FileInMemory
from bnpkit.limits import EXAMPLE_RUNS
from bnpkit.runs.roles import column_names, guessed_output, output_names
from bnpkit.runs.table import Label
from bnpkit.simulators import EXAMPLES
from bnpkit_widgets.controls import Text, menu, row
from bnpkit_widgets.upload import Upload, Uploaded


@dataclass(frozen=True)
class Dataset:
    """A source of runs, and the Python that would give its table the name `runs`.

    Outputs that are in a table apart get the name `outputs`.
    """

    source: Source
    code: str
    truth: Any = None

    @cached_property
    def columns(self) -> list[Label]:
        """The names of its columns."""
        return column_names(self.source.tables[0])

    @cached_property
    def outputs(self) -> list[Label]:
        """The names of the columns that can be the output."""
        tables = self.source.tables
        return self.columns if len(tables) == 1 else output_names(tables[1])

    def first_output(self) -> Label:
        """Give the output to start with."""
        return self.outputs[guessed_output(self.source.tables[-1])]

    def truth_for(self, output: Label) -> Any:
        """Give an example's known measures, which are those of its last column alone."""
        return self.truth if output == self.columns[-1] else None


def load(chosen: Any, **reading: Any) -> Dataset:
    """Sample an example, read a file, or take a table."""
    if is_simulator(chosen):
        simulator = as_simulator(chosen)
        name = simulator.name
        where = f"bk.simulators.{name}" if EXAMPLES.get(name) is simulator else "simulator"
        code = f"runs = {where}.sample({EXAMPLE_RUNS})"
        return Dataset(from_example(simulator), code, simulator.truth)
    if is_file(chosen):
        if isinstance(chosen, Uploaded):
            chosen = FileInMemory(chosen.name, chosen.content())
        path = chosen.name if isinstance(chosen, FileInMemory) else os.fspath(chosen)
        calls = {"runs": reading}
        if "output_sheet" in reading:
            sheets = reading.get("sheet"), reading.pop("output_sheet")
            calls["outputs"] = reading | {"sheet": sheets[1]}
            reading = reading | {"sheet": sheets}
        code = "\n".join(
            f"{name} = bk.read({path!r}{''.join(f', {k}={v!r}' for k, v in options.items())})"
            for name, options in calls.items()
        )
        return Dataset(from_files([chosen], reading, whole=True), code)
    return Dataset(
        Source([chosen], "your table"), "# runs is the table that you gave to bk.explore."
    )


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
            "output_sheet": widgets.Text(
                description="outputs' sheet",
                placeholder="the same",
                layout={"width": "220px"},
                **box,
            ),
            "decimal": menu("decimal", [("detect", ""), ("point", "."), ("comma", ",")]),
            "encoding": widgets.Text(description="encoding", **box, **narrow),
            "header": menu("header", [("detect", ""), ("yes", True), ("no", False)]),
            "dayfirst": menu("dayfirst", [("detect", ""), ("yes", True), ("no", False)]),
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

    def start_with(self, sheets: list[Any], dayfirst: bool | None) -> None:
        """Set the sheets of the inputs and of the outputs, and the order of day and month."""
        if len(sheets) > 2 or not all(isinstance(sheet, str) for sheet in sheets):
            raise InputError("In the panel, sheet= takes a name, or a pair of names.")
        for name, sheet in zip(("sheet", "output_sheet"), sheets, strict=False):
            self.reading[name].value = sheet
        self.reading["dayfirst"].value = "" if dayfirst is None else bool(dayfirst)

    def loader(self, source: Any) -> Callable[[], Dataset]:
        """Give the function that loads `source`, with the file options as they are now."""
        values = {name: control.value for name, control in self.reading.items()}
        reading = {name: value for name, value in values.items() if value != ""}
        return lambda: load(source, **reading)
