"""Running a lesson from top to bottom, in this Python."""

import os
import shutil
import tempfile
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

_SECONDS_FOR_A_CELL = 600  # Enough to compile on a slow machine.


def run(notebook: nbformat.NotebookNode, folder: Path, seconds: int = _SECONDS_FOR_A_CELL) -> None:
    """Fill in a notebook's outputs. It runs in a copy of `folder`, and leaves no file behind.

    A cell that takes more than `seconds` raises a `TimeoutError`, which shows its code.
    """
    # With no folders to search, "python3" can only be this Python, whatever else is registered.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    with tempfile.TemporaryDirectory() as scratch:
        if os.name == "posix":  # A private socket, since ipykernel warns of a plain TCP port.
            kernel.transport, kernel.ip = "ipc", str(Path(scratch, "kernel"))
        copy = shutil.copytree(folder, Path(scratch, "course"))
        client = NotebookClient(
            notebook,
            km=kernel,
            timeout=seconds,
            # Output that comes late would otherwise be dropped, with only a line in a log.
            iopub_timeout=seconds,
            raise_on_iopub_timeout=True,
            record_timing=False,
            store_widget_state=False,
            coalesce_streams=True,
        )
        client.execute(cwd=str(copy), cleanup_kc=True)
