"""The checked runs of a decision problem, and the choice that each output stands for."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from bnpkit.arrays import Floats
from bnpkit.decisions.choice import Choice
from bnpkit.decisions.strategies import Tables
from bnpkit.errors import InputError, check_positive
from bnpkit.runs.cautions import caution_notes
from bnpkit.runs.limits import FEWEST_RUNS, check_pairs, check_size
from bnpkit.runs.repeats import repeat_notes
from bnpkit.runs.screening import unusable_pairs, usable_inputs
from bnpkit.runs.table import Column, Label, Runs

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
    tables: Tables, prices: float | list[float] | None, named: bool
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
    check_pairs(len(tables.inputs), len(labels))
    check_size("The net benefit", len(figures), len(labels) * len(tables.strategies))
    choices = [Choice.of(tables.strategies, _net_benefit(tables, label)) for label in labels]
    outputs = tuple(
        Column.from_numbers(label, choice.rival_gain)
        for label, choice in zip(labels, choices, strict=True)
    )
    kept, input_notes = usable_inputs(tables.inputs, outputs, named)
    # A constant gain is an answer here, not a fault, so screening sees only which runs failed.
    presence = Column.from_numbers(NET_BENEFIT, np.where(usable, np.arange(len(figures)), np.nan))
    skipped, pair_notes = unusable_pairs(kept, [presence])
    inputs = tuple(each for each in kept if (each.name, NET_BENEFIT) not in skipped)
    runs = Runs(inputs, outputs, offered=tuple(str(each.name) for each in tables.inputs))
    notes = [*tables.notes, *input_notes, *pair_notes]
    notes += [*caution_notes(Runs(inputs, (presence,))), *repeat_notes(runs)]
    return replace(runs, notes=tuple(notes)), choices


def _net_benefit(tables: Tables, label: Label) -> Floats:
    if label == NET_BENEFIT:
        return tables.figures["net_benefit"]
    return float(label) * tables.figures["effects"] - tables.figures["costs"]
