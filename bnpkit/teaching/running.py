"""Running a lesson from top to bottom, in this Python."""

import os
import shutil
import tempfile
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient


def run(notebook: nbformat.NotebookNode, folder: Path) -> None:
    """Fill in a notebook's outputs. It runs in a copy of `folder`, and leaves no file behind."""
    # With no folders to search, "python3" can only be this Python, whatever else is registered.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    with tempfile.TemporaryDirectory() as scratch:
        if os.name == "posix":  # A private socket, since ipykernel warns of a plain TCP port.
            kernel.transport, kernel.ip = "ipc", str(Path(scratch, "kernel"))
        copy = shutil.copytree(folder, Path(scratch, "course"))
        client = NotebookClient(
            notebook,
            km=kernel,
            record_timing=False,
            store_widget_state=False,
            coalesce_streams=True,
        )
        client.execute(cwd=str(copy), cleanup_kc=True)
