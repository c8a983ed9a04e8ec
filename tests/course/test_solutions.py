import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook


def exercise(solution):
    check = "display('A progress bar')\nbk.course.check(answer, 2, hint='Add.')"
    return [
        new_code_cell("answer = ...", metadata={"tags": ["exercise"]}),
        new_code_cell(check, metadata={"tags": ["check"]}),
        new_markdown_cell(f"```python\n{solution}\n```", metadata={"tags": ["solution"]}),
    ]


@pytest.mark.slow
def test_a_right_solution_passes_and_a_wrong_one_fails(tmp_path, pytestconfig):
    cells = [new_code_cell("import bnpkit as bk"), *exercise("answer = 2"), *exercise("answer = 3")]
    lesson = tmp_path / "lesson.ipynb"
    nbformat.write(new_notebook(cells=cells), lesson)
    options = ["-c", pytestconfig.inipath, "-p", "no:cacheprovider"]
    command = [sys.executable, "-m", "pytest", *options, lesson]
    said = subprocess.run(command, capture_output=True, encoding="utf-8").stdout
    assert "1 failed, 6 passed" in said
    assert "Solution 2" in said
