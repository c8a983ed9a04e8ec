import base64
import io
import re
import threading

import pandas as pd
import pytest
from bnpkit_widgets import panel as panel_module
from bnpkit_widgets.upload import Uploaded

import bnpkit as bk
from tests.charts.awkward import NAMES, awkward_runs
from tests.charts.reading import words


def upload(panel, name, content):
    panel.data.upload.receive(Uploaded(name, len(content), content))


@pytest.mark.slow
def test_the_code_shown_gives_the_result_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    content = awkward_runs().to_csv(index=False, sep=";", decimal=",").encode()
    (tmp_path / "it's.csv").write_bytes(content)
    panel = bk.explore(method="pu", draws=20, level=0.9)
    assert panel.result is None
    upload(panel, "it's.csv", content)
    assert panel.result.outputs == [NAMES[-1]]
    panel.inputs.value = NAMES[1:4]
    panel.method.value = "cdf"
    assert panel.result.inputs == list(NAMES[1:4])
    names = {}
    exec(panel.code, names)
    assert names["result"] == panel.result
    assert set(NAMES[1:]) <= set(words(panel.chart()))
    assert "<b>x</b>" not in panel.findings.verdict.value + panel.findings.code.value


@pytest.mark.slow
def test_any_column_can_be_the_output_even_with_no_header():
    panel = bk.explore(method="cdf")
    runs = bk.simulators.ishigami.sample(100)
    upload(panel, "bare.txt", runs.to_csv(index=False, header=False, sep=" ").encode())
    assert len(panel.result.inputs) == 3
    panel.output.value = "x1"
    assert (panel.result.outputs, panel.result.inputs) == (["x1"], ["x2", "x3", "x4"])


@pytest.mark.slow
def test_a_run_counter_starts_unselected_and_can_be_chosen():
    runs = bk.simulators.ratio.sample(100).reset_index(names="run")
    panel = bk.explore(runs, method="cdf")
    assert panel.result.inputs == list(panel.inputs.value) == ["x1", "x2"]
    panel.inputs.value = ["run", "x1"]
    assert panel.result.inputs == ["run", "x1"]


def test_the_download_is_the_table_with_formulas_disarmed():
    panel = bk.explore(awkward_runs().rename(columns={"a.b": "=1+1"}), method="cdf")
    expected = panel.result.table()
    encoded = re.search(r'base64,([^"]+)', panel.findings.table_link.value)[1]
    table = pd.read_csv(io.BytesIO(base64.b64decode(encoded)))
    pd.testing.assert_series_equal(table["estimate"], expected["estimate"])
    assert table["input"][0] == "'=1+1"


@pytest.mark.slow
def test_errors_are_sentences_and_take_down_the_old_result():
    panel = bk.explore("ratio", method="cdf")
    assert panel.result is not None
    upload(panel, "<i>.csv", b"")
    assert panel.result is None
    assert 'role="alert"' in panel.message.value
    assert "&lt;i&gt;.csv" in panel.message.value
    assert panel.findings.layout.display == "none"
    panel.data.example.value = "ishigami"
    assert panel.result.inputs == ["x1", "x2", "x3"]
    assert panel.message.value == ""
    panel.inputs.value = []
    assert panel.result is None
    assert "select at least one" in panel.message.value


@pytest.mark.parametrize(("size", "message"), [(10**10, "by its path"), (99, "upload it again")])
def test_an_upload_that_is_not_whole_is_never_analysed(size, message):
    panel = bk.explore()
    panel.data.upload.receive(Uploaded("runs.csv", size, b"a,b\n"))
    assert panel.result is None
    assert message in panel.message.words


@pytest.fixture
def held_analysis(monkeypatch):
    """Make the method pdf wait to be released, deaf to cancellation, and then finish."""
    started, release, threads = threading.Event(), threading.Event(), []

    def analyze(table, progress, **choices):
        if choices["method"] == "pdf":
            threads.append(threading.current_thread())
            started.set()
            release.wait(120)
        return bk.analyze(table, progress=False, **choices)

    def finish():
        release.set()
        threads[0].join(120)

    monkeypatch.setattr(panel_module, "analyze", analyze)
    panel = bk.explore("ratio", method="pdf")
    assert started.wait(120)
    return panel, finish


@pytest.mark.slow
def test_a_stale_result_never_replaces_a_newer_one(held_analysis):
    panel, finish = held_analysis
    panel.method.value = "cdf"
    assert panel.result.settings.method == "cdf"
    finish()
    assert panel.result.settings.method == "cdf"
    assert "method cdf" in panel.view.spec


@pytest.mark.slow
def test_a_cancelled_result_is_never_shown(held_analysis):
    panel, finish = held_analysis
    assert panel.activity.layout.display is None
    panel.activity.cancel_button.click()
    finish()
    assert (panel.result, panel.message.words) == (None, "Cancelled.")
    panel.run.click()
    assert panel.result is not None


def test_cancel_stops_the_work_itself():
    before = set(threading.enumerate())
    panel = bk.explore("gaussian21", method="pu", draws=1_000_000)
    panel.activity.cancel()
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()
