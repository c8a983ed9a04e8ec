"""The time and the memory that LevelE's report takes.

    python -m benchmarks.report memory
    mkdir ../release && git archive COMMIT bnpkit widgets notebooks | tar -x -C ../release
    python -m benchmarks.report time ../release

Each first writes a report that is not measured, to compile the kernels.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import psutil

HERE = Path(__file__).resolve().parents[1]
FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
SECONDS_BETWEEN_SAMPLES = 0.05


@contextlib.contextmanager
def report(copy: Path, *arguments: str) -> Iterator[psutil.Popen]:
    """Start the command, with bnpkit taken from the folder `copy`, and wait for it on leaving."""
    command = [sys.executable, "-m", "bnpkit", "report", "--example", "levele", *arguments]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(copy), str(copy / "widgets")])}
    with tempfile.TemporaryDirectory() as folder:
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
        yield process
        if process.wait():
            raise click.ClickException("The report failed.")


def seconds(copy: Path) -> float:
    """Time the whole command."""
    start = time.perf_counter()
    with report(copy):
        pass
    return time.perf_counter() - start


def resident(command: psutil.Process) -> Counter[str]:
    """Give the resident set size, in MB, of the command and of each process that it started."""
    sizes: Counter[str] = Counter()
    with contextlib.suppress(psutil.Error):  # A process may end while it is being read.
        sizes["command"] = command.memory_info().rss
        for child in command.children(recursive=True):
            line = " ".join(child.cmdline())
            if "ipykernel" in line or "converter.py" in line:  # Otherwise it has only just forked.
                sizes["kernel" if "ipykernel" in line else "converter"] += child.memory_info().rss
    return Counter({name: round(size / 1e6) for name, size in sizes.items()})


@click.group()
def main() -> None:
    """Measure LevelE's report."""


@main.command("time")
@click.argument("peer", type=FOLDER)
@click.option("--turns", default=5, show_default=True, help="Reports by each copy.")
def compare_times(peer: Path, turns: int) -> None:
    """Print the median times of this copy and of another, which take turns, and their ratio."""
    times = [[seconds(copy) for copy in (HERE, peer.resolve())] for _ in range(turns + 1)]
    own, other = np.median(times[1:], axis=0)
    print(f"{own:.1f} s against {other:.1f} s: {own / other:.2f} times as long")


@main.command()
@click.argument("copy", type=FOLDER, default=HERE)
@click.option("--runs", default=1000, show_default=True)
@click.option("--warm", is_flag=True, help="The kernels are compiled: write only one report.")
def memory(copy: Path, runs: int, warm: bool) -> None:
    """Print the peak memory while the kernel runs, and afterwards.

    It is the sum over the processes, so the libraries that they share are counted in each.
    """
    if not warm:
        seconds(copy.resolve())
    samples = []
    with report(copy.resolve(), "--runs", str(runs)) as command:
        while command.poll() is None:
            samples.append(resident(command))
            time.sleep(SECONDS_BETWEEN_SAMPLES)
    for stage, with_kernel in (("Analysing", True), ("Drawing", False)):
        peak = max((x for x in samples if ("kernel" in x) == with_kernel), key=Counter.total)
        parts = ", ".join(f"{name} {size}" for name, size in peak.items())
        print(f"{stage}: {peak.total()} MB ({parts})")
    print(f"Largest process: {max(max(each.values(), default=0) for each in samples)} MB")


if __name__ == "__main__":
    main()
