"""Times beside SALib's and beside another copy of bnpkit, as medians of interleaved runs.

    mkdir ../release && git archive COMMIT bnpkit widgets notebooks | tar -x -C ../release
    python -m benchmarks.speed ../release

Run it from the project's root, on an idle Unix machine with two cores or more. Without a folder,
this copy is timed alone. The rows of a table take turns, so a slow spell falls on all alike.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import bnpkit as bk
from benchmarks import given_data
from benchmarks.cases import CASES
from benchmarks.models import BY_NAME
from benchmarks.tables import markdown
from bnpkit._core.cpus import available_cpus

ROOT = Path(__file__).resolve().parents[1]
METHODS = ("auto", "emulator", "pdf", "cdf", "bb", "pu", "bnj", "bnc")
TABLES = ("salib", "copies", "growth")
THREADS = {1: "one thread", 2: "two threads"}

# This uses only what every release has. It answers each line with one analysis.
_SERVER = """
import sys
import bnpkit as bk
import numpy as np
runs = np.load(sys.argv[1])
print(bk.__file__, flush=True)
for line in sys.stdin:
    method, inputs, workers = line.split()
    X, y = runs[:, : int(inputs)], runs[:, -1]
    bk.analyze(X, y, method=method, workers=int(workers), progress=False)
    print("done", flush=True)
"""


@dataclass(frozen=True)
class Plan:
    """How much is timed."""

    turns: int = 5
    runs: int = 900
    inputs: int = 21
    most_runs: int = 1_000_000


def interleaved(
    works: Mapping[Hashable, Callable[[], object]], turns: int, slow: Collection[Hashable] = ()
) -> dict[Hashable, list[float]]:
    """Time every work in each turn, forwards and then backwards. The `slow` miss every other."""
    times: dict[Hashable, list[float]] = {name: [] for name in works}
    for turn in range(turns):
        names = [name for name in works if turn % 2 == 0 or name not in slow]
        # The slow works run in even turns only, so the order is reversed every two turns.
        for name in reversed(names) if turn % 4 in (1, 2) else names:
            start = time.perf_counter()
            works[name]()
            times[name].append(time.perf_counter() - start)
    return times


def _seconds(times: list[float]) -> str:
    return f"{np.median(times):.3g} ({min(times):.3g}–{max(times):.3g})"


def _ratio(above: list[float], below: list[float]) -> str:
    ratio = np.median(above) / np.median(below)
    return f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}"


def _analysis(runs: np.ndarray, inputs: int, **options: Any) -> Callable[[], object]:
    """Give a whole call of `analyze`, with its checks on the data and its test of each input."""
    return partial(bk.analyze, runs[:, :inputs], runs[:, -1], progress=False, **options)


def salib_table(plan: Plan) -> pd.DataFrame:
    """Time δ alone by each method, and SALib's comparable δ alone."""
    runs = BY_NAME["21 inputs"].sample(plan.runs, 0).to_numpy()

    def works(inputs: int) -> dict[Hashable, Callable[[], object]]:
        peer = partial(given_data.comparable, runs[:, :inputs], runs[:, -1], method="delta")
        return {"SALib": peer} | {
            (method, workers): _analysis(
                runs, inputs, method=method, measures="delta", workers=workers
            )
            for method in METHODS
            for workers in THREADS
        }

    interleaved(works(2), 1)  # Compile and import.
    slow = [(method, workers) for method in ("bnj", "bnc") for workers in THREADS]
    times = interleaved(works(plan.inputs), plan.turns, slow)
    peer = times["SALib"]
    rows = [("SALib", _seconds(peer), "–", "1", "–", "–")]
    for method in METHODS:
        one, two = times[method, 1], times[method, 2]
        ratios = _ratio(peer, one), _ratio(peer, two), _ratio(one, two)
        rows.append((method, _seconds(one), _seconds(two), *ratios))
    columns = [
        "Method",
        *(f"Seconds, {threads}" for threads in THREADS.values()),
        *(f"Times as fast as SALib, {threads}" for threads in THREADS.values()),
        "Two threads against one",
    ]
    return pd.DataFrame(rows, columns=columns)


