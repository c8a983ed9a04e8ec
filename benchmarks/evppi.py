"""How often the intervals for the value of information hold the truth, and how large errors are.

``python -m benchmarks.evppi [SAMPLES] [WORDS]`` runs each problem of `decision_problems` whose
name holds the words, or all of them.
"""

import sys

import numpy as np
import pandas as pd

import bnpkit as bk
from benchmarks.decision_problems import PROBLEMS, Additive, Model
from benchmarks.tables import markdown


def valued(problem: Additive | Model, seed: int, runs: int | None = None) -> bk.Result:
    """Analyse one sample."""
    sample = problem.sample(runs or problem.runs, seed)
    return bk.value_of_information(*sample, groups=problem.groups, seed=seed, workers=1)


def coverage(problem: Additive | Model, samples: int, runs: int | None = None) -> pd.DataFrame:
    """Give the truth, mean estimate, error, interval width, coverage and rate of detection.

    There is a row for each input or group, and last one for the EVPI.
    """
    truths, parts = problem.truth() | {"EVPI": problem.evpi()}, []
    for seed in range(samples):
        result = valued(problem, seed, runs)
        parts += [result.table(), result.evpi_interval().to_frame().T.assign(input="EVPI")]
    table = pd.concat(parts, ignore_index=True)
    truth = table["input"].map(truths)
    table = table.assign(
        truth=truth,
        error=(table["estimate"] - truth) ** 2,
        width=table["upper"] - table["lower"],
        coverage=(table["lower"] <= truth + 1e-9) & (truth - 1e-9 <= table["upper"]),
        detected=table["detected"].astype(float),
    )
    columns = ["truth", "estimate", "error", "width", "coverage", "detected"]
    means = table.groupby("input", sort=False)[columns].mean()
    return means.assign(error=np.sqrt(means["error"]))


def main(samples: str = "100", words: str = "") -> None:
    """Print the figures for every input and group, and then each problem's worst."""
    summary = []
    for name, problem in PROBLEMS.items():
        if words in name:
            table = coverage(problem, int(samples))
            print(f"{name}: {problem.runs:,} runs\n{table.round(4).to_string()}\n", flush=True)
            held, own = table["coverage"], table.drop("EVPI")
            worthless = own["detected"][own["truth"] < 1e-9]
            summary.append(
                {
                    "Problem": name,
                    "Lowest coverage": f"{held.drop('EVPI').min():.1%}",
                    "EVPI's coverage": f"{held['EVPI']:.1%}",
                    "Worthless, but detected": f"{worthless.max():.1%}" if len(worthless) else "",
                    "Error": f"{np.sqrt((own['error'] ** 2).mean()):.4f}",
                }
            )
    print(f"95% intervals, {samples} samples\n{markdown(pd.DataFrame(summary))}")


if __name__ == "__main__":
    main(*sys.argv[1:])
