"""Marking a student's answer against a key, and saying what went wrong."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

CORRECT = "✓ Correct."
UNANSWERED = "No answer yet."
WRONG = "✗ Not yet."
_SPELLED = {"η": "eta", "δ": "delta", "β": "beta"}
_LONGEST_CASE = 70  # Characters. A longer case is no help in a message.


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
