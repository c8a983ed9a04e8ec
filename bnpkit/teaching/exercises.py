"""A lesson's exercises: marking a student's answer, and finding the solutions."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from bnpkit._core.errors import InputError
from bnpkit._core.prose import wrapped
from bnpkit.teaching.marking import Key

_REMEDY = (
    "Restore the cell from a fresh copy of the lesson, which bnpkit lab makes in a new folder."
)


def mark(exercise: str, answer: Any, /, **variables: Any) -> None:
    """Print whether the answer to one of the course's exercises is right, or else a hint.

    The key is kept in the package, so the notebook shows no answer. A wrong or missing answer
    raises nothing. To mark an exercise of your own, use `check`.

    Parameters
    ----------
    exercise
        The lesson and the exercise, such as ``"3.1"``.
    answer
        The student's answer. A function is tried on several cases.
    **variables
        The lesson's own variables that the right answer depends on, if any.

    Examples
    --------
    >>> import bnpkit as bk
    >>> bk.course.mark("0.2", "beta")
    ✗ Not yet. In the β panel the two lines barely meet, if at all. Look for a wide overlap.
    """
    _say(key_of(exercise, variables).feedback(answer))


def check(
    answer: Any,
    expected: Any,
    *,
    hint: str,
    mistakes: Mapping[Any, str] | Iterable[tuple[Any, str]] = (),
    tolerance: float = 0.001,
    arguments: Sequence[Any] | None = None,
) -> None:
    """Print whether an exercise's answer is right, with a hint if it is not.

    A wrong or missing answer raises nothing, so a notebook runs to its end unsolved.

    Parameters
    ----------
    answer
        The student's answer. ``...`` and None mean that there is none yet.
    expected
        A number, an array, a word, a list of words in order, or a set of words in any order.
        Words may be in either case. If it is costly, pass a function of no arguments, which is
        called only once there is an answer.
    hint
        What to try, for a missing answer or an unforeseen mistake.
    mistakes
        Likely wrong answers, in the same forms as `expected`, each with its own advice.
    tolerance
        How far a number may be from the expected one.
    arguments
        If given, `answer` is a function, and what it returns for these arguments is checked.

    Examples
    --------
    >>> import bnpkit as bk
    >>> bk.course.check(..., 0.25, hint="Square it.")
    No answer yet. Hint: Square it.
    >>> bk.course.check(1.0, 0.25, hint="Square it.", mistakes={1.0: "That is twice 0.5."})
    ✗ Not yet. That is twice 0.5.
    >>> bk.course.check(lambda x: x * x, 0.25, hint="Square it.", arguments=[0.5])
    ✓ Correct.
    """
    if arguments is None:
        key = Key(expected, hint, mistakes, tolerance)
    else:
        wrong = [(_giving(each), advice) for each, advice in Key(None, hint, mistakes).foreseen()]
        key = Key(_giving(expected), hint, wrong, tolerance, cases=[tuple(arguments)])
    _say(key.feedback(answer))


def _giving(value: Any) -> Callable[..., Any]:
    return lambda *_: value() if callable(value) else value


def _say(words: str) -> None:
    print(wrapped(words))  # A notebook would break a long line in the middle of a word.


def key_of(exercise: str, variables: dict[str, Any]) -> Key:
    """Give an exercise's key, for these values of the lesson's variables."""
    name = re.fullmatch(r"(\d\d?)([a-z]?)\.(\d+)", exercise) if isinstance(exercise, str) else None
    make = None
    if name and find_spec(module := f"{__package__}.keys.lesson_{name[1]:0>2}{name[2]}"):
        make = getattr(import_module(module), f"exercise_{name[3]}", None)
    if make is None:
        raise InputError(f"There is no exercise {exercise!r}: names look like '3.1'. {_REMEDY}")
    try:
        inspect.signature(make).bind(**variables)
    except TypeError as error:
        raise InputError(f"Cannot mark exercise {exercise} ({error}). {_REMEDY}") from None
    return make(**variables)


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
