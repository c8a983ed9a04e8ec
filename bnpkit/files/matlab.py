"""The variables of a MATLAB .mat file, read by SciPy."""

import io
import struct
import zlib
from typing import Any

import numpy as np

from bnpkit._core.errors import InputError
from bnpkit._core.limits import check_file_size
from bnpkit.files.unpacking import damaged, refusing_damage
from bnpkit.files.workspaces import Matrix, Unread, Workspace

# The header ends in two bytes of version, and two that show the byte order.
_HEADER_BYTES = 128
_HDF5_VERSION = 0x0200
# Each variable follows a tag of its type and size. If compressed, it holds another such tag.
_TAG_BYTES = 8
_COMPRESSED = 15
# Enough of a compressed variable to give its first few bytes.
_PEEK_BYTES = 4096
# What turns each of MATLAB's objects into something that can be read.
_CONVERSIONS = {
    "table": "save it with writetable(T, 'runs.csv')",
    "timetable": "save it with writetimetable(T, 'runs.csv')",
    "string": "convert it with cellstr",
    "categorical": "convert it with cellstr",
    "datetime": "convert it with datenum",
    "duration": "convert it with seconds",
}


def read_mat(data: bytes, where: str) -> Workspace:
    """Give the variables of a file saved with -v6 or -v7, which is MATLAB's default."""
    from scipy.io import matlab

    workspace = {}
    with refusing_damage(where):
        _check_version_and_size(data, where)
        # One at a time, as SciPy may give the same name, "None", to each of MATLAB's objects.
        for name, file in matlab.varmats_from_mat(io.BytesIO(data)):
            if name.startswith("__") or not name:
                continue  # The private store of objects and function handles
            value = matlab.loadmat(file)[name]
            if isinstance(value, matlab.MatlabOpaque) and name == "None":
                name = _words(value)[0]
            workspace[name] = _plain(value)
    return workspace


def _check_version_and_size(data: bytes, where: str) -> None:
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    if struct.unpack_from(f"{order}H", data, _HEADER_BYTES - 4)[0] == _HDF5_VERSION:
        raise InputError(
            f"Cannot read {where}, which is in MATLAB's -v7.3 format: load it in MATLAB, and save "
            "it again with save('runs.mat', '-v7')."
        )
    start, unpacked = _HEADER_BYTES, 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        body, start = start + _TAG_BYTES, start + _TAG_BYTES + size
        if start > len(data):
            raise damaged(where)
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(data[body : body + _PEEK_BYTES], _TAG_BYTES)
            _, size = struct.unpack(f"{order}II", tag)
        unpacked += size
        check_file_size(unpacked, where)


def _plain(value: Any) -> Any:
    """Turn what SciPy gives into one of the values of a `Workspace`."""
    from scipy.io import matlab

    if isinstance(value, matlab.MatlabFunction):
        return None
    if isinstance(value, matlab.MatlabOpaque | matlab.MatlabObject):
        kind = getattr(value, "classname", None) or _words(value)[-1]
        remedy = _CONVERSIONS.get(kind, "save its contents as a matrix or a struct")
        return Unread(f"a MATLAB {kind} object", remedy, may_be_column=kind in _CONVERSIONS)
    if hasattr(value, "toarray"):
        return Unread("a sparse matrix", "convert it with full", may_be_column=1 in value.shape)
    if not isinstance(value, np.ndarray) or not value.size:
        return None
    if value.dtype.names and value.size == 1:
        return {name: _plain(value[name].item()) for name in value.dtype.names}
    if value.dtype.kind == "c":
        return Unread("complex", "save its real and imaginary parts, or its modulus")
    if (array := value.squeeze()).ndim > 2:
        shape = " × ".join(map(str, value.shape))
        return Unread(f"a {shape} array", "reshape it to a row for each run")
    if value.dtype.names:  # An array of structs, with one for each run
        fields = [_field(value[name].ravel(order="F")) for name in value.dtype.names]
        return Matrix(value.size, fields, list(value.dtype.names))
    if value.dtype == object and (array := _scalars(array)) is None:
        return {str(k): _plain(cell) for k, cell in enumerate(value.ravel(order="F"), 1)}
    if array.dtype.kind == "U":  # A matrix of letters, whose rows are padded to one length
        array = np.char.strip(np.atleast_1d(array)).astype(object)
    return Matrix(len(array), array) if array.ndim == 2 else array.ravel()


def _scalars(cells: np.ndarray) -> Any:
    """Unwrap a cell array of numbers, text and blanks; give None if it holds anything else."""
    if not all(_is_simple(cell) and cell.size <= 1 for cell in cells.flat):
        return None
    values = [cell.item() if cell.size else "" for cell in cells.flat]
    return np.array(values, object).reshape(cells.shape)


def _field(cells: np.ndarray) -> Any:
    """Give one field of an array of structs as a column, or as several if it holds vectors."""
    if (column := _scalars(cells)) is not None:
        return column
    if not all(_is_simple(cell) and cell.dtype.kind != "U" for cell in cells):
        return None
    sizes = {cell.size for cell in cells} - {0}
    if len(sizes) > 1:
        return None
    blank = np.full(sizes.pop(), np.nan)
    return np.array([cell.ravel(order="F") if cell.size else blank for cell in cells])


def _is_simple(cell: Any) -> bool:
    return isinstance(cell, np.ndarray) and cell.dtype.kind in "biufU"


def _words(opaque: Any) -> list[str]:
    """Give the text in SciPy's record of an object, which ends with the name of its class."""
    words = [part for part in opaque.ravel()[0].tolist() if isinstance(part, bytes | str)]
    return [word.decode("latin-1") if isinstance(word, bytes) else word for word in words]
