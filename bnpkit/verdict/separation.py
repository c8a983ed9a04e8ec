"""How many more runs it would take to tell two inputs apart: a predictive power calculation."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.prose import fit_to_print, listing, wrapped
from bnpkit.estimators import METHODS
from bnpkit.measures import symbol
from bnpkit.result import Result, contents_of
from bnpkit.result.contents import Contents
from bnpkit.result.summary import is_ranked
from bnpkit.runs.table import Label

#: Chosen: the usual power, with which further runs should settle a question.
CHANCE = 0.8
_LARGEST_FACTOR = 100  # Chosen: nobody would buy more than so many times their runs.


@dataclass(frozen=True, repr=False)
class RunsNeeded:
    """The runs that would separate two inputs.

    Attributes
    ----------
    total, more
        The runs needed in all, and beyond those at hand. None if a hundred times as many would
        not be enough, or neither input is detected.
    may_be_tied
        Whether the runs at hand leave open that the two are equal.
    verdict
        The same in words.
    """

    total: int | None
    more: int | None
    may_be_tied: bool
    verdict: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "verdict", fit_to_print(self.verdict))

    def __repr__(self) -> str:
        return wrapped(self.verdict)


def runs_needed(
    result: Result,
    first: str | None = None,
    second: str | None = None,
    measure: str | None = None,
    output: Label | None = None,
    *,
    chance: float = CHANCE,
) -> RunsNeeded:
    """Estimate how many runs would make two inputs' intervals stop overlapping.

    Intervals narrow with the square root of the runs. Meanwhile the estimates move, by as much
    as the present uncertainty allows, so the answer is the least number of runs at which the
    intervals part with the stated `chance`. The runs at hand are kept, and new ones added.

    Parameters
    ----------
    result : Result
        An analysis by a method with intervals. The answer is as sound as they are.
    first, second : str, optional
        The two inputs. The default is the two strongest.
    measure, output : optional
        As for `Result.ranking`.
    chance : float
        How likely the separation should be.

    Returns
    -------
    RunsNeeded
        With `total`, `more`, `may_be_tied` and `verdict`.

    Examples
    --------
    >>> import bnpkit as bk
    >>> result = bk.analyze(bk.simulators.ratio.sample(300))
    >>> bk.runs_needed(result, "x1", "x2").may_be_tied
    True
    """
    if not isinstance(result, Result):
        raise InputError("runs_needed takes a Result: call analyze first.")
    if not isinstance(chance, Real) or not 0 < chance < 1:
        raise InputError(f"chance must be a number between 0 and 1, such as 0.8, not {chance!r}.")
    contents = contents_of(result)
    names = _pick_two(result.ranking(measure, output).index.tolist(), first, second)
    return runs_to_separate(contents, names, measure, output, chance)


def _pick_two(ranked: list[str], first: str | None, second: str | None) -> list[str]:
    named = [name for name in (first, second) if name is not None]
    for name in named:
        if name not in ranked:
            raise unknown_name("input", name, ranked)
    names = [*named, *(name for name in ranked if name not in named)][:2]
    if len(set(names)) < 2:
        raise InputError("runs_needed compares two different inputs: name two.")
    return names


def runs_to_separate(
    contents: Contents,
    names: list[str],
    measure: str | None,
    output: Label | None,
    chance: float = CHANCE,
) -> RunsNeeded:
    """Give the runs at which the intervals of two inputs would part, with this `chance`."""
    inputs, all_draws = contents.comparable_draws(measure, output)
    rows = contents.select(measure, output)[0].set_index("input")
    label = contents.runs.label
    if apart := [label(name) for name in names if not is_ranked(rows)[name]]:
        words = f"More runs of this design would not rank {listing(apart)} against the others."
        return RunsNeeded(None, None, True, words)
    draws = pd.DataFrame(all_draws.T, columns=inputs)[names]
    centres = draws.median().sort_values(ascending=False, kind="stable")
    (above, below), runs = centres.index, int(rows.loc[names, "runs"].min())
    both, by = f"{label(above)} and {label(below)}", f"by {symbol(contents.measure(measure))}"
    if rows.loc[above, "lower"] > rows.loc[below, "upper"]:
        words = f"{label(above)} is already clear of {label(below)} {by}."
        if not METHODS[contents.settings.method].calibrated:
            words = (
                f"The intervals of {both} are apart {by}, but only those of auto settle an order."
            )
        return RunsNeeded(runs, 0, False, words)
    if not rows.loc[names, "detected"].any():
        return RunsNeeded(None, None, True, f"{both} may be tied: neither has a detectable effect.")

    tail = (1 - contents.settings.level) / 2
    reach = (centres[above] - draws[above].quantile(tail)) + (
        draws[below].quantile(1 - tail) - centres[below]
    )
    difference = draws[above] - draws[below]
    may_be_tied = bool(difference.quantile(tail) <= 0)
    factor = _growth_factor(centres[above] - centres[below], difference.std(), reach, chance)
    if factor is None:
        words = f"{both} may be tied {by}: {_LARGEST_FACTOR} times the runs might not part them."
        return RunsNeeded(None, None, True, words)
    noun = "independent points" if contents.runs.design.dependent else "runs"
    more = _round_up(runs * (factor - 1))
    words = (
        f"About {more:,} more {noun}, {runs + more:,} in all, would separate {both} {by}, "
        f"with a chance of {chance:.0%}."
    )
    if may_be_tied:
        words += " They may be tied, though, and then no number of runs would."
    return RunsNeeded(runs + more, more, may_be_tied, words)


def _growth_factor(gap: float, error: float, reach: float, chance: float) -> float | None:
    """Give the least multiple of the runs at which the intervals part with this `chance`.

    `gap` and `error` are the estimated difference and its standard error. `reach` is the sum of
    the two half-widths that face each other. With k times the runs the reach is
    reach / √k, and the estimated difference is predicted to be N(gap, error² (1 − 1/k)).

    References
    ----------
    Spiegelhalter, Freedman and Blackburn (1986). Monitoring clinical trials: conditional or
    predictive power? Controlled Clinical Trials 7, 8–17.
    """
    factors = np.geomspace(1.02, _LARGEST_FACTOR, 400)  # Chosen: 1% apart, as two figures need.
    needed, drift = reach / np.sqrt(factors), max(error, 1e-300) * np.sqrt(1 - 1 / factors)
    enough = ndtr((gap - needed) / drift) + ndtr((-gap - needed) / drift) >= chance
    return float(factors[enough.argmax()]) if enough.any() else None


def _round_up(runs: float) -> int:
    """Keep two figures, which is all that such an estimate is worth."""
    step = 10 ** max(0, math.floor(math.log10(max(runs, 1))) - 1)
    return math.ceil(runs / step) * step
