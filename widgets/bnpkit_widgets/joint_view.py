"""The panel's section on inputs together, which an emulator fills in after the quick result."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import ipywidgets as widgets

from bnpkit import charts
from bnpkit._core.errors import InputError
from bnpkit._core.progress import Report
from bnpkit.analysis.on_request import add_totals
from bnpkit.charts.offline import Chart
from bnpkit.estimators import METHODS, options_of
from bnpkit.result import Result, contents_of
from bnpkit.runs.table import Label
from bnpkit.verdict import markup
from bnpkit.verdict.fixing import MOST_TOLERANCE, joint_assessment
from bnpkit_widgets.activity import Activity
from bnpkit_widgets.answer import Analysis
from bnpkit_widgets.chart_view import ChartView
from bnpkit_widgets.controls import Text, button, row, set_visible, slider
from bnpkit_widgets.panel_code import Written, call
from bnpkit_widgets.remarks import Remark, Remarks

_NOTHING = "Nothing can be said of inputs together."
_POOR = (
    "The emulator is poor, so its totals and pairs are rough, and it can show little to be safe to "
    "fix. The cause may be noise, missing inputs, or too few runs."
)
_MOST_SHOWN = 12


@dataclass(frozen=True)
class _Charts:
    """The charts of one output's emulator. There are none if it could not be fitted."""

    output: Label
    totals: Chart | None = None
    pairs: Chart | None = None


class JointView(widgets.VBox):
    """Total effects, interactions and what can be fixed, for one output.

    Parameters
    ----------
    lock
        The panel's.
    tolerate
        Called with the tolerance whenever what is shown changes. It gives the analysis, assessed at
        that tolerance.
    """

    def __init__(self, lock: Any, tolerate: Callable[[float], Analysis | None]) -> None:
        self._lock, self._tolerate = lock, tolerate
        self._asked: tuple[Analysis, Label] | None = None
        self._found: _Charts | None = None
        self._given = 0.05  # The tolerance with which the last analysis was made
        heading, self.message, self.summary, self.fixable = Text(), Text(), Text(), Text()
        heading.value = "<h4>Inputs together</h4>"
        self.activity = Activity(self.message, lock)
        self.start_button = button("Work out inputs together", self.start)
        self.remarks, self.totals, self.pairs = Remarks(), ChartView(), ChartView()
        self.tolerance = slider("Tolerance", 0.05, 0.01, MOST_TOLERANCE, 0.01, readout_format=".0%")
        scale = row(self.tolerance, widgets.Label("of the output's variance may be lost by fixing"))
        self._body = widgets.VBox([self.summary, scale, self.fixable, self.totals, self.pairs])
        waiting = [self.activity, self.message, row(self.start_button)]
        super().__init__([heading, *waiting, self.remarks, self._body])
        self.tolerance.observe(lambda _: self._show_fixable(), "value")
        self.activity.layout.observe(lambda _: self._offer_start(), "display")

    def tolerance_for(self, result: Result) -> float:
        """Give the tolerance for a new result: the slider's, unless it was given a new one."""
        if (given := result.settings.tolerance) != self._given:
            self._given, self._found, scale = given, None, self.tolerance
            scale.min, scale.max = min(scale.min, given), max(scale.max, given)
            scale.value = given
        return self._chosen()

    def _chosen(self) -> float:
        value = self.tolerance.value  # A slider's steps do not add up exactly.
        return value if value == self._given else round(value, 6)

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
                work = partial(_charts, *self._asked)
                self.activity.start("Fitting an emulator", work, self._show)

    def python(self, analysis: Analysis) -> tuple[list[str], list[str]]:
        """Give the lines of Python for what is shown, and what they call its charts."""
        if (found := self._found) is None or found.totals is None:
            return [], []
        result, name, lines = analysis.result, Written("result"), ["", "# Inputs together"]
        if not METHODS[method := result.settings.method].calibrated:
            unused = {"method", "measures", *options_of(method)}
            choices = {key: each for key, each in analysis.choices.items() if key not in unused}
            lines.append(analysis.call(name := Written("together"), choices))
        which = found.output if len(result.outputs) > 1 else None
        truth = analysis.written_truth(found.output)
        totals = call("bk.charts.totals", name, output=which, truth=truth, top=_MOST_SHOWN)
        lines += [call(f"can_be_fixed = {name}.safe_to_fix", output=which), f"totals = {totals}"]
        if found.pairs is None:
            return lines, ["totals"]
        pairs = call("bk.charts.interactions", name, output=which)
        return [*lines, f"pairs = {pairs}"], ["totals", "pairs"]

    def _offer_start(self) -> None:
        set_visible(self.start_button, self._found is None and not self.activity.running)

    def _show(self, found: _Charts) -> None:
        if self._asked is None:
            return
        self._found, contents = found, contents_of(self._asked[0].result)
        notes = contents.with_totals(found.output).notes
        if found.totals is None:
            reasons = [note for note in notes if note.kind == "no_emulator"]
            self.remarks.show([Remark(" ".join([_NOTHING, *reasons]))])
            return
        judged = joint_assessment(contents, found.output)
        # Those that stand beside the verdict are said again, as that is a screen or two away.
        warnings = dict.fromkeys([*contents.warnings, *(note for note in notes if note.warning)])
        self.remarks.show([Remark(x, warning=True) for x in [_POOR] * judged.poor + [*warnings]])
        self.summary.value = markup.bullets(each.text for each in judged.on_fit)
        self.totals.show(found.totals)
        self.pairs.show(found.pairs)
        set_visible(self._body, True)
        self._show_fixable()

    def _show_fixable(self) -> None:
        with self._lock:
            found = self._found
            if found is not None and (analysis := self._tolerate(self._chosen())) is not None:
                said = joint_assessment(contents_of(analysis.result), found.output).on_fixing
                blocks = [
                    (markup.paragraph if place else markup.headline)(each.text)
                    for place, each in enumerate(said)
                ]
                self.fixable.value = f'<div role="status">{"".join(blocks)}</div>'


def _charts(analysis: Analysis, output: Label, report: Report) -> _Charts:
    """Have the result fit its emulator, which it keeps for the report, and draw from that."""
    result, contents = analysis.result, contents_of(analysis.result)
    try:
        add_totals(contents, [output], report)
    except InputError as obstacle:
        raise InputError(f"{_NOTHING} {obstacle}") from None
    if not contents.fitted([output]):
        return _Charts(output)
    totals = charts.totals(result, output, analysis.dataset.truth_for(output), top=_MOST_SHOWN)
    if not contents.summary(output).detected.any():
        return _Charts(output, totals)
    return _Charts(output, totals, charts.interactions(result, output))
