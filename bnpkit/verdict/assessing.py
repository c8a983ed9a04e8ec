"""Making a result's `Assessment`."""

from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

from bnpkit.result.contents import Contents, by_output
from bnpkit.result.decision import DecisionContents
from bnpkit.runs.table import Label
from bnpkit.verdict import decision
from bnpkit.verdict.assessment import Assessment, stated
from bnpkit.verdict.fixing import assess_jointly
from bnpkit.verdict.sensitivity import Evidence, sensitivity_claims
from bnpkit.verdict.standing import MOST_OUTPUTS_IN_FULL, marked, standings

MOST_FEATURED = 3  # Chosen: each costs an emulator, and a section of the report.


def assess(contents: Contents) -> Assessment:
    """Judge a result. Only `Contents.assessment` calls this, and it keeps the answer."""
    standing = standings(contents.table, contents.settings, contents.outputs_tested())
    ordered = by_output(contents.table, standing)
    if isinstance(contents, DecisionContents):
        return decision.assess(contents, standing, ordered)
    together = {y: assess_jointly(contents, y, ordered[y]) for y in contents.together}
    said = sensitivity_claims(Evidence(contents, standing, together))
    verdict = tuple(stated(each, contents.runs.labels.values()) for each in said)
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
