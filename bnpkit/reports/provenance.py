"""A report's analysis, with the record of where its runs came from."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bnpkit._core.errors import InputError
from bnpkit.analysis import analyze
from bnpkit.analysis.sources import file_record, from_example, from_files
from bnpkit.estimators import METHODS, options_of
from bnpkit.reports.template import LATER_ARGUMENTS, SAVED_SUFFIX, Template, check_names
from bnpkit.result import Result, load
from bnpkit.runs.names import as_list
from bnpkit.simulators import EXAMPLES

_ANALYSIS = ("output", "inputs", "ignore", "method", "measures", "level", "seed")
_READING = ("sheet", "decimal", "encoding", "header")
_IN_MEMORY, _ITS_ORIGIN = "result-from-python.bnpkit", "origin.json"


@dataclass(frozen=True)
class Analysed:
    """A `result`, a `name` for its runs, and the `record` by which they can be found again."""

    result: Result
    name: str
    record: list[tuple[str, str]]


def analyse_files(
    paths: Sequence[Any], reading: Mapping[str, Any], choices: dict[str, Any]
) -> Analysed:
    """Analyse one file, or one of inputs and one of outputs, or load a saved result."""
    files = [Path(str(path)).expanduser() for path in paths]
    if files[0].suffix == SAVED_SUFFIX:
        return _from_saved(files[0])
    for file in files:
        if file.exists() and not (file.is_file() or file.is_dir()):
            raise InputError(f"'{file}' is a stream, which has no hash: save it as a file first.")
    source = from_files(files, reading)
    names = [[name for name in table if isinstance(name, str)] for table in source.tables]
    shared = set(names[0]) & set(names[-1])  # One or two may be a key.
    if len(files) == 2 and len(shared) > max(1 + (shared != set(names[1])), len(names[1]) / 2):
        raise InputError(
            f"'{files[0]}' and '{files[1]}' share their columns, so they are not inputs and "
            "outputs: for a report on each, send them to a folder (--to reports/)."
        )
    record = [*source.record, *_columns_chosen(choices)]
    return Analysed(analyze(*source.tables, **choices), source.name, record)


def analyse_example(example: str, runs: int, choices: dict[str, Any]) -> Analysed:
    """Sample a built-in simulator, and analyse its runs."""
    source = from_example(example, runs, choices["seed"])
    (sample,) = source.tables
    given = choices.get("labels", {})
    labels = EXAMPLES[example].labels | given if isinstance(given, dict) else given
    choices = choices | {"labels": labels}
    result = analyze(sample, **{"output": sample.columns[-1]} | choices)
    record = [*source.record, runs_digest(result), *_columns_chosen(choices)]
    return Analysed(result, f"the built-in example {source.name}", record)


def saved_for_template(
    data: Any, output_data: Any, given: Mapping[str, Any], template: Template, folder: Path
) -> dict[str, Any]:
    """Hand runs that are in memory to the template's process, as a saved result in `folder`."""
    options = {option for method in METHODS for option in options_of(method)}
    options |= set(LATER_ARGUMENTS) - template.own_parameters
    check_names(given, [*template.parameters, *options])
    for name in given.keys() & {*_READING, "example", "runs"}:
        raise InputError(f"{name}= does not apply to runs that are in memory: leave it out.")
    choices = {name: given[name] for name in given.keys() & {*_ANALYSIS, *options, "options"}}
    rest = {name: value for name, value in given.items() if name not in choices}
    choices |= choices.pop("options", None) or {}
    if not isinstance(data, Result | Analysed):
        data = analyze(data, output_data, **choices)
    elif choices or output_data is not None:
        raise InputError(
            f"A result is reported as it stands: give {next(iter(choices), 'the outputs')} to "
            "analyze, not to report."
        )
    if isinstance(data, Result):
        data = Analysed(
            data, "a table in Python", [("Data", "A table in Python"), runs_digest(data)]
        )
    data.result.save(folder / _IN_MEMORY)
    (folder / _ITS_ORIGIN).write_text(json.dumps([data.name, data.record]))
    return {"data": folder / _IN_MEMORY, **rest}


def _from_saved(file: Path) -> Analysed:
    result = load(file)
    if file.name == _IN_MEMORY:
        return Analysed(result, *json.loads(file.with_name(_ITS_ORIGIN).read_text()))
    return Analysed(result, file.name, file_record("Saved result", file))


def runs_digest(result: Result) -> tuple[str, str]:
    """Give a line of the record for runs that have no file."""
    text = result.runs().to_csv(index=False, lineterminator="\n")
    return "Runs' SHA-256", hashlib.sha256(text.encode()).hexdigest()


def _columns_chosen(choices: Mapping[str, Any]) -> list[tuple[str, str]]:
    titles = {"output": "Outputs chosen", "inputs": "Inputs chosen", "ignore": "Columns left out"}
    titles |= {"unit": "Unit", "key": "Key", "failed": "Failure codes", "categorical": "Categories"}
    return [
        (title, ", ".join(map(str, as_list(choices[name]))))
        for name, title in titles.items()
        if choices.get(name) is not None
    ]
