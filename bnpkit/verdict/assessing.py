"""Making a result's `Assessment`."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from bnpkit.inference.trends import Trend
from bnpkit.result.contents import Contents, by_output
from bnpkit.result.decision import DecisionContents
from bnpkit.runs.table import Label
from bnpkit.verdict import decision
from bnpkit.verdict.assessment import Assessment, stated
from bnpkit.verdict.fixing import assess_jointly
from bnpkit.verdict.sensitivity import Evidence, sensitivity_claims
from bnpkit.verdict.standing import MOST_OUTPUTS_IN_FULL, marked, standings

MOST_FEATURED = 3


def assess(contents: Contents) -> Assessment:
    """Judge a result. Only `Contents.assessment` calls this, and it keeps the answer."""
    standing = standings(contents.table, contents.settings, contents.outputs_tested())
    ordered = by_output(contents.table, standing)
    if isinstance(contents, DecisionContents):
        return decision.assess(contents, standing, ordered)
    together = {y: assess_jointly(contents, y, ordered[y]) for y in contents.together}

    # The claims are made in the user's words, which are as distinct as the names.
    labels = contents.runs.labels
    names: dict[Label, Label] = {words: name for name, words in labels.items()}

    def worded(name: Label) -> Label:
        return labels.get(name, name)

    def trend(input: str, output: Label) -> Trend | None:
        return contents.trend(str(names.get(input, input)), names.get(output, output))

    table = contents.table.assign(**{k: contents.table[k].map(worded) for k in ("input", "output")})
    doubts = [note.columns for note in contents.warnings if note.kind == "dependent_inputs"]
    evidence = Evidence(
        dict(list(table.groupby("output", sort=False))),
        by_output(table, standing),
        contents.settings,
        trend,
        frozenset(worded(name) for each in doubts for name in each),
        {
            worded(y): replace(each, order=tuple(map(contents.runs.label, each.order)))
            for y, each in contents.together.items()
        },
        {
            worded(y): {contents.runs.label(x): why for x, why in each.kept_free.items()}
            for y, each in together.items()
        },
    )
    verdict = tuple(stated(each, labels.values()) for each in sensitivity_claims(evidence))
    return Assessment(standing, _featured(ordered), verdict, together)


def _featured(ordered: Mapping[Label, pd.DataFrame]) -> tuple[Label, ...]:
    """Pick all of a few outputs, or else one for each of the commonest leaders."""
    if len(ordered) <= MOST_OUTPUTS_IN_FULL:
        return tuple(ordered)
    led_by: dict[str, list[Label]] = defaultdict(list)
    for output, rows in ordered.items():
        for leader in marked(rows, "real")[:1]:
            led_by[leader].append(output)
    spells = sorted(led_by.values(), key=len, reverse=True)[:MOST_FEATURED] or [list(ordered)]
    picked = {spell[len(spell) // 2] for spell in spells}
    return tuple(output for output in ordered if output in picked)
