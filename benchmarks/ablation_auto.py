"""What each correction and special case of `auto` buys: an ablation study.

Run ``python -m benchmarks.ablation_auto`` from the project's root. Each part is switched off in
turn, and the same samples are analysed with the same seeds. It is tried on the kind of data that
it exists for, and with ``--everywhere`` on all the calibration cases, where it might do harm.

The interval score (Gneiting and Raftery, 2007, JASA 102, 359-378) weighs coverage against width:
it is the width plus 40 times the distance by which a 95% interval misses. Lower is better.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unittest import mock

import click
import numpy as np
import pandas as pd
from scipy import stats

from benchmarks import calibration, designs
from benchmarks.cases import CASES, HELD_OUT, Case
from benchmarks.ledger import collect
from benchmarks.tables import markdown
from bnpkit.estimators.auto import Auto, numeric_input, rank_grid
from bnpkit.estimators.auto.categorical_input import LevelProposal
from bnpkit.estimators.draws import Draws
from bnpkit.estimators.estimator import Job
from bnpkit.measures import BUILT_IN, definitions
from bnpkit.runs.pair import Pair

_MISS_PENALTY = 2 / 0.05
_ORDINARY = tuple(case.name for case in CASES + HELD_OUT if case.kind != "null")
_HALF_ZERO = {0.0: 0.5} | dict.fromkeys(np.linspace(0.01, 1, 100), 0.005)
_THIRTY = dict.fromkeys(np.linspace(0, 1, 30), 1 / 30)


def _die(faces: int, x: Any) -> Any:
    """Give x plus a whole number below `faces`. Point masses that move with x have δ = 1."""
    edges = np.add.outer(np.arange(faces), [0, 1e-9]).ravel()
    return stats.rv_histogram((np.arange(1, 2 * faces) % 2, edges), density=False)(loc=x)


# Kinds of data that have a special case in `auto`, but no calibration case.
_EXTRA = (
    Case("half zero", "tied", _HALF_ZERO, lambda x: stats.norm(2 * x, 0.7)),
    Case("half zero, tight", "tied", _HALF_ZERO, lambda x: stats.norm(np.sin(5 * x), 0.2)),
    Case("thirty values", "tied", _THIRTY, lambda x: stats.norm(x, 0.1)),
    Case("tight wave", "steep", stats.uniform(), lambda x: stats.norm(np.sin(12 * x), 0.1)),
    Case("fast wave", "steep", stats.uniform(), lambda x: stats.norm(np.sin(30 * x), 0.3)),
    Case("nearly exact", "narrow noise", stats.norm(), lambda x: stats.norm(x, 0.03)),
    Case("plus a switch", "exact", stats.uniform(), lambda x: _die(2, x)),
    Case("plus a die", "exact", stats.uniform(0, 3), lambda x: _die(3, x)),
)
_BY_NAME = {case.name: case for case in CASES + HELD_OUT + _EXTRA}
_FACTORIALS = {study.name: study for study in designs.STUDIES if "factorial" in study.name}
# Mutual information is −½ log(1 − ρ²) for a normal pair, and a / 2 − log a for a band a wide.
_INFORMATION = {
    "correlation 0.9": {"kl": -np.log(1 - 0.9**2) / 2},
    "correlation 0.99": {"kl": -np.log(1 - 0.99**2) / 2},
    "tight band": {"kl": 0.15 / 2 - np.log(0.15)},
}


@dataclass(frozen=True)
class Part:
    """A part of `auto`: what switches it `off`, and the measure and data that it is there for."""

    off: AbstractContextManager[Any]
    measure: str
    cases: Sequence[str]
    runs: int = 300
    samples: int = 20


def _set(target: str, value: Any) -> AbstractContextManager[Any]:
    return mock.patch(f"bnpkit.estimators.auto.{target}", value)


def _measured_by(name: str, value: Callable[[Draws], Any]) -> AbstractContextManager[Any]:
    return mock.patch.dict(BUILT_IN, {name: replace(BUILT_IN[name], value=value)})


def _plug_in(draws: Draws) -> Any:
    return definitions.delta(replace(draws, observed=None))


def _uncentred(draws: Draws) -> Any:
    runs = draws.observed or draws
    common = (runs.weights * (draws.given_means - draws.mean[:, None])).sum(axis=1)
    return definitions.eta(draws) - common**2 / runs.variance


def _mixture_means(proposal: LevelProposal, draws: int, rng: np.random.Generator) -> Any:
    given = proposal.chains[0].draw(draws, rng)
    return given, given @ proposal.grid.y_bin_means


def _of_kind(*kinds: str) -> list[str]:
    return [name for name, case in _BY_NAME.items() if case.kind in kinds]


_EDGES = [*_of_kind("sharp-edged"), "ishigami x2"]
_LOCAL = ["bump", "notch", "one tail", "correlation 0.1", "rare event"]
_JUMPS = ["step", "cliff", "sawtooth", "notch", "bump"]
_TIGHT = ["correlation 0.99", "tight band", "tight floor", "root under a ceiling"]
_DETAIL = ["ishigami x1", "ishigami x2", "ishigami x3", "uniform noise", "tight floor"]
_LEVELS = ["three levels", "20 levels", "text input"]
_PEAKS = ["rare event", "resonance", "rare collapse", "two spikes"]
_SPREAD = [*_of_kind("heavy-tailed"), "widening"]
_HUGE = ["gaussian21 x15", "correlation 0.1", "U shape"]
_NO_SPREAD = _set(
    "numeric_input.SliceNodes", lambda at, widths, y: rank_grid.SliceNodes(at, 0 * widths, y)
)

PARTS = {
    "One-step correction": Part(_measured_by("delta", _plug_in), "delta", _EDGES),
    "Centring of η's means": Part(
        _measured_by("eta", _uncentred), "eta", [*_SPREAD, "ishigami x1"]
    ),
    "Floor under KL's ratio": Part(
        mock.patch.object(definitions, "_LEAST_RATIO", 1e-300), "kl", list(_INFORMATION)
    ),
    "Allowance for edges": Part(_set("misfit._BLUR", 0), "delta", _EDGES),
    "Its growth with n": Part(_set("misfit._LEAST_BLUR_POWER", 4), "delta", _DETAIL, 5000, 8),
    "Allowance for noise": Part(_set("misfit._NOISE", 0), "delta", _LOCAL),
    "Allowance for overlap": Part(_set("misfit._RESOLVED", 0), "delta", _of_kind("exact"), 900, 10),
    "β's share of those": Part(mock.patch.object(definitions, "_ONE_EDGE", 0), "beta", _EDGES),
    "Allowance for steep means": Part(
        _set("numeric_input._SQUARED_STEPS", 0), "eta", [*_JUMPS, "ishigami x2", "damped wave"]
    ),
    "The same, on tight waves": Part(
        _set("numeric_input._SQUARED_STEPS", 0), "eta", _of_kind("steep"), 100
    ),
    "Piecewise-linear mean": Part(
        _set("numeric_input._blend", lambda given, means, *_: given @ means), "eta", _JUMPS
    ),
    "Peaks": Part(_set("peaks._MOST_TRUST", 0), "eta", _PEAKS),
    "Their cuts at leaps": Part(_set("peaks._TIMES_MEDIAN", np.inf), "eta", _PEAKS),
    "Their cuts on slopes": Part(_set("peaks._STEEP", np.inf), "eta", _PEAKS, 5000, 8),
    "Their running median": Part(_set("peaks._SURVIVING", (-2e9, -1e9)), "eta", _SPREAD),
    "Their local noise": Part(_set("peaks._NEIGHBOURS", 299), "eta", _SPREAD),
    "Second scale of X": Part(
        _set("numeric_input._squared_rank_correlation", lambda pair: 1.0),
        "delta",
        _of_kind("non-monotone"),
    ),
    "Start from tiles": Part(
        _set("numeric_input._RUNS_FOR_TILES", np.inf), "delta", _DETAIL, 5000, 8
    ),
    "Finer slices where steep": Part(
        mock.patch.object(
            numeric_input, "join_slices", lambda curves, n: rank_grid.join_slices(0 * curves, n)
        ),
        "eta",
        _JUMPS + _TIGHT,
    ),
    "Finer bins where narrow": Part(_set("rank_grid._SCORE_RANGE", 0), "delta", _TIGHT),
    "Spread across a slice": Part(
        _NO_SPREAD,
        "delta",
        _TIGHT,
    ),
    "Finer bins, nearly exact": Part(
        _set("rank_grid._SCORE_RANGE", 0), "delta", ["nearly exact"], 900, 10
    ),
    "Spread, nearly exact": Part(
        _NO_SPREAD,
        "delta",
        ["nearly exact"],
        900,
        10,
    ),
    "Nodes in a tied slice": Part(_set("numeric_input._NODES", 0), "delta", _of_kind("tied")),
    "Growth of grid and mixture": Part(
        _set("rank_grid._USUAL_RUNS", np.inf), "delta", _DETAIL, 5000, 8
    ),
    "Flat prior on level means": Part(
        mock.patch.object(LevelProposal, "draw", _mixture_means), "eta", _LEVELS
    ),
    "Tail runs weighted apart": Part(
        _set("bootstrap._TIERS_PER_DOUBLING", 0), "eta", _of_kind("heavy-tailed"), 5000, 8
    ),
    "Fit to a subsample": Part(_set("subsample.MOST_FITTED", 10**9), "delta", _HUGE, 200_000, 1),
    "Its narrowed draws": Part(
        _set("Narrowing", lambda runs: lambda given: given), "delta", _HUGE, 200_000, 1
    ),
    "η on a factorial": Part(
        mock.patch("bnpkit.analysis.tasks._balanced", lambda eta, *_: eta), "eta", list(_FACTORIALS)
    ),
}


def trial(job: tuple[str, str, int, int]) -> pd.DataFrame:
    """Analyse the samples of one case with one part off, or none if its name is empty."""
    part, name, runs, samples = job
    with PARTS[part].off if part else nullcontext():
        if name in _FACTORIALS:
            table = designs.trials(_FACTORIALS[name], samples)
        else:
            rows = [row for number in range(samples) for row in _estimates(name, runs, number)]
            table = pd.DataFrame(rows, columns=["measure", "truth", "lower", "estimate", "upper"])
    truth, lower, upper = table["truth"], table["lower"], table["upper"]
    misses = (lower - truth).clip(0) + (truth - upper).clip(0)
    figures = {"error": table["estimate"] - truth, "width": upper - lower, "misses": misses}
    return pd.DataFrame({"case": name, "measure": table["measure"], **figures})[truth > 0]


def _estimates(name: str, runs: int, number: int) -> Iterator[tuple[Any, ...]]:
    """Call the estimator alone. The test of detection, which no part changes, is left out."""
    case = _BY_NAME[name]
    x, y = calibration.sample(case, runs, number)
    if x.dtype.kind == "U":
        pair = Pair.from_numbers(np.unique(x, return_inverse=True)[1] * 1.0, y)
        pair = replace(pair, x=replace(pair.x, unordered=True))
    else:
        pair = Pair.from_numbers(x, y)
    batches = list(Auto().draw(Job.seeded(pair, number)))
    truths = {"delta": 1.0} if case.kind == "exact" else case.truth | _INFORMATION.get(name, {})
    for measure, truth in truths.items():
        draws = np.concatenate([BUILT_IN[measure].value(batch) for batch in batches])
        ends = np.quantile(draws.clip(*BUILT_IN[measure].bounds), [0.025, 0.5, 0.975])
        yield measure, truth, *ends


def compare(name: str, part: Part, file: Path | None = None) -> dict[str, str]:
    """Give a line of the report, in which each figure reads "with the part → without it"."""
    arms = []
    for off in ("", name):
        table = collect(trial, [(off, case, part.runs, part.samples) for case in part.cases], file)
        arms.append(table[table["measure"] == part.measure].reset_index())
    scores = [arm["width"] + _MISS_PENALTY * arm["misses"] for arm in arms]
    worse = (scores[1] - scores[0]) / scores[0].mean()

    def both(figure: Callable[[pd.DataFrame], float], style: str) -> str:
        return " → ".join(format(figure(arm), style) for arm in arms)

    return {
        "Part": name,
        "Measure": BUILT_IN[part.measure].symbol,
        "Cases × samples, runs": f"{len(part.cases)} × {part.samples}, {part.runs:,}",
        "Error": both(lambda t: ((t["error"] ** 2).groupby(t["case"]).mean() ** 0.5).mean(), ".4f"),
        "Coverage": both(lambda t: (t["misses"] == 0).mean(), ".2f"),
        "Width": both(lambda t: t["width"].mean(), ".3f"),
        "Interval score": f"{worse.mean():+.0%} ± {worse.sem():.0%}",
    }


@click.command()
@click.option("--part", "names", type=click.Choice(list(PARTS)), multiple=True, default=list(PARTS))
@click.option("--everywhere", is_flag=True, help="Use all the calibration cases, at 300 runs.")
@click.option("--samples", type=click.IntRange(1), help="Samples of each case.")
@click.option("--save", type=Path, help="A CSV file of every row, from which a later run goes on.")
def main(names: Sequence[str], everywhere: bool, samples: int | None, save: Path | None) -> None:
    """Print root mean square error, coverage, width and interval score, with each part and not."""
    lines = []
    for name in names:
        part = PARTS[name]
        if everywhere:
            part = replace(part, cases=_ORDINARY, runs=300, samples=5)
        lines.append(compare(name, replace(part, samples=samples or part.samples), save))
        click.echo(lines[-1], err=True)
    print(markdown(pd.DataFrame(lines)))


if __name__ == "__main__":
    main()
