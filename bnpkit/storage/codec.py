"""Dataclasses to JSON and named arrays, and back, by their type annotations.

So a new field is saved with no code here, and if it has a default, files that lack it still open.
Only the types that the annotations name are ever built, so a file cannot run anything.
A method's options may be of any type, so each of those says what it is: see `to_json`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
import numpy.typing as npt
import pandas as pd

from bnpkit._core.notes import Note
from bnpkit.runs.table import Label
from bnpkit.verdict.assessment import Assessment

_ARRAYS = {npt.NDArray[each]: each for each in (np.float64, np.int64, np.int32, np.bool_)}  # type: ignore[valid-type]
_NOTE = {"text": str, "kind": str, "columns": frozenset[Label], "warning": bool}
_OPTIONS = Mapping[str, Any]


class Fault(Exception):
    """Something in a file that bnpkit would not have written."""


def require(holds: Any, fault: str) -> None:
    """Refuse a file for this `fault`, unless something `holds`."""
    if not holds:
        raise Fault(fault)


@cache
def _saved_fields(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind, localns={"Assessment": Assessment})
    return {x.name: hints[x.name] for x in fields(kind) if x.metadata.get("saved", True)}


def encode(value: Any, arrays: dict[str, np.ndarray], path: str = "") -> Any:
    """Give `value` in JSON's types. Each array is put in `arrays`, and its name stands for it."""

    def part(key: Any, each: Any) -> Any:
        return encode(each, arrays, f"{path}/{key}".lstrip("/"))

    match value:
        case np.ndarray():
            arrays[path] = value
            return path
        case pd.DataFrame():
            return {
                name: part(name, cells.to_numpy() if cells.dtype.kind in "fib" else cells.tolist())
                for name, cells in value.items()
            }
        case Note():
            own = {name: part(name, getattr(value, name)) for name in list(_NOTE)[1:]}
            return {"text": f"{value}", **own}
        case Mapping():  # As pairs, since a key may be a number.
            pairs = enumerate(list(value.items()))
            return [[to_json(key), part(place, each)] for place, (key, each) in pairs]
        case frozenset():
            return sorted((part(0, each) for each in value), key=repr)
        case list() | tuple():
            return [part(place, each) for place, each in enumerate(value)]
        case _ if is_dataclass(value):
            return {
                name: {key: to_json(each) for key, each in getattr(value, name).items()}
                if hint == _OPTIONS
                else part(name, getattr(value, name))
                for name, hint in _saved_fields(type(value)).items()  # type: ignore[arg-type]
            }
        case None | str() | int() | float() | np.generic():
            return to_json(value)
    raise TypeError(f"{path} is a {type(value).__name__}, which cannot be saved.")


def decode(hint: Any, stored: Any, read: Callable[[str], np.ndarray], path: str = "") -> Any:
    """Undo `encode`, and refuse anything that is not of the type `hint`. `read` gives an array."""

    def part(key: Any, own: Any, each: Any) -> Any:
        return decode(own, each, read, f"{path}/{key}".lstrip("/"))

    def expect(holds: Any) -> None:
        require(holds, f"its '{path}' is not valid")

    origin, arguments = get_origin(hint), get_args(hint)
    if hint in _ARRAYS:
        array = read(stored)
        expect(array.dtype.kind == np.dtype(_ARRAYS[hint]).kind)
        cast = array.astype(_ARRAYS[hint], copy=False)
        expect(cast is array or np.array_equal(cast, array, equal_nan=True))
        return cast
    if hint == _OPTIONS:
        return {name: from_json(each) for name, each in stored.items()}
    if origin in (Union, UnionType):
        *others, last = sorted(arguments, key=lambda each: each is not NoneType)
        for each in others:
            try:
                return decode(each, stored, read, path)
            except Fault:
                continue
        return decode(last, stored, read, path)
    if origin is not None:
        expect(isinstance(stored, list))
        if issubclass(origin, Mapping):
            pairs = (part(k, tuple[arguments], each) for k, each in enumerate(stored))  # type: ignore[valid-type]
            return dict(pairs)
        if origin is not tuple or arguments[-1] is ...:
            arguments = arguments[:1] * len(stored)
        expect(len(arguments) == len(stored))
        items = map(part, range(len(stored)), arguments, stored)
        return (tuple if origin is Sequence else origin)(items)
    if hint is pd.DataFrame:
        return pd.DataFrame(
            {
                name: read(cells) if isinstance(cells, str) else _labels(cells, f"{path}/{name}")
                for name, cells in stored.items()
            }
        )
    if hint is Note:
        return Note(**{name: part(name, own, stored[name]) for name, own in _NOTE.items()})
    if isinstance(hint, type) and is_dataclass(hint):
        hints = _saved_fields(hint)
        expect(isinstance(stored, dict) and stored.keys() <= hints.keys())
        parts = {name: part(name, hints[name], each) for name, each in stored.items()}
        later = {x.name: parts.pop(x.name) for x in fields(hint) if not x.init and x.name in parts}
        value = hint(**parts)
        vars(value).update(later)
        return value
    if issubclass(hint, Enum):
        return hint(stored)
    if hint is float:
        stored = from_json(stored) if isinstance(stored, dict) and "float" in stored else stored
        stored = float(stored) if type(stored) is int else stored
    expect(type(stored) is hint)
    return stored


def _labels(cells: Any, path: str) -> list[Label]:
    """Check a table's column of names, which may be too long to decode one by one."""
    fits = (type(x) in (str, int) or (type(x) is float and math.isfinite(x)) for x in cells)
    require(isinstance(cells, list) and all(fits), f"its '{path}' is not valid")
    return cells


@dataclass(frozen=True)
class Unsaved:
    """Stands for an option that only pickle could have kept, such as a user's own object."""

    description: str

    def __repr__(self) -> str:
        return f"<a {self.description}, which a saved result does not keep>"


def to_json(value: Any) -> Any:
    """Write an option in JSON's types. Each JSON object has one key, which says what it holds."""
    if value is None or isinstance(value, str | bool | np.bool_):
        return value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else {"float": str(float(value))}
    if isinstance(value, Mapping):
        return {"mapping": [[to_json(key), to_json(each)] for key, each in value.items()]}
    if isinstance(value, list | tuple | np.ndarray):
        return to_json(value.tolist()) if isinstance(value, np.ndarray) else [*map(to_json, value)]
    name = getattr(getattr(value, "dist", None), "name", None)
    if isinstance(name, str) and type(_scipy_family(name)) is type(value.dist):
        return {"scipy": [name, to_json(value.args), to_json(value.kwds)]}
    return {"unsaved": value.description if isinstance(value, Unsaved) else type(value).__name__}


def from_json(stored: Any) -> Any:
    """Undo `to_json`."""
    if isinstance(stored, list):
        return [from_json(each) for each in stored]
    if not isinstance(stored, dict):
        return stored
    ((kind, content),) = stored.items()
    if kind == "float":
        return float(content)
    if kind == "mapping":
        return {from_json(key): from_json(each) for key, each in content}
    if kind == "scipy":
        name, arguments, keywords = content
        return _scipy_family(name)(*from_json(arguments), **from_json(keywords))
    return Unsaved(content)


def _scipy_family(name: str) -> Any:
    """Give SciPy's family of distributions of this name, and never anything else of SciPy's."""
    from scipy import stats

    family = getattr(stats, name, None)
    return family if isinstance(family, stats.rv_continuous | stats.rv_discrete) else None
