"""The exercises' keys, kept out of the notebooks so that no page shows an answer.

Exercise "3.1" is the function `exercise_1` of `lesson_03.py`. It takes whichever of the lesson's
variables the answer depends on, and gives a `Key`. Students keep their copies of the lessons, so
a released exercise keeps its name, its meaning and those variables.
"""

import inspect
import re
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from bnpkit._core.errors import InputError
from bnpkit.teaching.marking import Key

_REMEDY = (
    "Restore the cell from a fresh copy of the lesson, which bnpkit lab makes in a new folder."
)


def key_of(exercise: str, variables: dict[str, Any]) -> Key:
    """Give an exercise's key, for these values of the lesson's variables."""
    name = re.fullmatch(r"(\d\d?)([a-z]?)\.(\d+)", exercise) if isinstance(exercise, str) else None
    make = None
    if name and find_spec(module := f"{__name__}.lesson_{name[1]:0>2}{name[2]}"):
        make = getattr(import_module(module), f"exercise_{name[3]}", None)
    if make is None:
        raise InputError(f"There is no exercise {exercise!r}: names look like '3.1'. {_REMEDY}")
    try:
        inspect.signature(make).bind(**variables)
    except TypeError as error:
        raise InputError(f"Cannot mark exercise {exercise} ({error}). {_REMEDY}") from None
    return make(**variables)
