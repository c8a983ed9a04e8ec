"""Rerun the lessons in place, and clean them for committing.

Run ``python -m bnpkit.course.refresh`` for every lesson and the glossary, or name some notebooks,
or docs/glossary.md, after it.
"""

import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbformat import NotebookNode

from bnpkit._core.progress import COMPILING
from bnpkit.files import write_atomically
from bnpkit.teaching.lessons import lessons, notebooks_folder

GLOSSARY = Path(__file__).resolve().parents[2] / "docs" / "glossary.md"
MOST_BYTES = 700_000
_SECONDS_FOR_A_CELL = 600  # Enough to compile on a slow machine.
_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
# Widgets and live charts need a kernel or much space, and each comes with a picture.
_KEPT_FORMS = ("text/plain", "text/html", "text/markdown", "image/png")
_PATH = re.compile(r"(?<![\w.:/<])/(?:home|Users|root|tmp|var|usr|opt|srv|mnt|work)/|\b[A-Z]:\\")


def run(notebook: NotebookNode, folder: Path, seconds: int = _SECONDS_FOR_A_CELL) -> None:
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


def clean(notebook: NotebookNode) -> None:
    """Keep the text and pictures, and drop what differs from run to run or needs a kernel."""
    notebook.metadata = nbformat.from_dict(_METADATA)
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if _tidy(output)]


def _tidy(output: NotebookNode) -> bool:
    """Strip an output in place, and tell whether anything is left to show."""
    if output.output_type == "stream":
        output.text = output.text.replace(f"{COMPILING}.\n", "")
        return bool(output.text)
    if output.output_type == "error":
        return True
    kept = set(_KEPT_FORMS)
    if "data:image/png" in output.data.get("text/html", ""):  # One copy of a picture is enough.
        kept.remove("image/png")
    for part in ("data", "metadata"):
        output[part] = {form: each for form, each in output[part].items() if form in kept}
    return any(output.data.values())  # A finished progress bar is empty.


def faults(notebook: NotebookNode) -> list[str]:
    """Give what cleaning cannot mend, and the author must."""
    found = []
    for number, cell in enumerate(notebook.cells):
        texts = [cell.source]
        if cell.cell_type == "code" and cell.execution_count is None:
            found.append(f"cell {number} has not been run")
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            texts += [output.get("text", ""), *(data[form] for form in data if "text/" in form)]
            if output.output_type == "error" or output.get("name") == "stderr":
                found.append(f"cell {number} shows a warning or an error")
            if "<script" in data.get("text/html", ""):
                found.append(f"cell {number} needs a script: show charts with bk.course.draw")
        if any(_PATH.search(re.sub(r"base64,[\w+/=]+", "", text)) for text in texts):
            found.append(f"cell {number} shows a path of this machine")
    if (size := len(nbformat.writes(notebook).encode())) >= MOST_BYTES:
        found.append(f"its {size:,} bytes are over the limit of {MOST_BYTES:,}")
    return found


def refresh(path: Path) -> list[str]:
    """Rerun, clean and save one notebook, and give its faults."""
    notebook = nbformat.read(path, as_version=4)
    run(notebook, path.parent)
    clean(notebook)
    write_atomically(path, f"{nbformat.writes(notebook)}\n".encode())
    return faults(notebook)


def main(names: list[str]) -> int:
    """Refresh these notebooks, or the whole course, and give 1 if any has a fault."""
    status = 0
    # An installed package has no docs, and its glossary is already in place.
    for path in [Path(name) for name in names] or filter(Path.exists, [GLOSSARY, *lessons()]):
        if path.resolve() == GLOSSARY:
            write_atomically(notebooks_folder() / path.name, path.read_bytes())
            print(f"{path.name}: copied beside the lessons")
            continue
        start = time.monotonic()
        found = refresh(path)
        print(f"{path.name}: {time.monotonic() - start:.0f} s, {path.stat().st_size // 1000} kB")
        for fault in found:
            print(f"  {fault}")
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
