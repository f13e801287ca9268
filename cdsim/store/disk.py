"""What run folders need of a file system: locks, flushing, and links where it has them."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cdsim.errors import RunError
from cdsim.store.run_folder import LOCK


def require_locks() -> None:
    """Refuse a system on which two runs could not be kept apart."""
    try:
        import fcntl  # noqa: F401
    except ImportError:
        raise RunError(
            "Writing and pruning runs is not supported on this system, which has no `fcntl` file "
            "locks. Use Linux or macOS, or WSL on Windows. `check`, `report` and reading runs "
            "work here."
        ) from None


@contextmanager
def locked(folder: Path, wait: bool = True) -> Iterator[None]:
    """Hold a folder's lock; without `wait`, raise BlockingIOError if another process has it."""
    require_locks()
    import fcntl

    descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        yield
    finally:
        os.close(descriptor)


def link_or_copy(source: Path, target: Path) -> None:
    """A hard link or, on a file system that has none, a copy."""
    try:
        os.link(source, target)
    except (OSError, NotImplementedError):
        flushed(shutil.copyfile(source, target))


def flushed(path: Path) -> Path:
    """The file or folder, once it is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some shares cannot flush a folder.
            raise
    finally:
        os.close(descriptor)
    return path
