"""Slow work in the background, with progress and Cancel."""

import atexit
import contextvars
import threading
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import ipywidgets as widgets

from bnpkit._compiled.compiling import on_compilation
from bnpkit._core.progress import COMPILING, Report
from bnpkit_widgets.controls import Text, button, set_visible

Found = TypeVar("Found")
_THREADS: weakref.WeakSet[threading.Thread] = weakref.WeakSet()
_EXITING = threading.Event()


@atexit.register
def _stop_all() -> None:
    """Let work reach a checkpoint, since a library that is unloaded under it can crash Python."""
    _EXITING.set()
    for thread in list(_THREADS):
        if thread.is_alive():
            thread.join(1.0)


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
        self._unsent = False  # Whether a job's thread failed to tell the page that it had ended.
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
        # The kernel keeps in this context what it needs to send messages to the page.
        in_context = contextvars.copy_context().run
        with self._changed:
            self._current = job
            try:
                self._message.say("")
                self.bar.value, self.label.value = 0, f"{label}…"
                set_visible(self, True)
                arguments = (self._run, job, label, work, show)
                thread = threading.Thread(target=in_context, args=arguments, daemon=True)
                _THREADS.add(thread)
                thread.start()
            except Exception as error:  # There is no room for a thread, or no way to the page.
                self._end(job, error)

    def stop(self) -> None:
        """Abandon the job, if there is one."""
        with self._changed:
            self._current = None
            self._changed.notify_all()  # First, since sending to the page can fail.
            set_visible(self, False)

    def cancel(self) -> None:
        """Abandon the job, and say so."""
        with self._changed:
            if self.running:
                self._message.say("Cancelled.")
            self.stop()

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until no job is under way, and tell whether that came in time."""
        with self._changed:
            ended = self._changed.wait_for(lambda: not self.running, timeout)
            if self._unsent:
                self._unsent = False
                for part in (self._message, self.layout):
                    part.send_state()
            return ended

    def _run(self, job: object, label: str, work: Callable, show: Callable) -> None:
        compiling = threading.Event()

        def report(done: int, total: int) -> None:
            with self._changed:
                if self._current is not job or _EXITING.is_set():
                    raise _Superseded
                self.bar.value = done / max(total, 1)
                waiting = compiling.is_set() and not done
                count = f": {done:,} of {total:,}" if done else "…"
                self.label.value = COMPILING if waiting else label + count

        failure = None
        try:
            with on_compilation(compiling.set):
                found = work(report)
            with self._changed:
                if self._current is job:
                    try:
                        show(found)
                    finally:  # Even if `show` stopped this job, its failure is still to be shown.
                        self._current = self._current or job
                    # Before the lock is let go, or a click that waits for it finds the panel busy.
                    self._end(job, None)
        except BaseException as error:  # A thread has no cell in which to raise it.
            failure = error
        self._end(job, failure)

    def _end(self, job: object, failure: BaseException | None) -> None:
        """Show any failure, and release those who wait, even if the page cannot be reached."""
        with self._changed:
            if self._current is not job:
                return
            try:
                try:
                    if failure is not None:
                        self._message.warn(failure)
                finally:
                    self.stop()
            except Exception:
                self._unsent = True
