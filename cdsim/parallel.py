"""Seeded chunks of work, mapped through joblib."""

import pickle
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal, Protocol, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from cdsim.errors import RunError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
_Item = TypeVar("_Item", covariant=True)

Backend = Literal["threads", "processes", "dask"]
_WINDOW_PER_JOB = 1024
_PROCESS = uuid.uuid4()


@dataclass(frozen=True)
class Workers:
    """Where chunks run. Results never depend on it.

    A `jobs` of -1 stands for every core.
    `progress` is called with a label, the chunks done and their total. The `dask` backend uses
    the current `distributed.Client`; a result is refused if `versions`, called on the worker
    that it came from, answers otherwise than here.
    """

    jobs: int = 1
    backend: Backend = "threads"
    progress: Callable[[str, int, int], None] | None = None
    versions: Callable[[], object] | None = None


SERIAL = Workers()


@dataclass(frozen=True)
class Chunks:
    """The number and size of each chunk of `total` paths. Like a range, it lists nothing.

    Only the chunks from number `first`, and before number `stop`, are given.
    """

    total: int
    size: int
    first: int = 0
    stop: int | None = None

    def __len__(self) -> int:
        return len(self._numbers())

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return ((each, min(self.size, self.total - each * self.size)) for each in self._numbers())

    def _numbers(self) -> range:
        return range(-(-self.total // self.size))[self.first : self.stop]


class _Counted(Protocol[_Item]):
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[_Item]: ...


def child_seed(seed: np.random.SeedSequence, *path: int | str) -> np.random.SeedSequence:
    """The stream at `path` below `seed`. Unlike `spawn`, it has no memory of earlier calls."""
    key = tuple(zlib.crc32(step.encode()) if isinstance(step, str) else step for step in path)
    return np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key + key)


def generator(seed: np.random.SeedSequence, *path: int | str) -> np.random.Generator:
    """A generator on the stream at `path` below `seed`."""
    return np.random.Generator(np.random.SFC64(child_seed(seed, *path)))


def map_chunks(
    function: Callable[[Chunk], Result],
    chunks: _Counted[Chunk],
    workers: Workers = SERIAL,
    label: str = "",
) -> Iterator[Result]:
    """Yield `function(chunk)` for each chunk, in order, with one BLAS thread for each worker.

    `function` must be picklable, and must not write to the arrays that it holds: in a worker
    process they are read-only.
    """
    from cdsim._pools import in_order

    task: Callable[[Chunk], Any] = partial(_run_chunk, function, caller=_PROCESS)
    versions = workers.versions if workers.backend == "dask" else None
    if versions is not None:
        task = _stamped_with_origin(task, versions)
    results = in_order(task, chunks, len(chunks), workers.backend, workers.jobs, _WINDOW_PER_JOB)
    with one_blas_thread():
        for done, result in enumerate(results, start=1):
            if workers.progress is not None:
                workers.progress(label, done, len(chunks))
            yield result if versions is None else _of_like_origin(result, versions())


def require_like_worker(worker: str, theirs: object, ours: object) -> None:
    """Refuse a Dask worker whose versions are not this machine's."""
    if theirs != ours:
        raise RunError(
            f"The Dask worker {worker} has other code, so its numbers could differ: {theirs}, "
            f"where this machine has {ours}. Install the same versions on both."
        )


def one_blas_thread() -> AbstractContextManager[object]:
    """Hold BLAS to one thread, so that its sums do not depend on the machine's cores."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limit


def _run_chunk(function: Callable[[Chunk], Result], chunk: Chunk, caller: uuid.UUID) -> Result:
    if caller != _PROCESS:
        _thread_pools().limit(limits=1)
    return function(chunk)


def _stamped_with_origin(
    task: Callable[[Chunk], Result], versions: Callable[[], object]
) -> Callable[[Chunk], tuple[str, object, Result | None]]:
    """The task, made to return its worker's address and versions beside its result.

    A worker may join at any time, with other code or with no cdsim. So the check travels by
    value, as a nested function does, and unpickles the task only where the versions agree.
    """
    import cloudpickle

    ours, question, pickled = versions(), cloudpickle.dumps(versions), cloudpickle.dumps(task)
    loaded: list[Callable[[Chunk], Result]] = []

    def stamped(chunk):  # type: ignore[no-untyped-def]  # Annotations would travel too.
        from distributed import get_worker

        try:
            theirs = pickle.loads(question)()
        except Exception as error:
            theirs = repr(error)
        if theirs == ours and not loaded:
            loaded.append(pickle.loads(pickled))
        try:
            worker = get_worker().address
        except ValueError:  # With one thread in the cluster, joblib works in the calling process.
            worker = "in this process"
        return worker, theirs, loaded[0](chunk) if theirs == ours else None

    return stamped


def _of_like_origin(stamped: tuple[str, object, Result], ours: object) -> Result:
    worker, theirs, result = stamped
    require_like_worker(worker, theirs, ours)
    return result


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # SciPy has a BLAS of its own, seen only once it is loaded.

    return ThreadpoolController()
