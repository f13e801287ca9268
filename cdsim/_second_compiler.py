"""Compiling a slow kernel in a second process, since Numba compiles one at a time in each.

The second process only fills the cache. Should it fail, the kernel is compiled here as usual.
"""

import atexit
import gc
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

import joblib
import numba
from numba.core.compiler_lock import global_compiler_lock

_ASKED: set[object] = set()


def compile_meanwhile(kernel: Any, *arguments: object) -> None:
    """Start to compile `kernel` for arguments of these types, unless that has been done.

    A call of the kernel then waits for the result, rather than do the work again.
    """
    if numba.config.DISABLE_JIT or kernel.signatures or kernel._cache.cache_path is None:
        return
    if kernel in _ASKED or joblib.cpu_count() < 2:
        return
    _ASKED.add(kernel)
    cache, signature = kernel._cache, tuple(map(numba.typeof, arguments))
    load = cache.load_overload
    with global_compiler_lock:
        if cache._cache_file.load(cache._index_key(signature, kernel.targetctx.codegen())):
            return
    with suppress(OSError):
        compiler = _start(pickle.dumps((kernel.__module__, kernel.__name__, signature)))

        def load_when_compiled(*key: object) -> object:
            compiler.wait()
            return load(*key)

        cache.load_overload = load_when_compiled


def _start(job: bytes) -> "subprocess.Popen[bytes]":
    compiler = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, job.hex()],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    atexit.register(compiler.kill)
    return compiler


if __name__ == "__main__":
    gc.disable()
    module, name, signature = pickle.loads(bytes.fromhex(sys.argv[1]))
    getattr(import_module(module), name).compile(signature)
    os._exit(0)  # The cache is written, and the run may be waiting.
