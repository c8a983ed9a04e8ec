"""A picture of a few words, for a widget that has nothing to chart yet."""

import altair as alt
import pandas as pd

from bnpkit.charts import look
from bnpkit.charts.offline import Chart, marks, offline


def notice(title: str, words: str) -> Chart:
    """Give a card with a title and one line."""
    line = marks(pd.DataFrame({"text": [look.shown(words)]})).mark_text(align="left", fontSize=12)
    card = alt.layer(line.encode(x=alt.value(0), text="text:N"))
    return offline(card.properties(width=520, height=30, title=look.heading(title)))
