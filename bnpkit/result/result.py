"""The result of an analysis."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bnpkit.arrays import Floats
from bnpkit.errors import InputError, check_count, unknown_name
from bnpkit.estimators import choose_estimator
from bnpkit.estimators.base import Job
from bnpkit.prose import listing
from bnpkit.result.decision import decision_verdict
from bnpkit.result.ranking import comparable, draw_ranks, rank_inputs, win_probabilities
from bnpkit.result.storage import Parts, read_parts, same_parts, write_parts
from bnpkit.result.summary import Finding, Settings, summarise
from bnpkit.result.text import render
from bnpkit.result.verdict import key_drivers, lead_measure, ordered_rows, verdict
from bnpkit.runs.names import Finder
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Column, Label, Runs, label_text

if TYPE_CHECKING:
    import altair as alt


class Result:
    """Estimates, intervals and draws for each output, input and measure.

    `analyze`, `value_of_information` and `load` make one. Printed, it gives the verdict, the
    ranked table and the notes; a notebook adds the chart. Where a method takes a `measure`, the
    default is δ if it was computed. `output` is needed only when there are several.

    Attributes
    ----------
    notes : list of str
        What was done to the data, and what to be wary of.
    settings
        The method, measures, level, seed and options.

    Examples
    --------
    >>> import bnpkit as bk
    >>> result = bk.analyze(bk.simulators.ratio.sample(300))
    >>> result.inputs, result.outputs
    (['x1', 'x2'], ['y'])
    """

    def __init__(
        self,
        table: pd.DataFrame,
        draws: Floats,
        notes: Sequence[str],
        settings: Settings,
        runs: Runs,
    ) -> None:
        self._table, self._draws, self._runs = table, draws, runs
        self.notes = list(notes)
        self.settings = settings

    @classmethod
    def _from_findings(
        cls, findings: Sequence[Finding], notes: Sequence[str], settings: Settings, runs: Runs
    ) -> Self:
        return cls(*summarise(findings, settings), notes, settings, runs)

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs that were analysed."""
        return self._table["input"].drop_duplicates().tolist()

    @property
    def outputs(self) -> list[Label]:
        """The names of the outputs that were analysed."""
        return self._table["output"].drop_duplicates().tolist()

    @cached_property
    def verdict(self) -> str:
        """The key drivers, what cannot yet be ordered, and what shows no effect, in words."""
        return (decision_verdict if "evpi" in self._table else verdict)(self._table, self.settings)

    @property
    def evpi(self) -> "float | pd.Series":
        """The expected value of perfect information: a Series, for a list of willingness to pay."""
        if "evpi" not in self._table:
            raise AttributeError("Only a result of value_of_information has an EVPI.")
        values = self._table.groupby("output", sort=False)["evpi"].first()
        if isinstance(self.settings.options["willingness_to_pay"], list):
            return values.rename_axis("willingness_to_pay")
        return float(values.iloc[0])

    def table(self) -> pd.DataFrame:
        """Give a row for each output, input and measure.

        Returns
        -------
        DataFrame
            With `estimate`; the interval `lower` to `upper`, NaN for point methods; `detected`,
            whether the input can be told from a dummy, and that test's `p_value`; and the
            number of `runs` used. The samplers add `r_hat` and `ess`.

        Examples
        --------
        >>> import bnpkit as bk
        >>> bk.analyze(bk.simulators.ratio.sample(300)).table()["measure"].tolist()
        ['eta', 'delta', 'beta', 'eta', 'delta', 'beta']
        """
        return self._table.copy()

    def runs(self) -> pd.DataFrame:
        """Give the runs as they were analysed: the inputs, then the outputs.

        Examples
        --------
        >>> import bnpkit as bk
        >>> bk.analyze(bk.simulators.ratio.sample(300)).runs().shape
        (300, 3)
        """
        return self._runs.frame()

    def draws(self, measure: str | None = None, output: Label | None = None) -> pd.DataFrame:
        """Give the posterior draws of one measure, as draws by inputs; a point method has one.

        Examples
        --------
        >>> import bnpkit as bk
        >>> bk.analyze(bk.simulators.ratio.sample(300), method="pu").draws("delta").shape
        (1000, 2)
        """
        rows, draws = self._select(measure, output)
        frame = pd.DataFrame(draws.T, columns=pd.Index(rows["input"], name="input"))
        return frame.rename_axis(index="draw")

    def ranking(
        self, measure: str | None = None, output: Label | None = None, *, top: int = 3
    ) -> pd.DataFrame:
        """Order the inputs by one measure, strongest first.

        Returns
        -------
        DataFrame
            Indexed by input, with its `rank`; the rank's interval, `rank_lower` to `rank_upper`;
            `p_first` and `p_top`, the probabilities of being first and among the first `top`;
            and the `estimate`, `lower`, `upper` and `detected` of `table`.

        Examples
        --------
        >>> import bnpkit as bk
        >>> ranking = bk.analyze(bk.simulators.ishigami.sample(900)).ranking("delta")
        >>> print(ranking.index[0], ranking["p_first"].iloc[0])
        x2 1.0
        """
        check_count("top", top, 1)
        return rank_inputs(*self._select(measure, output), self.settings.level, top)

    def rank_probabilities(
        self, measure: str | None = None, output: Label | None = None
    ) -> pd.DataFrame:
        """Give each input's probability of each rank, as inputs by ranks.

        Examples
        --------
        >>> import bnpkit as bk
        >>> bk.analyze(bk.simulators.ishigami.sample(900)).rank_probabilities("eta").loc["x3", 3]
        np.float64(1.0)
        """
        names, draws = self._ranked_draws(measure, output)
        counts = [np.bincount(row, minlength=len(names) + 1)[1:] for row in draw_ranks(draws)]
        ranks = pd.RangeIndex(1, len(names) + 1, name="rank")
        order = self.ranking(measure, output).index
        return pd.DataFrame(np.array(counts) / draws.shape[1], names, ranks).loc[order]

    def beats(self, measure: str | None = None, output: Label | None = None) -> pd.DataFrame:
        """Give the probability that the row's input is stronger than the column's.

        Examples
        --------
        >>> import bnpkit as bk
        >>> bk.analyze(bk.simulators.ishigami.sample(900)).beats("eta").loc["x1", "x3"]
        np.float64(1.0)
        """
        names, draws = self._ranked_draws(measure, output)
        order = self.ranking(measure, output).index
        return pd.DataFrame(win_probabilities(draws), names, names).loc[order, order]

    def key_drivers(self, output: Label | None = None) -> list[str]:
        """Name the inputs that the verdict calls key drivers, strongest first.

        Examples
        --------
        >>> import bnpkit as bk
        >>> sorted(bk.analyze(bk.simulators.ratio.sample(300)).key_drivers())
        ['x1', 'x2']
        """
        rows = self._table[self._table["output"] == self._output(output)]
        return key_drivers(ordered_rows(rows, self.settings))

    def fit(self, input: str, output: Label | None = None) -> Any:
        """Give the mixture that "bnj" or "bnc" fitted to one input, to inspect.

        A result keeps no chains: they are run again from the seed, and come out the same.

        Examples
        --------
        >>> import bnpkit as bk
        >>> result = bk.analyze(bk.simulators.ratio.sample(300), method="bnj", draws=200)
        >>> len(result.fit("x1").traces())
        200
        """
        if "evpi" in self._table:
            raise InputError("A value of information has no mixture to inspect: use its draws().")
        estimator = choose_estimator(self.settings.method, self.settings.options)
        if not hasattr(estimator, "fit"):
            raise InputError(
                f"The method '{self.settings.method}' has no mixture to inspect: "
                "analyse with method='bnj' or 'bnc'."
            )
        x, y = self._columns(input, output)
        names = [str(column.name) for column in self._runs.inputs]
        own: Any = estimator.for_inputs(names, self._runs.offered)[names.index(input)]
        return own.fit(Job.seeded(Pair.of(x, y), self.settings.seed), x.levels)

    def chart(self, *args: Any, **choices: Any) -> "alt.TopLevelMixin":
        """Chart the ranked intervals, or bands along the axis when outputs are times.

        The arguments are those of `bnpkit.charts.intervals`.

        Examples
        --------
        >>> import bnpkit as bk
        >>> ratio = bk.simulators.ratio
        >>> chart = bk.analyze(ratio.sample(300)).chart(truth=ratio.truth)
        """
        from bnpkit.charts.display import default_chart

        return default_chart(self, *args, **choices)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table, draws, notes, settings and runs to one file, for `load` to read.

        It replaces an earlier saved result at `path`, but no other kind of file.

        Examples
        --------
        >>> import tempfile
        >>> import bnpkit as bk
        >>> result = bk.analyze(bk.simulators.ratio.sample(300))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/ratio.bnpkit")
        ...     bk.load(f"{folder}/ratio.bnpkit") == result
        True
        """
        write_parts(path, self._parts())

    def _parts(self) -> Parts:
        return Parts(self._table, self._draws, self.notes, self.settings, self._runs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and same_parts(self._parts(), other._parts())

    def __str__(self) -> str:
        return render(self._table, self.verdict, self.notes, self.settings)

    __repr__ = __str__

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        from bnpkit.charts.display import notebook_view

        return notebook_view(self)

    def _output(self, output: Label | None) -> Label:
        outputs = self.outputs
        if output is None:
            if len(outputs) > 1:
                names = listing([repr(each) for each in outputs], "or")
                raise InputError(f"There are several outputs: pick one with output={names}.")
            return outputs[0]
        place = Finder("output", outputs).place(output)
        if place is None:
            raise unknown_name("output", output, map(label_text, outputs))
        return outputs[place]

    def _measure(self, measure: Any) -> str:
        names = self.settings.measures
        if measure is None:
            return lead_measure(names)
        name = getattr(measure, "__name__", str(measure)).strip("<>")
        preferred = [f"own {name}", name] if callable(measure) else [str(measure), f"own {name}"]
        for each in preferred:
            if each in names:
                return each
        raise unknown_name("measure in this result called", name, names)

    def _select(self, measure: Any, output: Label | None) -> tuple[pd.DataFrame, Floats]:
        chosen = (self._table["measure"] == self._measure(measure)) & (
            self._table["output"] == self._output(output)
        )
        return self._table[chosen], self._draws[chosen.to_numpy()]

    def _ranked_draws(self, measure: Any, output: Label | None) -> tuple[pd.Index, Floats]:
        rows, draws = self._select(measure, output)
        if rows["lower"].isna().all():
            raise InputError(
                f"The method '{self.settings.method}' gives no draws, so no probabilities: "
                "use the default method."
            )
        return pd.Index(rows["input"], name="input"), comparable(rows, draws)

    def _columns(self, input: str, output: Label | None) -> tuple[Column, Column]:
        rows, _ = self._select(None, output)
        if input not in set(rows["input"]):
            raise unknown_name("input", input, rows["input"])
        name = self._output(output)
        return (
            next(column for column in self._runs.inputs if column.name == input),
            next(column for column in self._runs.outputs if column.name == name),
        )


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result that `Result.save` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path
        The saved result.

    Returns
    -------
    Result
        Equal to the one that was saved.

    Raises
    ------
    InputError
        If the file is missing, damaged, of another kind, or from a newer bnpkit.

    Examples
    --------
    >>> import tempfile
    >>> import bnpkit as bk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bk.analyze(bk.simulators.ratio.sample(300)).save(f"{folder}/ratio.bnpkit")
    ...     bk.load(f"{folder}/ratio.bnpkit").inputs
    ['x1', 'x2']
    """
    return Result(*read_parts(path))
