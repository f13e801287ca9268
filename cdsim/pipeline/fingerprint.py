"""What a result depends on: settings, the content of files, and the code."""

import hashlib
import json
import platform
import re
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import cdsim
from cdsim.errors import InputError, RunError, blame
from cdsim.inputs.formats.folders import list_files
from cdsim.inputs.limits import MAX_FILE_BYTES
from cdsim.spec.root import Spec
from cdsim.store.manifest import InputRecord
from cdsim.store.run_folder import sha256

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pyarrow", "python-calamine", "xlrd")
_HISTORY = re.compile(r"(panel|returns|returns\.debt)\.path(\.[0-9]+)?")


@cache
def versions() -> dict[str, str]:
    """The versions of all that can change a number. `source` hashes cdsim's own files."""
    package = Path(cdsim.__file__).parent
    source = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        source.update(path.relative_to(package).as_posix().encode() + path.read_bytes())
    return {
        "cdsim": cdsim.__version__,
        "source": source.hexdigest()[:16],
        "python": platform.python_version(),
        **{library: metadata.version(library) for library in _LIBRARIES},
    }


def hash_inputs(spec: Spec) -> dict[str, InputRecord]:
    """Every file, folder or pattern that the spec names, by its key."""
    files = spec.model_dump()
    if spec.instrument_file is not None:
        files["instruments"] = spec.instrument_file.model_dump()
    return {
        key: InputRecord(path=str(path), sha256=_hash_input(key, path))
        for key, path in _paths_in(files, "")
    }


def require_unchanged(inputs: Mapping[str, InputRecord]) -> None:
    """Refuse to store a result under the hash of a file that was replaced while it was read."""
    for key, record in inputs.items():
        if _hash_input(key, Path(record.path)) != record.sha256:
            raise RunError(f"{record.path} changed during the run. Run again once it is whole.")


def work_key(settings: object, inputs: Mapping[str, InputRecord]) -> str:
    """A hash of `settings` and the code, in which a file stands as its content and type.

    A file in a list may give its name to an issuer, so that counts too.
    """
    content = {record.path: record.sha256 for record in inputs.values()}
    for key, record in inputs.items():
        if _HISTORY.fullmatch(key) and not key.endswith(".path"):
            content[record.path] += Path(record.path).name

    def plain(value: object) -> str:
        return content[str(value)] + value.suffix if isinstance(value, Path) else str(value)

    return hashlib.sha256(json.dumps([settings, versions()], default=plain).encode()).hexdigest()


def _hash_input(key: str, path: Path) -> str:
    """A file's hash; for a folder or a pattern, one of the names and hashes of all its files."""
    takes_several = _HISTORY.fullmatch(key)
    if path.is_dir() and not takes_several:
        raise InputError(f"there is no file {path}, which is a folder. Name one file.", key)
    if path.is_file() or not takes_several:
        return _hash_file(key, path)
    with blame(key):
        files = list_files(path).files
    listing = [[name.as_posix(), _hash_file(key, file)] for file, name in files.items()]
    return hashlib.sha256(json.dumps(listing).encode()).hexdigest()


def _hash_file(key: str, path: Path) -> str:
    try:
        if not path.is_file():
            raise InputError(f"there is no file {path}. Paths are relative to the spec.", key)
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES // 10**6} MB.", key)
        return sha256(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.", key) from None


def _paths_in(value: Any, key: str) -> Iterator[tuple[str, Path]]:
    if isinstance(value, Path):
        yield key.removeprefix("."), value
    elif isinstance(value, dict | list | tuple):
        for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _paths_in(inner, f"{key}.{step}")
