"""Sensitivity measures, each one function of a batch of draws."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from bnpkit._core.errors import InputError, check_choice
from bnpkit.measures.custom import AverageDistance, Distribution
from bnpkit.measures.definitions import Measure, beta, delta, eta, kl, kuiper, no_value

__all__ = [
    "BUILT_IN",
    "TOTAL",
    "Distribution",
    "Measure",
    "MeasureChoice",
    "choose_measures",
    "symbol",
]

BUILT_IN = {
    measure.name: measure
    for measure in (
        Measure("eta", "η", "shift in the mean", eta, calibrated=True, influence="variance"),
        Measure("delta", "δ", "change in the density", delta, calibrated=True),
        Measure("beta", "β", "gap between cdfs", beta, calibrated=True, influence="variance"),
        Measure("kl", "KL", "mutual information, nats", kl, bounds=(0.0, math.inf)),
        Measure("kuiper", "Kuiper", "gaps above and below the cdf", kuiper),
    )
}
#: It needs every input at once, so the emulator gives it. A user's own measure may have its name.
TOTAL = Measure("total", "total", "all that it does", no_value, calibrated=True)
#: The measures that need no order among an output's values, and so suit classes.
FOR_CLASSES = ("delta", "kl")
# The names that no measure of a user's may take. `decisions` computes the last.
SYMBOLS = {name: each.symbol for name, each in BUILT_IN.items()} | {"evppi": "EVPPI"}
MEANINGS = {name: each.meaning for name, each in BUILT_IN.items()} | {
    "evppi": "value of learning the input"
}

OneMeasure = str | Callable[[Distribution, Distribution], float]
MeasureChoice = OneMeasure | Iterable[OneMeasure] | Mapping[str, OneMeasure]


def symbol(name: str) -> str:
    """Give the short form of a measure's name, for tables, sentences and charts."""
    return SYMBOLS.get(name, name)


def choose_measures(choice: MeasureChoice) -> tuple[Measure, ...]:
    """Turn the user's `measures=` into measures."""
    named: list[tuple[Any, Any]]
    if isinstance(choice, Mapping):
        named = list(choice.items())
    elif isinstance(choice, str) or not isinstance(choice, Iterable):
        named = [(None, choice)]
    else:
        named = [(None, each) for each in choice]
    measures = tuple(_measure(name, each) for name, each in named)
    names = [measure.name for measure in measures]
    if not names:
        raise InputError('measures is empty: name at least one, such as "delta".')
    for name in names:
        if names.count(name) > 1:
            raise InputError(
                f"Two measures are called '{name}': pass each once, or name them in a dict."
            )
    return measures


def _measure(name: Any, choice: Any) -> Measure:
    if not callable(choice):
        known = BUILT_IN | {TOTAL.name: TOTAL}
        check_choice("measure", choice, known)
        return known[choice]
    if name is None:
        name = getattr(getattr(choice, "func", choice), "__name__", type(choice).__name__)
        name = name.strip("<>")  # A lambda is called "<lambda>".
    name = str(name)
    if name in SYMBOLS:
        name = f"own {name}"  # A built-in name would promise the built-in meaning.
    distance = AverageDistance(name, choice)
    return Measure(
        name,
        name,
        "your own",
        distance,
        (-math.inf, math.inf),
        corrected=False,
        without_effect=distance.without_effect,
        own=True,
    )
