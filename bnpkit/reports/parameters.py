"""A template's parameters. papermill lets a misspelt one pass, so bnpkit checks them itself."""

import ast
import os
from collections.abc import Iterable, Mapping
from typing import Any

from bnpkit.errors import InputError, unknown_name

SAVED_SUFFIX = ".bnpkit"  # Marks `data` as a saved result.
_INJECTED = "# Parameters\n"  # How papermill begins the cell that it adds.
# Names that are right elsewhere in bnpkit, and too far from the parameter's to be suggested.
_MEANT = {"file": "data", "path": "data", "X": "data", "y": "output_data", "n": "runs"}
_MEANT |= {"output_file": "output_data", "data_file": "data"}


def check_parameters() -> None:
    """Refuse any parameter that papermill was given but the template does not have.

    Call it in the cell after the one tagged ``parameters``. Elsewhere it does nothing.

    Raises
    ------
    InputError
        Suggesting the nearest name.

    Examples
    --------
    >>> import bnpkit as bk
    >>> bk.reports.check_parameters()
    """
    from IPython import get_ipython

    shell = get_ipython()
    cells = shell.user_ns.get("In", [])[-3:-1] if shell else []
    if len(cells) == 2 and cells[1].startswith(_INJECTED) and (declared := assigned(cells[0])):
        check_names(assigned(cells[1]), declared)


def assigned(source: str) -> list[str]:
    """Name the variables that a cell of plain Python sets."""
    statements = ast.parse(source).body
    return [
        node.id
        for statement in statements
        if isinstance(statement, ast.Assign | ast.AnnAssign)
        for node in ast.walk(statement)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    ]


def check_names(given: Iterable[Any], declared: Iterable[str]) -> None:
    """Refuse the first name `given` that is not `declared`."""
    declared = list(declared)
    for name in given:
        if name in declared:
            continue
        if _MEANT.get(name) in declared:
            raise InputError(f"There is no parameter '{name}': did you mean '{_MEANT[name]}'?")
        raise unknown_name("parameter", name, declared)


def plain(value: Any, name: str) -> Any:
    """Give `value` in the types that papermill writes into a notebook faithfully."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {str(key): plain(each, name) for key, each in value.items()}
    if isinstance(value, Iterable):
        return [plain(each, name) for each in value]
    raise InputError(
        f"A notebook cannot be given a {type(value).__name__} as {name}: use text or numbers, or "
        "call analyze first and report its result."
    )
