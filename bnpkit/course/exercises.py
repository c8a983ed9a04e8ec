"""A lesson's exercises, each of which is three cells tagged exercise, check and solution."""

import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode


def tagged(notebook: NotebookNode, tag: str) -> list[NotebookNode]:
    """Give the cells that have this tag."""
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def solution_code(cell: NotebookNode) -> str:
    """Give the Python in a folded solution."""
    return "\n".join(re.findall(r"^```python\n(.*?)^```", cell.source, re.DOTALL | re.MULTILINE))


def solved(path: Path) -> NotebookNode:
    """Read a lesson, and add each solution to the end of its answer cell."""
    notebook = nbformat.read(path, as_version=4)
    answers, solutions = tagged(notebook, "exercise"), tagged(notebook, "solution")
    for answer, solution in zip(answers, solutions, strict=True):
        answer.source += f"\n{solution_code(solution)}"
    return notebook
