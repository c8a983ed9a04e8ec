import altair as alt
import numpy as np
import pandas as pd
import pytest

import bnpkit as bk
from bnpkit.teaching.marking import CORRECT, UNANSWERED, WRONG


@pytest.fixture
def mark(capsys):
    def mark(answer, expected, **options):
        bk.course.check(answer, expected, hint="Think.", **options)
        return capsys.readouterr().out.strip()

    return mark


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (0.2504, 0.25),
        (np.float32(0.25), 0.25),
        (pd.Series([0.25], ["x1"]), 0.25),
        (0, 0),
        (False, False),
        ((1, 2), np.array([1.0, 2.0])),
        (" Delta", "delta"),
        (["beta", "delta"], {"delta", "beta"}),
        (["β", "δ"], {"delta", "beta"}),
        (pd.Index(["W", "v1"]), ["W", "v1"]),
        (3, lambda: 3),
    ],
)
def test_accepts_any_form_of_the_right_answer(mark, answer, expected):
    assert mark(answer, expected) == CORRECT


@pytest.mark.parametrize("expected", [0.25, [1, 2], "delta", ["W", "v1"], {"W", "v1"}])
@pytest.mark.parametrize(
    "answer",
    [0.252, np.nan, "0.25", [], [0.25, 0.25], [[1], [2, 3]], ["v1"], {"a": 1}, len, pd.DataFrame()],
)
def test_a_wrong_answer_of_any_kind_gets_the_hint(mark, answer, expected):
    said = mark(answer, expected)
    assert said.startswith(WRONG)
    assert said.endswith("Hint: Think.")


def test_order_matters_in_a_list(mark):
    assert mark(["v1", "W"], ["W", "v1"]).startswith(WRONG)


def test_says_what_form_is_wanted(mark):
    assert "a single number" in mark([1, 2], 1)
    assert "3 numbers" in mark(1, [1, 2, 3])
    assert "a word in quotes" in mark(1, "eta")


@pytest.mark.parametrize("blank", [..., None, [..., ...]])
def test_no_answer_costs_nothing(mark, blank):
    assert mark(blank, lambda: 1 / 0) == f"{UNANSWERED} Hint: Think."


def test_a_foreseen_mistake_gets_its_own_advice(mark):
    assert mark(2, 1, mistakes={3: "Thrice.", 2: "Twice."}) == f"{WRONG} Twice."
    assert mark(2, 1, mistakes=[(lambda: 2, "Twice.")]) == f"{WRONG} Twice."


def test_functions(mark):
    assert mark(lambda x: ..., 4, arguments=[2]).startswith(UNANSWERED)
    assert mark(lambda x: x * x, 4, arguments=[2]) == CORRECT
    assert "ZeroDivisionError" in mark(lambda x: x / 0, 4, arguments=[2])


def test_draw_gives_any_chart_a_picture_and_leaves_it_as_it_was():
    chart = alt.Chart(pd.DataFrame({"x": [1, 2]}), title="Two").mark_point().encode(x="x")
    for each in (chart, chart + chart, chart.facet("x"), chart.configure_axis(grid=False)):
        assert "image/png" in bk.course.draw(each)._repr_mimebundle_()[0]
    assert chart.title == "Two"
    with pytest.raises(bk.InputError, match="Altair chart"):
        bk.course.draw([1, 2])
