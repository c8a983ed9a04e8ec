"""What each correction and special case of the emulator buys: it is switched off, on the same runs.

A switch replaces a fragment of one function's source for a while, so the package has no switches.
Random numbers are the same with and without it, and a fit is shared by all switches that act later.
Run ``python -m benchmarks.ablation_emulator``; ``--help`` lists the choices.
"""

import inspect
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy import stats

import bnpkit as bk
from benchmarks.models import BY_NAME, MODELS, UNIFORM, Correlated, Model
from benchmarks.tables import markdown
from bnpkit.analysis.emulating import blended
from bnpkit.estimators.distributions import quantiles
from bnpkit.estimators.emulator.bias_correction import BiasCorrection
from bnpkit.estimators.emulator.distances import Distances
from bnpkit.estimators.emulator.emulation import Emulation
from bnpkit.estimators.emulator.integration import Integration
from bnpkit.estimators.emulator.marginals import Marginal
from bnpkit.estimators.emulator.refitting import Refitting
from bnpkit.models.gaussian_process import ensemble
from bnpkit.models.gaussian_process.fitted import fit_emulator
from bnpkit.models.gaussian_process.links import Link
from bnpkit.models.gaussian_process.transforms import InputTransform
from bnpkit.result import contents_of

VARIANCES, DISTANCES = ("eta", "total"), ("delta", "beta")
ALL = VARIANCES + DISTANCES
_LEAST_EFFECT, _SLACK, _NO_EFFECT = 0.005, 0.001, 5e-5


@dataclass(frozen=True)
class Case:
    """A simulator, as it is or in a disguise that leaves these `measures` as they are."""

    model: Model | Correlated
    disguise: Callable[[pd.DataFrame], pd.DataFrame] = lambda runs: runs
    measures: tuple[str, ...] = ALL
    known: bool = False


def _stratified(model: Any) -> Case:
    """Run a Latin hypercube that has the ranks of the random runs."""

    def disguise(runs: pd.DataFrame) -> pd.DataFrame:
        ranks = runs[model.names].rank().to_numpy()
        X = model.inputs((ranks - np.random.default_rng(0).random(ranks.shape)) / len(runs))
        return pd.DataFrame(X, columns=model.names).assign(y=model.mean(X))

    return Case(model, disguise)


def _recoded(name: str, column: str, recode: Callable, measures: tuple[str, ...] = ALL) -> Case:
    return Case(BY_NAME[name], lambda runs: runs.assign(**{column: recode(runs[column])}), measures)


def _without(name: str, column: str) -> Case:
    return Case(BY_NAME[name], lambda runs: runs.drop(columns=column), ("eta", *DISTANCES))


