"""A method's options as JSON. They may be of any type, so each value says what it is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np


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
