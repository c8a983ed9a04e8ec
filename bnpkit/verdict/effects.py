"""One input's effect in a sentence or two: its direction, and its size in the output's units."""

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit._core.numbers import amount, percent, significant
from bnpkit.inference.trends import BOTH, DIFFERS, FALLS, RISES, SPREAD, UNCLEAR, Part
from bnpkit.result.contents import Contents
from bnpkit.runs.labels import noun_and_unit
from bnpkit.runs.table import Column, Label, Runs
from bnpkit.verdict.direction_claims import VERBS, followed

#: What the words of `effect` mean, to stand once below them.
TERMS = (
    "Low and high mean the bottom and the top quarter of the runs, and a typical value is the "
    "middle one."
)
_SMALL_COUNTS = ("three", "four", "five", "six", "seven", "eight", "nine", "ten")


def noun(runs: Runs, name: Label) -> str:
    """Give the words for a column or group, with no unit unless another would then read alike."""
    return _described(runs, name)[0]


def _described(runs: Runs, name: Label) -> tuple[str, str]:
    words = followed(runs.labels.get(name, name), None)
    split = noun_and_unit(words)
    others = {*runs.groups, *(each.name for each in runs.inputs + runs.outputs)} - {name}
    clash = split[1] and any(noun_and_unit(runs.label(each))[0] == split[0] for each in others)
    return (words, "") if clash else split


def effect(contents: Contents, name: str, output: Label) -> str | None:
    """Describe what the runs show of one input's effect, if they show a direction."""
    found = contents.trend(name, output)
    if found is None or found.kind == UNCLEAR:
        return None
    runs = contents.runs
    x, y = contents.columns(name, output)
    (cause, x_unit), (subject, unit) = _described(runs, name), _described(runs, output)
    ends = ("low", "high")[:: -1 if found.kind == FALLS else 1]
    low, high = (
        _where(x, part, x_unit, end if found.kind in (RISES, FALLS) else None)
        for part, end in zip((found.low, found.high), ends, strict=True)
    )
    numbers = y.numbers()
    below, above = numbers[found.low.rows], numbers[found.high.rows]
    if found.kind == SPREAD:
        narrow, wide = (
            _between(np.quantile(each, 0.1), np.quantile(each, 0.9), unit)
            for each in (below, above)
        )
        return (
            f"The runs show {cause} changing only the spread of {subject}. Four in five lie "
            f"{wide} when it is {high}, and {narrow} when it is {low}."
        )
    way = "differs with" if found.kind == DIFFERS else VERBS[found.kind]
    opening = f"{'On the whole, ' * (found.kind not in (BOTH, DIFFERS))}"
    opening += f"{followed(subject, found.level)} {way} {cause}."
    if found.level is None and len(y.values) > 2:
        return f"{opening} {_compared(above, below, subject, unit, f'{cause} is {high}', low)}"
    code = 1 if found.level is None or y.levels is None else y.levels.index(found.level)
    value = f"{y.values[1]:g}" if found.level is None else f"'{found.level}'"
    more, fewer = (percent((each == y.values[code]).mean()) for each in (above, below))
    return (
        f"{opening} It is {value} in {more} of the runs where {cause} is {high}, and in {fewer} of "
        f"those where it is {low}."
    )


def _where(x: Column, part: Part, unit: str, end: str | None) -> str:
    """Say what values an input has in a `part` of the runs, which may be one `end` of it."""
    if x.levels is not None:
        return f"'{part.level}'"
    values = x.numbers()[part.rows]
    first, last = values.min(), values.max()
    if first == last:
        return _with_unit(amount(first, np.diff(x.values).min()), unit)
    return end or _between(first, last, unit)


def _compared(above: Floats, below: Floats, subject: str, unit: str, high: str, low: str) -> str:
    """Compare two parts by their medians, or by their means if the medians cannot be told apart."""
    kind, more, less = "typical", np.median(above), np.median(below)
    if _median_ends(above)[0] <= _median_ends(below)[1]:
        kind, more, less = "average", above.mean(), below.mean()
    if more <= less:  # A few wild runs, or an effect that lies between the outer quarters
        return "The runs are too scattered to say by how much."
    larger, smaller = amount(more, more - less), amount(less, more - less)
    start = f"When {high}, the {kind} {subject.removeprefix('the ')} is about"
    # Chosen: a ratio reads well from 2 up. One to a value that may well be 0 would mean nothing.
    if more >= 2 * less and below.min() > 0 and kind == "typical":
        against = _with_unit(f"{larger} against {smaller}", unit)
        return f"{start} {_times(more / less)} that when it is {low}: {against}."
    return f"{start} {_with_unit(larger, unit)}; when it is {low}, about {smaller}."


def _times(ratio: float) -> str:
    """Write a rough ratio of 2 or more."""
    if ratio < 10.5:
        return "twice" if ratio <= 2.5 else f"{_SMALL_COUNTS[round(ratio) - 3]} times"
    return f"{significant(ratio, 1 if ratio > 25 else 2, words=True)} times"


def _median_ends(values: Floats) -> Floats:
    """Give a standard error either side of the median: ½ ± 1 / (2√n) of the way along the runs."""
    return np.quantile(values, 0.5 + np.array([-0.5, 0.5]) / np.sqrt(len(values)))


def _between(first: float, last: float, unit: str) -> str:
    ends = (amount(each, last - first) for each in (first, last))
    return _with_unit("between {} and {}".format(*ends), unit)


def _with_unit(number: str, unit: str) -> str:
    return f"{number} {unit}" if unit else number
