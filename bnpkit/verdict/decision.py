"""The assessment of a decision: the best strategy, what is worth learning, and what to do next."""

from collections.abc import Mapping

import pandas as pd

from bnpkit._core.numbers import amount, exact, percent
from bnpkit.result.decision import DecisionContents
from bnpkit.runs.table import Label
from bnpkit.verdict.assessment import Advice, Assessment, Step, stated
from bnpkit.verdict.decision_claims import best_by_price, choice_claims, stands_clear
from bnpkit.verdict.effects import noun
from bnpkit.verdict.more_runs import NEW_RUNS
from bnpkit.verdict.standing import MOST_OUTPUTS_IN_FULL

_MOST_ADVISED = 3


def assess(
    contents: DecisionContents, standing: pd.DataFrame, ordered: Mapping[Label, pd.DataFrame]
) -> Assessment:
    """Speak of every willingness to pay if they are few, or else of that with the highest EVPI."""
    choices, prices = contents.choices, contents.outputs
    peak = prices[choices["evpi"].argmax()]
    featured = prices if len(prices) <= MOST_OUTPUTS_IN_FULL else [peak]
    said = [list(choice_claims(contents, price, ordered[price])) for price in featured]
    if len(featured) < len(prices):
        said.insert(0, [best_by_price(choices, peak)])
    verdict = tuple(stated(each, contents.runs.labels.values()) for each in said)
    steps = (
        _to_choose(choices, featured),
        Step("What to measure", *_to_learn(contents, peak, ordered[peak])),
        Step("Whether to buy more runs", *_to_run(contents, ordered[peak])),
    )
    return Assessment(standing, tuple(featured), verdict, advice=Advice(steps))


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


def _to_run(contents: DecisionContents, ordered: pd.DataFrame) -> tuple[str, tuple[str]]:
    if not ordered["evpi"].any():
        return "Only if a rare event could be costly.", ("These runs could have missed one.",)
    if (ranked := ordered[ordered["ranked"]]).empty:
        return NEW_RUNS
    reason = ("More runs sharpen these values, but teach nothing about the inputs.",)
    if any(note.kind == "decided_by_few_runs" for note in contents.warnings):
        return "Yes: too few of these runs favour another strategy.", reason
    if ranked["real"].iloc[0] and stands_clear(ranked, ranked.index[0]):
        return "Only if the cost of that study is close to its value.", reason
    return "More runs could change what to study first.", reason
