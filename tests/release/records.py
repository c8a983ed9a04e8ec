"""Where each release's records are, and how objects are written in them."""

import hashlib
import json
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/seeded.json"))


def strictness():
    """Give "exact", "rounding" or "monte carlo", as BNPKIT_EXACT asks."""
    modes = {"": "monte carlo", "0": "monte carlo", "1": "exact", "rounding": "rounding"}
    asked = os.environ.get("BNPKIT_EXACT", "")
    if asked not in modes:
        raise ValueError(f"BNPKIT_EXACT must be 1 or rounding, not {asked!r}.")
    return modes[asked]


@cache
def read(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text("utf-8"))


def entries(name):
    """Give (release, key) for every entry of this record, in every release."""
    return [(release, key) for release in RELEASES for key in read(release, name)]


def runs_of(release):
    return pd.read_csv(HERE / release / "runs.csv")


def first_with_runs_of(release):
    """Name the first release that has the same runs, so that work on them can be shared."""
    return next(each for each in RELEASES if runs_of(each).equals(runs_of(release)))


def plain(value):
    """Give a value in JSON's types, with None for a blank and every digit of a float."""
    if isinstance(value, np.generic | np.ndarray | pd.Series | pd.Index):
        return plain(value.tolist())
    if value is None or value is pd.NA or (isinstance(value, float) and np.isnan(value)):
        return None
    if isinstance(value, bool | int | float):
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(each) for each in value]
    if hasattr(value, "dist"):
        return {"scipy": plain([value.dist.name, value.args, value.kwds])}
    return "<object>"


def columns(frame):
    return {str(name): plain(frame[name]) for name in frame}


def digest(value):
    return hashlib.sha256(json.dumps(plain(value)).encode()).hexdigest()[:16]


def text_digest(path):
    """Digest a text file, whichever line endings git gave it."""
    return digest(path.read_text("utf-8"))


def draws_digest(result):
    return digest(
        [
            columns(result.draws(measure, output))
            for output in result.outputs
            for measure in result.settings.measures
        ]
    )


def words(result):
    """Give the text that a later release is free to improve."""
    return {"verdict": str(result.verdict), "notes": plain(result.notes), "printed": str(result)}


def contents(result):
    """Give everything that a saved result holds."""
    runs, settings = result.runs(), ("method", "measures", "level", "seed", "options")
    return {
        "table": columns(result.table()),
        "draws": draws_digest(result),
        "notes": plain(result.notes),
        "settings": {name: plain(getattr(result.settings, name)) for name in settings},
        "runs": [[plain(name), digest(runs[name])] for name in runs],
        "inputs": plain(result.inputs),
        "outputs": plain(result.outputs),
        "evpi": plain(getattr(result, "evpi", None)),
    }
