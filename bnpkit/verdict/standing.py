"""Where each input stands: its place, whether its effect is beyond doubt, and whether it is key.

A verdict may be wrong as often as an interval, 1 − level, over all its claims together. Most of
that family-wise error goes to claims that an input matters, and the rest to claims of order.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bnpkit._core.arrays import Booleans, Floats
from bnpkit.inference.significance import holm, is_detected
from bnpkit.measures import TOTAL
from bnpkit.result.summary import Settings, is_ranked

#: Chosen: the share of the variance that is small, in a pair or in a total effect, by convention.
SMALL = 0.05
#: Chosen for the reader's sake: with more outputs than this, one paragraph speaks for all.
MOST_OUTPUTS_IN_FULL = 4
#: The columns of `standings`, and NumPy's letter for the kind of each.
COLUMNS = {"row": "i", "p_value": "f", "detected": "b", "ranked": "b", "real": "b", "key": "b"}
# Chosen: the share of the family-wise error. `benchmarks.verdicts` audits the whole.
_FOR_DETECTION = 0.8


def standings(table: pd.DataFrame, settings: Settings, outputs: int) -> pd.DataFrame:
    """Judge each output's inputs, and list them strongest first, each by its `row` of the table."""
    numbered = table.assign(row=np.arange(len(table)))
    parts = [judged(rows, settings, outputs) for _, rows in numbered.groupby("output", sort=False)]
    return pd.concat(parts, ignore_index=True)[list(COLUMNS)]


def judged(rows: pd.DataFrame, settings: Settings, outputs: int = 1) -> pd.DataFrame:
    """Give one output's rows for the lead measure, strongest first, marked `real` and `key`.

    An effect is real if it survives Holm's rule over the inputs, and Bonferroni's over the
    `outputs` that one statement covers. Inputs that are not `ranked` come last, and never are.
    """
    lead = rows[rows["measure"] == settings.lead].set_index("input")
    if settings.led_by_totals:  # An input that changes only the spread has no total, yet is real.
        tests = rows.groupby("input")["p_value"]
        lead = lead.assign(p_value=np.minimum(tests.min() * tests.nunique(), 1))
        lead = lead.assign(detected=is_detected(lead["p_value"], settings.level))
    # One test alone needs no allowance, and leaves no order to claim.
    allowance = outputs / _FOR_DETECTION if outputs * len(lead) > 1 else 1
    survives = holm(lead["p_value"].to_numpy() * allowance, settings.level)
    lead = lead.assign(ranked=is_ranked(lead), real=is_ranked(lead) & survives)
    lead = lead.sort_values(["ranked", "estimate", "upper"], ascending=False, kind="stable")
    count = _key_count(lead["estimate"][lead["real"]].to_numpy())
    return lead.assign(key=lead["real"] & (lead["real"].cumsum() <= count))


def _key_count(estimates: Floats) -> int:
    """Count the inputs above the largest drop, of those with half the first's strength.

    Chosen: a half, so that no input is called key beside one that is several times as strong.
    """
    if not len(estimates):
        return 0
    drops = -np.diff(estimates, append=0.0)
    drops[estimates < estimates[0] / 2] = -np.inf
    return int(drops.argmax()) + 1


def marked(ordered: pd.DataFrame, mark: str) -> list[str]:
    """Name the inputs that are "detected", "ranked", "real" or "key", strongest first."""
    return list(ordered.index[ordered[mark]])


def clearly_above(rows: pd.DataFrame, level: float, outputs: int = 1) -> Booleans:
    """Whether each input's interval is above each other's, and by enough for so many `outputs`."""
    estimate, lower, upper = (rows[name].to_numpy() for name in ("estimate", "lower", "upper"))
    stretch = ndtri((1 - level) * (1 - _FOR_DETECTION) / 2 / outputs) / ndtri((1 - level) / 2)
    reach = np.hypot((estimate - lower)[:, None], (upper - estimate)[None, :])
    return (lower[:, None] > upper) & (estimate[:, None] - estimate > stretch * reach)


def strong_in_total(rows: pd.DataFrame, settings: Settings) -> list[str]:
    """Name the key drivers by total effect, of one output's `rows`, that are surely not slight.

    Dependent inputs may all have small totals, so each must also have half of the largest η, as a
    key driver has half the first's strength.
    """
    if TOTAL.name not in settings.built_in or not (rows["measure"] == TOTAL.name).any():
        return []
    totals = judged(rows, replace(settings, lead=TOTAL.name))
    least = rows["estimate"][rows["measure"] == "eta"].to_numpy().max(initial=0) / 2
    return marked(totals[(totals["lower"] > SMALL) & (totals["estimate"] >= least)], "key")
