"""Which claims a sensitivity analysis supports."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby, pairwise

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Booleans
from bnpkit.estimators import METHODS
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.result.summary import SOME_RUNS, UNANSWERED, Settings
from bnpkit.runs.table import Label
from bnpkit.verdict import claims, joint_claims
from bnpkit.verdict.claims import Claim, Spell
from bnpkit.verdict.direction_claims import DIRECTION_CLAIMS, Trends, directions, directions_across
from bnpkit.verdict.standing import MOST_OUTPUTS_IN_FULL, clearly_above, marked, strong_in_total

# Chosen: a δ that is not worth a sentence, and an η that is never "near 0".
_SLIGHT, _NEVER_NEAR_0 = 0.01, 0.2
_MOST_DIRECTIONS = 4  # Of the inputs that drive any of many outputs
_MOST_TIERS = 3  # Among the weaker inputs; more would make the verdict too long to read.


@dataclass(frozen=True)
class Evidence:
    """What the claims rest on, with the user's labels in the place of names.

    Attributes
    ----------
    rows, ordered
        For each output, its part of the table, and its inputs as they stand.
    borrowing
        The inputs that are suspected of scoring through others.
    together, kept_free
        For each output, if an emulator gave the table: its summary, and what must not be fixed.
    """

    rows: Mapping[Label, pd.DataFrame]
    ordered: Mapping[Label, pd.DataFrame]
    settings: Settings
    trends: Trends
    borrowing: Collection[Label]
    together: Mapping[Label, EmulatorSummary]
    kept_free: Mapping[Label, Mapping[str, str]]


def sensitivity_claims(evidence: Evidence) -> Iterator[list[Claim]]:
    """Give a paragraph for each output, or one for all when there are many."""
    if len(evidence.rows) > MOST_OUTPUTS_IN_FULL:
        said = list(_across_outputs(evidence))
        if evidence.together:
            said = _joined(said, _on_fixing(evidence, list(evidence.rows)), evidence.settings)
        yield said
        return
    for output in evidence.rows:
        said = list(_one_output(evidence, output))
        yield _with_emulator(said, evidence, output) if evidence.together else said


def _with_emulator(said: list[Claim], evidence: Evidence, output: Label) -> list[Claim]:
    """Put right what was `said` of the inputs alone, and add what they do together."""
    summary, settings, rows = evidence.together[output], evidence.settings, evidence.rows[output]
    key: Sequence[str] = ()
    if isinstance(first := said[0], claims.KeyDrivers) and settings.led_by_totals:
        key = first.inputs
        said[0] = joint_claims.AddMost(first.output, key) if summary.dependent else first
    unanswered = [x for each in said if isinstance(each, claims.Unanswered) for x in each.inputs]
    if summary.runs and unanswered and set(unanswered).isdisjoint(summary.order):
        said = [each for each in said if not isinstance(each, claims.Unanswered | claims.NoDriver)]
        said.append(joint_claims.LooseFit(tuple(unanswered), settings.lead))
    real = marked(evidence.ordered[output], "real")
    if hidden := tuple(name for name in strong_in_total(rows, settings) if name not in real):
        said.append(joint_claims.OnlyTogether(hidden))
    # If the table lists groups, their members' shares would only confuse.
    grouped = not set(rows["input"]) <= set(summary.order)
    joint = [] if grouped else list(joint_claims.account_claims(summary, key))
    joint += [*joint_claims.pair_claims(summary), *_on_fixing(evidence, [output])]
    return _joined(said, joint, settings)


def _on_fixing(evidence: Evidence, outputs: Sequence[Label]) -> list[Claim]:
    summaries, settings = [evidence.together[y] for y in outputs], evidence.settings
    if not all(each.runs for each in summaries):
        return []
    kept = [evidence.kept_free[y] for y in outputs]
    return [
        *joint_claims.fixing_claims(summaries, kept, settings.tolerance, settings.level),
        *joint_claims.unexplained_claims(summaries),
    ]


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


def spells(leaders: Mapping[Label, str | None]) -> tuple[Spell, ...]:
    """Join consecutive outputs that have the same leader."""
    stretches = [(name, list(each)) for name, each in groupby(leaders, key=leaders.__getitem__)]
    return tuple((name, outputs[0], outputs[-1]) for name, outputs in stretches)


def _one_output(evidence: Evidence, output: Label) -> Iterator[Claim]:
    every, settings, outputs = evidence.ordered[output], evidence.settings, len(evidence.rows)
    ordered, method = every[every["ranked"]], METHODS[settings.method]
    key, real = marked(ordered, "key"), marked(ordered, "real")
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
        yield from _disagreements(evidence.rows[output], real, settings, outputs)
    elif len(real) > 1:
        if real[len(key) :]:
            yield claims.AlsoMatter(tuple(real[len(key) :]), compared=False)
        yield claims.OrderUntested(method.gives_intervals)
    yield from directions(key, output, evidence.trends)
    if borrowed := tuple(name for name in key[1:] if name in evidence.borrowing):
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
        # For a normal pair, η is about (πδ)² while δ is small.
        shift_eta = np.minimum((np.pi * delta["lower"]) ** 2, _NEVER_NEAR_0)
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


def _across_outputs(evidence: Evidence) -> Iterator[Claim]:
    ordered = evidence.ordered
    first = pd.concat(ordered.values()).reset_index().drop_duplicates("input").set_index("input")
    if first["ranked"].any():
        yield from _leaders_across(ordered, evidence.settings, evidence.trends)
    yield from unranked_claims(first)


def _leaders_across(
    ordered: Mapping[Label, pd.DataFrame], settings: Settings, trends: Trends
) -> Iterator[Claim]:
    keys = {output: marked(rows, "key") for output, rows in ordered.items()}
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
