"""The chains behind a BNJ or BNC result."""

from itertools import cycle
from typing import Any

import altair as alt
import numpy as np

from bnpkit.charts import look
from bnpkit.charts.arguments import Wording, chosen_measures
from bnpkit.charts.offline import Chart, marks, titled
from bnpkit.measures import symbol
from bnpkit.result import Result, contents_of

_MOST_DRAWS = 1_000


def traces(
    result: Result, input: str | None = None, measure: Any = None, output: Any = None
) -> Chart:
    """Chart each chain's draws in order. Chains that have converged overlap and do not drift.

    Parameters
    ----------
    result : Result
        From the method "bnj" or "bnc".
    input : str, optional
        The default is the strongest.
    measure : name, list of names or "all", optional
        Each gets a panel, above the number of components in use. The default is δ.
    output : name, optional
        Needed when there are several.

    Examples
    --------
    >>> import bnpkit as bk
    >>> runs = bk.simulators.ratio.sample(100)
    >>> bk.charts.traces(bk.analyze(runs, inputs="x1", method="bnj", draws=100)).title.text
    'The bnj chains for x1'
    """
    measures = chosen_measures(result, measure)
    input = result.ranking(output=output).index[0] if input is None else input
    table = result.fit(input, output).traces()[["occupied"]].reset_index()
    table = table.assign(chain=(table["chain"] + 1).astype(str), draw=table["draw"] + 1)
    every = int(np.ceil(len(table) / _MOST_DRAWS))
    chains = table["chain"].unique()
    palette = dict(zip(chains, cycle(look.SERIES)))

    series = [(look.shown(symbol(x)), result.draws(x, output)[input].to_numpy()) for x in measures]
    series.append(("Components in use", table["occupied"].to_numpy()))
    panels = []
    for place, (title, values) in enumerate(series, start=1):
        rows = table[["chain", "draw"]].assign(value=values)[(table["draw"] - 1) % every == 0]
        last = place == len(series)
        side = look.axis(title, size=np.abs(values).max(), tickMinStep=1 if last else 0)
        lines = marks(rows).mark_line(size=1, opacity=0.85)
        panels.append(
            lines.encode(
                x=alt.X("draw:Q", axis=look.axis("Draw" if last else None), scale={"nice": False}),
                y=alt.Y("value:Q", axis=side, scale=alt.Scale(zero=False)),
                color=look.colours("chain", palette, "Chain", **look.STROKES),
                strokeDash=look.dashes("chain", list(palette), "Chain", **look.STROKES),
                tooltip=look.tips("chain"),
            ).properties(width=560, height=100 if last else 130)
        )

    rows = result.table()
    rows = rows[(rows["input"] == input) & (rows["output"] == contents_of(result).output(output))]
    notes = [
        f"{look.shown(symbol(row.measure))}: R-hat {row.r_hat:.2f}, {row.ess:,.0f} effective draws."
        for row in rows[rows["measure"].isin(measures)].itertuples()
    ]
    notes += [f"One draw in {every} is shown."] if every > 1 else []
    title = f"The {result.settings.method} chains for {Wording(result)(input)}"
    return titled(alt.vconcat(*panels, spacing=8), title, [" ".join(notes)])
