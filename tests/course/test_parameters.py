"""Each lesson runs with other values from papermill, which are small to keep this quick."""

import shutil

import papermill
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell

from bnpkit.teaching.lessons import lessons, notebooks_folder

COMMON_VALUES = {"n": 200, "seed": 7}
OTHER_VALUES = {
    "appendix_the_paper": {
        "sizes": [100, 150],
        "levele_sizes": [100],
        "draws": 20,
        "burn_in_per_run": 0.1,
        "repeats": 1,
        "grid_step": 15,
        "prior_samples": 1,
    },
    "02_one_sample_estimators": {"repeats": 2},
    "03_bb_versus_pu": {"M": 7, "sizes": [100, 150], "repeats": 3},
    "05_bnc": {"sizes": [100]},
    "06_can_you_trust_the_interval": {"repeats": 3},
    "07_levele_case_study": {"times": [1e5, 1e6, 5e6]},
    "08_your_own_question": {"wall": 4.0, "folder": "elsewhere"},
    "09_inputs_together": {"levele_runs": 60},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(notebooks_folder(), tmp_path_factory.mktemp("other") / "course")


@pytest.fixture(scope="module")
def kernel(folder):
    """One kernel for the lessons, since its imports take as long as a small lesson does."""
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    run_sync(manager.start_kernel)(cwd=str(folder))
    yield manager
    run_sync(manager.shutdown_kernel)(now=True)


def other_values(lesson):
    known = papermill.inspect_notebook(lesson)
    values = {name: COMMON_VALUES[name] for name in COMMON_VALUES.keys() & known.keys()}
    values |= OTHER_VALUES.get(lesson.stem, {})
    # papermill itself only warns of a parameter that the notebook lacks.
    assert values.keys() <= known.keys()
    return values


def warnings_in(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output.text for output in outputs if output.get("name") == "stderr"]


@pytest.mark.slow
def test_papermill_runs_the_first_lesson(folder):
    lesson, values = lessons()[0], other_values(lessons()[0])
    done = papermill.execute_notebook(lesson, None, values, cwd=folder, progress_bar=False)
    assert warnings_in(done) == []


@pytest.mark.slow
@pytest.mark.parametrize("lesson", lessons()[1:], ids=lambda path: path.stem)
def test_runs_with_other_values(lesson, kernel):
    notebook = papermill.execute_notebook(lesson, None, other_values(lesson), prepare_only=True)
    notebook.cells.insert(0, new_code_cell("%reset -f"))
    client = NotebookClient(notebook, km=kernel, iopub_timeout=600, store_widget_state=False)
    try:
        assert warnings_in(client.execute()) == []
    finally:
        client.kc.stop_channels()
