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
from bnpkit.intake.building import build_runs, with_names
from bnpkit.intake.failure_codes import without_failures
from bnpkit.intake.inferring import infer_schema
from bnpkit.intake.joining import paired
from bnpkit.intake.roles import (
    IGNORED,
    Assignment,
    Selection,
    choose_columns,
    column_names,
    ignored_among,
    key_assignment,
)
from bnpkit.intake.screening import COUNTER_AMONG_OUTPUTS
from bnpkit.intake.sheets import UserColumn, as_sheet
from bnpkit.intake.spec import DataSpec
from bnpkit.intake.whole_numbers import is_counter
from bnpkit.runs.design import PLAIN, UNITS, Design
from bnpkit.runs.names import Finder, quoted
from bnpkit.runs.schema import DecidedBy, Role
from bnpkit.runs.table import Column, Label, Runs

MOST_STRATEGIES = 200  # Chosen: a wider table most likely has its runs in columns.
_STRATEGY = Assignment(Role.OUTPUT, DecidedBy.USER, "a strategy")
_COUNTER = Assignment(
    Role.IDENTIFIER, DecidedBy.GUESS, "apparently a run counter", COUNTER_AMONG_OUTPUTS
)


class Tables(NamedTuple):
    """The chosen columns, the strategies' names, and their figures by argument."""

    selection: Selection
    strategies: list[str]
    figures: dict[str, Floats]


def read_tables(X: Any, given: Mapping[str, Any], spec: DataSpec) -> Tables:
    """Line up the rows of `X` and of each table `given`, which may instead name columns of `X`."""
    left = as_sheet(X, "X")
    notes: list[Note] = []
    apart: list[UserColumn] = []
    offered: dict[str, list[UserColumn]] = {}
    settled: dict[UserColumn, Assignment] = {}
    for argument, data in given.items():
        if not _is_names(data):
            left, sheet, keys = paired(left, as_sheet(data, argument), spec.key)
            if left.index is None:  # So that costs and effects are still matched to each other.
                left = replace(left, index=sheet.index)
            names, remarks = column_names(sheet, "strategy ")
            own = sheet.named(names, len(offered) + 1)
            offered[argument] = [each for each in own if each.place not in keys]
            settled |= {own[place]: key_assignment(spec) for place in keys}
            apart += own
            notes += remarks
    x_names, remarks = column_names(left, "x")
    x = left.named(list(map(str, x_names)), 0)
    for argument in given.keys() - offered.keys():
        offered[argument] = [x[k] for k in Finder("column", x_names).places(given[argument])]
    taken = [each for argument in given for each in offered[argument]]

    free = [each for each in x if each not in taken]
    in_x = Finder("input", [x_names[each.place] for each in free], by_position=left.labels is None)
    in_y = Finder("output", list(dict.fromkeys(each.name for each in taken)))
    x_places, y_places = choose_columns(in_x, in_y, spec)
    wanted = {in_y.names[place] for place in y_places}
    settled |= ignored_among(free, in_x, spec) | dict.fromkeys(taken, IGNORED)
    columns = {}
    for argument in given:
        own = [each for each in offered[argument] if each.name in wanted]
        kept = _strategies(own, own[0].sheet.where if own else argument)
        settled |= {each: _STRATEGY if each in kept else _COUNTER for each in own}
        columns[argument] = [without_failures(each.encoded(), spec.failed) for each in kept]
    if "effects" in columns:
        strategies, columns["effects"] = _matched(columns["costs"], columns["effects"], notes)
    else:
        strategies = [str(each.name) for each in columns["net_benefit"]]
    selection = Selection(
        x + apart,
        Finder("column", x_names, by_position=left.labels is None),
        [free[place] for place in x_places],
        [each for each in taken if settled[each] is _STRATEGY],
        settled,
        list(dict.fromkeys(remarks + notes)),
        " ".join(dict.fromkeys(each.sheet.pairing for each in apart)).strip(),
    )
    figures = {key: np.column_stack([each.numbers() for each in columns[key]]) for key in columns}
    return Tables(selection, strategies, figures)


def _is_names(data: Any) -> bool:
    return isinstance(data, list | tuple) and bool(data) and all(isinstance(k, str) for k in data)


def _strategies(columns: list[UserColumn], where: str) -> list[UserColumn]:
    """Pass over a table's run counter, and refuse any column that cannot be a strategy's."""
    if len(columns) > MOST_STRATEGIES:
        raise InputError(
            f"{where} has {len(columns):,} columns and the limit is {MOST_STRATEGIES} strategies: "
            "give a row for each run and a column for each strategy."
        )
    for column in columns:
        if levels := column.encoded().levels:
            raise InputError(
                f"Column '{column.name}' of {where} is not numbers "
                f"({quoted(levels, most=3)}): correct it, or leave it out with ignore=."
            )
    if len(columns) > 2 and is_counter(columns[0].encoded(), [], []):
        columns = columns[1:]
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
    given = willingness_to_pay
    if hasattr(given, "shape"):
        given = np.asarray(given).tolist()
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
    tables: Tables, prices: float | list[float] | None, spec: DataSpec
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
    check_pairs(len(tables.selection.inputs), len(labels))
    check_size("The net benefit", len(figures), len(labels) * len(tables.strategies))
    # The gains tell a counter from an input, and then the design says how to average them.
    outputs, choices = _gains(tables, labels, PLAIN)
    inferred = infer_schema(tables.selection, spec, outputs)
    if inferred.found.design.kind == UNITS:
        outputs, choices = _gains(tables, labels, inferred.found.design)
    # A constant gain is an answer here, not a fault, so screening sees only which runs failed.
    presence = Column.from_numbers(NET_BENEFIT, np.where(usable, np.arange(len(figures)), np.nan))
    runs = replace(build_runs(inferred, [presence]), outputs=outputs)
    return with_names(runs, spec), choices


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
