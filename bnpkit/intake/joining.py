"""Matching the rows of a table of outputs to those of the inputs, by a shared identifier."""

import re
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bnpkit._core.errors import InputError
from bnpkit._core.notes import Note
from bnpkit._core.prose import counted, listing
from bnpkit.intake.sheets import Sheet, UserColumn, aligned, with_blank_rows
from bnpkit.runs.design import crossed
from bnpkit.runs.names import Finder, as_list, quoted, sounds_like_counter
from bnpkit.runs.table import BLANK, Column, Label, label_text

_ROW_NUMBERS = re.compile(r"unnamed\d*|index|level0|row|line|i")
_BY_POSITION = "key=False (--no-key) pairs the rows by position"
# Chosen: by judgment. A key may lack a tenth of the runs, which failed. A column that is named like
# a counter needs only a few values in common, since the join then checks that half the rows match.
_NEARLY_ALL, _SOME = 0.9, 0.05

#: A column of the inputs' table, and its counterpart in the outputs'.
_Key = tuple[UserColumn, UserColumn]


def paired(left: Sheet, right: Sheet, key: Any) -> tuple[Sheet, Sheet, list[int]]:
    """Put the rows of `right` in the order of those of `left`.

    Also give the places in `right` of the columns that only identify the runs.
    """
    if key is True:
        raise InputError("key must be the name of a column in both tables, or False.")
    if key is not False:
        left, right = _with_named_index(left, right), _with_named_index(right, left)
    if key is None or key is False:
        shared = _found(left, right)
    else:
        shared = list(zip(_named(left, key), _named(right, key), strict=True))
    codes = {each: _common_codes(*each) for each in shared if key is not False}
    if key is None and left.rows == right.rows:
        shared, right = _that_match(right, codes)
    keys = [second.place for _, second in shared]
    names = [second.name for _, second in shared]
    if shared and key is not False:
        kept = [codes[each] for each in shared]
        if key is None and len(shared) == 1 and _is_renumbered(*shared[0]):
            return left, _doubted(replace(right, index=None), names), keys
        if not all(np.array_equal(own, other) for own, other in kept):
            return left, _joined(left, right, shared, kept), keys
    if shared:
        words = f"{quoted(names)} is in both tables, and so is taken to name the runs."
        right = _with_pairing(right, Note(words, "shared_column", names))
    if (key is False or shared) and right.index is not None:
        right = replace(right, index=None)
    right = with_blank_rows(right, left.rows)
    left = with_blank_rows(left, right.rows)
    return left, aligned(right, left), keys


def _with_named_index(sheet: Sheet, other: Sheet) -> Sheet:
    """Make a column of a DataFrame's index, if the other table has a column of its name."""
    if sheet.index is None or sheet.labels is None or not isinstance(sheet.index.name, str):
        return sheet
    name = sheet.index.name
    known = [set(map(_spelling, each.labels or [])) for each in (sheet, other)]
    if _spelling(name) in known[0] or _spelling(name) not in known[1]:
        return sheet
    columns = [*sheet.columns, sheet.index.to_numpy()]
    return replace(sheet, columns=columns, labels=[*sheet.labels, name], index=None)


def _that_match(right: Sheet, codes: dict[_Key, list[np.ndarray]]) -> tuple[list[_Key], Sheet]:
    """Keep the guessed keys whose values are in both tables, as two columns of seeds' are not."""
    overlap = {each: np.isin(own, other).mean() for each, (own, other) in codes.items()}
    counters = [each for each in codes if sounds_like_counter(str(each[1].name))]
    kept = [each for each in codes if overlap[each] > (_SOME if each in counters else _NEARLY_ALL)]
    if counters and not kept:
        right = _doubted(right, [second.name for _, second in counters])
    return kept, right


def _is_renumbered(first: UserColumn, second: UserColumn) -> bool:
    """Whether one table counts its rows from 0, and the other from 1."""
    own, other = pd.Series(first.cells), pd.Series(second.cells)
    if len(own) != len(other) or not {own.dtype.kind, other.dtype.kind} <= set("iuf"):
        return False
    gaps = own.astype(float) - other.astype(float)
    return {own.min(), other.min()} == {0, 1} and gaps.nunique(dropna=False) == 1


def _doubted(sheet: Sheet, names: list[Label]) -> Sheet:
    words = (
        f"The two tables number their runs differently in {quoted(names)}, so their rows were "
        f"paired by position. If that is right, {_BY_POSITION} with no warning; if not, name the "
        "column to join on with key= (--key)."
    )
    return _with_pairing(sheet, Note(words, "unmatched_key", names, warning=True))


def _with_pairing(sheet: Sheet, note: Note) -> Sheet:
    return replace(sheet, notes=(*sheet.notes, note), pairing=f"{note}")


def _columns(sheet: Sheet) -> list[UserColumn]:
    return sheet.named([str(label) for label in sheet.labels or []], 0)


def _named(sheet: Sheet, key: Any) -> list[UserColumn]:
    if sheet.labels is None:
        where = sheet.where
        raise InputError(f"key= names a column, but those of {where} have no names: add them.")
    finder, columns = Finder(f"column in {sheet.where} called", sheet.labels), _columns(sheet)
    return [columns[place] for place in finder.places(as_list(key))]


