"""Seeded chunks of work, mapped through joblib."""

import os
import threading
import time
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, partial
from typing import Literal, TypeVar

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

Backend = Literal["threads", "processes", "dask"]
_JOBLIB_BACKENDS = {"threads": "threading", "processes": "loky", "dask": "dask"}
_PROCESS = uuid.uuid4()


@dataclass(frozen=True)
class Workers:
    """Where chunks run. Results never depend on it.

    `progress` is called with a label, the chunks done and their total. The `dask` backend uses
    the current `distributed.Client`.
    """

    jobs: int = 1
    backend: Backend = "threads"
    progress: Callable[[str, int, int], None] | None = None


SERIAL = Workers()


def child_seed(seed: np.random.SeedSequence, *path: int | str) -> np.random.SeedSequence:
    """The stream at `path` below `seed`. Unlike `spawn`, it has no memory of earlier calls."""
    key = tuple(zlib.crc32(step.encode()) if isinstance(step, str) else step for step in path)
    return np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key + key)


def generator(seed: np.random.SeedSequence, *path: int | str) -> np.random.Generator:
    """A generator on the stream at `path` below `seed`."""
    return np.random.Generator(np.random.SFC64(child_seed(seed, *path)))


def map_chunks(
    function: Callable[[Chunk], Result],
    chunks: Sequence[Chunk],
    workers: Workers = SERIAL,
    label: str = "",
) -> Iterator[Result]:
    """Yield `function(chunk)` for each chunk, in order, with one BLAS thread for each worker.

    `function` must be picklable, and must not write to the arrays that it holds: in a worker
    process they are read-only.
    """
    # With no arguments to see, Dask scatters nothing, so a lost worker takes no input with it.
    tasks = (joblib.delayed(partial(_run_chunk, function, chunk, _PROCESS))() for chunk in chunks)
    watch = {"initializer": _die_with_parent, "initargs": (os.getpid(),)}
    options = watch if workers.backend == "processes" else {}
    # `Parallel` cannot build the Dask backend from its name; `parallel_config` can.
    with joblib.parallel_config(_JOBLIB_BACKENDS[workers.backend]):
        pool = joblib.Parallel(n_jobs=workers.jobs, return_as="generator", **options)
    with one_blas_thread():
        for done, result in enumerate(pool(tasks), start=1):
            if workers.progress is not None:
                workers.progress(label, done, len(chunks))
            yield result


def one_blas_thread() -> AbstractContextManager[object]:
    """Hold BLAS to one thread, so that its sums do not depend on the machine's cores."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limit


def _run_chunk(function: Callable[[Chunk], Result], chunk: Chunk, caller: uuid.UUID) -> Result:
    if caller != _PROCESS:
        _thread_pools().limit(limits=1)
    return function(chunk)


def _die_with_parent(parent: int) -> None:
    """A killed run cannot stop its workers, so each watches for that itself."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # SciPy has a BLAS of its own, seen only once it is loaded.

    return ThreadpoolController()
