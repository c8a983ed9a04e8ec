"""Templates run by a real kernel."""

import hashlib
import html
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import bnpkit as bk
from bnpkit.course import notebooks_folder

AWKWARD = 'it\'s "${HOME}" {{x}} {y} C:\\new\\ <script>'


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def template(*code, name="team.ipynb"):
    parameters = new_code_cell("site = None", metadata={"tags": ["parameters"]})
    cells = [new_markdown_cell("# Our *own*"), parameters, *map(new_code_cell, code)]
    kernel = {"name": "elsewhere", "display_name": "Elsewhere", "language": "python"}
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), name)
    return name


def test_the_report_has_every_section_and_can_be_reproduced():
    file = Path("{a} ${b}'s.csv")
    runs = bk.simulators.ratio.sample(120).set_axis(["=1+1", "<script>", AWKWARD], axis=1)
    runs.assign(spare=["failed", *range(119)]).to_csv(file, index=False)
    page = bk.report(file, output=AWKWARD, ignore="spare", title=AWKWARD, seed=4, notebook=True)
    text = page.read_text("utf-8")
    assert text.count("<h2") == 7
    assert text.count("<svg") == 5
    assert f"<title>{AWKWARD}</title>" in html.unescape(text)
    assert hashlib.sha256(file.read_bytes()).hexdigest() in text
    estimate = bk.analyze(runs, seed=4).ranking()["estimate"].iloc[0]
    assert f"<td>{estimate:.3f} (" in text
    for unwanted in ("<script", "study.", "papermill report", "<progress"):
        assert unwanted not in text
    assert nbformat.read("report.ipynb", 4).metadata.papermill.parameters.title == AWKWARD


def test_a_teams_template_runs_in_this_python_whatever_is_registered(monkeypatch):
    for name in ("python3", "elsewhere"):
        folder = Path("jupyter/kernels", name)
        folder.mkdir(parents=True)
        spec = {"argv": ["no-such-python"], "display_name": name, "language": "python"}
        (folder / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(Path("jupyter").resolve()))
    Path("altair.py").write_text("raise SystemExit")
    Path("ours.py").write_text("MOTTO = 'measure twice'")
    own = template(
        "import sys, ours; print(sys.executable, ours.MOTTO, site)",
        "import altair as alt; alt.Chart({'values': [{'a': 1}]}).mark_point().encode(x='a:Q')",
        name="{team}.ipynb",
    )
    text = bk.report(template=own, site=AWKWARD).read_text("utf-8")
    assert html.escape(f"{sys.executable} measure twice {AWKWARD}") in text
    assert "<em>own</em>" in text
    assert "<svg" in text
    assert "<script" not in text


@pytest.mark.parametrize(
    ("code", "kind", "words"),
    [
        ("1 / 0", RuntimeError, "'team.ipynb' failed with ZeroDivisionError"),
        ("import os; os._exit(1)", RuntimeError, "stopped before the end"),
        ("raise SystemExit(0)", RuntimeError, "SystemExit"),
        ("import bnpkit as bk; raise bk.InputError('No runs.')", bk.InputError, "^No runs.$"),
    ],
)
def test_a_template_that_does_not_finish_writes_nothing(code, kind, words):
    with pytest.raises(kind, match=words):
        bk.report(template=template(code, "print('the end')"), notebook=True)
    assert [path.name for path in Path().iterdir()] == ["team.ipynb"]


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_ends_the_kernel_and_leaves_the_earlier_report():
    earlier = '<meta name="generator" content="bnpkit 0">'
    Path("report.html").write_text(earlier)
    own = template("import os, time; os.symlink(str(os.getpid()), 'pid'); time.sleep(600)")
    command = [sys.executable, "-m", "bnpkit", "report", "--template", own]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        # A shell that runs the tests in the background tells them to ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not Path("pid").is_symlink() and process.poll() is None:
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=120)[1].strip() == "bnpkit: stopped."
    assert process.returncode == 130
    assert Path("report.html").read_text() == earlier
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("pid").readlink().name), 0)


def test_plain_papermill_refuses_a_misspelt_parameter():
    command = [sys.executable, "-m", "papermill", notebooks_folder() / "report.ipynb", "done.ipynb"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [*command, "-p", "metod", "pu"], capture_output=True, env=os.environ | {"PATH": path}
    )
    assert done.returncode != 0
    assert b"did you mean 'method'" in done.stderr
