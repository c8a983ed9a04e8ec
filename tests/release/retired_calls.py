"""The calls that a released lesson makes and today's lessons no longer do, on a small sample.

test_notebooks.py reads this file, and runs any released lesson that has a call found neither here
nor in today's lessons. When a lesson drops a call, add it here.
"""

import numpy as np
import pandas as pd

import bnpkit as bk


def comparisons():
    ratio = bk.simulators.ratio
    runs, known = ratio.sample(100), ratio.distributions
    both = bk.compare(
        runs, methods=["bnj", "bnc"], inputs=["x1", "x2"], distributions=known, draws=40
    )
    assert both.survives in (True, False)
    assert "x1" in bk.charts.comparison(both.table(), ratio.truth, inputs=["x1"]).to_json()
    few = {"methods": "bb", "repeats": 1, "draws": 40}
    assert len(bk.experiments.coverage(ratio, 60, **few)) == 6
    assert bk.widgets.Coverage("ratio", "x1", n=100, methods=["pu", "auto"], repeats=1).wait()


def results():
    runs = bk.simulators.ratio.sample(100)
    X, y = runs[["x1", "x2"]], runs["y"]
    by_time = bk.analyze(X, pd.DataFrame({1.0: y, 10.0: y + X["x2"]}), draws=40)
    assert "Years" in bk.charts.over_time(by_time, axis="Years").to_json()
    result = bk.analyze(runs, draws=40)
    assert result.ranking("delta", top=2)["p_top"].tolist() == [1, 1]
    assert (bk.runs_needed(result).total or np.inf) > 0
    assert bk.value_of_information(X, {"keep": 0, "raise": y - y.mean()}, draws=40).evpi > 0


def exercises():
    def certain(level):
        one = np.ones(1)
        return bk.Distribution(y=level * one, cdf=one, mass=one, mean=level, variance=0.0)

    bk.course.check(
        lambda marginal, conditional: marginal.mean - conditional.mean,
        0.5,
        arguments=[certain(3.0), certain(2.5)],
        hint="Subtract.",
        mistakes={-0.5: "The other way."},
        tolerance=0.01,
    )
