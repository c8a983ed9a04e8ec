"""A pytest plugin that tries each exercise's folded solution once nbval has run its lesson.

The solution runs in the kernel that nbval already has, so no lesson is run a second time.
"""

from collections import defaultdict

import pytest
from nbformat.v4 import new_code_cell
from nbval.plugin import IPyNbCell, IPyNbFile

from bnpkit.teaching.exercises import CORRECT, solution_code, tagged

# Only what the check prints counts: on a slow machine it may also show a progress bar.
_TRIAL = """{solution}

import contextlib, io
with contextlib.redirect_stdout(io.StringIO()) as _said:
    exec({check!r})
assert _said.getvalue().strip() == {correct!r}, _said.getvalue()
"""


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    # With --last-failed, a notebook that passed is never opened, and has no result.
    if isinstance(collector, IPyNbFile) and report.passed and report.result:
        solutions, checks = tagged(collector.nb, "solution"), tagged(collector.nb, "check")
        for number, (solution, check) in enumerate(zip(solutions, checks, strict=True), 1):
            code = _TRIAL.format(
                solution=solution_code(solution), check=check.source, correct=CORRECT
            )
            trial = IPyNbCell.from_parent(
                collector,
                name=f"Solution {number}",
                cell_num=len(report.result),
                cell=new_code_cell(code, execution_count=1),
                options=defaultdict(bool),
            )
            report.result.append(trial)
    return report
