"""What each correction and special case of the EVPPI buys, found by switching it off.

``python -m benchmarks.ablation_evppi [SAMPLES] [WORD ...]`` tries each switch whose name holds a
word, or all of them, on the same samples with it and without. Each input's error is in units of
its interval's mean width with everything on, so that problems of any scale count alike.
"""

import sys
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

import bnpkit as bk
from benchmarks.decision_problems import ADDITIVE, GROUPS, LOSSES, Additive, Input, Model
from benchmarks.tables import markdown
from bnpkit._core.arrays import Floats
from bnpkit.decisions import evppi, focusing, valuing
from bnpkit.decisions.choice import EvpiPosterior
from bnpkit.inference.bootstrap import ClusterBootstrap
from bnpkit.models.basis import regression, shrinkage, terms

_DRAWS = 200  # Fewer than the default, to save time


def _spike(height: float, share: float) -> Model:
    """Give a gain that is extreme on a narrow stretch of a, and otherwise of the other sign."""

    def mean(x: Floats) -> Floats:
        return height * (np.abs(ndtr(x[0]) - 0.6) < share / 2) - np.sign(height)

    return Model("ab", lambda x, rng: mean(x) + x[1], {"a": mean})


def _text(levels: int, runs: int) -> Additive:
    """Give a text input whose levels have normal effects, and an idle one."""

    def name(z: Floats) -> Any:
        return np.char.add("site ", np.floor(levels * ndtr(z)).astype(str))

    def effect(z: Floats) -> Floats:
        return ndtri((np.floor(levels * ndtr(z)) + 0.5) / levels)

    site, idle = Input((0, 1), effect, name), Input((0, 0), seen=name)
    return Additive((0, 0.3), {"site": site, "idle": idle, "noise": Input((0, 2))}, runs=runs)


def _whole_group(names: str, mean: Callable[[Floats], Floats], noise: float) -> Model:
    return Model(names + "z", lambda x, rng: mean(x) + noise * x[-1], {names: mean})


# The kinds of data for which a special case was made, where the benchmark has none.
SPIKES = {
    "windfall on 0.6% of a range": _spike(100, 0.006),
    "windfall on 1.2% of a range": _spike(50, 0.012),
    "loss on 0.6% of a range": _spike(-100, 0.006),
}
TEXT = {"30 levels": _text(30, 300), "150 levels": _text(150, 1000), "400 levels": _text(400, 3000)}
SHAPES = {
    "two among six idle": _whole_group("abcdefgh", lambda x: np.abs(x[0] - x[1]) - 1, 0.5),
    "a step along a sum": _whole_group("abc", lambda x: 2 * (x[:3].sum(axis=0) > 0.5) - 0.9, 0.7),
}
SKEWED = {
    "a product of logarithms": _whole_group(
        "abc", lambda x: 0.3 + np.log(x[0]) * np.log(x[1]) + 0.5 * np.log(x[2]), 1.0
    )._replace(inputs=lambda z: np.vstack([np.exp(1.5 * z[:-1]), z[-1]]), runs=300),
}
PROBLEMS = ADDITIVE | LOSSES | GROUPS | SPIKES | TEXT | SHAPES | SKEWED

# To save time, each switch is tried only on the problems that it bears on most.
CLOSE = ["two, level on average", "EVPPI 98% of EVPI"]
CURVES = ["nonlinear", "faint waves"]
SMOOTH = [*CLOSE, *CURVES, "two, one far ahead"]
RARE = ["rare loss", "rare loss, strategies level", "rare windfall", "rare loss, real value"]
UNEVEN = ["risk set by an input", "catastrophe in a tail", "lognormal loss"]
UNEVEN += ["spread set by an input"]
WIDE = ["ten inputs", "two among six idle"]
SUMS = ["kinks and waves", "logistic in a sum of eight", "a step along a sum"]
FAINT = ["faint waves", "risk set by an input"]
QUIET = ["best of five, little noise", "two among six idle"]


class _NoUnseenRun(ClusterBootstrap):
    def mean(self, values: Floats, unseen: Any = None) -> Floats:
        return super().mean(values)


class _SampleBest(ClusterBootstrap):
    def best(self, columns: Floats) -> np.ndarray:
        return np.full(self.draws, columns.mean(axis=0).argmax())


class _InSample(focusing.FocusedRegression):
    def regress(self, y: Floats, rng: np.random.Generator) -> regression.RegressionFit:
        fit = super().regress(y, rng)
        return replace(fit, held_out=y - fit.residuals)


class _EqualErrors(regression._Fit):
    def _shrink(self, errors: Floats) -> None:
        if not hasattr(self, "means"):
            super()._shrink(errors)


def _without_waves() -> Floats:
    prior = shrinkage._SPECTRUM_PRIOR.copy()
    prior[-len(shrinkage._PITCHES) :] = 0
    return prior / prior.sum()


