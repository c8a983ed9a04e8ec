"""Curves of several kinds, told apart by dash and width as well as by colour."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats
from bnpkit.teaching.layers import side_by_side

SOLID = [1, 0]

_LINE = ("color", "strokeDash", "strokeWidth")


def line_styles(styles: dict[str, tuple[str, list[int], float]], columns: int) -> dict[str, Any]:
    """Encode the rows of `curve_table` by each kind's colour, dash and width."""
    legend = {"symbolType": "stroke", "symbolSize": 500, "columns": columns}
    return {"detail": "curve:N"} | {
        channel: {
            "field": "kind",
            "type": "nominal",
            "scale": {"type": "ordinal", "domain": list(styles), "range": list(looks)},
            "legend": {"orient": "bottom", "title": None} | legend,
        }
        for channel, looks in zip(_LINE, zip(*styles.values(), strict=True), strict=True)
    }


def curve_table(x: Floats, curves: list[tuple[str, Floats]]) -> pd.DataFrame:
    """Stack curves, each a kind and its heights at `x`. Later ones are drawn on top."""
    kinds, heights = zip(*curves, strict=True)
    return pd.DataFrame(
        {
            "kind": np.repeat(kinds, len(x)),
            "curve": np.repeat(range(len(curves)), len(x)),
            "x": np.tile(x, len(curves)),
            "y": np.concatenate(heights),
        }
    )


def with_own_legends(panels: list[Any]) -> alt.HConcatChart:
    """Put panels side by side, each above the legend of its own kinds."""
    return side_by_side(panels).resolve_scale(**dict.fromkeys((*_LINE, "shape"), "independent"))
