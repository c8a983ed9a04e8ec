"""A text file cut into cells, at separators or where its columns line up."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from bnpkit._core.errors import InputError
from bnpkit._core.limits import SPARE_LINES, check_file_shape
from bnpkit.files.cell_grid import Block, CellGrid
from bnpkit.files.spelling import excerpt, how_many, kind_of, readings

# Stands for any run of white space.
SPACES = " "
# A separator that no text holds: that of one-column files, and of aligned text once it is cut up.
NO_SEPARATOR = "\x1f"
_CUT = NO_SEPARATOR.encode()
# The comment marks of Python and R, MATLAB, Fortran and C.
COMMENT = re.compile(r"(#+|%+|!|//)\s*")
# A label and its value, such as "Seed: 42".
SETTING = re.compile(r"(?!Unnamed: )[^\W\d][\w .]*[:=](\s|$)")
# A line drawn across the table.
_RULE = re.compile(r"[-=_+| ]*[-=_]{3}[-=_+| ]*")
# A field of aligned text.
_QUOTED_OR_BARE = re.compile(rb'"(?:[^"]|"")*"(?!\S)|\S+')
# A line saved as one cell, by a spreadsheet that expected another separator.
_QUOTED_LINE = re.compile(rb'^"((?:[^"\n]|"")*+)"[;,\t]*$', re.MULTILINE)
# A Fortran field that is full touches the one before it.
_TOUCHING = re.compile(rb"(?<=\d)(?=-\d*\.\d+(?![\d.])|\*{4})|(?<=\*{4})(?=-?\d*\.\d)")

# Chosen: the separator is judged from this much text: the first lines, and twice as many below.
_SAMPLE_BYTES = 100_000
_SAMPLE_LINES = 30
# Chosen: a column of numbers may have a few lines of titles. Commas are decimal marks if this share
# of the cells that hold one are then numbers.
_TITLE_LINES, _NUMERIC_SHARE = 3, 0.8
# The first block, which holds any titles, is small because ragged blocks are read slowly.
_FIRST_BLOCK_BYTES = 50_000
_BLOCK_BYTES = 2_000_000


def text_grid(text: bytes, decimal: str | None, where: str) -> CellGrid:
    """Split UTF-8 `text` into cells."""
    height = max(text.count(b"\n") - SPARE_LINES, 0)
    check_file_shape(height, 1, where)
    if declared := re.match(rb'"?sep=([^\w\n"])"?[^\w\n]*\n', text, re.IGNORECASE):
        separator, text = declared[1].decode(), text[declared.end() - 1 :]
    else:
        if _lines_are_quoted(text):
            text = _QUOTED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), text)
        separator = _find_separator(text, decimal, where)
    # One line from the middle is enough to refuse a huge table without cutting it all up.
    start = text.rfind(b"\n", 0, len(text) // 2) + 1
    middle = text[start : text.find(b"\n", start) + 1 or None]
    check_file_shape(height, len(split(middle.decode(), separator)), where)
    quotes_text = text.startswith(b'"') and b'"NA"' not in text
    if separator == SPACES:
        blocks = _blocks(_cut_aligned(text), NO_SEPARATOR, where)
    else:
        blocks = _blocks(text, separator, where)
    return CellGrid.of(blocks, where, separator=separator, quotes_text=quotes_text)


def _lines_are_quoted(text: bytes) -> bool:
    """Tell whole rows in quotes from one column of quoted text, or of numbers such as "1,5"."""
    lines, _ = _sample(text)
    matches = [match for line in lines if (match := _QUOTED_LINE.match(line.encode()))]
    inner = [match[1].decode().replace('""', '"') for match in matches]
    if 2 * how_many("word", inner) <= len(lines):
        return False
    for separator in "\t;|,":
        rows = [split(line, separator) for line in inner]
        several = sum(how_many("number", row) > 1 for row in rows)
        named = _usual_width(rows) > 1 and _has_names(rows)
        if named or 2 * several > len(rows):
            return True
    return False


def _find_separator(text: bytes, decimal: str | None, where: str) -> str:
    """Choose the separator that leaves the most digits of `text` inside well-formed numbers."""
    lines, comment = _sample(text)
    splits = {separator: [split(line, separator) for line in lines] for separator in "\t;|, "}
    present = [each for each in "\t;|," if _share(splits[each], wider_than=1) > 0.5]
    best = max(present, key=lambda each: _digits_in_numbers(splits[each]), default=None)
    headed = best is not None and _has_names([split(comment, best), *splits[best]])
    whole = [line.strip() for line in lines if kind_of(line.strip()) == "number"]
    if best in (None, ",") and not headed and 2 * len(whole) >= len(lines) > 0:
        if best == "," and _commas_are_in_numbers(lines, decimal, where):
            return NO_SEPARATOR
        # Spaces between thousands or before a unit come and go, or leave a piece that is no number.
        pieces = [line.split(" ") for line in whole]
        uneven = len({len(each) for each in pieces}) > 1
        if len(whole) >= len(lines) - _TITLE_LINES and (uneven or kind_of(pieces[0][-1]) == "word"):
            return NO_SEPARATOR
    spaced = splits[SPACES]
    if best is None:
        parted = [_TOUCHING.sub(b" ", line.encode()).decode() for line in lines]
        return SPACES if _share([split(line, SPACES) for line in parted], 1) > 0.5 else NO_SEPARATOR
    if best == "," and not headed:
        with_commas = [cell for row in spaced for cell in row if "," in cell]
        numeric = how_many("number", with_commas)
        if numeric >= _NUMERIC_SHARE * len(with_commas) and _share(spaced, wider_than=1) > 0.5:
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


def name_splits(line: str) -> list[list[str]]:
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
    uneven = len({cell.count(",") for cell in cells}) > 1
    if uneven or re.search(r",0\d|%|\d[e\s]", "|".join(cells)):
        return True
    if decimal is None and not any("." in cell or cell.count(",") > 1 for cell in cells):
        raise InputError(
            f"A line of {where} such as {excerpt(cells[0])} could be one number or two: give "
            'decimal="," (--decimal ,) for one column, or decimal="." (--decimal .) for two.'
        )
    return decimal == ","


def _tabs_only_align(tabbed: list[list[str]], spaced: list[list[str]]) -> bool:
    """Tell whether tabs are just more white space: doubled to line up, or mixed with spaces."""
    pairs = [(tabs, spaces) for tabs, spaces in zip(tabbed, spaced, strict=True) if len(spaces) > 1]
    pairs = pairs[-_SAMPLE_LINES * 3 :]
    if len({len(spaces) for _, spaces in pairs}) > 1:
        return False
    glued = any(
        kind_of(cell) == "word" and all(kind_of(piece) == "number" for piece in cell.split())
        for tabs, _ in pairs
        for cell in tabs
    )
    return glued or len({len(tabs) for tabs, _ in pairs}) > 1


def _cut_aligned(text: bytes) -> bytes:
    """Put a separator between the fields of each line of `text`.

    Every run of spaces is one, unless that leaves rows of unequal length: then cells must be blank
    or hold spaces, and only their positions tell the columns apart.
    """
    lines = io.BytesIO(text).readlines()
    cut = [_cut(line) for line in lines]
    widths = np.array([line.count(_CUT) + 1 if line else 0 for line in cut])
    width = Counter(widths[widths > 1].tolist()[::-1] or [1]).most_common(1)[0][0]
    start, last = _span_of_runs(lines, cut)
    odd = np.flatnonzero(widths[start : last + 1] != width) + start
    ragged = any(_is_table_line(lines[row]) for row in odd)
    if ragged or _TOUCHING.search(text, 0, 10_000):
        parted = _TOUCHING.sub(b" ", text)
        if len(parted) > len(text):
            return _cut_aligned(parted)

    fewest = width - _has_row_names(cut[start : min(last + 1, start + 100)])
    for row in range(start):
        names = _cut_heading(lines[row].decode().rstrip(), lines[start].decode(), width, fewest)
        quoted = ['"' + name.strip().replace('"', '""') + '"' for name in names]
        cut[row] = NO_SEPARATOR.join(quoted).encode() if any(names) else b""

    above = next((row for row in range(start - 1, -1, -1) if _is_table_line(lines[row])), None)
    first = above if above is not None and 2 * widths[above] >= width else start
    if ragged or (first < start and 1 < widths[first] < fewest):
        rows = [row for row in range(first, last + 1) if _is_table_line(lines[row])]
        table = [lines[row].decode().rstrip("\n") for row in rows]
        refitted = _at_single_spaces(table) or _at_gutters(table)
        if refitted and (first == start or all(refitted[0][1:])):
            for row, fields in zip(rows, refitted, strict=True):
                cut[row] = NO_SEPARATOR.join(fields).encode()
    return b"\n".join([*cut, b""])


def _cut(line: bytes) -> bytes:
    return _CUT.join(_QUOTED_OR_BARE.findall(line) if b'"' in line else line.split())


def _is_table_line(line: bytes) -> bool:
    text = line.decode().strip()
    return bool(text) and not (is_comment(text) or _RULE.fullmatch(text) or SETTING.match(text))


def _has_row_names(cut: list[bytes]) -> bool:
    firsts = [line.partition(_CUT)[0].decode().strip('"') for line in cut if line]
    labels = all(first.isdigit() or kind_of(first) == "word" for first in firsts)
    return labels and len(set(firsts)) == len(firsts)


def _span_of_runs(lines: list[bytes], cut: list[bytes]) -> tuple[int, int]:
    """Find the first and last lines with nearly as many values as those in the middle."""

    def values(row: int) -> int:
        cells = cut[row].decode().split(NO_SEPARATOR)[:100]
        return sum(kind_of(cell.strip('"')) in ("number", "missing") for cell in cells)

    every = range(len(lines))
    middle = max(every[len(lines) // 2 :][:10], key=values)
    usual = values(middle)
    usual_others = cut[middle].count(_CUT) + 1 - usual

    def first_run(rows: range, least: int) -> int:
        for row in rows[:SPARE_LINES]:
            short_above = rows.step > 0 and row < middle and values(row) < usual
            if short_above and cut[row + 1] and not values(row + 1):
                continue  # The table's size, stated above its names.
            others = cut[row].count(_CUT) + 1 - values(row)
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
    ways = [words] if '"' in line else name_splits(line)
    for count, names in itertools.product((width, fewest), ways):
        if len(names) == count:
            return names
    return words if len(words) < width or line.count('"') > 2 else [line]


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
    for cell in itertools.chain.from_iterable(rows):
        if " " in cell and ("  " in cell or how_many("number", cell.split()) > 1):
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


def _blocks(text: bytes, separator: str, where: str) -> Iterator[Block]:
    start, line = 0, 1
    while start < len(text):
        end = _block_end(text, start)
        piece = text[start:end]
        regular = _regular_block(piece, separator, line) if start else None
        yield regular or _ragged_block(piece, separator, line, where)
        start, line = end, line + piece.count(b"\n")


def _block_end(text: bytes, start: int) -> int:
    """Find a line end that is not inside quotes, about a block after `start`."""
    size = _BLOCK_BYTES if start else _FIRST_BLOCK_BYTES
    end = text.find(b"\n", start + size) + 1 or len(text)
    quotes = text.count(b'"', start, end)
    while quotes % 2 and (closing := text.find(b'"', end)) >= 0:
        further = text.find(b"\n", closing) + 1 or len(text)
        quotes, end = quotes + text.count(b'"', end, further), further
    return end


def _regular_block(piece: bytes, separator: str, line: int) -> Block | None:
    """Read a block at Arrow's speed, if each of its lines is one row of the same length."""
    from pyarrow import csv as arrow_csv

    if b'"' in piece and (piece.count(b'"') % 2 or f'{separator} "'.encode() in piece):
        return None
    try:
        first = piece.partition(b"\n")[0].decode()
        names = [str(each) for each, _ in enumerate(next(csv.reader([first], delimiter=separator)))]
        table = arrow_csv.read_csv(
            pa.BufferReader(piece),
            arrow_csv.ReadOptions(use_threads=False, block_size=len(piece) + 1, column_names=names),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowInvalid, csv.Error):
        return None
    count = piece.count(b"\n") + (not piece.endswith(b"\n"))
    if table.num_rows != count:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    return Block(columns, np.full(count, len(names)), np.arange(line, line + count))


def _ragged_block(piece: bytes, separator: str, line: int, where: str) -> Block:
    lines = io.StringIO(piece.decode(), newline="\n").readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, starts, done = [], [], 0
    try:
        for row in reader:
            if reader.line_num > done + 1:
                # A quote left open would swallow the runs below it.
                spanned = lines[done : reader.line_num]
                list(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            rows.append(row if lines[done].strip(" \n") else [])
            starts.append(line + done)
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f"Line {line + done} of {where} has a quotation mark that is never closed, or a cell "
            "too long for a table: correct that line."
        ) from None
    return Block.of(rows, starts, where)
