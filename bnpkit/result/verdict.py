"""Which claims a table of estimates supports."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, groupby

import numpy as np
import pandas as pd

from bnpkit.estimators import METHODS
from bnpkit.result import claims
from bnpkit.result.claims import Claim, Spell, Verdict
from bnpkit.result.ranking import survives_multiplicity
from bnpkit.result.summary import SOME_RUNS, UNANSWERED, Settings, is_ranked
from bnpkit.runs.table import Label

MOST_OUTPUTS_IN_FULL = 4
_MOST_SPELLS = 6  # A leader that changes more often than this is noise, or needs the chart.


def lead_measure(measures: Sequence[str]) -> str:
    """Give the measure that orders the inputs: δ, which sees any kind of effect, if it is there."""
    return "delta" if "delta" in measures else measures[0]


def sensitivity_verdict(table: pd.DataFrame, settings: Settings) -> Verdict:
    """Give a paragraph for each output, or one for all when there are many."""
    by_output = dict(list(table.groupby("output", sort=False)))
    if len(by_output) > MOST_OUTPUTS_IN_FULL:
        return Verdict([list(_across_outputs(by_output, settings))])
    return Verdict([list(_one_output(*each, settings)) for each in by_output.items()])


def ordered_rows(rows: pd.DataFrame, settings: Settings, outputs: int = 1) -> pd.DataFrame:
    """Give one output's rows for the lead measure, strongest first, marked `real` or not.

    An effect is real if it survives an allowance for the number of inputs tested, and of
    the `outputs` that one statement covers. Inputs that are not `ranked` come last, and never are.
    """
    lead = rows[rows["measure"] == lead_measure(settings.measures)].set_index("input")
    survives = survives_multiplicity(lead["p_value"].to_numpy() * outputs, settings.level)
    lead = lead.assign(ranked=is_ranked(lead), real=is_ranked(lead) & survives)
    return lead.sort_values(["ranked", "estimate", "upper"], ascending=False, kind="stable")


def unranked_claims(ordered: pd.DataFrame) -> Iterator[Claim]:
    """Account for the inputs that are left out of the ranking."""
    apart = ordered[~ordered["ranked"]]
    if apart.empty:
        return
    some = apart[apart["scope"] == SOME_RUNS]
    if not some.empty:
        yield claims.Conditional(tuple(some.index), tuple(some.index[some["detected"]]))
    if unanswered := tuple(apart.index[apart["scope"] == UNANSWERED]):
        yield claims.Unanswered(unanswered, all_inputs=len(unanswered) == len(ordered))


def key_drivers(ordered: pd.DataFrame) -> list[str]:
    """Name the real inputs above the largest drop, of those with half the first's strength."""
    real = ordered[ordered["real"]]
    if real.empty:
        return []
    estimates = real["estimate"].to_numpy()
    drops = -np.diff(estimates, append=0.0)
    drops[estimates < estimates[0] / 2] = -np.inf
    return list(real.index[: drops.argmax() + 1])


def clearly_above(rows: pd.DataFrame) -> np.ndarray:
    """Whether each input is above each other: by its interval, or else by a fifth and 0.02."""
    estimate = rows["estimate"]
    lower = rows["lower"].fillna(0.9 * estimate - 0.01).to_numpy()
    upper = rows["upper"].fillna(1.1 * estimate + 0.01).to_numpy()
    return lower[:, None] > upper[None, :]


def spells(leaders: Mapping[Label, str | None]) -> tuple[Spell, ...]:
    """Join consecutive outputs that have the same leader."""
    stretches = [(name, list(each)) for name, each in groupby(leaders, key=leaders.__getitem__)]
    return tuple((name, outputs[0], outputs[-1]) for name, outputs in stretches)


