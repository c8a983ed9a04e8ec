"""A report's analysis, with the record of where its runs came from."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from bnpkit._core.errors import InputError, check_share
from bnpkit.analysis import analyze
from bnpkit.analysis.sources import Source, file_record, from_example, from_files
from bnpkit.estimators import METHODS, options_of
from bnpkit.intake.spec import READING, DataSpec, other_arguments
from bnpkit.reports.template import LATER_ARGUMENTS, SAVED_SUFFIX, Template, check_names
from bnpkit.result import Result, contents_of
from bnpkit.runs.schema import INPUT_ROLES, ColumnSchema, DecidedBy, Role, Schema
from bnpkit.runs.table import label_text
from bnpkit.simulators import EXAMPLES
from bnpkit.storage.loading import load

_ANALYSIS = ("output", "inputs", "ignore", "method", "measures", "level", "seed")
_IN_MEMORY, _ITS_ORIGIN = "result-from-python.bnpkit", "origin.json"


@dataclass(frozen=True)
class Analysed:
    """A `result`, a `name` for its runs, and the `origin` by which they can be found again."""

    result: Result
    name: str
    origin: list[tuple[str, str]]

    @classmethod
    def of(cls, result: Result, source: Source, more: Sequence[tuple[str, str]] = ()) -> Self:
        """Take the origin from a source. Runs that have no file are known by their own hash."""
        origin = list(source.record) or [("Data", source.name), runs_digest(result)]
        return cls(result, source.name, [*origin, *more])


def analyse_files(
    paths: Sequence[Any], reading: Mapping[str, Any], choices: dict[str, Any]
) -> Analysed:
    """Analyse one file, or one of inputs and one of outputs, or load a saved result."""
    files = [Path(str(path)).expanduser() for path in paths]
    if files[0].suffix == SAVED_SUFFIX:
        return _from_saved(files[0], choices.get("tolerance"))
    for file in files:
        if file.exists() and not (file.is_file() or file.is_dir()):
            raise InputError(f"'{file}' is a stream, which has no hash: save it as a file first.")
    spec = DataSpec.among({**reading, **choices})
    source = from_files(files, spec)
    names = [[name for name in table if isinstance(name, str)] for table in source.tables]
    shared = set(names[0]) & set(names[-1])  # One or two may be a key.
    if len(files) == 2 and len(shared) > max(1 + (shared != set(names[1])), len(names[1]) / 2):
        raise InputError(
            f"'{files[0]}' and '{files[1]}' share their columns, so they are not inputs and "
            "outputs: for a report on each, send them to a folder (--to reports/)."
        )
    result = analyze(*source.tables, **spec.arguments | other_arguments(choices))
    return Analysed.of(result, source)


def analyse_example(example: str, runs: int, choices: dict[str, Any]) -> Analysed:
    """Sample a built-in simulator, and analyse its runs."""
    source = from_example(example, runs, choices["seed"])
    (sample,) = source.tables
    given = choices.get("labels", {})
    labels = EXAMPLES[example].labels | given if isinstance(given, dict) else given
    choices = choices | {"labels": labels}
    result = analyze(sample, **{"output": sample.columns[-1]} | choices)
    origin = [*source.record, runs_digest(result)]
    return Analysed(result, f"the built-in example {source.name}", origin)


def saved_for_template(
    data: Any, output_data: Any, given: Mapping[str, Any], template: Template, folder: Path
) -> dict[str, Any]:
    """Hand runs that are in memory to the template's process, as a saved result in `folder`."""
    options = {option for method in METHODS for option in options_of(method)}
    options |= set(LATER_ARGUMENTS) - template.own_parameters
    check_names(given, [*template.parameters, *options])
    for name in given.keys() & {*READING, "example", "runs"} - set(LATER_ARGUMENTS):
        raise InputError(f"{name}= does not apply to runs that are in memory: leave it out.")
    choices = {name: given[name] for name in given.keys() & {*_ANALYSIS, *options, "options"}}
    rest = {name: value for name, value in given.items() if name not in choices}
    choices |= choices.pop("options", None) or {}
    if not isinstance(data, Result | Analysed):
        data = analyze(data, output_data, **choices)
    elif isinstance(data, Result) and choices.keys() == {"tolerance"} and output_data is None:
        data = _at_tolerance(data, choices["tolerance"])
    elif choices or output_data is not None:
        raise InputError(
            f"A result is reported as it stands: give {next(iter(choices), 'the outputs')} to "
            "analyze, not to report."
        )
    if isinstance(data, Result):
        data = Analysed.of(data, Source((), "a table in Python"))
    data.result.save(folder / _IN_MEMORY)
    (folder / _ITS_ORIGIN).write_text(json.dumps([data.name, data.origin]))
    return {"data": folder / _IN_MEMORY, **rest}


def _at_tolerance(result: Result, tolerance: float | None) -> Result:
    """Assess a finished result again, if another tolerance is asked for. No figure changes."""
    if tolerance is None or tolerance == result.settings.tolerance:
        return result
    check_share("tolerance", tolerance)
    return type(result)(contents_of(result).with_tolerance(tolerance))


def _from_saved(file: Path, tolerance: float | None) -> Analysed:
    result = _at_tolerance(load(file), tolerance)
    if file.name == _IN_MEMORY:
        return Analysed(result, *json.loads(file.with_name(_ITS_ORIGIN).read_text()))
    return Analysed(result, file.name, file_record("Saved result", file))


def runs_digest(result: Result) -> tuple[str, str]:
    """Give a line of the record for runs that have no file."""
    text = result.runs().to_csv(index=False, lineterminator="\n")
    return "Runs' SHA-256", hashlib.sha256(text.encode()).hexdigest()


def schema_record(schema: Schema) -> list[tuple[str, str]]:
    """Give the lines of the record that say what each column was taken to be, and the design."""
    if not schema.columns:
        return []
    design = schema.design
    lines = [
        ("Outputs", _with_reasons(schema.having(Role.OUTPUT))),
        ("Inputs", ", ".join(label_text(each.name) for each in schema.having(*INPUT_ROLES))),
        ("Categories", _with_reasons(schema.having(Role.CATEGORY))),
        ("Columns left out", _with_reasons(schema.left_out)),
        ("Pairing", schema.pairing),
        ("Design", f"{design.kind} ({_why(design.reason, design.decided_by)})"),
        ("Also stated", "; ".join(f"{name} = {value}" for name, value in schema.arguments)),
    ]
    return [(heading, fact) for heading, fact in lines if fact]


def _with_reasons(columns: Sequence[ColumnSchema]) -> str:
    """List columns, with each reason once, after those that it is for."""
    names = defaultdict(list)
    for each in columns:
        names[_why(each.reason, each.decided_by)].append(label_text(each.name))
    return "; ".join(f"{', '.join(own)} ({why})" for why, own in names.items())


def _why(reason: str, by: DecidedBy) -> str:
    who = {DecidedBy.USER: "as chosen", DecidedBy.VALUES: ""}.get(by, f"by {by}")
    return ": ".join(filter(None, [who, reason]))
