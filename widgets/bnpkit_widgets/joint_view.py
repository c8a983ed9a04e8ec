"""The panel's section on inputs together, which an emulator fills in after the quick result."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import ipywidgets as widgets

from bnpkit import charts
from bnpkit._core.errors import InputError
from bnpkit._core.progress import Report
from bnpkit._core.prose import listing
from bnpkit.analysis import analyze
from bnpkit.charts.offline import Chart
from bnpkit.estimators import options_of
from bnpkit.estimators.emulator.summary import EmulatorSummary
from bnpkit.result import Result, contents_of, joint_claims, markup
from bnpkit.runs.names import as_list
from bnpkit.runs.table import Label, label_text
from bnpkit_widgets.activity import Activity
from bnpkit_widgets.answer import Analysis
from bnpkit_widgets.chart_view import ChartView
from bnpkit_widgets.controls import Text, button, row, set_visible, slider
from bnpkit_widgets.panel_code import Written, call
from bnpkit_widgets.remarks import Remark, Remarks

_MEASURES = ["eta", "total"]
_NOTHING = "Nothing can be said of inputs together."
_POOR = 0.5  # The share of the variance that an emulator must predict
_MOST_TOTALS = 12
_MOST_TOLERANCE = 0.3
_SHORT_LIST = 5  # A claim names no more inputs than this.
_ON_PAIRS = (joint_claims.Interact, joint_claims.LittleInteraction, joint_claims.BeyondPairs)


@dataclass(frozen=True)
class _Emulated:
    """The emulator's `result`, the `choices` that gave it unless it is the panel's, and charts."""

    result: Result
    output: Label
    choices: dict[str, Any] | None
    totals: Chart | None = None
    pairs: Chart | None = None
    #: Why an input must stay free whatever its total effect, by its label.
    needed: Mapping[str, str] = field(default_factory=dict)


class JointView(widgets.VBox):
    """Total effects, interactions and what can be fixed, for one output.

    Parameters
    ----------
    lock
        The panel's.
    changed
        Called when its `python` has changed.
    """

    def __init__(self, lock: Any, changed: Callable[[], Any]) -> None:
        self._lock, self._changed = lock, changed
        self._asked: tuple[Analysis, Label] | None = None
        self._found: _Emulated | None = None
        heading, self.message, self.summary, self.fixable = Text(), Text(), Text(), Text()
        heading.value = "<h4>Inputs together</h4>"
        self.activity = Activity(self.message, lock)
        self.start_button = button("Work out inputs together", self.start)
        self.remarks, self.totals, self.pairs = Remarks(), ChartView(), ChartView()
        self.tolerance = slider(
            "Tolerance", 0.05, 0.01, _MOST_TOLERANCE, 0.01, readout_format=".0%"
        )
        scale = row(self.tolerance, widgets.Label("of the output's variance may be lost by fixing"))
        self._body = widgets.VBox([self.summary, scale, self.fixable, self.totals, self.pairs])
        waiting = [self.activity, self.message, row(self.start_button)]
        super().__init__([heading, *waiting, self.remarks, self._body])
        self.tolerance.observe(lambda _: self._show_fixable(), "value")
        self.activity.layout.observe(lambda _: self._offer_start(), "display")

    @property
    def result(self) -> Result | None:
        """The emulator's result, once it is ready. It is None if that was cancelled or failed."""
        self.activity.wait()
        return None if self._found is None else self._found.result

    def ask(self, analysis: Analysis | None, output: Label = "") -> None:
        """Take down what is shown, and be ready to `start` on this output of the analysis."""
        self.activity.stop()
        self._asked, self._found = None if analysis is None else (analysis, output), None
        self.message.say("")
        self.remarks.show([])
        set_visible(self._body, False)
        self._offer_start()

    def start(self) -> None:
        """Fit the emulator in the background."""
        with self._lock:
            if self._asked is not None:
                work = partial(_emulated, *self._asked)
                self.activity.start("Fitting an emulator", work, self._show)

    def python(self) -> tuple[list[str], list[str]]:
        """Give the lines of Python for what is shown, and what they call its charts."""
        if self._asked is None or self._found is None:
            return [], []
        (analysis, _), found, output = self._asked, self._found, self._found.output
        name, which = Written("together"), output if len(found.result.outputs) > 1 else None
        fit = analysis.call(name, found.choices) if found.choices else "together = result"
        lines = ["", "# Inputs together", fit]
        if found.totals is not None:
            fixed = call("together.safe_to_fix", round(self.tolerance.value, 6), output=which)
            lines.append(f"can_be_fixed = {fixed}  # By the variance alone")
            truth = analysis.written_truth(output)
            totals = call("bk.charts.totals", name, output=which, truth=truth, top=_MOST_TOTALS)
            lines.append(f"totals = {totals}")
        if found.pairs is not None:
            lines.append(f"pairs = {call('bk.charts.interactions', name, output=which)}")
        drawn = {"totals": found.totals, "pairs": found.pairs}
        return lines, [name for name, chart in drawn.items() if chart is not None]

    def _offer_start(self) -> None:
        set_visible(self.start_button, self._found is None and not self.activity.running)

    def _show(self, found: _Emulated) -> None:
        if self._asked is None:
            return
        self._found = found
        contents = contents_of(found.result)
        together = contents.together[found.output]
        # Those that stand beside the verdict are said again, as that is a screen or two away.
        remarks = [Remark(note, warning=True) for note in contents.warnings]
        if not together.runs:
            reasons = [note for note in contents.notes if note.kind == "no_emulator"]
            remarks = [Remark(" ".join([_NOTHING, *reasons]))]
        elif together.explained < _POOR:
            words = (
                "The emulator is poor, so its totals and pairs are rough, and it can show little "
                "to be safe to fix. The cause may be noise, missing inputs, or too few runs."
            )
            remarks.insert(0, Remark(words, warning=True))
        self.remarks.show(remarks)
        if together.runs:
            self.summary.value = markup.bullets(_summary(found))
            self.totals.show(found.totals)
            self.pairs.show(found.pairs)
            set_visible(self._body, True)
        self._show_fixable()

    def _show_fixable(self) -> None:
        with self._lock:
            if self._found is not None:
                self.fixable.value = _fixable_html(self._found, round(self.tolerance.value, 6))
                self._changed()


