"""What a notebook's code asks of bnpkit, found without running it."""

import ast
import re
from functools import cache

import nbformat

from bnpkit.teaching.exercises import solution_code, tagged
from tests.release.records import RELEASES, read

# Arguments whose value chooses which code runs.
_CHOICES = {"base", "design", "formulas", "measure", "measures", "method", "methods", "scale"}


@cache
def _public_names():
    parts = [part for release in RELEASES for part in read(release, "interface").values()]
    return {re.split(r"[. ]", label)[-1] for part in parts for label in part}


def calls_in(code):
    """Give each public name that is used, with each way in which it is given an argument.

    A name is known by its last part alone, since the type of what stands before it is not known.
    """
    found = set()
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Attribute) and node.attr in _public_names():
            found.add(node.attr)
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in _public_names():
            name = node.func.attr
            found.add(f"{name}({', '.join('_' for _ in node.args)})")
            for each in node.keywords:
                found.add(f"{name}({each.arg or '**'}=)")
                if each.arg in _CHOICES:
                    found.add(f"{name}({each.arg}={ast.unparse(each.value)})")
    return found


def calls_of_lesson(path):
    """Give a lesson's calls, and each solution that the package's own key must accept."""
    notebook = nbformat.read(path, as_version=4)
    solutions = [solution_code(cell) for cell in tagged(notebook, "solution")]
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    marked = {
        ast.unparse(ast.parse(f"{solution}\n{check.source}"))
        for solution, check in zip(solutions, tagged(notebook, "check"), strict=True)
        if "mark" in calls_in(check.source)
    }
    return marked.union(*map(calls_in, cells + solutions))
