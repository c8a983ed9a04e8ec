"""The section on inputs together: total effects, interactions, and what can be fixed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

from bnpkit import charts
from bnpkit._core.errors import InputError
from bnpkit.analysis import analyze
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.inference.trends import SPREAD
from bnpkit.reports.effects import noun
from bnpkit.reports.findings import BRIEF, Block, estimates, featured, subheading
from bnpkit.reports.plain_warnings import caution
from bnpkit.result import Result, contents_of
from bnpkit.result.claims import Verdict
from bnpkit.result.joint_claims import SMALL, joint_claims
from bnpkit.result.markup import box, bullets, fold, paragraph, table
from bnpkit.result.presentation import estimate_text
from bnpkit.runs.table import Label

_MEASURES = ("eta", "total")
_MOST_ROWS, _MOST_ROWS_OF_SEVERAL, _MOST_PAIRS, _MOST_KEPT = 20, 8, 5, 3
_HOW = (
    "An input can also act through others, and so matter more than it seems to alone. Its total "
    "effect counts all that it does: the share of the output's variance that would remain if every "
    "other input were known. Only inputs with a small total can be fixed. These figures come from "
    "an emulator, a model of all the inputs at once that is tested on runs that it never saw."
)


@dataclass(frozen=True)
class Joint:
    """An emulator's `result` for the featured outputs, or else the `obstacle` to one."""

    result: Result | None
    obstacle: str = ""

    @classmethod
    def of(cls, result: Result) -> Self:
        """Fit the emulator, unless `result` already holds all that it would give."""
        contents, settings = contents_of(result), result.settings
        if contents.together and set(_MEASURES) <= set(settings.built_in):
            return cls(result)
        own = contents.method_choices()
        choices = own if settings.method == "emulator" else {"groups": own["groups"]}
        choices |= {"method": "emulator", "level": settings.level, "seed": settings.seed}
        outputs = featured(result)
        numeric = [y.name for y in contents.runs.outputs if y.name in outputs and not y.has_classes]
        if not numeric:
            return cls(None, "An output of classes has no variance to share among its inputs.")
        try:
            runs = replace(contents.runs, notes=())
            return cls(analyze(runs, output=numeric, measures=_MEASURES, **choices))
        except InputError as limit:
            return cls(None, str(limit))

    def fitted(self, output: Label) -> EmulatorSummary | None:
        """Give what the emulator found for one output, if one could be fitted."""
        found = self.result and contents_of(self.result).together.get(output)
        return found if found and found.runs else None


def still_needed(
    result: Result, idle: Sequence[str], outputs: Sequence[Label]
) -> Iterator[tuple[str, str]]:
    """Name those of the `idle` inputs that add little to the variance but matter, and say how."""
    contents = contents_of(result)
    failing = [note.columns for note in contents.notes if note.kind == "failure_depends_on_input"]
    for name in idle:
        if any(name in each for each in failing):
            yield name, "whether a run fails depends on it"
    for output in outputs:
        ordered, key = contents.ordered(output), result.key_drivers(output)
        for name in ordered.index[ordered["real"]].intersection(idle):
            trend = contents.trend(name, output)
            if name in key or (trend is not None and trend.kind == SPREAD):
                yield name, f"it changes the spread or shape of {noun(contents.runs, output)}"


def section(result: Result, joint: Joint) -> list[Block]:
    """Chart and tabulate the totals and the pairs of each featured output."""
    if joint.result is None:
        return [paragraph(f"The inputs could not be taken together. {joint.obstacle}")]
    outputs, contents = featured(result), contents_of(joint.result)
    most = _MOST_ROWS if len(outputs) == 1 else _MOST_ROWS_OF_SEVERAL
    blocks: list[Block] = [paragraph(_HOW)] if any(map(joint.fitted, outputs)) else []
    for output in outputs:
        blocks += subheading(result, output)
        if (together := joint.fitted(output)) is None:
            words = "No emulator can be fitted: it needs numbers, from runs sampled at random."
            blocks.append(paragraph(words))
            continue
        kept = dict(still_needed(result, together.fixable(SMALL)[0], [output]))
        cautions = [
            f"That goes by the variance alone. Keep {noun(contents.runs, name)} free: {why}."
            for name, why in kept.items()
        ]
        blocks.append(bullets([*_findings(joint.result, output), *cautions[:_MOST_KEPT]]))
        blocks.append(charts.totals(joint.result, output, top=most))
        blocks += estimates(_by_totals(joint.result), output, most, _MEASURES, detection=False)
        blocks += _pairs(joint.result, together)
    known = contents_of(result).notes
    warnings = [note for note in contents.warnings if note.kind == "long_tailed_output"]
    if warnings and all(note.kind != "long_tailed_output" for note in known):
        said = caution(warnings[0], contents.runs)
        detail = fold(f"Warning: {said.found} {said.meaning}", " ".join(warnings))
        blocks.insert(1, box("caution", detail))
    return blocks


def _by_totals(result: Result) -> Result:
    contents = contents_of(result)
    settings = replace(contents.settings, lead="total")
    return Result(contents.table, contents.draws, [], settings, contents.runs)


def _findings(result: Result, output: Label) -> list[str]:
    contents = contents_of(result)
    together = contents.in_words().together[contents.runs.labels.get(output, output)]
    said = list(joint_claims(together, None, contents.settings.level))
    (sentences,) = Verdict([said], tuple(contents.runs.labels.values())).sentences()
    estimate, lower, upper = together.predicted[-1]
    fit = (
        f"The emulator predicts {estimate:.1%} of the variance in runs that it never saw "
        f"({lower:.1%} to {upper:.1%})."
    )
    if together.dependent:
        sentences.append(
            "The inputs depend on one another, so one may have a small total only because others "
            "stand in for it."
        )
    return [fit, *sentences]


def _pairs(result: Result, together: EmulatorSummary) -> list[Block]:
    pairs = together.pair_table()
    pairs = pairs[pairs["detected"] & (pairs["estimate"].abs() >= SMALL / 5)].head(_MOST_PAIRS)
    if pairs.empty:
        return []
    runs = contents_of(result).runs
    rows = [
        [f"{runs.label(row.first)} with {runs.label(row.second)}", estimate_text(row, BRIEF, 1)]
        for row in pairs.itertuples()
    ]
    words = (
        "The pairs that clearly interact, and the share that each adds to what the two do apart:"
    )
    return [paragraph(words), table(["Pair", "Interaction"], rows)]
