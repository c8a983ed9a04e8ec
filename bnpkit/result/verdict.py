"""Which claims a table of estimates supports.

A verdict may be wrong as often as an interval, 1 − level, over all its claims together. Most of
that allowance goes to claims that an input matters, and the rest to claims of order.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, groupby, pairwise

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bnpkit._core.arrays import Booleans
from bnpkit.estimators import METHODS
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.measures import TOTAL
from bnpkit.result import claims
from bnpkit.result.claims import Claim, Spell, Verdict
from bnpkit.result.direction_claims import DIRECTION_CLAIMS, Trends, directions, directions_across
from bnpkit.result.joint_claims import (
    SMALL,
    AddMost,
    LooseFit,
    OnlyTogether,
    across_outputs,
    joint_claims,
)
from bnpkit.result.ranking import survives_multiplicity
from bnpkit.result.summary import SOME_RUNS, UNANSWERED, Settings, is_ranked
from bnpkit.runs.table import Label

MOST_OUTPUTS_IN_FULL = 4
_FOR_DETECTION = 0.8  # The share of the allowance
_SLIGHT = 0.01  # A δ that is not worth a sentence
_MOST_DIRECTIONS = 4  # Of the inputs that drive any of many outputs
_MOST_TIERS = 3  # Among the weaker inputs; more would make the verdict too long to read.


def sensitivity_verdict(
    table: pd.DataFrame,
    settings: Settings,
    borrowing: Collection[str],
    together: Mapping[Label, EmulatorSummary],
    trends: Trends,
) -> Verdict:
    """Give a paragraph for each output, or one for all when there are many.

    The inputs in `borrowing` are suspected of scoring through others.
    """
    by_output = dict(list(table.groupby("output", sort=False)))
    if len(by_output) > MOST_OUTPUTS_IN_FULL:
        said = list(_across_outputs(by_output, settings, trends))
        if together:
            said = _joined(
                said, list(across_outputs(list(together.values()), settings.level)), settings
            )
        return Verdict([said])
    paragraphs = []
    for output, rows in by_output.items():
        said = list(_one_output(output, rows, settings, len(by_output), borrowing, trends))
        if together:
            said = _with_emulator(said, together[output], settings, rows)
        paragraphs.append(said)
    return Verdict(paragraphs)


def _with_emulator(
    said: list[Claim], together: EmulatorSummary, settings: Settings, rows: pd.DataFrame
) -> list[Claim]:
    """Put right what was `said` of the entries of `rows` alone, and add what they do together."""
    key: Sequence[str] = ()
    listed = set(rows["input"])
    if isinstance(first := said[0], claims.KeyDrivers) and settings.led_by_totals:
        key = first.inputs
        said[0] = AddMost(first.output, first.inputs) if together.dependent else first
    unanswered = [x for each in said if isinstance(each, claims.Unanswered) for x in each.inputs]
    if together.runs and unanswered and set(unanswered).isdisjoint(together.order):
        said = [each for each in said if not isinstance(each, claims.Unanswered | claims.NoDriver)]
        said.append(LooseFit(tuple(unanswered), settings.lead))
    joint = joint_claims(together, key if listed <= set(together.order) else None, settings.level)
    ordered = ordered_rows(rows, settings)
    if hidden := tuple(x for x in strong_in_total(rows, settings) if not ordered["real"][x]):
        said.append(OnlyTogether(hidden))
    return _joined(said, list(joint), settings)


def strong_in_total(rows: pd.DataFrame, settings: Settings) -> list[str]:
    """Name the key drivers by total effect, of one output's `rows`, that are surely not slight.

    Dependent inputs may all have small totals, so each must also have half of the largest η.
    """
    if TOTAL.name not in settings.built_in or not (rows["measure"] == TOTAL.name).any():
        return []
    ordered = ordered_rows(rows, replace(settings, lead=TOTAL.name))
    least = rows["estimate"][rows["measure"] == "eta"].to_numpy().max(initial=0) / 2
    strong = (ordered["lower"] > SMALL) & (ordered["estimate"] >= least)
    return [name for name in key_drivers(ordered) if strong[name]]


def _lead_name(settings: Settings) -> str:
    return "total effect" if settings.led_by_totals else settings.lead


def _joined(alone: list[Claim], together: list[Claim], settings: Settings) -> list[Claim]:
    """Let the claims about inputs together take the place of those that they make needless."""
    if not together:  # No emulator could be fitted, so there is no point in suggesting one.
        return [replace(c, emulated=True) if isinstance(c, claims.Undetected) else c for c in alone]
    if not settings.led_by_totals:
        return [each for each in alone if not isinstance(each, claims.Undetected)] + together
    # A close fit detects effects that are too slight to be worth a word.
    needed = claims.Leaders, claims.ShapeOnly, claims.Conditional, claims.Unanswered
    return [
        alone[0],
        *together,
        *(each for each in alone[1:] if isinstance(each, needed + DIRECTION_CLAIMS)),
    ]


def ordered_rows(rows: pd.DataFrame, settings: Settings, outputs: int = 1) -> pd.DataFrame:
    """Give one output's rows for the lead measure, strongest first, marked `real` or not.

    An effect is real if it survives an allowance for the number of inputs tested, and of
    the `outputs` that one statement covers. Inputs that are not `ranked` come last, and never are.
    """
    lead = rows[rows["measure"] == settings.lead].set_index("input")
    if settings.led_by_totals:  # An input that changes only the spread has no total, yet is real.
        tests = rows.groupby("input")["p_value"]
        lead = lead.assign(p_value=np.minimum(tests.min() * tests.nunique(), 1))
        lead = lead.assign(detected=lead["p_value"] < 1 - settings.level)
    # One test alone needs no allowance, and leaves no order to claim.
    allowance = outputs / _FOR_DETECTION if outputs * len(lead) > 1 else 1
    survives = survives_multiplicity(lead["p_value"].to_numpy() * allowance, settings.level)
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


def clearly_above(rows: pd.DataFrame, level: float, outputs: int = 1) -> Booleans:
    """Whether each input's interval is above each other's, and by enough for so many `outputs`."""
    estimate, lower, upper = (rows[name].to_numpy() for name in ("estimate", "lower", "upper"))
    stretch = ndtri((1 - level) * (1 - _FOR_DETECTION) / 2 / outputs) / ndtri((1 - level) / 2)
    reach = np.hypot((estimate - lower)[:, None], (upper - estimate)[None, :])
    return (lower[:, None] > upper) & (estimate[:, None] - estimate > stretch * reach)


def spells(leaders: Mapping[Label, str | None]) -> tuple[Spell, ...]:
    """Join consecutive outputs that have the same leader."""
    stretches = [(name, list(each)) for name, each in groupby(leaders, key=leaders.__getitem__)]
    return tuple((name, outputs[0], outputs[-1]) for name, outputs in stretches)


def _one_output(
    output: Label,
    rows: pd.DataFrame,
    settings: Settings,
    outputs: int,
    borrowing: Collection[str],
    trends: Trends,
) -> Iterator[Claim]:
    every = ordered_rows(rows, settings, outputs)
    ordered = every[every["ranked"]]
    method, key = METHODS[settings.method], key_drivers(ordered)
    real = list(ordered.index[ordered["real"]])
    above = pd.DataFrame(clearly_above(ordered, settings.level, outputs), *[ordered.index] * 2)
    if key:
        rest = ordered.index.drop(key)
        clear = (
            bool(above.loc[key, rest].all(axis=None)) if method.calibrated and len(rest) else None
        )
        partial = any(isinstance(each, claims.Unanswered) for each in unranked_claims(every))
        yield claims.KeyDrivers(output, tuple(key), _lead_name(settings), clear, partial)
    elif not ordered.empty:
        yield claims.NoDriver(output, int(ordered["runs"].max()))
    if method.calibrated:
        yield from _order(real, len(key), above.loc[real, real].to_numpy())
        yield from _disagreements(rows, real, settings, outputs)
    elif len(real) > 1:
        if real[len(key) :]:
            yield claims.AlsoMatter(tuple(real[len(key) :]), compared=False)
        yield claims.OrderUntested(method.gives_intervals)
    yield from directions(key, output, trends)
    if borrowed := tuple(name for name in key[1:] if name in borrowing):
        yield claims.Borrowed(borrowed)
    if faint := tuple(ordered.index[ordered["detected"] & ~ordered["real"]]):
        yield claims.Faint(faint, len(every) * outputs)
    if idle := tuple(ordered.index[~ordered["detected"]]):
        yield claims.Undetected(idle)
    yield from unranked_claims(every)


def _order(real: list[str], keys: int, above: Booleans) -> Iterator[Claim]:
    """Say what is known of the order of the `real` inputs, of which the first are the `keys`."""
    settled = len(real) > 1 and above[np.triu_indices(len(real), 1)].all()
    if keys > 1 and not settled:
        yield claims.KeyOrder(tuple(real[:keys]), *_ends(above[:keys, :keys]))
    below = [k for k in range(keys, len(real)) if above[:keys, k].all()]
    if rivals := tuple(real[k] for k in range(keys, len(real)) if k not in below):
        yield claims.AlsoMatter(rivals, compared=True)
    if below:
        yield _weaker([real[k] for k in below], above[np.ix_(below, below)])
    if settled and keys > 1:
        yield claims.Settled(tuple(real))


def _ends(above: Booleans) -> tuple[int, int]:
    """Count the first inputs that are all above so many of the last, for the most such pairs."""
    # For the first i together, how many of the last are below them all.
    last = np.logical_and.accumulate(np.logical_and.accumulate(above)[:, ::-1], axis=1).sum(axis=1)
    best = int((np.arange(1, len(last) + 1) * last).argmax())
    return (best + 1, int(last[best])) if last[best] else (0, 0)


def _weaker(names: list[str], above: Booleans) -> Claim:
    """Divide inputs into tiers at the gaps between them, or else into a top and a bottom."""
    gaps = [k for k in range(1, len(names)) if above[:k, k:].all()]
    if len(gaps) < len(names) - 1:
        gaps = gaps[: _MOST_TIERS - 1]
    edges = [0, *gaps, len(names)]
    tiers = [tuple(names[start:stop]) for start, stop in pairwise(edges)]
    # Neighbours may overlap all the way down a long tier, though its ends are far apart.
    place = max(range(len(tiers)), key=lambda k: len(tiers[k]))
    tier, inside = tiers[place], slice(edges[place], edges[place + 1])
    first, last = _ends(above[inside, inside])
    if not first:
        return claims.Weaker(tuple(tiers))
    tiers[place : place + 1] = [tier[:first], tier[-last:]]
    return claims.Weaker(tuple(tiers), tier[first:-last])


def _disagreements(
    rows: pd.DataFrame, real: list[str], settings: Settings, outputs: int
) -> Iterator[Claim]:
    by_measure = {
        measure: part.set_index("input").loc[real]
        for measure, part in rows.groupby("measure", sort=False)
    }
    if {"eta", "delta"} <= by_measure.keys():
        eta, delta = by_measure["eta"], by_measure["delta"]
        # For a normal pair, η is about (πδ)² while δ is small. An η of 0.2 is never "near 0".
        shift_eta = np.minimum((np.pi * delta["lower"]) ** 2, 0.2)
        shape_only = (eta["estimate"] < shift_eta / 4) & (eta["upper"] < shift_eta)
        if len(names := eta.index[shape_only & (delta["lower"] > _SLIGHT)]):
            yield claims.ShapeOnly(tuple(names))
    above = {
        name: clearly_above(part, settings.level, outputs) for name, part in by_measure.items()
    }
    for first, second in combinations(above, 2):
        for higher, lower in np.argwhere(above[first] & above[second].T)[:1]:
            yield claims.Reversal((first, second), (real[higher], real[lower]))
            return


def _across_outputs(
    by_output: dict[Label, pd.DataFrame], settings: Settings, trends: Trends
) -> Iterator[Claim]:
    ordered = {
        output: ordered_rows(rows, settings, len(by_output)) for output, rows in by_output.items()
    }
    first = pd.concat(ordered.values()).reset_index().drop_duplicates("input").set_index("input")
    if first["ranked"].any():
        yield from _leaders_across(ordered, settings, trends)
    yield from unranked_claims(first)


def _leaders_across(
    ordered: dict[Label, pd.DataFrame], settings: Settings, trends: Trends
) -> Iterator[Claim]:
    keys = {output: key_drivers(rows) for output, rows in ordered.items()}
    tallies = Counter(name for names in keys.values() for name in names).most_common()
    yield claims.DriversAcross(len(keys), tuple(tallies), _lead_name(settings))
    if not tallies:
        return
    if METHODS[settings.method].calibrated and not any(isinstance(each, str) for each in keys):
        leaders = {each: _leader(rows, settings.level, len(keys)) for each, rows in ordered.items()}
        yield claims.Leaders(spells(leaders))
    leads = {name: [y for y in keys if name in keys[y]] for name, _ in tallies[:_MOST_DIRECTIONS]}
    yield from directions_across(leads, trends)
    tested = dict.fromkeys(name for rows in ordered.values() for name in rows.index[rows["ranked"]])
    real = {name for rows in ordered.values() for name in rows.index[rows["real"]]}
    if idle := tuple(name for name in tested if name not in real):
        yield claims.Undetected(idle, many_outputs=True)


def _leader(ordered: pd.DataFrame, level: float, outputs: int) -> str | None:
    """Name the input that is clearly above all the others, if there is one."""
    ranked = ordered[ordered["ranked"]]
    leads = ranked["real"].iloc[:1].any() and clearly_above(ranked, level, outputs)[0, 1:].all()
    return ranked.index[0] if leads else None
