"""The notebook from which reports are made, bnpkit's own or a team's copy, and its parameters.

papermill lets a misspelt parameter pass, so bnpkit checks them itself.
"""

import ast
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import nbformat
from IPython.core.inputtransformer2 import TransformerManager

from bnpkit._core.errors import InputError, unknown_name
from bnpkit.intake.spec import DATA_ARGUMENTS
from bnpkit.teaching.lessons import notebooks_folder


@dataclass(frozen=True)
class Template:
    """A `notebook`, where it came from, and the `parameters` that it declares."""

    path: Path
    notebook: Any
    parameters: list[str]
    built_in: bool

    @property
    def own_parameters(self) -> set[str]:
        """Those of `LATER_ARGUMENTS` that a team declared, with a meaning of its own, before."""
        passed_on = self.notebook.metadata.get("bnpkit_arguments", ())
        return set(LATER_ARGUMENTS).intersection(self.parameters).difference(passed_on)

    @classmethod
    def open(cls, source: str | os.PathLike[str] | None) -> Self:
        """Read and check the template at `source`, or bnpkit's own if that is None."""
        path = notebooks_folder() / "report.ipynb" if source is None else Path(source).expanduser()
        notebook = _read(path)
        # A notebook that has been run before would otherwise keep that run's parameters.
        notebook.cells = [
            cell
            for cell in notebook.cells
            if "injected-parameters" not in cell.metadata.get("tags", ())
        ]
        tagged = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
        if not tagged:
            raise InputError(
                f"The template '{path}' has no cell tagged 'parameters': add that tag to the cell "
                "that sets them."
            )
        try:
            names = assigned(TransformerManager().transform_cell(tagged[0].source))
        except SyntaxError as error:
            raise InputError(
                f"The parameters cell of '{path}' is not valid Python: mend line {error.lineno}."
            ) from None
        notebook.metadata.kernelspec = {
            "name": "python3",
            "display_name": "Python 3",
            "language": "python",
        }
        return cls(path, notebook, names, source is None)


def _read(path: Path) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            notebook = nbformat.reads(path.read_text("utf-8-sig"), as_version=4)
        nbformat.validate(notebook, relax_add_props=True)
    except OSError as error:
        raise InputError(
            f"Cannot read the template '{path}' ({error.strerror}): check its path."
        ) from None
    except (ValueError, TypeError, AttributeError, nbformat.ValidationError):
        raise InputError(
            f"The template '{path}' is not a notebook: start from a copy of report.ipynb."
        ) from None
    return notebook


_IN_THE_FIRST = ("output", "inputs", "ignore", "sheet", "decimal", "encoding", "header")
#: Arguments of `analyze` that the first template lacked. A template that passes them on to its
#: `Study` lists them in its metadata, as "bnpkit_arguments".
LATER_ARGUMENTS = (*(name for name in DATA_ARGUMENTS if name not in _IN_THE_FIRST), "tolerance")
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
