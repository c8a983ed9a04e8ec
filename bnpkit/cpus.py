"""How many threads this process can really run at once, and keeping BLAS's out of the way."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from bnpkit.errors import check_count


def thread_count(workers: int | None) -> int:
    """Check the user's `workers=`, whose default is every available CPU."""
    if workers is None:
        return available_cpus()
    check_count("workers", workers, 1)
    return int(workers)


_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, which neither fights bnpkit's own nor rounds by their number.

    The limit is the whole process's, so it is lifted only when the last thread is done with it.
    """
    with _blas_lock:
        _blas_limits.append(
            None if _blas_limits else _thread_pools().limit(limits=1, user_api="blas")
        )
    try:
        yield
    finally:
        with _blas_lock:
            if first := _blas_limits.pop():
                first.restore_original_limits()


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
