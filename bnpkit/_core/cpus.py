"""How many threads this process can really run at once, and keeping BLAS's out of the way."""

import math
import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from bnpkit._core.errors import check_count


def thread_count(workers: int | None) -> int:
    """Check the user's `workers=`, whose default is every available CPU."""
    if workers is None:
        return available_cpus()
    check_count("workers", workers, 1)
    return int(workers)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, which neither fights bnpkit's own nor rounds by their number."""
    # Some builds have a limit for the whole process, and others one for each thread.
    with _PROCESS_LIMIT, _thread_pools().limit(limits=1, user_api="blas"):
        yield


class _ProcessLimit:
    """Holds the limit from the first thread's entry to the last one's exit.

    threadpoolctl lets only the thread that set it lift it, so a thread of its own does both.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._keeper, self._held = ThreadPoolExecutor(1), ExitStack()
                self._keeper.submit(self._hold).result()
            self._users += 1

    def _hold(self) -> None:
        self._held.enter_context(_thread_pools().limit(limits=1, user_api="blas"))

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                with self._keeper:
                    self._keeper.submit(self._held.close)


_PROCESS_LIMIT = _ProcessLimit()


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def available_cpus(root: Path = Path("/")) -> int:
    """Count the CPUs that this process may use, given its affinity and its container's quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min([allowed or 1, *(math.ceil(quota) for quota in _quotas(root))]))


def _quotas(root: Path) -> list[float]:
    """Read the CPU quotas of this process's control group and of those above it."""
    top = root / "sys/fs/cgroup"
    limits = [_words(top / "cpu/cpu.cfs_quota_us") + _words(top / "cpu/cpu.cfs_period_us")]
    groups = {Path()}
    for entry in _words(root / "proc/self/cgroup"):
        if entry.startswith("0::/"):
            own = Path(entry.removeprefix("0::/"))
            groups |= {own, *own.parents}
    limits += [_words(top / group / "cpu.max") for group in groups]
    # "max" and "-1" both mean that there is no quota.
    numeric = [limit for limit in limits if len(limit) == 2 and all(map(str.isdigit, limit))]
    return [int(quota) / int(period) for quota, period in numeric]


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []
