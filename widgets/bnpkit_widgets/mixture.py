"""Mixture: what BNJ and BNC fit."""

from functools import partial
from typing import Any

from bnpkit._core.progress import reporter
from bnpkit._core.seeds import Seed
from bnpkit.charts.conditionals import Conditionals
from bnpkit.teaching.posteriors import (
    SHOWN_DRAWS,
    Posterior,
    fit_mixtures,
    mixture_chart,
    mixture_tables,
)
from bnpkit_widgets.controls import check_within, row, slider
from bnpkit_widgets.pair_exhibit import PairExhibit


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
        self.draw = slider("Draw", 1, 1, SHOWN_DRAWS)
        self.children = [
            row(self.simulator, self.input, self.again),
            row(self.position, self.draw),
            self.activity,
            self.message,
            self.view,
        ]
        with reporter(None, "Fitting") as report:
            self._show(self._work()(report))
        self._when(lambda: self.view.update(self._tables()), self.position, self.draw)
        self._follow_pointer(self.position)

    def _work(self) -> Any:
        return partial(fit_mixtures, self._runs, self.input.value, self._options, self._seed)

    def _rebuild(self) -> None:
        self.activity.start("Fitting", self._work(), self._show)

    def _show(self, fitted: tuple[Conditionals, dict[str, Posterior]]) -> None:
        self._fitted = fitted
        self.view.show(mixture_chart(*fitted), self._tables())

    def _tables(self) -> Any:
        return mixture_tables(*self._fitted, self.position.value, self.draw.value - 1)
