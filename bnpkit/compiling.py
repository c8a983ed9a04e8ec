"""How every numba kernel is compiled."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from bnpkit.caching import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums. Full fastmath would also assume away NaN and infinity.
_VECTOR_MATH = ("reassoc", "contract", "arcp", "nsz")
# A kernel that is called, not inlined, exists in several copies that round differently, and
# a process that compiled them would use another copy than one that read them from the cache.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cache it on disk, and release the GIL while it runs."""
    compiled: Any = numba.njit(fastmath=set(_VECTOR_MATH), **_OPTIONS)(function)
    if compiled is not function:  # With NUMBA_DISABLE_JIT=1 it stays plain Python.
        # This is what `cache=True` sets. numba has no public way to supply another cache.
        compiled._cache = KernelCache(function, options=repr((_VECTOR_MATH, _OPTIONS)))
    return cast(Function, compiled)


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
