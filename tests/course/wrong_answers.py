"""Trying a lesson's check on its solution, and on wrong answers that a student might give."""

import contextlib
import dataclasses
import functools
import io
import itertools
import re
from unittest import mock

import numpy as np

import bnpkit as bk
from bnpkit.teaching.exercises import key_of
from bnpkit.teaching.marking import CORRECT, WRONG, numbers

FEWEST_CASES = 3
_NONSENSE = [..., None, [...], "", "yes please", [], {}, np.nan, np.inf, [[1], [2, 3]], object()]


def accepts(check, variables):
    # Only what the check prints counts: on a slow machine it may also show a progress bar.
    with contextlib.redirect_stdout(io.StringIO()) as said:
        exec(check, variables)
    assert said.getvalue().strip() == CORRECT, said.getvalue()


def refuses(check, variables):
    with mock.patch.object(bk.course, "mark") as mark:
        exec(check, variables)
    (exercise, solution), given = mark.call_args
    key = key_of(exercise, given)
    assert bool(key.cases) == callable(solution), "A function needs cases."
    found = faults(key)
    assert not found, "\n".join(found)


def faults(key):
    """Give the ways in which a key is too easily satisfied, or gives its answer away."""
    found = [] if key.foreseen() else ["It diagnoses no mistake."]
    if key.cases:
        if len(key.cases) < FEWEST_CASES:
            found.append(f"It has fewer than {FEWEST_CASES} cases.")
        foreseen = key.foreseen()
    else:
        key = _remembering(key)
        foreseen = [(key.values(each)[0], advice) for each, advice in key.foreseen()]
        if _gives_away(key):
            found.append("The hint gives the answer.")
    for mistake, advice in foreseen:
        if (said := key.feedback(mistake)) != f"{WRONG} {advice}":
            found.append(f"The mistake for {advice!r} gets {said!r}.")
    # Only right or wrong matters from here on, so each case is worked out once.
    expected = key.values(key.expected)
    bare = dataclasses.replace(key, mistakes=(), summary=lambda returned: returned)
    if key.cases:
        bare = dataclasses.replace(bare, expected=_in_turn(expected))
    for name, values in _wrong(expected, key):
        answer = _in_turn(values) if key.cases else values[0]
        if bare.feedback(answer).startswith(CORRECT):
            found.append(f"It accepts {name}.")
    return found


def _remembering(key):
    def once(each):
        return functools.cache(each) if callable(each) else each

    mistakes = [(once(each), advice) for each, advice in key.foreseen()]
    return dataclasses.replace(key, expected=once(key.expected), mistakes=mistakes)


def _in_turn(values):
    """Give a function that returns these values for the successive cases."""
    turns = itertools.cycle(values)
    return lambda *_: next(turns)


def _gives_away(key):
    (expected,) = key.values(key.expected)
    if isinstance(expected, str):
        return re.findall(r'"(\w+)"', key.hint) == [expected]
    shown = re.findall(r"\d+\.\d+", key.hint)
    return any(key.feedback(float(each)) == CORRECT for each in shown)


def _wrong(expected, key):
    """Name each generic wrong answer, and give its value in each case."""
    for each in _NONSENSE:
        yield repr(each), [each] * len(expected)
    if key.cases:
        yield "the first case's answer for every case", expected[:1] * len(expected)
    arrays = [numbers(each) for each in expected]
    if any(each is None for each in arrays):
        yield "a number", [2] * len(expected)
        if not key.cases and not isinstance(words := expected[0], str):
            yield "a word too few", [list(words)[1:]]
            yield "a word too many", [[*words, "other"]]
        return
    nudge = 1.01 * key.tolerance + 1e-9 * max(np.abs(each).max() for each in arrays) + 1e-12
    changes = {f"the constant {c}": lambda v, c=c: np.full_like(v, c) for c in (0, 1, 2, -1)}
    changes |= {f"{c} times the answer": lambda v, c=c: c * v for c in (-1, 0.5, 2, 100)}
    changes |= {
        "a little too much": lambda v: v + nudge,
        "a little too little": lambda v: v - nudge,
    }
    for name, change in changes.items():
        values = [change(each) for each in arrays]
        if not all(map(functools.partial(np.allclose, rtol=1e-10, atol=0), values, arrays)):
            yield name, values
    yield "a slip in the last case alone", [*arrays[:-1], arrays[-1] + nudge]
    yield "the answer as text", [str(each) for each in arrays]
    yield "the answer twice over", [[each, each] for each in arrays]
