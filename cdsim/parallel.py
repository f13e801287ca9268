"""Seeded chunks of work, mapped through joblib."""

import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, TypeVar

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

Backend = Literal["threads", "processes", "dask"]
_JOBLIB_BACKENDS = {"threads": "threading", "processes": "loky", "dask": "dask"}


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
    tasks = (joblib.delayed(_run_chunk)(function, chunk, os.getpid()) for chunk in chunks)
    pool = joblib.Parallel(
        n_jobs=workers.jobs, backend=_JOBLIB_BACKENDS[workers.backend], return_as="generator"
    )
    with _thread_pools().limit(limits=1):
        for done, result in enumerate(pool(tasks), start=1):
            if workers.progress is not None:
                workers.progress(label, done, len(chunks))
            yield result


def _run_chunk(function: Callable[[Chunk], Result], chunk: Chunk, caller: int) -> Result:
    if os.getpid() != caller:
        _thread_pools().limit(limits=1)
    return function(chunk)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
