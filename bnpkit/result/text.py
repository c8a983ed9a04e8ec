"""A result as text, for a terminal or a log."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bnpkit.measures import symbol
from bnpkit.prose import counted, printable, wrapped
from bnpkit.result.summary import Settings
from bnpkit.result.verdict import MOST_OUTPUTS_IN_FULL, lead_measure, ordered_rows
from bnpkit.runs.table import Label, label_text

_MOST_ROWS = 40


def render(table: pd.DataFrame, verdict: str, notes: Sequence[str], settings: Settings) -> str:
    """Give the verdict, then the tables, then the notes."""
    blocks = [wrapped(paragraph) for paragraph in verdict.split("\n\n")]
    for title, rows in sections(table, settings):
        blocks.append(f"{wrapped(title)}\n{_align(rows)}")
    if notes:
        blocks.append("\n".join(["Notes", *(wrapped(note, "- ", "  ") for note in notes)]))
    return "\n\n".join(blocks)


def sections(table: pd.DataFrame, settings: Settings) -> list[tuple[str, list[list[str]]]]:
    """Give the titled tables that a reader sees, each as rows of text under a header row."""
    by_output = list(table.groupby("output", sort=False))
    intervals = f", {settings.level * 100:g}% intervals" if table["lower"].notna().any() else ""
    how = f"method {settings.method}{intervals}"
    if len(by_output) > MOST_OUTPUTS_IN_FULL:
        measure = symbol(lead_measure(settings.measures))
        rows = [
            _leaders(label_text(name), part, settings, len(by_output)) for name, part in by_output
        ]
        header = ["willingness to pay" if "evpi" in table else "output", "first", "second", "third"]
        return [(f"The strongest inputs by {measure}: {how}", _shorten([header, *rows]))]
    return [
        (
            f"{_title(name, table)}: {counted(int(part['runs'].max()), 'run')}, {how}",
            _shorten(_input_rows(part, settings)),
        )
        for name, part in by_output
    ]


def _title(output: Label, table: pd.DataFrame) -> str:
    priced = "evpi" in table and not isinstance(output, str)
    return f"Willingness to pay {output:,.12g}" if priced else label_text(output)


def _input_rows(rows: pd.DataFrame, settings: Settings) -> list[list[str]]:
    ordered = ordered_rows(rows, settings)
    cells = {(row.input, row.measure): _cell(row) for row in rows.itertuples()}
    titles = [
        symbol(name) if symbol(name).lower() == name.lower() else f"{symbol(name)} ({name})"
        for name in settings.measures
    ]
    return [
        ["input", *titles, "detected"],
        *(
            [name, *(cells[name, each] for each in settings.measures), "yes" if seen else "no"]
            for name, seen in ordered["detected"].items()
        ),
    ]


def _leaders(output: str, rows: pd.DataFrame, settings: Settings, outputs: int) -> list[str]:
    ordered = ordered_rows(rows, settings, outputs)
    cells = [f"{row.Index} {_cell(row)}" for row in ordered[ordered["real"]].head(3).itertuples()]
    return [output, *cells, *[""] * (3 - len(cells))]


def _cell(row: pd.Series) -> str:
    if np.isnan(row.lower):
        return number_text(row.estimate, row.estimate)
    estimate, lower, upper = (
        number_text(x, row.upper) for x in (row.estimate, row.lower, row.upper)
    )
    return f"{estimate} [{lower}, {upper}]"


def number_text(value: float, size: float) -> str:
    """Write `value` with the decimals that suit numbers of about this `size`."""
    if abs(size) >= 1e9 or 0 < abs(size) < 1e-6:
        return f"{value:.3g}"
    return f"{value:,.{0 if abs(size) >= 100 else 1 if abs(size) >= 10 else 3}f}"


def _shorten(rows: list[list[str]]) -> list[list[str]]:
    if len(rows) <= _MOST_ROWS + 2:
        return rows
    more = [f"… {len(rows) - _MOST_ROWS - 1:,} more", "in table()"]
    return [*rows[: _MOST_ROWS + 1], more + [""] * (len(rows[0]) - 2)]


def _align(rows: list[list[str]]) -> str:
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
