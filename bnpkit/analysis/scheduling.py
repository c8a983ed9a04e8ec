"""Running tasks on threads or on the user's executor, while the caller's thread stays free."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from bnpkit.errors import InputError
from bnpkit.progress import Report
from bnpkit.result.summary import Finding
from bnpkit.runs.table import Column, Runs

_POLL_SECONDS = 0.1


class PairTask(Protocol):
    """Work on the input and output at two places in a table of runs."""

    @property
    def input(self) -> int:
        """The input's place."""

    @property
    def output(self) -> int:
        """The output's place."""

    def run(self, x: Column, y: Column, checkpoint: Callable[[], None]) -> Finding:
        """Do the work, calling `checkpoint` now and then."""


class _Abandoned(Exception):
    """Ends a task whose result nobody waits for any more."""


def run_tasks(
    tasks: Sequence[PairTask], runs: Runs, threads: int, executor: Any, report: Report
) -> list[Finding]:
    """Give the findings in the order of `tasks`. Anything that `report` raises stops the work."""
    report(0, len(tasks))
    if executor is None:
        findings = _on_threads(tasks, runs, threads, report)
    elif callable(getattr(executor, "submit", None)):
        findings = _on_executor(tasks, runs, threads, executor, report)
    else:
        raise InputError(
            "executor must have a submit() method, as a Dask Client and the executors of "
            f"concurrent.futures do, which {executor!r} has not."
        )
    report(len(tasks), len(tasks))
    return [findings[place] for place in range(len(tasks))]


def _on_threads(
    tasks: Sequence[PairTask], runs: Runs, threads: int, report: Report
) -> dict[int, Finding]:
    findings: dict[int, Finding] = {}
    failures: list[BaseException] = []
    waiting = iter(range(len(tasks)))
    lock, over = threading.Lock(), threading.Event()

    def checkpoint() -> None:
        if over.is_set():
            raise _Abandoned

    def work() -> None:
        try:
            while not over.is_set():
                with lock:
                    place = next(waiting, None)
                if place is None:
                    return
                task = tasks[place]
                x, y = runs.inputs[task.input], runs.outputs[task.output]
                findings[place] = task.run(x, y, checkpoint)
                if len(findings) == len(tasks):
                    over.set()
        except _Abandoned:
            pass
        except BaseException as error:
            failures.append(error)
            over.set()

    # Not a ThreadPoolExecutor: Python waits for its threads on exit, so Ctrl-C would have to
    # sit out a compilation.
    pool = [threading.Thread(target=work, daemon=True) for _ in range(min(threads, len(tasks)))]
    try:
        for thread in pool:
            thread.start()
        while not over.wait(_POLL_SECONDS):
            report(len(findings), len(tasks))
    finally:
        over.set()
        deadline = time.monotonic() + 0.5
        for thread in pool:
            if thread.is_alive():
                thread.join(max(0.0, deadline - time.monotonic()))
    if failures:
        raise failures[0]
    return findings


def _on_executor(
    tasks: Sequence[PairTask], runs: Runs, threads: int, executor: Any, report: Report
) -> dict[int, Finding]:
    inputs: Sequence[Any] = runs.inputs
    outputs: Sequence[Any] = runs.outputs
    options: dict[str, Any] = {}
    blocks = 4 * threads
    if hasattr(executor, "scatter"):
        # Dask gets each column once, as a task's result. Unlike scattered data, that can be
        # rebuilt when the worker that held it dies.
        options = {"pure": False}
        inputs = [executor.submit(_keep, _Parcel(column), **options) for column in inputs]
        outputs = [executor.submit(_keep, _Parcel(column), **options) for column in outputs]
        blocks = max(64, len(tasks) // 16)

    pending = []
    findings: dict[int, Finding] = {}
    try:
        for block in _blocks(tasks, len(inputs), len(outputs), blocks):
            xs = {task.input: inputs[task.input] for task in block.values()}
            ys = {task.output: outputs[task.output] for task in block.values()}
            pending.append(executor.submit(_run_block, _Parcel(block), xs, ys, **options))
        while pending:
            report(len(findings), len(tasks))
            # Dask's futures are not those of concurrent.futures, so they cannot share a wait().
            states = [(future, not hasattr(future, "done") or future.done()) for future in pending]
            for future, done in states:
                if done:
                    findings |= future.result()
            pending = [future for future, done in states if not done]
            time.sleep(_POLL_SECONDS / 5 if pending else 0)
    finally:
        for future in pending:
            if hasattr(future, "cancel"):
                future.cancel()
    return findings


def _blocks(
    tasks: Sequence[PairTask], inputs: int, outputs: int, blocks: int
) -> list[dict[int, PairTask]]:
    """Tile the inputs-by-outputs grid with near squares, which share the most columns."""
    area = max(1.0, inputs * outputs / blocks)
    height = min(outputs, max(math.ceil(math.sqrt(area)), math.ceil(area / inputs)))
    width = math.ceil(area / height)
    tiles: dict[tuple[int, int], dict[int, PairTask]] = defaultdict(dict)
    for place, task in enumerate(tasks):
        tiles[task.input // width, task.output // height][place] = task
    return list(tiles.values())


class _Parcel:
    """Wraps an argument, so that Dask passes it whole and does not look for tasks inside."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _keep(parcel: _Parcel) -> Column:
    return parcel.content


def _run_block(
    block: _Parcel, inputs: Mapping[int, Column], outputs: Mapping[int, Column]
) -> dict[int, Finding]:
    return {
        place: task.run(inputs[task.input], outputs[task.output], lambda: None)
        for place, task in block.content.items()
    }
