"""Settings of the whole process, which the command may change and a library may not."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

# Imports and compiling make a million objects that last. At Python's own thresholds, looking for
# cycles among them takes a fifth of a short run.
_OBJECTS_BEFORE_FIRST_COLLECTION = 400_000
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


@contextmanager
def tuned_process() -> Iterator[None]:
    """Start no BLAS threads, collect garbage seldom, and leave what is left to the system."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Runs hold BLAS to one thread anyway.
    # Exit handlers still run and streams are flushed; only the last collections are spared.
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BEFORE_FIRST_COLLECTION, 50)
    gc.callbacks.append(_on_collection)
    try:
        yield
    finally:
        gc.callbacks.remove(_on_collection)
        gc.freeze()  # This pair makes every object old, or a collection would start at once.
        gc.unfreeze()
        gc.set_threshold(*thresholds)


def _on_collection(phase: str, counts: dict[str, int]) -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
