"""What a path or an upload holds: its bytes unpacked, their format, and its text as UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any, Literal

from bnpkit import limits
from bnpkit.errors import InputError
from bnpkit.notes import Note

Format = Literal["text", "workbook", "parquet", "npy"]

# How files begin that are not read, so that a refusal can say what they are.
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

# How messages show the option.
_OPTION = 'encoding="cp1250" (--encoding cp1250)'
# UTF-32 comes first, as its mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Windows' code pages for Cyrillic, Japanese, Chinese, Korean, Greek, Hebrew and Arabic.
_OTHER_SCRIPTS = ["cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256"]
# Python's stand-ins for bytes that are not UTF-8, and the Western letters that those would be.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def file_name(source: Any) -> str | None:
    """Name the file behind `source`, without its folder, if it has a name."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(os.fsdecode(name)).name or None if isinstance(name, str | os.PathLike) else None


def load(source: Any, where: str) -> tuple[bytes, Format]:
    """Fetch and unpack `source`. Its content gives the format, since extensions are often wrong."""
    data = _fetch(source, where)
    limits.check_file_size(len(data), where)
    try:
        data = _unpack(data, where)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError):
        raise damaged(where) from None
    limits.check_file_size(len(data), where)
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
        limits.check_file_size(status.st_size, where)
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
    limits.check_file_size(members[0].file_size, where)
    return archive.open(members[0]).read(enough)


def to_utf8(data: bytes, encoding: str | None, where: str, notes: list[Note]) -> bytes:
    """Recode `data`, ending each line with a line feed and dropping invisible debris."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    declared = marked or encoding or _unmarked_utf16(data[:2000])
    if declared and marked != "utf-8":
        data = _recode(data, declared, where)
    head = data[:4000]
    # Text has next to no control characters, and random bytes have about one in ten.
    if len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", head)) > 2 + 0.03 * len(head):
        raise unsupported(where, "binary data, not a table")
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            text, guess = _guess(data)
            data = text.encode()
            notes.append(
                Note(
                    f"The text of {where} is not UTF-8, and was read as {guess}; if names look "
                    f"wrong, give its encoding, as in {_OPTION}.",
                    "guessed_encoding",
                )
            )
        data = data.replace(codecs.BOM_UTF8, b"")
    if b"\r" in data:
        # Python's csv module doubles the carriage return on Windows unless told not to.
        data = data.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\x1b" in data:
        data = re.sub(rb"\x1b\[[\d;]*m", b"", data)  # A terminal's colours.
    for debris in (b"\x00", b"\x1a"):  # Padding, and DOS's end-of-file mark.
        if debris in data:
            data = data.replace(debris, b"")
    return data


def _unmarked_utf16(head: bytes) -> str | None:
    """Digits and Latin letters leave every other byte of UTF-16 at zero."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _recode(data: bytes, encoding: str, where: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise InputError(f"There is no encoding '{encoding}': name one as in {_OPTION}.") from None
    except UnicodeError:
        raise InputError(
            f"The text of {where} is not valid {encoding}: save it as UTF-8, "
            f"or give its encoding, as in {_OPTION}."
        ) from None


def _guess(data: bytes) -> tuple[str, str]:
    """Guess a code page. A wrong guess can garble names, but not digits."""
    lines = dict.fromkeys(data[:1_000_000].splitlines())
    sample = b"\n".join([line for line in lines if not line.isascii()][:200])
    lenient = sample.decode(errors="surrogateescape")
    strays = sum(ord(letter) in _WESTERN for letter in lenient)
    if sum(not letter.isascii() for letter in lenient) > 3 * strays:
        text = data.decode(errors="surrogateescape").translate(_WESTERN)
        return text, "UTF-8 with a few cp1252 letters"
    # Accents come in ones and twos; whole words of high bytes mean another script.
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if 2 * in_words > len(re.findall(rb"[\x80-\xff]", sample)):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
        for match in from_bytes(words, cp_isolation=_OTHER_SCRIPTS):
            try:
                return data.decode(match.encoding), match.encoding
            except UnicodeDecodeError:
                continue
    try:
        return data.decode("cp1252"), "cp1252"
    except UnicodeDecodeError:
        return data.decode("latin-1"), "latin-1"
