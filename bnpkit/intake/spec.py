"""All that the user said about the data, as one value."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

#: The fields that say how a file is read, and are arguments of `read`.
READING = ("sheet", "decimal", "encoding", "header", "dayfirst")
#: The fields that only choose and name columns, and so can be applied to runs that are checked.
NAMING = ("output", "inputs", "ignore", "labels", "groups")


@dataclass(frozen=True)
class DataSpec:
    """The arguments of `analyze` and `read` that concern the data. None means that nothing is said.

    The command line, the panel and reports pick these out of their own arguments by name. So a new
    one needs only a field here, its use in `infer_schema`, and its place in each public signature.

    Examples
    --------
    >>> spec = DataSpec.among({"output": "dose", "sheet": "Runs", "method": "pu"})
    >>> spec.reading, spec.arguments
    ({'sheet': 'Runs'}, {'output': 'dose'})
    """

    output: Any = None
    inputs: Any = None
    ignore: Any = None
    unit: Any = None
    key: Any = None
    failed: Any = None
    categorical: Any = None
    labels: Any = None
    groups: Any = None
    sheet: Any = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    dayfirst: bool | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick out those of some `arguments` that concern the data."""
        return cls(**{name: arguments[name] for name in DATA_ARGUMENTS if name in arguments})

    @property
    def stated(self) -> dict[str, Any]:
        """All that was said, by the argument's name."""
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def reading(self) -> dict[str, Any]:
        """What was said of how to read a file."""
        return {name: value for name, value in self.stated.items() if name in READING}

    @property
    def arguments(self) -> dict[str, Any]:
        """The rest, which `analyze` takes with tables that have been read."""
        return {name: value for name, value in self.stated.items() if name not in READING}


DATA_ARGUMENTS = tuple(each.name for each in fields(DataSpec))


def other_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Give those of some `arguments` that do not concern the data."""
    return {name: value for name, value in arguments.items() if name not in DATA_ARGUMENTS}
