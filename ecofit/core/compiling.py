"""Compiling with Numba: keeping the result on disk, and telling the user of the wait."""

from __future__ import annotations

import functools
import hashlib
import inspect
import logging
import re
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any


def announce(message: str) -> None:
    """On standard error, unless the program has set up logging of its own."""
    logging.getLogger("ecofit").warning(message)


def compiled(**options: Any) -> Callable[[Any], Any]:
    """``numba.njit``, kept on disk and free of the GIL. Compiling is announced; loading from disk is not."""
    import numba

    _listen()

    def dispatch(function: Any, **more: Any) -> Any:
        dispatcher = numba.njit(**{"nogil": True, "no_cfunc_wrapper": True, **options, **more})(function)
        dispatcher._cache = _cache_class()(dispatcher)
        return dispatcher

    def decorate(function: Any) -> Any:
        if function.__name__.startswith("_"):
            return _Private(dispatch(function), dispatch(function, no_cpython_wrapper=True))
        return dispatch(function)

    return decorate


class _Private:
    """A kernel that mostly serves others. They get a copy with no entry from Python, which is quicker to compile."""

    def __init__(self, for_python: Any, for_kernels: Any) -> None:
        self._for_python, self._for_kernels = for_python, for_kernels

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._for_python(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        """Among these is the type by which Numba knows what to call."""
        return getattr(self._for_kernels, name)


def uncompiled(kernel: Any, **stand_ins: Any) -> Any:
    """A kernel as plain Python, with those that it calls in its own module, for work too small to repay compiling.

    ``stand_ins`` replace some of them by name, as NumPy can an inner loop. ``math`` is NumPy's, which like compiled
    code gives NaN or ∞ where Python would raise.
    """
    import numpy as np

    names: dict[str, Any] = dict(kernel.py_func.__globals__, math=np)
    for name, value in names.items():
        if (function := getattr(value, "py_func", None)) and function.__module__ == kernel.__module__:
            names[name] = FunctionType(function.__code__, names, name, function.__defaults__)
    names |= stand_ins
    return np.errstate(all="ignore")(names[kernel.__name__])


@functools.cache
def _cache_class() -> Any:
    from numba.core.caching import FunctionCache

    class Cache(FunctionCache):
        """Numba watches only a function's own file, though it builds in code and constants from others."""

        def __init__(self, dispatcher: Any) -> None:
            super().__init__(dispatcher.__wrapped__)
            self.dispatcher = dispatcher

        def _index_key(self, *arguments: Any) -> Any:
            parts = _ingredients(self.dispatcher, self.dispatcher.__module__.partition(".")[0], set())
            return *super()._index_key(*arguments), hashlib.sha256(repr(list(parts)).encode()).hexdigest()

    return Cache


def _ingredients(value: Any, package: str, seen: set[int]) -> Iterator[Any]:
    """The code and constants that ``value`` reaches within a package, the same in every process."""
    parts: Any = ()
    if hasattr(value, "targetoptions"):
        parts = sorted(value.targetoptions.items()), value.__wrapped__
    elif callable(value) and str(getattr(value, "__module__", "")).partition(".")[0] == package:
        if id(value) not in seen:
            seen.add(id(value))
            parts = _uses(inspect.unwrap(value), package)
    elif isinstance(value, CodeType):
        parts = value.co_code, value.co_names, value.co_consts
    elif isinstance(value, tuple | list | set | frozenset):
        yield len(value)
        parts = value if isinstance(value, tuple | list) else sorted(value, key=repr)
    elif hasattr(value, "tobytes") and not isinstance(value, type):
        yield value.dtype, value.shape, value.tobytes()
    else:
        yield value.__name__ if inspect.ismodule(value) else re.sub(r"0x[0-9a-fA-F]+>", "", repr(value))
    for part in parts:
        yield from _ingredients(part, package, seen)


def _uses(function: Any, package: str) -> list[Any]:
    if not inspect.isfunction(function):
        return [getattr(function, name, None) for name in ("__name__", "_fields", "__init__", "name")]
    codes = [function.__code__]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    names = sorted({name for code in codes for name in code.co_names})
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [part for part in used if inspect.ismodule(part) and part.__name__.partition(".")[0] == package]
    used += [vars(module)[name] for module in modules for name in names if name in vars(module)]
    return [function.__code__, function.__defaults__, *used]


@functools.cache
def _listen() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        told = False

        def on_start(self, started: Any) -> None:
            function = started.data["dispatcher"].py_func
            if not self.told and (function.__module__ or "").startswith("ecofit."):
                self.told = True
                announce("Compiling ecofit's numerical code. That takes some seconds, once after installing.")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
