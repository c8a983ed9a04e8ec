"""How little and how much data an analysis takes."""

from bnpkit.errors import InputError
from bnpkit.prose import counted

FEWEST_RUNS = 20
COMFORTABLE_RUNS = 100
MOST_RUNS = 10_000_000
MOST_COLUMNS = 10_000
MOST_CELLS = 200_000_000
MOST_PAIRS = 100_000
MOST_LEVELS = 5_000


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
