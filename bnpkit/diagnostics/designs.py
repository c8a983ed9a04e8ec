"""Finding designs that use a point, or most of one, more than once."""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt
from scipy.special import gammainc

from bnpkit.notes import Note
from bnpkit.prose import counted
from bnpkit.runs.names import quoted
from bnpkit.runs.pair import FEW_VALUES
from bnpkit.runs.table import Column, Runs

Keys = npt.NDArray[np.uint64]

_CONSEQUENCE = "repeated points make intervals too narrow"
_COLUMNS_COMPARED = 8


def repeat_notes(runs: Runs) -> list[Note]:
    """Note duplicate rows and pick-and-freeze designs.

    Inputs with few values must repeat, and rounded ones do by chance. So only many-valued
    inputs count, and only coincidences well beyond those of independent columns.
    """
    fine = [column for column in runs.inputs if len(column.values) > FEW_VALUES]
    untied = sum(len(column.values) == len(runs) for column in fine)
    if untied > 1 or (untied == 1 and len(fine) < 3):
        return []
    if len(fine) < 2:
        return _whole_duplicates(runs)
    notes = _repeated_points(runs, fine)
    if _is_pick_and_freeze(fine):
        words = (
            "Many runs differ from another in only one input or group, as in a pick-and-freeze "
            f"(Saltelli) design: {_CONSEQUENCE}."
        )
        notes.append(Note(words, "repeated_points", warning=True))
    return notes


def _repeated_points(runs: Runs, fine: Sequence[Column]) -> list[Note]:
    sizes = _group_sizes(_keys(fine))
    if not _beyond_chance(sizes, fine):
        return []
    duplicates = len(runs) - len(_group_sizes(_keys(runs.inputs)))
    if duplicates >= (len(runs) - len(sizes)) / 2:
        return [_duplicates_note(duplicates, runs)]
    coarse = [column.name for column in runs.inputs if column not in fine]
    words = (
        f"Apart from {quoted(coarse)}, the {len(runs):,} runs hold only {len(sizes):,} distinct "
        f"points: {_CONSEQUENCE}."
    )
    return [Note(words, "repeated_points", warning=True)]


def _whole_duplicates(runs: Runs) -> list[Note]:
    """With so few inputs, only a repeat of the output too can show that a row was copied."""
    columns = [*runs.inputs, *runs.outputs[:1]]
    sizes = _group_sizes(_keys(columns))
    # A deterministic simulator of discrete inputs repeats whole rows quite properly.
    points = len(_group_sizes(_keys(runs.inputs)))
    noisy = len(runs.outputs[0].values) > max(2 * points, 0.9 * len(sizes))
    continuous = any(len(each.values) > max(FEW_VALUES, 0.4 * len(runs)) for each in runs.inputs)
    fractional = any((each.values != np.rint(each.values)).any() for each in runs.inputs)
    if (noisy or (continuous and fractional)) and _beyond_chance(sizes, columns):
        return [_duplicates_note(len(runs) - len(sizes), runs)]
    return []


def _duplicates_note(duplicates: int, runs: Runs) -> Note:
    words = (
        f"The {len(runs):,} runs include {counted(duplicates, 'duplicate')} of another run's "
        f"inputs: {_CONSEQUENCE}."
    )
    return Note(words, "repeated_points", warning=True)


def _is_pick_and_freeze(fine: Sequence[Column]) -> bool:
    rows = len(fine[0].codes)
    if len(fine) == 2:
        # Each value of either input is used just twice, which chance would never arrange.
        uses = [np.bincount(np.bincount(column.codes + 1), minlength=3) for column in fine]
        paired = all(2 * each[2] > 0.8 * rows for each in uses)
        return paired and len(_group_sizes(_keys(fine))) > 0.9 * rows
    _, first = np.unique(_keys(fine), return_index=True)
    compared = fine[:_COLUMNS_COMPARED]
    keys = _keys(compared)[first]
    for place, column in enumerate(compared):
        sizes = _group_sizes(keys - _keys([column], place)[first])
        rest = [other for other in compared if other is not column]
        if sizes[sizes > 1].sum() > 0.1 * len(first) and _beyond_chance(sizes, rest):
            return True
    # Inputs that are swapped in groups hide from that, but are still used equally often.
    ends = [fine[0], fine[-1]]
    return all(map(_is_reused_evenly, compared)) and _beyond_chance(
        _group_sizes(_keys(ends)[first]), ends
    )


def _is_reused_evenly(column: Column) -> bool:
    """Tell whether there are more values than in a grid, each used one of two numbers of times."""
    uses = np.unique(np.bincount(column.codes + 1)[1:])
    return len(column.values) ** 2 > len(column.codes) and len(uses) <= 2 and uses[0] > 1


def _keys(columns: Sequence[Column], first_place: int = 0) -> Keys:
    """Hash each row as a sum over `columns`, so that one column can be taken out again."""
    total = np.zeros(len(columns[0].codes), dtype=np.uint64)
    for place, column in enumerate(columns, first_place):
        hashes = np.random.SFC64(place).random_raw(len(column.values))
        # Blanks match nothing, not even each other.
        blanks = np.flatnonzero(~column.present)
        shares = hashes[column.codes]
        shares[blanks] = np.random.SFC64([place, 1]).random_raw(len(blanks))
        total += shares
    return total


def _group_sizes(keys: Keys) -> npt.NDArray[np.int64]:
    return np.unique(keys, return_counts=True)[1]


def _beyond_chance(sizes: npt.NDArray[np.int64], columns: Sequence[Column]) -> bool:
    """Tell whether far more pairs of runs agree on `columns` than if these were independent."""
    rows = len(columns[0].codes)
    observed = int((sizes * (sizes - 1)).sum()) // 2
    expected = float(sizes.sum()) * (sizes.sum() - 1) / 2
    for column in columns:
        counts = np.bincount(column.codes + 1)[1:]
        expected *= float((counts * (counts - 1)).sum()) / (rows * (rows - 1))
    # The Poisson tail; the factor of 3 allows for correlation between rounded inputs.
    return observed > 0 and bool(gammainc(observed, 3 * expected) < 0.002)
