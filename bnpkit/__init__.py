"""Which inputs drive a simulator's output, and how sure can you be?

Bayesian nonparametric sensitivity analysis from one sample of runs. Start with `analyze`.
"""  # noqa: D400

import importlib
import warnings
from typing import TYPE_CHECKING, Any

from bnpkit._core.errors import InputError
from bnpkit._core.notes import Note
from bnpkit._version import __version__

if TYPE_CHECKING:
    from bnpkit import charts, course, experiments, reports, simulators, widgets
    from bnpkit.analysis import analyze, compare, growth, runs_needed
    from bnpkit.decisions import value_of_information
    from bnpkit.estimators.mixtures.fit import MixtureFit
    from bnpkit.files import read
    from bnpkit.measures import Distribution
    from bnpkit.reports.request import report
    from bnpkit.result import Result
    from bnpkit.storage.loading import load
    from bnpkit.widgets import explore

# Names load on first use, so `bnpkit --help` needs no NumPy and an analysis needs no Altair.
_NAMESPACES = ("charts", "course", "experiments", "reports", "simulators", "widgets")
_HOMES = {
    "Distribution": "measures",
    "MixtureFit": "estimators.mixtures.fit",
    "Result": "result",
    "analyze": "analysis",
    "compare": "analysis",
    "explore": "widgets",
    "growth": "analysis",
    "load": "storage.loading",
    "read": "files",
    "report": "reports.request",
    "runs_needed": "analysis",
    "value_of_information": "decisions",
}

__all__ = [
    "Distribution",
    "InputError",
    "MixtureFit",
    "Note",
    "Result",
    "__version__",
    "analyze",
    "charts",
    "compare",
    "course",
    "experiments",
    "explore",
    "growth",
    "load",
    "read",
    "report",
    "reports",
    "runs_needed",
    "simulators",
    "value_of_information",
    "widgets",
]


def __getattr__(name: str) -> Any:
    if name not in _NAMESPACES and name not in _HOMES:
        raise AttributeError(f"module 'bnpkit' has no attribute {name!r}")
    # Some libraries add warning filters as they load; the caller's stay as they were.
    with warnings.catch_warnings():
        module = importlib.import_module(f"bnpkit.{_HOMES.get(name, name)}")
    globals()[name] = module if name in _NAMESPACES else getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
