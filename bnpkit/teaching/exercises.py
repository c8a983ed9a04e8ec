"""A lesson's exercises: marking a student's answer, and finding the solutions."""

import copy
import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
import pandas as pd
from nbformat import NotebookNode

from bnpkit._core.errors import InputError
from bnpkit._core.prose import wrapped

CORRECT = "✓ Correct."
UNANSWERED = "No answer yet."
WRONG = "✗ Not yet."
_SPELLED = {"η": "eta", "δ": "delta", "β": "beta"}
_LONGEST_CASE = 70  # Characters. A longer case is no help in a message.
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


@dataclass(frozen=True)
class Key:
    """How to mark one exercise.

    Parameters
    ----------
    expected
        A number, an array, a word, a list of words in order, or a set of words in any order. If
        it is costly, a function of no arguments, which is called only once there is an answer.
        With `cases`, it is the reference function.
    hint
        What to try, for a missing answer or an unforeseen mistake.
    mistakes
        Likely wrong answers, in the same forms as `expected`, each with its own advice.
    tolerance
        How far a number may be from the expected one.
    cases
        Tuples of arguments. If there are any, the answer is a function, to be tried on each.
    summary
        Turns what a function returns into what is compared, such as random draws into their mean.
    """

    expected: Any
    hint: str
    mistakes: Mapping[Any, str] | Iterable[tuple[Any, str]] = ()
    tolerance: float = 0.001
    cases: Sequence[Sequence[Any]] = ()
    summary: Callable[[Any], Any] = lambda returned: returned

    def foreseen(self) -> list[tuple[Any, str]]:
        """Give each likely mistake with its advice."""
        return list(self.mistakes.items() if isinstance(self.mistakes, Mapping) else self.mistakes)

    def values(self, given: Any) -> list[Any]:
        """Give what `expected` or a mistake comes to: a value for each case, or else just one."""
        if self.cases:
            return [self.summary(given(*copy.deepcopy(case))) for case in self.cases]
        return [given() if callable(given) else given]

    def feedback(self, answer: Any) -> str:
        """Say whether the answer is right, and what to try if it is not."""
        if _is_blank(answer):
            return f"{UNANSWERED} Hint: {self.hint}"
        if self.cases:
            return self._try_function(answer)
        return self._judge([answer])

    def _try_function(self, function: Any) -> str:
        hint = f"Hint: {self.hint}"
        if not callable(function):
            return f"{WRONG} The answer should be a function, made with def. {hint}"
        given: list[Any] = []
        meddles = False
        for case in self.cases:
            arguments = copy.deepcopy(case)  # So that no case can spoil the next, or the lesson.
            try:
                returned = function(*arguments)
            except Exception as error:
                return f"{WRONG} Your function stopped with {error!r}{_on(case)}. {hint}"
            if returned is None:
                start = WRONG if given else UNANSWERED
                return f"{start} Your function gives nothing back{_on(case)}: use return. {hint}"
            if _is_blank(returned):
                return f"{UNANSWERED} {hint}"
            try:
                given.append(self.summary(returned))
            except Exception:
                return f"{WRONG} Your function returns another kind of thing than was asked. {hint}"
            meddles = meddles or any(map(_changed, case, arguments))
        said = self._judge(given)
        if meddles:
            said += " Take care: your function changes what it is given. Work on a copy."
        return said

    def _judge(self, given: list[Any]) -> str:
        expected = self.values(self.expected)
        right = self._agreement(given, expected)
        if all(right):
            return CORRECT
        for mistake, advice in self.foreseen():
            if all(self._agreement(given, self.values(mistake))):
                return f"{WRONG} {advice}"
        first = right.index(False)
        fault = _form_wanted(given[first], expected[first])
        if len(given) > 1 and not fault:
            if all(_matches(each, given[0], 0) for each in given):
                fault = "Your function gives the same answer, whatever it is given. "
            else:
                tally = f"Your function is right in {sum(right)} of {len(right)} cases"
                where = _on(self.cases[first])
                fault = f"{tally}, and wrong{where}. " if where else f"{tally}. "
        return f"{WRONG} {fault}Hint: {self.hint}"

    def _agreement(self, given: list[Any], wanted: list[Any]) -> list[bool]:
        return [_matches(*pair, self.tolerance) for pair in zip(given, wanted, strict=True)]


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


def _on(case: Sequence[Any]) -> str:
    """Name a case for a message, if it is short enough for the student to try."""
    parts = [np.asarray(part) for part in case if numbers(part) is not None]
    if not parts or len(parts) < len(case) or sum(part.size for part in parts) > _LONGEST_CASE:
        return ""
    text = ", ".join(repr(part.tolist()) for part in parts)
    return f" when given {text}" if len(text) <= _LONGEST_CASE else ""


def _changed(before: Any, after: Any) -> bool:
    if isinstance(before, pd.DataFrame | pd.Series):
        return not before.equals(after)
    if isinstance(before, np.ndarray):
        return before.shape != after.shape or not np.array_equal(
            before, after, equal_nan=before.dtype.kind == "f"
        )
    if isinstance(before, list):
        return len(before) != len(after) or any(map(_changed, before, after))
    return isinstance(before, int | float | str) and repr(before) != repr(after)


def _is_blank(answer: Any) -> bool:
    if isinstance(answer, list | tuple | set):
        return any(part is ... for part in answer)
    return answer is None or answer is ...


def numbers(value: Any) -> np.ndarray | None:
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
    if (wanted := numbers(expected)) is not None:
        given = numbers(answer)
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
    wanted, given = numbers(expected), numbers(answer)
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
