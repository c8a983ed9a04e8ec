"""Text in any encoding and with any line ends, as plain UTF-8."""

import codecs
import re

from bnpkit.errors import InputError
from bnpkit.files.sources import unsupported
from bnpkit.notes import Note

_OPTION = 'encoding="cp1250" (--encoding cp1250)'
# UTF-32 comes first, as its mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPTS = ["cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256"]
# Python's stand-ins for bytes that are not UTF-8, and the Western letters that those would be.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def to_utf8(data: bytes, encoding: str | None, where: str, notes: list[Note]) -> bytes:
    """Recode `data`, ending each line with a line feed and dropping invisible debris."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    declared = marked or encoding or _unmarked_utf16(data[:2000])
    if declared and marked != "utf-8":
        data = _recode(data, declared, where)
    head = data[:4000]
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
