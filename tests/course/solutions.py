"""A pytest plugin that tries each exercise's folded solution once nbval has run its lesson.

The solution runs in the kernel that nbval already has, so no lesson is run a second time.
"""

from collections import defaultdict

import pytest
from nbformat.v4 import new_code_cell, new_output
from nbval.plugin import IPyNbCell, IPyNbFile

from bnpkit.course.checking import CORRECT
from bnpkit.course.exercises import solution_code, tagged


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    if isinstance(collector, IPyNbFile) and report.passed:
        exercises = zip(
            tagged(collector.nb, "solution"), tagged(collector.nb, "check"), strict=True
        )
        for number, (solution, check) in enumerate(exercises, 1):
            passed = new_output("stream", name="stdout", text=f"{CORRECT}\n")
            steps = {
                f"Solution {number} runs": new_code_cell(solution_code(solution)),
                f"Solution {number} passes": new_code_cell(check.source, outputs=[passed]),
            }
            for name, cell in steps.items():
                cell.execution_count = 1
                options = defaultdict(bool, check=bool(cell.outputs))
                report.result.append(
                    IPyNbCell.from_parent(
                        collector,
                        name=name,
                        cell_num=len(report.result),
                        cell=cell,
                        options=options,
                    )
                )
    return report
