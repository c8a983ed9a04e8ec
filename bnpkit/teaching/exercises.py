"""A lesson's exercises: marking a student's answer, and finding the solutions."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
from nbformat import NotebookNode

from bnpkit.prose import wrapped

CORRECT = "✓ Correct."
UNANSWERED = "No answer yet."
WRONG = "✗ Not yet."
_SPELLED = {"η": "eta", "δ": "delta", "β": "beta"}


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
    if arguments is not None and not _is_blank(answer):
        try:
            answer = answer(*arguments)
        except Exception as error:
            _say(f"{WRONG} Your function stopped with {error!r}. Hint: {hint}")
            return
    if _is_blank(answer):
        _say(f"{UNANSWERED} Hint: {hint}")
        return
    expected = _value(expected)
    if _matches(answer, expected, tolerance):
        _say(CORRECT)
        return
    for mistake, advice in mistakes.items() if isinstance(mistakes, Mapping) else mistakes:
        if _matches(answer, _value(mistake), tolerance):
            _say(f"{WRONG} {advice}")
            return
    _say(f"{WRONG} {_form_wanted(answer, expected)}Hint: {hint}")


def _say(words: str) -> None:
    print(wrapped(words))  # A notebook would break a long line in the middle of a word.


def _value(given: Any) -> Any:
    return given() if callable(given) else given


def _is_blank(answer: Any) -> bool:
    if isinstance(answer, list | tuple | set):
        return any(part is ... for part in answer)
    return answer is None or answer is ...


def _numbers(value: Any) -> np.ndarray | None:
    """Give numbers as an array, and None for anything else, such as the text "3"."""
    try:
        array = np.squeeze(np.asarray(value))
    except ValueError:  # Rows of unequal length.
        return None
    return array.astype(float) if array.dtype.kind in "biuf" else None


def _words(value: Any) -> list[str] | None:
    if isinstance(value, str):
        value = [value]
    words = list(value) if np.iterable(value) else [value]
    if not all(isinstance(word, str) for word in words):
        return None
    return [_SPELLED.get(word.strip(), word.strip().casefold()) for word in words]


def _matches(answer: Any, expected: Any, tolerance: float) -> bool:
    if (wanted := _numbers(expected)) is not None:
        given = _numbers(answer)
        if given is None or given.shape != wanted.shape:
            return False
        return bool(np.allclose(given, wanted, rtol=1e-12, atol=tolerance))
    given_words, wanted_words = _words(answer), _words(expected)
    if given_words is None or wanted_words is None:
        return False
    if isinstance(expected, set | frozenset):
        return set(given_words) == set(wanted_words)
    return given_words == wanted_words


def _form_wanted(answer: Any, expected: Any) -> str:
    """Say what kind of thing the answer should be, if it is another kind."""
    wanted, given = _numbers(expected), _numbers(answer)
    if wanted is None:
        kind = "a word" if isinstance(expected, str) else "a list of words"
        return "" if _words(answer) is not None else f"The answer should be {kind} in quotes. "
    if given is not None and given.shape == wanted.shape:
        return ""
    if wanted.ndim == 0:
        return "The answer should be a single number. "
    return f"The answer should be {' by '.join(map(str, wanted.shape))} numbers. "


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
