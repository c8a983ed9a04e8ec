"""A simulator's other outputs, which a table lists beside its inputs."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from bnpkit._core.arrays import Booleans, Floats, Integers
from bnpkit._core.limits import FEWEST_RUNS
from bnpkit.inference.autocorrelation import standard_ranks
from bnpkit.intake.failure_codes import looks_failed
from bnpkit.runs.design import UNITS, crossed, group_count, is_constant_within
from bnpkit.runs.names import quoted, sounds_like_counter
from bnpkit.runs.table import Column, Label, Runs

# Names that say nothing, or say "input": numbered columns of one of these are no family of outputs.
_NEUTRAL = re.compile(r"|x|v|var|variable|col|column|field|unnamed|p|par|param|theta|in|input")
_RESPONSE = re.compile(
    r"(out|outputs?|response|results?|obj|objective|qoi|outcome|nln_\w+?_con|least_sq_term)"
    r"(\b|[_\d])"
)
_SPOTPY = re.compile(r"like\d+|simulation[_\d]*|chain")  # What it writes beside the parameters
# Chosen: all the thresholds here, by judgment; no tuning of any one is on record. Their false
# alarms together are the warnings that benchmarks/designs.py --plain counts.
_FALSE_ALARMS = 1e-3  # Shared among all the pairs of columns
_MOST_ROWS, _MOST_COLUMNS, _MOST_PARENTS = 2_000, 400, 8
# The share of a column's variance that independent ones must explain for it to look computed: from
# several of them, from one, or if it also stands after the output, where other outputs are listed.
_DETERMINED, _COPIED, _LISTED_AFTER = 0.8, 0.97, 0.1
_CLOSE = 0.7  # To the output, for a column on which two independent ones bear
_AGAINST_GUESS = 0.5  # The share explained of a column, for it to be a likelier output
_MOST_RIVALS = 3  # Such columns to try
_MOST_OF_FAMILY = 0.8  # If this share of like-named columns depends on others, all are outputs.
_RUNS_PER_TERM, _RUNS_PER_PARENT = 6, 25  # For a linear term, and for a column's higher terms
_FLAG_VALUES = 5  # A column with no more may be a flag or a grade that is cut from the output.
_FEWEST_STEPS = 5  # Time steps in a run


def sibling_outputs(
    inputs: Sequence[Column], outputs: Sequence[Column]
) -> tuple[list[Column], list[Column]]:
    """Give the `inputs` that are clearly outputs by their names, and those that only may be."""
    if not outputs:
        return [], []
    names = {each: str(each.name).strip().lower() for each in (*inputs, *outputs)}
    stems = {_stem(names[each]) for each in outputs}
    stems = {stem for stem in stems if not _NEUTRAL.fullmatch(re.sub(r"[\W_]", "", stem))}
    family = [each for each in inputs if _stem(names[each]) in stems]
    marked = [each for each in inputs if _RESPONSE.match(names[each])]
    clear = set(family) if any(_RESPONSE.match(names[each]) for each in outputs) else set()
    if "like1" in names.values() and any(name.startswith("par") for name in names.values()):
        clear |= {each for each in inputs if _SPOTPY.fullmatch(names[each])}
    # "T_0" may be an input to "T_100", and "output_voltage" a setting: ask the runs.
    doubtful = dict.fromkeys(each for each in (*family, *marked) if each not in clear)
    rest = [each for each in inputs if each not in doubtful and each not in clear]
    follow, related = _dependent_on(rest, list(doubtful))
    clear |= set(follow)
    if len(family) > 2 and len({*clear, *related} & set(family)) >= _MOST_OF_FAMILY * len(family):
        clear |= {*family[1:], *({family[0]} & set(related))}
    if len(clear) == len(inputs):
        return [], []
    return [each for each in inputs if each in clear], [x for x in related if x not in clear]


def _stem(name: str) -> str:
    """Give a name less its numbers, so that "dose", "dose_1" and "dose 2.5" agree."""
    return re.sub(r"[\W_]*\d+([.,]\d+)?(e[-+]?\d+)?", "", name)


def _dependent_on(
    inputs: Sequence[Column], suspects: Sequence[Column]
) -> tuple[list[Column], list[Column]]:
    """Give the `suspects` that follow from the `inputs`, and those just correlated with one."""
    follow: list[Column] = []
    related: list[Column] = []
    inputs = inputs[:_MOST_COLUMNS]
    for first in range(0, len(suspects) if inputs else 0, _MOST_COLUMNS):
        some = suspects[first : first + _MOST_COLUMNS]
        dependence = _Dependence([*inputs, *some], np.arange(len(inputs[0].codes)))
        free = dependence.independent(among=len(inputs))
        for place, column in enumerate(some, len(inputs)):
            parents = np.count_nonzero(dependence.linked[place] & free)
            if parents > 1 or (parents and dependence.explained(place, free) > _DETERMINED):
                follow.append(column)
            elif dependence.linked[place, : len(inputs)].any():
                related.append(column)
    return follow, related


class _Dependence:
    """Which columns are related, in level or in spread, on some of these `rows`.

    For each pair, n times the sum of the four squared correlations between their ranks and squared
    ranks is χ² on 4 degrees of freedom under independence. It is a smooth test of fixed order: see
    Kallenberg and Ledwina (1999), Data-driven rank tests for independence, JASA 94.
    """

    def __init__(self, columns: Sequence[Column], rows: Integers) -> None:
        rows = rows[:: -(-len(rows) // _MOST_ROWS)]
        self.ranks = _standardised(np.array([standard_ranks(each, rows) for each in columns]))
        count = len(columns)
        # A column of two values has no spread apart from its level.
        has_spread = np.array([len(each.values) > 2 for each in columns])[:, None]
        squares = self.ranks**2
        squares -= self.ranks * (squares * self.ranks).mean(axis=1, keepdims=True)
        both = np.vstack((self.ranks, _standardised(squares) * has_spread))
        strength = ((both @ both.T) ** 2).reshape(2, count, 2, count).sum(axis=(0, 2)) / len(rows)
        np.fill_diagonal(strength, 0)
        self.strength = strength
        self.linked = strength > chdtri(4, _FALSE_ALARMS / count**2)

    def independent(self, among: int | None = None) -> Booleans:
        """Pick many of the first columns, of which no two are linked: the least linked first."""
        chosen = np.zeros(len(self.linked), bool)
        for place in np.argsort(self.linked[:among, :among].sum(axis=1), kind="stable"):
            chosen[place] = not (self.linked[place] & chosen).any()
        return chosen

    def explained(self, place: int, by: Booleans) -> float:
        """Give the share of a column's ranks that a polynomial in the columns `by` predicts."""
        runs = self.ranks.shape[1]
        order = np.flatnonzero(by)[np.argsort(-self.strength[place, by])]
        order = order[: runs // _RUNS_PER_TERM]
        top = self.ranks[order[: min(_MOST_PARENTS, max(1, runs // _RUNS_PER_PARENT))]]
        products = [a * b for k, a in enumerate(top) for b in top[k:]]
        terms = np.vstack((np.ones(runs), self.ranks[order], top**3, *products)).T
        fitted = terms @ np.linalg.lstsq(terms, self.ranks[place], rcond=None)[0]
        return 1 - float(((self.ranks[place] - fitted) ** 2).sum()) / max(runs - terms.shape[1], 1)

    def collide(self, first: int, others: Booleans, child: int) -> bool:
        """Whether holding `child` fixed ties `first` to others, as it does two of its causes."""
        held = self.ranks[child]
        residuals = _standardised(self.ranks - np.outer(self.ranks @ held, held) / len(held))
        squares = (residuals[others] @ residuals[first]) ** 2 / residuals.shape[1]
        return bool((squares > chdtri(1, _FALSE_ALARMS)).any())


def _standardised(rows: Floats) -> Floats:
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows / np.maximum(rows.std(axis=1, keepdims=True), 1e-9)


class Lookalikes(NamedTuple):
    """The names of the `inputs` that look like outputs, and the rest as in a `Schema`."""

    inputs: Collection[Label] = ()
    output_doubt: str = ""
    likelier_output: str | None = None


def find_lookalikes(
    runs: Runs, suspected: Sequence[Column], later: Collection[str], guessed: bool
) -> Lookalikes:
    """Find the inputs that look like outputs, or else that the guess at the output looks wrong.

    Parameters
    ----------
    runs
        The columns that were taken for inputs and outputs, and their design.
    suspected
        Those inputs that are named like outputs.
    later
        The names of those that stand after the output in their table.
    guessed
        Whether nobody named the output.
    """
    rows, guess = runs.design.independent_rows(len(runs)), runs.outputs[0] if guessed else None
    # Levers repeat among these rows, and would seem tied to one another.
    settings = runs.design.groupings[1:] if runs.design.kind == UNITS else ()
    numeric = [
        _in_order_of(runs.outputs[0], each)
        for each in runs.inputs[-_MOST_COLUMNS:]
        if not any(is_constant_within(each.codes, grouping) for grouping in settings)
    ]
    if guess is not None and sounds_like_counter(str(guess.name)) and guess.is_whole:
        return Lookalikes(output_doubt="its name and values are those of a label")
    columns = [*numeric, *([guess] if guess is not None else [])]
    if len(columns) < 2:
        return Lookalikes()
    dependence = _Dependence(columns, rows)
    free = dependence.independent()
    if guess is not None and free[-1]:
        if (instead := _better_guess(dependence, free)) is not None:
            name = str(columns[instead].name)
            doubt = f"it varies like an input, and {quoted([name])} follows from others"
            return Lookalikes(output_doubt=doubt, likelier_output=name)
        free[-1] = False
    suspects = [each.name for each in (*suspected, *_state_variables(runs))]
    suspects += [each.name for each in _failing_with(runs.outputs[0], numeric, rows)]
    after = np.array([str(each.name) in later for each in columns])
    for place in np.flatnonzero(~free[: len(numeric)]).tolist():
        parents = dependence.linked[place] & free
        least = _DETERMINED if parents.sum() > 1 else _COPIED
        if after[place] and not after[parents].any():
            least = _LISTED_AFTER
        # No polynomial follows a rough simulator, but its outputs still follow one another.
        is_flag = len(columns[place].values) <= _FLAG_VALUES
        needed = _CLOSE if parents.sum() > 1 else _COPIED if is_flag else 1
        if parents.any() and (
            _closeness(columns[place], runs.outputs[0], rows) > needed
            or (columns[place] in runs.inputs and dependence.explained(place, free) > least)
        ):
            suspects.append(columns[place].name)
    return Lookalikes(suspects)


def _in_order_of(output: Column, column: Column) -> Column:
    """Replace a column's classes, if it has any, by the output's mean rank in each."""
    if not column.has_classes:
        return column
    codes = column.codes[column.present]
    means = np.bincount(codes, standard_ranks(output)[column.present]) / column.counts
    return Column.from_numbers(column.name, np.append(means, np.nan)[column.codes])


def _closeness(column: Column, output: Column, rows: Integers) -> float:
    """Give the squared rank correlation, as a share of the most that their ties would allow."""
    x, y = _standardised(np.array([standard_ranks(each, rows) for each in (column, output)]))
    most = np.sort(x * np.sign(x @ y)) @ np.sort(y)
    return float(min((x @ y / max(most, 1e-9)) ** 2, 1))


def _failing_with(output: Column, inputs: Sequence[Column], rows: Integers) -> list[Column]:
    """Give the `inputs` that fail in just the runs in which the output does, and not as its cause.

    A missing input can also make a run fail. But then the other inputs would foretell neither the
    failure nor, if they are independent, that input's values.
    """
    failed = looks_failed(output)
    worked = rows[~failed[rows]]
    if not failed.any() or len(worked) < FEWEST_RUNS:
        return []
    if not (alike := [each for each in inputs if np.array_equal(looks_failed(each), failed)]):
        return []
    # A column that only records the failure, such as a status, is no witness to its cause.
    others = [x for x in inputs if not looks_failed(x)[failed].any() and np.ptp(x.codes[worked])]
    if not others:
        return []
    if _Dependence([*others, Column.from_numbers("", failed.astype(float))], rows).linked[-1].any():
        return alike
    dependence = _Dependence([*others, *alike], worked)
    free = dependence.independent(among=len(others))
    parents = (dependence.linked[len(others) :] & free).sum(axis=1)
    return [each for each, count in zip(alike, parents, strict=True) if count > 1]


def _state_variables(runs: Runs) -> list[Column]:
    """Give the inputs that move smoothly over a run's time steps, in each run differently."""
    if runs.design.kind != UNITS:
        return []
    units = runs.design.groupings[0]
    sizes = np.bincount(units)
    clocks = (
        each
        for each in runs.inputs
        if _FEWEST_STEPS <= len(each.values) <= sizes.max()
        and group_count(crossed(units, each.codes)) == len(units)
    )
    if (clock := next(clocks, None)) is None:
        return []
    order = np.lexsort((clock.codes, units))
    same_run, found = np.diff(units[order]) == 0, []
    for column in runs.inputs:
        ranks = standard_ranks(column)
        within = (ranks - (np.bincount(units, ranks) / sizes)[units])[order]
        # Values drawn afresh at each step would differ from the last by twice their variance.
        smooth = (np.diff(within)[same_run] ** 2).mean() < within.var() - 1e-9
        if smooth and group_count(crossed(clock.codes, column.codes)) > 2 * len(clock.values):
            found.append(column)
    return found


def _better_guess(dependence: _Dependence, free: Booleans) -> int | None:
    """Find a column that follows from independent ones, among which the last is one."""
    guess = len(free) - 1
    rivals = sorted(np.flatnonzero(~free).tolist(), key=lambda k: -dependence.strength[k].sum())
    for place in rivals[:_MOST_RIVALS]:
        others = dependence.linked[place] & free
        others[guess] = False
        # If the guess only follows from this column, it is an output after all.
        caused = not dependence.linked[guess].any() or dependence.collide(guess, others, place)
        if others.any() and caused and dependence.explained(place, free) > _AGAINST_GUESS:
            return place
    return None