def _found(left: Sheet, right: Sheet) -> list[_Key]:
    """Find the columns of one name in both tables that identify the runs, alone or together."""
    if left.labels is None or right.labels is None:
        return []
    in_left = {_spelling(each.name): each for each in _columns(left)}
    shared = [
        (in_left[_spelling(name)], column)
        for name, column in zip(right.labels, _columns(right), strict=True)
        if isinstance(name, str) and _spelling(name) in in_left
    ]
    # A table of nothing but shared columns is the outputs themselves, cut from the other.
    if len(shared) == len(right.labels):
        return []
    if not shared:
        return _counters_alike(left, right)
    readable = {each: each[0].encoded() for each in shared if each[0].fault is None}
    labels = {
        each: column
        for each, column in readable.items()
        if len(column.values) > 1 and (column.levels is not None or column.is_whole)
    }
    unique = [each for each in labels if len(labels[each].values) > _NEARLY_ALL * left.rows]
    named = [each for each in labels if sounds_like_counter(str(labels[each].name))]
    if unique:
        return [each for each in unique if each in named] or unique
    codes = [each.codes for each in labels.values()]
    if len(codes) > 1 and crossed(*codes).max() > _NEARLY_ALL * left.rows:
        return list(labels)
    return named


def _counters_alike(left: Sheet, right: Sheet) -> list[_Key]:
    """Pair counters of different names, such as "run" and "run_id", if they hold the same runs."""
    alike = [
        (first, second)
        for first, second in product(_counters(left), _counters(right))
        if pd.Index(second.cells).isin(first.cells).mean() > _NEARLY_ALL
    ]
    return alike if len(alike) == 1 and len(right.columns) > 1 else []


def _counters(sheet: Sheet) -> list[UserColumn]:
    """Give the counters, less any row numbers that a program added, which identify no run."""
    return [
        each
        for each in _columns(sheet)
        if sounds_like_counter(str(each.name)) and pd.Index(each.cells).is_unique
        if not _ROW_NUMBERS.fullmatch(_spelling(each.name))
    ]


def _spelling(name: Any) -> str:
    return re.sub(r"[\W_]", "", str(name)).casefold() or str(name)


def _common_codes(first: UserColumn, second: UserColumn) -> list[np.ndarray]:
    """Give both tables' keys the same codes, though one may hold as text what the other counts."""
    sides = [first.encoded(), second.encoded()]
    as_text = any(each.levels is not None for each in sides)
    keys = [_texts(each) if as_text else each.values for each in sides]
    numbers = np.split(pd.factorize(np.concatenate(keys))[0], [len(keys[0])])
    return [np.append(own, BLANK)[each.codes] for own, each in zip(numbers, sides, strict=True)]


def _texts(column: Column) -> np.ndarray:
    words = column.levels or [label_text(float(value)) for value in column.values]
    return np.array([each.strip() for each in words], object)


def _joined(left: Sheet, right: Sheet, shared: list[_Key], codes: list[list[np.ndarray]]) -> Sheet:
    names = quoted(first.name for first, _ in shared)
    remedy = f"name a column that identifies the runs with key= (--key); {_BY_POSITION}"
    whole = [np.concatenate(each) for each in codes]
    keys = np.where(np.all(np.array(whole) == BLANK, axis=0), BLANK, crossed(*whole))
    wanted, own = np.split(keys, [left.rows])
    for each, column in zip((wanted, own), shared[0], strict=True):
        repeats = np.flatnonzero(pd.Index(each).duplicated() & (each != BLANK))
        if len(repeats):
            example = column.cells[repeats[0]]
            shown = label_text(example) if isinstance(example, float) else example
            raise InputError(
                f"The key {names} is ambiguous, as {shown} occurs more than once in "
                f"{column.sheet.where} and the tables' orders differ: remove the repeats, or "
                f"{remedy}."
            )
    row_of = np.full(keys.max() + 2, BLANK)
    row_of[own] = np.arange(len(own))
    rows = np.where(wanted == BLANK, BLANK, row_of[wanted])
    matched, keyed = int((rows != BLANK).sum()), int((own != BLANK).sum())
    # Each column that is a key by itself must pair the rows as all of them together do.
    alone = [np.isin(a, b).sum() for a, b in codes if pd.Index(b).is_unique and (b != BLANK).all()]
    if matched < min(left.rows, keyed) / 2 or any(count > matched for count in alone):
        raise InputError(
            f"By {names}, only {matched:,} of the {left.rows:,} rows of {left.where} have a match "
            f"in {right.where}: check that the two belong together, or {remedy}."
        )
    gaps = []
    if matched < left.rows:
        gaps.append(f"took {counted(left.rows - matched, 'run')} with no outputs as failed")
    if matched < keyed:
        gaps.append(f"left out {counted(keyed - matched, 'row')} of outputs with no inputs")
    words = f"Joined {left.where} and {right.where} on {names}{'; ' * bool(gaps)}{listing(gaps)}."
    note = Note(words, "joined", [(left.labels or [])[first.place] for first, _ in shared])
    columns = [pd.Series(each).reindex(rows).array for each in right.columns]
    return _with_pairing(replace(right, columns=columns, index=left.index), note)
