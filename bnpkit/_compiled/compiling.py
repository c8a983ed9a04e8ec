"""How every numba kernel is compiled.

Whatever here goes beyond numba's public interface only saves time, and is left out if it is gone.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from bnpkit._compiled.caching import cached

Function = TypeVar("Function", bound=Callable[..., Any])


def _undocumented(*options: str) -> dict[str, bool]:
    """Switch on those of the `options` that this numba has."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {option: True for option in options if hasattr(CPUTargetOptions, option)}


# Enough freedom to vectorise sums. Full fastmath would also assume away NaN and infinity.
_VECTOR_MATH = ("reassoc", "contract", "arcp", "nsz")
# A kernel that is called, not inlined, exists in several copies that round differently, and
# a process that compiled them would use another copy than one that read them from the cache.
# No kernel is passed as a value, so none needs a C wrapper, and each compiles sooner without.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_OPTIONS |= _undocumented("forceinline", "no_cfunc_wrapper")


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cache it on disk, and release the GIL while it runs."""

    def jit(function: Callable[..., Any], cache: bool) -> Any:
        return numba.njit(fastmath=set(_VECTOR_MATH), cache=cache, **_OPTIONS)(function)

    return cast(Function, cached(function, jit, options=repr((_VECTOR_MATH, _OPTIONS))))


def inlined(function: Function) -> Function:
    """Compile `function` only into the kernels that call it, and leave it plain for Python.

    A kernel's entry from Python holds a second copy of its code, which takes as long to compile.
    """
    return register_jitable(fastmath=set(_VECTOR_MATH), **_OPTIONS)(function)


class KernelGenerator(np.random.Generator):
    """A generator that states its type, which numba would work out in Python at every call."""

    # A numba that does not read this private attribute sees an ordinary generator.
    _numba_type_ = numba.typeof(np.random.default_rng(0))


@contextlib.contextmanager
def on_compilation(notice: Callable[[], object]) -> Iterator[None]:
    """Call `notice` whenever, within the block, a kernel is not in the cache and is compiled."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(Exception):
            from numba.core import event

            class Listener(event.Listener):
                def on_start(self, *_: Any, **__: Any) -> None:
                    notice()

                def on_end(self, *_: Any, **__: Any) -> None:
                    pass

            stack.enter_context(event.install_listener("numba:compile", Listener()))
        yield
