"""The verb `runs_needed`."""

from numbers import Real

from bnpkit._core.errors import InputError, unknown_name
from bnpkit.result import Result, contents_of
from bnpkit.runs.table import Label
from bnpkit.verdict.separation import CHANCE, RunsNeeded, runs_to_separate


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
    contents.comparable_draws(measure, output)  # Refuses a method that has none.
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
