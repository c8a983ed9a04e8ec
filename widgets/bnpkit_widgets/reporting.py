"""The panel's report."""

import tempfile
from pathlib import Path

from bnpkit.progress import Report
from bnpkit.result import Result
from bnpkit_widgets.controls import Text
from bnpkit_widgets.loading import Dataset


def report_on(result: Result, dataset: Dataset, status: Text, progress: Report) -> bytes:
    """Give the page that `bnpkit.report` writes, for the result that the panel shows."""
    from bnpkit.reports.request import report
    from bnpkit.reports.source import Source, runs_digest

    record = [*dataset.record] or [("Data", dataset.name), runs_digest(result)]
    record.append(("Output", str(result.outputs[0])))
    record.append(("Inputs", ", ".join(result.inputs)))
    source = Source(result, dataset.name, record)
    # The progress bar is at the top of the panel, and may be out of sight.
    status.say("Writing the report…")
    try:
        with tempfile.TemporaryDirectory() as folder:
            return report(source, to=Path(folder, "report.html"), progress=progress).read_bytes()
    finally:
        status.say("")
