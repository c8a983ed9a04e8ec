"""Slow work in the background, with progress and Cancel."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import ipywidgets as widgets

from bnpkit.compiling import on_compilation
from bnpkit.progress import COMPILING, Report
from bnpkit_widgets.controls import Text, button, set_visible

Found = TypeVar("Found")


class _Superseded(Exception):
    """Stops work that was cancelled or replaced."""


class Activity(widgets.HBox):
    """Runs one job at a time. Starting another abandons the last, whose outcome is never shown.

    Parameters
    ----------
    message
        Where to report errors and cancellation.
    lock
        Held while an outcome is shown. Controls that change what is shown must hold it too.
    """

    def __init__(self, message: Text, lock: Any) -> None:
        self.bar = widgets.FloatProgress(max=1, layout={"width": "180px"})
        self.label = widgets.Label()
        self.cancel_button = button("Cancel", self.cancel)
        super().__init__([self.bar, self.cancel_button, self.label])
        self._message, self._changed = message, threading.Condition(lock)
        self._current: object | None = None
        set_visible(self, False)

    @property
    def running(self) -> bool:
        """Whether a job is under way."""
        return self._current is not None

    def start(
        self, label: str, work: Callable[[Report], Found], show: Callable[[Found], Any]
    ) -> None:
        """Call `work` in a thread, with a function of (done, total), and `show` what it gives."""
        job = object()
        with self._changed:
            self._current = job
            self._message.say("")
            self.bar.value, self.label.value = 0, f"{label}…"
            set_visible(self, True)
        threading.Thread(target=self._run, args=(job, label, work, show), daemon=True).start()

    def stop(self) -> None:
        """Abandon the job, if there is one."""
        with self._changed:
            self._current = None
            set_visible(self, False)
            self._changed.notify_all()

    def cancel(self) -> None:
        """Abandon the job, and say so."""
        with self._changed:
            if self.running:
                self._message.say("Cancelled.")
            self.stop()

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until no job is under way, and tell whether that came in time."""
        with self._changed:
            return self._changed.wait_for(lambda: not self.running, timeout)

    def _run(self, job: object, label: str, work: Callable, show: Callable) -> None:
        compiling = threading.Event()

        def report(done: int, total: int) -> None:
            with self._changed:
                if self._current is not job:
                    raise _Superseded
                self.bar.value = done / max(total, 1)
                waiting = compiling.is_set() and not done
                self.label.value = COMPILING if waiting else f"{label}: {done:,} of {total:,}"

        try:
            with on_compilation(compiling.set):
                found = work(report)
            with self._changed:
                if self._current is job:
                    show(found)
        except Exception as error:  # A thread has no cell in which to raise it.
            with self._changed:
                if self._current is job:
                    self._message.warn(error)
        finally:
            with self._changed:
                if self._current is job:
                    self.stop()
