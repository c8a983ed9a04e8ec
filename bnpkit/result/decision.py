"""The result of `value_of_information`, whose table also holds the EVPI and the best strategy."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from bnpkit.errors import InputError
from bnpkit.result import decision_claims as claims
from bnpkit.result.claims import Claim, Verdict
from bnpkit.result.contents import Contents
from bnpkit.result.decision_claims import price_text
from bnpkit.result.result import Result
from bnpkit.result.summary import Settings
from bnpkit.result.verdict import MOST_OUTPUTS_IN_FULL, ordered_rows, spells, unranked_claims
from bnpkit.runs.table import Label


class DecisionContents(Contents):
    """Each output is one choice between strategies, at one willingness to pay."""

    kind = "decision"
    outputs_are = "willingness to pay"
    axis_title = "Willingness to pay"
    trend_title = "What each input is worth learning"
    ceiling = "evpi"

    def method_choices(self) -> dict[str, Any]:
        """Give none, since the options were those of `value_of_information`."""
        return {}

    def outputs_tested(self) -> int:
        """Count one, since every willingness to pay asks much the same of the same runs."""
        return 1

    def verdict(self) -> Verdict:
        """Give a paragraph for each willingness to pay, or a summary when there are many."""
        by_price = dict(list(self.table.groupby("output", sort=False)))
        if len(by_price) <= MOST_OUTPUTS_IN_FULL:
            return Verdict([list(_one_choice(*each, self.settings)) for each in by_price.items()])
        best = spells({price: rows["best_strategy"].iloc[0] for price, rows in by_price.items()})
        peak = max(by_price, key=lambda price: by_price[price]["evpi"].iloc[0])
        at_peak = list(_one_choice(peak, by_price[peak], self.settings))
        return Verdict([[claims.BestByPrice(best, peak)], at_peak])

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

    _contents_type = DecisionContents

    @property
    def evpi(self) -> "float | pd.Series":
        """The expected value of perfect information: a Series, for a list of willingness to pay."""
        values = self._table.groupby("output", sort=False)["evpi"].first()
        if isinstance(self.settings.options["willingness_to_pay"], list):
            return values.rename_axis("willingness_to_pay")
        return float(values.iloc[0])

    def fit(self, input: str, output: Label | None = None) -> Any:
        """Refuse, since no mixture is fitted."""
        raise InputError("A value of information has no mixture to inspect: use its draws().")


def _one_choice(price: Label, rows: pd.DataFrame, settings: Settings) -> Iterator[Claim]:
    best, share, evpi = rows[["best_strategy", "p_best", "evpi"]].iloc[0]
    yield claims.BestStrategy(price, best, share, unbeaten=evpi == 0)
    yield claims.PerfectInformation(evpi)
    if evpi == 0:
        return
    every = ordered_rows(rows, settings)
    ordered = every[every["ranked"]]
    real, rest = ordered[ordered["real"]], ordered[~ordered["real"]]
    if not ordered.empty:
        yield claims.WorthLearning(tuple(real["estimate"].items()), evpi, int(rows["runs"].max()))
    if len(real) > 1:
        clear = real["lower"].iloc[0] > real["upper"].iloc[1:].max()
        yield claims.MostValuable(real.index[0], bool(clear))
    if not rest.empty:
        yield claims.WorthLittle(tuple(rest.index), rest["upper"].max(), evpi, real.empty)
    yield from unranked_claims(every)
