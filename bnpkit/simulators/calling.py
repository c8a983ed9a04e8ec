"""Calling a user's function: the inputs in any form, an executor if given, and the outputs."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError
from bnpkit._core.prose import counted, listing

Outputs = dict[str, Floats]
Passing = Literal["by name", "in order", "as one array"]

# An executor gets at most this many tasks: enough to share out, few enough to cost little.
_MOST_VECTORIZED_TASKS = 64
_MOST_RUN_BY_RUN_TASKS = 2_000
_MUST_BE_REAL = "must hold real numbers only, with none missing from any run."
_MUST_RETURN_REAL = "The function must return real numbers, with NaN for a failed run."


@dataclass(frozen=True)
class Model:
    """A function and how to call it. This is all that is sent to another process."""

    function: Callable[..., Any]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...] | None
    vectorized: bool
    passing: Passing

    def __call__(self, values: Floats) -> Outputs:
        """Give each output at `values`, which are runs by inputs."""
        # The function gets a copy, as it may well change its arguments in place.
        if self.vectorized:
            return self._read(self._call(values.copy()), (len(values),))
        return _join([self._read(self._call(run.copy()), ()) for run in values], [1] * len(values))

    def evaluate(self, values: Floats, executor: Any) -> Outputs:
        """Give each output at `values`, sharing the runs out if there is an `executor`."""
        if executor is None or not len(values):
            outputs = self(values)
        else:
            most = _MOST_VECTORIZED_TASKS if self.vectorized else _MOST_RUN_BY_RUN_TASKS
            pieces = np.array_split(values, min(most, len(values)))
            parts = _submit_all(executor, self, pieces)
            outputs = _join(parts, [len(piece) for piece in pieces])
        return outputs or {name: np.full(len(values), np.nan) for name in self.outputs or ["y"]}

    def _call(self, values: Floats) -> Any:
        try:
            if self.passing == "as one array":
                return self.function(values)
            if self.passing == "in order":
                return self.function(*values.T)
            return self.function(**dict(zip(self.inputs, values.T, strict=True)))
        except Exception as error:
            if not self.vectorized:
                run = dict(zip(self.inputs, values.tolist(), strict=True))
                error.add_note(f"The inputs were {run}. Return NaN to record a failed run.")
            elif not isinstance(error, InputError):
                error.add_note(
                    "The function was given NumPy arrays of many runs. If it takes one run at a "
                    "time, pass vectorized=False."
                )
            raise

    def _read(self, returned: Any, shape: tuple[int, ...]) -> Outputs:
        """Name the outputs, each of which must have `shape`."""
        failed = returned is None or (isinstance(returned, float) and math.isnan(returned))
        if failed and not self.vectorized:
            return {}  # A failed run, which `_join` fills with NaN.
        if hasattr(returned, "_asdict"):
            returned = returned._asdict()
        labelled = pd.DataFrame if self.vectorized else pd.Series
        if isinstance(returned, Mapping | labelled):
            named = {str(name): column for name, column in returned.items()}
            if self.outputs and not set(self.outputs) <= set(named):
                raise InputError(
                    f"The function returned {listing(named)}, but output= asks for "
                    f"{listing(self.outputs)}: make the names agree."
                )
            named = {name: named[name] for name in self.outputs or named}
        else:
            columns = self._columns(returned, shape)
            numbered = [f"y{number + 1}" for number in range(len(columns))]
            names = self.outputs or (["y"] if len(columns) == 1 else numbered)
            if len(names) != len(columns):
                raise InputError(
                    f"The function returned {counted(len(columns), 'output')}, but output= has "
                    f"{counted(len(names), 'name')}: give one name for each."
                )
            named = dict(zip(names, columns, strict=True))
        return {name: self._column(column, shape) for name, column in named.items()}

    def _columns(self, returned: Any, shape: tuple[int, ...]) -> list[Any]:
        # A list may hold a row for each run, or a whole column for each output.
        whole = isinstance(returned, list) and all(
            getattr(each, "shape", None) == shape for each in returned
        )
        if isinstance(returned, tuple) or whole:
            return list(returned)
        table = _real(returned, _MUST_RETURN_REAL)
        return list(table.T) if table.ndim == len(shape) + 1 else [table]

    def _column(self, column: Any, shape: tuple[int, ...]) -> Floats:
        column = _real(column, _MUST_RETURN_REAL)
        if column.shape in (shape, (*shape, 1)):
            return column.reshape(-1)
        if not self.vectorized:
            raise InputError(
                f"The function returned an output of shape {column.shape} for one run: "
                "return one number for each output."
            )
        raise InputError(
            f"The function returned an output of shape {column.shape} for "
            f"{counted(shape[0], 'run')}: return a row per run or a tuple of outputs, or pass "
            "vectorized=False if it takes one run at a time."
        )


def _real(values: Any, refusal: str) -> Floats:
    try:
        if not np.iscomplexobj(values):
            return np.array(values, dtype=float)
    except (TypeError, ValueError):
        pass
    raise InputError(refusal)


def _join(parts: Sequence[Outputs], sizes: Sequence[int]) -> Outputs:
    """Join the outputs of consecutive groups of runs, with NaN where a group lacks one."""
    names = dict.fromkeys(name for part in parts for name in part)
    return {
        name: np.concatenate(
            [part.get(name, np.full(size, np.nan)) for part, size in zip(parts, sizes, strict=True)]
        )
        for name in names
    }


def how_to_pass(function: Callable[..., Any], names: Sequence[str]) -> Passing:
    """Tell from its signature how `function` takes the inputs."""
    if not callable(function):
        raise InputError(f"The first argument must be a function, not {type(function).__name__}.")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # Compiled functions may not say.
        return "in order" if getattr(function, "nin", 1) > 1 else "as one array"

    def accepts(*args: Any, **kwargs: Any) -> bool:
        try:
            signature.bind(*args, **kwargs)
        except TypeError:
            return False
        return True

    if accepts(**dict.fromkeys(names)):
        return "by name"
    parameters = list(signature.parameters.values())
    # If only some names match, one is probably misspelt, and going by order could swap inputs.
    if not any(each.name in names and each.kind != each.POSITIONAL_ONLY for each in parameters):
        if accepts(None) and parameters[0].kind != inspect.Parameter.VAR_POSITIONAL:
            return "as one array"
        if accepts(*names):
            return "in order"
    raise InputError(
        f"The function's arguments {signature} do not match the inputs {listing(names)}: "
        "give it one argument named after each input, or a single one for an array."
    )


def _submit_all(executor: Any, task: Callable[[Any], Any], pieces: Iterable[Any]) -> list[Any]:
    """Run `task` on each piece, in order; after an error or Ctrl-C, start no more."""
    if not callable(getattr(executor, "submit", None)):
        raise InputError(
            "executor must have a submit() method, as a ProcessPoolExecutor or a Dask client does."
        )
    # Dask would otherwise run a random function just once for runs with the same inputs.
    options = {"pure": False} if hasattr(executor, "scatter") else {}
    futures = []
    try:
        for piece in pieces:
            futures.append(executor.submit(task, piece, **options))
        return [future.result() for future in futures]
    except BaseException:
        for future in futures:
            if hasattr(future, "cancel"):
                future.cancel()
        raise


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
    columns = [_real(X[name], f"Input '{name}' {_MUST_BE_REAL}") for name in names]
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
    values = _real(X, f"X {_MUST_BE_REAL}")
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
