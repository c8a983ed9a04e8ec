"""The lower half of the panel: what an analysis found, and how to take it away."""

from collections.abc import Callable
from dataclasses import replace
from html import escape
from typing import Any

import ipywidgets as widgets

from bnpkit import charts
from bnpkit.charts.look import shown
from bnpkit.files import to_csv_text
from bnpkit.result import Result, contents_of
from bnpkit.verdict.presentation import claims_html, notes_html, tables_html
from bnpkit_widgets.answer import Analysis
from bnpkit_widgets.chart_view import ChartView
from bnpkit_widgets.controls import Text, button, download_link, menu, row, set_visible
from bnpkit_widgets.joint_view import JointView
from bnpkit_widgets.remarks import Remarks


class Findings(widgets.VBox):
    """The verdict and its warnings, the downloads, the charts, the notes, and the Python.

    Attributes
    ----------
    analysis, python
        What is shown, if anything, and the code that reproduces it.
    downloads
        A row of widgets. Add to its children to offer more.
    """

    def __init__(self, ranked: ChartView, lock: Any, write_report: Callable[[], Any]) -> None:
        self.analysis: Analysis | None = None
        self.python = ""
        self.verdict, self.details, self.table_link, self.code = Text(), Text(), Text(), Text()
        self.remarks, self.together = Remarks(), JointView(lock, self._tolerate)
        self.output, self.focus = menu("For the output"), menu("Why this input matters")
        self.kind = menu(
            "Curves", [("automatic", "auto"), ("densities", "density"), ("cdfs", "cdf")]
        )
        self.why = ChartView()
        self.report_button, self.report_link = button("Write a report", write_report), Text()
        self.downloads = row(self.report_button, self.report_link, self.table_link)
        choice = row(self.output, self.focus, widgets.Label("(or click its dot above)"), self.kind)
        answer = [self.verdict, self.remarks, self.downloads]
        super().__init__(
            [*answer, ranked, choice, self.why, self.together, self.details, self.code]
        )
        ranked.observe(lambda change: self._pointed_at(change.new["value"]), "pointed")

    def clear(self) -> None:
        """Take everything down."""
        self.analysis, self.python, self.verdict.value = None, "", ""
        set_visible(self, False)
        self.together.ask(None)
        self.remarks.show([])
        self.why.show(None)

    def show(self, analysis: Analysis) -> None:
        """Fill in the words, the table and its download, and offer the outputs."""
        self._assess(analysis, self.together.tolerance_for(analysis.result))
        result, contents = analysis.result, contents_of(analysis.result)
        table = f"<details><summary>The table</summary>{tables_html(contents)}</details>"
        self.details.value = notes_html(contents) + table
        # The byte-order mark tells Excel that the file is UTF-8.
        content = to_csv_text(result.table()).encode("utf-8-sig")
        self._stem = analysis.dataset.stem
        name = f"{self._stem}-sensitivity.csv"
        self.table_link.value = download_link("Download the table (CSV)", name, content, "text/csv")
        outputs = result.outputs
        self.output.options = [(shown(contents.runs.label(each)), each) for each in outputs]
        # Of outputs along time, the first is often the same in nearly every run.
        self.output.value = outputs[0 if isinstance(outputs[0], str) else -1]
        set_visible(self.output, len(outputs) > 1)
        set_visible(self, True)

    def turn_to_output(self) -> None:
        """List the chosen output's inputs, and explain the strongest."""
        if self.analysis is not None:
            result, output = self.analysis.result, self.output.value
            runs, ranking = contents_of(result).runs, result.ranking(output=output)
            order = list(dict.fromkeys(x for name in ranking.index for x in runs.members(name)))
            self.focus.options = [(shown(runs.label(name)), name) for name in order]
            self.focus.value = order[0]
            self.together.ask(self.analysis, output)
            self.explain()

    def explain(self) -> None:
        """Chart why the chosen input matters."""
        if self.analysis is not None:
            pair = self.focus.value, self.output.value
            self.why.show(charts.why(self.analysis.result, *pair, kind=self.kind.value))
            self._write_python()

    def show_report(self, analysis: Analysis, page: bytes) -> None:
        """Put the report's download in the place of the button that asked for it."""
        if analysis is not self.analysis:  # The tolerance was moved meanwhile.
            return
        label, name = "Download the report (HTML)", f"{self._stem}-report.html"
        self.report_link.value = download_link(label, name, page, "text/html")
        set_visible(self.report_button, False)

    def _assess(self, analysis: Analysis, tolerance: float) -> None:
        """Show the verdict at this tolerance, which the Python and the report then have too."""
        if tolerance != analysis.result.settings.tolerance:
            result = Result(contents_of(analysis.result).with_tolerance(tolerance))
            choices = analysis.choices | {"tolerance": tolerance}
            analysis = replace(analysis, result=result, choices=choices)
        if analysis is not self.analysis:
            self.analysis, verdict = analysis, claims_html(contents_of(analysis.result))
            self.verdict.value = f'<div role="status">{verdict}</div>'
            self.report_link.say("")
            set_visible(self.report_button, True)

    def _tolerate(self, tolerance: float) -> Analysis | None:
        if self.analysis is not None:
            self._assess(self.analysis, tolerance)
            self._write_python()
        return self.analysis

    def _write_python(self) -> None:
        if self.analysis is not None:
            lines = self.analysis.python(self.focus.value, self.output.value, self.kind.value)
            joint, drawn = self.together.python(self.analysis)
            self.python = "\n".join([*lines, *joint, " & ".join(["ranked", "why", *drawn])])
            self.code.value = f"<h4>The same in Python</h4><pre>{escape(self.python)}</pre>"

    def _pointed_at(self, text: str) -> None:
        for _, name in self.focus.options:
            if shown(name) == text:
                self.focus.value = name
