"""Text whose columns are set apart by spaces, cut into fields."""

import io
import re
from collections import Counter

import numpy as np

from bnpkit.files.phrases import SETTING
from bnpkit.files.separators import SPACES, TOUCHING, UNIT, is_comment, phrasings, split
from bnpkit.files.spelling import kind_of

_UNIT = UNIT.encode()
_RULE = re.compile(r"[-=_+| ]*[-=_]{3}[-=_+| ]*")
_QUOTED_OR_BARE = re.compile(rb'"(?:[^"]|"")*"(?!\S)|\S+')
_MOST_PREAMBLE_LINES = 1000


def cut_aligned(text: bytes) -> bytes:
    """Put a separator between the fields of each line of `text`.

    Every run of spaces is one, unless that leaves rows of unequal length: then cells must be blank
    or hold spaces, and only their positions tell the columns apart.
    """
    lines = io.BytesIO(text).readlines()
    cut = [_cut(line) for line in lines]
    widths = np.array([line.count(_UNIT) + 1 if line else 0 for line in cut])
    width = Counter(widths[widths > 1].tolist()[::-1] or [1]).most_common(1)[0][0]
    start, last = _span_of_runs(lines, cut)
    odd = np.flatnonzero(widths[start : last + 1] != width) + start
    ragged = any(_is_table_line(lines[row]) for row in odd)
    if ragged or TOUCHING.search(text, 0, 10_000):
        parted = TOUCHING.sub(b" ", text)
        if len(parted) > len(text):
            return cut_aligned(parted)

    fewest = width - _has_row_names(cut[start : min(last + 1, start + 100)])
    for row in range(start):
        names = _cut_heading(lines[row].decode().rstrip(), lines[start].decode(), width, fewest)
        cut[row] = UNIT.join(map(_in_quotes, names)).encode() if any(names) else b""

    above = next((row for row in range(start - 1, -1, -1) if _is_table_line(lines[row])), None)
    first = above if above is not None and 2 * widths[above] >= width else start
    if ragged or (first < start and 1 < widths[first] < fewest):
        rows = [row for row in range(first, last + 1) if _is_table_line(lines[row])]
        table = [lines[row].decode().rstrip("\n") for row in rows]
        refitted = _at_single_spaces(table) or _at_gutters(table)
        if refitted and (first == start or all(refitted[0][1:])):
            for row, fields in zip(rows, refitted, strict=True):
                cut[row] = UNIT.join(fields).encode()
    return b"\n".join([*cut, b""])


def _cut(line: bytes) -> bytes:
    return _UNIT.join(_QUOTED_OR_BARE.findall(line) if b'"' in line else line.split())


def _is_table_line(line: bytes) -> bool:
    text = line.decode().strip()
    return bool(text) and not (is_comment(text) or _RULE.fullmatch(text) or SETTING.match(text))


def _has_row_names(cut: list[bytes]) -> bool:
    firsts = [line.partition(_UNIT)[0].decode().strip('"') for line in cut if line]
    labels = all(first.isdigit() or kind_of(first) == "word" for first in firsts)
    return labels and len(set(firsts)) == len(firsts)


def _span_of_runs(lines: list[bytes], cut: list[bytes]) -> tuple[int, int]:
    """Find the first and last lines with nearly as many values as those in the middle."""

    def values(row: int) -> int:
        cells = cut[row].decode().split(UNIT)[:100]
        return sum(kind_of(cell.strip('"')) in ("number", "missing") for cell in cells)

    every = range(len(lines))
    middle = max(every[len(lines) // 2 :][:10], key=values)
    usual = values(middle)
    usual_others = cut[middle].count(_UNIT) + 1 - usual

    def first_run(rows: range, least: int) -> int:
        for row in rows[:_MOST_PREAMBLE_LINES]:
            if (
                values(row) < usual
                and row < middle
                and cut[row + 1]
                and not values(row + 1)
                and rows.step > 0
            ):
                continue  # The table's size, stated above its names.
            others = cut[row].count(_UNIT) + 1 - values(row)
            if values(row) >= least and others <= usual_others + 2 and _is_table_line(lines[row]):
                return row
        return rows[0]

    # A count of the runs may stand above them, but a short line below is a run with blanks.
    return first_run(every, usual // 2 + 1), first_run(every[::-1], max((usual + 1) // 2, 1))


def _cut_heading(line: str, run: str, width: int, fewest: int) -> list[str]:
    """Cut a line above the first `run` into names if it has one per column."""
    if is_comment(line.lstrip()) or SETTING.match(line.lstrip()):
        return [line]  # Names in a comment are looked for later, as in other formats.
    words = split(line, SPACES)
    placed = _over_columns(line, run)
    if '"' not in line and len(placed) in (width, fewest):
        return placed
    ways = [words] if '"' in line else phrasings(line)
    for count in (width, fewest):
        for names in ways:
            if len(names) == count:
                return names
    return words if len(words) < width or line.count('"') > 2 else [line]


def _in_quotes(text: str) -> str:
    return '"' + text.strip().replace('"', '""') + '"'


def _over_columns(line: str, run: str) -> list[str]:
    """Cut `line` where the values below end, if no name is split by that."""
    ends = [match.end() for match in re.finditer(r"\S+", run)]
    names = [line[left:right] for left, right in zip([0, *ends], ends, strict=False)]
    word_ends = {match.end() for match in re.finditer(r"\S+", line)}
    aligned = set(ends[1:]) <= word_ends and len(line) == ends[-1]
    return [name for name in names if name.strip()] if aligned else []


def _at_single_spaces(lines: list[str]) -> list[list[str]]:
    """Cut at each space, if that gives equal rows: two spaces then enclose a blank cell."""
    rows = [line.split(" ") for line in lines]
    regular = len({len(row) for row in rows}) == 1 and any(all(row) for row in rows)
    return rows if regular else []


def _at_gutters(lines: list[str]) -> list[list[str]]:
    """Cut where every line has a space, if that leaves no two numbers in one cell."""
    inked = np.zeros(max(map(len, lines), default=0), bool)
    for line in lines:
        inked[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    edges = np.flatnonzero(np.diff(inked, prepend=False, append=False)).reshape(-1, 2).tolist()
    rows = [[line[left:right].strip() for left, right in edges] for line in lines]
    for row in rows:
        for cell in row:
            if " " in cell and (
                "  " in cell or list(map(kind_of, cell.split())).count("number") > 1
            ):
                return []
    # A strip that is blank at the top, or only there, is part of a name or level with a space.
    for index in range(len(edges) - 1, 0, -1):
        near = edges[index][0] - edges[index - 1][1] == 1
        if near and not any(kind_of(row[index]) == "number" for row in rows):
            named = bool(rows[0][index]) and bool(rows[0][index - 1])
            if not named or not any(row[index] for row in rows[1:]):
                for row in rows:
                    row[index - 1 : index + 1] = [" ".join(row[index - 1 : index + 1]).strip()]
    return rows if rows and len(rows[0]) > 1 else []
