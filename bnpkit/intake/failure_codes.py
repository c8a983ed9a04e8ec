"""Values of an output that only mean that the run failed."""

import re
from numbers import Real
from typing import Any

import numpy as np

from bnpkit._core.arrays import Booleans
from bnpkit._core.errors import InputError
from bnpkit.runs.names import as_list, as_number
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import Column

# Derived: the relative errors of single precision and of three figures, to which fill values such
# as netCDF's 9.96921e36 are quoted, and of the six figures that most programs print.
_SINGLE_ROUNDING, _THREE_FIGURES, _SIX_FIGURES = 2e-7, 5e-3, 1e-5
_INTEGER_LIMITS = {2.0**bits - less for bits in (15, 16, 31, 32) for less in (0, 1)}
# Chosen: the rest, by judgment, to find codes such as −9999 and spare floors and ceilings.
_HUGE, _FAR_BEYOND = 1e20, 1e6  # A fill value is this large, and this many times the other values.
_FEWEST_IN_A_SPIKE, _LEAST_SPIKE = 4, 999  # The runs and the size of a code among the real values
_MOST_CODES, _OUTERMOST = 3, 8  # Codes, and values to look at, at either end of the range
# How far a value must stand from the others, in units of their range: one that looks like a code,
# and any other round number that recurs.
_GAP_OF_CODE, _GAP_OF_ROUND = 0.5, 10


def without_failures(column: Column, failed: Any) -> Column:
    """Blank the values of an output that the user's `failed=` names."""
    codes = as_list(failed)
    if not all(isinstance(code, Real | str) for code in codes):
        raise InputError(
            f"failed must be a value or a list of them, such as -9999, not {failed!r}."
        )
    if not codes:
        return column
    marked = np.zeros(len(column.values), bool)
    for code in codes:
        if column.levels is not None:
            marked |= [level == str(code) for level in column.levels]
        elif (number := as_number(code)) is not None:
            share = _THREE_FIGURES if abs(number) >= _HUGE else _SINGLE_ROUNDING
            # A whole number is exact even in single precision, and its neighbours are real values.
            if float(number).is_integer() and abs(number) < _HUGE:
                share = 0
            marked |= np.abs(column.values / 2 - number / 2) <= abs(number) * share / 2
    numbers = np.where(np.append(marked, False)[column.codes], np.nan, column.numbers())
    return Column.from_numbers(column.name, numbers, column.levels)


def suspected_codes(output: Column) -> tuple[float, ...]:
    """Give the values of an output that look like codes for a failed run, in increasing order."""
    return tuple(sorted(float(output.values[place]) for place in _suspects(output)))


def looks_failed(column: Column) -> Booleans:
    """Tell in which runs a column is blank, or holds what looks like a code for failure."""
    return ~column.present | np.isin(column.codes, _suspects(column))


def _suspects(output: Column) -> list[int]:
    """Give the places of outermost values that are set apart from the rest, as no floor is."""
    if output.levels is not None:
        return []
    values, counts = output.values, output.counts
    found: list[int] = []
    for _ in range(2):  # A code at one end can hide one at the other.
        for side in (1, -1):
            places = range(len(values))
            left = [k for k in (*places[:_OUTERMOST], *places[-_OUTERMOST:]) if k not in found]
            left = list(dict.fromkeys(left))[::side]
            for depth in range(min(_MOST_CODES, len(left) - 2), 0, -1):
                inner = values[left[depth]], values[left[-1]]
                if all(_is_code(values[k], counts[k], inner, output) for k in left[:depth]):
                    found += left[:depth]
                    break
    # Where nearly every run has a value of its own, a code stands out anywhere by recurring.
    if len(values) > FEW_VALUES and np.median(counts) == 1:
        spikes = np.flatnonzero((counts >= _FEWEST_IN_A_SPIKE) & (np.abs(values) >= _LEAST_SPIKE))
        inside = [int(k) for k in spikes if k < len(values) - 1 and k not in found]
        found += [k for k in inside if _is_customary(values[k])]
    return found


def _is_customary(value: float) -> bool:
    """Whether it is made of nines or the like, or is the limit of a type of integer."""
    digits = re.fullmatch(r"(9{2,}|8{3,}|7{3,})(\.(0|9+|25))?", f"{abs(value):.12g}")
    return bool(digits) or abs(value) in _INTEGER_LIMITS


def _is_code(value: float, count: int, rest: tuple[float, float], output: Column) -> bool:
    """Judge an outer `value`, given the nearest and the farthest of the `rest`."""
    nearest, farthest = rest
    gap, width = abs(value / 2 - nearest / 2), abs(nearest / 2 - farthest / 2)
    if value == 0:
        return False
    if abs(value) >= _HUGE:
        return abs(value) / _FAR_BEYOND > max(abs(nearest), abs(farthest)) or _is_fill(value)
    if _is_customary(value):
        # The farthest may be another code, so a change of sign counts as a gap too.
        return gap > _GAP_OF_CODE * width or value < 0 <= nearest
    if not float(value).is_integer() or len(output.values) <= FEW_VALUES:
        return False
    if value < 0 <= nearest:
        # Among counts, one below 0 may just be the end of the scale, unless it is the commoner.
        usual = output.counts[np.searchsorted(output.values, nearest)]
        return bool(count > 2 * usual or (not output.is_whole and (count > 1 or value == -1)))
    is_round = value > 0 and float(f"{value:.1g}") == value
    return count > 1 and is_round and gap > _GAP_OF_ROUND * width


def _is_fill(value: float) -> bool:
    """Whether it is netCDF's fill value, or the largest number of single or double precision."""
    fills = (9.96921e36, float(np.finfo(np.float32).max), float(np.finfo(float).max))
    return any(abs(abs(value) / fill - 1) < _SIX_FIGURES for fill in fills)
