"""What to do next: what to measure, what can be fixed, and whether to buy runs.

Each part is a sentence to act on, and then its reasons. None has a symbol or a word of code.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from bnpkit._core.prose import listing
from bnpkit.analysis import analyze, runs_needed
from bnpkit.estimators import METHODS
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.measures import BUILT_IN
from bnpkit.reports.effects import TERMS, effect, noun
from bnpkit.reports.findings import Block, featured
from bnpkit.reports.joint_page import Joint, still_needed
from bnpkit.reports.plain_warnings import OVERTURNING, caution
from bnpkit.result import Result, contents_of
from bnpkit.result.contents import Contents
from bnpkit.result.joint_claims import SMALL, at_most_text, fixable_for_all, percent_text
from bnpkit.result.markup import box, bullets, element, paragraph, text
from bnpkit.result.verdict import clearly_above, strong_in_total
from bnpkit.runs.design import FACTORIAL, LOCAL
from bnpkit.runs.labels import capitalised, noun_and_unit
from bnpkit.runs.table import Label

_MOST_EFFECTS, _MOST_EFFECTS_OF_SEVERAL, _MOST_PAIRS = 6, 3, 2
_MOST_MEMBERS, _MOST_FIXED = 2, 20
_WELL_PREDICTED = 0.8


def step(heading: str, action: str, reasons: Sequence[str], small_print: str = "") -> str:
    """Set one piece of advice."""
    rest = paragraph(small_print, "quiet") if small_print else ""
    return box("step", element("h3", heading), paragraph(action, "action"), bullets(reasons), rest)


def under_cautions(contents: Contents, steps: Sequence[str]) -> list[Block]:
    """Put above the `steps` what could overturn them: the warnings, and a guess at the output."""
    said = dict.fromkeys(caution(note, contents.runs) for note in contents.warnings)
    lines = [f"<p><b>Warning:</b> {text(f'{each.found} {each.meaning}')}</p>" for each in said]
    kinds = {note.kind: note for note in contents.notes}
    if "guessed_output" in kinds and "doubtful_output" not in kinds:
        name = listing(noun(contents.runs, each) for each in kinds["guessed_output"].columns)
        words = f"Nobody named the output, so this advice assumes that it is {name}."
        lines.append(paragraph(words))
    if any(note.kind in OVERTURNING for note in contents.warnings):
        action = "Have the data checked, and ask for a new report. Act on nothing below until then."
        first = step(
            "Before anything else", action, ["The rest holds only if that is a false alarm."]
        )
        steps = [first, box("provisional", *steps)]
    return [box("caution", *lines), *steps] if lines else [*steps]


def what_next(result: Result, joint: Joint) -> list[Block]:
    """Give the warnings, and then the three pieces of advice."""
    adviser = _Adviser(result, joint)
    return under_cautions(adviser.contents, [*adviser.measure(), adviser.fix(), adviser.buy()])


class _Adviser:
    """Draws each piece of advice from a result, and from the emulator for its featured outputs."""

    def __init__(self, result: Result, joint: Joint) -> None:
        self.result, self.joint, self.contents = result, joint, contents_of(result)
        self.outputs, self.runs = featured(result), self.contents.runs
        self.fits = [each for y in self.outputs if (each := joint.fitted(y)) is not None]
        self.unranked = not any(self.contents.ordered(y)["ranked"].any() for y in self.outputs)

    def _names(self, names: Iterable[Label], most: int = 8) -> str:
        return listing((noun(self.runs, name) for name in names), most=most)

    def _step(
        self, heading: str, action: str, reasons: Iterable[str], small_print: str = ""
    ) -> str:
        labels = [noun_and_unit(each)[0] for each in self.runs.labels.values()]
        labels += ["the chance that ", "the output at "]
        action, *reasons = (capitalised(each, labels) for each in (action, *reasons))
        return step(heading, action, reasons, small_print)

    def _drivers(self, output: Label) -> tuple[list[str], list[str]]:
        """Give the key drivers, and the further ones that total effects bring to light."""
        key = self.result.key_drivers(output)
        if self.joint.result is None or self.joint.fitted(output) is None:
            return key, []
        table = self.joint.result.table()
        strong = strong_in_total(table[table["output"] == output], self.joint.result.settings)
        return key, [name for name in strong if name not in key]

    # What to measure

    def measure(self) -> Iterator[str]:
        """Say what to pin down for each output, and what that does to it."""
        several = len(self.result.outputs) > 1
        if len(self.outputs) < len(self.result.outputs):
            yield paragraph(
                f"This advice is for {len(self.outputs)} of the {len(self.result.outputs):,} "
                "outputs, which between them have the commonest leading inputs."
            )
        explained = False
        for output in self.outputs:
            subject = noun(self.runs, output)
            heading = f"What to measure{f' for {subject}' * several}"
            key, hidden = self._drivers(output)
            if not key and not hidden:
                yield self._step(heading, *self._nothing_to_measure(output))
                continue
            names = self._names(key + hidden)
            they = "It says" if len(key + hidden) == 1 else "They say"
            action = f"Pin down {names} first. {they} most about {subject}."
            effects = list(self._effects(key + hidden, output))
            terms = "" if explained or not effects else self._terms()
            yield self._step(
                heading, action, [*effects, *self._besides(key, hidden, output)], terms
            )
            explained |= bool(effects)

    def _nothing_to_measure(self, output: Label) -> tuple[str, list[str]]:
        action = "Do not pay for a measurement on this evidence."
        if not self.contents.ordered(output)["ranked"].any():
            return action, ["Runs that were chosen in this way cannot rank the inputs."]
        extent = self.contents.extent(self.contents.select(None, output)[0])
        return action, [f"No input has a clear effect on {noun(self.runs, output)} in {extent}."]

    def _effects(self, key: Sequence[str], output: Label) -> Iterator[str]:
        most = _MOST_EFFECTS if len(self.outputs) == 1 else _MOST_EFFECTS_OF_SEVERAL
        for name in key[:most]:
            members = self.runs.members(name)
            if len(members) > 1:
                yield f"Here {noun(self.runs, name)} means {self._names(members)}, taken together."
            found = (effect(self.contents, each, output) for each in members)
            yield from islice(filter(None, found), _MOST_MEMBERS)

    def _besides(self, key: list[str], hidden: list[str], output: Label) -> Iterator[str]:
        """Add what the drivers' own effects leave out."""
        together = self.joint.fitted(output)
        if hidden:
            verb = "is" if len(hidden) == 1 else "are"
            yield (
                f"{self._names(hidden)} {verb} among the strongest only when effects in "
                "combination are counted."
            )
        if together is not None and not together.dependent:
            pairs = together.pair_table()
            pairs = pairs[pairs["detected"] & (pairs["estimate"] >= SMALL)].head(_MOST_PAIRS)
            for pair in pairs[["first", "second"]].itertuples(index=False):
                yield f"{self._names(pair)} act together: the effect of each depends on the other."
        ordered = self.contents.ordered(output)
        if others := [name for name in ordered.index[ordered["real"]] if name not in key + hidden]:
            yield f"Next in line: {self._names(others, most=3)}."
        if apart := list(ordered.index[~ordered["ranked"]]):
            yield f"These runs cannot rank {self._names(apart, most=3)} against the others."

    def _terms(self) -> str:
        noted = any(note.kind == "dependent_inputs" for note in self.contents.notes)
        if noted or any(each.dependent for each in self.fits):
            return (
                f"{TERMS} Some inputs move together in these runs, so each figure says what a "
                "measurement would foretell, and not what changing that input alone would do."
            )
        return f"{TERMS} The other inputs vary as they did in the runs."

    # What can be fixed

    def fix(self) -> str:
        """Say which inputs can be held still, for all the featured outputs at once."""
        heading, found = "What can be fixed", self.fits
        if len(found) < len(self.outputs):
            reason = "That needs the inputs to be examined together, which these runs do not allow."
            return self._step(heading, "Fix none of the inputs on this evidence.", [reason])
        idle, bound, rarity = fixable_for_all(found, self.contents.settings.level)
        kept = dict(still_needed(self.result, idle, self.outputs))
        idle = tuple(str(x.name) for x in self.runs.inputs if x.name in idle and x.name not in kept)
        reasons = [f"Keep {noun(self.runs, name)} free: {why}." for name, why in kept.items()][:3]
        names, one = self._names(idle, _MOST_FIXED), len(idle) == 1
        if any(each.dependent for each in found):
            reasons.insert(0, "Some move together, so one cannot be held still while others vary.")
            if idle:
                adds = f"add{'s' * one} next to nothing, and need{'s' * one} no measuring"
                reasons.insert(1, f"But once the others are known, {names} {adds}.")
            return self._step(heading, "Fix none of the inputs on this evidence.", reasons)
        if not idle:
            return self._step(heading, "Fix none of the inputs yet.", reasons or [self._why(found)])
        share = f"{at_most_text(bound)} of the variation in {listing(self._each_output(), 'or')}"
        reasons[:0] = [
            f"{'It accounts' if one else 'Together they account'} for {share}.",
            f"An event rarer than 1 run in {rarity:,} could have gone unseen.",
        ]
        doubts = []
        if len(self.outputs) < len(self.result.outputs):
            doubts.append("The other outputs were not examined")
        if any(each.long_tailed for each in found):
            doubts.append("A few extreme runs make that share unsure")
        reasons += [f"{doubt}, so check before you rely on this." for doubt in doubts]
        if self.runs.design.dependent:
            reasons.append("The scatter between repeats of one run is not counted in that share.")
        action = f"{names} can {'probably ' * bool(doubts)}be fixed at {'a ' * one}typical value"
        return self._step(heading, f"{action}{'s' * (not one)}.", reasons)

    def _each_output(self) -> Iterator[str]:
        return (noun(self.runs, output) for output in self.outputs)

    def _why(self, found: Sequence[EmulatorSummary]) -> str:
        """Say why nothing is shown to be safe to fix."""
        if len(found[0].order) == 1:
            return "There is only one."
        if (least := min(each.explained for each in found)) < _WELL_PREDICTED:
            share = f"only {percent_text(least)}" if least >= 0.005 else "none"
            return (
                f"The inputs predict {share} of the variation in new runs, and the rest could "
                "hide an effect of any of them."
            )
        if any(each.long_tailed for each in found):
            return "A few extreme runs hold much of the variation, and any input may play a part."
        return f"None is shown to account for under {SMALL:.0%} of the variation."

    # Whether to buy runs

    def buy(self) -> str:
        """Say whether more runs would change what to measure, and what else they could settle."""
        heading = "Whether to buy more runs"
        if self.unranked or self.runs.design.kind == LOCAL:
            reason = "More runs of the present kind would not help."
            action = "Yes, but new ones, with all the inputs drawn at random."
            return self._step(heading, action, [reason])
        if self.runs.design.kind == FACTORIAL:
            reason = "Every combination of the settings was run, so more would only repeat them."
            return self._step(heading, "Only to try other settings, or to average noise.", [reason])
        open_questions, reasons = 0, []
        for output in self.outputs:
            is_open, sentences = self._runs_for(output)
            ending = f" This is for {noun(self.runs, output)}." * (len(self.outputs) > 1)
            open_questions += is_open
            reasons += [each + ending for each in sentences]
        if any(map(self._could_free, self.fits)):
            reasons.append("More runs might show that some of the weaker inputs can be fixed.")
        action = "More runs could change what to measure."
        if not open_questions:
            action = "No more runs are needed to choose what to measure."
        return self._step(heading, action, reasons)

    def _could_free(self, together: EmulatorSummary) -> bool:
        """Whether the next input to fix adds little, and only the doubt about it is in the way."""
        count = len(together.order) - len(together.fixable(SMALL)[0])
        if together.dependent or together.explained < _WELL_PREDICTED or count < 2:
            return False
        return bool(together.explained - together.predicted[count - 2, 0] < SMALL / 2)

    def _runs_for(self, output: Label) -> tuple[bool, list[str]]:
        """Tell whether more runs could change one output's key drivers, and give the reasons."""
        key, hidden = self._drivers(output)
        if not key:
            if hidden:
                return False, ["The effect in combination is already clear."]
            return True, ["They may reveal a weak effect, but not one that the runs do not record."]
        basis = self._calibrated(output)
        ordered = contents_of(basis).ordered(output).query("ranked")
        key = [name for name in ordered.index if name in key]
        rest = ordered.index.drop(key)
        above = clearly_above(ordered, basis.settings.level, len(self.result.outputs))
        is_key = ordered.index.isin(key)
        sentences, is_open = [], not bool(above[is_key][:, ~is_key].all())
        if is_open:
            rival = ordered.loc[rest, "upper"].idxmax()
            doubt = f"{noun(self.runs, rival)} may be as strong as {noun(self.runs, key[-1])}."
            sentences.append(f"So far, {doubt} {self._cost(basis, key[-1], rival, output)}")
        elif len(rest):
            alone = ", by what each does alone" * bool(hidden)
            sentences.append(f"These runs set {self._names(key)} clear of the rest{alone}.")
        if len(key) > 1 and ordered["lower"][key[0]] <= ordered["upper"][key[1]]:
            pair = listing([noun(self.runs, name) for name in key[:2]], "or")
            doubt = f"If you can measure only one, they do not yet say whether it should be {pair}."
            sentences.append(f"{doubt} {self._cost(basis, key[0], key[1], output)}")
        return is_open, sentences

    def _calibrated(self, output: Label) -> Result:
        """Give intervals that can settle an order, as those of the paper's methods cannot."""
        settings = self.contents.settings
        if METHODS[settings.method].calibrated:
            return self.result
        measure = settings.lead if settings.lead in BUILT_IN else "delta"
        return analyze(
            self.runs, output=[output], measures=measure, level=settings.level, seed=settings.seed
        )

    def _cost(self, basis: Result, first: str, second: str, output: Label) -> str:
        need = runs_needed(basis, first, second, output=output)
        if need.more is None:
            return "They are too close for any likely number of runs to part them."
        if need.more == 0:
            return "That is nearly settled, and a few more runs would do."
        kind = "runs at new settings" if self.runs.design.dependent else "runs"
        tie = ", unless they are equal" * need.may_be_tied
        return f"About {need.more:,} more {kind} would probably settle that{tie}."
