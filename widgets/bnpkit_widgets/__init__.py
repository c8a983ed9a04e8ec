"""bnpkit's widgets, which users reach as ``bnpkit.widgets``. They hold no statistics."""

from bnpkit_widgets.coverage import Coverage
from bnpkit_widgets.die import Die
from bnpkit_widgets.emulator import Emulator
from bnpkit_widgets.levele import LevelE
from bnpkit_widgets.pairs import Mixture, Partition, Slice, Urn
from bnpkit_widgets.panel import Panel, explore

__all__ = [
    "Coverage",
    "Die",
    "Emulator",
    "LevelE",
    "Mixture",
    "Panel",
    "Partition",
    "Slice",
    "Urn",
    "explore",
]
