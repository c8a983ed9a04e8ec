"""From the draws of each pair to the table of estimates and intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bnpkit.arrays import Floats
from bnpkit.estimators import METHODS
from bnpkit.notes import Note
from bnpkit.runs.table import Label


@dataclass(frozen=True)
class Settings:
    """What an analysis was asked to do; with the runs, all that is needed to repeat it."""

    method: str
    measures: tuple[str, ...]
    level: float
    seed: int
    options: Mapping[str, Any] = field(default_factory=dict)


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

    def detected(self, level: float) -> bool:
        """Whether the input can be told from a dummy, taken on its own."""
        return self.p_value < 1 - level


def summarise(findings: Sequence[Finding], settings: Settings) -> tuple[pd.DataFrame, Floats]:
    """Give the table, a row per (output, input, measure), and each row's draws."""
    method = METHODS[settings.method]
    rows = [(finding, measure) for finding in findings for measure in settings.measures]
    draws = np.array([finding.draws[measure] for finding, measure in rows])
    detected = np.array([finding.detected(settings.level) for finding, _ in rows])
    # Draws are clipped to the measure's range, which biases their mean but not their median.
    estimate = np.median(draws, axis=1) if method.calibrated else draws.mean(axis=1)
    lower, upper = np.full((2, len(rows)), np.nan)
    if method.gives_intervals:
        tail = (1 - settings.level) / 2
        lower, upper = np.quantile(draws, [tail, 1 - tail], axis=1)
        # When nearly all draws are clipped to 0, their mean can pass their upper quantile.
        estimate = np.clip(estimate, lower, upper)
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
        "p_value": [finding.p_value for finding, _ in rows],
        "runs": [finding.runs for finding, _ in rows],
    }
    diagnostics = [finding.diagnostics.get(measure, {}) for finding, measure in rows]
    for name in dict.fromkeys(name for figures in diagnostics for name in figures):
        columns[name] = [figures.get(name, np.nan) for figures in diagnostics]
    return pd.DataFrame(columns), draws
