"""Where a report's runs come from: files, an example, or a result that is already made."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bnpkit.analysis import analyze
from bnpkit.errors import InputError, check_choice
from bnpkit.estimators import METHODS, options_of
from bnpkit.files import read_for_analysis
from bnpkit.reports.template import SAVED_SUFFIX, check_names
from bnpkit.result import Result, load
from bnpkit.result.decision import DecisionResult
from bnpkit.runs.names import as_list
from bnpkit.simulators import EXAMPLES

_ANALYSIS = ("output", "inputs", "ignore", "method", "measures", "level", "seed")
_READING = ("sheet", "decimal", "encoding", "header")
_IN_MEMORY, _ITS_ORIGIN = "result-from-python.bnpkit", "origin.json"


@dataclass(frozen=True)
class Source:
    """A `result`, a `name` for its runs, and the `record` by which they can be found again."""

    result: Result
    name: str
    record: list[tuple[str, str]]


def from_files(paths: Sequence[Any], reading: Mapping[str, Any], choices: dict[str, Any]) -> Source:
    """Analyse one file, or one of inputs and one of outputs, or load a saved result."""
    files = [Path(str(path)).expanduser() for path in paths]
    if files[0].suffix == SAVED_SUFFIX:
        return _from_saved(files[0])
    for file in files:
        if file.exists() and not (file.is_file() or file.is_dir()):
            raise InputError(f"'{file}' is a stream, which has no hash: save it as a file first.")
    tables = [read_for_analysis(file, **reading) for file in files]
    names = [[name for name in table if isinstance(name, str)] for table in tables]
    if len(files) == 2 and len(set(names[0]) & set(names[1])) > max(1, len(names[1]) / 2):
        raise InputError(
            f"'{files[0]}' and '{files[1]}' share their columns, so they are not inputs and "
            "outputs: for a report on each, send them to a folder (--to reports/)."
        )
    roles = ["Data"] if len(files) == 1 else ["Inputs", "Outputs"]
    record = []
    for role, file in zip(roles, files, strict=True):
        record += [(f"{role} file", str(file)), ("Its SHA-256", _digest(file))]
    record += [(name.capitalize(), str(value)) for name, value in reading.items()]
    name = files[0].name + "".join(f", with outputs from {file.name}" for file in files[1:])
    return Source(analyze(*tables, **choices), name, record + _columns_chosen(choices))


def from_example(example: str, runs: int, choices: dict[str, Any]) -> Source:
    """Sample a built-in simulator, and analyse its runs."""
    check_choice("example", example, EXAMPLES)
    sample = EXAMPLES[example].sample(runs, seed=choices["seed"])
    result = analyze(sample, **{"output": sample.columns[-1]} | choices)
    record = [("Example", f"{example}, {runs:,} runs"), runs_digest(result)]
    return Source(result, f"the built-in example {example}", record + _columns_chosen(choices))


def saved_for_template(
    data: Any, output_data: Any, given: Mapping[str, Any], declared: list[str], folder: Path
) -> dict[str, Any]:
    """Hand runs that are in memory to the template's process, as a saved result in `folder`."""
    options = {option for method in METHODS for option in options_of(method)}
    check_names(given, [*declared, *options])
    for name in given.keys() & {*_READING, "example", "runs"}:
        raise InputError(f"{name}= does not apply to runs that are in memory: leave it out.")
    choices = {name: given[name] for name in given.keys() & {*_ANALYSIS, *options, "options"}}
    rest = {name: value for name, value in given.items() if name not in choices}
    choices |= choices.pop("options", None) or {}
    if not isinstance(data, Result | Source):
        data = analyze(data, output_data, **choices)
    elif choices or output_data is not None:
        raise InputError(
            f"A result is reported as it stands: give {next(iter(choices), 'the outputs')} to "
            "analyze, not to report."
        )
    if isinstance(data, Result):
        data = Source(data, "a table in Python", [("Data", "A table in Python"), runs_digest(data)])
    data.result.save(folder / _IN_MEMORY)
    (folder / _ITS_ORIGIN).write_text(json.dumps([data.name, data.record]))
    return {"data": folder / _IN_MEMORY, **rest}


def _from_saved(file: Path) -> Source:
    result = load(file)
    if isinstance(result, DecisionResult):
        raise InputError(
            "A report is about sensitivity, not the value of information: pass a result of analyze."
        )
    if file.name == _IN_MEMORY:
        return Source(result, *json.loads(file.with_name(_ITS_ORIGIN).read_text()))
    return Source(result, file.name, [("Saved result", str(file)), ("Its SHA-256", _digest(file))])


def _digest(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def runs_digest(result: Result) -> tuple[str, str]:
    """Give a line of the record for runs that have no file."""
    text = result.runs().to_csv(index=False, lineterminator="\n")
    return "Runs' SHA-256", hashlib.sha256(text.encode()).hexdigest()


def _columns_chosen(choices: Mapping[str, Any]) -> list[tuple[str, str]]:
    titles = {"output": "Outputs chosen", "inputs": "Inputs chosen", "ignore": "Columns left out"}
    return [
        (title, ", ".join(map(str, as_list(choices[name]))))
        for name, title in titles.items()
        if choices.get(name) is not None
    ]
