import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from bnpkit.course.refresh import faults, main, run

_UNTIDY = """
from pathlib import Path
import ipywidgets
from IPython.display import display

Path("litter.txt").write_text("")
display(ipywidgets.IntSlider())
display({"text/html": "<progress>"}, raw=True, display_id=True).update({"text/html": ""}, raw=True)
display({"image/png": "AAAA", "application/vnd.vegalite.v5+json": {}}, raw=True)
display({"image/png": "AAAA", "text/html": "<img src='data:image/png;base64,AAAA'>"}, raw=True)
"""


@pytest.mark.slow
def test_reruns_in_place_and_keeps_only_text_and_pictures(tmp_path):
    path = tmp_path / "lesson.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(_UNTIDY)]), path)
    assert main([str(path)]) == 0
    notebook = nbformat.read(path, as_version=4)
    (cell,) = notebook.cells
    forms = [list(output.data) for output in cell.outputs]
    assert forms == [["text/plain"], ["image/png"], ["text/html"]]
    assert cell.metadata == {}
    assert "widgets" not in notebook.metadata
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("output", "fault"),
    [
        (new_output("stream", name="stderr", text="UserWarning"), "warning"),
        (new_output("stream", text="Saved /home/ada/report.html"), "path"),
        (new_output("display_data", {"text/plain": r"C:\Users\ada"}), "path"),
        (new_output("display_data", {"text/html": "<script></script>"}), "script"),
        (new_output("display_data", {"image/png": "A" * 700_000}), "limit"),
    ],
)
def test_finds_what_cleaning_cannot_mend(output, fault):
    (found,) = faults(new_notebook(cells=[new_code_cell(execution_count=1, outputs=[output])]))
    assert fault in found


@pytest.mark.slow
def test_a_cell_that_never_ends_is_stopped_and_named(tmp_path):
    notebook = new_notebook(cells=[new_code_cell("while 'for ever': pass")])
    with pytest.raises(TimeoutError, match="for ever"):
        run(notebook, tmp_path, seconds=1)
