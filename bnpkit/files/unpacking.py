"""What a path or an upload holds: its bytes unpacked, their format, and its text as UTF-8."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import os
import re
import tarfile
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NamedTuple

from bnpkit._core import limits
from bnpkit._core.errors import InputError
from bnpkit._core.notes import Note
from bnpkit.files.table_choice import choose_table, find_table

Format = Literal["text", "xlsx", "xls", "ods", "parquet", "npy", "mat", "r"]

# How the files of each format begin. xlsx and ods are zip archives, known by their members.
_FORMATS: dict[bytes, Format] = {
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"PAR1\x15": "parquet",
    rb"\x93NUMPY": "npy",
    rb"(?s).{124}(\x00[\x01\x02]IM|[\x01\x02]\x00MI)|MATLAB \d\.\d MAT-file": "mat",
    rb"RD[XAB][23]\r?\n[XAB]\r?\n|[XB]\n[\x00\x02\x03]\x00": "r",
    # Written as text, it starts with its version, R's, and the oldest R that can read it.
    rb"A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)\s": "r",
}
# How files begin that are not read, so that a refusal can say what they are.
_OTHER_FORMATS = {
    # A type of doubles, any size, no imaginary part, and the start of a short name.
    rb"(?s)\x00{4}.{8}\x00{4}.\x00{3}[A-Za-z]": "a MATLAB file saved with -v4, and not -v7",
    rb"\x89HDF": "an HDF5 file",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"\x80[\x02-\x05]": "a Python pickle, which is unsafe to open",
    rb"ARROW1": "a Feather file",
    rb"%PDF-": "a PDF document",
    rb"(?i)\s*<(!doctype|html|\?xml|table)\b": "a web page or XML",
    rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': "JSON or a nested list",
}
_COMPRESSIONS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
# Enough for a compressed file in a compressed archive, within another.
_MOST_WRAPPINGS = 5
# A compressed stream does not state its size, so past this much it is measured before it is kept.
_CHUNK_BYTES = 50_000_000
# What systems slip into an archive, and what people pack beside their tables.
_DEBRIS = re.compile(r"(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|~\$)")
_COMPANIONS = re.compile(
    r"(?i)(^|/)(readme|licen[cs]e)[^/]*$"
    r"|\.(json|ya?ml|toml|xml|html|md|pdf|docx?|png|jpe?g|svg|py|ipynb|r|m|sh|log)$"
)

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
# The bytes of the everyday characters of each East Asian code page. Each code page can decode most
# of another's text, but into rare characters. Hangul is first, as GBK's range includes its own.
_EVERYDAY = {
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]|\xa7[\xa1-\xef]",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]|\xa6[\xa1-\xd8]",
    "cp950": rb"[\xa1-\xc5].|\xc6[\x40-\x7e]",
    "cp932": rb"[\x81-\x83\x88-\x98].",
}
# Chosen: real names are mostly everyday characters, which leaves room for a rare one among four.
_MOSTLY = 0.7
# Chosen: text has next to no control characters, and random bytes have about one in ten.
_MOST_CONTROLS = 0.03
# Chosen: in UTF-16, zeros are nearly half of the bytes, and nearly all are on one side.
_MANY_ZEROS, _FEW_ZEROS = 0.3, 0.02
# Python's stand-ins for bytes that are not UTF-8, and the Western letters that those would be.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def file_name(source: Any) -> str | None:
    """Name the file behind `source`, without its folder, if it has a name."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(os.fsdecode(name)).name or None if isinstance(name, str | os.PathLike) else None


class Contents(NamedTuple):
    """Unpacked `data`, its `format`, `where` it is, and the `sheet` still to be found in it."""

    data: bytes
    format: Format
    where: str
    sheet: str | int | None


