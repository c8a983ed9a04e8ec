"""Saving a result, in the present format."""

import io
import json
import os
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bnpkit._core.errors import InputError
from bnpkit._version import __version__
from bnpkit.files import write_atomically
from bnpkit.result.contents import Contents
from bnpkit.runs.schema import Schema
from bnpkit.storage.codec import encode

FORMAT_VERSION = 3
MANIFEST = "bnpkit-result.json"
_ZIP_HEADER = 30  # The bytes before the first entry's name


def check_destination(path: str | os.PathLike[str]) -> None:
    """Refuse a `path` that holds anything but an earlier saved result."""
    target = Path(path).expanduser()
    if target.is_file() and target.stat().st_size and not starts_as_result(target):
        raise InputError(
            f"'{os.fspath(path)}' exists and is not a saved result, so it is left as it is: "
            "choose another name."
        )


def write_contents(path: str | os.PathLike[str], contents: Contents) -> None:
    """Save a result."""
    check_destination(path)
    contents.assessment  # noqa: B018  It is made now at the latest, to be saved with the rest.
    arrays: dict[str, np.ndarray] = {}
    heading = {"version": FORMAT_VERSION, "written_by": f"bnpkit {__version__}"}
    manifest = {**heading, "kind": contents.kind, **encode(contents, arrays)}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(MANIFEST, "w") as entry:
            entry.write(json.dumps(manifest, allow_nan=False).encode())
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, array, allow_pickle=False)
    write_atomically(path, buffer.getvalue())


def same_findings(first: Contents, second: Contents) -> bool:
    """Whether two results hold the same runs, settings, figures and notes."""
    (manifest, arrays), (other_manifest, other_arrays) = _as_found(first), _as_found(second)
    return manifest == other_manifest and all(
        np.array_equal(array, other_arrays[name], equal_nan=True) for name, array in arrays.items()
    )


def starts_as_result(path: Path) -> bool:
    """Look for the manifest's name in the zip's first header, which outlasts a truncation."""
    with path.open("rb") as file:
        start = file.read(_ZIP_HEADER + len(MANIFEST))
    return start.startswith(b"PK") and start.endswith(MANIFEST.encode())


def _as_found(contents: Contents) -> tuple[Any, dict[str, np.ndarray]]:
    """Take apart what was found, without what is worked out later or how the runs were read."""
    arrays: dict[str, np.ndarray] = {}
    runs = replace(contents.runs, notes=(), schema=Schema())
    return encode(replace(contents, runs=runs), arrays), arrays