class Copy:
    """The bnpkit in `folder`, run in other processes, with its compiled code kept in `scratch`."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        self.folder, self._scratch, self._cache = folder.resolve(), scratch, ""

    def _options(self) -> dict[str, Any]:
        path = os.pathsep.join([str(self.folder), str(self.folder / "widgets")])
        environment = os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": self._cache}
        return {"cwd": self._scratch, "env": environment, "text": True}

    def command(self, *arguments: str, first: bool = False) -> None:
        """Run ``bnpkit``. The `first` time is with no compiled code, as after installing."""
        if first or not self._cache:
            self._cache = tempfile.mkdtemp(dir=self._scratch)
        command = [sys.executable, "-m", "bnpkit", *arguments]
        done = subprocess.run(command, capture_output=True, **self._options())
        if done.returncode:
            raise click.ClickException(f"bnpkit in {self.folder} failed:\n{done.stderr}")

    @contextmanager
    def analyses(self, file: Path) -> Iterator[Callable[[str, int, int], None]]:
        """Start a process that analyses the runs in `file` on request, so start-up is not timed."""
        command = [sys.executable, "-c", _SERVER, str(file)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, **pipes, **self._options()) as server:
            if not Path(server.stdout.readline().strip()).is_relative_to(self.folder):
                raise click.ClickException(f"bnpkit was not imported from {self.folder}")

            def analyse(method: str, inputs: int, workers: int) -> None:
                print(method, inputs, workers, file=server.stdin, flush=True)
                if server.stdout.readline() != "done\n":
                    raise click.ClickException(f"{method} in {self.folder} failed")

            yield analyse


def copies_table(plan: Plan, peer: Path | None) -> pd.DataFrame:
    """Time the README's first command, `auto` and `bnc`, here and in the `peer` copy."""
    example, first = ("analyze", "--example", "levele"), "The README's command, the first time"
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        copies = [Copy(folder, Path(scratch)) for folder in (ROOT, peer) if folder]
        commands = {
            first: lambda copy: copy.command(*example, first=True),
            "The README's command, later": lambda copy: copy.command(*example),
            "`bnpkit --help`": lambda copy: copy.command("--help"),
        }
        for copy in copies:  # Installing compiles the Python files, so that is not timed.
            compiling = [sys.executable, "-m", "compileall", "-q", str(copy.folder / "bnpkit")]
            subprocess.run(compiling, capture_output=True, check=False)
        works = {(name, c): partial(work, c) for name, work in commands.items() for c in copies}
        times = interleaved(works, plan.turns, [(first, copy) for copy in copies])

        file = Path(scratch) / "runs.npy"
        np.save(file, bk.simulators.gaussian21.sample(plan.runs, design="random").to_numpy())
        servers = {copy: stack.enter_context(copy.analyses(file)) for copy in copies}
        works = {}
        for method in ("auto", "bnc"):
            for copy, analyse in servers.items():
                analyse(method, 2, 2)  # Compile.
                name = f"`{method}`, {plan.runs} runs of {plan.inputs} inputs"
                works[name, copy] = partial(analyse, method, plan.inputs, 2)
        times |= interleaved(works, plan.turns)
    rows = []
    for name in dict.fromkeys(name for name, _ in times):
        own = times[name, copies[0]]
        rows.append({"Work": name, "Seconds": _seconds(own)})
        if peer:
            other = times[name, copies[1]]
            rows[-1] |= {"The other copy's": _seconds(other), "Times as fast": _ratio(other, own)}
    return pd.DataFrame(rows)


