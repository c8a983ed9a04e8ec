"""Running tasks on threads or on the user's executor, while the caller's thread stays free."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeVar

from bnpkit._core.errors import InputError
from bnpkit._core.progress import Report
from bnpkit.runs.design import Design
from bnpkit.runs.table import Column, Runs

Found = TypeVar("Found", covariant=True)

_POLL_SECONDS = 0.1


class Task(Protocol[Found]):
    """Work on some columns of a table of runs, which gives any number of findings."""

    @property
    def inputs(self) -> tuple[int, ...]:
        """The places of the inputs that it needs."""

    @property
    def outputs(self) -> tuple[int, ...]:
        """The places of the outputs that it needs."""

    def run(self, runs: Runs, checkpoint: Callable[[], None]) -> Sequence[Found]:
        """Do the work on a table of just those columns, calling `checkpoint` now and then."""


def _run(
    task: Task[Found], inputs: Any, outputs: Any, design: Design, checkpoint: Callable[[], None]
) -> Sequence[Found]:
    """Give a task its own columns, out of `inputs` and `outputs` that are found by place."""
    own = tuple(inputs[k] for k in task.inputs), tuple(outputs[k] for k in task.outputs)
    return task.run(Runs(*own, design=design), checkpoint)


class _Abandoned(Exception):
    """Ends a task whose result nobody waits for any more."""


def run_tasks(
    tasks: Sequence[Task[Found]], runs: Runs, threads: int, executor: Any, report: Report
) -> list[Found]:
    """Give the findings in the order of `tasks`. Anything that `report` raises stops the work."""
    if not tasks:
        return []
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
    return [finding for place in range(len(tasks)) for finding in findings[place]]


def _on_threads(
    tasks: Sequence[Task[Found]], runs: Runs, threads: int, report: Report
) -> dict[int, Sequence[Found]]:
    findings: dict[int, Sequence[Found]] = {}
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
                columns = runs.inputs, runs.outputs
                findings[place] = _run(tasks[place], *columns, runs.design, checkpoint)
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
    tasks: Sequence[Task[Found]], runs: Runs, threads: int, executor: Any, report: Report
) -> dict[int, Sequence[Found]]:
    inputs: Sequence[Any] = runs.inputs
    outputs: Sequence[Any] = runs.outputs
    design: Any = runs.design
    options: dict[str, Any] = {}
    blocks = 4 * threads
    if hasattr(executor, "scatter"):
        # Dask gets each column once, as a task's result. Unlike scattered data, that can be
        # rebuilt when the worker that held it dies.
        options = {"pure": False}
        inputs = [executor.submit(_keep, _Parcel(column), **options) for column in inputs]
        outputs = [executor.submit(_keep, _Parcel(column), **options) for column in outputs]
        design = executor.submit(_keep, _Parcel(design), **options)
        blocks = max(64, len(tasks) // 16)

    pending = []
    findings: dict[int, Sequence[Found]] = {}
    try:
        for block in _blocks(tasks, len(inputs), len(outputs), blocks):
            xs = {k: inputs[k] for task in block.values() for k in task.inputs}
            ys = {k: outputs[k] for task in block.values() for k in task.outputs}
            pending.append(executor.submit(_run_block, _Parcel(block), xs, ys, design, **options))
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
    tasks: Sequence[Task[Found]], inputs: int, outputs: int, blocks: int
) -> list[dict[int, Task[Found]]]:
    """Tile the inputs-by-outputs grid with near squares, which share the most columns."""
    area = max(1.0, inputs * outputs / blocks)
    height = min(outputs, max(math.ceil(math.sqrt(area)), math.ceil(area / inputs)))
    width = math.ceil(area / height)
    tiles: dict[tuple[int, int], dict[int, Task[Found]]] = defaultdict(dict)
    for place, task in enumerate(tasks):
        tiles[task.inputs[0] // width, task.outputs[0] // height][place] = task
    return list(tiles.values())


class _Parcel:
    """Wraps an argument, so that Dask passes it whole and does not look for tasks inside."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _keep(parcel: _Parcel) -> Any:
    return parcel.content


def _run_block(
    block: _Parcel, inputs: Mapping[int, Column], outputs: Mapping[int, Column], design: Design
) -> dict[int, Sequence[Found]]:
    return {
        place: _run(task, inputs, outputs, design, lambda: None)
        for place, task in block.content.items()
    }
