"""The one way in which kernels are compiled."""

import hashlib
import inspect
import io
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import IO, Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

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
    """A small step that is compiled into the kernels that call it, afresh for every call."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def _compile(function: Function, **options: object) -> Function:
    # No kernel is passed to another as a C function, and each wrapper takes time to compile.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # Numba checks a cache against the kernel's own file alone, though it builds in the kernels
    # and constants of others. So the cache's name, which is the function's, covers them too.
    name = function.__qualname__
    function.__qualname__ = f"{name}.{_imported_sources_hash(function.__module__)}"
    try:
        compiled = numba.njit(cache=True, **options)(function)
        if not numba.config.DISABLE_JIT:
            compiled._cache.__class__ = _QuickCache
            compiled._cache._cache_file.__class__ = _CheckedCacheFiles
        return cast(Function, compiled)
    except RuntimeError:  # A read-only install with no home has nowhere to cache.
        return cast(Function, numba.njit(**options)(function))
    finally:
        function.__qualname__ = name


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code with Numba's runtime alone.

    Numba itself first imports all that its compiler knows, which takes longer than a small
    simulation. The compiler still does so before it compiles anything.
    """

    def load_overload(self, signature: object, context: object) -> object:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class _CheckedCacheFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Numba's index and data files, in which whatever is damaged counts as absent.

    Numba itself fails on a truncated file, and would run machine code with a flipped bit. So
    each file ends in its own SHA-256, which unpickling ignores.
    """

    def save(self, key: object, data: object) -> None:
        with suppress(OSError):  # A full disk costs the next run its time, not this one its result.
            super().save(key, (key, data))

    def load(self, key: object) -> object:
        # A new index numbers the data files afresh, so it may point at another signature's.
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None

    def _load_index(self) -> object:
        return super()._load_index() if _ends_in_its_hash(self._index_path) else {}

    def _load_data(self, name: str) -> object:
        return super()._load_data(name) if _ends_in_its_hash(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[IO[bytes]]:
        yield (content := io.BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())


def _ends_in_its_hash(path: str) -> bool:
    try:
        with io.FileIO(path) as file:
            content = file.readall()
    except OSError:
        return False
    return content.endswith(hashlib.sha256(content[: -hashlib.sha256().digest_size]).digest())


@cache
def _imported_sources_hash(module: str) -> str:
    """A hash of each module of the same package that `module` imports, directly or not."""
    sources, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in sources and name in sys.modules:
            sources[name], imported = _hash_and_imports(name)
            waiting += imported
    del sources[module]
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:8]


@cache
def _hash_and_imports(module: str) -> tuple[str, list[str]]:
    source = inspect.getsource(sys.modules[module])
    imports = rf"\nfrom ({module.partition('.')[0]}\.[\w.]+) import"
    return hashlib.sha256(source.encode()).hexdigest(), re.findall(imports, f"\n{source}")