def unpack(data: bytes, sheet: str | int | None, where: str, notes: list[Note]) -> Contents:
    """Undo compression and archives. The content gives the format: extensions are often wrong."""
    for _ in range(_MOST_WRAPPINGS):
        limits.check_file_size(len(data), where)
        with refusing_damage(where):
            if opener := _matching(_COMPRESSIONS, data):
                data = _decompress(opener(io.BytesIO(data)), where)
            elif data.startswith(b"PK\x03\x04") and (form := _workbook_format(data, where)):
                return Contents(data, form, where, sheet)
            elif re.match(rb"(?s)PK\x03\x04|.{257}ustar(\x00|  \x00)", data):
                data, sheet, where = _member(data, sheet, where, notes)
            elif form := _matching(_FORMATS, data):
                return Contents(data, form, where, sheet)
            elif kind := _matching(_OTHER_FORMATS, data):
                raise unsupported(where, kind)
            else:
                return Contents(data, "text", where, sheet)
    raise unsupported(where, "packed many times over")


@contextlib.contextmanager
def refusing_damage(where: str) -> Iterator[None]:
    """Call a file damaged if a library fails on it, as each does in many ways of its own."""
    try:
        # Their warnings are of styles, extensions and the like, which have no bearing on values.
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in a Rust library is not an Exception.
        raise damaged(where) from error


def damaged(where: str) -> InputError:
    """Build the error for a file that starts as a known format but cannot be read as one."""
    return InputError(f"Cannot read {where}, which is damaged or cut short: save or copy it again.")


def locked(where: str) -> InputError:
    """Build the error for a file that is encrypted."""
    return InputError(f"Cannot read {where}, which has a password: save a copy without one.")


def unsupported(where: str, kind: str) -> InputError:
    """Build the error for a file of a `kind` that is not read."""
    return InputError(
        f"Cannot read {where}, which is {kind}: save the runs as CSV, xlsx, Parquet or .npy."
    )


def fetch(source: Any, where: str) -> bytes:
    """Give the bytes of a path, an open file or an upload."""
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


def _matching(signatures: dict[bytes, Any], data: bytes) -> Any:
    return next((each for start, each in signatures.items() if re.match(start, data[:200])), None)


def _decompress(stream: Any, where: str) -> bytes:
    start = stream.read(_CHUNK_BYTES)
    size = len(start)
    while more := len(stream.read(_CHUNK_BYTES)):
        size += more
        limits.check_file_size(size, where)
    stream.seek(0)
    return start if size == len(start) else stream.read(size)


