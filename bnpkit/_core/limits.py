"""How little and how much data an analysis takes, and the largest files that are read."""

from bnpkit._core.errors import InputError
from bnpkit._core.prose import counted

# Chosen: with fewer runs, an input cannot be cut into even a few bins of several runs each.
FEWEST_RUNS = 20
# Chosen: below this, estimates are rough enough to deserve a note.
COMFORTABLE_RUNS = 100
EXAMPLE_RUNS = 900  # Cited: a sample size in the paper (arXiv:1907.09424)

# Chosen: all the limits below, to keep the work within a laptop's memory and an analyst's patience.
# A table is held with working copies of its columns.
MOST_RUNS = 10_000_000
MOST_COLUMNS = 10_000
MOST_CELLS = 200_000_000
# Each pair of an input and an output keeps its draws of every measure.
MOST_PAIRS = 100_000
# An emulator takes a second or more for each output, and its pairs grow as the inputs squared.
MOST_EMULATED_INPUTS, MOST_EMULATED_OUTPUTS, MOST_GROUPS = 1_000, 500, 200
# Text with more levels than this names the runs rather than grouping them.
MOST_LEVELS = 5_000

# A file's size once unpacked. Reading it takes several times as much memory.
MOST_BYTES = 1_000_000_000
# A workbook's cells each become a Python object, so its limit is lower.
MOST_WORKBOOK_BYTES = 300_000_000
# Each piece of text in an R file becomes a Python object of several hundred bytes.
MOST_R_STRINGS = 10_000_000
# Half of MOST_CELLS, as a file's cells are held as text and as numbers at once.
MOST_FILE_CELLS = 100_000_000
# Titles and comments do not count as runs, so lines get this much room before they are parsed.
SPARE_LINES = 1_000


def check_size(where: str, rows: int, columns: int) -> None:
    """Refuse a table that is too large, before any of it is copied."""
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{where} has {columns:,} columns and the limit is {MOST_COLUMNS:,}: check that each "
            "run is a row, or pass fewer columns."
        )
    if rows > MOST_RUNS or rows * columns > MOST_CELLS:
        raise InputError(
            f"{where} has {rows:,} rows of {counted(columns, 'column')}, and the limits are "
            f"{MOST_RUNS:,} rows and {MOST_CELLS:,} values: analyse a random sample of the rows."
        )


def check_pairs(inputs: int, outputs: int) -> None:
    """Refuse an analysis whose draws would not fit in memory."""
    if inputs * outputs > MOST_PAIRS:
        raise InputError(
            f"{inputs:,} inputs and {outputs:,} outputs make {inputs * outputs:,} pairs and the "
            f"limit is {MOST_PAIRS:,}: choose fewer with inputs= or output=."
        )


def check_file_size(size: int, where: str, most: int | None = None) -> None:
    """Refuse a file of `size` bytes if that is past `most`, or else the usual limit."""
    most = most or MOST_BYTES
    if size > most:
        raise InputError(
            f"The contents of {where} pass the limit of {most // 10**6:,} MB: "
            "save fewer runs or columns, or load them yourself and pass the table."
        )


def check_file_shape(rows: int, columns: int, where: str, cells: int = 0) -> None:
    """Refuse a table that has at least `rows`, `columns` and `cells` if that is past a limit."""
    for count, most, noun, remedy in (
        (rows, MOST_RUNS, "rows", "keep a sample of the runs"),
        (columns, MOST_COLUMNS, "columns", "give each run a row, and keep fewer columns"),
        (max(rows * columns, cells), MOST_FILE_CELLS, "cells", "keep fewer runs or columns"),
    ):
        if count > most:
            raise InputError(f"The table in {where} passes the limit of {most:,} {noun}: {remedy}.")
