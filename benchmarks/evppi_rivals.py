"""The value of information beside the two usual regressions, on the same runs.

``python -m benchmarks.evppi_rivals errors [SAMPLES] [SAMPLES_FOR_THE_GP]`` compares errors,
``... speed`` compares times, and ``... savi FOLDER`` compares values on SAVI's example files.
It needs scikit-learn. Each rival's EVPPI is that of its fitted means (Strong, Oakley and Brennan).
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.linear_model import LinearRegression, RidgeCV
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer

import bnpkit as bk
from benchmarks.decision_problems import ADDITIVE, GROUPS, LOSSES
from benchmarks.evppi import valued
from benchmarks.tables import markdown
from bnpkit._core.arrays import Floats

Smoother = Callable[[Floats, Floats], Floats]


def spline(X: Floats, y: Floats) -> Floats:
    """Fit cubic splines with a ridge chosen by leaving one out.

    They are a tensor product for up to three inputs, and otherwise a sum with products of pairs.
    """
    knots = {1: 8, 2: 4, 3: 3}.get(X.shape[1], 5)
    bases = [SplineTransformer(knots).fit_transform(x[:, None]) for x in X.T]
    if X.shape[1] <= 3:
        terms = reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(y), -1), bases)
    else:
        terms = np.hstack([*bases, PolynomialFeatures(interaction_only=True).fit_transform(X) / 4])
    return RidgeCV(np.geomspace(1e-4, 1e4, 25)).fit(terms, y).predict(terms)


def process(X: Floats, y: Floats, tuned: int = 500) -> Floats:
    """Fit a Gaussian process to all the runs, with settings `tuned` on so many."""
    kernel = kernels.ConstantKernel() * kernels.RBF(np.ones(X.shape[1])) + kernels.WhiteKernel()
    with warnings.catch_warnings(category=ConvergenceWarning, action="ignore"):
        model = GaussianProcessRegressor(kernel).fit(X[:tuned], y[:tuned])
    if tuned < len(y):
        model = GaussianProcessRegressor(model.kernel_, optimizer=None).fit(X, y)
    return model.predict(X)


def polynomial(X: Floats, y: Floats) -> Floats:
    """Fit a quadratic by least squares."""
    terms = PolynomialFeatures(2).fit_transform(X)
    return LinearRegression().fit(terms, y).predict(terms)


def evppi(smoother: Smoother, X: Floats, benefit: Floats) -> float:
    """Regress each strategy's gain over the first on the columns of `X`."""
    X, gains = (X - X.mean(axis=0)) / X.std(axis=0), (benefit[:, 1:] - benefit[:, :1]).T
    fitted = [y.mean() + y.std() * smoother(X, (y - y.mean()) / y.std()) for y in gains]
    means = np.array([np.zeros(len(X)), *fitted])
    return float(means.max(axis=0).mean() - means.mean(axis=1).max())


def errors(samples: str = "20", for_the_gp: str = "4") -> None:
    """Print bnpkit's root mean square error over each rival's, on the samples that it ran."""
    rows = []
    for kind, problems in {"Sums": ADDITIVE, "Losses": LOSSES, "Groups": GROUPS}.items():
        for name, problem in problems.items():
            truths = problem.truth()
            first = 1000 * len(rows)  # Problems that shared their samples would share their luck.
            for seed in range(first, first + int(samples)):
                X, benefit = problem.sample(problem.runs, seed)
                found = valued(problem, seed).table().set_index("input")["estimate"]
                rivals = {"spline": spline}
                if seed < first + int(for_the_gp) and problem.runs <= 1000:
                    rivals["GP"] = process
                for key, truth in truths.items():
                    columns = np.column_stack(
                        [X[k] for k in (problem.groups or {}).get(key, [key])]
                    )
                    for rival, smoother in rivals.items():
                        misses = np.array([found[key], evppi(smoother, columns, benefit)]) - truth
                        rows.append((kind, name, rival, truth > 1e-9, *misses**2))
    table = pd.DataFrame(rows, columns=["kind", "problem", "rival", "real", "own", "other"])
    for title, part in {"All": table, "With a value above 0": table[table["real"]]}.items():
        for by in ("problem", "kind"):
            sums = part.groupby([by, "rival"], sort=False)[["own", "other"]].sum()
            ratios = np.sqrt(sums["own"] / sums["other"]).unstack(sort=False).round(2)
            print(f"{title}\n{markdown(ratios.reset_index())}\n")


def speed() -> None:
    """Time five groups on 10,000 runs, and the Gaussian process on one of them and 2,000."""
    X, benefit = GROUPS["ten inputs"].sample(10_000, 0)
    groups = {name: list(name) for name in ("bg", "abg", "cdei", "abcdef", "abcdefghij")}
    valued(GROUPS["sums"], 0)  # Compiles the kernels, if need be.
    start = time.perf_counter()
    bk.value_of_information(X, benefit, groups=groups, workers=1)
    own = time.perf_counter() - start
    print(f"Five groups of 2 to 10 inputs on 10,000 runs: {own:.1f} s")
    for name in ("bg", "cdei"):
        start = time.perf_counter()
        columns = np.column_stack([X[k] for k in name])[:2000]
        evppi(lambda X, y: process(X, y, len(y)), columns, benefit[:2000])
        taken = time.perf_counter() - start
        print(
            f"The GP, {len(name)} inputs on 2,000: {taken:.1f} s, {taken / own:.1f} times as long"
        )


def savi(folder: str) -> None:
    """Print four groups' values, beside those in the model that SAVI's runs were drawn from."""
    X, costs, effects = (
        pd.read_csv(Path(folder) / f"savi_{name}.csv")
        for name in ("parameters", "costs", "effects")
    )
    truths = {(5, 14): 248, (7, 16): 537, (6, 15): 740, (5, 6, 14, 15): 841}
    groups = {", ".join(f"θ{k}" for k in key): [f"theta{k}" for k in key] for key in truths}
    benefit = 10_000 * effects.to_numpy() - costs.to_numpy()
    result = bk.value_of_information(X, benefit, groups=groups, workers=1)
    table = result.table().set_index("input").loc[list(groups), ["estimate", "lower", "upper"]]
    for rival in (polynomial, spline, process):
        table[rival.__name__] = [evppi(rival, X[k].to_numpy(), benefit) for k in groups.values()]
    print(markdown(table.assign(model=list(truths.values())).round().astype(int).reset_index()))


if __name__ == "__main__":
    {"errors": errors, "speed": speed, "savi": savi}[sys.argv[1]](*sys.argv[2:])
