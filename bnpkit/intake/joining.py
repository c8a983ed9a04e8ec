"""Matching the rows of a table of outputs to those of the inputs, by a shared identifier."""

import re
from collections.abc import Sequence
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
from bnpkit.runs.table import BLANK, Column, label_text

_ROW_NUMBERS = re.compile(r"unnamed\d*|index|level0|row|line|i")
_BY_POSITION = "key=False (--no-key) pairs the rows by position"
# Chosen: by judgment. A key may lack a tenth of the runs, which failed. A column that is named like
# a counter needs only a few values in common, since the join then checks that half the rows match.
_NEARLY_ALL, _SOME = 0.9, 0.05


def paired(left: Sheet, right: Sheet, key: Any) -> tuple[Sheet, Sheet, list[int]]:
    """Put the rows of `right` in the order of those of `left`.

    Also give the places in `right` of the columns that only identify the runs.
    """
    if key is True:
        raise InputError("key must be the name of a column in both tables, or False.")
    if key is not False:
        left, right = _with_named_index(left, right), _with_named_index(right, left)
    shared = _found(left, right) if key is None or key is False else _named(left, right, key)
    codes = {each: _common_codes(left, right, *each) for each in shared if key is not False}
    if key is None and left.rows == right.rows:
        shared, right = _that_match(right, codes)
    keys = [place for _, place in shared]
    names = [str((right.labels or [])[place]) for place in keys]
    if shared and key is not False:
        kept = [codes[each] for each in shared]
        if key is None and len(shared) == 1 and _is_renumbered(left, right, *shared[0]):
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


def _that_match(
    right: Sheet, codes: dict[tuple[int, int], list[np.ndarray]]
) -> tuple[list[tuple[int, int]], Sheet]:
    """Keep the guessed keys whose values are in both tables, as two columns of seeds' are not."""
    names = {each: str((right.labels or [])[each[1]]) for each in codes}
    overlap = {each: np.isin(own, other).mean() for each, (own, other) in codes.items()}
    counters = [each for each in codes if sounds_like_counter(names[each])]
    kept = [each for each in codes if overlap[each] > (_SOME if each in counters else _NEARLY_ALL)]
    if counters and not kept:
        right = _doubted(right, [names[each] for each in counters])
    return kept, right


def _is_renumbered(left: Sheet, right: Sheet, first: int, second: int) -> bool:
    """Whether one table counts its rows from 0, and the other from 1."""
    own, other = (pd.Series(each) for each in (left.columns[first], right.columns[second]))
    if left.rows != right.rows or not {own.dtype.kind, other.dtype.kind} <= set("iuf"):
        return False
    gaps = own.astype(float) - other.astype(float)
    return {own.min(), other.min()} == {0, 1} and gaps.nunique(dropna=False) == 1


def _doubted(sheet: Sheet, names: list[str]) -> Sheet:
    words = (
        f"The two tables number their runs differently in {quoted(names)}, so their rows were "
        f"paired by position. If that is right, {_BY_POSITION} with no warning; if not, name the "
        "column to join on with key= (--key)."
    )
    return _with_pairing(sheet, Note(words, "unmatched_key", names, warning=True))


def _with_pairing(sheet: Sheet, note: Note) -> Sheet:
    return replace(sheet, notes=(*sheet.notes, note), pairing=f"{note}")


def _column(sheet: Sheet, place: int) -> UserColumn:
    return UserColumn(str((sheet.labels or [])[place]), sheet, place)


def _named(left: Sheet, right: Sheet, key: Any) -> list[tuple[int, int]]:
    places = [
        Finder(f"column in {sheet.where} called", sheet.labels or []).places(as_list(key))
        if sheet.labels is not None
        else _refuse_unnamed(sheet)
        for sheet in (left, right)
    ]
    return list(zip(*places, strict=True))


def _refuse_unnamed(sheet: Sheet) -> list[int]:
    raise InputError(f"key= names a column, but those of {sheet.where} have no names: add them.")


