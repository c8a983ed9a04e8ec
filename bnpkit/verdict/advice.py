"""What to do next: what to measure, what can be fixed, and whether to buy runs.

Each part is a sentence to act on, and then its reasons. None has a symbol or a word of code.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from bnpkit._core.numbers import percent
from bnpkit._core.prose import listing
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.result.contents import Contents
from bnpkit.runs.design import FACTORIAL, LOCAL
from bnpkit.runs.labels import capitalised, noun_and_unit
from bnpkit.runs.table import Label
from bnpkit.verdict.assessment import Advice, Step
from bnpkit.verdict.effects import TERMS, effect, noun
from bnpkit.verdict.fixing import fixable, fixable_inputs, joint_assessment
from bnpkit.verdict.joint_claims import MUCH, NEXT_TO_NONE, strong_pairs, variance_text
from bnpkit.verdict.more_runs import NEW_RUNS, OpenQuestions
from bnpkit.verdict.standing import marked, strong_in_total

_MOST_EFFECTS, _MOST_EFFECTS_OF_SEVERAL, _MOST_MEMBERS, _MOST_FIXED = 6, 3, 2, 20


def advise(contents: Contents) -> Advice:
    """Draw the advice from a result, and from the emulators that it holds."""
    adviser = _Adviser(contents)
    steps = *adviser.measure(), adviser.fix(), adviser.buy()
    questions = {y: adviser.worded(each.in_full()) for y, each in adviser.questions.items()}
    scope = (
        f"This advice is for {len(questions)} of the {len(contents.outputs):,} outputs, which "
        "between them have the commonest leading inputs."
    )
    some = len(questions) < len(contents.outputs)
    return Advice(tuple(map(adviser.worded, steps)), questions, scope * some)


class _Adviser:
    def __init__(self, contents: Contents) -> None:
        self.contents, self.runs = contents, contents.runs
        self.outputs = contents.assessment.featured
        self.totals = {
            y.name: contents.with_totals(y.name)
            for y in self.runs.outputs
            if y.name in self.outputs and not y.has_classes
            if contents.has_totals or y.name in contents.totals
        }
        self.fits = {y: contents.summary(y) for y in contents.fitted(self.outputs)}
        self.questions = {y: OpenQuestions(contents, y, self.totals.get(y)) for y in self.outputs}

    def _names(self, names: Iterable[Label], most: int = 8) -> str:
        return listing((noun(self.runs, name) for name in names), most=most)

    def worded(self, step: Step) -> Step:
        """Give a capital to the labels that begin sentences."""
        labels = [noun_and_unit(each)[0] for each in self.runs.labels.values()]
        labels += ["the chance that ", "the output at "]
        action, *reasons = (capitalised(each, labels) for each in (step.action, *step.reasons))
        return replace(step, action=action, reasons=tuple(reasons))

    def _drivers(self, output: Label) -> tuple[list[str], list[str]]:
        """Give the key drivers, and the further ones that total effects bring to light."""
        key = marked(self.contents.ordered(output), "key")
        if output not in self.fits:
            return key, []
        table, settings = self.totals[output].table, self.totals[output].settings
        strong = strong_in_total(table[table["output"] == output], settings)
        return key, [name for name in strong if name not in key]

    # What to measure

    def measure(self) -> Iterator[Step]:
        """Say what to pin down for each output, and what that does to it."""
        several = len(self.contents.outputs) > 1
        explained = False
        for output in self.outputs:
            subject = noun(self.runs, output)
            heading = f"What to measure{f' for {subject}' * several}"
            key, hidden = self._drivers(output)
            if not key and not hidden:
                yield Step(heading, *self._nothing_to_measure(output))
                continue
            names = self._names(key + hidden)
            they = "It says" if len(key + hidden) == 1 else "They say"
            action = f"Pin down {names} first. {they} most about {subject}."
            effects = list(self._effects(key + hidden, output))
            terms = "" if explained or not effects else self._terms()
            yield Step(heading, action, (*effects, *self._besides(key, hidden, output)), terms)
            explained |= bool(effects)

    def _nothing_to_measure(self, output: Label) -> tuple[str, tuple[str]]:
        action = "Do not pay for a measurement on this evidence."
        if not self.contents.ordered(output)["ranked"].any():
            return action, ("Runs that were chosen in this way cannot rank the inputs.",)
        extent = self.contents.extent(self.contents.select(None, output)[0])
        return action, (f"No input has a clear effect on {noun(self.runs, output)} in {extent}.",)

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
        if hidden:
            verb = "is" if len(hidden) == 1 else "are"
            yield (
                f"{self._names(hidden)} {verb} among the strongest only when effects in "
                "combination are counted."
            )
        if output in self.fits and not self.fits[output].dependent:
            for first, second, _ in strong_pairs(self.fits[output]):
                pair = self._names([first, second])
                yield f"{pair} act together: the effect of each depends on the other."
        ordered = self.contents.ordered(output)
        if others := [name for name in marked(ordered, "real") if name not in key + hidden]:
            yield f"Next in line: {self._names(others, most=3)}."
        if apart := list(ordered.index[~ordered["ranked"]]):
            yield f"These runs cannot rank {self._names(apart, most=3)} against the others."

    def _terms(self) -> str:
        noted = any(note.kind == "dependent_inputs" for note in self.contents.notes)
        if noted or any(each.dependent for each in self.fits.values()):
            return (
                f"{TERMS} Some inputs move together in these runs, so each figure says what a "
                "measurement would foretell, and not what changing that input alone would do."
            )
        return f"{TERMS} The other inputs vary as they did in the runs."

    # What can be fixed

    def fix(self) -> Step:
        """Say which inputs can be held still, for all the featured outputs at once."""
        heading, found = "What can be fixed", list(self.fits.values())
        if len(found) < len(self.outputs):
            reason = "That needs the inputs to be examined together, which these runs do not allow."
            return Step(heading, "Fix none of the inputs on this evidence.", (reason,))
        tolerance = self.contents.settings.tolerance
        kept = {y: joint_assessment(self.contents, y).kept_free for y in self.fits}
        claim, held = fixable(self.contents, kept, tolerance, partial(noun, self.runs))
        reasons = [str(each) for each in held]
        idle = fixable_inputs(self.contents, self.outputs, tolerance)
        names, one = self._names(idle, _MOST_FIXED), len(idle) == 1
        if claim.dependent:
            reasons.insert(0, "Some move together, so one cannot be held still while others vary.")
            if idle:
                adds = f"add{'s' * one} next to nothing, and need{'s' * one} no measuring"
                reasons.insert(1, f"But once the others are known, {names} {adds}.")
            return Step(heading, "Fix none of the inputs on this evidence.", tuple(reasons))
        if not idle:
            reasons = reasons or [self._why(found)]
            return Step(heading, "Fix none of the inputs yet.", tuple(reasons))
        subjects = listing((noun(self.runs, output) for output in self.outputs), "or")
        share = f"at most {percent(claim.bound, up=True)} of the variation in {subjects}"
        reasons[:0] = [
            f"{'It accounts' if one else 'Together they account'} for {share}.",
            f"An event rarer than 1 run in {claim.rarity:,} could have gone unseen.",
        ]
        doubts = []
        if len(self.outputs) < len(self.contents.outputs):
            doubts.append("The other outputs were not examined")
        if any(each.long_tailed for each in found):
            doubts.append("A few extreme runs make that share unsure")
        reasons += [f"{doubt}, so check before you rely on this." for doubt in doubts]
        if self.runs.design.dependent:
            reasons.append("The scatter between repeats of one run is not counted in that share.")
        action = f"{names} can {'probably ' * bool(doubts)}be fixed at {'a ' * one}typical value"
        return Step(heading, f"{action}{'s' * (not one)}.", tuple(reasons))

    def _why(self, found: Sequence[EmulatorSummary]) -> str:
        """Say why nothing is shown to be safe to fix."""
        if len(found[0].order) == 1:
            return "There is only one."
        if (least := min(each.explained for each in found)) < 1 - MUCH:
            share = f"only {variance_text(least)}" if least >= NEXT_TO_NONE else "none"
            return (
                f"The inputs predict {share} of the variation in new runs, and the rest could "
                "hide an effect of any of them."
            )
        if any(each.long_tailed for each in found):
            return "A few extreme runs hold much of the variation, and any input may play a part."
        tolerance = f"{self.contents.settings.tolerance * 100:g}%"
        return f"None is shown to account for under {tolerance} of the variation."

    # Whether to buy runs

    def buy(self) -> Step:
        """Say whether more runs would change what to measure, and what else they could settle."""
        heading = "Whether to buy more runs"
        unranked = not any(self.contents.ordered(y)["ranked"].any() for y in self.outputs)
        if unranked or self.runs.design.kind == LOCAL:
            return Step(heading, *NEW_RUNS)
        if self.runs.design.kind == FACTORIAL:
            reason = "Every combination of the settings was run, so more would only repeat them."
            return Step(heading, "Only to try other settings, or to average noise.", (reason,))
        open_questions, reasons = 0, []
        for output in self.outputs:
            is_open, sentences = self.questions[output].for_measuring(self._drivers(output)[1])
            ending = f" This is for {noun(self.runs, output)}." * (len(self.outputs) > 1)
            open_questions += is_open
            reasons += [each + ending for each in sentences]
        if any(map(self._could_free, self.fits.values())):
            reasons.append("More runs might show that some of the weaker inputs can be fixed.")
        action = "More runs could change what to measure."
        if not open_questions:
            action = "No more runs are needed to choose what to measure."
        return Step(heading, action, tuple(reasons))

    def _could_free(self, summary: EmulatorSummary) -> bool:
        """Whether the next input to fix adds little, and only the doubt about it is in the way."""
        tolerance = self.contents.settings.tolerance
        count = len(summary.order) - len(summary.fixable(tolerance)[0])
        if summary.dependent or summary.explained < 1 - MUCH or count < 2:
            return False
        # Chosen: half of the tolerance leaves the other half for the doubt that will remain.
        return bool(summary.explained - summary.predicted[count - 2, 0] < tolerance / 2)
