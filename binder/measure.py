"""Run each lesson with its solutions, and print its time, memory and compilations as a table.

rehearse.py calls this in the environment that it has built.
"""

import contextlib
import os
import platform
import sys
import threading
import time
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import psutil
from nbformat.v4 import new_code_cell

import bnpkit
from bnpkit.course.refresh import run
from bnpkit.teaching.exercises import solved
from bnpkit.teaching.lessons import lessons

MOST_SECONDS, MOST_MEGABYTES = 90, 800

_FIRST_CELL = """
import numba.core.event as _event
_compilations = _event.RecordingListener()
_event.register("numba:compile", _compilations)
"""
_LAST_CELL = "print(sum(event.is_start for _, event in _compilations.buffer))"


def cached_kernels() -> set[tuple[Path, int]]:
    """List numba's cache, which also shows what a process started by a lesson compiles."""
    return {(path, path.stat().st_mtime_ns) for path in Path(bnpkit.__path__[0]).rglob("*.nbc")}


@contextlib.contextmanager
def memory_readings() -> Iterator[list[int]]:
    """Record, twenty times a second, the resident bytes of the kernel and all that it starts."""
    readings, finished = [0], threading.Event()

    def watch() -> None:
        while not finished.wait(0.05):
            with contextlib.suppress(psutil.NoSuchProcess):
                processes = psutil.Process().children(recursive=True)
                # Until a new process starts its own program, it shows its parent's memory as its
                # own. The two then have the same size, and must count once.
                by_size = {
                    each.vms: each.rss for each in map(psutil.Process.memory_info, processes)
                }
                readings.append(sum(by_size.values()))

    threading.Thread(target=watch).start()
    try:
        yield readings
    finally:
        finished.set()


def cpu_seconds() -> float:
    """Give the CPU time of this process, and of those that it started which have ended."""
    return sum(os.times()[:4])


def measure(lesson: Path) -> tuple[float, float, float, int]:
    """Give the seconds by the clock and of CPU, the peak megabytes, and the functions compiled."""
    notebook = solved(lesson)
    notebook.cells = [new_code_cell(_FIRST_CELL), *notebook.cells, new_code_cell(_LAST_CELL)]
    cached, start, cpu_before = cached_kernels(), time.monotonic(), cpu_seconds()
    with memory_readings() as readings:
        run(notebook, lesson.parent)
    seconds = time.monotonic() - start
    compiled = max(int(notebook.cells[-1].outputs[0].text), len(cached_kernels() - cached))
    return seconds, cpu_seconds() - cpu_before, max(readings) / 1e6, compiled


def main() -> int:
    """Print the table, and give 1 if any lesson is past a limit."""
    print("| Lesson | Seconds | CPU seconds | Peak memory, MB | Functions compiled |")
    print("|---|--:|--:|--:|--:|")
    failed = []
    for lesson in lessons():
        seconds, cpu, megabytes, compiled = measure(lesson)
        figures = " | ".join(f"{each:.0f}" for each in (seconds, cpu, megabytes, compiled))
        print(f"| `{lesson.stem}` | {figures} |", flush=True)
        if seconds >= MOST_SECONDS or megabytes >= MOST_MEGABYTES or compiled:
            failed.append(lesson.stem)
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "jupyterlab", "ipykernel"))
    print(
        f"\nMeasured on {len(os.sched_getaffinity(0))} core ({platform.machine()}), with Python "
        f"{platform.python_version()}, {versions}."
    )
    if failed:
        print(f"Past a limit: {', '.join(failed)}.", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
