"""Compiled kernels on disk, used only while everything that went into them is unchanged.

numba's own cache watches one file for each kernel. But compiled code also holds copies of the
kernels that it calls and the constants that it reads, wherever those are defined. So here each
kernel is stamped with all of them. They are read from memory, not from the source files, which an
upgrade may have replaced since this process began.

numba has no public way to supply a cache, so this one rests on its private classes. If they have
gone or changed, the public cache (``cache=True``) takes over. The stamp then goes into the kernel's
name, from which that cache names its files, so that it cannot go stale either.
"""

import contextlib
import functools
import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

#: Compiles a function on first use, with numba's public cache or with none.
Jit = Callable[[Callable[..., Any], bool], Any]

_PACKAGE = Path(__file__).parents[1]
# Earlier releases kept a cache for each of these folders.
_EARLIER_FOLDERS = (
    ".",
    "decisions",
    "estimators",
    "estimators/auto",
    "estimators/mixtures",
    "measures",
    "runs",
    "simulators/level_e",
)
# What a private interface raises when it is no longer the one that this module was written for.
_CHANGED = (ImportError, AttributeError, TypeError)


def cached(function: Any, jit: Jit, options: str) -> Any:
    """Give `function` as a kernel with the best cache to be had. `options` describes `jit`."""
    compiled = jit(function, False)
    if compiled is function:  # With NUMBA_DISABLE_JIT=1 it stays plain Python.
        return function
    with contextlib.suppress(AttributeError):
        if compiled._cache is not None:  # This is what `cache=True` sets.
            compiled._cache = KernelCache(function, jit, options)
            return compiled
    # The kernels that it calls may not be defined yet, so the whole source stands for them.
    return _publicly_cached(function, jit, _source_stamp())


def _publicly_cached(function: FunctionType, jit: Jit, stamp: bytes) -> Any:
    copy = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__qualname__ = f"{function.__qualname__}_{stamp.hex()[:16]}"
    try:
        return jit(copy, True)
    except RuntimeError:  # No folder can be written to.
        return jit(function, False)


@functools.cache
def _source_stamp() -> bytes:
    sources = [file.read_bytes() for file in sorted(_PACKAGE.rglob("*.py"))]
    return _digest(np.__version__.encode(), *sources)


class KernelCache:
    """One kernel's cache. Whatever goes wrong with it costs a compilation and nothing more."""

    def __init__(self, function: Any, jit: Jit, options: str) -> None:
        self._function, self._jit, self._options = function, jit, options
        self._outdated = False

    def __getattr__(self, name: str) -> Any:
        """Leave anything else that numba asks of a cache to the public one."""
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self._public(), name)

    def load_overload(self, *arguments: Any, **named: Any) -> Any:
        """Give the compiled code for these argument types, or None if it must be compiled."""
        found = self._attempt(self._load, *arguments, **named)
        if found is None:
            # If only saving has changed, an earlier process left the code in the public cache.
            with contextlib.suppress(Exception):
                return self._public().load_overload(*arguments, **named)
        return found

    def save_overload(self, *arguments: Any, **named: Any) -> None:
        """Keep newly compiled code, if there is somewhere to keep it."""
        if not self._outdated:
            self._attempt(self._save, *arguments, **named)
        if self._outdated:
            with contextlib.suppress(Exception):
                self._public().save_overload(*arguments, **named)

    def _attempt(self, step: Callable[..., Any], /, *arguments: Any, **named: Any) -> Any:
        # Unpickling a damaged file can raise any exception at all.
        try:
            return step(*arguments, **named)
        except Exception as error:
            self._outdated |= isinstance(error, _CHANGED)
            return None

    def _public(self) -> Any:
        return _publicly_cached(self._function, self._jit, self._stamp())._cache

    def _load(self, signature: Any, context: Any) -> Any:
        context.refresh()
        stamp, key = self._stamp(), _key(signature, context.codegen())
        checksum, contents = self._files(stamp).load(key) or (None, b"")
        # numba writes the index first and reuses file names. After a full disk, or a race
        # with another process, a sound index can thus point to sound code for something else.
        if checksum == _digest(stamp, contents):
            saved_key, code = pickle.loads(contents)
            if saved_key == key:
                return _storage().rebuild(context, code)
        return None

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        if _storage().check_cachable(compiled):
            _storage().locator.ensure_cache_path()
            stamp, key = self._stamp(), _key(signature, compiled.codegen)
            contents = dumps((key, _storage().reduce(compiled)))
            files, entry = self._files(stamp), (_digest(stamp, contents), contents)
            try:
                files.save(key, entry)
            except Exception:  # The index may be damaged, so begin a new one.
                files.flush()
                files.save(key, entry)
            _remove_leftovers()

    def _files(self, stamp: bytes) -> Any:
        from numba.core.caching import IndexDataCacheFile

        # With no line number or version in the name, new code takes the place of the old.
        name = f"{self._function.__module__}.{self._function.__name__}"
        python = f"py{sys.version_info.major}{sys.version_info.minor}"
        return IndexDataCacheFile(_storage().locator.get_cache_path(), f"{name}-{python}", stamp)

    def _stamp(self) -> bytes:
        """Digest this kernel, and every function that it calls however indirectly."""
        reached = [self._function]
        for function in reached:
            reached += [each for each in _ingredients(function)[1] if each not in reached]
        texts = [self._options, np.__version__, *(_ingredients(each)[0] for each in reached)]
        return _digest(repr(texts).encode())


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()


