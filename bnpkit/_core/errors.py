"""The error that refuses user input, and the checks on arguments that raise it."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from bnpkit._core.prose import listing


class InputError(ValueError):
    """Data or an argument that bnpkit cannot use; the message names the cause and the remedy.

    Examples
    --------
    >>> import bnpkit as bk
    >>> issubclass(bk.InputError, ValueError)
    True
    """

    __module__ = "bnpkit"  # A traceback then gives the name by which it is caught.


class ReportError(RuntimeError):
    """A report's template failed, for a reason other than the data or the parameters."""


def unknown_name(kind: str, name: Any, known: Iterable[Any]) -> InputError:
    """Build the error for a name that is not among `known`, suggesting the nearest."""
    names = [str(each) for each in known]
    by_lower_case = {each.lower(): each for each in names}
    close = difflib.get_close_matches(str(name).lower(), list(by_lower_case), n=1)
    choices = listing([f"'{each}'" for each in names], "or", most=20)
    if close:
        return InputError(f"There is no {kind} '{name}': did you mean '{by_lower_case[close[0]]}'?")
    return InputError(f"There is no {kind} '{name}': choose from {choices}.")


def check_choice(option: str, value: Any, choices: Iterable[str]) -> None:
    """Refuse `value` unless it is one of `choices`."""
    choices = tuple(choices)
    if not isinstance(value, str) or value not in choices:
        raise unknown_name(option, value, choices)


def check_count(option: str, value: Any, least: int, most: int | None = None) -> None:
    """Refuse `value` unless it is a whole number from `least` to `most`."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or value < least or (most is not None and value > most):
        span = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"{option} must be a whole number {span}, not {value!r}.")


def check_positive(option: str, value: Any, *, or_zero: bool = False) -> None:
    """Refuse `value` unless it is a finite number above 0."""
    number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not number or value < 0 or (value == 0 and not or_zero):
        span = "0 or more" if or_zero else "above 0"
        raise InputError(f"{option} must be a finite number, {span}, not {value!r}.")


def check_share(option: str, value: Any) -> None:
    """Refuse `value` unless it is a number from 0 to 1."""
    if not isinstance(value, Real) or isinstance(value, bool) or not 0 <= float(value) <= 1:
        raise InputError(f"{option} must be a share from 0 to 1, such as 0.05, not {value!r}.")


def check_level(level: Any) -> None:
    """Refuse a `level=` that is not a probability."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"level must be a number between 0 and 1, such as 0.95, not {level!r}.")
