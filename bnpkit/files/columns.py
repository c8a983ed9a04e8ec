"""Whether a column holds numbers or text."""

import pandas as pd

from bnpkit.errors import InputError


def parse_column(series: pd.Series, where: str = "the data") -> pd.Series:
    """Turn `series` into float64 or text, refusing numbers with a stray word among them."""
    text = series.astype(object).where(series.notna(), "").map(str).str.strip()
    missing = text.str.lower().isin(["", "na", "nan", "n/a", "#n/a", "#div/0!"])
    words = pd.to_numeric(text, errors="coerce").isna() & ~missing
    if not words.any():
        return text.where(~missing, "nan").astype(float)
    if words.sum() < 0.2 * (~missing).sum():
        raise InputError(
            f"Column '{series.name}' of {where} holds numbers, but row {words.idxmax()} has "
            f"'{text[words].iloc[0]}': correct that cell or leave it blank."
        )
    return text.astype(object).where(text != "", None)
