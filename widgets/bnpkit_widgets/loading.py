"""The panel's controls for choosing data, and what they load."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import ipywidgets as widgets

from bnpkit._core.errors import InputError
from bnpkit._core.limits import EXAMPLE_RUNS
from bnpkit._core.prose import counted
from bnpkit.analysis.sources import (
    Source,
    as_simulator,
    from_example,
    from_files,
    is_simulator,
)
from bnpkit.files import FileInMemory
from bnpkit.intake.spec import DataSpec
from bnpkit.intake.survey import Survey
from bnpkit.runs.table import Label
from bnpkit.simulators import EXAMPLES, Simulator
from bnpkit_widgets.controls import Text, button, menu, row, set_visible
from bnpkit_widgets.panel_code import Written, call
from bnpkit_widgets.upload import Upload, Uploaded

#: What the Python calls the tables.
VARIABLES = ("runs", "outputs")


@dataclass(frozen=True)
class Dataset:
    """A source of runs, its columns, and the Python that would give its table the name `runs`.

    Outputs that are in a table apart get the name `outputs`.
    """

    source: Source
    survey: Survey
    code: str
    #: What the names of its downloads begin with.
    stem: str
    simulator: Simulator | None = None

    @property
    def description(self) -> str:
        """Its name and size, as a sentence."""
        columns = self.survey.profiles
        size = f"{counted(columns[0].rows, 'row')} and {counted(len(columns), 'column')}"
        return f"Runs from {self.source.name}: {size}."

    def truth_for(self, output: Label) -> Any:
        """Give an example's known measures, which are those of its last column alone."""
        known = self.simulator is not None and output == self.survey.profiles[-1].name
        return self.simulator.truth if self.simulator and known else None

    def written(self, attribute: str) -> Written:
        """Give the Python for an attribute of its simulator."""
        return Written(f"{_simulator_code(self.simulator)}.{attribute}")


def load(runs: Any, outputs: Any, reading: Mapping[str, Any]) -> Dataset:
    """Sample an example, or take the runs and any outputs, each from a file or a table."""
    if is_simulator(runs):
        simulator = as_simulator(runs)
        source = from_example(simulator)
        code = f"runs = {_simulator_code(simulator)}.sample({EXAMPLE_RUNS})"
        return Dataset(source, Survey(source.tables), code, simulator.name, simulator)
    reading = dict(reading)
    sheets = [reading.pop("sheet", None), reading.pop("output_sheet", None)]
    one_file = outputs is None and sheets[1] is not None
    tables = [_opened(runs)]
    if one_file or outputs is not None:
        tables.append(tables[0] if one_file else _opened(outputs))
    files = [k for k, each in enumerate(tables) if is_file(each)]
    options = [{"sheet": sheet, **reading} for sheet in sheets]
    source = Source(tables, "your table")
    if files:
        if any(chosen := [sheets[k] for k in files]):
            reading["sheet"] = chosen if len(chosen) > 1 else chosen[0]
        # With options, the Python calls `read`, which refuses a file for any faulty column.
        source = from_files(
            [tables[k] for k in files[: 2 - one_file]], DataSpec(**reading), bool(reading)
        )
        read = dict(zip(files, source.tables, strict=True))
        source = replace(source, tables=[read.get(k, each) for k, each in enumerate(tables)])
        if 0 not in files:
            source = Source(source.tables, f"your table, with outputs from {source.name}")
    stem = PurePath(_path(tables[0])).stem.replace(" ", "-") if 0 in files else "your-table"
    survey = Survey(source.tables)
    by_path = survey.apart or any(each.fault for each in survey.profiles)
    lines = [
        _loading_code(name, table, how, by_path)
        for name, table, how in zip(VARIABLES, tables, options, strict=False)
    ]
    if any(isinstance(each, FileInMemory) for each in tables):
        lines.insert(0, "# An upload is not kept: first put the file beside this notebook.")
    return Dataset(source, survey, "\n".join(lines), stem)


def _loading_code(name: str, table: Any, reading: Mapping[str, Any], by_path: bool) -> str:
    if not is_file(table):
        return f"# {name} is the table that you gave to bk.explore."
    if by_path and all(value is None for value in reading.values()):
        # Then notes on a pairing name the files, and a faulty column can be ignored.
        return f"{name} = {_path(table)!r}"
    return call(f"{name} = bk.read", _path(table), **reading)


def _opened(source: Any) -> Any:
    return FileInMemory(source.name, source.content()) if isinstance(source, Uploaded) else source


