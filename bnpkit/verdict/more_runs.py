"""Whether more runs are worth buying: which questions are still open, and at what cost.

A question of order is open only if no calibrated estimate settles it, the emulator's included.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import pandas as pd
from scipy.special import ndtri

from bnpkit._core.prose import counted, listing
from bnpkit.estimators import METHODS
from bnpkit.result.contents import Contents
from bnpkit.runs.table import Label
from bnpkit.verdict.assessment import Step
from bnpkit.verdict.claims import measure_words
from bnpkit.verdict.effects import noun
from bnpkit.verdict.separation import CHANCE, RunsNeeded, runs_to_separate
from bnpkit.verdict.standing import clearly_above, marked

_MOST_PAIRS = 3
# Chosen: in standard errors, how far luck has usually flattered an effect that only just shows.
_SELECTION_BIAS = 0.5
_UNCALIBRATED = "This method cannot say. Ask for a report by the default method."
#: The action and its reason, where the design ranks no input.
NEW_RUNS = (
    "Yes, but new ones, with all the inputs drawn at random.",
    ("More runs of the present kind would not help.",),
)


class _Basis(NamedTuple):
    """Calibrated draws of one `measure`, and their `rows`. They may be the result's `own` lead."""

    contents: Contents
    measure: str
    rows: pd.DataFrame
    own: bool