def _found(left: Sheet, right: Sheet) -> list[tuple[int, int]]:
    """Find the columns of one name in both tables that identify the runs, alone or together."""
    if left.labels is None or right.labels is None:
        return []
    in_left = {_spelling(name): place for place, name in enumerate(left.labels)}
    shared = [
        (in_left[_spelling(name)], place)
        for place, name in enumerate(right.labels)
        if isinstance(name, str) and _spelling(name) in in_left
    ]
    # A table of nothing but shared columns is the outputs themselves, cut from the other.
    if len(shared) == len(right.labels):
        return []
    if not shared:
        return _counters_alike(left, right)
    labels = {}
    for places in shared:
        if _column(left, places[0]).fault is not None:
            continue
        column = _column(left, places[0]).encoded()
        if len(column.values) > 1 and (column.levels is not None or column.is_whole):
            labels[places] = column
    unique = [each for each in labels if len(labels[each].values) > _NEARLY_ALL * left.rows]
    named = [each for each in labels if sounds_like_counter(str(labels[each].name))]
    if unique:
        return [each for each in unique if each in named] or unique
    if (
        len(labels) > 1
        and crossed(*(each.codes for each in labels.values())).max() > _NEARLY_ALL * left.rows
    ):
        return list(labels)
    return named


def _counters_alike(left: Sheet, right: Sheet) -> list[tuple[int, int]]:
    """Pair counters of different names, such as "run" and "run_id", if they hold the same runs."""
    counters = [
        [
            place
            for place, name in enumerate(sheet.labels or [])
            if sounds_like_counter(str(name)) and pd.Index(sheet.columns[place]).is_unique
        ]
        for sheet in (left, right)
    ]
    alike = [
        (first, second)
        for first, second in product(*counters)
        if pd.Index(right.columns[second]).isin(left.columns[first]).mean() > _NEARLY_ALL
    ]
    # Row numbers that a program added on saving say nothing of which run is which.
    named = [
        each
        for each in alike
        if not any(
            _ROW_NUMBERS.fullmatch(_spelling((sheet.labels or [])[place]))
            for sheet, place in zip((left, right), each, strict=True)
        )
    ]
    return named if len(named) == 1 and len(right.columns) > 1 else []


def _spelling(name: Any) -> str:
    return re.sub(r"[\W_]", "", str(name)).casefold() or str(name)


def _common_codes(left: Sheet, right: Sheet, first: int, second: int) -> list[np.ndarray]:
    """Give both tables' keys the same codes, though one may hold as text what the other counts."""
    sides = [_column(left, first).encoded(), _column(right, second).encoded()]
    as_text = any(each.levels is not None for each in sides)
    keys = [_texts(each) if as_text else each.values for each in sides]
    numbers = np.split(pd.factorize(np.concatenate(keys))[0], [len(keys[0])])
    return [np.append(own, BLANK)[each.codes] for own, each in zip(numbers, sides, strict=True)]


def _texts(column: Column) -> np.ndarray:
    words = column.levels or [label_text(float(value)) for value in column.values]
    return np.array([each.strip() for each in words], object)


def _joined(
    left: Sheet, right: Sheet, shared: Sequence[tuple[int, int]], codes: Sequence[list[np.ndarray]]
) -> Sheet:
    names = quoted(str((left.labels or [])[place]) for place, _ in shared)
    remedy = f"name a column that identifies the runs with key= (--key); {_BY_POSITION}"
    whole = [np.concatenate(each) for each in codes]
    keys = np.where(np.all(np.array(whole) == BLANK, axis=0), BLANK, crossed(*whole))
    wanted, own = np.split(keys, [left.rows])
    for sheet, each, place in ((left, wanted, shared[0][0]), (right, own, shared[0][1])):
        repeats = np.flatnonzero(pd.Index(each).duplicated() & (each != BLANK))
        if len(repeats):
            example = sheet.columns[place][repeats[0]]
            shown = label_text(example) if isinstance(example, float) else example
            raise InputError(
                f"The key {names} is ambiguous, as {shown} occurs more than once in {sheet.where} "
                f"and the tables' orders differ: remove the repeats, or {remedy}."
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
    note = Note(words, "joined", [(left.labels or [])[place] for place, _ in shared])
    columns = [pd.Series(each).reindex(rows).array for each in right.columns]
    return _with_pairing(replace(right, columns=columns, index=left.index), note)
