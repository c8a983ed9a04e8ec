"""Reports for decision-makers, and the parts from which a report's template is made.

`bnpkit.report` runs a template with papermill (`kernel`) and turns it into one page (`page`).
Inside the template, a `Study` holds the analysis and writes each section.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bnpkit._core.errors import ReportError

if TYPE_CHECKING:
    from bnpkit.reports.study import Study
    from bnpkit.reports.template import check_parameters

__all__ = ["ReportError", "Study", "check_parameters"]

# The process that starts a report needs neither the estimators nor Altair.
_HOMES = {"Study": "study", "check_parameters": "template"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bnpkit.reports' has no attribute {name!r}")
    return getattr(importlib.import_module(f"bnpkit.reports.{_HOMES[name]}"), name)
