"""From the user's tables of strategies to checked runs, and the choice behind each output."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError, check_positive
from bnpkit._core.limits import FEWEST_RUNS, check_pairs, check_size
from bnpkit._core.notes import Note
from bnpkit._core.prose import counted, listing
from bnpkit.decisions.choice import Choice
from bnpkit.intake.cautions import caution_notes
from bnpkit.intake.counters import is_counter
from bnpkit.intake.encoding import encode
from bnpkit.intake.examination import Guidance, examine
from bnpkit.intake.failure_codes import failure_code_notes, without_failures
from bnpkit.intake.joining import paired
from bnpkit.intake.roles import Candidates, choose_columns
from bnpkit.intake.screening import unusable_pairs
from bnpkit.intake.sheets import Sheet, as_sheet
from bnpkit.runs.design import PLAIN, UNITS, Design
from bnpkit.runs.names import Finder, distinct_names, numbered, quoted
from bnpkit.runs.table import Column, Label, Runs

MOST_STRATEGIES = 200


class Tables(NamedTuple):
    """The possible inputs, the strategies' names, their figures by argument, and notes."""

    candidates: Candidates
    strategies: list[str]
    figures: dict[str, Floats]
    notes: list[Note]


def read_tables(
    X: Any, given: Mapping[str, Any], inputs: Any, ignore: Any, guidance: Guidance
) -> Tables:
    """Line up the rows of `X` and of each table `given`, which may instead name columns of `X`."""
    left = as_sheet(X, "X")
    apart = {key: as_sheet(data, key) for key, data in given.items() if not _is_names(data)}
    for key, sheet in apart.items():
        left, sheet, keys = paired(left, sheet, guidance.key)
        kept = [place for place in range(len(sheet.columns)) if place not in keys]
        labels = sheet.labels and [sheet.labels[place] for place in kept]
        apart[key] = replace(sheet, columns=[sheet.columns[k] for k in kept], labels=labels)
        if left.index is None:  # So that costs and effects are still matched to each other.
            left = replace(left, index=sheet.index)
    notes: list[Note] = []
    x_names = _names(left, "x", notes)
    named: dict[str, list[tuple[Label, Any]]] = {}
    taken: set[int] = set()
    for key, data in given.items():
        if key in apart:
            names = _names(apart[key], "strategy ", notes)
            named[key] = list(zip(names, apart[key].columns, strict=True))
        else:
            places = Finder("column", x_names).places(data)
            named[key] = [(x_names[place], left.columns[place]) for place in places]
            taken.update(places)
    free = [place for place in range(len(x_names)) if place not in taken]
    y_names = list(dict.fromkeys(name for columns in named.values() for name, _ in columns))
    x_places, y_places = choose_columns(
        [x_names[k] for k in free], y_names, None, inputs, ignore, (left.labels is None, False)
    )
    wanted = {y_names[place] for place in y_places}
    columns = {
        key: _strategies(
            [each for each in named[key] if each[0] in wanted], apart.get(key, left).where, notes
        )
        for key in given
    }
    for key in columns:
        columns[key] = [without_failures(each, guidance.failed) for each in columns[key]]
        notes += failure_code_notes(columns[key])
    chosen = [free[k] for k in x_places]
    candidates = Candidates.of(left, x_names, chosen, inputs is not None, ignore, sorted(taken))
    if "effects" in columns:
        strategies, columns["effects"] = _matched(columns["costs"], columns["effects"], notes)
    else:
        strategies = [str(each.name) for each in columns["net_benefit"]]
    return Tables(
        replace(candidates, beside_outputs=False, after_output=frozenset()),
        strategies,
        {key: np.column_stack([each.numbers() for each in columns[key]]) for key in columns},
        list(dict.fromkeys(notes)),
    )


def _is_names(data: Any) -> bool:
    return isinstance(data, list | tuple) and bool(data) and all(isinstance(k, str) for k in data)


def _names(sheet: Sheet, stem: str, notes: list[Note]) -> list[Label]:
    notes += sheet.notes
    if sheet.labels is None:
        return numbered(stem, len(sheet.columns))
    names, repeats = distinct_names(sheet.labels, stem)
    notes += repeats
    return names


def _strategies(raw: list[tuple[Label, Any]], where: str, notes: list[Note]) -> list[Column]:
    """Encode one table's columns, and refuse any that cannot be a strategy's."""
    if len(raw) > MOST_STRATEGIES:
        raise InputError(
            f"{where} has {len(raw):,} columns and the limit is {MOST_STRATEGIES} strategies: "
            "give a row for each run and a column for each strategy."
        )
    columns = [encode(name, cells, where) for name, cells in raw]
    for column in columns:
        if column.levels:
            raise InputError(
                f"Column '{column.name}' of {where} is not numbers "
                f"({quoted(column.levels, most=3)}): correct it, or leave it out with ignore=."
            )
    if len(columns) > 2 and is_counter(columns[0], [], []):
        name = columns.pop(0).name
        words = f"Skipped '{name}' in {where}: apparently a run counter."
        notes.append(Note(words, "skipped_output", [name]))
    if len(columns) < 2:
        raise InputError(
            f"A decision needs two or more strategies, and {where} gives "
            f"{counted(len(columns), 'column')}: give one for each strategy, with a column of "
            "zeros for the baseline if the figures are incremental."
        )
    return columns