def largest_analysis(runs: int) -> None:
    """Print the time, memory and worst error of `auto` on ten normal pairs."""
    import resource

    pairs = [case for case in CASES if case.name.startswith(("correlation", "gaussian21"))]
    cases = [pairs[place % len(pairs)] for place in range(10)]
    rng = np.random.default_rng(0)
    y, X = rng.normal(size=runs), rng.normal(size=(10, runs))
    for column, case in zip(X, cases, strict=True):
        column *= np.sqrt(1 - case.truth["eta"])
        column += np.sqrt(case.truth["eta"]) * y
    bk.analyze(X[0, :1000], y[:1000], progress=False)  # Compile.
    start = time.perf_counter()
    table = bk.analyze(X.T, y, workers=2, progress=False).table()
    elapsed = time.perf_counter() - start
    truth = np.array([list(case.truth.values()) for case in cases]).ravel()
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    print(json.dumps([elapsed, peak / 1e9, np.abs(table["estimate"] - truth).max()]))


def growth_table(plan: Plan) -> pd.DataFrame:
    """Time `auto` and the emulator on larger tables."""
    few, many = plan.most_runs // 100, plan.most_runs // 10
    runs = BY_NAME["friedman"].sample(many, 0).to_numpy()
    y = runs[: plan.runs, -1:]
    noise = np.random.default_rng(0).normal(size=(plan.runs, 40))
    wide = np.hstack([y / y.std() + 2 * noise, y])
    pairs = {
        f"`auto`, {many:,} runs against {few:,}": [
            _analysis(runs[:n], 2, workers=2) for n in (many, few)
        ],
        "`auto`, 40 inputs against 4": [_analysis(wide, k, workers=2) for k in (40, 4)],
        f"The emulator, {many:,} runs against {plan.runs:,}": [
            _analysis(runs[:n], 10, method="emulator", workers=2) for n in (many, plan.runs)
        ],
    }
    for _, smaller in pairs.values():
        smaller()  # Compile.
    works = {(name, k): work for name, pair in pairs.items() for k, work in enumerate(pair)}
    times = interleaved(works, plan.turns, slow=works)
    rows = {name: f"{_ratio(times[name, 0], times[name, 1])} times as long" for name in pairs}
    # A process of its own, so that the peak of memory is this analysis's.
    code = f"from benchmarks.speed import largest_analysis; largest_analysis({plan.most_runs})"
    elapsed, memory, error = json.loads(
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT)
    )
    rows[f"`auto`, {plan.most_runs:,} runs of 10 inputs"] = (
        f"{elapsed:.1f} s, {memory:.2f} GB, largest error {error:.4f}"
    )
    return pd.DataFrame({"Work": list(rows), "Cost": list(rows.values())})


@click.command()
@click.argument(
    "peer", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@click.option("--table", "tables", type=click.Choice(TABLES), multiple=True, default=TABLES)
@click.option("--turns", type=click.IntRange(1), default=Plan.turns, show_default=True)
@click.option("--smoke", is_flag=True, help="One turn on tiny tables, only to see that it runs.")
def main(peer: Path | None, tables: Collection[str], turns: int, smoke: bool) -> None:
    """Print the speed tables. PEER is the folder of another copy of bnpkit."""
    if peer and not (peer / "bnpkit" / "__init__.py").exists():
        raise click.BadParameter(f"{peer} holds no copy of bnpkit", param_hint="PEER")
    plan = Plan(1, 100, 3, 10_000) if smoke else Plan(turns)
    start = time.perf_counter()
    print(f"{available_cpus()} CPUs, with a load of {os.getloadavg()[0]:.1f} at the start")
    print("Seconds are the median, with the least and the most")
    makers = salib_table, partial(copies_table, peer=peer), growth_table
    for name, make in zip(TABLES, makers, strict=True):
        if name in tables:
            with threadpool_limits(1):  # So that one thread means one.
                print(f"\n{markdown(make(plan))}", flush=True)
    print(f"\nIn all, {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main()
