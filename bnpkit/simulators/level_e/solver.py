"""LevelE's kernels, run on threads in pieces short enough for Ctrl-C to be heard."""

import functools
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bnpkit._core.arrays import Floats
from bnpkit._core.progress import reporter
from bnpkit.simulators.level_e.inversion import fill_doses, fill_peaks
from bnpkit.simulators.level_e.plan import PLAN, plan_runs

# Chosen: ten times the inversion's error, as a fraction of a run's peak. A smaller dose could be
# mostly noise.
FLOOR = 1e-7
# Chosen: in Sv/yr for the whole stream, and well above where the kernels' arithmetic underflows.
_LEAST_PEAK = 1e-100
# These change no dose. A block of runs is planned at once. A piece is one call of a kernel, and its
# work is counted in terms of the series: a million take some tens of milliseconds.
_DOSES_PER_BLOCK = 1_000_000
_RUNS_PER_BLOCK = 8_192
_TERMS_PER_PIECE = 200_000
_TIMES_PER_PIECE = 2_000


def peaks(values: Floats, threads: int) -> Floats:
    """Give each run's largest dose and its time, which is NaN if no dose ever arrives."""
    out = np.empty((len(values), 2))
    for block in _slices(len(values), _RUNS_PER_BLOCK):
        out[block] = _planned_peaks(plan_runs(values[block]), threads)
    return out


def doses(values: Floats, times: Floats, threads: int, *, by_nuclide: bool) -> Floats:
    """Give doses as runs by nuclides by times, with one "nuclide" for the total."""
    out = np.empty((len(values), 4 if by_nuclide else 1, len(times)))
    runs_per_block = min(_RUNS_PER_BLOCK, 1 + _DOSES_PER_BLOCK // len(times))
    for block in _slices(len(values), runs_per_block):
        plan = plan_runs(values[block])
        peak = _planned_peaks(plan, threads)[:, :1, None]
        for span in _slices(len(times), _TIMES_PER_PIECE):
            raw = _planned_doses(plan, times[span], threads).transpose(0, 2, 1)
            if not by_nuclide:
                raw = raw.sum(axis=1, keepdims=True)
            out[block, :, span] = np.where((raw >= FLOOR * peak) & (peak > 0), raw, 0.0)
    return out


@functools.cache
def _compile() -> None:
    """Compile in another thread, leaving this one free to say so and to hear Ctrl-C."""
    no_runs = (np.empty(0, PLAN), np.empty((0, 2)))
    compiler = threading.Thread(target=fill_peaks, args=no_runs, daemon=True)
    with reporter(None, "LevelE") as report:
        compiler.start()
        while compiler.is_alive():
            report(0, 1)
            compiler.join(0.1)


def _planned_peaks(plan: np.ndarray, threads: int) -> Floats:
    _compile()
    out = np.empty((len(plan), 2))
    # A run costs its scan, and about five steps of Newton's method.
    evaluations = 5 + (plan["scan_to"] - plan["scan_from"]) / plan["scan_step"]
    _share(lambda runs: fill_peaks(plan[runs], out[runs]), plan["terms"] * evaluations, threads)
    out[out[:, 0] < _LEAST_PEAK * plan["share_drunk"]] = 0.0, np.nan
    return out


def _planned_doses(plan: np.ndarray, times: Floats, threads: int) -> Floats:
    out = np.empty((len(plan), len(times), 4))
    work = plan["terms"] * len(times)
    _share(lambda runs: fill_doses(plan[runs], times, out[runs]), work, threads)
    return out


def _share(task: Callable[[slice], None], work: Floats, threads: int) -> None:
    """Call `task` on slices of the runs that hold about equal amounts of `work`."""
    starts = np.flatnonzero(np.diff(np.cumsum(work) // _TERMS_PER_PIECE, prepend=-1)).tolist()
    pieces = [slice(*ends) for ends in zip(starts, [*starts[1:], len(work)], strict=True)]
    if threads == 1 or len(pieces) == 1:
        for piece in pieces:
            task(piece)
        return
    with ThreadPoolExecutor(threads) as pool:
        try:
            list(pool.map(task, pieces))
        finally:
            pool.shutdown(cancel_futures=True)


def _slices(count: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))
