"""Opening a saved result. The whole file is checked, so that no fault surfaces later."""

import json
import math
import os
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from bnpkit._core.errors import InputError, check_choice, check_count
from bnpkit._core.limits import MOST_RUNS
from bnpkit.result import Result
from bnpkit.result.contents import Contents
from bnpkit.result.decision import DecisionContents, DecisionResult
from bnpkit.storage.codec import Fault, decode, require
from bnpkit.storage.consistency import check_contents
from bnpkit.storage.migration import migrated
from bnpkit.storage.saving import FORMAT_VERSION, MANIFEST, starts_as_result

_LONGEST_MANIFEST = 2**28  # Chosen: in bytes, several times what the largest analysis writes
_KINDS = {"sensitivity": (Contents, Result), "decision": (DecisionContents, DecisionResult)}


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result that `Result.save` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path
        The saved result.

    Returns
    -------
    Result
        Equal to the one that was saved.

    Raises
    ------
    InputError
        If the file is missing, damaged, inconsistent, of another kind, or from a newer bnpkit.

    Examples
    --------
    >>> import tempfile
    >>> import bnpkit as bk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bk.analyze(bk.simulators.ratio.sample(300)).save(f"{folder}/ratio.bnpkit")
    ...     bk.load(f"{folder}/ratio.bnpkit").inputs
    ['x1', 'x2']
    """
    source, shown = Path(path).expanduser(), os.fspath(path)
    remedy = "copy it again, or repeat the analysis"
    try:
        with zipfile.ZipFile(source) as archive:
            require(archive.getinfo(MANIFEST).file_size <= _LONGEST_MANIFEST, "it is too long")
            manifest = json.loads(archive.read(MANIFEST))
            version = manifest["version"]
            check_count("its version", version, 1)
            if version <= FORMAT_VERSION:
                return _result(migrated(manifest), archive)
    except (Fault, InputError) as fault:
        reason = str(fault).rstrip(".")
        raise InputError(f"'{shown}' is damaged or was edited ({reason}): {remedy}.") from None
    except MemoryError:
        raise InputError(f"'{shown}' does not fit in memory: use a larger machine.") from None
    except Exception as error:  # The readers of zip, JSON and arrays raise a dozen kinds.
        if not source.is_file() or not os.access(source, os.R_OK):
            reason = getattr(error, "strerror", str(error))
            raise InputError(f"Cannot open '{shown}' ({reason}): check the path.") from None
        if starts_as_result(source) or _holds_manifest(source):
            raise InputError(f"'{shown}' is damaged or cut short: {remedy}.") from error
        raise InputError(
            f"'{shown}' is not a result saved by bnpkit: for a file of runs, use analyze."
        ) from error
    raise InputError(
        f"'{shown}' was saved by a newer bnpkit, in format {version}, and this one reads up to "
        f"format {FORMAT_VERSION}: upgrade bnpkit."
    )


def _holds_manifest(path: Path) -> bool:
    """Recognise a result that was unpacked and zipped again in another order."""
    try:
        with zipfile.ZipFile(path) as archive:
            return MANIFEST in archive.namelist()
    except Exception:
        return False


def _result(manifest: dict[str, Any], archive: zipfile.ZipFile) -> Result:
    check_choice("kind of result", manifest["kind"], _KINDS)
    kind, result = _KINDS[manifest["kind"]]
    stored = {k: v for k, v in manifest.items() if k not in ("version", "written_by", "kind")}
    contents = decode(kind, stored, partial(_array, archive))
    check_contents(contents)
    return result(contents)


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Read an array of numbers, but only if its header promises no more than its entry holds."""
    entry = archive.getinfo(f"{name}.npy")
    with archive.open(entry) as file:
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
        require(
            dtype.kind in "fib"
            and 0 <= max(shape, default=-1) <= MOST_RUNS
            and math.prod(shape) * dtype.itemsize == entry.file_size - file.tell(),
            f"its array '{name}' has the wrong type or size",
        )
        file.seek(0)
        # Reading to the entry's end makes zipfile verify its checksum.
        return npy.read_array(file, allow_pickle=False)
