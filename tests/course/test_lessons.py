"""The lessons as committed. nbval runs them, and solutions.py tries their solutions."""

import copy
import re

import nbformat
import pytest

import bnpkit as bk
from bnpkit.course.refresh import clean, faults
from bnpkit.teaching.exercises import UNANSWERED, solution_code, tagged
from bnpkit.teaching.lessons import lessons


@pytest.fixture(params=lessons(), ids=lambda path: path.stem)
def lesson(request):
    return nbformat.read(request.param, as_version=4)


def code_cells(lesson):
    return [cell for cell in lesson.cells if cell.cell_type == "code"]


def test_is_clean(lesson):
    nbformat.validate(lesson)
    cleaned = copy.deepcopy(lesson)
    clean(cleaned)
    assert cleaned == lesson, "run python -m bnpkit.course.refresh"
    assert faults(lesson) == []


def test_was_run_in_order_and_kept_its_pictures(lesson):
    cells = code_cells(lesson)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in out.get("data", {}) for cell in cells for out in cell.outputs)


def test_has_parameters(lesson):
    (cell,) = tagged(lesson, "parameters")
    assert re.search(r"^seed = ", cell.source, re.MULTILINE)


def test_has_key_numbers_for_nbval_to_check(lesson):
    checked = [cell for cell in code_cells(lesson) if "# NBVAL_CHECK_OUTPUT" in cell.source]
    assert checked
    for cell in checked:
        assert [output.get("name") for output in cell.outputs] == ["stdout"], cell.source


def test_each_exercise_is_unsolved_and_has_a_check_and_a_folded_solution(lesson):
    parts = ["exercise", "check", "solution"]
    tags = [tag for cell in lesson.cells for tag in cell.metadata.get("tags", []) if tag in parts]
    assert tags
    assert tags == parts * (len(tags) // 3)
    for cell in tagged(lesson, "check"):
        assert cell.outputs[0].text.startswith(UNANSWERED)
    for cell in tagged(lesson, "solution"):
        assert cell.source.startswith("<details>")
        assert solution_code(cell)


def test_uses_only_the_public_interface(lesson):
    code = "\n".join(
        [cell.source for cell in code_cells(lesson)]
        + [solution_code(cell) for cell in tagged(lesson, "solution")]
    )
    assert not re.search(r"(from|import) bnpkit[._]", code)
    for name, member in re.findall(r"\bbk\.(\w+)(?:\.(\w+))?", code):
        assert name in bk.__all__
        if member and hasattr(getattr(bk, name), "__all__"):
            assert member in getattr(bk, name).__all__


@pytest.mark.parametrize("path", lessons(), ids=lambda path: path.stem)
def test_links_lead_to_other_notebooks_that_exist(path):
    for target in re.findall(r"\]\(([\w./]+\.ipynb)", path.read_text(encoding="utf-8")):
        assert (path.parent / target).exists()