def _emulated(analysis: Analysis, output: Label, report: Report) -> _Emulated:
    result, choices, asked = analysis.result, None, output
    if any(each.name == output and each.has_classes for each in contents_of(result).runs.outputs):
        raise InputError(f"{_NOTHING} The output is classes, which have no variance to share out.")
    if not set(_MEASURES) <= set(result.settings.built_in):
        choices = _emulator_choices(analysis, output)
        result = analyze(*analysis.dataset.source.tables, progress=report, **choices)
        (output,) = result.outputs  # Alone, a file's time 5 is called "5".
    found = _Emulated(result, output, choices)
    if not contents_of(result).together[output].runs:
        return found
    truth = analysis.dataset.truth_for(output)
    found = replace(
        found,
        totals=charts.totals(result, output, truth, top=_MOST_TOTALS),
        needed=_needed(analysis.result, asked, contents_of(result).together[output]),
    )
    if not result.interactions(output)["detected"].any():
        return found
    return replace(found, pairs=charts.interactions(result, output))


def _needed(result: Result, output: Label, together: EmulatorSummary) -> dict[str, str]:
    """Give the report's reasons not to fix an input, by its label."""
    from bnpkit.reports.joint_page import still_needed

    # A key driver with a fair share of the variance is for the tolerance to judge.
    fair = set(result.key_drivers(output)).difference(together.fixable(joint_claims.SMALL)[0])
    others = [name for name in together.order if name not in fair]
    labels = contents_of(result).runs.labels
    return {labels.get(name, name): why for name, why in still_needed(result, others, [output])}


def _emulator_choices(analysis: Analysis, output: Label) -> dict[str, Any]:
    """Give the analysis's own arguments, for the emulator and this output alone."""
    own = set(options_of(analysis.choices["method"]))
    own -= {"distributions"}
    choices = {name: value for name, value in analysis.choices.items() if name not in own}
    outputs = as_list(choices.get("output"))
    if len(outputs) > 1 and not analysis.dataset.survey.apart:
        find = analysis.dataset.survey.find
        others = [name for name in outputs if find(name) != find(output)]
        choices["ignore"] = [*choices.get("ignore", []), *others]
    if len(outputs) != 1:
        choices["output"] = output
    return choices | {"method": "emulator", "measures": _MEASURES}


def _in_words(found: _Emulated) -> tuple[EmulatorSummary, str]:
    """Give what the emulator found, and the output, with labels in the place of names."""
    contents = contents_of(found.result)
    output = contents.runs.labels.get(found.output, found.output)
    return contents.in_words().together[output], label_text(output)


def _summary(found: _Emulated) -> list[str]:
    together, output = _in_words(found)
    share, lower, upper = (f"{min(each, 0.99):.0%}" for each in together.predicted[-1])
    share = f"about {share} ({lower} to {upper})" if lower != upper else f"{share} or more"
    lines = [
        f"In runs that it never saw, an emulator predicts {share} of the variance of {output}."
    ]
    claims = joint_claims.joint_claims(together, None, found.result.settings.level)
    lines += [str(each) for each in claims if isinstance(each, _ON_PAIRS)]
    if together.dependent:
        lines.append(
            "The inputs depend on one another. One that adds nothing to the others need not be "
            "measured, but may not be held still while they vary."
        )
    return lines


def _fixable_html(found: _Emulated, tolerance: float) -> str:
    together, _ = _in_words(found)
    if len(together.order) < 2:
        return ""
    within, bound = together.fixable(tolerance)
    names = tuple(name for name in within if name not in found.needed)
    _, _, rarity = joint_claims.fixable_for_all([together], found.result.settings.level)
    first = str(joint_claims.Fixable(names, bound, together.dependent, rarity))
    if names and together.dependent and bound > joint_claims.SMALL:  # That is not "nothing".
        adds = f"{listing(names)} add{'s' * (len(names) == 1)} {joint_claims.at_most_text(bound)}"
        first = f"Once the others are known, {adds} of the variance."
    rest = [
        f"By the variance alone, {name} would qualify. But keep it free: {found.needed[name]}."
        for name in within
        if name in found.needed
    ]
    if len(names) > _SHORT_LIST:
        rest.insert(0, f"All {len(names):,}: {listing(names, most=len(names))}.")
    if (last := len(together.order) - len(within) - 1) > 0:
        step, next_one = math.ceil(together.bounds[last] * 100 - 1e-9), together.order[last]
        if step <= 100 * _MOST_TOLERANCE and next_one not in found.needed:
            rest.append(
                f"With a tolerance of {step}%, {next_one} would qualify. That is more than its "
                "total effect, since it allows for all that the emulator cannot predict."
            )
    said = markup.headline(first) + "".join(map(markup.paragraph, rest))
    return f'<div role="status">{said}</div>'
