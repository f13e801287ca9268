"""Files compressed with gzip or zip. They are unpacked in memory, and never to the disk."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Source
from cdsim.inputs.formats.folders import is_data_file, is_hidden
from cdsim.inputs.limits import MAX_FILE_BYTES, MAX_FILES, MAX_UNPACKED_BYTES, check_limit

_GZIP = b"\x1f\x8b"
# Spreadsheets are zip archives too.
_PARTS_OF_DOCUMENTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_BLOCK_BYTES = 1 << 22
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError)

Member = tuple[Source, Callable[[], bytes]]


def members(data: bytes, source: Source) -> list[Member]:
    """The data files in a zip archive, or else the file itself, each with a way to unpack it."""
    archive = _archive(data)
    if archive is None:
        return [(source, partial(_gunzipped, data, source))]
    entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    check_limit(source, len(entries), MAX_FILES, "files")
    unpacked = sum(entry.file_size for entry in entries)
    check_limit(source, unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked")
    shown = [e for e in entries if not any(map(is_hidden, PurePosixPath(e.filename).parts))]
    tables = [e for e in shown if is_data_file(PurePosixPath(e.filename)) or len(shown) == 1]
    if not tables:
        raise source.error("it is a zip archive with no CSV, Excel or Parquet file in it.")
    if others := [entry.filename for entry in shown if entry not in tables]:
        source.warn(f"these are not data files, and are passed over: {some_of(others)}.")
    inner = {entry: replace(source, member=entry.filename) for entry in tables}
    return [
        (inner[entry], partial(_extracted, archive, entry, inner[entry]))
        for entry in sorted(tables, key=lambda entry: entry.filename)
    ]


def _archive(data: bytes) -> zipfile.ZipFile | None:
    if not data.startswith(b"PK"):
        return None
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE:
        return None
    return archive if _PARTS_OF_DOCUMENTS.isdisjoint(archive.namelist()) else None


def _extracted(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, source: Source) -> bytes:
    check_limit(source, entry.file_size, MAX_FILE_BYTES, "bytes when unpacked")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise source.error("it is compressed by an unusual method. Unpack the archive.")
    try:
        with archive.open(entry) as stream:
            data = b"".join(iter(partial(stream.read, _BLOCK_BYTES), b""))
    except _DAMAGE:
        raise source.error(
            "it is damaged or has a password. Fetch the archive again, or unpack it."
        ) from None
    return _gunzipped(data, source)


def _gunzipped(data: bytes, source: Source) -> bytes:
    if not data.startswith(_GZIP):
        return data
    try:
        # A gzip file need not state its size truly, so it is measured before any of it is kept.
        size = 0
        for block in _blocks(data):
            if (size := size + len(block)) > MAX_FILE_BYTES:
                raise source.error(
                    f"it has more bytes when unpacked than the limit, which is {MAX_FILE_BYTES:,}. "
                    "Keep only the part that the run needs."
                )
        return b"".join(_blocks(data))
    except (OSError, EOFError, zlib.error) as error:
        raise source.error(f"the gzip file is damaged ({error}). Fetch it again.") from None


def _blocks(data: bytes) -> Iterator[bytes]:
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        yield from iter(partial(stream.read, _BLOCK_BYTES), b"")
