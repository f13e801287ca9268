"""joblib's pools, as `cdsim.parallel` uses them. Only work that is to be done loads them."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

import joblib
from joblib.parallel import LokyBackend


def in_order(
    task: Callable[[Any], Any],
    chunks: Iterable[Any],
    count: int,
    backend: str,
    jobs: int,
    window_per_job: int,
) -> Iterator[Any]:
    """The task's result for each of `count` chunks. With `jobs` of -1, every core works."""
    # `Parallel` cannot build the Dask backend from its name; `parallel_config` can.
    backends = {"threads": "threading", "processes": _WatchedProcesses(), "dask": "dask"}
    with joblib.parallel_config(backends[backend]):
        pool = joblib.Parallel(n_jobs=jobs, return_as="generator")
        window = window_per_job * (jobs if jobs > 0 else joblib.effective_n_jobs(jobs))
    # With no arguments to see, Dask scatters nothing, so a lost worker takes no input with it.
    tasks = (joblib.delayed(partial(task, chunk))() for chunk in chunks)
    # joblib runs ahead of a slow reader without limit, so it is given one window at a time.
    return chain.from_iterable(pool(islice(tasks, window)) for _ in range(0, count, window))


class _WatchedProcesses(LokyBackend):  # type: ignore[misc]
    """Worker processes that end with the run. joblib 1.4's `Parallel` takes no initializer."""

    def configure(self, *arguments: object, **options: object) -> object:
        options |= {"initializer": _die_with_parent, "initargs": (os.getpid(),)}
        return super().configure(*arguments, **options)


def _die_with_parent(parent: int) -> None:
    """A killed run cannot stop its workers, so each watches for that itself."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
