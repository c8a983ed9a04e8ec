"""The speed table: each method beside SALib's delta.analyze, how they scale, and start-up times.

Run ``python -m benchmarks.speed`` from the project's root, on an idle Unix machine. It takes
about five minutes, or one with ``--peer-only``.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import bnpkit as bk
from benchmarks.cases import CASES
from benchmarks.tables import markdown
from bnpkit.cpus import available_cpus

METHODS = ("auto", "pdf", "cdf", "bb", "pu", "bnj", "bnc")
THREADS = 2


def seconds(work: Callable[[], object], budget: float = 2.0) -> float:
    """Give the median time of as many runs of `work` as fit in `budget`, and of one at least."""
    times: list[float] = []
    while sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def analysis_seconds(X: Any, y: Any, method: str, workers: int = THREADS) -> float:
    """Time a whole call of `analyze`, with the checks on the data and the test of each input."""
    return seconds(lambda: bk.analyze(X, y, method=method, workers=workers, progress=False))


def salib_seconds(X: np.ndarray, y: np.ndarray) -> float:
    """Time SALib at its defaults."""
    from SALib.analyze import delta

    names = [f"x{number}" for number in range(X.shape[1])]
    problem = {"num_vars": len(names), "names": names, "bounds": [[-5, 7]] * len(names)}
    quiet = contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO())
    with warnings.catch_warnings(action="ignore"), quiet[0], quiet[1]:
        return seconds(lambda: delta.analyze(problem, X, y))


def method_table(scaling: bool) -> pd.DataFrame:
    """Time each method on 900 runs of the paper's 21-input model, and on larger tables."""
    runs = bk.simulators.gaussian21.sample(90_000, design="random").to_numpy()
    X, y = runs[:, :-1], runs[:, -1]
    wide = y[:900, None] / y.std() + 2 * np.random.default_rng(0).normal(size=(900, 40))
    peer = salib_seconds(X[:900], y[:900])
    rows = [{"Method": "SALib", "Seconds": f"{peer:.3g}", "Times as fast as SALib": "1"}]
    for method in METHODS:
        bk.analyze(X[:900, :2], y[:900], method=method, progress=False)  # Compile.
        own = analysis_seconds(X[:900], y[:900], method)
        row = {
            "Method": method,
            "Seconds": f"{own:.3g}",
            "Times as fast as SALib": f"{peer / own:,.1f}",
        }
        if scaling:
            alone = analysis_seconds(X[:900], y[:900], method, workers=1)
            short, long = (analysis_seconds(X[:n, :2], y[:n], method) for n in (9_000, 90_000))
            few, many = (analysis_seconds(wide[:, :k], y[:900], method) for k in (4, 40))
            row["Two threads against one"] = f"{alone / own:.2f}"
            row["Cost of 10 × runs"] = f"{long / short:.1f}"
            row["Cost of 10 × inputs"] = f"{many / few:.1f}"
        rows.append(row)
    return pd.DataFrame(rows).fillna("")


def million_runs() -> None:
    """Print the time, memory and worst error for ten normal pairs of a million runs."""
    import resource

    pairs = [case for case in CASES if case.name.startswith(("correlation", "gaussian21"))]
    cases = [pairs[place % len(pairs)] for place in range(10)]
    rng = np.random.default_rng(0)
    y, X = rng.normal(size=1_000_000), rng.normal(size=(10, 1_000_000))
    for column, case in zip(X, cases, strict=True):
        column *= np.sqrt(1 - case.truth["eta"])
        column += np.sqrt(case.truth["eta"]) * y
    start = time.perf_counter()
    table = bk.analyze(X.T, y, workers=THREADS, progress=False).table()
    elapsed = time.perf_counter() - start
    truth = np.array([list(case.truth.values()) for case in cases]).ravel()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(json.dumps([elapsed, peak / 1e9, np.abs(table["estimate"] - truth).max()]))


def process_table() -> pd.DataFrame:
    """Time whole processes, the first of them with an empty cache of compiled code."""
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder) / "runs.csv")
        bk.simulators.ishigami.sample(300).to_csv(file, index=False)

        def python(*arguments: str, cache: str = "file") -> str:
            environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder) / cache)}
            command = [sys.executable, *arguments]
            return subprocess.run(
                command, env=environment, capture_output=True, check=True, text=True
            ).stdout

        def command_line(*arguments: str, cache: str = "file") -> str:
            return f"{seconds(lambda: python('-m', 'bnpkit', *arguments, cache=cache)):.2f} s"

        example = ("analyze", "--example", "levele")
        rows = {
            "`bnpkit analyze` of 300 runs, the first time": command_line("analyze", file),
            "The same, later": command_line("analyze", file),
            "`bnpkit analyze --example levele`, the first time": command_line(
                *example, cache="example"
            ),
            "The same example, later": command_line(*example, cache="example"),
            "`bnpkit --help`": command_line("--help"),
        }
        code = "from benchmarks.speed import million_runs; million_runs()"
        elapsed, memory, error = json.loads(python("-c", code))
    rows["`auto` on 1,000,000 runs of 10 inputs"] = (
        f"{elapsed:.1f} s, {memory:.2f} GB, largest error {error:.4f}"
    )
    return pd.DataFrame({"Work": list(rows), "Cost": list(rows.values())})


@click.command()
@click.option("--peer-only", is_flag=True, help="Only the comparison with SALib.")
def main(peer_only: bool) -> None:
    """Print the speed tables."""
    print(f"{THREADS} threads on {available_cpus()} CPUs\n")
    print(markdown(method_table(scaling=not peer_only)), flush=True)
    if not peer_only:
        print(f"\n{markdown(process_table())}")


if __name__ == "__main__":
    main()
