"""What separates the fields of a text file."""

import csv
import itertools
import re
from collections import Counter

from bnpkit.errors import InputError
from bnpkit.files.spelling import excerpt, kind_of, readings

SPACES = " "
# A separator that no text holds: that of one-column files, and of aligned text once it is cut up.
UNIT = "\x1f"
COMMENT = re.compile(r"(#+|%+|!|//)\s*")

# A Fortran field that is full touches the one before it.
TOUCHING = re.compile(rb"(?<=\d)(?=-\d*\.\d+(?![\d.])|\*{4})|(?<=\*{4})(?=-?\d*\.\d)")

_SAMPLE_BYTES = 100_000
_SAMPLE_LINES = 30


def find_separator(text: bytes, decimal: str | None, where: str) -> str:
    """Choose the separator that leaves the most digits of `text` inside well-formed numbers."""
    lines, comment = _sample(text)
    splits = {separator: [split(line, separator) for line in lines] for separator in "\t;|, "}
    present = [each for each in "\t;|," if _share(splits[each], wider_than=1) > 0.5]
    best = max(present, key=lambda each: _digits_in_numbers(splits[each]), default=None)
    headed = best is not None and _has_names([split(comment, best), *splits[best]])
    whole = [line.strip() for line in lines if kind_of(line.strip()) == "number"]
    if best in (None, ",") and not headed and 2 * len(whole) >= len(lines) > 0:
        if best == "," and _commas_are_in_numbers(lines, decimal, where):
            return UNIT
        # Spaces between thousands or before a unit come and go, or leave a piece that is no number.
        pieces = [line.split(" ") for line in whole]
        if len(whole) >= len(lines) - 3 and (
            len({len(each) for each in pieces}) > 1 or kind_of(pieces[0][-1]) == "word"
        ):
            return UNIT
    spaced = splits[SPACES]
    if best is None:
        parted = [TOUCHING.sub(b" ", line.encode()).decode() for line in lines]
        return SPACES if _share([split(line, SPACES) for line in parted], 1) > 0.5 else UNIT
    if best == "," and not headed:
        with_commas = [cell for row in spaced for cell in row if "," in cell]
        numeric = sum(kind_of(cell) == "number" for cell in with_commas)
        if numeric >= 0.8 * len(with_commas) and _share(spaced, wider_than=1) > 0.5:
            return SPACES
    if best == "\t" and _tabs_only_align(splits["\t"], spaced):
        return SPACES
    return best


def split(line: str, separator: str) -> list[str]:
    """Split one line into trimmed fields."""
    if separator == SPACES:
        line = re.sub(r"[ \t]+", " ", line.strip())
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        fields = line.split(separator)
    return [field.strip() for field in fields]


def phrasings(line: str) -> list[list[str]]:
    """Cut names apart in three ways: keeping "dose (mSv)" whole, at wide gaps, and at any space."""
    with_units = re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", line)
    return [with_units, re.split(r"\s{2,}|\t", line.strip()), split(line, SPACES)]


def is_comment(line: str) -> bool:
    """Tell whether `line` starts with a comment mark, as opposed to a value such as #N/A."""
    return bool(COMMENT.match(line)) and kind_of(re.split(r"[\s,;|]", line)[0]) != "missing"


def _usual_width(rows: list[list[str]]) -> int:
    """Find the commonest number of fields, preferring the greater."""
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _sample(text: bytes) -> tuple[list[str], str]:
    """Take lines from the top and further down, and the comment above them, which may be names."""
    end = text.find(b"\n", _SAMPLE_BYTES)
    lines = text[: end if end > 0 else None].decode().split("\n")
    lines = [line for line in lines if line.strip(" \t,;|")]
    comments = list(itertools.takewhile(lambda line: is_comment(line.lstrip()), lines))
    lines = [line for line in lines if not is_comment(line.lstrip())] or lines
    rest = lines[_SAMPLE_LINES:]
    chosen = lines[:_SAMPLE_LINES] + rest[:: len(rest) // (2 * _SAMPLE_LINES) + 1]
    return [line[:_SAMPLE_BYTES] for line in chosen], "".join(comments[-1:])


def _share(rows: list[list[str]], wider_than: int) -> float:
    """Find the share of rows that are wide, among those with digits, as titles seldom have any."""
    rows = [row for row in rows if re.search(r"\d", "".join(row))] or rows
    return sum(len(row) > wider_than for row in rows) / max(len(rows), 1)


def _digits_in_numbers(rows: list[list[str]]) -> int:
    cells = (cell for row in rows for cell in row[:100])
    return sum(sum(map(str.isdigit, cell)) for cell in cells if kind_of(cell) == "number")


def _has_names(rows: list[list[str]]) -> bool:
    """Tell whether the last row of words alone, above the numbers, is as wide as they are."""
    names: list[str] = []
    for row in rows:
        if any(kind_of(cell) == "number" for cell in row):
            return len(names) == _usual_width(rows) and "word" in map(kind_of, names)
        names = row
    return False


def _commas_are_in_numbers(lines: list[str], decimal: str | None, where: str) -> bool:
    """Tell one column of numbers such as 12,5 from two columns of whole numbers."""
    cells = [line.strip() for line in lines]
    with_commas = [cell for cell in cells if "," in cell and re.match(r"\W*\d", cell)]
    if not with_commas or any(kind_of(cell) != "number" for cell in with_commas):
        return False
    grouped = all(readings(cell)[0] is not None for cell in with_commas)
    if not grouped and any(readings(cell)[1] is None for cell in with_commas):
        return False
    if len({cell.count(",") for cell in cells}) > 1 or re.search(
        r",0\d|%|\d[e\s]", "|".join(cells)
    ):
        return True
    if decimal is None and not any("." in cell or cell.count(",") > 1 for cell in cells):
        raise InputError(
            f"A line of {where} such as {excerpt(cells[0])} could be one number or two: give "
            'decimal="," (--decimal ,) for one column, or decimal="." (--decimal .) for two.'
        )
    return decimal == ","


def _tabs_only_align(tabbed: list[list[str]], spaced: list[list[str]]) -> bool:
    """Tell whether tabs are just more white space: doubled to line up, or mixed with spaces."""
    pairs = [
        (tabs, spaces) for tabs, spaces in zip(tabbed, spaced, strict=True) if len(spaces) > 1
    ][-_SAMPLE_LINES * 3 :]
    if len({len(spaces) for _, spaces in pairs}) > 1:
        return False
    glued = any(
        kind_of(cell) == "word" and all(kind_of(piece) == "number" for piece in cell.split())
        for tabs, _ in pairs
        for cell in tabs
    )
    return glued or len({len(tabs) for tabs, _ in pairs}) > 1
