"""Choosing the simulator, or a user's own runs, and the input that a teaching widget is about."""

from abc import abstractmethod
from typing import Any

from bnpkit._core.errors import check_count
from bnpkit._core.limits import FEWEST_RUNS
from bnpkit._core.seeds import Seed, whole_seed
from bnpkit.analysis.sources import as_simulator, input_named, is_simulator, runs_of
from bnpkit.runs.labels import renamed
from bnpkit.runs.table import Column
from bnpkit.simulators import EXAMPLES
from bnpkit_widgets.controls import button, menu, set_visible
from bnpkit_widgets.exhibit import Exhibit

_MOST_RUNS = 1_000_000


def simulator_menu(source: Any) -> Any:
    """Offer the built-in simulators, and stay hidden if `source` is a user's own."""
    name = getattr(source, "name", None) if not isinstance(source, str) else source
    built_in = is_simulator(source) and EXAMPLES.get(str(name)) is as_simulator(source)
    choice = menu("Simulator", list(EXAMPLES) if built_in else [], value=name if built_in else None)
    set_visible(choice, built_in)
    return choice


def opening_input(source: Any, names: list[Any]) -> Any:
    """Choose the input to show first: the strongest, where that is known."""
    truth = as_simulator(source).truth if is_simulator(source) else None
    return names[0] if truth is None else truth["delta"].idxmax()


class PairExhibit(Exhibit):
    """A widget about one input and one output.

    Attributes
    ----------
    simulator, input
        The drop-down lists that choose them.
    """

    def __init__(self, source: Any, input: Any, output: Any, n: int, seed: Seed) -> None:
        super().__init__(pointer_field="share")
        check_count("n", n, FEWEST_RUNS, _MOST_RUNS)
        self._source, self._output, self._n, self._seed = source, output, n, whole_seed(seed)
        self.simulator = simulator_menu(source)
        self.input = menu("Input")
        self.again = button("New sample", lambda: self._attempt(self._resample))
        set_visible(self.again, is_simulator(source))
        self._load(input)
        self._when(self._switch, self.simulator)
        self._when(self._rebuild, self.input)

    @abstractmethod
    def _rebuild(self) -> None:
        """Chart the chosen input afresh."""

    @property
    def _columns(self) -> tuple[Column, Column]:
        labelled = renamed(self._runs)
        return labelled.inputs[self.input.index], labelled.outputs[0]

    def _load(self, input: Any) -> None:
        self._runs = runs_of(self._source, self._output, self._n, self._seed)
        names = [column.name for column in self._runs.inputs]
        chosen = opening_input(self._source, names) if input is None else input
        with self._quietly():
            self.input.options = names
            self.input.value = input_named(self._runs, chosen).name

    def _switch(self) -> None:
        self._source, self._output = self.simulator.value, None
        self._load(None)
        self._rebuild()

    def _resample(self) -> None:
        self._seed += 1
        self._load(self.input.value)
        self._rebuild()

    def _follow_pointer(self, position: Any) -> None:
        """Let a drag across the scatter move this slider."""
        self.view.observe(lambda change: setattr(position, "value", change.new["value"]), "pointed")
