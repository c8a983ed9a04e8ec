"""Urn: how Bb and Pu enrich a bin."""

from typing import Any

import ipywidgets as widgets

from bnpkit._core.errors import check_count
from bnpkit._core.seeds import Seed
from bnpkit.analysis.sources import complete_pair
from bnpkit.charts.scatter import Scatter
from bnpkit.estimators.binned.one_sample import default_bins
from bnpkit.teaching.urns import MOST_STEPS, Urns, urn_chart, urn_tables
from bnpkit_widgets.controls import Text, button, check_within, row, slider
from bnpkit_widgets.pair_exhibit import PairExhibit

_LARGEST_ALPHA = 50
_MOST_RUNS = 2_000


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
            check_count("bins", bins, 2, min(len(self._runs), _MOST_RUNS) // 2)
        if step is not None:
            check_count("step", step, 0)
        self._bins, self._urn_seed = bins, self._seed
        self.step = slider("Values added", step or 0, 0, MOST_STEPS)
        self.alpha = slider("α", alpha, 0, _LARGEST_ALPHA, 0.5, readout_format=".1f")
        self.play = widgets.Play(value=0, max=MOST_STEPS, interval=150)
        self.add_one = button("Add one", lambda: setattr(self.step, "value", self.step.value + 1))
        self.redraw = button("Draw again", lambda: self._attempt(self._draw_again))
        self.summary = Text()
        self.children = [
            row(self.simulator, self.input, self.again),
            row(self.step, self.play, self.add_one),
            row(self.alpha, self.redraw),
            self.message,
            self.view,
            self.summary,
        ]
        self._rebuild()
        self._when(self._show, self.step)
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
        self._scatter = Scatter(*complete_pair(*self._columns, self._seed, _MOST_RUNS))
        self._fill()
        with self._quietly():
            self.step.max = self.play.max = self._urns.steps
        self.view.show(urn_chart(self._urns), urn_tables(self._urns, self.step.value))
        self.summary.say(
            f"The bin starts with {self._urns.real:,} real runs. Each value added is a copy, or "
            "is new from the base measure G, which weighs as much as α runs."
        )

    def _refill(self) -> None:
        self._fill()
        self._show()

    def _draw_again(self) -> None:
        self._urn_seed += 1
        self._refill()

    def _show(self) -> None:
        self.view.update(urn_tables(self._urns, self.step.value))
