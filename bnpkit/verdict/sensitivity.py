"""Which claims a sensitivity analysis supports."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, groupby, pairwise

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Booleans
from bnpkit.estimators import METHODS
from bnpkit.inference.significance import is_detected
from bnpkit.inference.trends import Trend
from bnpkit.result.contents import Contents, by_output
from bnpkit.result.summary import SOME_RUNS, UNANSWERED, Settings
from bnpkit.runs.table import Label
from bnpkit.verdict import claims, joint_claims
from bnpkit.verdict.assessment import JointAssessment
from bnpkit.verdict.claims import Claim, Spell
from bnpkit.verdict.direction_claims import DIRECTION_CLAIMS, directions, directions_across
from bnpkit.verdict.fixing import fixing_claims
from bnpkit.verdict.standing import MOST_OUTPUTS_IN_FULL, clearly_above, marked, strong_in_total

# Chosen: a δ that is not worth a sentence, and an η that is never "near 0".
_SLIGHT, _NEVER_NEAR_0 = 0.01, 0.2
_MOST_DIRECTIONS = 4  # Of the inputs that drive any of many outputs
_MOST_TIERS = 3  # Among the weaker inputs; more would make the verdict too long to read.


class Evidence:
    """What the claims rest on, with the user's labels, which are as distinct, in place of names.

    For each output, `rows` has its part of the table, `ordered` its inputs as they stand, and
    `together` its emulator's summary. The `borrowing` inputs may score through others.
    """

    def __init__(
        self, contents: Contents, standing: pd.DataFrame, joint: Mapping[Label, JointAssessment]
    ) -> None:
        self.contents, self.settings, self._joint = contents, contents.settings, joint
        self._names: dict[Label, Label] = {words: x for x, words in contents.runs.labels.items()}

        def worded(name: Label) -> Label:
            return contents.runs.labels.get(name, name)

        table = contents.table
        table = table.assign(input=table["input"].map(worded), output=table["output"].map(worded))
        self.rows: dict[Label, pd.DataFrame] = dict(list(table.groupby("output", sort=False)))
        self.ordered = by_output(table, standing)
        self.together = {
            worded(y): replace(each, order=tuple(map(contents.runs.label, each.order)))
            for y, each in contents.together.items()
        }
        doubts = [note.columns for note in contents.warnings if note.kind == "dependent_inputs"]
        self.borrowing = {worded(name) for each in doubts for name in each}

    def trends(self, input: str, output: Label) -> Trend | None:
        """Find which way one input moves one output."""
        name = str(self._names.get(input, input))
        return self.contents.trend(name, self._names.get(output, output))

    def on_fixing(self, outputs: Collection[Label]) -> list[Claim]:
        """Say what can be fixed for all these `outputs`, if each has an emulator."""
        summaries = [self.together[y] for y in outputs]
        if not all(each.runs for each in summaries):
            return []
        kept = {y: self._joint[y].kept_free for y in (self._names.get(y, y) for y in outputs)}
        return [*fixing_claims(self.contents, kept), *joint_claims.unexplained_claims(summaries)]


def sensitivity_claims(evidence: Evidence) -> Iterator[list[Claim]]:
    """Give a paragraph for each output, or one for all when there are many."""
    if len(evidence.rows) > MOST_OUTPUTS_IN_FULL:
        said = list(_across_outputs(evidence))
        if evidence.together:
            said = _joined(said, evidence.on_fixing(evidence.rows), evidence.settings)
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
    joint += [*joint_claims.pair_claims(summary), *evidence.on_fixing([output])]
    return _joined(said, joint, settings)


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
        testable = method.calibrated and len(rest) > 0
        clear = bool(above.loc[key, rest].all(axis=None)) if testable else None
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
        # For a normal pair, η is about (πδ)² while δ is small. Chosen: a quarter of it is near 0.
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
    every = pd.concat(evidence.ordered.values())
    first = every[~every.index.duplicated()]
    if first["ranked"].any():
        yield from _leaders_across(evidence)
    # An input that exists only in some runs may matter for any output, so Bonferroni's rule holds.
    least = every.groupby("input", sort=False)["p_value"].min() * len(evidence.ordered)
    yield from unranked_claims(first.assign(detected=is_detected(least, evidence.settings.level)))


def _leaders_across(evidence: Evidence) -> Iterator[Claim]:
    ordered, settings = evidence.ordered, evidence.settings
    keys = {output: marked(rows, "key") for output, rows in ordered.items()}
    tallies = Counter(name for names in keys.values() for name in names).most_common()
    yield claims.DriversAcross(len(keys), tuple(tallies), _lead_name(settings))
    if not tallies:
        return
    if METHODS[settings.method].calibrated and not any(isinstance(each, str) for each in keys):
        leaders = {each: _leader(rows, settings.level, len(keys)) for each, rows in ordered.items()}
        yield claims.Leaders(spells(leaders))
    leads = {name: [y for y in keys if name in keys[y]] for name, _ in tallies[:_MOST_DIRECTIONS]}
    yield from directions_across(leads, evidence.trends)
    tested = dict.fromkeys(name for rows in ordered.values() for name in rows.index[rows["ranked"]])
    real = {name for rows in ordered.values() for name in rows.index[rows["real"]]}
    if idle := tuple(name for name in tested if name not in real):
        yield claims.Undetected(idle, many_outputs=True)


def _leader(ordered: pd.DataFrame, level: float, outputs: int) -> str | None:
    """Name the input that is clearly above all the others, if there is one."""
    ranked = ordered[ordered["ranked"]]
    leads = ranked["real"].iloc[:1].any() and clearly_above(ranked, level, outputs)[0, 1:].all()
    return ranked.index[0] if leads else None
