"""How every numba kernel is compiled."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums. Full fastmath would also assume away NaN and infinity.
_VECTOR_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cache it on disk, and release the GIL while it runs.

    numba's cache does not notice a change to a kernel that is called from another file.
    After editing one, delete the ``*.nbi`` files under ``__pycache__``.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": _VECTOR_MATH}
    # A kernel that is called, not inlined, exists in several copies that round differently, and
    # a process that compiled them would use another copy than one that read them from the cache.
    options["forceinline"] = True
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Nowhere to write a cache: a read-only install with no home folder.
        return cast(Function, numba.njit(**options)(function))


class _OnCompile(event.Listener):
    def __init__(self, notice: Callable[[], object]) -> None:
        self.notice = notice

    def on_start(self, compilation: event.Event) -> None:
        self.notice()

    def on_end(self, compilation: event.Event) -> None:
        pass


def on_compilation(notice: Callable[[], object]) -> AbstractContextManager[Any]:
    """Call `notice` whenever, within the block, a kernel is not in the cache and is compiled."""
    return event.install_listener("numba:compile", _OnCompile(notice))
