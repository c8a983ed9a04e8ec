"""Runs whose column names mean something to Vega-Lite or to HTML."""

import numpy as np
import pandas as pd

NAMES = ("a.b", "x[0]", 'it\'s "q"', "back\\slash", "<b>x</b>")


def awkward_runs(n=300):
    """Three numeric inputs, one of text, and last the output, which the first drives most."""
    rng = np.random.default_rng(0)
    a, b, c = rng.random((3, n))
    level = rng.choice(NAMES[:3], n)
    y = 4 * a + 2 * b + (level == "a.b") + rng.normal(0, 0.2, n)
    return pd.DataFrame(dict(zip(NAMES, (a, b, c, level, y), strict=True)))
