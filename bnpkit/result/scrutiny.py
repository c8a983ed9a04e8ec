"""The checks on each piece of a saved file."""

import math
import zipfile
from typing import Any

import numpy as np
from numpy.lib import format as npy


class Fault(Exception):
    """Something in the file that bnpkit would not have written."""


def require(holds: Any, fault: str) -> None:
    """Refuse the file for this `fault`, unless something `holds`."""
    if not holds:
        raise Fault(fault)


def list_of(kinds: Any, items: Any) -> bool:
    """Whether `items` is a list of these `kinds`, with no boolean and no NaN."""
    return isinstance(items, list) and all(
        isinstance(each, kinds) and not isinstance(each, bool) and each == each for each in items
    )


def checked_array(
    archive: zipfile.ZipFile, name: str, kind: str, shape: tuple[int | None, ...]
) -> np.ndarray:
    """Read an array, but only if its header promises this `kind` and `shape`, and no more."""
    entry = archive.getinfo(f"{name}.npy")
    with archive.open(entry) as file:
        first = npy.read_magic(file) == (1, 0)
        found, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
        require(
            dtype.kind == kind
            and len(found) == len(shape)
            and all(wanted in (None, length) for wanted, length in zip(shape, found, strict=True))
            and math.prod(found) * dtype.itemsize == entry.file_size - file.tell(),
            f"its array '{name}' has the wrong type or size",
        )
        file.seek(0)
        # Reading to the entry's end makes zipfile verify its checksum.
        array = npy.read_array(file, allow_pickle=False)
    return array.astype({"f": np.float64, "i": np.int64, "b": np.bool_}[kind], copy=False)
