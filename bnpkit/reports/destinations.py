"""Where a report goes. It replaces an earlier report, and nothing else."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from bnpkit.errors import InputError

_PAGE_SUFFIXES = (".html", ".htm")
_SIGNATURE = b'<meta name="generator" content="bnpkit '


def is_folder(to: str | os.PathLike[str]) -> bool:
    """Tell a folder for a batch from a page for one report, and refuse anything else."""
    text = os.fspath(to)
    path = Path(text).expanduser()
    if text and (os.path.isdir(path) or text.endswith(("/", os.sep))):  # noqa: PTH112
        return True
    if path.suffix.lower() in _PAGE_SUFFIXES:
        return False
    if os.path.lexists(path) and text:
        raise _occupied(path, "report")
    if path.suffix or not text:
        raise InputError(
            f"Cannot tell what '{text}' is to be: end it in .html for one report, or in / for a "
            "folder of reports."
        )
    return True


def check_page(path: Path) -> None:
    """Refuse a `path` that cannot be written, or that holds anything but an earlier report."""
    start = _earlier(path, "report", 1024)
    if start and _SIGNATURE not in start:
        raise _occupied(path, "report")


def check_notebook(path: Path) -> None:
    """Refuse a `path` that holds anything but an executed notebook as a report left it."""
    if not (content := _earlier(path, "report's notebook", -1)):
        return
    try:
        notebook = json.loads(content)
        untouched = notebook["metadata"]["bnpkit"]["cells_sha256"] == fingerprint(notebook)
    except (ValueError, KeyError, TypeError):
        untouched = False
    if not untouched:
        raise InputError(
            f"The executed notebook would replace '{path}', which is your own or has been edited: "
            "move it, or give the report another name."
        )


def fingerprint(notebook: Any) -> str:
    """Hash what is written in a notebook's cells, so that an edit can be noticed."""
    sources = ["".join(cell["source"]) for cell in notebook["cells"]]
    return hashlib.sha256(json.dumps(sources).encode()).hexdigest()


def make_folder(path: Path) -> None:
    """Create a batch's folder if need be."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder '{path}' ({error.strerror}): choose another place."
        ) from None


def _earlier(path: Path, kind: str, size: int) -> bytes:
    """Give the start of the file at `path`, if any, having checked that it can be written."""
    try:
        folder = Path(os.path.realpath(path)).parent
        if not folder.is_dir():
            raise InputError(f"There is no folder '{path.parent}': create it, or choose another.")
        if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            raise InputError(f"Cannot write '{path}', as it is read-only: choose another place.")
        if not path.exists():
            return b""
        if not path.is_file():
            raise _occupied(path, kind)
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(
            f"Cannot write '{path}' ({error.strerror}): choose another place."
        ) from None


def _occupied(path: Path, kind: str) -> InputError:
    return InputError(
        f"'{path}' is not an earlier {kind}, so it will not be replaced: choose another name."
    )
