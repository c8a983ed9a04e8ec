"""The teaching widgets that show one input and one output, of a simulator or a user's own runs."""

from abc import abstractmethod
from functools import partial
from typing import Any

import ipywidgets as widgets

from bnpkit._core.errors import check_count
from bnpkit._core.limits import FEWEST_RUNS
from bnpkit._core.progress import reporter
from bnpkit._core.seeds import Seed, whole_seed
from bnpkit.analysis.sources import as_simulator, complete_pair, input_named, is_simulator, runs_of
from bnpkit.charts.conditionals import Conditionals
from bnpkit.charts.scatter import Scatter
from bnpkit.estimators.binned.one_sample import default_bins
from bnpkit.runs.labels import renamed
from bnpkit.runs.table import Column
from bnpkit.simulators import EXAMPLES
from bnpkit.teaching import posteriors
from bnpkit.teaching.bins import MOST_BINS, MOST_RUNS, PartitionStudy, bins_chart, bins_tables
from bnpkit.teaching.layers import Tables
from bnpkit.teaching.urns import MOST_STEPS, Urns, urn_chart, urn_tables
from bnpkit.teaching.window import window_chart, window_tables
from bnpkit_widgets.controls import Text, button, check_within, menu, row, set_visible, slider
from bnpkit_widgets.exhibit import Exhibit

_MOST_SAMPLED_RUNS = 1_000_000
_NARROWEST, _WIDEST = 0.04, 0.5
_LARGEST_ALPHA = 50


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
        check_count("n", n, FEWEST_RUNS, _MOST_SAMPLED_RUNS)
        self._source, self._output, self._n, self._seed = source, output, n, whole_seed(seed)
        self.simulator = simulator_menu(source)
        self.input = menu("Input")
        self.again = button("New sample", lambda: self._attempt(self._resample))
        set_visible(self.again, is_simulator(source))
        self._choices = row(self.simulator, self.input, self.again)
        self._load(input)
        self._when(self._switch, self.simulator)
        self._when(self._rebuild, self.input)

    @abstractmethod
    def _rebuild(self) -> None:
        """Chart the chosen input afresh."""

    @abstractmethod
    def _tables(self) -> Tables:
        """Give the chart's named tables, as the controls now stand."""

    def _update(self) -> None:
        self.view.update(self._tables())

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


class Slice(PairExhibit):
    """Drag a window along an input, and watch the output's distribution leave the marginal.

    Parameters
    ----------
    source : str, Simulator, Result or table of runs
        A built-in simulator's name, a simulator to sample, or runs of your own.
    input, output : name, optional
        What to start with. The default output is a table's last column.
    n : int
        How many runs to take from a simulator.
    position, width : float
        The window's centre and width, as shares of the runs. Their sliders have the same names.
    seed : int, Generator or None
        For the sample.

    Examples
    --------
    >>> import bnpkit as bk
    >>> widget = bk.widgets.Slice("ishigami", "x3")
    >>> widget.position.value = 0.5
    >>> widget.chart().title.text
    'What knowing x3 does to y'
    """

    def __init__(
        self,
        source: Any = "ratio",
        input: str | None = None,
        output: Any = None,
        *,
        n: int = 3_000,
        position: float = 0.85,
        width: float = 0.1,
        seed: Seed = 0,
    ) -> None:
        check_within("position", position, 0, 1)
        check_within("width", width, _NARROWEST, _WIDEST)
        super().__init__(source, input, output, n, seed)
        self.position = slider("Window at", position, 0, 1, 0.01, readout_format=".0%")
        self.width = slider("Its width", width, _NARROWEST, _WIDEST, 0.01, readout_format=".0%")
        self.summary = Text()
        sliders = row(self.position, self.width)
        self.children = [self._choices, sliders, self.message, self.view, self.summary]
        self._rebuild()
        self._when(self._update, self.position)
        self._when(self._resize, self.width)
        self._follow_pointer(self.position)

    def _rebuild(self) -> None:
        self._conditionals = Conditionals(Scatter(*self._columns))
        self.view.show(window_chart(self._conditionals), self._tables())
        self._summarise()

    def _resize(self) -> None:
        self._update()
        self._summarise()

    def _tables(self) -> Tables:
        inside = self._conditionals.window(self.position.value, self.width.value)
        return window_tables(self._conditionals, inside)

    def _summarise(self) -> None:
        averages = self._conditionals.averages(self.width.value)
        figures = "η ≈ {eta:.2f}, δ ≈ {delta:.2f} and β ≈ {beta:.2f}".format(**averages)
        self.summary.say(
            "Drag across the dots to move the window. Each measure is its score's average over "
            f"all windows: here {figures}."
        )


