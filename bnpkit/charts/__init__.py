"""Charts of results and experiments.

Each function returns an Altair chart that displays and saves with no network.

Examples
--------
>>> import tempfile
>>> import bnpkit as bk
>>> chart = bk.charts.intervals(bk.analyze(bk.simulators.ratio.sample(300)))
>>> with tempfile.TemporaryDirectory() as folder:
...     chart.save(f"{folder}/drivers.svg")
"""

import importlib
import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bnpkit.charts.bands import acceptability, growth, over_time
    from bnpkit.charts.effect import why
    from bnpkit.charts.joint import accumulation, interactions, totals
    from bnpkit.charts.methods import comparison
    from bnpkit.charts.predictions import left_out, surface
    from bnpkit.charts.ranked import intervals, ranks
    from bnpkit.charts.traceplots import traces
    from bnpkit.charts.trials import coverage, error_map

__all__ = [
    "acceptability",
    "accumulation",
    "comparison",
    "coverage",
    "error_map",
    "growth",
    "interactions",
    "intervals",
    "left_out",
    "over_time",
    "ranks",
    "surface",
    "totals",
    "traces",
    "why",
]

# Names load on first use, since the process that starts a report needs `render` but not Altair.
_MODULES = {
    "bands": ("acceptability", "growth", "over_time"),
    "effect": ("why",),
    "joint": ("accumulation", "interactions", "totals"),
    "methods": ("comparison",),
    "predictions": ("left_out", "surface"),
    "ranked": ("intervals", "ranks"),
    "traceplots": ("traces",),
    "trials": ("coverage", "error_map"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            # Some libraries add warning filters as they load; the caller's stay as they were.
            with warnings.catch_warnings():
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
