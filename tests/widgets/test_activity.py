"""Whatever becomes of a widget's thread, waiting for it ends, and the widget says what happened."""

import contextvars
import sys
import threading

import ipywidgets
import pytest

import bnpkit as bk

PATIENCE = 60


@pytest.fixture
def panel():
    return bk.explore(method="cdf")


def sending(monkeypatch, check):
    """Stand in for a kernel: record the HTML that reaches the page, if `check` does not raise."""
    sent = []

    def send(widget, message, buffers=None):
        check()
        sent.append(str(message.get("state", {}).get("value", "")))

    monkeypatch.setattr(ipywidgets.Widget, "_send", send)
    return sent


def only_the_main_thread():
    if threading.current_thread() is not threading.main_thread():
        raise LookupError("shell_parent")


def test_a_kernel_that_cannot_send_from_a_thread(panel, monkeypatch):
    sent = sending(monkeypatch, only_the_main_thread)
    panel.activity.start("Working", lambda report: report(1, 2), print)
    assert panel.wait(PATIENCE)
    assert any("alert" in each and "LookupError: shell_parent" in each for each in sent)


def test_a_kernel_that_keeps_its_means_of_sending_in_the_context(panel, monkeypatch):
    parent = contextvars.ContextVar("shell_parent")  # As ipykernel 7.0 does.
    parent.set({})
    sending(monkeypatch, parent.get)
    panel.data.example.value = "ratio"
    assert panel.result.inputs == ["x1", "x2"]


def test_work_that_exits(panel):
    panel.activity.start("Working", lambda report: sys.exit("no licence"), print)
    assert panel.wait(PATIENCE)
    assert "SystemExit: no licence" in panel.message.value


def test_a_thread_that_cannot_start(panel, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    panel.data.example.value = "ratio"
    assert panel.wait(0)
    assert "start new thread" in panel.message.value


def test_a_failure_while_one_job_hands_over_to_the_next(panel, monkeypatch):
    def stop_and_fail(found):
        panel.activity.stop()
        raise ValueError("too late")

    panel.activity.start("Reading", lambda report: None, stop_and_fail)
    assert panel.wait(PATIENCE) and "too late" in panel.message.value
    sending(monkeypatch, only_the_main_thread)
    panel.activity.start("Reading", id, lambda _: panel.activity.start("Analysing", id, id))
    assert panel.wait(PATIENCE) and "shell_parent" in panel.message.value