class Partition(PairExhibit):
    """Move the number of runs n and of bins M, and watch the point estimates cross the truth.

    Parameters
    ----------
    source, input, output, seed
        As for `Slice`. The truth is drawn for a built-in simulator.
    n, bins : int
        Where the two sliders, of the same names, start: up to 2,000 runs and 60 bins.
    curves : bool
        False draws the estimates only as far as the slider for M has been, so that a class can
        predict the rest.

    Examples
    --------
    >>> import bnpkit as bk
    >>> widget = bk.widgets.Partition("gaussian21", "x3", n=600)
    >>> widget.bins.value = 40
    """

    def __init__(
        self,
        source: Any = "ratio",
        input: str | None = None,
        output: Any = None,
        *,
        n: int = 300,
        bins: int = 5,
        curves: bool = True,
        seed: Seed = 0,
    ) -> None:
        check_count("n", n, FEWEST_RUNS, MOST_RUNS)
        check_count("bins", bins, 2, MOST_BINS)
        super().__init__(source, input, output, MOST_RUNS, seed)
        self._reached = {2, MOST_BINS} if curves else set()
        self.n = slider("Runs, n", n, FEWEST_RUNS, MOST_RUNS, 20)
        self.bins = slider("Bins, M", bins, 2, MOST_BINS)
        self.children = [self._choices, row(self.n, self.bins), self.message, self.view]
        self._rebuild()
        self._when(self._update, self.n, self.bins)

    def _rebuild(self) -> None:
        simulated = is_simulator(self._source)
        # A simulator's first n runs are a design of their own; a user's may be sorted.
        columns = complete_pair(*self._columns, None if simulated else self._seed, MOST_RUNS)
        self._study = PartitionStudy(*columns)
        known = as_simulator(self._source).truth if simulated else None
        self._truth = {} if known is None else known.loc[self.input.value].to_dict()
        with self._quietly():
            self.n.max = len(self._study.scatter)
        self.view.show(bins_chart(self._study, self._truth), self._tables())

    def _tables(self) -> Tables:
        with self._quietly():
            self.bins.max = min(MOST_BINS, self.n.value // 2)
        self._reached.add(self.bins.value)
        tables = bins_tables(self._study, self.n.value, self.bins.value, self._truth)
        shown = tables["estimates"]["bins"].between(min(self._reached), max(self._reached))
        return tables | {"estimates": tables["estimates"][shown]}


class Urn(PairExhibit):
    """Enrich one bin a value at a time, under Bb and under Pu, side by side.

    Parameters
    ----------
    source, input, output, n, seed
        As for `Slice`. At most 2,000 runs are used.
    bins : int, optional
        The number of bins, of which the middle one is shown. The default is that of `analyze`.
    alpha : float
        The base measure's weight, from 0 to 50. Its slider has the same name.
    step : int, optional
        How many values have been added at the start; by default, half. So has this slider.

    Examples
    --------
    >>> import bnpkit as bk
    >>> widget = bk.widgets.Urn(step=0)
    >>> widget.alpha.value, widget.step.value = 10, 50
    """

    def __init__(
        self,
        source: Any = "ratio",
        input: str | None = None,
        output: Any = None,
        *,
        n: int = 300,
        bins: int | None = None,
        alpha: float = 2.0,
        step: int | None = None,
        seed: Seed = 0,
    ) -> None:
        check_within("alpha", alpha, 0, _LARGEST_ALPHA)
        super().__init__(source, input, output, n, seed)
        if bins is not None:
            check_count("bins", bins, 2, min(len(self._runs), MOST_RUNS) // 2)
        if step is not None:
            check_count("step", step, 0)
        self._bins, self._urn_seed = bins, self._seed
        self.step = slider("Values added", step or 0, 0, MOST_STEPS)
        self.alpha = slider("α", alpha, 0, _LARGEST_ALPHA, 0.5, readout_format=".1f")
        self.play = widgets.Play(value=0, max=MOST_STEPS, interval=150)
        self.add_one = button("Add one", lambda: setattr(self.step, "value", self.step.value + 1))
        self.redraw = button("Draw again", lambda: self._attempt(self._draw_again))
        self.summary = Text()
        controls = row(self.step, self.play, self.add_one), row(self.alpha, self.redraw)
        self.children = [self._choices, *controls, self.message, self.view, self.summary]
        self._rebuild()
        self._when(self._update, self.step)
        self._when(self._refill, self.alpha)
        if step is None:
            self.step.value = self.step.max // 2
        # Linked in the page, so that playing never waits on the kernel.
        self.play.value = self.step.value
        self._link = widgets.jslink((self.step, "value"), (self.play, "value"))

    def _fill(self) -> None:
        bins = self._bins or default_bins(len(self._scatter))
        self._urns = Urns(self._scatter, bins, self.alpha.value, self._urn_seed)

    def _rebuild(self) -> None:
        self._scatter = Scatter(*complete_pair(*self._columns, self._seed, MOST_RUNS))
        self._fill()
        with self._quietly():
            self.step.max = self.play.max = self._urns.steps
        self.view.show(urn_chart(self._urns), self._tables())
        self.summary.say(
            f"The bin starts with {self._urns.real:,} real runs. Each value added is a copy, or "
            "is new from the base measure G, which weighs as much as α runs."
        )

    def _refill(self) -> None:
        self._fill()
        self._update()

    def _draw_again(self) -> None:
        self._urn_seed += 1
        self._refill()

    def _tables(self) -> Tables:
        return urn_tables(self._urns, self.step.value)


class Mixture(PairExhibit):
    """See posterior draws of BNJ and BNC over the runs, and their densities at a chosen input.

    Parameters
    ----------
    source, input, output, n, seed
        As for `Slice`.
    position : float
        The chosen input, as the share of the runs below it. Its slider has the same name, and
        the slider `draw` picks the draw whose components are shown.
    **options
        For both samplers, such as ``burn_in=`` or ``scale=``. They take 200 draws by default.

    Examples
    --------
    >>> import bnpkit as bk
    >>> widget = bk.widgets.Mixture("ishigami", "x2", n=100)
    >>> widget.position.value, widget.draw.value = 0.25, 3
    """

    def __init__(
        self,
        source: Any = "ishigami",
        input: str | None = None,
        output: Any = None,
        *,
        n: int = 300,
        position: float = 0.75,
        seed: Seed = 0,
        **options: Any,
    ) -> None:
        check_within("position", position, 0, 1)
        super().__init__(source, input, output, n, seed)
        self._options = {"draws": 200} | options
        self.position = slider("Input at", position, 0, 1, 0.01, readout_format=".0%")
        self.draw = slider("Draw", 1, 1, posteriors.SHOWN_DRAWS)
        sliders = row(self.position, self.draw)
        self.children = [self._choices, sliders, self.activity, self.message, self.view]
        with reporter(None, "Fitting") as report:
            self._show(self._work()(report))
        self._when(self._update, self.position, self.draw)
        self._follow_pointer(self.position)

    def _work(self) -> Any:
        return partial(
            posteriors.fit_mixtures, self._runs, self.input.value, self._options, self._seed
        )

    def _rebuild(self) -> None:
        self.activity.start("Fitting", self._work(), self._show)

    def _show(self, fitted: tuple[Conditionals, dict[str, posteriors.Posterior]]) -> None:
        self._fitted = fitted
        self.view.show(posteriors.mixture_chart(*fitted), self._tables())

    def _tables(self) -> Tables:
        return posteriors.mixture_tables(*self._fitted, self.position.value, self.draw.value - 1)
