"""Running a template with papermill, in the Python that bnpkit is installed in."""

import asyncio
import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import Engine, papermill_engines

from bnpkit._core.errors import InputError, ReportError
from bnpkit._core.progress import Report
from bnpkit.charts.render.converter import converter
from bnpkit.reports.template import Template

_LONGEST_SOCKET_PATH = 90  # Systems allow about 100 bytes.
# This is ``-m ipykernel_launcher``, without the debugger and its 8 MB.
_LAUNCH = (
    "import sys; sys.modules['debugpy'] = None; "
    "from ipykernel import kernelapp; kernelapp.launch_new_instance()"
)
# Otherwise glibc and Arrow keep the memory of freed arrays for reuse. The sizes, in bytes, are
# tuned on `python -m benchmarks.report memory`.
_RETURN_FREED_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": "200000",
    "MALLOC_TRIM_THRESHOLD_": "500000",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}
_START_UP = (
    # A team's own modules can be imported, but a stray numpy.py cannot hide the real one.
    "import os, sys; sys.path.append(os.getcwd())",
    # Altair's jsonschema would spend seconds and 17 MB on this optional parser of addresses.
    "sys.modules.setdefault('rfc3987_syntax', None)",
    "import bnpkit.charts.render.rendering; bnpkit.charts.render.rendering.draw_later()",
    "del sys.modules['rfc3987_syntax'], bnpkit, os, sys",
)
_SECONDS_TO_START = 300
_SECONDS_FOR_OUTPUT = 120  # After its cell has ended. The usual 4 are too few on a busy machine.


class _Engine(Engine):
    """papermill's own engine, but for changing the whole process's event loops on Windows."""

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **settings: Any) -> None:
        """Run the cells, on an event loop that belongs to this thread alone."""
        client = PapermillNotebookClient(
            nb_man,
            kernel_name=kernel_name,
            log=logging.getLogger("papermill"),
            startup_timeout=_SECONDS_TO_START,
            iopub_timeout=_SECONDS_FOR_OUTPUT,
            shutdown_kernel="immediate",
            **settings["client"],
        )
        loop = ensure_event_loop(prefer_selector_loop=True)
        # The runner closes the loop, and cancels whatever a failure has left on it.
        with asyncio.Runner(loop_factory=lambda: loop), client.setup_kernel():
            client.papermill_execute_cells()
            reply = client.wait_for_reply(client.kc.kernel_info())
            client.nb.metadata["language_info"] = reply["content"]["language_info"]
            client.set_widgets_metadata()


papermill_engines.register("bnpkit", _Engine)


def execute(template: Template, parameters: Mapping[str, Any], watch: Report) -> Any:
    """Give the executed notebook. `watch` is told of the cells done, and may raise to cancel."""
    started: list[subprocess.Popen[bytes]] = []
    done: list[int] = []
    cells = 1 + sum(cell.cell_type == "code" for cell in template.notebook.cells)
    converter.stop()  # The kernel may need its memory.
    # On its own thread, papermill's event loop meets neither Ctrl-C nor a notebook's loop.
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1) as thread:
        running = thread.submit(
            _execute_quietly,
            template.notebook,
            None,
            dict(parameters),
            progress_bar=False,
            engine_name="bnpkit",
            client={
                "kernel_manager_class": _own_python(Path(scratch), started),
                "on_cell_executed": lambda cell_index, **_: done.append(cell_index),
            },
        )
        try:
            while not wait([running], timeout=0.1).done:
                watch(len(done), cells)
        finally:
            while not running.done():
                for process in started:
                    process.kill()
                wait([running], timeout=0.1)
    try:
        notebook = running.result()
    except papermill.PapermillExecutionError as error:
        if error.ename == "InputError":
            raise InputError(error.evalue) from None
        problem = " ".join(f"{error.ename}: {error.evalue}".split())
        raise ReportError(
            f"Cell {error.exec_count} of '{template.path.name}' failed with {problem}"
        ) from error
    except TimeoutError as error:
        raise ReportError(
            f"The Python that ran '{template.path.name}' stopped sending its output: try again "
            "when the machine is less busy."
        ) from error
    except OSError as error:
        raise ReportError(
            f"Cannot start a Python to run '{template.path.name}' ({error.strerror or error})."
        ) from error
    except RuntimeError as error:
        raise ReportError(
            f"The Python that ran '{template.path.name}' stopped before the end, perhaps for "
            "lack of memory."
        ) from error
    # papermill takes sys.exit(0) for success, though the cells after it have not run.
    for cell in notebook.cells:
        if any(output.get("ename") == "SystemExit" for output in cell.get("outputs", ())):
            raise ReportError(
                f"Cell {cell.execution_count} of '{template.path.name}' raised SystemExit."
            )
    return notebook


def _execute_quietly(*arguments: Any, **settings: Any) -> Any:
    """Run papermill without this thread's log, which repeats what the errors say."""
    log, own = logging.getLogger("papermill"), threading.get_ident()

    def from_elsewhere(entry: logging.LogRecord) -> bool:
        return entry.thread != own

    log.addFilter(from_elsewhere)
    try:
        return papermill.execute_notebook(*arguments, **settings)
    finally:
        log.removeFilter(from_elsewhere)


def _own_python(scratch: Path, started: list[Any]) -> type[AsyncKernelManager]:
    """Make a kernel manager that consults no registered kernel and no IPython profile."""
    command = [sys.executable, "-P", "-c", _LAUNCH, "-f", "{connection_file}"]
    command += ["--IPKernelApp.ignore_cwd=True"]
    command += [f"--IPKernelApp.exec_lines={line}" for line in _START_UP]
    environment = _RETURN_FREED_MEMORY | os.environ | {"IPYTHONDIR": str(scratch)}

    class OwnPython(AsyncKernelManager):
        def __init__(self, **settings: Any) -> None:
            super().__init__(**settings, connection_file=str(scratch / "kernel.json"))
            if os.name == "posix" and len(os.fsencode(scratch)) < _LONGEST_SOCKET_PATH:
                self.transport, self.ip = "ipc", str(scratch / "k")

        @property
        def kernel_spec(self) -> KernelSpec:
            return KernelSpec(argv=command, language="python")

        async def start_kernel(self, **launch: Any) -> None:  # type: ignore[override]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            await super().start_kernel(**launch | quiet | {"env": environment})
            started.append(self.provisioner.process)  # type: ignore[union-attr]

    return OwnPython
