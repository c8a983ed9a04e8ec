"""A result as its reader sees it: as text for a terminal, and as HTML for any page."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.notes import Note
from bnpkit._core.numbers import fixed
from bnpkit._core.prose import printable, wrapped, writable
from bnpkit.measures import symbol
from bnpkit.result.contents import Contents
from bnpkit.result.summary import ALL_RUNS, SOME_RUNS, UNANSWERED
from bnpkit.runs.table import Label, label_text
from bnpkit.verdict import markup
from bnpkit.verdict.claims import NO, PERHAPS, YES
from bnpkit.verdict.standing import MOST_OUTPUTS_IN_FULL

_MOST_ROWS = 40  # About a screenful


def as_text(contents: Contents) -> str:
    """Give the verdict and its warnings, then the tables, then the other notes."""
    blocks = [verdict_text(contents.assessment.text, contents.warnings)]
    blocks += [f"{wrapped(title)}\n{_align(rows)}" for title, rows in tables(contents)]
    blocks += [f"{title}\n{_align(rows)}" for title, rows in _key(contents)]
    if notes := _footnotes(contents):
        blocks.append("\n".join(["Notes", *(wrapped(note, "- ", "  ") for note in notes)]))
    return "\n\n".join(blocks)


def verdict_text(verdict: str, warnings: Sequence[Note]) -> str:
    """Break any verdict into lines, with its warnings below it."""
    return "\n\n".join(map(wrapped, [*verdict.split("\n\n"), *map(labelled, warnings)]))


def labelled(note: Note) -> str:
    """Begin a warning with the word, so that it stands out without colour."""
    return f"Warning: {note}" if note.warning else note


def claims_html(contents: Contents, plainly: bool = False) -> str:
    """Set each paragraph of the verdict as a headline and points; if `plainly`, with no symbols."""
    said = ([x.plain if plainly else x.text for x in each] for each in contents.assessment.verdict)
    return "".join(
        markup.box("verdict", markup.headline(first), markup.bullets(rest)) for first, *rest in said
    )


def verdict_html(contents: Contents) -> str:
    """Set the verdict above the warnings."""
    cautions = [f"<p><b>Warning:</b> {markup.text(note)}</p>" for note in contents.warnings]
    return claims_html(contents) + (markup.box("caution", *cautions) if cautions else "")


def tables_html(contents: Contents) -> str:
    """Give the reader's tables."""
    return "".join(
        markup.headline(title) + markup.table(header, rows)
        for title, (header, *rows) in tables(contents) + _key(contents)
    )


def notes_html(contents: Contents) -> str:
    """List the notes that do not stand beside the verdict, if there are any."""
    notes = _footnotes(contents)
    return markup.headline("Notes") + markup.bullets(notes) if notes else ""


def _footnotes(contents: Contents) -> list[Note]:
    return [note for note in contents.notes if not note.warning]


def tables(contents: Contents) -> list[tuple[str, list[list[str]]]]:
    """Give the titled tables that a reader sees, each as rows of text under a header row."""
    if len(contents.outputs) > MOST_OUTPUTS_IN_FULL:
        return [leaders_table(contents, contents.outputs)]
    return [
        (
            f"{contents.heading(name)}: {contents.extent(part)}, {_method(contents)}",
            _shorten(_input_rows(part, contents.ordered(name), bool(contents.together))),
        )
        for name, part in contents.table.groupby("output", sort=False)
    ]


def leaders_table(
    contents: Contents, outputs: Sequence[Label], words: Callable[[Label], str] = label_text
) -> tuple[str, list[list[str]]]:
    """Give the titled table of the strongest three inputs of each of these `outputs`."""
    rows = [[contents.outputs_are, "first", "second", "third"]]
    for output in outputs:
        ordered = contents.by_output[output]
        first = ordered[ordered["real"]].head(3)
        cells = [f"{words(row.Index)} {estimate_text(row)}" for row in first.itertuples()]
        rows.append([words(output), *cells, *[""] * (3 - len(cells))])
    title = f"The strongest inputs by {symbol(contents.settings.lead)}: {_method(contents)}"
    return title, _shorten(rows)


def _method(contents: Contents) -> str:
    settings, has_intervals = contents.settings, contents.table["lower"].notna().any()
    intervals = f", {settings.level * 100:g}% intervals" if has_intervals else ""
    return f"method {settings.method}{intervals}"


def _key(contents: Contents) -> list[tuple[str, list[list[str]]]]:
    """Tie the tables' names to the verdict's labels."""
    labels, names = contents.runs.labels, [*contents.outputs, *contents.table["input"].unique()]
    rows = [[label_text(name), labels[name]] for name in names if name in labels]
    return [("What the names mean", _shorten([["name", "label"], *rows]))] if rows else []


def _input_rows(rows: pd.DataFrame, ordered: pd.DataFrame, emulated: bool) -> list[list[str]]:
    measures = list(rows["measure"].unique())
    least = float(emulated)  # A close fit puts an idle input at 1e-15, which is best read as 0.000.
    cells = {(row.input, row.measure): estimate_text(row, least=least) for row in rows.itertuples()}
    titles = [
        symbol(name) if symbol(name).lower() == name.lower() else f"{symbol(name)} ({name})"
        for name in measures
    ]
    return [
        ["input", *titles, "detected"],
        *(
            [name, *(cells[name, each] for each in measures), detected_text(row)]
            for name, row in ordered.iterrows()
        ),
    ]


def detected_text(row: pd.Series) -> str:
    """Say whether an input has an effect, given its row of `Contents.ordered`."""
    scope = row.get("scope", ALL_RUNS)
    if scope == UNANSWERED:
        return "cannot tell"
    if scope == SOME_RUNS:
        return f"{YES if row['detected'] else NO}, in its runs"
    return YES if row["real"] else PERHAPS if row["detected"] else NO


def estimate_text(row: Any, form: str = "{} [{}, {}]", least: float = 0) -> str:
    """Write an estimate and its interval, with the decimals that suit a size of at `least`."""
    if getattr(row, "scope", ALL_RUNS) == UNANSWERED:
        return "?"
    if np.isnan(row.lower):
        return fixed(row.estimate, max(abs(row.estimate), least))
    size = max(abs(row.upper), least)
    return form.format(*(fixed(x, size) for x in (row.estimate, row.lower, row.upper)))


def _shorten(rows: list[list[str]]) -> list[list[str]]:
    if len(rows) <= _MOST_ROWS + 2:
        return rows
    more = [f"… {len(rows) - _MOST_ROWS - 1:,} more", "in table()"]
    return [*rows[: _MOST_ROWS + 1], more + [""] * (len(rows[0]) - 2)]


def _align(rows: list[list[str]]) -> str:
    rows = [[writable(printable(cell)) for cell in row] for row in rows]
    rows[0] = [re.sub(r"^(\w+) \(\1\)$", r"\1", title) for title in rows[0]]  # "delta (delta)"
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
