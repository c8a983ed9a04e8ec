"""Keys, the feedback that they give, and the test of them in wrong_answers.py."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.teaching.marking import CORRECT, UNANSWERED, WRONG, Key
from tests.course.wrong_answers import faults

SPREAD = Key(
    np.ptp,
    cases=[(np.array([3.0, 1.0, 2.0]),), (np.array([5.0, 0.0]),), (np.array([-1.0, 9.0, 4.0]),)],
    hint="Think.",
    mistakes=[(np.max, "Subtract the least.")],
)
QUARTER = Key(0.25, hint="Think.", mistakes={0.5: "Square it."})


def sorting(values):
    values.sort()
    return values[-1] - values[0]


@pytest.mark.parametrize(
    ("answer", "start", "part"),
    [
        (lambda values: max(values) - min(values), CORRECT, ""),
        (sorting, CORRECT, "changes what it is given"),
        (lambda values: values.max(), WRONG, "Subtract the least."),
        (lambda values: 2, WRONG, "the same answer, whatever"),
        (lambda values: values[0] - values[1], WRONG, "2 of 3 cases, and wrong when given [-1.0, "),
        (lambda values: values[2], WRONG, "IndexError"),
        (lambda: 2, WRONG, "TypeError"),
        (lambda values: values, WRONG, "a single number"),
        (2, WRONG, "should be a function"),
        (lambda values: None, UNANSWERED, "use return"),
        (lambda values: 2 if len(values) == 3 else None, WRONG, "back when given [5.0, 0.0]"),
        (lambda values: ..., UNANSWERED, "Think."),
    ],
)
def test_a_function_is_tried_on_every_case(answer, start, part):
    said = SPREAD.feedback(answer)
    assert said.startswith(start)
    assert part in said
    assert SPREAD.cases[0][0].tolist() == [3, 1, 2]


@pytest.mark.parametrize("given", [[1, 2], pd.Series([1, 2]), np.array([1, np.nan])])
def test_only_a_function_that_changes_its_argument_is_told_so(given):
    def meddling(values):
        values[0] = 7
        return 2

    key = Key(len, cases=[(given,)], hint="Think.")
    assert key.feedback(len) == CORRECT
    assert "changes what it is given" in key.feedback(meddling)
    assert given[0] == 1


def test_random_draws_are_compared_by_their_summary():
    cases = [(np.random.default_rng(0), mean) for mean in (0, 1, 5)]
    key = Key(
        lambda rng, mean: rng.normal(mean, 1, 10_000),
        cases=cases,
        hint="Think.",
        summary=lambda draws: draws.mean(),
        tolerance=0.06,  # Four standard errors of a difference.
    )
    assert key.feedback(lambda rng, mean: mean - rng.normal(0, 1, 10_000)) == CORRECT
    assert key.feedback(lambda rng, mean: rng.normal(0, mean, 10_000)).startswith(WRONG)
    assert "another kind of thing" in key.feedback(lambda rng, mean: "draws")


@pytest.mark.parametrize("exercise", ["99.1", "1.99", "1", 1.1, "one.1"])
def test_an_unknown_exercise_is_refused(exercise):
    with pytest.raises(bk.InputError, match="no exercise"):
        bk.course.mark(exercise, 1)


def test_a_check_cell_that_has_lost_a_variable_is_refused():
    with pytest.raises(bk.InputError, match=r"'runs'.*fresh copy"):
        bk.course.mark("0.3", len, seed=0)


@pytest.mark.parametrize(
    ("key", "change", "fault"),
    [
        (QUARTER, {"tolerance": 0.2}, "0.5 times the answer"),
        (QUARTER, {"mistakes": {}}, "no mistake"),
        (QUARTER, {"mistakes": {0.2505: "Close."}}, CORRECT),
        (QUARTER, {"mistakes": {0.5: "One.", 0.5005: "Two."}}, "'Two.' gets"),
        (QUARTER, {"hint": "Try 0.25."}, "hint gives"),
        (SPREAD, {"cases": SPREAD.cases[:1]}, "fewer than"),
        (SPREAD, {"cases": [(np.array([1.0, 3.0]) + k,) for k in range(3)]}, "first case's"),
        (SPREAD, {"cases": [(np.array([0.0, k]),) for k in (1, 2, 3)]}, "Subtract the least"),
    ],
)
def test_a_lax_key_is_caught(key, change, fault):
    assert faults(key) == []
    assert fault in "\n".join(faults(dataclasses.replace(key, **change)))
