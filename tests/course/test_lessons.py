"""The lessons as committed. nbval runs them, and solutions.py tries their solutions."""

import ast
import copy
import itertools
import re

import nbformat
import pytest

import bnpkit as bk
from bnpkit.course.refresh import GLOSSARY, clean, faults
from bnpkit.teaching.exercises import solution_code, tagged
from bnpkit.teaching.lessons import lessons
from bnpkit.teaching.marking import UNANSWERED
from tests.course.solutions import claims_file, claims_in

WITH_EXERCISES = [path for path in lessons() if path.name[0].isdigit()]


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
    # A picture is a form of its own, or is embedded in the HTML.
    assert any("image/" in str(out.get("data")) for cell in cells for out in cell.outputs)


def test_has_parameters(lesson):
    (cell,) = tagged(lesson, "parameters")
    assert re.search(r"^seed = ", cell.source, re.MULTILINE)


def test_cells_that_nbval_compares_only_print(lesson):
    for cell in tagged(lesson, "nbval-check-output"):
        assert [output.get("name") for output in cell.outputs] == ["stdout"], cell.source


def test_shows_no_scaffolding(lesson):
    for cell in lesson.cells:
        assert "NBVAL" not in cell.source
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            # A table may have a column of them, such as "detected".
            text = "" if "text/html" in data else output.get("text", data.get("text/plain", ""))
            # A note may name an argument, such as unit=False.
            assert not re.search(r"(?<!\w=)(\b|_)(True|False)(\b|_)", text), cell.source


@pytest.mark.parametrize("path", lessons(), ids=lambda path: path.stem)
def test_has_claims_and_each_asserts_something(path):
    claims = claims_in(claims_file(path))
    assert claims
    for claim in claims:
        assert "assert" in ast.unparse(claim), claim.name


@pytest.mark.parametrize("path", WITH_EXERCISES, ids=lambda path: path.stem)
def test_a_check_cell_is_one_call_that_holds_only_names(path):
    label = re.sub(r"^0", "", path.name.split("_")[0])
    for number, cell in enumerate(tagged(nbformat.read(path, as_version=4), "check"), 1):
        call = rf"bk\.course\.mark\('{label}\.{number}', [^\W\d]\w*(, \w+=[^\W\d]\w*)*\)"
        assert re.fullmatch(call, ast.unparse(ast.parse(cell.source))), cell.source
        assert "#" not in cell.source


@pytest.mark.parametrize("path", WITH_EXERCISES, ids=lambda path: path.stem)
def test_the_student_writes_a_function(path):
    lesson = nbformat.read(path, as_version=4)
    answers = [re.search(r'",\s+(\w+)', cell.source)[1] for cell in tagged(lesson, "check")]
    solutions = [solution_code(cell) for cell in tagged(lesson, "solution")]
    assert any(f"def {name}(" in code for name, code in zip(answers, solutions, strict=True))


@pytest.mark.parametrize("path", WITH_EXERCISES, ids=lambda path: path.stem)
def test_each_exercise_is_unsolved_and_has_a_check_and_a_folded_solution(path):
    lesson = nbformat.read(path, as_version=4)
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
def test_links_lead_to_files_that_exist(path):
    for target in re.findall(r"\]\(([\w./]+\.(?:ipynb|md))", path.read_text(encoding="utf-8")):
        assert (path.parent / target).exists()


def test_the_glossary_beside_the_lessons_is_the_docs_own():
    beside = bk.course.notebooks_folder() / GLOSSARY.name
    advice = "edit docs/glossary.md, and run python -m bnpkit.course.refresh docs/glossary.md"
    assert beside.read_bytes() == GLOSSARY.read_bytes(), advice
    # A link to another file would break in one of its two places.
    assert not re.search(r"\]\((?!#|https:)", GLOSSARY.read_text("utf-8"))


@pytest.mark.parametrize("path", lessons(), ids=lambda path: path.stem)
def test_is_on_the_map_in_lesson_0_and_on_the_teaching_page(path):
    assert path == lessons()[0] or f"({path.name})" in lessons()[0].read_text("utf-8")
    assert f"/{path.name})" in GLOSSARY.with_name("teaching.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("path", "following"), list(itertools.pairwise(lessons())), ids=lambda path: path.stem
)
def test_ends_with_further_reading_and_the_way_on(path, following):
    ending = "\n".join(cell.source for cell in nbformat.read(path, as_version=4).cells)
    assert f"({following.name})" in ending.partition("# Further reading")[2]
