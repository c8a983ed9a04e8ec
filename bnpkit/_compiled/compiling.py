"""How every numba kernel is compiled."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from bnpkit._compiled.caching import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums. Full fastmath would also assume away NaN and infinity.
_VECTOR_MATH = ("reassoc", "contract", "arcp", "nsz")
# A kernel that is called, not inlined, exists in several copies that round differently, and
# a process that compiled them would use another copy than one that read them from the cache.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "forceinline": True}
_OPTIONS["no_cfunc_wrapper"] = True  # No kernel is passed as a value, and this compiles sooner.


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cache it on disk, and release the GIL while it runs."""
    return _compiled(function, _OPTIONS)


def inner_kernel(function: Function) -> Function:
    """Compile a kernel that is called very often, and that neither makes nor returns an array.

    It does not count references to its arguments, which can cost more than its own work.
    """
    return _compiled(function, _OPTIONS | {"_nrt": False})


def inlined(function: Function) -> Function:
    """Compile `function` only into the kernels that call it, and leave it plain for Python.

    A kernel's entry from Python holds a second copy of its code, which takes as long to compile.
    """
    return register_jitable(fastmath=set(_VECTOR_MATH), **_OPTIONS)(function)


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    compiled: Any = numba.njit(fastmath=set(_VECTOR_MATH), **options)(function)
    if compiled is not function:  # With NUMBA_DISABLE_JIT=1 it stays plain Python.
        # This is what `cache=True` sets. numba has no public way to supply another cache.
        compiled._cache = KernelCache(function, options=repr((_VECTOR_MATH, options)))
    return cast(Function, compiled)


class KernelGenerator(np.random.Generator):
    """A generator that states its type, which numba would work out in Python at every call."""

    _numba_type_ = numba.typeof(np.random.default_rng(0))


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
