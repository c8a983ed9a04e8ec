"""What the built-in simulators add: described inputs and known measures."""

import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bnpkit.arrays import Floats
from bnpkit.simulators import sampling
from bnpkit.simulators.calling import Model
from bnpkit.simulators.simulator import Simulator


@dataclass(frozen=True)
class Law:
    """A SciPy distribution by name, so that SciPy need not load until it is sampled."""

    family: str
    parameters: tuple[float, ...]
    in_words: str


@dataclass(frozen=True)
class Input:
    """One input of a built-in simulator, with its true η, δ and β."""

    name: str
    meaning: str
    law: Law
    truth: tuple[float, float, float]
    unit: str = ""


class Example(Simulator):
    """A built-in simulator. Its `function` takes an array of runs by inputs."""

    def __init__(
        self,
        name: str,
        function: Callable[[Floats], Any],
        inputs: Sequence[Input],
        *,
        about: str | None,
        output: str = "y",
        correlation: float | None = None,
    ) -> None:
        names = tuple(each.name for each in inputs)
        self.name = name
        self.__doc__ = about
        self._inputs = tuple(inputs)
        self._model = Model(function, names, (output,), True, "as one array")
        self._correlation = (
            None if correlation is None else sampling.correlation_matrix(correlation, names)
        )

    def __reduce__(self) -> tuple[Callable[[str], Simulator], tuple[str]]:
        return _example_named, (self.name,)

    @property
    def distributions(self) -> dict[str, Any]:
        """Each input's own SciPy distribution, by name."""
        stats = sampling.scipy_stats()
        laws = {each.law for each in self._inputs}
        frozen = {law: getattr(stats, law.family)(*law.parameters) for law in laws}
        return {each.name: frozen[each.law] for each in self._inputs}

    @property
    def inputs(self) -> pd.DataFrame:
        """A table of each input's meaning, unit and distribution."""
        rows = [(each.meaning, each.unit, each.law.in_words) for each in self._inputs]
        return self._by_input(rows, ["meaning", "unit", "distribution"])

    @property
    def truth(self) -> pd.DataFrame:
        """The known measures, inputs by measures."""
        return self._by_input([each.truth for each in self._inputs], ["eta", "delta", "beta"])


def _example_named(name: str) -> Simulator:
    return importlib.import_module("bnpkit.simulators").EXAMPLES[name]
