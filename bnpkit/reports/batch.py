"""Many reports in one folder: their parameter sets, their names and their index."""

import contextlib
import os
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from bnpkit._core.atomic import write_atomically
from bnpkit._core.errors import InputError, ReportError
from bnpkit._core.progress import Progress, reporter
from bnpkit._core.prose import counted
from bnpkit.reports.page import fill
from bnpkit.reports.single import (
    FILE_PARAMETERS,
    Outcome,
    check_page,
    checked,
    source_of,
    write_report,
)
from bnpkit.reports.template import Template

INDEX = "index.html"
_LONGEST_NAME = 60  # In letters, of up to four bytes each; file systems allow 255 bytes.


def write_batch(
    template: Template,
    sets: Sequence[Mapping[str, Any]],
    folder: Path,
    keep_notebook: bool,
    progress: Progress,
    announce: Callable[[Outcome], None],
) -> Path:
    """Write a report for each set, and give the index. Slips in any set stop all."""
    jobs = []
    for number, given in enumerate(sets, 1):
        try:
            if "to" not in template.parameters:
                given = {name: value for name, value in given.items() if name != "to"}
            jobs.append(checked(given, template))
        except InputError as error:
            raise InputError(f"{str(error)[:-1]} (report {number}){str(error)[-1]}") from None
    names = page_names(sets)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder '{folder}' ({error.strerror}): choose another place."
        ) from None
    index = folder / INDEX
    check_page(index)

    outcomes = []
    for number, (parameters, name) in enumerate(zip(jobs, names, strict=True), 1):
        page, source = folder / name, source_of(parameters)
        try:
            with reporter(progress, f"Report {number} of {len(jobs)}") as report:
                outcome = write_report(template, parameters, page, keep_notebook, report)
        except (InputError, ReportError) as error:
            title = str(parameters.get("title") or source or page.stem)
            outcome = Outcome(page, title, source, error=error)
        outcomes.append(outcome)
        announce(outcome)
    errors = [outcome.error for outcome in outcomes if outcome.error is not None]
    tally = f"{counted(len(outcomes) - len(errors), 'report')} written"
    tally += f", and {len(errors):,} failed" if errors else ""
    content = fill("index.html", title="Reports", tally=f"{tally}.", outcomes=outcomes)
    check_page(index)
    write_atomically(index, content)
    if errors:
        kind = InputError if all(isinstance(each, InputError) for each in errors) else ReportError
        raise kind(f"{tally}: '{index}' says why.") from errors[0]
    return index


def page_names(sets: Sequence[Mapping[str, Any]]) -> list[str]:
    """Name each page after its data, adding whatever tells namesakes apart.

    Examples
    --------
    >>> page_names([{"data": "north/runs.csv"}, {"data": "south/runs.csv"}, {"example": "ratio"}])
    ['north-runs.html', 'south-runs.html', 'ratio.html']
    """
    chosen = [_chosen_name(each.get("to")) for each in sets]
    taken = Counter(name.casefold() for name in (INDEX, *filter(None, chosen)))
    twice, times = taken.most_common(1)[0]
    if times > 1:
        raise InputError(f"Two pages would be called '{twice}': give each its own name in 'to'.")
    candidates = [_candidates(each) for each in sets]
    counts = [Counter(map(str.casefold, column)) for column in zip(*candidates, strict=True)]
    names = []
    for name, stems in zip(chosen, candidates, strict=True):
        unique = (s for s, count in zip(stems, counts, strict=True) if count[s.casefold()] == 1)
        stem, number = next(unique, stems[0]), 1
        while name is None:
            trial = f"{stem}.html" if number == 1 else f"{stem}-{number}.html"
            name, number = None if trial.casefold() in taken else trial, number + 1
        taken[name.casefold()] += 1
        names.append(name)
    return names


def _chosen_name(to: Any) -> str | None:
    if to is None:
        return None
    name = str(to)
    if not name or re.search(r"[/\\\0]", name):
        raise InputError(f"In a batch, 'to' names a page within the folder: change '{name}'.")
    return name if name.lower().endswith(".html") else f"{name}.html"


def _candidates(parameters: Mapping[str, Any]) -> list[str]:
    path = Path(str(parameters.get("data") or parameters.get("example") or "report"))
    details = [parameters.get(name) or "" for name in ("output", "sheet", "method", "title")]
    stems = [path.stem, f"{path.absolute().parent.name}-{path.stem}"]
    stems += [f"{path.stem}-{detail}" for detail in (path.suffix, *details)]
    return [re.sub(r"\W+", "-", stem)[:_LONGEST_NAME].strip("-") or "report" for stem in stems]


# YAML would take a column called NO for false, and a title such as 1.10 for the number 1.1.
_TEXT = (*FILE_PARAMETERS, "to", "title", "output", "inputs", "ignore", "sheet", "encoding")
_LARGEST_FILE = 2**20
_EXAMPLE = "begin each report with a line such as '- data: runs.csv'"


def is_yaml(source: Any) -> bool:
    """Whether `source` names a file of parameter sets."""
    is_path = isinstance(source, str | os.PathLike)
    return is_path and Path(source).suffix.lower() in (".yaml", ".yml")


def read_sets(source: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """Give the parameter sets in a YAML file, with their data files looked for beside it."""
    path = Path(source).expanduser()
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
        if len(content) > _LARGEST_FILE:
            raise InputError(f"'{path}' is over 1 MB, too long for a list of reports: split it.")
        sets = yaml.load(content, _Loader)
    except OSError as error:
        raise InputError(f"Cannot read '{path}' ({error.strerror}): check its path.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"'{path}' is not valid YAML ({error.problem}): mend line {line}, and put single "
            "quotes round text that has punctuation."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"'{path}' is not plain text: save it as UTF-8.") from None
    except InputError:
        raise
    except ValueError as error:  # Such as a date in a thirteenth month
        raise InputError(f"'{path}' is not valid YAML ({error}): put that in quotes.") from None
    sets = [sets] if isinstance(sets, dict) else sets
    if isinstance(sets, list):
        sets = [{"data": each} if isinstance(each, str) else each for each in sets]
    if not sets or not isinstance(sets, list) or not all(isinstance(each, dict) for each in sets):
        raise InputError(f"'{path}' is not a list of parameter sets: {_EXAMPLE}.")
    return [
        each | {name: _located(each[name], path.parent) for name in FILE_PARAMETERS if name in each}
        for each in sets
    ]


def read_value(name: str, text: str) -> Any:
    """Read a parameter's value from the command line: a number, truth value, list, or else text."""
    try:
        value = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError):
        return text
    if text.startswith("[") and isinstance(value, list):
        return yaml.load(text, yaml.BaseLoader) if name in _TEXT else value
    if name in _TEXT:
        return text
    if isinstance(value, bool):
        return value if text.lower() in ("true", "false") else text
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return value if name == "options" else text


def _located(name: Any, folder: Path) -> Any:
    if not isinstance(name, str) or name.startswith("~"):
        return name
    only_here = os.path.lexists(name) and not os.path.lexists(folder / name)
    return name if only_here else str(folder / name)


class _Loader(yaml.SafeLoader):
    """Keeps names as they were typed, and refuses a parameter that is set twice."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = []
        for key, value in node.value:
            if key.value in seen:
                problem = f"'{key.value}' is set twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.append(key.value)
            if key.value in _TEXT:
                for each in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if isinstance(each, yaml.ScalarNode) and not each.tag.endswith(":null"):
                        each.tag = self.DEFAULT_SCALAR_TAG
        return super().construct_mapping(node, deep)
