"""Recognising outputs that are one quantity at several times, places or prices."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnpkit.runs.table import Label, label_text

# A hyphen after a letter or digit joins words; elsewhere it is a minus sign.
_NUMBER = re.compile(r"((?:(?<![^\W_])-)?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")
_LEAST_RATIO = 8  # Chosen: three doublings, below which a logarithmic axis changes little.
_FIRST_YEAR = 1_000  # Chosen: y1, y2 are unnamed outputs, but y2030, y2040 are years.


@dataclass(frozen=True)
class OutputIndex:
    """Each output's number, and the name that they share, with "…" in the number's place."""

    numbers: dict[Label, float]
    pattern: str


def output_index(outputs: Sequence[Label]) -> OutputIndex | None:
    """Find the one number in which the outputs' names differ, if there is one.

    Examples
    --------
    >>> output_index(["CO2_10", "CO2_2.5"])
    OutputIndex(numbers={'CO2_10': 10.0, 'CO2_2.5': 2.5}, pattern='CO2_…')
    """
    pieces = [_NUMBER.split(label_text(name)) for name in outputs]
    if len({len(each) for each in pieces}) > 1:
        return None
    varying = [k for k, column in enumerate(zip(*pieces, strict=True)) if len(set(column)) > 1]
    # Splitting leaves text at the even places and numbers at the odd.
    if len(varying) != 1 or varying[0] % 2 == 0:
        return None
    place = varying[0]
    numbers = [float(each[place]) for each in pieces]
    pattern = "".join([*pieces[0][:place], "…", *pieces[0][place + 1 :]])
    unnamed = pattern == "y…" and all(x.is_integer() and 0 <= x < _FIRST_YEAR for x in numbers)
    if unnamed or len(set(numbers)) < len(numbers) or not np.isfinite(numbers).all():
        return None
    return OutputIndex(dict(zip(outputs, numbers, strict=True)), pattern)


def suits_log(numbers: Sequence[float]) -> bool:
    """Whether these marks on an axis are more evenly spread by their logarithms."""
    values = np.unique(numbers)
    if len(values) < 3 or values[0] <= 0 or values[-1] < _LEAST_RATIO * values[0]:
        return False

    def unevenness(places: np.ndarray) -> float:
        return np.abs((places - places[0]) / np.ptp(places) - np.linspace(0, 1, len(places))).max()

    return bool(unevenness(np.log(values)) < unevenness(values))
