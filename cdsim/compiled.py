"""The one way in which kernels are compiled."""

from collections.abc import Callable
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
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # A read-only install with no home has nowhere to cache.
        return cast(Function, numba.njit(**options)(function))