def _matched(
    costs: list[Column], effects: list[Column], notes: list[Note]
) -> tuple[list[str], list[Column]]:
    """Name the strategies, and order the effects as the costs: by name, or else by position."""
    if len(costs) != len(effects):
        raise InputError(
            f"costs has {len(costs)} strategies but effects has {len(effects)}: give each one "
            "column for every strategy."
        )
    own, other = ([str(each.name) for each in side] for side in (costs, effects))
    for first, second in ((own, other), (_distinctive(own), _distinctive(other))):
        if set(first) == set(second) and len(set(first) - {""}) == len(first):
            names = [f"strategy {name}" if name.isdecimal() else name for name in first]
            return names, [effects[second.index(name)] for name in first]
    pairs = listing([f"'{a}' with '{b}'" for a, b in zip(own, other, strict=True)], most=4)
    words = f"Costs and effects are paired by position: {pairs}."
    notes.append(Note(words, "strategies_by_position", [*own, *other]))
    return own, effects


def _distinctive(names: list[str]) -> list[str]:
    """Drop the words that all names share, so that "cost_drug" and "qaly_drug" agree."""
    words = [re.findall(r"[^\W\d_]+|\d+", name) for name in names]
    start = 0
    while all(len(each) > start + 1 and each[start] == words[0][start] for each in words):
        start += 1
    while all(len(each) > start + 1 and each[-1] == words[0][-1] for each in words):
        words = [each[:-1] for each in words]
    return [" ".join(each[start:]) for each in words]


NET_BENEFIT = "net benefit"


def check_arguments(net_benefit: Any, costs: Any, effects: Any, price: Any) -> dict[str, Any]:
    """Give the tables of strategies by argument, refusing any mixture of the two forms."""
    parts = {"costs=": costs, "effects=": effects, "willingness_to_pay=": price}
    missing = [name for name, part in parts.items() if part is None]
    if net_benefit is not None and len(missing) == len(parts):
        return {"net_benefit": net_benefit}
    if net_benefit is None and not missing:
        return {"costs": costs, "effects": effects}
    if net_benefit is not None:
        problem = "The net benefit is given in two ways"
    elif len(missing) == len(parts):
        problem = "No strategies are given"
    else:
        problem = f"{' and '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing"
    raise InputError(
        f"{problem}: pass either net_benefit, or all of costs=, effects= and willingness_to_pay=."
    )


def check_prices(willingness_to_pay: Any) -> float | list[float]:
    """Give one number, or the distinct numbers in increasing order; whole ones become ints."""
    given = (
        np.asarray(willingness_to_pay).tolist()
        if hasattr(willingness_to_pay, "shape")
        else willingness_to_pay
    )
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    prices = list(given) if several else [given]
    if not prices:
        raise InputError("willingness_to_pay is empty: give one or more numbers, such as 20000.")
    for price in prices:
        check_positive("willingness_to_pay", price, or_zero=True)
    whole = all(float(price).is_integer() and price < 2**53 for price in prices)
    distinct: list[float] = sorted({int(price) if whole else float(price) for price in prices})
    return distinct if several else distinct[0]


def gather_choices(
    tables: Tables, prices: float | list[float] | None, guidance: Guidance
) -> tuple[Runs, list[Choice]]:
    """Give the runs, with each choice's `rival_gain` as an output, and the choices."""
    figures = np.hstack(list(tables.figures.values()))
    usable = np.all(np.isfinite(figures), axis=1)
    if usable.sum() < FEWEST_RUNS:
        raise InputError(
            f"Only {usable.sum():,} of the {len(figures):,} runs have a finite value for every "
            f"strategy, and at least {FEWEST_RUNS} are needed: add runs or repeat the failed ones."
        )
    labels: list[Label] = [NET_BENEFIT]
    if prices is not None:
        labels = [*prices] if isinstance(prices, list) else [prices]
    check_pairs(len(tables.candidates.chosen), len(labels))
    check_size("The net benefit", len(figures), len(labels) * len(tables.strategies))
    # The gains tell a counter from an input, and then the design says how to average them.
    outputs, choices = _gains(tables, labels, PLAIN)
    runs = examine(tables.candidates, outputs, guidance)
    if runs.design.kind == UNITS:
        outputs, choices = _gains(tables, labels, runs.design)
    # A constant gain is an answer here, not a fault, so screening sees only which runs failed.
    presence = Column.from_numbers(NET_BENEFIT, np.where(usable, np.arange(len(figures)), np.nan))
    skipped, pair_notes = unusable_pairs(runs.inputs, [presence])
    inputs = tuple(each for each in runs.inputs if (each.name, NET_BENEFIT) not in skipped)
    notes = [*dict.fromkeys([*tables.notes, *runs.notes]), *pair_notes]
    notes += caution_notes(Runs(inputs, (presence,), design=runs.design))
    offered = tuple(str(each.name) for each in tables.candidates.chosen)
    runs = replace(runs, inputs=inputs, outputs=outputs, notes=tuple(notes), offered=offered)
    return runs, choices


def _gains(
    tables: Tables, labels: list[Label], design: Design
) -> tuple[tuple[Column, ...], list[Choice]]:
    choices = [Choice.of(tables.strategies, _net_benefit(tables, each), design) for each in labels]
    named = zip(labels, choices, strict=True)
    return tuple(Column.from_numbers(label, each.rival_gain) for label, each in named), choices


def _net_benefit(tables: Tables, label: Label) -> Floats:
    if label == NET_BENEFIT:
        return tables.figures["net_benefit"]
    return float(label) * tables.figures["effects"] - tables.figures["costs"]