def _path(file: Any) -> str:
    return file.name if isinstance(file, FileInMemory) else os.fspath(file)


def _simulator_code(simulator: Any) -> str:
    built_in = EXAMPLES.get(simulator.name) is simulator
    return f"bk.simulators.{simulator.name}" if built_in else "simulator"


def is_file(source: Any) -> bool:
    """Whether `source` is a path or an uploaded file."""
    kinds = str | os.PathLike | Uploaded | FileInMemory
    return isinstance(source, kinds) and not is_simulator(source)


def typed_path(box: widgets.Text) -> str | None:
    """Give the path in a box, without the quotes that a file manager copies with it."""
    return box.value.strip("\"' ") or None


def _text_box(description: str, placeholder: str, width: str | None = None) -> widgets.Text:
    return widgets.Text(
        description=description,
        placeholder=placeholder,
        continuous_update=False,
        style={"description_width": "initial"},
        layout={"width": width},
    )


class DataChooser(widgets.VBox):
    """Uploads, path boxes and examples, and the options for awkward files.

    It calls `receive` with an upload of runs, and `receive_outputs` with one of outputs, or with
    None when those are removed.
    """

    def __init__(
        self, receive: Callable[[Uploaded], Any], receive_outputs: Callable[[Uploaded | None], Any]
    ) -> None:
        self.upload = Upload("Upload runs…", receive)
        self.path = _text_box("or open", "a file's path, then Enter")
        examples = [("choose…", ""), *((name, name) for name in EXAMPLES)]
        self.example = menu("or an example", examples)

        self.output_upload = Upload("Upload outputs…", receive_outputs)
        self.output_path = _text_box("or outputs from", "a second file's path, if any", "330px")
        self.remove_outputs = button("Remove the outputs' file", lambda: receive_outputs(None))
        self.with_options = widgets.Checkbox(
            description="Reading options", indent=False, layout={"width": "auto"}
        )
        self.with_options.observe(
            lambda change: set_visible(self.file_options, change.new), "value"
        )
        self.second_file = row(
            self.output_upload, self.output_path, self.remove_outputs, self.with_options
        )

        yes_or_no = [("detect", ""), ("yes", True), ("no", False)]
        self.reading = {
            "sheet": _text_box("sheet", "detect", "150px"),
            "output_sheet": _text_box("outputs' sheet", "the same", "200px"),
            "decimal": menu("decimal", [("detect", ""), ("point", "."), ("comma", ",")]),
            "encoding": _text_box("encoding", "detect", "150px"),
            "header": menu("header", yes_or_no),
            "dayfirst": menu("dayfirst", yes_or_no),
        }
        self.file_options: widgets.Box = row(widgets.Label("Read with"), *self.reading.values())
        self.loaded = Text()
        sources = row(self.upload, self.path, self.example)
        super().__init__([sources, self.second_file, self.file_options, self.loaded])
        self.show(None, None)

    def show(self, runs: Any, outputs: Any) -> None:
        """Show the example or paths that are chosen, and the controls that suit them."""
        example = runs if isinstance(runs, str) and runs in EXAMPLES else ""
        self.example.value = example
        for box, source in ((self.path, None if example else runs), (self.output_path, outputs)):
            box.value = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
        set_visible(self.second_file, runs is not None and not is_simulator(runs))
        set_visible(self.remove_outputs, outputs is not None)
        # A file that is refused names one of these options, so they stay open until it is read.
        files = is_file(runs) or is_file(outputs)
        set_visible(self.with_options, files)
        set_visible(self.file_options, files)
        self.with_options.value = files

    def has_loaded(self) -> None:
        """Fold the options away, unless any was needed."""
        if all(control.value == "" for control in self.reading.values()):
            self.with_options.value = False

    def read_with(self, sheets: list[Any], dayfirst: bool | None) -> None:
        """Forget the last file's options, and set the sheets and the order of day and month."""
        if len(sheets) > 2 or not all(isinstance(sheet, str) for sheet in sheets):
            raise InputError("In the panel, sheet= takes a name, or a pair of names.")
        values = dict(zip(("sheet", "output_sheet"), sheets, strict=False))
        values["dayfirst"] = "" if dayfirst is None else bool(dayfirst)
        for name, control in self.reading.items():
            control.value = values.get(name, "")

    def loader(self, runs: Any, outputs: Any) -> Callable[[], Dataset]:
        """Give the function that loads these, with the file options as they are now."""
        values = {name: control.value for name, control in self.reading.items()}
        reading = {name: value for name, value in values.items() if value != ""}
        return lambda: load(runs, outputs, reading)
