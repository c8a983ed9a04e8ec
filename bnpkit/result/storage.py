"""The saved result: a zip file of one JSON manifest and NumPy arrays, with no pickle."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bnpkit._version import __version__
from bnpkit.arrays import Floats
from bnpkit.errors import InputError
from bnpkit.files import write_atomically
from bnpkit.result.stored_options import from_json, to_json
from bnpkit.result.summary import Settings
from bnpkit.runs.table import Column, Runs

FORMAT_VERSION = 1
_MANIFEST = "bnpkit-result.json"
_LABEL_COLUMNS = ("output", "input", "measure", "best_strategy")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    RuntimeError,
)


class Parts(NamedTuple):
    """All that a result is made of."""

    table: pd.DataFrame
    draws: Floats
    notes: Sequence[str]
    settings: Settings
    runs: Runs


def check_destination(path: str | os.PathLike[str]) -> None:
    """Refuse a `path` that holds anything but an earlier saved result."""
    target = Path(path).expanduser()
    if target.is_file() and target.stat().st_size and not _starts_as_result(target):
        raise InputError(
            f"'{os.fspath(path)}' exists and is not a saved result, so it is left as it is: "
            "choose another name."
        )


def write_parts(path: str | os.PathLike[str], parts: Parts) -> None:
    """Save a result."""
    check_destination(path)
    manifest, arrays = _take_apart(parts)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(_MANIFEST, "w") as entry:
            entry.write(json.dumps(manifest, indent=1, allow_nan=False).encode())
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, array, allow_pickle=False)
    write_atomically(path, buffer.getvalue())


def read_parts(path: str | os.PathLike[str]) -> Parts:
    """Open a saved result, or say why not."""
    source, shown = Path(path).expanduser(), os.fspath(path)
    try:
        with zipfile.ZipFile(source) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["version"] > FORMAT_VERSION:
                raise InputError(
                    f"'{shown}' was saved by a newer bnpkit, in format {manifest['version']}, and "
                    f"this one reads up to format {FORMAT_VERSION}: upgrade bnpkit."
                )
            return _put_together(manifest, archive)
    except InputError:
        raise
    except (*_DAMAGE, OSError) as error:
        if not source.is_file() or not os.access(source, os.R_OK):
            reason = getattr(error, "strerror", error)
            raise InputError(f"Cannot open '{shown}' ({reason}): check the path.") from None
        if _starts_as_result(source):
            problem = "is damaged or cut short: copy it again, or repeat the analysis"
        else:
            problem = "is not a result saved by bnpkit: for a file of runs, use analyze"
        raise InputError(f"'{shown}' {problem}.") from error


def same_parts(first: Parts, second: Parts) -> bool:
    """Whether two results would be saved alike."""
    (manifest, arrays), (other_manifest, other_arrays) = _take_apart(first), _take_apart(second)
    return manifest == other_manifest and all(
        np.array_equal(array, other_arrays[name], equal_nan=True) for name, array in arrays.items()
    )


def _starts_as_result(path: Path) -> bool:
    """Look for the manifest's name in the zip's first header, which outlasts a truncation."""
    with path.open("rb") as file:
        start = file.read(30 + len(_MANIFEST))
    return start.startswith(b"PK") and start.endswith(_MANIFEST.encode())


def _take_apart(parts: Parts) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    table, draws, notes, settings, runs = parts
    figures = [name for name in table.columns if name not in _LABEL_COLUMNS]
    arrays = {"draws": draws} | {f"table/{name}": table[name].to_numpy() for name in figures}
    manifest: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "written_by": f"bnpkit {__version__}",
        "settings": {
            "method": settings.method,
            "measures": list(settings.measures),
            "level": settings.level,
            "seed": settings.seed,
            "options": {name: to_json(value) for name, value in settings.options.items()},
        },
        "notes": list(notes),
        "offered": list(runs.offered),
        "labels": {name: table[name].tolist() for name in _LABEL_COLUMNS if name in table},
        "columns": list(table.columns),
        "figures": figures,
    }
    for role, columns in (("inputs", runs.inputs), ("outputs", runs.outputs)):
        manifest[role] = [{"name": each.name, "levels": to_json(each.levels)} for each in columns]
        for place, column in enumerate(columns):
            arrays[f"{role}/{place}/values"] = column.values
            arrays[f"{role}/{place}/codes"] = column.codes
    return manifest, arrays


def _put_together(manifest: dict[str, Any], archive: zipfile.ZipFile) -> Parts:
    def array(name: str) -> np.ndarray:
        # Reading the entry whole makes zipfile verify its checksum.
        return np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)

    def columns(role: str) -> tuple[Column, ...]:
        return tuple(
            Column(
                each["name"],
                array(f"{role}/{place}/values"),
                array(f"{role}/{place}/codes"),
                None if each["levels"] is None else tuple(each["levels"]),
            )
            for place, each in enumerate(manifest[role])
        )

    figures = {name: array(f"table/{name}") for name in manifest["figures"]}
    table = pd.DataFrame(manifest["labels"] | figures, columns=manifest.get("columns"))
    draws = array("draws")
    if draws.ndim != 2 or len(draws) != len(table):
        raise ValueError("the draws do not match the table")
    stored = manifest["settings"]
    options = {name: from_json(value) for name, value in stored["options"].items()}
    settings = Settings(
        stored["method"], tuple(stored["measures"]), stored["level"], stored["seed"], options
    )
    inputs, outputs = columns("inputs"), columns("outputs")
    pairs = {(x.name, y.name) for x in inputs for y in outputs}
    skipped = frozenset(pairs - set(zip(table["input"], table["output"], strict=True)))
    runs = Runs(inputs, outputs, (), skipped, tuple(manifest["offered"]))
    return Parts(table, draws, manifest["notes"], settings, runs)
