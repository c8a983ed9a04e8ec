"""The notebook from which reports are made: bnpkit's own, or a team's copy."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import nbformat
from IPython.core.inputtransformer2 import TransformerManager

from bnpkit.errors import InputError
from bnpkit.reports.parameters import assigned


@dataclass(frozen=True)
class Template:
    """A `notebook`, where it came from, and the `parameters` that it declares."""

    path: Path
    notebook: Any
    parameters: list[str]
    built_in: bool

    @classmethod
    def open(cls, source: str | os.PathLike[str] | None) -> Self:
        """Read and check the template at `source`, or bnpkit's own if that is None."""
        from bnpkit.course import notebooks_folder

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
