"""The bytes of a path or an upload, unpacked, and the format that they are in."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any, Literal

from bnpkit.errors import InputError
from bnpkit.files import limits

Format = Literal["text", "workbook", "parquet", "npy"]

_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Office file",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB .mat file",
    rb"\x89HDF": "an HDF5 file",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"RD[XA]\d\n|X\n\x00\x00": "an R data file",
    rb"\x80[\x02-\x05]": "a Python pickle, which is unsafe to open",
    rb"ARROW1": "a Feather file",
    rb"%PDF-": "a PDF document",
    rb"(?i)\s*<(!doctype|html|\?xml|table)\b": "a web page or XML",
    rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': "JSON or a nested list",
}


def file_name(source: Any) -> str | None:
    """Name the file behind `source`, without its folder, if it has a name."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(os.fsdecode(name)).name or None if isinstance(name, str | os.PathLike) else None


def load(source: Any, where: str) -> tuple[bytes, Format]:
    """Fetch and unpack `source`. Its content gives the format, since extensions are often wrong."""
    data = _fetch(source, where)
    limits.check_size(len(data), where)
    try:
        data = _unpack(data, where)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError):
        raise damaged(where) from None
    limits.check_size(len(data), where)
    if data.startswith(b"PK\x03\x04"):
        return data, "workbook"
    if data.startswith(b"PAR1\x15"):
        return data, "parquet"
    if data.startswith(b"\x93NUMPY"):
        return data, "npy"
    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, data[:200]):
            raise unsupported(where, kind)
    return data, "text"


def damaged(where: str) -> InputError:
    """Build the error for a file that starts as a known format but cannot be read as one."""
    return InputError(f"Cannot read {where}, which is damaged or cut short: save or copy it again.")


def unsupported(where: str, kind: str) -> InputError:
    """Build the error for a file of a `kind` that is not read."""
    return InputError(
        f"Cannot read {where}, which is {kind}: save the runs as CSV, xlsx, Parquet or .npy."
    )


def _fetch(source: Any, where: str) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if hasattr(source, "read"):
        content = source.read(limits.MOST_BYTES + 1)
        return content.encode() if isinstance(content, str) else content
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A table is read from a path, bytes or an open file, not a {type(source).__name__}."
        )
    shown = os.fsdecode(source)
    if re.match(r"\w{2,}://", shown):
        raise InputError(f"'{shown}' is an address, not a file: download it and give its path.")
    try:
        path = Path(os.path.expanduser(shown))  # noqa: PTH111 (Path's own fails on ~$runs.xlsx)
        if path.is_dir():
            raise InputError(f"'{shown}' is a folder: name a file of runs in it.")
        status = path.stat()
        limits.check_size(status.st_size, where)
        with path.open("rb") as file:
            # A pipe has no size to check beforehand.
            return file.read() if status.st_size else file.read(limits.MOST_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file '{shown}': check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"Cannot open '{shown}' ({error.strerror}): check its path and permissions."
        ) from None


def _unpack(data: bytes, where: str) -> bytes:
    packed, enough = io.BytesIO(data), limits.MOST_BYTES + 1
    if data.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=packed).read(enough)
    if re.match(rb"BZh\d1AY", data):
        return bz2.BZ2File(packed).read(enough)
    if data.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(packed).read(enough)
    if not data.startswith(b"PK\x03\x04"):
        return data
    archive = zipfile.ZipFile(packed)
    names = archive.namelist()
    if "xl/workbook.bin" in names or "content.xml" in names:
        raise unsupported(where, "an .xlsb or OpenDocument file")
    if "[Content_Types].xml" in names:
        if not any(name.startswith("xl/") for name in names):
            raise unsupported(where, "an Office file but not a workbook")
        return data
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not member.filename.startswith("__MACOSX/")
    ]
    if len(members) != 1:
        raise InputError(
            f"There are {len(members):,} files in {where}: unpack it and name the one to read."
        )
    limits.check_size(members[0].file_size, where)
    return archive.open(members[0]).read(enough)
