"""The released lessons and report template, which students and teams have copied, still run."""

import os
import shutil
from pathlib import Path

import pytest

import bnpkit as bk
from bnpkit.course.refresh import run
from bnpkit.teaching.exercises import solved, tagged
from bnpkit.teaching.lessons import lessons
from bnpkit.teaching.marking import CORRECT
from tests.release import retired_calls
from tests.release.calls import calls_in, calls_of_lesson
from tests.release.records import HERE, RELEASES, read, text_digest

LESSONS = sorted(set(HERE.glob("*/notebooks/*.json")) - set(HERE.glob("*/notebooks/report.*")))


def data_files(release):
    """Give the lessons' data: the release's own copy if it has one, and otherwise today's."""
    own, todays = HERE / release / "notebooks" / "data", bk.course.notebooks_folder() / "data"
    return {
        name: own / name if (own / name).exists() else todays / name
        for name in read(release, "data")["digests"]
    }


@pytest.fixture(scope="module")
def calls_that_run():
    """The calls that nbval makes in today's lessons, and those that are made below."""
    below = "".join(Path(each).read_text("utf-8") for each in (retired_calls.__file__, __file__))
    return calls_in(below).union(*map(calls_of_lesson, lessons()))


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_lessons_still_have_their_data(release):
    for name, path in data_files(release).items():
        advice = f"Put the released {name} in tests/release/{release}/notebooks/data."
        assert path.exists(), advice
        assert text_digest(path) == read(release, "data")["digests"][name], advice


@pytest.mark.slow
@pytest.mark.parametrize("path", LESSONS, ids=lambda path: f"{path.parts[-3]}-{path.name[:2]}")
def test_a_released_lesson_runs_and_its_solutions_are_marked_correct(
    path, calls_that_run, tmp_path
):
    release, untried = path.parts[-3], calls_of_lesson(path) - calls_that_run
    if not (untried or (path.parent / "data").exists() or os.environ.get("BNPKIT_RERUN") == "1"):
        pytest.skip("each of its calls is made by today's lessons or by retired_calls.py")
    print("Calls that only this lesson makes:", *sorted(untried), sep="\n")
    (tmp_path / "data").mkdir()
    for name, source in data_files(release).items():
        shutil.copy(source, tmp_path / "data" / name)
    lesson = solved(path)
    run(lesson, tmp_path)
    checks = tagged(lesson, "check")
    assert checks or path.name.startswith("appendix")
    for cell in checks:
        printed = "".join(each.text for each in cell.outputs if each.get("name") == "stdout")
        # A check that runs an analysis may first say that it is compiling.
        assert printed.strip().endswith(CORRECT), cell.source


@pytest.mark.slow
def test_the_retired_calls_work(capsys):
    retired_calls.comparisons()
    retired_calls.results()
    retired_calls.exercises()
    assert capsys.readouterr().out.strip().endswith(CORRECT)


@pytest.mark.parametrize(
    ("code", "untried"),
    [
        ("bk.analyze(runs, seed=2).ranking().head(3, novel=1)", set()),
        ("bk.analyze(runs, novel=1)", {"analyze(novel=)"}),
        ("bk.analyze(runs, method='novel')", {"analyze(method='novel')"}),
        ("bk.analyze(X, y, 3)", {"analyze(_, _, _)"}),
        ("bk.charts.why", {"charts", "why"}),
    ],
)
def test_a_call_that_nothing_else_makes_is_noticed(code, untried):
    assert calls_in(code) - calls_in("bk.analyze(X, seed=1, method='pu').ranking()") == untried


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_the_released_template_serves_as_a_teams_own(release, tmp_path):
    template = shutil.copy(HERE / release / "notebooks/report.ipynb.json", tmp_path / "team.ipynb")
    choices = {"inputs": ["a", "b", "idle"], "title": "North quarry", "to": tmp_path / "r.html"}
    page = bk.report(HERE / release / "runs.csv", template=template, output="y", seed=3, **choices)
    text = page.read_text("utf-8")
    for part in ("North quarry", "idle", "Would more runs help?", "runs.csv"):
        assert part in text
    assert "<svg" in text or "image/svg" in text
