"""Inputs that may score only because they are tied to stronger ones."""

from collections.abc import Mapping

import numpy as np

from bnpkit.runs.names import quoted
from bnpkit.runs.table import Column, Runs


def dependence_notes(runs: Runs, output: Column, strength: Mapping[str, float]) -> list[str]:
    """Name the inputs that are correlated with the strongest."""
    columns = sorted(runs.inputs, key=lambda column: -strength.get(str(column.name), 0))
    least = max(0.1, 4 / len(runs) ** 0.5)
    tied = [
        c.name for c in columns[1:] if abs(np.corrcoef(c.codes, columns[0].codes)[0, 1]) > least
    ]
    if not tied:
        return []
    return [f"{quoted(tied)} may score only through correlation with '{columns[0].name}'."]
