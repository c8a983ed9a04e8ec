"""The order of the inputs, and how sure it is."""

import numpy as np
import pandas as pd

from bnpkit._core.arrays import Floats, Integers
from bnpkit._core.seeds import stream
from bnpkit.result.summary import is_ranked


def rank_inputs(rows: pd.DataFrame, draws: Floats, level: float, top: int) -> pd.DataFrame:
    """Rank the table's `rows` for one output and measure; `draws` has a row for each."""
    ranking = rows.set_index("input")[["estimate", "lower", "upper", "detected"]].copy()
    # Undetected inputs may all be 0, and then their draws still give the likeliest order.
    order = np.lexsort((-draws.mean(axis=1), -ranking["estimate"].to_numpy(), ~is_ranked(rows)))
    ranking.insert(0, "rank", np.argsort(order) + 1)
    is_point = ranking["lower"].isna().all()
    ranks = np.full((len(draws), 1), np.nan) if is_point else draw_ranks(comparable(rows, draws))
    tail = (1 - level) / 2
    ranking.insert(1, "rank_lower", np.quantile(ranks, tail, axis=1, method="lower"))
    ranking.insert(2, "rank_upper", np.quantile(ranks, 1 - tail, axis=1, method="higher"))
    ranking["rank_lower"] = np.minimum(ranking["rank_lower"], ranking["rank"])
    ranking["rank_upper"] = np.maximum(ranking["rank_upper"], ranking["rank"])
    ranking.insert(3, "p_first", np.where(is_point, np.nan, (ranks == 1).mean(axis=1)))
    ranking.insert(4, "p_top", np.where(is_point, np.nan, (ranks <= top).mean(axis=1)))
    return ranking.iloc[order]


def comparable(rows: pd.DataFrame, draws: Floats) -> Floats:
    """Move the draws of inputs that are reported as having no effect, to match that report.

    Noise lifts a dummy's draws clear of 0, where they would beat a small but real effect. Their
    lower half goes to the estimate, and their upper half stretches to the same upper end. An input
    that is not ranked loses to every one that is.
    """
    estimate, lower, upper = (rows[[name]].to_numpy() for name in ("estimate", "lower", "upper"))
    middle = np.median(draws, axis=1, keepdims=True)
    moved = ~rows[["detected"]].to_numpy() & (estimate == lower) & (upper > middle)
    stretch = (upper - estimate) / np.where(moved, upper - middle, 1)
    draws = np.where(moved, estimate + np.maximum(draws - middle, 0) * stretch, draws)
    return np.where(is_ranked(rows).to_numpy()[:, None], draws, -np.inf)


def draw_ranks(draws: Floats) -> Integers:
    """Rank the inputs (rows) within each draw (column), from 1; ties fall at random."""
    order = np.lexsort((stream(0).random(draws.shape), -draws), axis=0)
    return np.argsort(order, axis=0) + 1


def win_probabilities(draws: Floats) -> Floats:
    """Give the share of draws in which each row's input beats each other's; a tie counts half."""
    wins = np.array([(row > draws).mean(axis=1) for row in draws])
    return (1 + wins - wins.T) / 2
