"""The result of `value_of_information`, whose table also holds the EVPI and the best strategy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit._core.errors import InputError
from bnpkit._core.notes import Note
from bnpkit.result import decision_claims as claims
from bnpkit.result.claims import Claim, Verdict
from bnpkit.result.contents import Contents
from bnpkit.result.decision_claims import price_text
from bnpkit.result.outlook import ARRAYS, Outlook
from bnpkit.result.result import Result
from bnpkit.result.summary import Settings
from bnpkit.result.verdict import MOST_OUTPUTS_IN_FULL, ordered_rows, spells, unranked_claims
from bnpkit.runs.table import Label, Runs


@dataclass(frozen=True, eq=False)
class DecisionContents(Contents):
    """Each output is one choice between strategies, at one willingness to pay.

    A result that bnpkit 0.1.0 saved has no `outlook`.
    """

    outlook: Outlook | None = field(default=None, kw_only=True)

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
        if self.outlook is None:
            return None
        lower, upper = self.outlook.evpi_ends[self.outputs.index(output)]
        return lower, upper

    def own_parts(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        """Give the outlook."""
        if self.outlook is None:
            return {"strategies": None}, {}
        arrays = {f"outlook/{name}": getattr(self.outlook, name) for name in ARRAYS}
        return {"strategies": list(self.outlook.strategies)}, arrays

    def method_choices(self) -> dict[str, Any]:
        """Give none, since the options were those of `value_of_information`."""
        return {}

    def outputs_tested(self) -> int:
        """Count one, since every willingness to pay asks much the same of the same runs."""
        return 1

    def claims(self) -> Verdict:
        """Give a paragraph for each willingness to pay, or a summary when there are many."""
        by_price = dict(list(self.table.groupby("output", sort=False)))
        prices = self.featured()
        paragraphs = [list(self._claims(price, by_price[price])) for price in prices]
        if len(prices) == len(by_price):
            return Verdict(paragraphs)
        best = spells({price: rows["best_strategy"].iloc[0] for price, rows in by_price.items()})
        return Verdict([[claims.BestByPrice(best, prices[0])], *paragraphs])

    def featured(self) -> list[Label]:
        """Give every willingness to pay if they are few, or else that with the highest EVPI."""
        if len(self.outputs) <= MOST_OUTPUTS_IN_FULL:
            return self.outputs
        return [self.table["output"].tolist()[self.table["evpi"].argmax()]]

    def _claims(self, price: Label, rows: pd.DataFrame) -> Iterator[Claim]:
        best, share, evpi = rows[["best_strategy", "p_best", "evpi"]].iloc[0]
        level, runs = self.settings.level, int(rows["runs"].max())
        if evpi == 0:
            yield claims.Unbeaten(price, best, self.extent(rows))
            yield claims.Unseen(runs, level)
            return
        yield claims.BestStrategy(price, best, share)
        yield claims.PerfectInformation(evpi, self.evpi_ends(price), level)
        every = ordered_rows(rows, self.settings)
        ordered = every[every["ranked"]]
        real, rest = ordered[ordered["real"]], ordered[~ordered["real"]]
        if not ordered.empty:
            grouped = any(len(members) > 1 for members in self.runs.groups.values())
            yield claims.WorthLearning(tuple(real["estimate"].items()), evpi, runs, grouped)
        if len(real) > 1:
            clear = real["lower"].iloc[0] > real["upper"].iloc[1:].max()
            yield claims.MostValuable(real.index[0], bool(clear))
        if not rest.empty:
            yield claims.WorthLittle(tuple(rest.index), rest["upper"].max(), evpi, real.empty)
        if self.population is not None:
            yield claims.ForPopulation(self.population, evpi, tuple(real["estimate"].items()))
        yield from unranked_claims(every)

    def heading(self, output: Label) -> str:
        """Name one choice above its table."""
        return output if isinstance(output, str) else f"Willingness to pay {price_text(output)}"

    def question(self, output: Label) -> str:
        """Title one choice's chart."""
        if isinstance(output, str):
            return self.trend_title
        return f"{self.trend_title}, at a willingness to pay of {price_text(output)}"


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

    def __init__(
        self,
        table: pd.DataFrame,
        draws: Floats,
        notes: Sequence[str],
        settings: Settings,
        runs: Runs,
        *,
        outlook: Outlook | None = None,
    ) -> None:
        super().__init__(table, draws, notes, settings, runs)
        self._outlook = outlook

    @property
    def evpi(self) -> "float | pd.Series":
        """The expected value of perfect information: a Series, for a list of willingness to pay."""
        return self._evpis if self._is_by_price else float(self._evpis.iloc[0])

    @property
    def _evpis(self) -> pd.Series:
        values = self._table.groupby("output", sort=False)["evpi"].first()
        return values.rename_axis("willingness_to_pay")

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
        outlook = self._held("chances for its strategies")
        names = pd.Index(outlook.strategies, name="strategy")
        return pd.DataFrame(outlook.chances, self._evpis.index, names, copy=True)

    def _held(self, what: str) -> Outlook:
        if self._outlook is None:
            raise InputError(
                f"This result comes from bnpkit 0.1.0, and holds no {what}: call "
                "value_of_information again on its data."
            )
        return self._outlook

    def _contents(self, notes: Sequence[Note]) -> Contents:
        parts = self._table, self._draws, notes, self.settings, self._runs
        return DecisionContents(*parts, outlook=self._outlook)

    def fit(self, input: str, output: Label | None = None) -> Any:
        """Refuse, since no mixture is fitted."""
        raise InputError("A value of information has no mixture to inspect: use its draws().")
