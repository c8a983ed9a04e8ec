"""What the verdict on a decision claims."""

import math
from collections.abc import Iterator

import pandas as pd

from bnpkit._core.numbers import exact, fixed, percent, significant
from bnpkit._core.prose import counted, listing
from bnpkit.result.decision import DecisionContents
from bnpkit.runs.table import Label
from bnpkit.verdict.claims import Claim, Sentence, _span, _verb
from bnpkit.verdict.sensitivity import spells, unranked_claims

_MOST_TOTALS = 3


def price_text(price: Label) -> str:
    """Write a willingness to pay."""
    return price if isinstance(price, str) else exact(price)


def best_by_price(choices: pd.DataFrame, peak: Label) -> Claim:
    """Name the best strategy at each willingness to pay, and the `peak` where EVPI is highest."""
    spans = [
        f"'{strategy}' {_span(price_text(first), price_text(last))}"
        for strategy, first, last in spells(choices["best_strategy"].to_dict())
    ]
    words = (
        f"By willingness to pay, the best strategy now is {listing(spans)}. Of these values, "
        f"none makes information worth more than {price_text(peak)} does."
    )
    return Sentence("BestByPrice", words)


def choice_claims(contents: DecisionContents, price: Label, every: pd.DataFrame) -> Iterator[Claim]:
    """Say what is best at one willingness to pay, and what learning `every` input is worth."""
    best, share, evpi = every[["best_strategy", "p_best", "evpi"]].iloc[0]
    level, runs = contents.settings.level, int(every["runs"].max())
    the = "The" if isinstance(price, str) else f"At a willingness to pay of {exact(price)}, the"
    best_now = f"{the} best strategy now is '{best}'"
    if evpi == 0:
        extent = contents.extent(every)
        yield Sentence("Unbeaten", f"{best_now}, and no other beats it in these {extent}.")
        yield _unseen(runs, level)
        return
    yield Sentence("BestStrategy", f"{best_now}, which wins {percent(share)} of the runs.")
    words = f"Learning everything before choosing is worth {fixed(evpi, evpi)} (the EVPI)"
    if (ends := contents.evpi_ends(price)) is not None:
        lower, upper = (fixed(end, evpi) for end in ends)
        words += f", with a {level * 100:g}% interval of {lower} to {upper}"
    yield Sentence("PerfectInformation", f"{words}.")
    every = every.rename(index=contents.runs.label)
    if not (ranked := every[every["ranked"]]).empty:
        grouped = any(len(members) > 1 for members in contents.runs.groups.values())
        yield from _worth_learning(ranked, evpi, runs, grouped)
    if contents.population is not None:
        yield _for_population(contents.population, evpi, every["estimate"][every["real"]])
    yield from unranked_claims(every)


def stands_clear(ranked: pd.DataFrame, name: str) -> bool:
    """Whether one input's interval is above those of all the others that are `ranked`, if any."""
    return bool((ranked["upper"].drop(name) < ranked.loc[name, "lower"]).all())


def _unseen(runs: int, level: float) -> Claim:
    """Give the chance p at which an event misses n runs with probability (1 − p)ⁿ = 1 − level."""
    chance = -math.expm1(math.log1p(-level) / runs)
    words = (
        "So the EVPI is 0 on these runs, and they show no value in learning any input. But an "
        f"event with a chance of up to {significant(100 * chance, 2)}%, or 1 in "
        f"{significant(1 / chance, 2)}, could have gone unseen: if one could be costly, make more "
        "runs."
    )
    return Sentence("Unseen", words)


def _worth_learning(ranked: pd.DataFrame, evpi: float, runs: int, grouped: bool) -> Iterator[Claim]:
    """Give the values that are beyond doubt, and a bound on the rest."""
    real, rest = ranked[ranked["real"]], ranked[~ranked["real"]]
    if named := [f"{name} ({fixed(value, evpi)})" for name, value in real["estimate"].items()]:
        subject = _verb(named, "input worth learning is", "inputs worth learning are")
        words = f"{'What is worth learning is' if grouped else f'The {subject}'} {listing(named)}."
    else:
        subject = "input or group" if grouped else "single input"
        words = f"No {subject} is clearly worth learning, on {counted(runs, 'run')}."
    yield Sentence("WorthLearning", words)
    if len(real) > 1:
        stands = "stands" if stands_clear(ranked, real.index[0]) else "is not yet"
        words = (
            f"{real.index[0]} {stands} clear of the rest. Each value is for learning that alone, "
            "and the values do not add up."
        )
        yield Sentence("MostValuable", words)
    if not rest.empty:
        others = "them" if real.empty else f"the other {len(rest):,}"
        subject, bound = _verb(rest.index, rest.index[0], f"Each of {others}"), rest["upper"].max()
        worth = f"between 0 and {fixed(bound, evpi)}" if bound else "nothing"
        words = f"{subject} is worth {worth} alone, though perhaps more with others."
        yield Sentence("WorthLittle", words)


def _for_population(population: float, evpi: float, values: pd.Series) -> Claim:
    totals = [
        f"{name} is worth {significant(value * population, words=True)}"
        for name, value in [("learning everything", evpi), *values.head(_MOST_TOTALS).items()]
    ]
    words = (
        f"For a population of {exact(population)}, {listing(totals)}. "
        "A study can pay only if it costs less than the value of what it measures."
    )
    return Sentence("ForPopulation", words)
