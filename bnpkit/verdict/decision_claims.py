"""What the verdict on a decision can claim."""

import math

from bnpkit._core.numbers import exact, fixed, percent, significant
from bnpkit._core.prose import counted, listing
from bnpkit.runs.table import Label
from bnpkit.verdict.claims import Claim, Names, Spell, _span, _verb

_MOST_TOTALS = 3


def price_text(price: Label) -> str:
    """Write a willingness to pay."""
    return price if isinstance(price, str) else exact(price)


def _best_now(price: Label, strategy: str) -> str:
    start = (
        "The" if isinstance(price, str) else f"At a willingness to pay of {price_text(price)}, the"
    )
    return f"{start} best strategy now is '{strategy}'"


class BestStrategy(Claim):
    """The `strategy` is best on average, and best in a `share` of the runs."""

    price: Label
    strategy: str
    share: float

    def __str__(self) -> str:
        wins = percent(self.share)
        return f"{_best_now(self.price, self.strategy)}, which wins {wins} of the runs."


class Unbeaten(Claim):
    """The `strategy` is best in every run; `extent` says how many there are."""

    price: Label
    strategy: str
    extent: str

    def __str__(self) -> str:
        start = _best_now(self.price, self.strategy)
        return f"{start}, and no other beats it in these {self.extent}."


class Unseen(Claim):
    """What so many independent `runs`, all won by one strategy, leave open at this `level`."""

    runs: int
    level: float

    @property
    def chance(self) -> float:
        """The chance p at which an event misses every run with probability (1 − p)ⁿ = 1 − level."""
        return -math.expm1(math.log1p(-self.level) / self.runs)

    def __str__(self) -> str:
        odds = significant(1 / self.chance, 2)
        return (
            f"So the EVPI is 0 on these runs, and they show no value in learning any input. But an "
            f"event with a chance of up to {significant(100 * self.chance, 2)}%, or 1 in {odds}, "
            "could have gone unseen: if one could be costly, make more runs."
        )


class PerfectInformation(Claim):
    """What learning every input is worth, with the `ends` of its interval if they are known."""

    evpi: float
    ends: tuple[float, float] | None
    level: float

    def __str__(self) -> str:
        words = f"Learning everything before choosing is worth {fixed(self.evpi, self.evpi)}"
        if self.ends is None:
            return f"{words} (the EVPI)."
        lower, upper = (fixed(end, self.evpi) for end in self.ends)
        return f"{words} (the EVPI), with a {self.level * 100:g}% interval of {lower} to {upper}."


class ForPopulation(Claim):
    """The `evpi` and the `values` that are beyond doubt, for a whole `population`."""

    population: float
    evpi: float
    values: tuple[tuple[str, float], ...]

    def __str__(self) -> str:
        totals = [
            f"{name} is worth {significant(value * self.population, words=True)}"
            for name, value in self.values[:_MOST_TOTALS]
        ]
        everything = (
            f"learning everything is worth {significant(self.evpi * self.population, words=True)}"
        )
        return (
            f"For a population of {exact(self.population)}, {listing([everything, *totals])}. "
            "A study can pay only if it costs less than the value of what it measures."
        )


class WorthLearning(Claim):
    """The inputs whose value is beyond doubt, with their `values`, the highest first.

    If `grouped`, some of those that were valued are groups.
    """

    values: tuple[tuple[str, float], ...]
    evpi: float
    runs: int
    grouped: bool

    def __str__(self) -> str:
        if not self.values:
            subject = "input or group" if self.grouped else "single input"
            return f"No {subject} is clearly worth learning, on {counted(self.runs, 'run')}."
        named = [f"{name} ({fixed(value, self.evpi)})" for name, value in self.values]
        subject = _verb(named, "input worth learning is", "inputs worth learning are")
        opening = "What is worth learning is" if self.grouped else f"The {subject}"
        return f"{opening} {listing(named)}."


class MostValuable(Claim):
    """The `input` is worth most, and its interval may be `clear` of the others'."""

    input: str
    clear: bool

    def __str__(self) -> str:
        return (
            f"{self.input} {'stands' if self.clear else 'is not yet'} clear of the rest. Each "
            "value is for learning that alone, and the values do not add up."
        )


class WorthLittle(Claim):
    """Each of the `inputs` is worth at most `bound`; they may be `all_inputs`."""

    inputs: Names
    bound: float
    evpi: float
    all_inputs: bool

    def __str__(self) -> str:
        others = "them" if self.all_inputs else f"the other {len(self.inputs):,}"
        subject = _verb(self.inputs, self.inputs[0], f"Each of {others}")
        value = f"between 0 and {fixed(self.bound, self.evpi)}" if self.bound else "nothing"
        return f"{subject} is worth {value} alone, though perhaps more with others."


class BestByPrice(Claim):
    """The best strategy at each willingness to pay, and the `peak` at which EVPI is highest."""

    spells: tuple[Spell, ...]
    peak: Label

    def __str__(self) -> str:
        spans = [
            f"'{strategy}' {_span(price_text(first), price_text(last))}"
            for strategy, first, last in self.spells
        ]
        return (
            f"By willingness to pay, the best strategy now is {listing(spans)}. Of these values, "
            f"none makes information worth more than {price_text(self.peak)} does."
        )
