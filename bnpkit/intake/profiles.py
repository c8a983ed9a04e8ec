"""Each column at a glance: its values in a few words, its blanks, and a small histogram."""

from dataclasses import dataclass

import numpy as np

from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.errors import InputError
from bnpkit._core.prose import counted
from bnpkit.intake.encoding import holds_dates
from bnpkit.intake.screening import unusable_outputs
from bnpkit.intake.sheets import UserColumn
from bnpkit.runs.table import Column, Label

_BARS = 16
_SKEWED = 100  # A positive column that spans such a ratio may need a logarithmic scale.


@dataclass(frozen=True)
class Profile:
    """One column of a user's tables."""

    #: `name`, `table`, `where`: its name, whether it is in the first table or the second, and what
    #: that is called.
    name: Label
    table: int
    where: str
    #: `rows`, `blanks`, `distinct`: how many cells it has, how many are blank, and how many
    #: different values the rest hold.
    rows: int
    blanks: int = 0
    distinct: int = 0
    #: `bars`, `span`: the counts of a histogram, and its range in words.
    bars: tuple[int, ...] = ()
    span: str = ""
    #: `text`, `dates`: whether it holds levels, and whether it holds dates.
    text: bool = False
    dates: bool = False
    #: `fault`, `output_fault`: why it cannot be read at all, and why it could not be the output
    #: unless it were named.
    fault: str | None = None
    output_fault: str | None = None

    @property
    def repeats(self) -> bool:
        """Whether some rows share a value."""
        return self.distinct < self.rows - self.blanks


def profile_of(raw: UserColumn) -> Profile:
    """Describe a column."""
    known = raw.name, raw.table, raw.sheet.where, raw.sheet.rows
    if raw.fault is not None:
        return Profile(*known, fault=raw.fault, output_fault=raw.fault)
    column, output_fault = raw.encoded(), None
    try:
        unusable_outputs([column], guessed=False, named=False)
    except InputError as fault:
        output_fault = str(fault)
    counts, dates = column.counts, holds_dates(raw.cells)
    bars, span = _histogram(column, counts)
    return Profile(
        *known,
        blanks=len(raw.cells) - column.usable,
        distinct=len(column.values),
        bars=tuple(map(int, bars)),
        span=counted(len(counts), "date") if dates else span,
        text=column.levels is not None,
        dates=dates,
        output_fault=output_fault,
    )


def _histogram(column: Column, counts: Integers) -> tuple[Integers | Floats, str]:
    values = column.values
    if not len(values):
        return counts, "empty"
    if column.levels is not None:
        return np.sort(counts)[::-1][:_BARS], counted(len(values), "level")
    if len(values) == 1:
        return counts, f"always {_figure(values[0])}"
    span = f"{_figure(values[0])} to {_figure(values[-1])}"
    median = values[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]
    if 0 < values[0] < values[-1] / _SKEWED and median < values[-1] / 10:
        values, span = np.log(values), f"{span} (log)"
    # Halved, so that the widest range of doubles does not overflow.
    shares = (values / 2 - values[0] / 2) / max(values[-1] / 2 - values[0] / 2, 5e-324)
    return np.bincount(np.minimum((shares * _BARS).astype(int), _BARS - 1), counts, _BARS), span


def _figure(value: float) -> str:
    return (f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}").replace("-", "−")