class OpenQuestions:
    """What is not yet known of one output. `totals` is its emulator's analysis, if it has one."""

    def __init__(self, contents: Contents, output: Label, totals: Contents | None) -> None:
        self._contents, self._output = contents, output
        self._ordered = contents.ordered(output).query("ranked")
        settings = contents.settings
        found = [(contents, settings.lead)] * METHODS[settings.method].calibrated
        if totals is not None:
            found += [(totals, "eta"), *[(totals, "total")] * totals.together[output].trusted]
        self._bases = [
            _Basis(each, measure, each.select(measure, output)[0].set_index("input"), own)
            for each, measure in dict.fromkeys(found)
            for own in [each is contents and measure == settings.lead]
        ]

    def for_measuring(self, hidden: Sequence[str]) -> tuple[bool, list[str]]:
        """Tell whether more runs could change the key drivers, and give the reasons.

        The `hidden` drivers show only in combination.
        """
        ordered, key = self._ordered, marked(self._ordered, "key")
        if not key:
            if hidden:
                return False, ["The effect in combination is already clear."]
            return True, ["They may reveal a weak effect, but not one that the runs do not record."]
        if not self._bases:
            return len(ordered) > 1, [_UNCALIBRATED] * (len(ordered) > 1)
        rest, above = ordered.index.drop(key), self._clearly_above()
        rivals = rest[~above.loc[key, rest].all()]
        sentences, is_open = [], False
        if len(rivals):
            rival = ordered.loc[rivals, "upper"].fillna(ordered["estimate"]).idxmax()
            weakest = next(name for name in reversed(key) if not above.loc[name, rival])
            basis, need = self._cheapest(weakest, rival)
            overtaken = above.loc[rival, weakest] and not basis.own
            is_open = not overtaken or len(rivals) > 1
            if overtaken:
                sentences.append(f"{self._settled(basis, weakest, rival)} Consider measuring both.")
            else:
                doubt = f"{self._noun(rival)} may be as strong as {self._noun(weakest)}."
                sentences.append(f"So far, {doubt} {self._cost(need)}")
        elif len(rest):
            names, alone = listing(map(self._noun, key)), ", by what each does alone" * bool(hidden)
            sentences.append(f"These runs set {names} clear of the rest{alone}.")
        if len(key) > 1:
            basis, need = self._cheapest(*key[:2])
            only_one = "If you can measure only one,"
            if need.more != 0:
                pair = listing(map(self._noun, key[:2]), "or")
                doubt = f"{only_one} they do not yet say whether it should be {pair}."
                sentences.append(f"{doubt} {self._cost(need)}")
            elif not basis.own:
                best = self._noun(basis.rows.loc[key[:2], "estimate"].idxmax())
                sentences.append(f"{only_one} choose {best}. {self._settled(basis, *key[:2])}")
        return is_open, sentences

    def in_full(self) -> Step:
        """Go through each pair of neighbours at the top, and each effect that may be chance."""
        ordered, real = self._ordered, marked(self._ordered, "real")
        if not real:
            runs = counted(int(self._contents.ordered(self._output)["runs"].max()), "run")
            words = (
                f"Perhaps. {runs} show no clear effect of any input alone. More could reveal a "
                "weak one, but not one that arises only when inputs act together, or from "
                "something that the data does not record."
            )
            return Step("", words)
        if not self._bases:
            return Step("", _UNCALIBRATED)
        names = real[: _MOST_PAIRS + 1] if len(real) > 1 else list(ordered.index[:2])
        found = [(pair, *self._cheapest(*pair)) for pair in pairwise(names)]
        reasons = [
            need.verdict if need.more != 0 else self._settled(basis, *pair)
            for pair, basis, need in found
            if need.more != 0 or not basis.own
        ]
        reasons += self._faint_effects()
        action = "Some questions are still open:" if reasons else "There is no order to settle."
        if found and all(need.more == 0 for _, _, need in found):
            action = f"Not for the ranking: no more runs are needed to order the top {len(names)}."
        return Step("", action, tuple(reasons))

    def _noun(self, name: str) -> str:
        return noun(self._contents.runs, name)

    def _clearly_above(self) -> pd.DataFrame:
        """Whether any basis puts each input clearly above each other."""
        names, level = self._ordered.index, self._contents.settings.level
        above = pd.DataFrame(False, names, names)
        for basis in self._bases:
            above |= clearly_above(basis.rows.reindex(names), level, len(self._contents.outputs))
        return above

    def _cheapest(self, first: str, second: str) -> tuple[_Basis, RunsNeeded]:
        """Give the basis that parts two inputs with the fewest runs: on a tie, the result's own."""
        needs = [
            (each, runs_to_separate(each.contents, [first, second], each.measure, self._output))
            for each in self._bases
        ]
        return min(needs, key=lambda each: math.inf if each[1].more is None else each[1].more)

    def _settled(self, basis: _Basis, *pair: str) -> str:
        lower, higher = map(self._noun, basis.rows.loc[list(pair), "estimate"].sort_values().index)
        by = measure_words(basis.measure)
        return f"The emulator already puts {higher} above {lower}, by {by}."

    def _cost(self, need: RunsNeeded) -> str:
        if need.more is None:
            return "They are too close for any likely number of runs to part them."
        if need.more == 0:
            return "That is nearly settled, and a few more runs would do."
        kind = "runs at new settings" if self._contents.runs.design.dependent else "runs"
        tie = ", unless they are equal" * need.may_be_tied
        return f"About {need.more:,} more {kind} would probably settle that{tie}."

    def _faint_effects(self) -> Iterator[str]:
        """Say how many runs would confirm each effect that may be chance: its z grows as √n."""
        contents, ordered = self._contents, self._ordered
        tests = len(contents.ordered(self._output)) * len(contents.outputs)
        needed = -ndtri((1 - contents.settings.level) / tests / 2) + ndtri(CHANCE)
        for name, row in ordered[ordered["detected"] & ~ordered["real"]][:_MOST_PAIRS].iterrows():
            seen = max(-ndtri(row["p_value"] / 2) - _SELECTION_BIAS, _SELECTION_BIAS)
            factor = max(2, math.ceil((needed / seen) ** 2))
            yield (
                f"Whether {contents.runs.label(name)} matters: if it does, about {factor} times "
                f"the runs, {factor * int(row['runs']):,} in all, would probably show it. If not, "
                "the doubt would fade."
            )
