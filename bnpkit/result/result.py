"""The result of an analysis."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bnpkit._core.errors import InputError, check_count, check_share
from bnpkit._core.notes import Note, as_note
from bnpkit._core.prose import fit_to_print
from bnpkit.estimators import choose_estimator
from bnpkit.estimators.estimator import Job
from bnpkit.inference.plans import plan_for
from bnpkit.result.contents import Contents
from bnpkit.result.summary import Settings, draw_ranks, rank_inputs, win_probabilities
from bnpkit.runs.pair import Pair
from bnpkit.runs.table import Label

if TYPE_CHECKING:
    import altair as alt


class Result:
    """Estimates, intervals and draws for each output, input and measure.

    `analyze`, `value_of_information` and `load` make one. Printed, it gives the verdict, the
    ranked table and the notes; a notebook adds the chart. Where a method takes a `measure`, the
    default is the one that the verdict uses: δ, or the total effect if an emulator gives a sound
    one. `output` is needed only when there are several.

    What needs an emulator fits one on first request, if the analysis did not. It is then kept.

    Examples
    --------
    >>> import bnpkit as bk
    >>> result = bk.analyze(bk.simulators.ratio.sample(300))
    >>> result.inputs, result.outputs
    (['x1', 'x2'], ['y'])
    """

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    @property
    def notes(self) -> list[Note]:
        """What was done to the data, and what to be wary of. You may add to the list."""
        return self._contents.notes

    @notes.setter
    def notes(self, notes: Iterable[str]) -> None:
        self._contents.notes = [as_note(note) for note in notes]

    @property
    def settings(self) -> Settings:
        """The method, measures, level, tolerance, seed and options."""
        return self._contents.settings

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs that were analysed."""
        return self._contents.table["input"].drop_duplicates().tolist()

    @property
    def outputs(self) -> list[Label]:
        """The names of the outputs that were analysed."""
        return contents_of(self).outputs

    @property
    def verdict(self) -> str:
        """The key drivers, what cannot yet be ordered, and what shows no effect, in words."""
        return fit_to_print(contents_of(self).assessment.text)

    @property
    def evpi(self) -> "float | pd.Series":
        """The expected value of perfect information, which only a decision's result has."""
        raise AttributeError("Only a result of value_of_information has an EVPI.")

    def table(self) -> pd.DataFrame:
        """Give a row for each output, input and measure.

        Returns
        -------
        DataFrame
            With `estimate`; the interval `lower` to `upper`, NaN for point methods; `detected`,
            whether the input can be told from a dummy, and that test's `p_value`; and the
            number of independent `runs` used. The samplers add `r_hat` and `ess`. If an input
            is left out of the ranking, `scope` says why.

        Examples
        --------
        >>> import bnpkit as bk
        >>> bk.analyze(bk.simulators.ratio.sample(300)).table()["measure"].tolist()
        ['eta', 'delta', 'beta', 'eta', 'delta', 'beta']
        """
        return self._contents.table.copy()

    def runs(self) -> pd.DataFrame:
        """Give the runs as they were analysed: the inputs, then the outputs.

        Examples
        --------
        >>> import bnpkit as bk
        >>> bk.analyze(bk.simulators.ratio.sample(300)).runs().shape
        (300, 3)
        """
        return self._contents.runs.frame()

    def draws(self, measure: str | None = None, output: Label | None = None) -> pd.DataFrame:
        """Give the posterior draws of one measure, as draws by inputs; a point method has one.

        Examples
        --------
        >>> import bnpkit as bk
        >>> bk.analyze(bk.simulators.ratio.sample(300), method="pu").draws("delta").shape
        (1000, 2)
        """
        rows, draws = contents_of(self).select(measure, output)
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
        return rank_inputs(*contents_of(self).select(measure, output), self.settings.level, top)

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
        names, draws = contents_of(self).comparable_draws(measure, output)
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
        names, draws = contents_of(self).comparable_draws(measure, output)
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
        ordered = contents_of(self).ordered(output)
        return list(ordered.index[ordered["key"]])

    def interactions(self, output: Label | None = None) -> pd.DataFrame:
        """Give the share of the variance that each pair of inputs adds to what they do apart.

        That is η(first, second) − η(first) − η(second). With dependent inputs it can be negative,
        and only the pairs among the five most needed are listed.

        Returns
        -------
        DataFrame
            A row for each pair, the strongest first: `first`, `second`, `estimate`, `lower`,
            `upper`, and `detected`, which allows for the number of pairs.

        Examples
        --------
        >>> import bnpkit as bk
        >>> result = bk.analyze(bk.simulators.ishigami.sample(300), method="emulator")
        >>> result.interactions().loc[0, ["first", "second", "detected"]].tolist()
        ['x1', 'x3', np.True_]
        """
        return contents_of(self).emulated(output, "interactions").pair_table()

    def explained(self, output: Label | None = None) -> pd.Series:
        """Give the share of the variance that the inputs were shown to predict, on left-out runs.

        The rest may be noise, missing inputs, or effects too fine for these runs.

        Returns
        -------
        Series
            The `estimate`, and its interval from `lower` to `upper`.

        Examples
        --------
        >>> import bnpkit as bk
        >>> result = bk.analyze(bk.simulators.ratio.sample(300), method="emulator")
        >>> bool(result.explained()["lower"] > 0.99)
        True
        """
        together = contents_of(self).emulated(output, "share that is explained")
        return pd.Series(
            together.predicted[-1], ["estimate", "lower", "upper"], copy=True, name="explained"
        )

    def safe_to_fix(self, tolerance: float | None = None, output: Label | None = None) -> list[str]:
        """Name the most inputs that can be found whose total effect, as a set, is within a limit.

        The claim holds at the result's level, and rests only on the errors in left-out runs. So a
        poor emulator, or noise that no replicate measures, makes the list shorter. If the inputs
        are dependent, these add nothing once the others are known, but may not be held still.
        An input is left out if it decides whether a run fails, or changes the output's spread, or
        is a key driver although its total effect is small.

        Parameters
        ----------
        tolerance : float, optional
            The share of the output's variance that may be lost. The default is the verdict's,
            which is 0.05 unless `analyze` was given another.
        output : name, optional
            Needed only when there are several.

        Examples
        --------
        >>> import bnpkit as bk
        >>> result = bk.analyze(bk.simulators.borehole.sample(300), method="emulator")
        >>> sorted(result.safe_to_fix(0.05))
        ['Kw', 'Tl', 'Tu', 'r']
        """
        from bnpkit.verdict.fixing import fixable_inputs

        contents = contents_of(self)
        tolerance = self.settings.tolerance if tolerance is None else tolerance
        check_share("tolerance", tolerance)
        contents.emulated(output, "inputs to fix")
        return fixable_inputs(contents, [contents.output(output)], tolerance)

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
        estimator = choose_estimator(self.settings.method, self.settings.options)
        if not hasattr(estimator, "fit"):
            raise InputError(
                f"The method '{self.settings.method}' has no mixture to inspect: "
                "analyse with method='bnj' or 'bnc'."
            )
        x, y = contents_of(self).columns(input, output)
        runs, seed = self._contents.runs, self.settings.seed
        names = [str(column.name) for column in runs.inputs]
        own: Any = estimator.for_inputs(names, runs.offered)[names.index(str(x.name))]
        (rows,) = plan_for(x, y, runs.design, seed, 1).subsamples
        return own.fit(Job.seeded(Pair.of(x, y, rows), seed), x.levels)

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
        """Write the whole result to one file for `load`, with its runs, verdict and models.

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
        from bnpkit.storage.saving import write_contents

        write_contents(path, contents_of(self))

    def __eq__(self, other: object) -> bool:
        from bnpkit.storage.saving import same_findings

        return isinstance(other, Result) and same_findings(contents_of(self), contents_of(other))

    def __str__(self) -> str:
        from bnpkit.verdict.presentation import as_text

        return as_text(contents_of(self))

    __repr__ = __str__

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        from bnpkit.charts.display import notebook_view

        return notebook_view(self)


def contents_of(result: Result) -> Contents:
    """Open a result to the rest of bnpkit."""
    result.notes[:] = map(as_note, result.notes)  # The user may have added plain text.
    return result._contents
