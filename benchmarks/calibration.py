"""How often each method's intervals hold the truth, over cases whose truth is known.

Run ``python -m benchmarks.calibration`` from the project's root; ``--help`` lists the choices.
Each sample is seeded by its case, size and number, so a part of the run repeats its figures.
"""

import contextlib
import io
import warnings
import zlib
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

import click
import numpy as np
import pandas as pd

import bnpkit as bk
from benchmarks.cases import SETS, Case
from benchmarks.tables import markdown
from bnpkit.cpus import available_cpus

METHODS = ("auto", "pdf", "cdf", "bb", "pu", "bnj", "bnc", "SALib")
MEASURES = ("eta", "delta", "beta")
# Samples of each case, by the number of runs. The other methods cost up to 30 times as much.
AUTO_SAMPLES = {100: 100, 300: 60, 900: 20, 5_000: 12}
OTHER_SAMPLES = {100: 3, 300: 4, 900: 2, 5_000: 1}


def trials(method: str, case: Case, runs: int, samples: int, level: float = 0.95) -> pd.DataFrame:
    """Analyse independent samples of one case: a row for each sample and measure."""
    tables = []
    for number in range(samples):
        x, y = case.sample(
            runs, np.random.default_rng([zlib.crc32(case.name.encode()), runs, number])
        )
        if method == "SALib":
            tables.append(_salib(x, y, level, number))
        else:
            choices = {"level": level, "seed": number, "workers": 1, "progress": False}
            tables.append(bk.analyze({"x": x}, y, method=method, **choices).table())
    table = pd.concat(tables).reindex(columns=["measure", "estimate", "lower", "upper", "detected"])
    truth = table["measure"].map(case.truth)
    holds = (table["lower"] <= truth) & (truth <= table["upper"])
    return table.assign(
        method=method,
        case=case.name,
        null=case.kind == "null",
        runs=runs,
        truth=truth,
        error=table["estimate"] - truth,
        width=table["upper"] - table["lower"],
        coverage=holds.astype(float).where(table["lower"].notna()),
    )


def _salib(x: np.ndarray, y: np.ndarray, level: float, seed: int) -> pd.DataFrame:
    from SALib.analyze import delta

    if x.dtype.kind == "U":
        x = np.unique(x, return_inverse=True)[1].astype(float)
    problem = {"num_vars": 1, "names": ["x"], "bounds": [[x.min(), x.max()]]}
    keys = {"eta": "S1", "delta": "delta_raw"}
    quiet = contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO())
    with warnings.catch_warnings(action="ignore"), quiet[0], quiet[1]:
        try:
            found = delta.analyze(problem, x[:, None], y, conf_level=level, seed=seed + 1)
        except (ValueError, np.linalg.LinAlgError):  # Left out, so not counted against SALib.
            return pd.DataFrame({"measure": list(keys), "estimate": np.nan})
    estimate, reach = (
        np.array([found[key + suffix][0] for key in keys.values()]) for suffix in ("", "_conf")
    )
    interval = {"lower": estimate - reach, "upper": estimate + reach}
    return pd.DataFrame({"measure": list(keys), "estimate": estimate, **interval})


def by_case(table: pd.DataFrame) -> pd.DataFrame:
    """Give coverage, width, bias and root mean square error wherever the truth is not 0."""
    return (
        table[table["truth"] > 0]
        .groupby(["method", "runs", "measure", "case"], sort=False)
        .agg(
            coverage=("coverage", "mean"),
            width=("width", "mean"),
            bias=("error", "mean"),
            rmse=("error", lambda errors: np.sqrt((errors**2).mean())),
        )
    )


def _triples(figures: pd.Series, style: str) -> pd.Series:
    """Write the three measures' figures as "η / δ / β"."""
    wide = figures.unstack("measure", sort=False).reindex(columns=MEASURES)
    return wide.map(lambda x: "–" if np.isnan(x) else format(x, style)).agg(" / ".join, axis=1)


def summary(figures: pd.DataFrame) -> pd.DataFrame:
    """Write each figure as a triple of the three measures."""
    styles = {"coverage": ".3f", "width": ".3f", "bias": "+.3f", "rmse": ".3f"}
    return pd.DataFrame({name: _triples(figures[name], style) for name, style in styles.items()})


def worst_cases(figures: pd.DataFrame) -> pd.DataFrame:
    """Name the two cases with the lowest coverage, for each size and measure."""
    lowest = figures.reset_index().dropna().sort_values("coverage", kind="stable")
    lowest["text"] = [f"{row.coverage:.2f} {row.case}" for row in lowest.itertuples()]
    groups = lowest.groupby(["method", "runs", "measure"])["text"]
    worst = groups.agg(lambda texts: "; ".join(texts[:2])).unstack("measure")
    return worst.reindex(columns=MEASURES)


def dummies(table: pd.DataFrame) -> pd.DataFrame:
    """Say how the methods treat an input with no effect, by δ."""
    null = table[table["null"] & (table["measure"] == "delta")].astype({"detected": float})
    figures = null.groupby(["method", "runs"], sort=False)[["detected", "coverage", "estimate"]]
    names = {"coverage": "interval holds 0", "estimate": "mean δ"}
    return figures.mean().rename(columns=names).map(lambda x: "–" if np.isnan(x) else f"{x:.3f}")


def _trials_by_place(job: tuple[str, str, int, int, int, float]) -> pd.DataFrame:
    method, cases, place, runs, samples, level = job
    return trials(method, SETS[cases][place], runs, samples, level)


@click.command()
@click.option("--method", "methods", type=click.Choice(METHODS), multiple=True, default=METHODS)
@click.option("--set", "cases", type=click.Choice(list(SETS)), default="tuned")
@click.option("--only", multiple=True, help="A case to run, in place of the whole set.")
@click.option("--runs", "sizes", type=int, multiple=True, default=list(AUTO_SAMPLES))
@click.option("--samples", type=int, help="Samples of each case, in place of the defaults.")
@click.option("--level", type=float, default=0.95)
@click.option("--cases", "each_case", is_flag=True, help="Also print every case's figures.")
@click.option("--workers", type=int, default=available_cpus())
def main(
    methods: Sequence[str],
    cases: str,
    only: Sequence[str],
    sizes: Sequence[int],
    samples: int | None,
    level: float,
    each_case: bool,
    workers: int,
) -> None:
    """Print coverage, width, bias and error as η / δ / β, averaged over the cases."""
    names = [case.name for case in SETS[cases]]
    if unknown := [name for name in only if name not in names]:
        raise click.BadParameter(f"the set has no case '{unknown[0]}'", param_hint="--only")
    jobs = [
        (method, cases, place, runs, samples or usual.get(runs, min(usual.values())), level)
        for method in methods
        for usual in [AUTO_SAMPLES if method == "auto" else OTHER_SAMPLES]
        for runs in sizes
        for place in map(names.index, only or names)
    ]
    with ProcessPoolExecutor(workers) as pool:
        table = pd.concat(pool.map(_trials_by_place, jobs), ignore_index=True)
    figures = by_case(table)
    means = figures.groupby(["method", "runs", "measure"], sort=False).mean()
    sections = {f"Means over the cases, level {level}": summary(means)}
    if table["null"].any():
        sections["Dummies"] = dummies(table)
    if "auto" in methods:
        sections["Lowest coverage"] = worst_cases(figures.loc[["auto"]])
    if each_case:
        sections["Every case"] = summary(figures)
    for title, section in sections.items():
        print(f"{title}\n\n{markdown(section.reset_index())}\n")


if __name__ == "__main__":
    main()