def _workbook_format(data: bytes, where: str) -> Format | None:
    """Tell a workbook from a plain zip archive, and check its size."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    form: Format
    if "xl/workbook.bin" in names:
        raise unsupported(where, "a binary (.xlsb) workbook")
    if "[Content_Types].xml" in names:
        form, is_workbook = "xlsx", any(name.startswith("xl/") for name in names)
    elif "content.xml" in names and "mimetype" in names:
        form, is_workbook = "ods", b"spreadsheet" in archive.open("mimetype").read(100)
    else:
        return None
    if not is_workbook:
        raise unsupported(where, "an Office file but not a workbook")
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_file_size(unpacked, where, limits.MOST_WORKBOOK_BYTES)
    return form


def _member(
    data: bytes, sheet: str | int | None, where: str, notes: list[Note]
) -> tuple[bytes, str | int | None, str]:
    """Take one file from an archive, in memory. Give it, the sheet to find in it, and its place."""
    members: dict[str, tuple[Any, int]]
    extract: Any
    if data.startswith(b"PK\x03\x04"):
        zipped = zipfile.ZipFile(io.BytesIO(data))
        if any(each.flag_bits & 1 for each in zipped.infolist()):
            raise locked(where)
        extract = zipped.open
        members = {m.filename: (m, m.file_size) for m in zipped.infolist() if not m.is_dir()}
    else:
        tarred = tarfile.TarFile(fileobj=io.BytesIO(data))
        extract = tarred.extractfile
        members = {m.name.removeprefix("./"): (m, m.size) for m in tarred if m.isfile()}
    names = [name for name in members if not _DEBRIS.search(name)]
    tables = [name for name in names if not _COMPANIONS.search(name)] or names
    if not tables:
        raise InputError(f"There are no files in {where}: check that the runs were packed.")

    def short_names(name: str) -> list[str]:
        path = PurePosixPath(name)
        return [name.removesuffix(path.suffix), path.name, path.stem, path.name.partition(".")[0]]

    outer, _, inner = str(sheet).rpartition("/")
    if isinstance(sheet, str) and (name := find_table(sheet, names, short_names)):
        sheet = None
    elif name := find_table(outer, names, short_names):
        sheet = inner  # As in "runs.xlsx/Trial 2".
    elif len(tables) == 1:
        name = tables[0]
    else:
        name, sheet = choose_table("file", sheet, tables, where, notes), None
    member, size = members[name]
    where = where if len(names) == 1 else f"'{name}' in {where}"
    limits.check_file_size(size, where)
    return extract(member).read(size), sheet, where


def to_utf8(data: bytes, encoding: str | None, where: str, notes: list[Note]) -> bytes:
    """Recode `data`, ending each line with a line feed and dropping invisible debris."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    declared = marked or encoding or _unmarked_utf16(data[:2000])
    if declared and marked != "utf-8":
        data = _recode(data, declared, where)
    head = data[:4000]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", head)) > 2 + _MOST_CONTROLS * len(head):
        raise unsupported(where, "binary data, not a table")
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            decoded, guess = _guess(data)
            data = decoded.encode()
            text = (
                f"The text of {where} is not UTF-8, and was read as {guess}; if names look "
                f"wrong, give its encoding, as in {_OPTION}."
            )
            notes.append(Note(text, "guessed_encoding"))
        data = data.replace(codecs.BOM_UTF8, b"")
    if b"\r" in data:
        # Python's csv module doubles the carriage return on Windows unless told not to.
        data = data.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\x1b" in data:
        data = re.sub(rb"\x1b\[[\d;]*m", b"", data)  # A terminal's colours.
    # Zeros are padding, and the other is DOS's end-of-file mark.
    return data.replace(b"\x00", b"").replace(b"\x1a", b"")


def _unmarked_utf16(head: bytes) -> str | None:
    """Digits and Latin letters leave every other byte of UTF-16 at zero."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > _MANY_ZEROS * len(head) and min(even, odd) < _FEW_ZEROS * len(head):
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
    guesses: list[str] = []
    if 2 * in_words > len(re.findall(rb"[\x80-\xff]", sample)):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
        guesses = [match.encoding for match in from_bytes(words, cp_isolation=_OTHER_SCRIPTS)]
    if not guesses or guesses[0] in _EVERYDAY:
        # A few names are too little for the library to tell these apart.
        shares = {name: _everyday_share(sample, name) for name in _EVERYDAY}
        best = max(shares, key=shares.__getitem__)
        guesses = [best, *guesses] if shares[best] > _MOSTLY else guesses
    for guess in (*guesses, "cp1252"):
        with contextlib.suppress(UnicodeDecodeError):
            return data.decode(guess), guess
    return data.decode("latin-1"), "latin-1"


def _everyday_share(sample: bytes, encoding: str) -> float:
    """Give the share of the characters beyond ASCII that are in everyday use, in `encoding`."""
    try:
        text = sample.decode(encoding)
    except UnicodeDecodeError:
        return 0.0
    letters = [letter.encode(encoding, "replace") for letter in text if not letter.isascii()]
    # Western symbols, such as °C, can pass for single characters, but not for whole words.
    if 2 * sum(map(len, re.findall(r"[^\x00-\x7f]{2,}", text))) <= len(letters):
        return 0.0
    return sum(bool(re.fullmatch(_EVERYDAY[encoding], each)) for each in letters) / len(letters)
