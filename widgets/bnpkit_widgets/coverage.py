"""Coverage: whose intervals hold the truth."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import ipywidgets as widgets
import pandas as pd

from bnpkit import charts, experiments
from bnpkit._core.errors import InputError, check_choice, check_count
from bnpkit._core.limits import FEWEST_RUNS
from bnpkit._core.seeds import Seed, whole_seed
from bnpkit.analysis.sources import as_simulator, known_truth
from bnpkit.measures import BUILT_IN, symbol
from bnpkit_widgets.controls import button, checkbox, menu, row
from bnpkit_widgets.exhibit import Exhibit
from bnpkit_widgets.pairs import opening_input, simulator_menu

_SIZES = (100, 300, 600, 900, 2_000)
_METHODS = ("bb", "pu", "bnj", "bnc", "auto")


class Coverage(Exhibit):
    """Repeat an experiment on fresh samples, and see whose intervals miss the truth.

    Parameters
    ----------
    source : str or Simulator
        A built-in simulator's name, or your own together with ``truth=``.
    input, measure, n, methods
        What to start with. Their controls have the same names.
    repeats : int
        How many samples to take at first, and at each press of the button.
    seed : int, Generator or None
        For the samples.
    **options
        Passed to `bnpkit.experiments.coverage`, such as ``truth=``, ``level=`` or ``bins=``.

    Attributes
    ----------
    trials : DataFrame
        Every repeat so far, as `bnpkit.experiments.coverage` gives them.

    Examples
    --------
    >>> import bnpkit as bk
    >>> widget = bk.widgets.Coverage(n=100, methods=["bb", "pu"], repeats=2)
    >>> widget.more.click()
    >>> widget.wait(), int(widget.trials["repeat"].max())
    (True, 4)
    """

    def __init__(
        self,
        source: Any = "ratio",
        input: str | None = None,
        *,
        measure: str = "delta",
        n: int = 300,
        methods: str | Iterable[str] = ("bb", "pu", "auto"),
        repeats: int = 20,
        seed: Seed = 0,
        **options: Any,
    ) -> None:
        super().__init__()
        self._source, self._seed = as_simulator(source), whole_seed(seed)
        self._options: dict[str, Any] = {"repeats": repeats} | options
        truth = known_truth(self._source, options.get("truth"))
        self._measures = [name for name in truth.columns if name in BUILT_IN]
        methods = [methods] if isinstance(methods, str) else list(methods)
        input = opening_input(self._source, list(truth.index)) if input is None else input
        check_choice("input", input, truth.index)
        check_choice("measure", measure, self._measures)
        check_count("n", n, FEWEST_RUNS)
        for method in methods:
            check_choice("method with intervals", method, _METHODS)

        self.simulator = simulator_menu(source)
        self.input = menu("Input", list(truth.index), value=input)
        self.n = menu("Runs, n", sorted({*_SIZES, n}), value=n)
        self.measure = menu("Measure", [(symbol(m), m) for m in self._measures], value=measure)
        self.methods = {name: checkbox(name, name in methods) for name in _METHODS}
        self.more = button(f"Repeat {repeats} more", lambda: self._attempt(self._repeat))
        menus = row(self.simulator, self.input, self.n, self.measure)
        boxes = row(widgets.Label("Methods"), *self.methods.values(), self.more)
        self.children = [menus, boxes, self.activity, self.message, self.view]
        self.trials = pd.DataFrame()
        self._add(self._work()(progress=None))
        self._when(self._switch, self.simulator)
        self._when(self._restart, self.input, self.n, *self.methods.values())
        self._when(self._show, self.measure)

    def _work(self) -> Any:
        methods = [name for name, box in self.methods.items() if box.value]
        if not methods:
            raise InputError("No method is chosen: tick at least one.")
        return partial(
            experiments.coverage,
            self._source,
            self.n.value,
            methods=methods,
            inputs=self.input.value,
            measures=self._measures,
            seed=self._seed + self._done,
            **self._options,
        )

    @property
    def _done(self) -> int:
        return int(self.trials["repeat"].max()) if len(self.trials) else 0

    def _switch(self) -> None:
        self._source = as_simulator(self.simulator.value)
        self._options.pop("truth", None)
        names = list(self._source.distributions)
        with self._quietly():
            self.input.options = names
            self.input.value = opening_input(self._source, names)
        self._restart()

    def _restart(self) -> None:
        self.activity.stop()
        self.trials = pd.DataFrame()
        self.view.show(None)
        self._repeat()

    def _repeat(self) -> None:
        work = self._work()
        self.activity.start("Repeating", lambda report: work(progress=report), self._add)

    def _add(self, trials: pd.DataFrame) -> None:
        trials = trials.assign(repeat=trials["repeat"] + self._done)
        self.trials = pd.concat([self.trials, trials], ignore_index=True) if self._done else trials
        self._show()

    def _show(self) -> None:
        if self._done:
            self.view.show(charts.coverage(self.trials, measure=self.measure.value))
