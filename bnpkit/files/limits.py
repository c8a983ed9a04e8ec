"""The largest files that are read."""

from bnpkit.errors import InputError

MOST_BYTES = 1_000_000_000
# Unpacked. A workbook is read cell by cell, so one of this size already takes about a minute.
MOST_WORKBOOK_BYTES = 300_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 10_000
MOST_CELLS = 100_000_000
# Titles and comments do not count as runs, so lines get this much room before they are parsed.
SPARE_LINES = 1_000


def check_size(size: int, where: str, most: int = MOST_BYTES) -> None:
    """Refuse a file of `size` bytes if that is past the limit."""
    if size > most:
        raise InputError(
            f"The contents of {where} pass the limit of {most // 10**6:,} MB: "
            "save fewer runs or columns, or load them yourself and pass the table."
        )


def check_shape(rows: int, columns: int, where: str) -> None:
    """Refuse a table that has at least `rows` and `columns` if that is past a limit."""
    for count, most, noun, remedy in (
        (rows, MOST_ROWS, "rows", "keep a sample of the runs"),
        (columns, MOST_COLUMNS, "columns", "give each run a row, and keep fewer columns"),
        (rows * columns, MOST_CELLS, "cells", "keep fewer runs or columns"),
    ):
        if count > most:
            raise InputError(f"The table in {where} passes the limit of {most:,} {noun}: {remedy}.")
