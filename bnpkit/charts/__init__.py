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

from bnpkit.charts.bands import growth, over_time
from bnpkit.charts.effect import why
from bnpkit.charts.joint import accumulation, interactions, totals
from bnpkit.charts.methods import comparison
from bnpkit.charts.predictions import left_out, surface
from bnpkit.charts.ranked import intervals, ranks
from bnpkit.charts.strategy_chances import acceptability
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
