"""vl-convert, in a process of its own.

Its JavaScript engine reserves tens of gigabytes of addresses, and aborts its whole process if a
limit such as ``ulimit -v`` refuses them. It also never gives back the memory that it has used.
Kept apart, it cannot take a notebook's kernel with it, and can be stopped when it is not needed.

That process runs this file, which therefore imports nothing of bnpkit.
"""

import atexit
import contextlib
import importlib.util
import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

_IDLE_SECONDS = 120


class ConverterStopped(RuntimeError):
    """The process could not start, or died before it answered."""


class _Converter:
    """Starts the process when it is needed, and gives it one request at a time."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Start with no process, as the child of a fork must, since the pipes are its parent's."""
        self._process: Any = None
        self._idle: threading.Timer | None = None
        self._lock = threading.RLock()

    def call(self, function: str, *arguments: Any, **options: Any) -> Any:
        """Call one of vl-convert's functions. It raises ValueError for a faulty chart."""
        request = pickle.dumps((function, arguments, options))
        with self._lock:
            try:
                answer = self._exchange(request)
            except BaseException as error:  # After Ctrl-C too, or the next call gets this answer.
                self.stop()
                if isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                    raise ConverterStopped from error
                raise
            self._idle = threading.Timer(_IDLE_SECONDS, self.stop)
            self._idle.daemon = True
            with contextlib.suppress(RuntimeError):  # There may be no room for another thread.
                self._idle.start()
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _exchange(self, request: bytes) -> Any:
        if self._idle is not None:
            self._idle.cancel()
        if self._process is None or self._process.poll() is not None:
            self.stop()
            found = importlib.util.find_spec("vl_convert")
            if found is None:
                raise ModuleNotFoundError("Charts need vl-convert-python: reinstall bnpkit.")
            self._process = subprocess.Popen(
                [sys.executable, "-P", __file__, Path(str(found.origin)).parents[1]],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        self._process.stdin.write(request)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def stop(self) -> None:
        """End the process, and so free its memory. The next call starts another."""
        with self._lock:
            process, self._process = self._process, None
            if process is not None:
                with contextlib.suppress(OSError), process:
                    process.kill()


def _serve(packages: str) -> None:
    """Answer requests until the other end closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the process that asks.
    with contextlib.suppress(ImportError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # An abort leaves no file behind.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What the engine prints must not mix with the answers.
    sys.path.append(packages)
    import vl_convert

    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        function, arguments, options = pickle.load(sys.stdin.buffer)
        try:
            answer = getattr(vl_convert, function)(*arguments, **options)
        except Exception as error:
            answer = error
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _serve(sys.argv[1])
else:
    converter = _Converter()
    atexit.register(converter.stop)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=converter.forget)
