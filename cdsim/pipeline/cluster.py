"""A connection to a Dask cluster that never waits without end."""

import _thread
import logging
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from cdsim.errors import InputError, RunError
from cdsim.parallel import require_like_worker
from cdsim.pipeline.fingerprint import versions
from cdsim.store.disk import require_locks

_SECONDS_BETWEEN_LOOKS = 0.5


@contextmanager
def connected(address: str, timeout: float) -> Iterator[int]:
    """Make the cluster at `address` joblib's `dask` backend, and yield how many jobs to use.

    `timeout` bounds, in seconds, the wait for the scheduler, for a first worker, and for a new
    one should all be lost.
    """
    require_locks()
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--backend dask needs `distributed`: install the extra `cluster`."
        ) from None
    # Its own log repeats, with tracebacks, the faults that are reported below.
    for name in "distributed", "distributed.client":
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=timeout)
    except (OSError, TimeoutError) as error:
        raise RunError(
            f"No Dask scheduler answered at {address} in {timeout:g} s. Check that it is running, "
            "and that it takes this protocol and any certificate."
        ) from error
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: {error}. Write tcp://HOST:PORT; or tls://HOST:PORT, with "
            "certificates in Dask's configuration."
        ) from error
    try:
        _require_like_workers(client, address, timeout)
        _register_backend()
        with _ending_if_workers_vanish(client, address, timeout):
            yield _jobs(client)
    finally:
        client.close(timeout=timeout)


def _jobs(client: Any) -> int:
    """The cluster's threads; but given one job, joblib would work in this process instead."""
    return max(2, int(sum(client.nthreads().values())))


def _register_backend() -> None:
    from joblib import register_parallel_backend
    from joblib._dask import DaskDistributedBackend

    class AlwaysRemote(DaskDistributedBackend):  # type: ignore[misc]
        def effective_n_jobs(self, n_jobs: int) -> int:
            return _jobs(self.client)

    register_parallel_backend("dask", AlwaysRemote)


def _require_like_workers(client: Any, address: str, timeout: float) -> None:
    try:
        client.wait_for_workers(1, timeout=timeout)
    except TimeoutError as error:
        raise RunError(
            f"The Dask scheduler at {address} had no workers for {timeout:g} s. "
            f"Start one with `dask worker {address}`."
        ) from error
    for worker, theirs in client.run(versions, on_error="return").items():
        if isinstance(theirs, OSError):  # It has just died; the scheduler will go on without it.
            continue
        require_like_worker(worker, theirs, versions())


@contextmanager
def _ending_if_workers_vanish(client: Any, address: str, timeout: float) -> Iterator[None]:
    finished = threading.Event()
    lost = f"The Dask cluster at {address} lost its scheduler or all its workers."

    def give_up(number: int, frame: FrameType | None) -> None:
        raise RunError(lost)

    def watch() -> None:
        last_seen = time.monotonic()
        while not finished.wait(_SECONDS_BETWEEN_LOOKS):
            if _has_workers(client, timeout):
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > timeout and not finished.is_set():
                _thread.interrupt_main(signal.SIGUSR1)
                last_seen = time.monotonic()  # Again later, should a library swallow the error.

    before = signal.signal(signal.SIGUSR1, give_up)
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except BaseException as error:
        if client.status != "running":
            raise RunError(lost) from error
        raise
    finally:
        finished.set()
        signal.signal(signal.SIGUSR1, before)


def _has_workers(client: Any, timeout: float) -> bool:
    try:
        return bool(client.sync(client.scheduler.ncores, callback_timeout=timeout))
    except Exception:  # However the question fails, the scheduler is not there to answer it.
        return False
