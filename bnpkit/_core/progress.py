"""Telling the user about long work, in a terminal, a notebook or their own callback."""

import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

from bnpkit._core.errors import InputError

Report = Callable[[int, int], None]
Progress = bool | Report | None

COMPILING = "Compiling bnpkit's numerical code, which takes a moment and is needed only once"
_QUIET_SECONDS = 1.0


@contextmanager
def reporter(progress: Progress, label: str) -> Iterator[Report]:
    """Give the function to call, several times a second, with the tasks done and their total."""
    if callable(progress):
        yield progress
        return
    if progress is not None and not isinstance(progress, bool):
        raise InputError(
            f"progress must be True, False, None or a function of (done, total), not {progress!r}."
        )
    if progress is False:
        yield lambda done, total: None
        return
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    bar = _NotebookBar(label) if _in_notebook() else _TextBar(label, progress or in_terminal)
    compiled = threading.Event()
    show_from = time.monotonic() + (0 if progress else _QUIET_SECONDS)
    listening: AbstractContextManager[Any] = nullcontext()
    if "numba" in sys.modules:  # The process that starts a report compiles nothing: keep it small.
        from bnpkit._compiled.compiling import on_compilation

        listening = on_compilation(compiled.set)
    with listening:

        def report(done: int, total: int) -> None:
            if time.monotonic() >= show_from:
                bar.show(done, total, compiled.is_set())

        try:
            yield report
        finally:
            bar.close()


@functools.cache
def announce_compilation() -> None:
    """Say on standard error, once in a process, why the first analysis is slow."""
    with suppress(OSError):  # A full log must not stop the work.
        print(f"{COMPILING}.", file=sys.stderr, flush=True)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython.get_ipython(), "kernel") if ipython else False


class _TextBar:
    """A bar on standard error. A log file gets only the sentence on compilation."""

    def __init__(self, label: str, visible: bool) -> None:
        self._label, self._visible = label, visible
        self._bar: Any = None
        self._announced = False

    def show(self, done: int, total: int, compiling: bool) -> None:
        if compiling and not self._announced:
            self.close()
            announce_compilation()
            self._announced = True
        if not self._visible:
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(desc=self._label, total=total, initial=done, leave=False, unit="task")
        self._bar.n = done
        self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


class _NotebookBar:
    """A plain HTML bar that removes itself, so that saved notebooks hold no widget state."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._handle: Any = None
        self._shown = ""

    def show(self, done: int, total: int, compiling: bool) -> None:
        from IPython.display import display

        words = COMPILING if compiling and done == 0 else f"{self._label}: {done:,} of {total:,}"
        html = f'<progress value="{done}" max="{total}"></progress> {words}'
        if self._handle is None:
            self._handle = display({"text/html": html}, raw=True, display_id=True)
        elif html != self._shown:
            self._handle.update({"text/html": html}, raw=True)
        self._shown = html

    def close(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/html": ""}, raw=True)