def _one_output(output: Label, rows: pd.DataFrame, settings: Settings) -> Iterator[Claim]:
    every = ordered_rows(rows, settings)
    ordered = every[every["ranked"]]
    if ordered.empty:
        yield from unranked_claims(every)
        return
    real, key = ordered[ordered["real"]], key_drivers(ordered)
    if key:
        rest, clear = ordered.drop(index=key), None
        if not rest.empty and ordered["lower"].notna().any():
            clear = bool(ordered.loc[key, "lower"].min() > rest["upper"].max())
        yield claims.KeyDrivers(output, tuple(key), lead_measure(settings.measures), clear)
    else:
        yield claims.NoDriver(output, int(ordered["runs"].max()))
    if weaker := tuple(real.index.drop(key)):
        yield claims.Weaker(weaker)
    if len(real) > 1:
        yield _tiers(real) if METHODS[settings.method].gives_intervals else claims.OrderUntested()
    yield from _disagreements(rows, list(real.index), settings)
    if faint := tuple(ordered.index[ordered["detected"] & ~ordered["real"]]):
        yield claims.Faint(faint, len(ordered))
    if idle := tuple(ordered.index[~ordered["detected"]]):
        yield claims.Undetected(idle)
    yield from unranked_claims(every)


def _tiers(real: pd.DataFrame) -> Claim:
    """Divide the ranking wherever every interval above is clear of every interval below."""
    lowest_above = np.minimum.accumulate(real["lower"].to_numpy())[:-1]
    highest_below = np.maximum.accumulate(real["upper"].to_numpy()[::-1])[::-1][1:]
    tier = np.concatenate(([0], np.cumsum(lowest_above > highest_below)))
    return claims.Tiers(tuple(tuple(real.index[tier == each]) for each in range(tier[-1] + 1)))


def _disagreements(rows: pd.DataFrame, real: list[str], settings: Settings) -> Iterator[Claim]:
    by_measure = {
        measure: part.set_index("input").loc[real] for measure, part in rows.groupby("measure")
    }
    if shape_only := _shape_only(by_measure, settings):
        yield claims.ShapeOnly(shape_only)
    for first, second in combinations([m for m in settings.measures if m in by_measure], 2):
        flipped = clearly_above(by_measure[first]) & clearly_above(by_measure[second]).T
        for above, below in np.argwhere(flipped)[:1]:
            yield claims.Reversal((first, second), (real[above], real[below]))
            return


def _shape_only(by_measure: dict[str, pd.DataFrame], settings: Settings) -> tuple[str, ...]:
    """Name the inputs whose η is far below what a mere shift with their δ would give."""
    # Binning gives every weak input a δ far above its η.
    if METHODS[settings.method].binned or not {"eta", "delta"} <= by_measure.keys():
        return ()
    eta, delta = by_measure["eta"], by_measure["delta"]
    # For a normal pair, η is about (πδ)² while δ is small. An η of 0.2 is never "near 0".
    shift_eta = np.minimum((np.pi * delta["lower"]) ** 2, 0.2)
    return tuple(eta.index[(eta["estimate"] < shift_eta / 4) & (eta["upper"] < shift_eta)])


def _across_outputs(by_output: dict[Label, pd.DataFrame], settings: Settings) -> Iterator[Claim]:
    ordered = {
        output: ordered_rows(rows, settings, len(by_output)) for output, rows in by_output.items()
    }
    first = pd.concat(ordered.values()).reset_index().drop_duplicates("input").set_index("input")
    if first["ranked"].any():
        yield from _leaders_across(ordered, settings)
    yield from unranked_claims(first)


def _leaders_across(ordered: dict[Label, pd.DataFrame], settings: Settings) -> Iterator[Claim]:
    keys = {output: key_drivers(rows) for output, rows in ordered.items()}
    tallies = Counter(name for names in keys.values() for name in names).most_common()
    yield claims.DriversAcross(len(keys), tuple(tallies), lead_measure(settings.measures))
    if not tallies:
        return
    leaders = spells({output: names[0] if names else None for output, names in keys.items()})
    if 1 < len(leaders) <= _MOST_SPELLS and not any(isinstance(output, str) for output in keys):
        yield claims.Leaders(leaders)
    tested = dict.fromkeys(name for rows in ordered.values() for name in rows.index[rows["ranked"]])
    real = {name for rows in ordered.values() for name in rows.index[rows["real"]]}
    if idle := tuple(name for name in tested if name not in real):
        yield claims.Undetected(idle, many_outputs=True)
