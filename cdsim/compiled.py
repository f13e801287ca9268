"""The one way in which kernels are compiled."""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets sums vectorise, but unlike full fastmath keeps infinities and NaN meaningful.
_REORDERING = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache the machine code where that is possible."""
    # Left unsaid, fastmath would be inherited from whichever kernel calls this one first.
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """A kernel whose floating-point operations may be reordered and fused."""
    # A caller that linked to it instead would get whichever of its copies the process loaded
    # first. Their last digits differ, so results would depend on the backend.
    return _compile(function, fastmath=_REORDERING, forceinline=True)


def inlined(function: Function) -> Function:
    """A small step that is compiled into the kernels that call it."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def _compile(function: Function, **options: object) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    # Numba checks a cache against the kernel's own file alone, though it builds in the kernels
    # and constants of others. So the cache's name, which is the function's, covers them too.
    name = function.__qualname__
    function.__qualname__ = f"{name}.{_imported_sources_hash(function.__module__)}"
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # A read-only install with no home has nowhere to cache.
        return cast(Function, numba.njit(**options)(function))
    finally:
        function.__qualname__ = name


@cache
def _imported_sources_hash(module: str) -> str:
    """A hash of each module of the same package that `module` imports, directly or not."""
    imports = re.compile(rf"^from ({module.partition('.')[0]}\.[\w.]+) import", re.MULTILINE)
    sources, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in sources and name in sys.modules:
            sources[name] = inspect.getsource(sys.modules[name])
            waiting += imports.findall(sources[name])
    del sources[module]
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:8]
