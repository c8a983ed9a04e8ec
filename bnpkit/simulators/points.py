"""The input values at which a user asks for runs, in whatever form they came."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError
from bnpkit._core.prose import counted, listing


@dataclass(frozen=True)
class Points:
    """Finite input values, runs by inputs, and the form in which to answer."""

    values: Floats
    index: pd.Index | None = None  # The row labels, if the runs came with any.
    single: bool = False  # One run, given as plain numbers.

    def answer(self, outputs: Mapping[str, Floats]) -> Any:
        """Give `outputs` back as a number, an array, a Series or a DataFrame, to suit."""
        if len(outputs) > 1:
            table = pd.DataFrame(dict(outputs), index=self.index)
            return table.iloc[0].rename(None) if self.single else table
        ((name, column),) = outputs.items()
        if self.single:
            return float(column[0])
        return column if self.index is None else pd.Series(column, index=self.index, name=name)


def read_points(X: Any, names: Sequence[str]) -> Points:
    """Copy an array, a DataFrame, a dict or a single run into the order of `names`."""
    if isinstance(X, pd.Series) and (len(names) > 1 or names[0] in X.index):
        X = X.to_dict() if _labelled(X.index) else X.to_numpy()
    if isinstance(X, np.ndarray) and X.dtype.names:
        X = {name: X[name] for name in X.dtype.names}
    if isinstance(X, list | tuple) and X and all(isinstance(run, Mapping) for run in X):
        X = pd.DataFrame(list(X))
    if hasattr(X, "columns") and _labelled(X.columns):
        values, single = _by_name(X, list(X.columns), names)
    elif isinstance(X, Mapping):
        values, single = _by_name(X, list(X), names)
    else:
        values, single = _by_position(X, names)
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        raise InputError(
            f"Input '{names[column]}' is {values[row, column]} in run {row + 1:,}: "
            "every input needs a finite value."
        )
    return Points(np.ascontiguousarray(values), _row_labels(X, names), single)


def _labelled(labels: Any) -> bool:
    return any(isinstance(label, str) for label in labels)


def _row_labels(X: Any, names: Sequence[str]) -> pd.Index | None:
    if isinstance(X, pd.DataFrame | pd.Series):
        return X.index
    if not isinstance(X, Mapping):
        return None
    indexes = [X[name].index for name in names if isinstance(X[name], pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError("The inputs are Series with different indexes: join them in a DataFrame.")
    return indexes[0] if indexes else None


def _by_name(X: Any, given: list[Any], names: Sequence[str]) -> tuple[Floats, bool]:
    if missing := [f"'{name}'" for name in names if name not in given]:
        raise InputError(
            f"X has no values for {listing(missing)}: name every input, or pass a plain array "
            "with the inputs in order."
        )
    columns = [_numbers(X[name], f"Input '{name}'") for name in names]
    for name, column in zip(names, columns, strict=True):
        if column.ndim > 1:
            raise InputError(f"X has more than one column for '{name}': keep one.")
    lengths = sorted({len(column) for column in columns if column.ndim})
    if len(lengths) > 1:
        raise InputError(
            f"The inputs have different numbers of runs ({listing(lengths)}): give each the same "
            "number, or one plain value for all runs."
        )
    return np.column_stack(np.broadcast_arrays(*columns)), not lengths


def _by_position(X: Any, names: Sequence[str]) -> tuple[Floats, bool]:
    values = _numbers(X, "X")
    shape, width = values.shape, len(names)
    single = values.ndim == (0 if width == 1 else 1)
    if values.ndim < 2:
        values = values.reshape((-1, 1) if width == 1 else (1, -1))
    if values.ndim != 2 or values.shape[1] != width:
        raise InputError(
            f"X has shape {shape}, but needs a row for each run and {counted(width, 'column')}, "
            f"for {listing(names, most=12)}."
        )
    return values, single


def _numbers(values: Any, subject: str) -> Floats:
    try:
        if not np.iscomplexobj(values):
            return np.array(values, dtype=float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{subject} must hold real numbers only, with none missing from any run.")
