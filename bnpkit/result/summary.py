"""From the draws of each pair to the table of estimates and intervals, and to the ranking."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.notes import Note
from bnpkit._core.seeds import stream
from bnpkit.estimators import METHODS
from bnpkit.inference.significance import is_detected
from bnpkit.measures import TOTAL
from bnpkit.runs.table import Label

#: The values of the table's column `scope`, which it has only if some input is not ranked.
ALL_RUNS, SOME_RUNS, UNANSWERED = "all runs", "some runs", "unanswered"


@dataclass(frozen=True)
class Settings:
    """What an analysis was asked to do; with the runs, all that is needed to repeat it."""

    method: str
    measures: tuple[str, ...]
    level: float
    seed: int
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Those of the measures that are the user's own functions.
    own: tuple[str, ...] = ()
    #: The measure that orders the inputs, unless another is asked for.
    lead: str = ""
    #: The share of the variance that the verdict's fixable inputs may hold. Chosen: by convention.
    tolerance: float = 0.05

    def __post_init__(self) -> None:
        if self.lead not in self.measures:
            object.__setattr__(self, "lead", lead_measure(self.measures))

    @property
    def built_in(self) -> tuple[str, ...]:
        """The measures that are bnpkit's."""
        return tuple(name for name in self.measures if name not in self.own)

    @property
    def led_by_totals(self) -> bool:
        """Whether total effects order the inputs."""
        return self.lead == TOTAL.name and self.lead in self.built_in


def lead_measure(measures: Sequence[str]) -> str:
    """Give δ, which sees any kind of effect of one input, if it is there, or else the first."""
    return "delta" if "delta" in measures else measures[0]


@dataclass(frozen=True)
class Finding:
    """What one task found for one (input, output) pair."""

    input: Label
    output: Label
    runs: int
    p_value: float
    draws: Mapping[str, Floats]
    notes: tuple[Note, ...] = ()
    diagnostics: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    #: The value for an input with no effect, of the measures for which that may be other than 0.
    without_effect: Mapping[str, float] = field(default_factory=dict)
    #: The most that each measure could be, of those that the runs cannot give.
    at_most: Mapping[str, float] | None = None
    #: For the measures that have a test of their own, what takes the place of `p_value`.
    p_values: Mapping[str, float] = field(default_factory=dict)

    def unanswered(self, tops: Mapping[str, float]) -> Self:
        """Say nothing of the input, but that each measure is under its top or its largest draw."""
        at_most = {name: tops.get(name, float(each.max())) for name, each in self.draws.items()}
        draws = {
            name: np.full_like(each, self.without_effect.get(name, 0.0))
            for name, each in self.draws.items()
        }
        return replace(self, p_value=1.0, draws=draws, notes=(), at_most=at_most)

    def detected(self, level: float) -> bool:
        """Whether the input can be told from a dummy, taken on its own."""
        return is_detected(min(self.p_values.get(name, self.p_value) for name in self.draws), level)


def is_ranked(rows: pd.DataFrame) -> pd.Series:
    """Tell which of the table's `rows` can be set against one another."""
    # Tables that were joined have no scope where their own had none.
    return ~rows.get("scope", pd.Series(ALL_RUNS, rows.index)).isin([SOME_RUNS, UNANSWERED])


