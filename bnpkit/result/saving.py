"""Saving a result, as a zip file of one JSON manifest and NumPy arrays, with no pickle."""

import io
import json
import math
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from bnpkit._core.errors import InputError
from bnpkit._version import __version__
from bnpkit.files import write_atomically
from bnpkit.result.contents import Contents

FORMAT_VERSION = 2
MANIFEST = "bnpkit-result.json"
LABEL_COLUMNS = ("output", "input", "measure", "best_strategy", "scope")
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
    manifest, arrays = _take_apart(contents)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(MANIFEST, "w") as entry:
            entry.write(json.dumps(manifest, indent=1, allow_nan=False).encode())
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, array, allow_pickle=False)
    write_atomically(path, buffer.getvalue())


def saved_alike(first: Contents, second: Contents) -> bool:
    """Whether two results would be saved alike."""
    (manifest, arrays), (other_manifest, other_arrays) = _take_apart(first), _take_apart(second)
    return manifest == other_manifest and all(
        np.array_equal(array, other_arrays[name], equal_nan=True) for name, array in arrays.items()
    )


def starts_as_result(path: Path) -> bool:
    """Look for the manifest's name in the zip's first header, which outlasts a truncation."""
    with path.open("rb") as file:
        start = file.read(_ZIP_HEADER + len(MANIFEST))
    return start.startswith(b"PK") and start.endswith(MANIFEST.encode())


def _take_apart(contents: Contents) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    table, settings, runs = contents.table, contents.settings, contents.runs
    figures = [name for name in table.columns if name not in LABEL_COLUMNS]
    arrays: dict[str, np.ndarray] = {"draws": contents.draws}
    arrays |= {f"table/{name}": table[name].to_numpy() for name in figures}
    manifest: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "written_by": f"bnpkit {__version__}",
        "kind": contents.kind,
        "settings": {
            "method": settings.method,
            "measures": list(settings.measures),
            "level": settings.level,
            "seed": settings.seed,
            "options": {name: to_json(value) for name, value in settings.options.items()},
            "own": list(settings.own),
            "lead": settings.lead,
        },
        "notes": [
            {
                "text": note,
                "kind": note.kind,
                "columns": sorted(map(to_json, note.columns), key=repr),
                "warning": note.warning,
            }
            for note in contents.notes
        ],
        "design": {
            "kind": runs.design.kind,
            "groupings": len(runs.design.groupings),
            "memory": runs.design.memory,
        },
        "offered": list(runs.offered),
        "groups": {name: list(members) for name, members in runs.groups.items()},
        "words": [[name, words] for name, words in runs.labels.items()],
        "together": [],
        "labels": {name: table[name].tolist() for name in LABEL_COLUMNS if name in table},
        "columns": list(table.columns),
        "figures": figures,
    }
    arrays |= {f"design/{place}": each for place, each in enumerate(runs.design.groupings)}
    for place, together in enumerate(contents.together.values()):
        parts = {each.name: getattr(together, each.name) for each in fields(together)}
        numbers = {name: each for name, each in parts.items() if isinstance(each, np.ndarray)}
        arrays |= {f"together/{place}/{name}": each for name, each in numbers.items()}
        manifest["together"].append(
            {name: to_json(each) for name, each in parts.items() if name not in numbers}
        )
    for role, columns in (("inputs", runs.inputs), ("outputs", runs.outputs)):
        manifest[role] = [{"name": each.name, "levels": to_json(each.levels)} for each in columns]
        for place, column in enumerate(columns):
            arrays[f"{role}/{place}/values"] = column.values
            arrays[f"{role}/{place}/codes"] = column.codes
    own_fields, own = contents.own_parts()
    return manifest | own_fields, arrays | own


@dataclass(frozen=True)
class Unsaved:
    """Stands for an option that only pickle could have kept, such as a user's own object."""

    description: str

    def __repr__(self) -> str:
        return f"<a {self.description}, which a saved result does not keep>"


def to_json(value: Any) -> Any:
    """Write an option in JSON's types. Each JSON object has one key, which says what it holds."""
    if value is None or isinstance(value, str | bool | np.bool_):
        return value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else {"float": str(float(value))}
    if isinstance(value, Mapping):
        return {"mapping": [[to_json(key), to_json(each)] for key, each in value.items()]}
    if isinstance(value, list | tuple | np.ndarray):
        return to_json(value.tolist()) if isinstance(value, np.ndarray) else [*map(to_json, value)]
    name = getattr(getattr(value, "dist", None), "name", None)
    if isinstance(name, str) and type(_scipy_family(name)) is type(value.dist):
        return {"scipy": [name, to_json(value.args), to_json(value.kwds)]}
    return {"unsaved": value.description if isinstance(value, Unsaved) else type(value).__name__}


def from_json(stored: Any) -> Any:
    """Undo `to_json`."""
    if isinstance(stored, list):
        return [from_json(each) for each in stored]
    if not isinstance(stored, dict):
        return stored
    ((kind, content),) = stored.items()
    if kind == "float":
        return float(content)
    if kind == "mapping":
        return {from_json(key): from_json(each) for key, each in content}
    if kind == "scipy":
        name, arguments, keywords = content
        return _scipy_family(name)(*from_json(arguments), **from_json(keywords))
    return Unsaved(content)


def _scipy_family(name: str) -> Any:
    """Give SciPy's family of distributions of this name, and never anything else of SciPy's."""
    from scipy import stats

    family = getattr(stats, name, None)
    return family if isinstance(family, stats.rv_continuous | stats.rv_discrete) else None
