"""The emulator's errors and speed, beside those of other libraries in the same run.

Run ``python -m benchmarks.rivals`` on an idle machine, with bnpkit's extra ``rivals`` installed.
"""

import contextlib
import io
import resource
import time
import warnings
from collections.abc import Callable
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

import bnpkit as bk
from benchmarks.models import BY_NAME, Model
from benchmarks.tables import markdown

# The last four have inputs that are not uniform.
_MODELS = ("ishigami", "g function", "borehole", "friedman", "ratio", "beam", "noisy", "floor")
Indices = tuple[np.ndarray, np.ndarray]  # η and the total effect


def by_emulator(model: Model, X: np.ndarray, y: np.ndarray, **options: Any) -> Indices:
    """Use bnpkit, which also draws intervals, interactions and bounds in the same time."""
    result = bk.analyze(X, y, method="emulator", measures=["eta", "total"], workers=1, **options)
    return tuple(result.table()["estimate"].to_numpy().reshape(-1, 2).T)


def by_told_emulator(model: Model, X: np.ndarray, y: np.ndarray) -> Indices:
    """Use bnpkit, with the inputs' distributions."""
    return by_emulator(model, X, y, distributions=model.laws)


def by_scikit_learn(model: Model, X: np.ndarray, y: np.ndarray) -> Indices:
    """Fit a Matérn process, and take SciPy's Sobol' indices over the columns' own values."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    X = stats.zscore(X)
    kernel = ConstantKernel() * Matern(np.full(X.shape[1], 2.0), nu=2.5) + WhiteKernel(
        1e-2, (1e-9, 1)
    )
    process = GaussianProcessRegressor(kernel, normalize_y=True).fit(X, y)
    columns = np.sort(X, axis=0)

    def predict(unit: np.ndarray) -> np.ndarray:
        return process.predict(np.take_along_axis(columns, (unit.T * len(X)).astype(int), axis=0))

    found = stats.sobol_indices(func=predict, n=4096, dists=[stats.uniform()] * X.shape[1], rng=0)
    signal = 1 - process.kernel_.k2.noise_level
    return found.first_order * signal, found.total_order * signal


def by_bass(model: Model, X: np.ndarray, y: np.ndarray) -> Indices:
    """Fit Bayesian adaptive splines, whose indices take the inputs to be uniform."""
    import pyBASS

    np.random.seed(0)  # noqa: NPY002  It has no other seed.
    with contextlib.redirect_stdout(io.StringIO()):
        fit = pyBASS.bassPCA(X, np.column_stack([y, y]), npc=1, ncores=1, verbose=False)
        indices = pyBASS.sobolBasis(fit)
        indices.decomp(int_order=2)
    signal = 1 - fit.bm_list[0].samples.s2.mean() / fit.bm_list[0].data.y.var()
    share = signal / indices.Var_tot[0]
    return indices.S_var[: X.shape[1], 0] * share, indices.T_var[:, 0] * share


def by_openturns(model: Model, X: np.ndarray, y: np.ndarray) -> Indices:
    """Fit a sparse polynomial chaos by least angles, at the degree that predicts best."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    families = {
        "uniform": lambda law: ot.Uniform(*law.support()),
        "norm": lambda law: ot.Normal(law.mean(), law.std()),
        "gamma": lambda law: ot.Gamma(law.args[0], 1.0),
        "expon": lambda law: ot.Exponential(),
        "lognorm": lambda law: ot.LogNormal(0.0, law.args[0]),
        "triang": lambda law: ot.Triangular(
            law.args[1], law.args[1] + law.args[0], law.support()[1]
        ),
    }
    laws = [families[law.dist.name](law) for law in model.laws]
    order = ot.HyperbolicAnisotropicEnumerateFunction(len(laws), 0.7)
    polynomials = [ot.StandardDistributionPolynomialFactory(law) for law in laws]
    basis, fits = ot.OrthogonalProductPolynomialFactory(polynomials, order), []
    for degree in (3, 5, 7, 9):
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        chaos = ot.FunctionalChaosAlgorithm(
            X,
            y[:, None],
            ot.JointDistribution(laws),
            ot.FixedStrategy(basis, order.getBasisSizeFromTotalDegree(degree)),
            ot.LeastSquaresStrategy(selection),
        )
        chaos.run()
        fits.append(chaos.getResult())
    best = min(fits, key=lambda fit: min(fit.getErrorHistory()))
    indices = ot.FunctionalChaosSobolIndices(best)
    signal = 1 - np.var(y - np.ravel(best.getMetaModel()(X))) / y.var()
    found = [(indices.getSobolIndex(j), indices.getSobolTotalIndex(j)) for j in range(len(laws))]
    return tuple(np.array(found).T * signal)


