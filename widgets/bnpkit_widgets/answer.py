"""One analysis by the panel, with the Python that repeats it and the report on it."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bnpkit._core.progress import Report
from bnpkit.charts.display import default_chart
from bnpkit.charts.offline import Chart
from bnpkit.result import Result
from bnpkit.runs.table import Label
from bnpkit_widgets.loading import VARIABLES, Dataset
from bnpkit_widgets.panel_code import Written, call


@dataclass(frozen=True)
class Analysis:
    """A `result`, and the `dataset` and arguments of `analyze` that gave it.

    Some of those arguments were `suggested` by the panel, for the reasons given there.
    """

    result: Result
    dataset: Dataset
    choices: dict[str, Any]
    suggested: Sequence[str] = ()

    def ranked(self) -> Chart:
        """Chart every measure of one output, or the leading measure of several."""
        output, *others = self.result.outputs
        if others:
            return default_chart(self.result)
        return default_chart(self.result, "all", truth=self.dataset.truth_for(output))

    def python(self, focus: str, output: Label, kind: str) -> list[str]:
        """Write the lines that give the result and its two charts."""
        several = len(self.result.outputs) > 1
        ranked = call("result.chart", "all", truth=self.written_truth(output))
        how = {"output": output if several else None, "kind": None if kind == "auto" else kind}
        return [
            "import bnpkit as bk",
            "",
            self.dataset.code,
            self.call("result", self.choices),
            f"ranked = {'result.chart()' if several else ranked}",
            call("why = bk.charts.why", Written("result"), focus, **how),
        ]

    def call(self, variable: str, choices: Mapping[str, Any]) -> str:
        """Write a call of `analyze` on the dataset."""
        simulator = self.dataset.simulator
        if simulator and choices.get("labels") == simulator.labels:
            choices = {**choices, "labels": self.dataset.written("labels")}
        tables = map(Written, VARIABLES[: len(self.dataset.source.tables)])
        return call(f"{variable} = bk.analyze", *tables, **choices)

    def written_truth(self, output: Label) -> Written | None:
        """Write the known measures of an output, if there are any."""
        return None if self.dataset.truth_for(output) is None else self.dataset.written("truth")

    def report(self, progress: Report) -> bytes:
        """Give the page that `bnpkit.report` writes for the result."""
        from bnpkit.reports.provenance import Analysed
        from bnpkit.reports.request import report

        suggested = [("Suggested by the panel", "; ".join(self.suggested))] * bool(self.suggested)
        analysed = Analysed.of(self.result, self.dataset.source, suggested)
        with tempfile.TemporaryDirectory() as folder:
            return report(analysed, to=Path(folder, "report.html"), progress=progress).read_bytes()
