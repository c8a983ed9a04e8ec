"""Templates run by a real kernel."""

import asyncio
import base64
import hashlib
import html
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import nbformat
import papermill.clientwrap
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import bnpkit as bk
from bnpkit.charts.render.converter import converter
from bnpkit.course import notebooks_folder
from bnpkit.reports import kernel
from bnpkit.reports.page import to_page

AWKWARD = 'it\'s "${HOME}" {{x}} {y} C:\\new\\ <script>'


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def template(*code, name="team.ipynb"):
    parameters = new_code_cell("site = None", metadata={"tags": ["parameters"]})
    cells = [new_markdown_cell("# Our *own*"), parameters, *map(new_code_cell, code)]
    spec = {"name": "elsewhere", "display_name": "Elsewhere", "language": "python"}
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": spec}), name)
    return name


@pytest.mark.slow
def test_the_report_has_every_section_and_can_be_reproduced():
    file = Path("{a} ${b}'s.csv")
    runs = bk.simulators.ratio.sample(120).set_axis(["=1+1", "<script>", AWKWARD], axis=1)
    runs.assign(spare=["failed", *range(119)]).to_csv(file, index=False)
    page = bk.report(file, output=AWKWARD, ignore="spare", title=AWKWARD, seed=4, notebook=True)
    text = page.read_text("utf-8")
    assert text.count("<h2") == 7
    assert text.count("<figure") == 6
    assert f"<title>{AWKWARD}</title>" in html.unescape(text)
    assert hashlib.sha256(file.read_bytes()).hexdigest() in text
    estimate = bk.analyze(runs, seed=4).ranking()["estimate"].iloc[0]
    assert f">{estimate:.3f} (" in text
    for unwanted in ("<script", "study.", "papermill report", "<progress"):
        assert unwanted not in text
    assert nbformat.read("report.ipynb", 4).metadata.papermill.parameters.title == AWKWARD


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "kind", "words"),
    [
        ("1 / 0", RuntimeError, "team.ipynb.*ZeroDivisionError"),
        ("import os; os._exit(1)", RuntimeError, "stopped before the end"),
        ("raise SystemExit(0)", RuntimeError, "SystemExit"),
        ("import bnpkit as bk; raise bk.InputError('No runs.')", bk.InputError, "^No runs.$"),
    ],
)
def test_a_template_that_does_not_finish_writes_nothing(code, kind, words):
    with pytest.raises(kind, match=words):
        bk.report(template=template(code, "print('the end')"), notebook=True)
    assert [path.name for path in Path().iterdir()] == ["team.ipynb"]


@pytest.mark.slow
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


@pytest.mark.slow
def test_plain_papermill_refuses_a_misspelt_parameter():
    command = [sys.executable, "-m", "papermill", notebooks_folder() / "report.ipynb", "done.ipynb"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [*command, "-p", "metod", "pu"], capture_output=True, env=os.environ | {"PATH": path}
    )
    assert done.returncode != 0
    assert b"did you mean 'method'" in done.stderr


@pytest.mark.slow
def test_a_teams_chart_is_drawn_after_its_kernel_ends_whatever_its_data_transformer():
    chart = "alt.Chart(pd.DataFrame({'a': ['one', 'two']})).mark_text().encode(text='a:N')"
    own = template(
        "import sys, altair as alt, pandas as pd",
        *(f"alt.data_transformers.enable('{kind}'); {chart}" for kind in ("json", "csv")),
        "alt.renderers.set_embed_options(formatLocale='de-DE')\n"
        "table = alt.InlineData('a\\n0.25', format={'type': 'csv'})\n"
        "alt.Chart(table).mark_text().encode(text='a:Q')",
        "print('vl_convert' in sys.modules)",
    )
    converter.call("get_vegalite_versions")
    resting = []
    watch = {"progress": lambda done, total: resting.append(converter._process is None)}
    text = bk.report(template=own, notebook=True, **watch).read_text("utf-8")
    assert text.count(">two</text>") == 2 and ">0,25<" in text and "<pre>False" in text
    assert resting and all(resting)
    (output,) = nbformat.read("report.ipynb", 4).cells[-2].outputs
    assert set(output.data) == {"image/svg+xml", "text/plain"}


@pytest.mark.slow
def test_late_output_is_awaited_and_lost_output_fails_only_its_own_report(monkeypatch):
    own = template(
        # The kernel says that a cell's output is complete only `site` seconds after its reply.
        "import time\n"
        "kernel, waits = get_ipython().kernel, [site]\n"
        "publish = kernel._publish_status\n"
        "def late(*given, **named):\n"
        "    time.sleep(waits.pop() if waits else 0)\n"
        "    publish(*given, **named)\n"
        "kernel._publish_status = late"
    )
    assert bk.report(template=own, site=4.5).exists()
    monkeypatch.setattr(kernel, "_SECONDS_FOR_OUTPUT", 2)
    Path("sites.yaml").write_text("[{site: 600, to: lost}, {site: 0, to: next}]")
    with pytest.raises(bk.reports.ReportError, match="1 failed"):
        bk.report("sites.yaml", template=own, to="all/")
    assert sorted(path.stem for path in Path("all").iterdir()) == ["index", "next"]
    assert "stopped sending its output" in Path("all/index.html").read_text("utf-8")


@pytest.mark.slow
def test_the_event_loop_policy_is_left_alone_even_on_windows(monkeypatch):
    windows = SimpleNamespace(platform="win32", version_info=sys.version_info)
    monkeypatch.setattr(papermill.clientwrap, "sys", windows)
    monkeypatch.setattr(asyncio, "WindowsSelectorEventLoopPolicy", object, raising=False)
    monkeypatch.setattr(asyncio, "set_event_loop_policy", (changes := []).append)
    assert bk.report(template=template("1")).exists()
    assert changes == []


@pytest.mark.parametrize(
    "source",
    [
        "![](../img/our%20logo.png)",
        "![a](<../img/our logo.png> 'b')",
        "![](../img/our%20logo.png?raw=true)",
        "<p><img width=9 data-src='x' src='../img/our logo.png'></p>",
        'Ours: <IMG SRC="FOLDER/img/our logo.png">',
        "![](attachment:a.png)",
        '<img src="attachment:a.png">',
    ],
)
def test_a_picture_is_taken_into_the_page_wherever_it_is(source, tmp_path):
    for folder in ("img", "templates"):
        Path(folder).mkdir()
    Path("img/our logo.png").write_bytes(b"a picture")
    content = base64.b64encode(b"a picture").decode()
    cell = new_markdown_cell(source.replace("FOLDER", tmp_path.as_posix()))
    cell.attachments = {"a.png": {"image/png": content}}
    page = to_page(new_notebook(cells=[cell]), "Title", Path("templates"))
    assert f'"data:image/png;base64,{content}"' in page.decode()


def test_nothing_but_a_picture_is_taken_in_and_a_lost_attachment_is_named():
    Path("runs.csv").write_text("a,b")
    cell = new_markdown_cell("![](runs.csv) ![](gone.png) `<img src='a.png'>`")
    Path("a.png").write_bytes(b"a picture")
    assert b"base64" not in to_page(new_notebook(cells=[cell]), "Title", Path())
    with pytest.raises(bk.reports.ReportError, match=r"missing attachment: b\.png"):
        to_page(new_notebook(cells=[new_markdown_cell("![](attachment:b.png)")]), "Title", Path())
