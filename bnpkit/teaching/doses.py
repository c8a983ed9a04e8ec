"""LevelE's dose curve, by nuclide."""

from collections.abc import Mapping

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.numbers import significant
from bnpkit.charts import look
from bnpkit.charts.offline import Chart, marks, offline
from bnpkit.simulators import levele
from bnpkit.teaching.layers import Tables, line_styles, table

_YEARS = (1e2, 1e8)
_DOSES = (1e-14, 1e-4)
_TIMES = np.geomspace(*_YEARS, 181)
_TOTAL, _REFERENCE = "total", "total at the start"
_CURVES = (*levele.nuclides, _TOTAL, _REFERENCE)
# So that no curve is told by its colour alone.
_DASHES = ([1, 0], [10, 3], [2, 2], [10, 3, 2, 3], [1, 0], [4, 6])
_WIDTHS = (4.5, 2.5, 2.5, 2.5, 1.3, 1.5)


def _curves(inputs: Mapping[str, float]) -> pd.DataFrame:
    doses = levele.doses(inputs, _TIMES, by_nuclide=True, workers=1).to_numpy()
    wide = pd.DataFrame(doses.reshape(-1, len(_TIMES)).T, columns=levele.nuclides)
    wide = wide.assign(**{_TOTAL: wide.sum(axis=1), "time": _TIMES})
    long = wide.melt("time", var_name="curve", value_name="dose")
    # Curves run on below the axis, where they are cut off, so that they meet it.
    long["dose"] = long["dose"].clip(lower=_DOSES[0] / 2)
    seen = long["dose"] > _DOSES[0]
    return long[seen | seen.shift(1, fill_value=False) | seen.shift(-1, fill_value=False)]


def dose_chart(reference: Mapping[str, float]) -> Chart:
    """Lay out the dose over time, against the total at the `reference` inputs."""
    x = alt.X("time:Q", scale={"type": "log", "domain": _YEARS})
    x = x.axis(look.log_axis("Years since the vault was sealed", *_YEARS))
    y = alt.Y("dose:Q", scale={"type": "log", "domain": _DOSES})
    y = y.axis(look.log_axis("Dose, Sv/yr", *_DOSES))
    colours = [*look.SERIES[: len(levele.nuclides)], look.INK, look.GREY]
    lines = dict(zip(_CURVES, zip(colours, _DASHES, _WIDTHS, strict=True), strict=True))
    style = line_styles(lines, "curve", orient="top", symbolSize=900)
    start = _curves(reference).query("curve == @_TOTAL").assign(curve=_REFERENCE)
    curves = table("doses").encode(x, y, **style, tooltip=look.tips("curve"))
    peak = table("peak").encode(x, y, tooltip=look.tips(numbers=["time", "dose"]))
    chart = alt.layer(
        marks(start).mark_line(clip=True).encode(x, y, **style),
        curves.transform_filter(alt.datum.curve != _TOTAL).mark_line(clip=True),
        curves.transform_filter(alt.datum.curve == _TOTAL).mark_line(clip=True),
        peak.mark_point(color=look.INK, size=110, opacity=1),
        peak.mark_text(dy=-14, fontSize=12).encode(text="text:N"),
    )
    title = look.heading("The dose from the vault, by nuclide")
    return offline(chart.properties(width=600, height=290, title=title))


def dose_tables(inputs: Mapping[str, float]) -> Tables:
    """Give the curves and their peak at these inputs."""
    peak = levele.peak(inputs, workers=1).set_axis(["dose", "time"], axis=1)
    peak["text"] = f"peak {significant(peak['dose'].iloc[0], 2)}"
    return {"doses": _curves(inputs), "peak": peak}
