"""What a table of values of information says about the decision, in plain words."""

from itertools import groupby

import pandas as pd

from bnpkit.prose import counted, listing
from bnpkit.result.summary import Settings
from bnpkit.result.text import number_text
from bnpkit.result.verdict import MOST_OUTPUTS_IN_FULL, ordered_rows
from bnpkit.runs.table import Label, label_text

_MOST_NAMES = 6


def decision_verdict(table: pd.DataFrame, settings: Settings) -> str:
    """Give a paragraph for each willingness to pay, or a summary when there are many."""
    by_output = dict(list(table.groupby("output", sort=False)))
    if len(by_output) <= MOST_OUTPUTS_IN_FULL:
        return "\n\n".join(_one_choice(*each, settings) for each in by_output.items())
    best = {price: rows["best_strategy"].iloc[0] for price, rows in by_output.items()}
    spans = []
    for strategy, spell in groupby(best, key=best.__getitem__):
        first, *rest = map(_price, spell)
        spans.append(f"'{strategy}' " + (f"from {first} to {rest[-1]}" if rest else f"at {first}"))
    peak = max(by_output, key=lambda price: by_output[price]["evpi"].iloc[0])
    return (
        f"By willingness to pay, the best strategy now is {listing(spans)}. Of these values, none "
        f"makes information worth more than {_price(peak)} does.\n\n"
        + _one_choice(peak, by_output[peak], settings)
    )


def _price(price: Label) -> str:
    return label_text(price) if isinstance(price, str) else f"{price:,.12g}"


def _one_choice(output: Label, rows: pd.DataFrame, settings: Settings) -> str:
    best, share, evpi = rows[["best_strategy", "p_best", "evpi"]].iloc[0]
    start = (
        "The" if isinstance(output, str) else f"At a willingness to pay of {_price(output)}, the"
    )
    opening = f"{start} best strategy now is '{best}'"
    if evpi == 0:
        return (
            f"{opening}, and no other beats it in any run. So the EVPI is 0, and no input is "
            "worth learning for this decision."
        )
    wins = "over 99%" if share > 0.99 else f"{share:.0%}"
    sentences = [
        f"{opening}, which wins {wins} of the runs. Learning everything before choosing is worth "
        f"{number_text(evpi, evpi)} (the EVPI)."
    ]
    ordered = ordered_rows(rows, settings)
    real = ordered[ordered["real"]]
    worths = [f"{name} ({number_text(value, evpi)})" for name, value in real["estimate"].items()]
    if not worths:
        runs = counted(int(rows["runs"].max()), "run")
        sentences.append(f"No single input is clearly worth learning, on {runs}.")
    elif len(worths) == 1:
        sentences.append(f"The input worth learning is {worths[0]}.")
    else:
        sentences.append(f"The inputs worth learning are {listing(worths, most=_MOST_NAMES)}.")
        clear = real["lower"].iloc[0] > real["upper"].iloc[1:].max()
        sentences.append(
            f"{real.index[0]} {'stands' if clear else 'is not yet'} clear of the rest. The values "
            "are for one input at a time, and do not add up."
        )
    rest = ordered[~ordered["real"]]
    if not rest.empty:
        ceiling = number_text(rest["upper"].max(), evpi)
        others = f"the other {len(rest):,}" if worths else "them"
        subject = rest.index[0] if len(rest) == 1 else f"Each of {others}"
        worth = f"between 0 and {ceiling}" if rest["upper"].any() else "nothing"
        sentences.append(f"{subject} is worth {worth} alone, though perhaps more with others.")
    return " ".join(sentences)
