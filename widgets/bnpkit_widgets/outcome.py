"""The lower half of the panel: what an analysis found, and how to take it away."""

import tempfile
from collections.abc import Callable
from html import escape
from pathlib import Path, PurePath
from typing import Any

import ipywidgets as widgets
import numpy as np

from bnpkit.files import to_csv_text
from bnpkit.progress import Report
from bnpkit.result import Result, contents_of
from bnpkit.result.presentation import notes_html, tables_html, verdict_html
from bnpkit_widgets.chart_view import ChartView
from bnpkit_widgets.controls import Text, button, download_link, menu, row, set_visible
from bnpkit_widgets.loading import Dataset


class Findings(widgets.VBox):
    """The verdict, both charts, the notes and table, the downloads, and the Python.

    Attributes
    ----------
    downloads
        A row of widgets. Add to its children to offer more.
    """

    def __init__(self, ranked: ChartView, write_report: Callable[[], Any]) -> None:
        self.verdict, self.details, self.table_link, self.code = Text(), Text(), Text(), Text()
        self.focus = menu("Why this input matters")
        self.kind = menu(
            "Curves", [("automatic", "auto"), ("densities", "density"), ("cdfs", "cdf")]
        )
        self.why = ChartView()
        self.report_button, self.report_link = button("Write a report", write_report), Text()
        self.downloads = row(self.table_link, self.report_button, self.report_link)
        hint = widgets.Label("(or click its dot above)")
        choice = row(self.focus, hint, self.kind)
        super().__init__(
            [self.verdict, ranked, choice, self.why, self.details, self.downloads, self.code]
        )

    def show(self, result: Result, dataset: Dataset) -> None:
        """Fill in the words, the table and its download."""
        contents = contents_of(result)
        self.verdict.value = verdict_html(contents)
        table = f"<details><summary>The table</summary>{tables_html(contents)}</details>"
        self.details.value = notes_html(contents) + table
        # The byte-order mark tells Excel that the file is UTF-8.
        content = to_csv_text(result.table()).encode("utf-8-sig")
        self._stem = PurePath(dataset.source.name).stem.replace(" ", "-")
        name = f"{self._stem}-sensitivity.csv"
        self.table_link.value = download_link("Download the table (CSV)", name, content, "text/csv")
        self.report_link.say("")
        set_visible(self.report_button, True)

    def show_report(self, page: bytes) -> None:
        """Put the report's download in the place of the button that asked for it."""
        label, name = "Download the report (HTML)", f"{self._stem}-report.html"
        self.report_link.value = download_link(label, name, page, "text/html")
        set_visible(self.report_button, False)

    def show_code(self, code: str) -> None:
        """Show the Python that reproduces the view."""
        self.code.value = f"<p><b>The same in Python</b></p><pre>{escape(code)}</pre>"


def python_for(dataset: Dataset, choices: dict[str, Any], focus: str, kind: str) -> str:
    """Write the code that gives this result and its two charts."""
    arguments = "".join(f", {name}={_literal(value)}" for name, value in choices.items())
    tables = "runs" if len(dataset.source.tables) == 1 else "runs, outputs"
    known = dataset.truth_for(choices["output"])
    truth = "" if known is None else f", truth=bk.simulators.{dataset.source.name}.truth"
    drawn_as = "" if kind == "auto" else f", kind={kind!r}"
    return "\n".join(
        [
            "import bnpkit as bk",
            "",
            dataset.code,
            f"result = bk.analyze({tables}{arguments})",
            f"result.chart('all'{truth}) & bk.charts.why(result, {focus!r}{drawn_as})",
        ]
    )


def _literal(value: Any) -> str:
    """Write a value as Python; a function stands under its own name."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_literal(each)}" for key, each in value.items()) + "}"
    if isinstance(value, np.generic):
        return repr(value.item())
    return getattr(value, "__name__", None) or repr(value)


def report_on(result: Result, dataset: Dataset, status: Text, progress: Report) -> bytes:
    """Give the page that `bnpkit.report` writes, for the result that the panel shows."""
    from bnpkit.reports.provenance import Analysed, runs_digest
    from bnpkit.reports.request import report

    name = dataset.source.name
    record = [*dataset.source.record] or [("Data", name), runs_digest(result)]
    record.append(("Output", str(result.outputs[0])))
    record.append(("Inputs", ", ".join(result.inputs)))
    source = Analysed(result, name, record)
    # The progress bar is at the top of the panel, and may be out of sight.
    status.say("Writing the report…")
    try:
        with tempfile.TemporaryDirectory() as folder:
            return report(source, to=Path(folder, "report.html"), progress=progress).read_bytes()
    finally:
        status.say("")
