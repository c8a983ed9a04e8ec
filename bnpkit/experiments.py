"""Experiments on simulators whose answers are known, and the figures behind the teaching charts.

Examples
--------
>>> import bnpkit as bk
>>> trials = bk.experiments.coverage("ratio", methods="bb", inputs="x1", repeats=3)
>>> chart = bk.charts.coverage(trials)
"""

from bnpkit.teaching.repetition import coverage, error_grid

__all__ = ["coverage", "error_grid"]
