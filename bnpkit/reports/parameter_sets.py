"""A YAML list of parameter sets."""

import contextlib
import os
from pathlib import Path
from typing import Any

import yaml

from bnpkit.errors import InputError
from bnpkit.reports.single import FILE_PARAMETERS

# YAML would take a column called NO for false, and a title such as 1.10 for the number 1.1.
_TEXT = (*FILE_PARAMETERS, "to", "title", "output", "inputs", "ignore", "sheet", "encoding")
_LARGEST_FILE = 2**20
_EXAMPLE = "begin each report with a line such as '- data: runs.csv'"


def is_yaml(source: Any) -> bool:
    """Whether `source` names a file of parameter sets."""
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in (
        ".yaml",
        ".yml",
    )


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
