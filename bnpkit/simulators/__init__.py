"""Simulators whose answers are known, and a wrapper for your own.

Examples
--------
>>> import bnpkit as bk
>>> runs = bk.simulators.ishigami.sample(300, seed=1)
>>> list(runs.columns)
['x1', 'x2', 'x3', 'y']
"""

from collections.abc import Mapping
from types import MappingProxyType

from bnpkit.simulators.examples import borehole, g_function, gaussian21, ishigami, ratio
from bnpkit.simulators.level_e.dose_model import levele
from bnpkit.simulators.simulator import Simulator

#: The built-in simulators by name.
EXAMPLES: Mapping[str, Simulator] = MappingProxyType(
    {each.name: each for each in (levele, ratio, gaussian21, ishigami, borehole, g_function)}
)

__all__ = [
    "EXAMPLES",
    "Simulator",
    "borehole",
    "g_function",
    "gaussian21",
    "ishigami",
    "levele",
    "ratio",
]
