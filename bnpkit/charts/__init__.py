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
from bnpkit.charts.methods import comparison
from bnpkit.charts.ranked import intervals, ranks

__all__ = ["comparison", "growth", "intervals", "over_time", "ranks"]