_METHODS = {
    "emulator": by_emulator,
    "scikit-learn": by_scikit_learn,
    "pyBASS": by_bass,
    "emulator, told": by_told_emulator,
    "OpenTURNS, told": by_openturns,
}


def _timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


@click.group()
def main() -> None:
    """Run one comparison, on one thread."""
    warnings.simplefilter("ignore")
    bk.analyze(BY_NAME["noisy"].sample(100, 0), method="emulator")  # Loads the compiled code.
    threadpool_limits(1)


@main.command()
@click.option("--samples", default=4, show_default=True)
def accuracy(samples: int) -> None:
    """Compare errors and times at 300 runs."""
    rows = []
    for name in _MODELS:
        model = BY_NAME[name]
        truth = model.truth().loc[model.names, ["eta", "total"]].to_numpy().T
        for seed in range(samples):
            runs = model.sample(300, 2000 + seed).to_numpy()
            for method, analyse in _METHODS.items():
                found, seconds = _timed(analyse, model, runs[:, :-1], runs[:, -1])
                rows.append((name, method, *np.abs(found - truth).mean(axis=1), seconds))
    table = pd.DataFrame(rows, columns=["model", "method", "eta", "total", "seconds"])
    print(markdown(table.groupby(["model", "method"], sort=False).mean().round(4).reset_index()))
    means = table.drop(columns="model").groupby("method", sort=False).mean()
    means["time"] = means.pop("seconds") / table["seconds"][table["method"] == "emulator"].mean()
    print("\n" + markdown(means.round({"eta": 4, "total": 4, "time": 1}).reset_index()))


@main.command()
def speed() -> None:
    """Compare the time with SALib's, and see how it grows with the runs."""
    from SALib.analyze import delta

    def seconds(name: str, runs: int) -> float:
        sample = BY_NAME[name].sample(runs, 0)
        return _timed(bk.analyze, sample, output="y", method="emulator", workers=1)[1]

    runs = BY_NAME["21 inputs"].sample(900, 0).to_numpy()
    problem = {"num_vars": 21, "names": BY_NAME["21 inputs"].names}
    with contextlib.redirect_stderr(io.StringIO()), contextlib.redirect_stdout(io.StringIO()):
        peer = _timed(delta.analyze, problem, runs[:, :-1], runs[:, -1], seed=1)[1]
    print(f"900 runs of 21 inputs take {seconds('21 inputs', 900) / peer:.2f} of SALib's time")
    growth = seconds("friedman", 100_000) / seconds("friedman", 900)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"100,000 runs of 10 inputs take {growth:.1f} times as long as 900, and {peak:.2f} GB")


@main.command()
@click.option("--samples", default=20, show_default=True)
def levele(samples: int) -> None:
    """Count the samples of 900 random runs in which LevelE's leaders are told apart."""
    ordered = apart = 0
    for seed in range(samples):
        runs = bk.simulators.levele.sample(900, seed, design="random")
        rank = bk.analyze(runs, method="emulator", measures="delta").ranking()["rank"]
        ordered += rank["W"] < rank["v1"]
        logged = runs.assign(peak_dose=np.log(runs["peak_dose"]))
        totals = bk.analyze(logged, method="emulator", measures="total").ranking()
        lower, upper = totals.loc[["W", "v1", "RI1", "l1"], ["lower", "upper"]].to_numpy().T
        apart += (lower[:-1] > upper[1:]).all()
    print(f"Of {samples}, W is above v1 by δ in {ordered}, and four totals are apart in {apart}")


if __name__ == "__main__":
    main()