#: For each switch: the problems that it bears on, and what to replace in which object.
SWITCHES: dict[str, tuple[Collection[str], Any, str, Any]] = {
    "Cross-fitting": (RARE, evppi, "FocusedRegression", _InSample),
    "The policy's regret": (
        [*SMOOTH, "ten inputs"],
        evppi.Policy,
        "regrets",
        lambda _, n: np.zeros(n),
    ),
    "Leaning on the model's value": (SMOOTH, evppi, "_SURPLUS_LIMITS", np.zeros(2)),
    "The unseen run": (RARE + UNEVEN, evppi, "ClusterBootstrap", _NoUnseenRun),
    "An unsure best strategy": (CLOSE + RARE, evppi, "ClusterBootstrap", _SampleBest),
    "The cap at the EVPI": (CLOSE + RARE, EvpiPosterior, "cap", lambda _, drawn: drawn.clip(0)),
    "Skew in the test of the gain": (SPIKES, evppi, "_MOST_SKEW", 1e-6),
    "Suggestive estimates": (FAINT, valuing, "_SUGGESTIVE", 0),
    "Strata": (UNEVEN, regression, "_MOST_PASSES", 1),
    "Sandwich errors": (RARE + UNEVEN, regression, "_Fit", _EqualErrors),
    "Strong terms first": (CURVES + UNEVEN + WIDE, regression, "_STRONG", np.inf),
    "The straightest scale": (SKEWED, terms, "_PREFER_RAW", np.inf),
    "The spectra of waves": (["faint waves"], shrinkage, "_SPECTRUM_PRIOR", _without_waves()),
    "Spikes": (SPIKES, focusing, "spikes", lambda _, y: np.zeros((2, len(y)))),
    "Random effects for many levels": (TEXT, evppi, "FEW_VALUES", np.inf),
    "The urn among blocks": (WIDE + SUMS, shrinkage, "_ROUNDS", 1),
    "A group's second fit": (WIDE + SUMS, focusing, "_ACTIVE", np.inf),
    "Curves along sums": (SUMS, focusing, "_indices", lambda *_: []),
    "The emulator's prediction": (QUIET, focusing, "_CLOSE", 0),
}


@cache
def _truth(name: str) -> dict[str, float]:
    return PROBLEMS[name].truth()


def _tables(name: str, samples: int, switch: AbstractContextManager[Any]) -> pd.DataFrame:
    """Analyse the samples of one problem. Problems that shared seeds would share their luck."""
    problem, first, parts = PROBLEMS[name], 1000 * list(PROBLEMS).index(name), []
    choices: dict[str, Any] = {
        "groups": problem.groups,
        "unit": False,
        "draws": _DRAWS,
        "workers": 1,
    }
    with switch:
        for seed in range(first, first + samples):
            X, benefit = problem.sample(problem.runs, seed)
            table = bk.value_of_information(X, benefit, seed=seed, **choices).table()
            parts.append(table.assign(problem=name, sample=seed - first))
    table = pd.concat(parts, ignore_index=True)
    truth = table["input"].map(_truth(name))
    return table.assign(
        square=(table["estimate"] - truth) ** 2,
        width=table["upper"] - table["lower"],
        covered=(table["lower"] <= truth + 1e-9) & (truth - 1e-9 <= table["upper"]),
        real=truth > 1e-9,
    )


@cache
def _with_everything(name: str, samples: int) -> pd.DataFrame:
    return _tables(name, samples, nullcontext())


def compared(on: pd.DataFrame, off: pd.DataFrame) -> dict[str, str]:
    """Give the ratio of errors, off over on, with its standard error, and other figures of each."""
    scale = on.groupby(["problem", "input"])["width"].transform("mean").clip(lower=1e-3) ** 2
    squares = pd.DataFrame({"on": on["square"] / scale, "off": off["square"] / scale})
    by_sample = squares.groupby(on["sample"]).sum()
    shares = by_sample / by_sample.mean()
    ratio = np.sqrt(by_sample["off"].sum() / by_sample["on"].sum())
    by_problem = squares.groupby(on["problem"]).mean() + 1e-4
    ratios = np.sqrt(by_problem["off"] / by_problem["on"])

    def both(column: str, rows: Any) -> str:
        return f"{on[column][rows].sum()} → {off[column][rows].sum()} of {len(on[rows])}"

    return {
        "Error": f"{ratio:.2f} ± {ratio * (shares['off'] - shares['on']).sem() / 2:.2f}",
        "Worst problem": f"{ratios.max():.2f} ({ratios.idxmax()})",
        "Width": f"{(off['width'] / scale**0.5).mean() / (on['width'] / scale**0.5).mean():.2f}",
        "Covered": both("covered", slice(None)),
        "Real, detected": both("detected", on["real"]),
        "Worthless, detected": both("detected", ~on["real"]),
    }


def main(samples: str = "8", *words: str) -> None:
    """Print a row for each switch."""
    rows = []
    for switch, (names, *change) in SWITCHES.items():
        if not words or any(each in switch for each in words):
            on = [_with_everything(name, int(samples)) for name in names]
            off = [_tables(name, int(samples), patch.object(*change)) for name in names]
            figures = compared(*(pd.concat(each, ignore_index=True) for each in (on, off)))
            rows.append({"Switched off": switch} | figures)
            print(*rows[-1].values(), sep=" | ", file=sys.stderr, flush=True)
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main(*sys.argv[1:])
