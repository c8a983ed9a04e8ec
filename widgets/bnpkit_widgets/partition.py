"""Partition: how the number of bins moves a point estimate."""

from typing import Any

from bnpkit._core.errors import check_count
from bnpkit._core.limits import FEWEST_RUNS
from bnpkit._core.seeds import Seed
from bnpkit.analysis.sources import as_simulator, complete_pair, is_simulator
from bnpkit.teaching.bins import MOST_BINS, MOST_RUNS, PartitionStudy, bins_chart, bins_tables
from bnpkit_widgets.controls import row, slider
from bnpkit_widgets.pair_exhibit import PairExhibit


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
        self.children = [
            row(self.simulator, self.input, self.again),
            row(self.n, self.bins),
            self.message,
            self.view,
        ]
        self._rebuild()
        self._when(lambda: self.view.update(self._tables()), self.n, self.bins)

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

    def _tables(self) -> Any:
        with self._quietly():
            self.bins.max = min(MOST_BINS, self.n.value // 2)
        self._reached.add(self.bins.value)
        tables = bins_tables(self._study, self.n.value, self.bins.value, self._truth)
        shown = tables["estimates"]["bins"].between(min(self._reached), max(self._reached))
        return tables | {"estimates": tables["estimates"][shown]}
