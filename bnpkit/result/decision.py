"""The result of `value_of_information`, whose table also holds the EVPI and the best strategy."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError
from bnpkit._core.numbers import exact
from bnpkit.result.contents import Contents
from bnpkit.result.result import Result
from bnpkit.runs.table import Label


@dataclass(frozen=True, eq=False)
class StrategySummary:
    """How the strategies stand. Each array has a row for each willingness to pay."""

    #: Those of all the strategies, in the user's order.
    names: tuple[str, ...]
    #: By strategy, the share of runs that it wins. Strategies that tie share a run.
    chances: Floats
    #: By strategy, how far its mean net benefit is below the highest.
    shortfalls: Floats
    #: The lower and upper ends of the EVPI's interval.
    evpi_ends: Floats


@dataclass(eq=False)
class DecisionContents(Contents):
    """Each output is one choice between strategies, at one willingness to pay.

    A result that bnpkit 0.1.0 saved has no `strategies`.
    """

    strategies: StrategySummary | None = field(default=None, kw_only=True)

    kind = "decision"
    outputs_are = "willingness to pay"
    axis_title = "Willingness to pay"
    trend_title = "What each input is worth learning"
    ceiling = "evpi"
    undetected = "not clearly worth learning"

    @property
    def population(self) -> float | None:
        """How many people or decisions the choice affects, if that was given."""
        return self.settings.options.get("population")

    def evpi_ends(self, output: Label) -> tuple[float, float] | None:
        """Give the interval of one choice's EVPI, if the result holds it."""
        if self.strategies is None:
            return None
        lower, upper = self.strategies.evpi_ends[self.outputs.index(output)]
        return lower, upper

    @property
    def choices(self) -> pd.DataFrame:
        """The best strategy, its share of the runs and the EVPI, by willingness to pay."""
        return self.table.groupby("output", sort=False)[["best_strategy", "p_best", "evpi"]].first()

    def method_choices(self) -> dict[str, Any]:
        """Give none, since the options were those of `value_of_information`."""
        return {}

    def outputs_tested(self) -> int:
        """Count one, since every willingness to pay asks much the same of the same runs."""
        return 1

    def heading(self, output: Label) -> str:
        """Name one choice above its table."""
        return output if isinstance(output, str) else f"Willingness to pay {exact(output)}"

    def question(self, output: Label) -> str:
        """Title one choice's chart."""
        if isinstance(output, str):
            return self.trend_title
        return f"{self.trend_title}, at a willingness to pay of {exact(output)}"


class DecisionResult(Result):
    """A `Result` whose measure is "evppi", in the units of the net benefit.

    Examples
    --------
    >>> import bnpkit as bk
    >>> import numpy as np
    >>> benefit = np.random.default_rng(0).normal(size=1000)
    >>> round(bk.value_of_information(benefit, {"wait": 0, "treat": benefit}).evpi, 1)
    0.4
    """

    _contents: DecisionContents

    @property
    def evpi(self) -> "float | pd.Series":
        """The expected value of perfect information: a Series, for a list of willingness to pay."""
        return self._evpis if self._is_by_price else float(self._evpis.iloc[0])

    @property
    def _evpis(self) -> pd.Series:
        return self._contents.choices["evpi"].rename_axis("willingness_to_pay")

    @property
    def _is_by_price(self) -> bool:
        return isinstance(self.settings.options["willingness_to_pay"], list)

    def evpi_interval(self) -> "pd.Series | pd.DataFrame":
        """Give the EVPI with its interval, which shows the doubt that comes from having few runs.

        Returns
        -------
        Series or DataFrame
            The `estimate`, `lower` and `upper`; a row of them for each willingness to pay, if that
            was a list. If one strategy wins every run, the runs set no bound, and `upper` is
            infinite.

        Examples
        --------
        >>> import bnpkit as bk
        >>> import numpy as np
        >>> benefit = np.random.default_rng(0).normal(size=1000)
        >>> evpi = bk.value_of_information(benefit, {"wait": 0, "treat": benefit}).evpi_interval()
        >>> bool(evpi["lower"] < 0.399 < evpi["upper"])
        True
        """
        lower, upper = self._held("interval for its EVPI").evpi_ends.T
        frame = self._evpis.to_frame("estimate").assign(lower=lower, upper=upper)
        return frame if self._is_by_price else frame.iloc[0].rename("evpi")

    def acceptability(self) -> pd.DataFrame:
        """Give the chance that each strategy is best, which is the share of runs that it wins.

        The likeliest to be best need not be the best on average, which is the one to choose.

        Returns
        -------
        DataFrame
            A row for each willingness to pay, or the one row "net benefit", and a column for each
            strategy. Strategies that tie share a run, so each row adds up to 1.

        Examples
        --------
        >>> import bnpkit as bk
        >>> import numpy as np
        >>> cure, price = np.random.default_rng(0).uniform([0, 4], [1, 6], (1000, 2)).T
        >>> tables = {"costs": {"wait": 0, "treat": price}, "effects": {"wait": 0, "treat": cure}}
        >>> result = bk.value_of_information(cure, **tables, willingness_to_pay=[4, 10, 50])
        >>> result.acceptability()["treat"].round(1).tolist()
        [0.0, 0.5, 0.9]
        """
        strategies = self._held("chances for its strategies")
        names = pd.Index(strategies.names, name="strategy")
        return pd.DataFrame(strategies.chances, self._evpis.index, names, copy=True)

    def _held(self, what: str) -> StrategySummary:
        if self._contents.strategies is None:
            raise InputError(
                f"This result comes from bnpkit 0.1.0, and holds no {what}: call "
                "value_of_information again on its data."
            )
        return self._contents.strategies

    def fit(self, input: str, output: Label | None = None) -> Any:
        """Refuse, since no mixture is fitted."""
        raise InputError("A value of information has no mixture to inspect: use its draws().")