@functools.cache
def _storage() -> Any:
    """Have numba choose a folder as if for this file, so that one folder holds every kernel.

    It tries NUMBA_CACHE_DIR, ``__pycache__`` and the user's cache folder, and gives each
    installation a subfolder in those that are shared. It raises if it can write to none.
    """
    from numba.core.caching import CompileResultCacheImpl

    return CompileResultCacheImpl(_digest)


def _key(signature: Any, generator: Any) -> tuple[Any, ...]:
    """Name the argument types and the processor, for each of which the code differs."""
    return signature, _field_names(signature), generator.magic_tuple()


def _field_names(kind: Any) -> tuple[Any, ...]:
    """Give the fields of any named tuples in a type, since compiled code knows them by position."""
    members = kind if isinstance(kind, tuple) else getattr(kind, "types", ())
    return getattr(kind, "fields", ()), *map(_field_names, members)


@functools.cache  # As numba does, keep to the values that a kernel had when it was first used.
def _ingredients(function: FunctionType) -> tuple[str, list[FunctionType]]:
    """Describe a function's code and the values that it reads, and list the functions it calls."""
    names = sorted(set(_names_in(function.__code__)))
    called: list[FunctionType] = []
    modules: set[ModuleType] = set()

    def describe(value: Any) -> Any:
        if isinstance(value, CodeType):
            parts = (value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames)
            return parts, describe(value.co_consts)
        if isinstance(value, tuple):
            return describe(type(value)), [describe(each) for each in value]
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        if isinstance(value, np.ndarray):
            # The last digits of a table of sines, say, vary with the processor that imports it.
            form = "{:.11e}" if value.dtype.kind in "fc" else "{!r}"
            return value.dtype.str, value.shape, [form.format(each) for each in value.flat]
        if isinstance(value, ModuleType):
            if value in modules or not _is_ours(value.__name__):
                return value.__name__
            modules.add(value)
            return describe_names(vars(value))
        if isinstance(value, type):
            layout = ("__module__", "__name__", "_fields", "_field_defaults", "__members__")
            return [getattr(value, each, None) for each in layout]
        if callable(value) and isinstance(plain := inspect.unwrap(value), FunctionType):
            if _is_ours(plain.__module__) or hasattr(value, "py_func"):
                called.append(plain)
            return plain.__module__, plain.__qualname__
        return repr(value)

    def describe_names(space: dict[str, Any]) -> list[Any]:
        return [(name, describe(space[name])) for name in names if name in space]

    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    own = describe((function.__code__, function.__defaults__, enclosed))
    return repr((own, describe_names(function.__globals__))), called


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == _PACKAGE.name


@functools.cache
def _remove_leftovers() -> None:
    """Delete, once in a process, the code of kernels that have since moved or gone."""
    locator = _storage().locator
    folder = Path(locator.get_cache_path())
    folders = {folder, *_PACKAGE.rglob("__pycache__")}
    for earlier in _EARLIER_FOLDERS:
        folders.add(folder.parent / locator.get_suitable_cache_subpath(_PACKAGE / earlier / "_.py"))
    for each in folders:
        with contextlib.suppress(OSError):
            for file in list(each.glob("*.nb[ic]")):
                if each != folder or not _still_exists(file.name.partition("-")[0]):
                    file.unlink(missing_ok=True)
            if each != folder:
                each.rmdir()  # Only if it is now empty.


def _still_exists(kernel: str) -> bool:
    """Look for a kernel's dotted name in the source, since its module may not be imported."""
    *module, name = kernel.split(".")
    place = _PACKAGE.parent.joinpath(*module)
    source = place / "__init__.py" if (place / "__init__.py").exists() else Path(f"{place}.py")
    return source.exists() and f"def {name}(".encode() in source.read_bytes()