def summarise(
    findings: Sequence[Finding], settings: Settings, conditional: Collection[str] = ()
) -> tuple[pd.DataFrame, Floats]:
    """Give the table, a row per (output, input, measure), and each row's draws."""
    method = METHODS[settings.method]
    rows = [(finding, measure) for finding in findings for measure in finding.draws]
    draws = np.array([finding.draws[measure] for finding, measure in rows])
    p_values = np.array([finding.p_values.get(name, finding.p_value) for finding, name in rows])
    detected = is_detected(p_values, settings.level)
    # Draws are clipped to the measure's range, which biases their mean but not their median.
    estimate = np.median(draws, axis=1) if method.calibrated else draws.mean(axis=1)
    lower, upper = np.full((2, len(rows)), np.nan)
    if method.gives_intervals:
        tail = (1 - settings.level) / 2
        lower, upper = np.quantile(draws, [tail, 1 - tail], axis=1)
        # When nearly all draws are clipped to 0, their mean can pass their upper quantile.
        estimate = np.clip(estimate, lower, upper)
        reach = [(finding.at_most or {}).get(measure, -np.inf) for finding, measure in rows]
        upper = np.maximum(upper, reach)
    if method.calibrated:
        # A distance cannot be negative, so noise alone would leave a dummy's clear of 0.
        null = [finding.without_effect.get(measure, 0.0) for finding, measure in rows]
        estimate = np.where(detected, estimate, null)
        lower, upper = np.minimum(lower, estimate), np.maximum(upper, estimate)
    columns: dict[str, Any] = {
        "output": [finding.output for finding, _ in rows],
        "input": [finding.input for finding, _ in rows],
        "measure": [measure for _, measure in rows],
        "estimate": estimate,
        "lower": lower,
        "upper": upper,
        "detected": detected,
        "p_value": p_values,
        "runs": [finding.runs for finding, _ in rows],
    }
    scopes = [
        UNANSWERED
        if measure in (finding.at_most or ())
        else SOME_RUNS
        if finding.input in conditional
        else ALL_RUNS
        for finding, measure in rows
    ]
    if set(scopes) != {ALL_RUNS}:
        columns["scope"] = scopes
    diagnostics = [finding.diagnostics.get(measure, {}) for finding, measure in rows]
    for name in dict.fromkeys(name for figures in diagnostics for name in figures):
        columns[name] = [figures.get(name, np.nan) for figures in diagnostics]
    return pd.DataFrame(columns), draws


def rank_inputs(rows: pd.DataFrame, draws: Floats, level: float, top: int) -> pd.DataFrame:
    """Rank the table's `rows` for one output and measure; `draws` has a row for each."""
    ranking = rows.set_index("input")[["estimate", "lower", "upper", "detected"]].copy()
    # Undetected inputs may all be 0, and then their draws still give the likeliest order.
    order = np.lexsort((-draws.mean(axis=1), -ranking["estimate"].to_numpy(), ~is_ranked(rows)))
    ranking.insert(0, "rank", np.argsort(order) + 1)
    is_point = ranking["lower"].isna().all()
    ranks = np.full((len(draws), 1), np.nan) if is_point else draw_ranks(comparable(rows, draws))
    tail = (1 - level) / 2
    ranking.insert(1, "rank_lower", np.quantile(ranks, tail, axis=1, method="lower"))
    ranking.insert(2, "rank_upper", np.quantile(ranks, 1 - tail, axis=1, method="higher"))
    ranking["rank_lower"] = np.minimum(ranking["rank_lower"], ranking["rank"])
    ranking["rank_upper"] = np.maximum(ranking["rank_upper"], ranking["rank"])
    ranking.insert(3, "p_first", np.where(is_point, np.nan, (ranks == 1).mean(axis=1)))
    ranking.insert(4, "p_top", np.where(is_point, np.nan, (ranks <= top).mean(axis=1)))
    return ranking.iloc[order]


def comparable(rows: pd.DataFrame, draws: Floats) -> Floats:
    """Move the draws of inputs that are reported as having no effect, to match that report.

    Noise lifts a dummy's draws clear of 0, where they would beat a small but real effect. Their
    lower half goes to the estimate, and their upper half stretches to the same upper end. An input
    that is not ranked loses to every one that is.
    """
    estimate, lower, upper = (rows[[name]].to_numpy() for name in ("estimate", "lower", "upper"))
    middle = np.median(draws, axis=1, keepdims=True)
    moved = ~rows[["detected"]].to_numpy() & (estimate == lower) & (upper > middle)
    stretch = (upper - estimate) / np.where(moved, upper - middle, 1)
    draws = np.where(moved, estimate + np.maximum(draws - middle, 0) * stretch, draws)
    return np.where(is_ranked(rows).to_numpy()[:, None], draws, -np.inf)


def draw_ranks(draws: Floats) -> Integers:
    """Rank the inputs (rows) within each draw (column), from 1; ties fall at random."""
    order = np.lexsort((stream(0).random(draws.shape), -draws), axis=0)
    return np.argsort(order, axis=0) + 1


def win_probabilities(draws: Floats) -> Floats:
    """Give the share of draws in which each row's input beats each other's; a tie counts half."""
    wins = np.array([(row > draws).mean(axis=1) for row in draws])
    return (1 + wins - wins.T) / 2
