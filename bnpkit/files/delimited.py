"""A text file as a grid of cells."""

import csv
import dataclasses
import io
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from bnpkit.errors import InputError
from bnpkit.files.aligned import cut_aligned
from bnpkit.files.grid import Block, Grid
from bnpkit.files.limits import SPARE_LINES, check_shape
from bnpkit.files.separators import SPACES, UNIT, find_separator, split

# The first block, which holds any titles, is small because ragged blocks are read slowly.
_FIRST_BLOCK_BYTES = 50_000
_BLOCK_BYTES = 2_000_000


def text_grid(text: bytes, decimal: str | None, where: str) -> Grid:
    """Split UTF-8 `text` into cells."""
    height = max(text.count(b"\n") - SPARE_LINES, 0)
    check_shape(height, 1, where)
    if declared := re.match(rb'"?sep=([^\w\n"])"?[^\w\n]*\n', text, re.IGNORECASE):
        separator, text = declared[1].decode(), text[declared.end() - 1 :]
    else:
        separator = find_separator(text, decimal, where)
    # One line from the middle is enough to refuse a huge table without cutting it all up.
    start = text.rfind(b"\n", 0, len(text) // 2) + 1
    middle = text[start : text.find(b"\n", start) + 1 or None]
    check_shape(height, len(split(middle.decode(), separator)), where)
    quotes_text = text.startswith(b'"') and b'"NA"' not in text
    if separator == SPACES:
        blocks = _blocks(cut_aligned(text), UNIT, where)
    else:
        blocks = _blocks(text, separator, where)
    return dataclasses.replace(Grid.of(blocks, where), separator=separator, quotes_text=quotes_text)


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
