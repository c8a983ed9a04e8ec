"""Where runs come from, for the command line, the panel, reports and the teaching exhibits."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.errors import InputError, check_choice, unknown_name
from bnpkit._core.limits import EXAMPLE_RUNS
from bnpkit._core.seeds import stream
from bnpkit.files import FileInMemory, check_columns, read_together
from bnpkit.intake.building import gather_runs
from bnpkit.intake.spec import DataSpec
from bnpkit.result import Result, contents_of
from bnpkit.runs.names import Finder, as_list
from bnpkit.runs.table import Column, Runs
from bnpkit.simulators import EXAMPLES, Simulator


@dataclass(frozen=True)
class Source:
    """Runs that are loaded, but not yet analysed."""

    #: One table, or the inputs and then the outputs.
    tables: Sequence[Any]
    #: What to call them in a sentence.
    name: str
    #: Headings and facts by which they can be found again.
    record: Sequence[tuple[str, str]] = ()


def from_files(files: Sequence[Any], spec: DataSpec, whole: bool = False) -> Source:
    """Read one path or upload, or one of inputs and one of outputs; a pair of sheets is both.

    A faulty column is refused only if the analysis uses it, unless the table must be `whole`.
    """
    sheet, reading = spec.sheet, spec.reading
    both_in_one = len(files) == 1 and isinstance(sheet, list | tuple) and len(sheet) > 1
    tables = read_together([*files, None] if both_in_one else files, **reading)
    for table in tables if whole else ():
        check_columns(table)
    roles = ["Data"] if len(files) == 1 else ["Inputs", "Outputs"]
    record = []
    for role, file in zip(roles, files, strict=True):
        record += file_record(f"{role} file", file)
    for name, value in reading.items():
        record.append((name.capitalize(), ", ".join(map(str, as_list(value)))))
    names = [file.name if isinstance(file, FileInMemory) else Path(file).name for file in files]
    return Source(tables, ", with outputs from ".join(names), record)


def file_record(heading: str, file: Any) -> list[tuple[str, str]]:
    """Name a file and give its hash. A stream has none, as it cannot be read twice."""
    if isinstance(file, FileInMemory):
        return [(heading, file.name), ("Its SHA-256", hashlib.sha256(file.content).hexdigest())]
    record, path = [(heading, os.fspath(file))], Path(file).expanduser()
    if path.is_file():
        with path.open("rb") as content:
            record.append(("Its SHA-256", hashlib.file_digest(content, "sha256").hexdigest()))
    return record


def from_example(example: Any, runs: int = EXAMPLE_RUNS, seed: int = 0) -> Source:
    """Sample a simulator, or the built-in one of this name."""
    if not isinstance(example, Simulator):
        check_choice("example", example, EXAMPLES)
    simulator = as_simulator(example)
    table = simulator.sample(runs, seed=seed)
    record = [("Example", f"{simulator.name}, {runs:,} runs drawn with seed {seed}")]
    return Source([table], simulator.name, record)


def as_simulator(simulator: Any) -> Simulator:
    """Take a simulator, or a built-in one's name."""
    if isinstance(simulator, Simulator):
        return simulator
    if not isinstance(simulator, str):
        raise InputError(
            f"Repeating an experiment needs a simulator, not a {type(simulator).__name__}: name "
            "a built-in one, or wrap your own in bk.simulators.Simulator."
        )
    check_choice("simulator", simulator, EXAMPLES)
    return EXAMPLES[simulator]


def is_simulator(source: Any) -> bool:
    """Whether `source` is a simulator or a built-in one's name, and not a table of runs."""
    return isinstance(source, Simulator) or (isinstance(source, str) and source in EXAMPLES)


def runs_of(source: Any, output: Any = None, n: int = 300, seed: int = 0) -> Runs:
    """Sample `n` runs of a simulator, or check all of a user's own, and keep one output."""
    if isinstance(source, Result):
        contents = contents_of(source)
        return gather_runs(contents.runs, output=contents.output(output))
    if is_simulator(source):
        simulator = as_simulator(source)
        frame = simulator.sample(n, seed=seed)
        inputs = list(simulator.distributions)
        output = frame.columns[len(inputs)] if output is None else output
        runs = gather_runs(frame, output=output, inputs=inputs)
    else:
        runs = gather_runs(source, output=output)
    if len(runs.outputs) > 1:
        raise InputError("This shows one output at a time: give output= a single name.")
    return runs


def input_named(runs: Runs, name: Any) -> Column:
    """Find one input."""
    names = [column.name for column in runs.inputs]
    place = Finder("input", names).place(name)
    if place is None:
        raise unknown_name("input", name, names)
    return runs.inputs[place]


def complete_pair(
    x: Column, y: Column, shuffle: int | None = None, most: int | None = None
) -> tuple[Column, Column]:
    """Keep the runs that have both values, or `most` of them, shuffled if given a seed."""
    rows = np.flatnonzero(x.present & y.present)
    rows = rows if shuffle is None else stream(shuffle).permutation(rows)
    rows = rows[:most]
    first, second = (Column.from_numbers(c.name, c.numbers()[rows], c.levels) for c in (x, y))
    if len(first.values) < 2 or len(second.values) < 2:
        raise InputError(
            f"'{x.name}' or '{y.name}' is constant in the {len(rows):,} runs that would be shown: "
            "choose another input."
        )
    return first, second


def known_truth(simulator: Simulator, truth: Any) -> pd.DataFrame:
    """Give the true measures, as inputs by measures: those passed, or the simulator's own."""
    truth = simulator.truth if truth is None else truth
    if not isinstance(truth, pd.DataFrame):
        raise InputError(
            f"The true measures of '{simulator.name}' are not known: pass truth=, a DataFrame of "
            "inputs by measures."
        )
    return truth
