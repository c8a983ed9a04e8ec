"""Slice: what each measure measures."""

from typing import Any

from bnpkit._core.seeds import Seed
from bnpkit.charts.conditionals import Conditionals
from bnpkit.charts.scatter import Scatter
from bnpkit.teaching.window import window_chart, window_tables
from bnpkit_widgets.controls import Text, check_within, row, slider
from bnpkit_widgets.pair_exhibit import PairExhibit

_NARROWEST, _WIDEST = 0.04, 0.5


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
        self.children = [
            row(self.simulator, self.input, self.again),
            row(self.position, self.width),
            self.message,
            self.view,
            self.summary,
        ]
        self._rebuild()
        self._when(self._move, self.position)
        self._when(self._resize, self.width)
        self._follow_pointer(self.position)

    def _rebuild(self) -> None:
        self._conditionals = Conditionals(Scatter(*self._columns))
        self.view.show(window_chart(self._conditionals), self._tables())
        self._summarise()

    def _move(self) -> None:
        self.view.update(self._tables())

    def _resize(self) -> None:
        self._move()
        self._summarise()

    def _tables(self) -> Any:
        inside = self._conditionals.window(self.position.value, self.width.value)
        return window_tables(self._conditionals, inside)

    def _summarise(self) -> None:
        averages = self._conditionals.averages(self.width.value)
        self.summary.say(
            "Drag across the dots to move the window. Each measure is its score's average over "
            "all windows: here η ≈ {eta:.2f}, δ ≈ {delta:.2f} and β ≈ {beta:.2f}.".format(
                **averages
            )
        )
