"""From the draws of each EVPPI to the table, and notes on what limits it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bnpkit.arrays import Floats
from bnpkit.decisions.choice import Choice
from bnpkit.prose import listing
from bnpkit.result.summary import Finding, Settings, summarise
from bnpkit.result.text import number_text
from bnpkit.runs.names import quoted
from bnpkit.runs.table import Label, label_text

# The EVPI's standard error, as a share of it, past which a few runs decide every figure.
_ROUGH = 0.25


def tabulate(
    findings: Sequence[Finding], choices: Mapping[Label, Choice], settings: Settings
) -> tuple[pd.DataFrame, Floats]:
    """Give the table and its draws.

    As in `analyze`, an input that cannot be told from a dummy is put at 0. To be detected, it must
    also be likely to change the decision, since a mere shift in the gains is worth nothing.
    """
    table, draws = summarise(findings, settings)
    table["p_value"] = np.maximum(table["p_value"], np.minimum(2 * (draws == 0).mean(axis=1), 1))
    table["detected"] = table["p_value"] < 1 - settings.level
    table["lower"] = table["lower"].where(table["detected"], 0.0)
    overall = {
        label: (choice.evpi, choice.names[0], float((choice.losses == 0).mean()))
        for label, choice in choices.items()
    }
    figures = [overall[finding.output] for finding in findings]
    return table.join(pd.DataFrame(figures, columns=["evpi", "best_strategy", "p_best"])), draws


def _has_extreme_run(choice: Choice) -> bool:
    """Whether one run gives over half of the variance of any rival's gain."""
    regrets = choice.regrets[choice.usable]
    gains = (regrets[:, :1] - regrets[:, 1:]) / regrets.max()
    squares = (gains - gains.mean(axis=0)) ** 2
    return bool((squares.max(axis=0) > squares.sum(axis=0) / 2).any())


def decision_notes(table: pd.DataFrame, choices: Mapping[Label, Choice]) -> list[str]:
    """Say where the EVPI is itself too unsure to be a firm ceiling."""
    errors = {
        label: float((choice.losses / choice.evpi).std() / np.sqrt(len(choice.losses)))
        for label, choice in choices.items()
        if choice.evpi > 0
    }
    notes = []
    rough = [
        label_text(label)
        for label, error in errors.items()
        if error > _ROUGH or _has_extreme_run(choices[label])
    ]
    if rough:
        where = f" at a willingness to pay of {listing(rough, 'or')}" if len(choices) > 1 else ""
        notes.append(
            f"The decision rests on a few runs{where}, so the EVPI and the intervals may be too "
            "low or too high: more runs would help."
        )
    capped = table[(table["upper"] >= table["evpi"]) & table["detected"]]
    if not capped.empty:
        error = max(errors[label] for label in capped["output"])
        size = f"up to {error:.0%}"
        if len(choices) == 1:
            evpi = capped["evpi"].iloc[0]
            size = number_text(error * evpi, evpi)
        notes.append(
            f"For {quoted(capped['input'].unique().tolist())}, the interval stops at the EVPI of "
            f"these runs. That has a standard error of {size}, so the truth may lie above both."
        )
    return notes
