"""How often each method's intervals hold the truth, over cases whose truth is known.

Run ``python -m benchmarks.calibration`` from the project's root; ``--help`` lists the choices.
Each sample is seeded by its case, size and number. So every method gets the same samples, and a
part of the run repeats its figures.
"""

import zlib
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np
import pandas as pd

import bnpkit as bk
from benchmarks import given_data
from benchmarks.cases import SETS, Case
from benchmarks.ledger import collect
from benchmarks.tables import markdown
from bnpkit._core.cpus import available_cpus

METHODS = ("auto", "pdf", "cdf", "bb", "pu", "bnj", "bnc", "SALib", "RBD-FAST")
MEASURES = ("eta", "delta", "beta")
_COLUMNS = ["method", "measure", "estimate", "lower", "upper", "detected"]
_BY_NAME = {case.name: case for cases in SETS.values() for case in cases}


def sample(case: Case, runs: int, number: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw the runs that every method is given."""
    return case.sample(runs, np.random.default_rng([zlib.crc32(case.name.encode()), runs, number]))


def trial(method: str, case: Case, runs: int, number: int, level: float = 0.95) -> pd.DataFrame:
    """Analyse one sample of a case: a row for each measure."""
    x, y = sample(case, runs, number)
    if method in ("SALib", "RBD-FAST"):
        table = _salib(method, x, y, level, number)
    else:
        choices = {"level": level, "seed": number, "workers": 1, "progress": False}
        table = bk.analyze({"x": x}, y, method=method, **choices).table().assign(method=method)
    table = table.reindex(columns=_COLUMNS).astype({"detected": float})
    truth = table["measure"].map(case.truth)
    holds = (table["lower"] <= truth) & (truth <= table["upper"])
    return table.assign(
        case=case.name,
        null=case.kind == "null",
        runs=runs,
        sample=number,
        truth=truth,
        error=table["estimate"] - truth,
        width=table["upper"] - table["lower"],
        coverage=holds.astype(float).where(table["lower"].notna()),
    )


def trials(method: str, case: Case, runs: int, samples: int, level: float = 0.95) -> pd.DataFrame:
    """Analyse independent samples of one case: a row for each sample and measure."""
    return pd.concat(trial(method, case, runs, number, level) for number in range(samples))


def _salib(method: str, x: np.ndarray, y: np.ndarray, level: float, seed: int) -> pd.DataFrame:
    """Give SALib's answers, clipped to [0, 1] as bnpkit's are, which can only help it."""
    if x.dtype.kind == "U":
        x = np.unique(x, return_inverse=True)[1].astype(float)
    if method == "RBD-FAST":
        answers = {"SALib RBD-FAST": given_data.rbd_fast(x[:, None], y, seed, conf_level=level)}
    else:
        both = given_data.with_and_without_resample(x, y, seed, level)
        answers = dict(zip(["SALib", "SALib, no resample"], both, strict=True))
    rows = [
        (name, measure, *np.clip([middle, middle - reach, middle + reach], 0, 1))
        for name, found in answers.items()
        for measure, ([middle], [reach]) in found.items()
    ]
    return pd.DataFrame(rows, columns=_COLUMNS[:-1])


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


def _trial(job: tuple[str, str, int, int, float]) -> pd.DataFrame:
    method, name, runs, number, level = job
    return trial(method, _BY_NAME[name], runs, number, level)


@click.command()
@click.option("--method", "methods", type=click.Choice(METHODS), multiple=True, default=METHODS)
@click.option("--set", "cases", type=click.Choice(list(SETS)), default="held-out")
@click.option(
    "--only",
    type=click.Choice(list(_BY_NAME)),
    metavar="CASE",
    multiple=True,
    help="A case to run, in place of a set.",
)
@click.option("--runs", "sizes", type=click.IntRange(20), multiple=True, default=(100, 300, 900))
@click.option("--samples", type=click.IntRange(2), default=20, help="Samples of each case.")
@click.option("--level", type=float, default=0.95)
@click.option("--cases", "each_case", is_flag=True, help="Also print every case's figures.")
@click.option("--save", type=Path, help="A CSV file of every row, from which a later run goes on.")
@click.option("--workers", type=int, default=available_cpus())
def main(
    methods: Sequence[str],
    cases: str,
    only: Sequence[str],
    sizes: Sequence[int],
    samples: int,
    level: float,
    each_case: bool,
    save: Path | None,
    workers: int,
) -> None:
    """Print coverage, width, bias and error as η / δ / β, averaged over the cases."""
    jobs = [
        (method, name, runs, number, level)
        for number in range(samples)
        for runs in sizes
        for method in methods
        for name in only or [case.name for case in SETS[cases]]
    ]
    table = collect(_trial, jobs, save, workers)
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
