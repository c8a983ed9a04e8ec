"""The tables among the variables that MATLAB or R saved.

`matlab` and `r_data` turn a file into a `Workspace` of plain values. A matrix or data frame is a
table, and so are the vectors of one length that stand side by side in a workspace, struct or list.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.errors import InputError
from bnpkit._core.limits import FEWEST_RUNS, check_file_shape
from bnpkit._core.notes import Note
from bnpkit._core.prose import listing
from bnpkit.files.binary import typed_frame
from bnpkit.files.cell_grid import CellGrid
from bnpkit.files.table_choice import PREVIEW_ROWS, choose_table, find_table
from bnpkit.files.unpacking import Contents
from bnpkit.files.workbooks import grid_of_values

# What sheet= calls the vectors of one length at the top of a workspace.
_VECTORS = "vectors"
# How people call a variable that holds the names of columns.
_NAMING = re.compile(r"(?i)name|label|head")


@dataclass(frozen=True)
class Matrix:
    """`rows` of runs, as a 2-D array or a list of columns, with any `names` for the columns.

    In a list, a 2-D array stands for several columns, and None for one that is not flat.
    """

    rows: int
    values: Any
    names: list[str] | None = None
    has_row_names: bool = False
    names_from: str | None = None

    def columns(self) -> tuple[list[Any], list[str] | None]:
        """Give the columns one by one, and their names."""
        if isinstance(self.values, np.ndarray):
            return list(self.values.T), self.names
        columns, names = [], []
        for name, part in zip(self.names or [""] * len(self.values), self.values, strict=True):
            several = part is not None and part.ndim == 2
            columns += list(part.T) if several else [part]
            names += [f"{name}_{k + 1}" for k in range(part.shape[1])] if several else [name]
        return columns, names if self.names else None

    @property
    def width(self) -> int:
        """The number of columns."""
        if isinstance(self.values, np.ndarray):
            return self.values.shape[1]
        return sum(1 if part is None or part.ndim == 1 else part.shape[1] for part in self.values)


@dataclass(frozen=True)
class Unread:
    """Data that cannot be read: what `kind` it is, the `remedy`, and if it may be a column."""

    kind: str
    remedy: str
    may_be_column: bool = False


# Each value is a 1-D array, a Matrix, an Unread, another Workspace, or None if it holds no runs.
Workspace = dict[str, Any]


@dataclass
class _Found:
    """The `tables` by name, their vectors taken singly as `parts`, and what is `unread`."""

    tables: dict[str, Matrix] = field(default_factory=dict)
    parts: dict[str, Matrix] = field(default_factory=dict)
    unread: dict[str, Unread] = field(default_factory=dict)
    gathered: set[str] = field(default_factory=set)

    def describe(self, name: str) -> str:
        table = self.tables[name]
        if name in self.gathered:
            return f"'{name}' ({listing(table.names or [])})"
        return f"'{name}' ({table.rows:,} × {table.width:,})"


def workspace_table(
    workspace: Workspace, joint: str, contents: Contents, notes: list[Note]
) -> pd.DataFrame | CellGrid:
    """Read the table that is asked for, or else the only one. `joint` is the . of struct.field."""
    found, where, wanted = _Found(), contents.where, contents.sheet
    _search(workspace, "", joint, found)
    every = found.parts | found.tables
    if isinstance(wanted, str):
        known = [*every, *found.unread]
        wanted = find_table(wanted, known, lambda name: [name.rpartition(joint)[2]]) or wanted
    if wanted in found.unread or (found.unread and not every):
        name = str(wanted) if wanted in found.unread else next(iter(found.unread))
        subject = f"'{name}' in {where}" if name else where
        unread = found.unread[name]
        raise InputError(f"Cannot read {subject}, which is {unread.kind}: {unread.remedy}.")
    if not every:
        raise InputError(
            f"There is no table in {where}: save a matrix with a row for each run, or vectors of "
            "one length."
        )
    tables = found.tables
    if wanted not in every and (within := [n for n in tables if n.startswith(f"{wanted}{joint}")]):
        tables, wanted = {name: tables[name] for name in within}, None
    # Any variable that is long enough may be the runs, however long a grid of times beside it is.
    sizes = {n: PREVIEW_ROWS if t.rows >= FEWEST_RUNS else t.rows for n, t in tables.items()}
    names = list(every if isinstance(wanted, str) else tables)
    name = choose_table("variable", wanted, names, where, notes, lambda: sizes, found.describe)
    if found.unread and (contents.sheet is None or name in found.gathered):
        listed = listing(f"'{each}' ({unread.kind})" for each, unread in found.unread.items())
        lost = name in found.gathered and any(u.may_be_column for u in found.unread.values())
        text = f"Left out what cannot be read in {where}: {listed}."
        notes.append(Note(text, "unread_variables", warning=lost))
    return _read(every[name], f"'{name}' in {where}" if len(found.tables) > 1 else where, notes)


def _search(workspace: Workspace, path: str, joint: str, found: _Found) -> None:
    prefix = f"{path}{joint}" if path else ""
    headers = dict(_headers(workspace))
    by_length = defaultdict(list)
    for name, value in workspace.items():
        if isinstance(value, dict):
            _search(value, prefix + name, joint, found)
        elif isinstance(value, Unread):
            found.unread[prefix + name] = value
        elif isinstance(value, Matrix):
            if header := headers.get(name):
                value = replace(value, names=list(workspace[header]), names_from=prefix + header)
            found.tables[prefix + name] = value
        elif value is not None and len(value) > 1 and name not in headers.values():
            by_length[len(value)].append(name)
    groups = [length for length, names in by_length.items() if len(names) > 1]
    for length, names in by_length.items():
        singly = found.parts if len(names) > 1 else found.tables
        for name in names:
            singly[prefix + name] = Matrix(length, [workspace[name]], [name] if name else None)
        if len(names) > 1:
            group = path or _VECTORS
            if length != max(groups) or (not path and group in workspace):
                group = f"{group} of {length}"
            found.tables[group] = Matrix(length, [workspace[name] for name in names], names)
            found.gathered.add(group)


def _headers(workspace: Workspace) -> Iterator[tuple[str, str]]:
    """Pair each matrix with the variable that names its columns, where there is no doubt."""
    unnamed = {
        name: value
        for name, value in workspace.items()
        if isinstance(value, Matrix) and value.names is None
    }
    widths = Counter(matrix.width for matrix in unnamed.values())
    for name, matrix in unnamed.items():
        lists = [
            other
            for other, value in workspace.items()
            if isinstance(value, np.ndarray)
            and len(value) == matrix.width
            and all(isinstance(each, str) for each in value)
        ]
        lists = [each for each in lists if _NAMING.search(each)] or lists
        # X_names, xlabels or namesX belongs to X, and to no other matrix.
        owners = {each: re.sub(r"(?i)(name|label|header)s?|_", "", each).lower() for each in lists}
        own = [each for each in lists if owners[each] == name.lower().replace("_", "")]
        free = [each for each in lists if owners[each] not in map(str.lower, unnamed)]
        fitting = own or (free if widths[matrix.width] == 1 else [])
        if len(fitting) == 1:
            yield name, fitting[0]


def _read(table: Matrix, where: str, notes: list[Note]) -> pd.DataFrame | CellGrid:
    check_file_shape(table.rows, table.width, where)
    if table.has_row_names:
        notes.append(Note(f"Left out the row names of {where}.", "row_names"))
    if table.names_from:
        text = f"The names in {where} come from the variable '{table.names_from}'."
        notes.append(Note(text, "names_from_variable"))
    if table.names is None and getattr(table.values, "dtype", None) == np.dtype(object):
        return grid_of_values(table.values, where)  # Like a sheet, it may start with its names.
    return typed_frame(*table.columns(), where, notes)
