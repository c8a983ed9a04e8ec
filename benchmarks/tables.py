"""Tables in the form in which the docs hold them."""

import pandas as pd


def markdown(table: pd.DataFrame) -> str:
    """Write `table`, without its index, as Markdown."""
    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)