_ECHO = np.eye(6)
_ECHO[0, 2] = _ECHO[2, 0] = 0.35
_WAVE = Model("wave", "", [UNIFORM] * 2, lambda X: np.cos(2 * np.pi * X.sum(axis=1)))
# gaussian21 would take as long as all the others.
CASES = {model.name: Case(model) for model in MODELS if model.name != "gaussian21"}
CASES |= {
    "skewed input": _recoded("step", "x2", lambda x: 10 ** (6 * x)),
    "outlying input": _recoded("step", "x2", stats.t(0.5).ppf),
    "uneven levels": _recoded("text", "x3", lambda x: x.map({1: 0.1, 2: 0.2, 3: 1000})),
    "two scales": _recoded("step", "x1", lambda x: np.where(x < 0.8, 1e-6 * x, 1 + x)),
    "too fine": _recoded("step", "x1", lambda x: (x * 997 // 1 * 382 % 997) / 997, ("total",)),
    "noisy product": _without("lognormal", "x2"),
    "slight noise": _without("borehole", "x8"),
    "latin hypercube": _stratified(BY_NAME["ishigami"]),
    "known ishigami": Case(BY_NAME["ishigami"], known=True),
    "known borehole": Case(BY_NAME["borehole"], known=True),
    "known, with noise": replace(_without("borehole", "x8"), known=True),
    "weak dependence": Case(Correlated("echo", np.array([1, 0.3, 0, 0, 0, 0]), _ECHO)),
    "only together": Case(_WAVE),
}
FIT, BUILD, ASK = "fit", "build", "ask"


@dataclass(frozen=True)
class Switch:
    """Puts `new` for `old` in a `function`, which acts from this `stage` on, on these `cases`."""

    function: Any
    old: str
    new: str
    measures: tuple[str, ...] = ALL
    cases: tuple[str, ...] = tuple(CASES)
    stage: str = ASK

    @contextmanager
    def off(self) -> Iterator[None]:
        """Use the edited function meanwhile."""
        function = getattr(self.function, "__func__", self.function)
        kept, function.__code__ = function.__code__, _edited(function, self.old, self.new)
        try:
            yield
        finally:
            function.__code__ = kept


@cache
def _edited(function: Any, old: str, new: str) -> Any:
    source = textwrap.dedent(inspect.getsource(function)).removeprefix("@classmethod\n")
    if old not in source:
        raise ValueError(f"{function.__qualname__} no longer has {old!r}.")
    made: dict[str, Any] = {}
    exec(source.replace(old, new), function.__globals__, made)
    return made[function.__name__].__code__


def _at(stage: str, function: Any, old: str, new: str, *cases: str) -> Switch:
    return Switch(function, old, new, ALL, cases, stage)


_SKEWED, _LIMITED = ("lognormal", "beam", "ratio"), ("floor", "threshold", "coin")
_KNOWN = ("known ishigami", "known borehole")
SWITCHES = {
    "log of the output": _at(FIT, Link.candidates, "if worth", "if False", *_SKEWED),
    "link by absolute errors": _at(FIT, ensemble._tune, "* errors.mean()", "** 2", *_SKEWED),
    "smearing": _at(FIT, Link.fitted, "np.cosh(logs).mean()", "1", "noisy product"),
    "floor and ceiling": _at(FIT, Link.candidates, ">= often", "> 1", *_LIMITED),
    "ramp": _at(FIT, Link.fitted, "in _RAMPS", "in [1.0]", *_LIMITED),
    "log of an input": _at(FIT, InputTransform.of, "_SKEWED", "np.inf", "skewed input"),
    "asinh of an input": _at(FIT, InputTransform.of, "_OUTLYING", "np.inf", "outlying input"),
    "ranks of few values": _at(FIT, InputTransform.of, "FEW_VALUES", "0", "uneven levels"),
    "even halves": _at(BUILD, Marginal.__init__, "not mass[0]", "False", "latin hypercube"),
    "second test of dependence": _at(
        BUILD, Emulation.__init__, "_DEPENDENT", "0", "weak dependence"
    ),
    "auto's draws if suspect": Switch(blended, "% _ONE_IN == 0", "< 0", ("eta", *DISTANCES)),
    "one-step correction": Switch(Integration._correction, "2 * effect", "0", VARIANCES),
    "quadrature's error": Switch(Integration.shifts, "return shifts", "return 0", ALL, _KNOWN),
    "noise in row means": Switch(Integration.eta_and_total, "** 2 / 2", "* 0", ("eta",)),
    "share of misfit": Switch(BiasCorrection._missed, "misfit * of_misfit", "0", VARIANCES),
    "errors at edges": Switch(BiasCorrection._missed, "edges * at_edges", "0", VARIANCES),
    "faint effects": Switch(BiasCorrection.faint, "_TOO_FAINT", "0"),
    "hidden effects": Switch(BiasCorrection._hidden, "* share", "* 0", ("total",)),
    "a refit's misfit": Switch(Refitting._misfit, "* self._scale", "* 0", ("total",), ("twins",)),
    "auto's η if narrower": Switch(Emulation._helps, "max(spread,", "max(0,", ("eta",)),
    "auto's η if missed": Switch(Emulation._residual_effect, "products.mean()", "0", ("eta",)),
    "shared fits": Switch(Emulation._p_value, "_SHARED_FITS", "1", ("total",)),
    "half step": Switch(Emulation._p_value, "if not self.dependent:", "if False:", ("total",)),
    "absolute loss": Switch(
        Emulation._p_value, ", np.abs(before) - np.abs(after)", ",", ("total",)
    ),
    "test by the draws": Switch(Emulation.effects, "draws.keys() &", "set() &", DISTANCES),
    "gain from choosing": Switch(Distances.draw, "own - gains", "own", DISTANCES),
    "more gain if all noise": Switch(Distances.draw, "2 * (gains", "0 * (gains", DISTANCES),
    "other choices": Switch(Distances._with_misfit, "choice_error**2", "0", DISTANCES),
    "β's set for δ": Switch(Distances.draw, "] + widest", "]", DISTANCES),
    "blurred peaks": Switch(Distances.draw, "_MOST_UNBLURRED", "0", DISTANCES),
    "error in the mean": Switch(Distances._with_misfit, "_PER_ERROR", "0", DISTANCES),
    "error in the shape": Switch(Distances._with_misfit, "(size * error)", "0", DISTANCES),
    "stretch to 0": Switch(Distances._with_misfit, "_CLEAR_OF_0", "-np.inf", DISTANCES),
}
# Those that seldom act need more samples, of the kind of runs that they are for.
MADE_FOR = {
    "link by absolute errors": ("lognormal", "noisy product"),
    "smearing": ("noisy product",),
    "asinh of an input": ("outlying input",),
    "even halves": ("latin hypercube",),
    "error in the shape": ("slight noise", "known, with noise", "known ishigami"),
    "quadrature's error": ("known ishigami",),
    "noise in row means": ("known ishigami", "latin hypercube", "only together"),
    "second test of dependence": ("weak dependence",),
    "auto's draws if suspect": ("weak dependence",),
    "a refit's misfit": ("twins",),
    "auto's η if narrower": ("noisy product", "coin"),
    "blurred peaks": ("xor", "outlying input"),
    "test by the draws": ("only together",),
    "more gain if all noise": ("only together",),
    "stretch to 0": ("only together",),
}


@cache
def _truth(name: str) -> pd.DataFrame:
    model = CASES[name].model
    if model is _WAVE:
        return pd.DataFrame({"eta": 0, "total": 1, "delta": 0, "beta": 0}, model.names)
    with np.errstate(divide="ignore"):  # A group may leave no variance.
        return model.truth()


@cache
def _idle(name: str) -> set[str]:
    model = CASES[name].model
    return {x for j, x in enumerate(model.names) if abs(model.total([j])) < 1e-12}


def _replayed(step: Callable, emulation: Emulation) -> Callable:
    """Remember what a step gives for each table, and where it leaves the random stream."""
    first = cache(lambda table: (step(table), emulation.bootstrap.rng.bit_generator.state))

    def again(table: Any) -> Any:
        found, emulation.bootstrap.rng.bit_generator.state = first(table)
        return copy(found)

    return again


def trial(name: str, size: int, seed: int, switches: dict[str, Switch]) -> list[dict[str, Any]]:
    """Give a row for each switch, input and measure: the answer as it is, and with that off."""
    case, truth = CASES[name], _truth(name)
    auto = bk.analyze(case.disguise(case.model.sample(size, seed)), output="y", workers=1)
    runs, alone = contents_of(auto).runs, auto.table().set_index(["input", "measure"])
    auto_draws = {each: auto.draws(each) for each in ("eta", *DISTANCES)}
    laws = zip(case.model.names, case.model.laws, strict=True) if case.known else ()
    known = {x: quantiles(law, 2**15) for x, law in laws}

    def built(model: Any) -> Emulation:
        """Remember the slow steps that have no switch in them."""
        emulation = Emulation(model.ensemble(runs), known, 400, 0)
        measures = emulation.measures
        if isinstance(measures, Integration):
            measures.tabulate = cache(measures.tabulate)
            emulation._distances._bins = _replayed(emulation._distances._bins, emulation)
        share = cache(lambda parts, averaged: BiasCorrection._share(measures.bias, parts, averaged))
        measures.bias._share = lambda parts, averaged: share(tuple(parts), averaged)
        return emulation

    def answers(emulation: Emulation, wanted: tuple[str, ...]) -> dict[tuple[str, str], tuple]:
        found = {}
        for x in emulation.names:
            effects = emulation.effects([x], wanted, size)
            for measure in set(wanted) & set(case.measures):
                if measure in effects.draws:
                    draws, p_value = effects.draws[measure], effects.p_values[measure]
                    if effects.suspect and measure != "total":
                        draws = blended(draws, auto_draws[measure][x].to_numpy())
                else:
                    draws, p_value = auto_draws[measure][x], alone.loc[(x, measure), "p_value"]
                estimate, lower, upper = np.quantile(draws, [0.5, 0.025, 0.975])
                detected = p_value < 0.05
                found[x, measure] = estimate * detected, lower * detected, upper, detected
        return found

    model = fit_emulator(runs, runs.outputs[0], 0)
    emulation = built(model)
    variances = getattr(emulation.measures, "eta_and_total", None)
    emulation.measures.eta_and_total = remembered = _replayed(variances, emulation)
    with_all, rows = answers(emulation, ALL), []
    for switch_name, switch in switches.items():
        if name in switch.cases:
            inside = switch.function.__qualname__.startswith(("Integration", "BiasCorrection"))
            emulation.measures.eta_and_total = variances if inside else remembered
            with switch.off():
                own = fit_emulator(runs, runs.outputs[0], 0) if switch.stage == FIT else model
                off = answers(emulation if switch.stage == ASK else built(own), switch.measures)
            facts = {"switch": switch_name, "case": name, "n": size, "seed": seed}
            for (x, measure), answer in off.items():
                row = facts | {"input": x, "measure": measure, "truth": truth.loc[x, measure]}
                row["idle"] = x in _idle(name)
                for state, figures in (("on", with_all[x, measure]), ("off", answer)):
                    keys = ("estimate", "lower", "upper", "detected")
                    rows.append(row | {"state": state} | dict(zip(keys, figures, strict=True)))
    return rows


def scored(rows: pd.DataFrame) -> pd.DataFrame:
    """Add each row's error, width, and whether it covers, misses or invents an effect."""
    real, detected = rows["truth"] > _LEAST_EFFECT, rows["detected"].astype(float)
    covers = rows["truth"].between(rows["lower"] - _SLACK, rows["upper"] + _SLACK)
    return rows.assign(
        error=(rows["estimate"] - rows["truth"]).abs(),
        width=rows["upper"] - rows["lower"],
        coverage=covers.astype(float).where(real),
        found=detected.where(real),
        false=(detected * (rows["idle"] | (rows["lower"] > _SLACK))).where(
            rows["truth"] < _NO_EFFECT
        ),
    )


def report(rows: pd.DataFrame) -> pd.DataFrame:
    """Give a line for each switch, with the case whose coverage loses most without it."""
    lines = []
    for name, own in scored(rows).groupby("switch", sort=False):
        means = own.groupby("state")[["error", "width", "coverage", "found", "false"]].mean().T
        line = {"switched off": name, "samples": len(own.groupby(["case", "n", "seed"]))}
        line |= {k: f"× {means.off[k] / means.on[k]:.2f}" for k in ("error", "width")}
        line |= {k: f"{means.on[k]:.3f} → {means.off[k]:.3f}" for k in means.index[2:]}
        if len(by_case := own.pivot_table("coverage", "case", "state")):
            worst = (by_case.off - by_case.on).idxmin()
            line["worst"] = f"{worst}: {by_case.on[worst]:.2f} → {by_case.off[worst]:.2f}"
        lines.append(line)
    return pd.DataFrame(lines)


@click.command()
@click.option("--case", "cases", type=click.Choice(list(CASES)), multiple=True, default=list(CASES))
@click.option("--switch", "names", type=click.Choice(list(SWITCHES)), multiple=True)
@click.option("--made-for", is_flag=True, help="Only those that seldom act, on their own kind.")
@click.option("--runs", "sizes", type=int, multiple=True, default=(100, 300))
@click.option("--samples", default=1, show_default=True, help="Of each case and size.")
@click.option("--first-seed", default=2000, show_default=True)
@click.option("--save", type=Path, help="Also add every row to this CSV file.")
def main(
    cases: list[str],
    names: list[str],
    made_for: bool,
    sizes: list[int],
    samples: int,
    first_seed: int,
    save: Path | None,
) -> None:
    """Switch off each in turn."""
    switches, rows = {name: SWITCHES[name] for name in names or SWITCHES}, []
    if made_for:
        switches = {k: replace(v, cases=MADE_FOR[k]) for k, v in switches.items() if k in MADE_FOR}
    cases = [name for name in cases if any(name in each.cases for each in switches.values())]
    for seed in range(first_seed, first_seed + samples):
        for size in sizes:
            for name in cases:
                rows.append(pd.DataFrame(trial(name, size, seed, switches)))
                if save:
                    rows[-1].to_csv(save, index=False, mode="a", header=not save.exists())
    print(markdown(report(pd.concat(rows, ignore_index=True))))


if __name__ == "__main__":
    main()
