"""The assessment of a decision: the best strategy, what is worth learning, and what to do next."""

from collections.abc import Iterator, Mapping

import pandas as pd

from bnpkit._core.numbers import amount, exact, percent
from bnpkit.result.decision import DecisionContents
from bnpkit.runs.table import Label
from bnpkit.verdict import decision_claims as claims
from bnpkit.verdict.assessment import Advice, Assessment, Step, stated
from bnpkit.verdict.claims import Claim
from bnpkit.verdict.effects import noun
from bnpkit.verdict.sensitivity import spells, unranked_claims
from bnpkit.verdict.standing import MOST_OUTPUTS_IN_FULL

_MOST_ADVISED = 3


def assess(
    contents: DecisionContents, standing: pd.DataFrame, ordered: Mapping[Label, pd.DataFrame]
) -> Assessment:
    """Speak of every willingness to pay if they are few, or else of that with the highest EVPI."""
    choices, prices = contents.choices, contents.outputs
    peak = prices[choices["evpi"].argmax()]
    featured = prices if len(prices) <= MOST_OUTPUTS_IN_FULL else [peak]
    said = [list(_claims(contents, price, ordered[price])) for price in featured]
    if len(featured) < len(prices):
        said.insert(0, [claims.BestByPrice(spells(choices["best_strategy"].to_dict()), peak)])
    verdict = tuple(stated(each, contents.runs.labels.values()) for each in said)
    steps = (
        _to_choose(choices, featured),
        Step("What to measure", *_to_learn(contents, peak, ordered[peak])),
        Step("Whether to buy more runs", *_to_run(contents, ordered[peak].query("ranked"))),
    )
    return Assessment(standing, tuple(featured), verdict, advice=Advice(steps))


def _claims(contents: DecisionContents, price: Label, every: pd.DataFrame) -> Iterator[Claim]:
    best, share, evpi = every[["best_strategy", "p_best", "evpi"]].iloc[0]
    level, runs = contents.settings.level, int(every["runs"].max())
    if evpi == 0:
        yield claims.Unbeaten(price, best, contents.extent(every))
        yield claims.Unseen(runs, level)
        return
    yield claims.BestStrategy(price, best, share)
    yield claims.PerfectInformation(evpi, contents.evpi_ends(price), level)
    every = every.rename(index=contents.runs.label)
    ordered = every[every["ranked"]]
    real, rest = ordered[ordered["real"]], ordered[~ordered["real"]]
    if not ordered.empty:
        grouped = any(len(members) > 1 for members in contents.runs.groups.values())
        yield claims.WorthLearning(tuple(real["estimate"].items()), evpi, runs, grouped)
    if len(real) > 1:
        yield claims.MostValuable(real.index[0], _first_is_clear(real))
    if not rest.empty:
        yield claims.WorthLittle(tuple(rest.index), rest["upper"].max(), evpi, real.empty)
    if contents.population is not None:
        yield claims.ForPopulation(contents.population, evpi, tuple(real["estimate"].items()))
    yield from unranked_claims(every)


def _first_is_clear(rows: pd.DataFrame) -> bool:
    return bool(rows["lower"].iloc[0] > rows["upper"].iloc[1:].max())


def _at(price: Label) -> str:
    return "" if isinstance(price, str) else f" at {exact(price)} a unit of effect"


def _to_choose(choices: pd.DataFrame, featured: list[Label]) -> Step:
    action = f"If you must choose now, choose '{choices['best_strategy'].iloc[0]}'."
    if choices["best_strategy"].nunique() > 1:
        action = "The best strategy now depends on what you will pay for a unit of effect."
    reasons = (
        f"'{strategy}' is best on average{_at(price)}, and wins {percent(share)} of the runs."
        for price, (strategy, share, _) in choices.loc[featured].iterrows()
    )
    return Step("What to choose", action, tuple(reasons))


def _to_learn(
    contents: DecisionContents, price: Label, ordered: pd.DataFrame
) -> tuple[str, tuple[str, ...]]:
    if not (evpi := ordered["evpi"].iloc[0]):
        return "Do not pay for a study on this evidence.", ("One strategy wins in every run.",)
    scale = contents.population or 1
    whom = "for one decision" if contents.population is None else f"for all {exact(scale)}"
    most = amount(scale * evpi)
    ceiling = f"No study of any kind is worth more than about {most} {whom}{_at(price)}."
    real = ordered[ordered["real"]].head(_MOST_ADVISED)
    if real.empty:
        return "No one measurement is yet shown to be worth paying for.", (ceiling,)
    reasons = [
        "Knowing {} exactly is worth about {}, and probably between {} and {}.".format(
            noun(contents.runs, name), *(amount(scale * each) for each in row)
        )
        for name, row in real[["estimate", "lower", "upper"]].iterrows()
    ]
    first, value = noun(contents.runs, real.index[0]), amount(scale * real["estimate"].iloc[0])
    action = f"Study {first} first, if that costs well under {value} {whom}."
    return action, (*reasons, ceiling, "A real study learns less, and the values do not add up.")


def _to_run(contents: DecisionContents, ranked: pd.DataFrame) -> tuple[str, tuple[str]]:
    if not ranked["evpi"].any():
        return "Only if a rare event could be costly.", ("These runs could have missed one.",)
    reason = ("More runs sharpen these values, but teach nothing about the inputs.",)
    if any(note.kind == "decided_by_few_runs" for note in contents.warnings):
        return "Yes: too few of these runs favour another strategy.", reason
    if ranked["real"].iloc[0] and _first_is_clear(ranked):
        return "Only if the cost of that study is close to its value.", reason
    return "More runs could change what to study first.", reason
