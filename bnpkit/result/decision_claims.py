"""What the verdict on a decision can claim."""

from dataclasses import dataclass

from bnpkit.prose import counted, listing
from bnpkit.result.claims import Claim, Names, Spell, _span, _verb, number_text
from bnpkit.runs.table import Label


def price_text(price: Label) -> str:
    """Write a willingness to pay."""
    return price if isinstance(price, str) else f"{price:,.12g}"


@dataclass(frozen=True)
class BestStrategy(Claim):
    """The `strategy` is best on average, and best in a `share` of the runs or in all."""

    price: Label
    strategy: str
    share: float
    unbeaten: bool

    def __str__(self) -> str:
        start = "The"
        if not isinstance(self.price, str):
            start = f"At a willingness to pay of {price_text(self.price)}, the"
        opening = f"{start} best strategy now is '{self.strategy}'"
        if self.unbeaten:
            return f"{opening}, and no other beats it in any run."
        wins = "over 99%" if self.share > 0.99 else f"{self.share:.0%}"
        return f"{opening}, which wins {wins} of the runs."


@dataclass(frozen=True)
class PerfectInformation(Claim):
    """What learning every input is worth."""

    evpi: float

    def __str__(self) -> str:
        if self.evpi == 0:
            return "So the EVPI is 0, and no input is worth learning for this decision."
        value = number_text(self.evpi, self.evpi)
        return f"Learning everything before choosing is worth {value} (the EVPI)."


@dataclass(frozen=True)
class WorthLearning(Claim):
    """The inputs whose value is beyond doubt, with their `values`, the highest first."""

    values: tuple[tuple[str, float], ...]
    evpi: float
    runs: int

    def __str__(self) -> str:
        if not self.values:
            return f"No single input is clearly worth learning, on {counted(self.runs, 'run')}."
        named = [f"{name} ({number_text(value, self.evpi)})" for name, value in self.values]
        subject = _verb(named, "input worth learning is", "inputs worth learning are")
        return f"The {subject} {listing(named)}."


@dataclass(frozen=True)
class MostValuable(Claim):
    """The `input` is worth most, and its interval may be `clear` of the others'."""

    input: str
    clear: bool

    def __str__(self) -> str:
        return (
            f"{self.input} {'stands' if self.clear else 'is not yet'} clear of the rest. The "
            "values are for one input at a time, and do not add up."
        )


@dataclass(frozen=True)
class WorthLittle(Claim):
    """Each of the `inputs` is worth at most `bound`; they may be `all_inputs`."""

    inputs: Names
    bound: float
    evpi: float
    all_inputs: bool

    def __str__(self) -> str:
        others = "them" if self.all_inputs else f"the other {len(self.inputs):,}"
        subject = _verb(self.inputs, self.inputs[0], f"Each of {others}")
        value = f"between 0 and {number_text(self.bound, self.evpi)}" if self.bound else "nothing"
        return f"{subject} is worth {value} alone, though perhaps more with others."


@dataclass(frozen=True)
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
