"""The one way in which a data file is opened. Its format is told by content, not by name."""

from pathlib import Path

from cdsim.errors import InputError
from cdsim.inputs.cells.grid import Grid, Source
from cdsim.inputs.formats.delimited import read_delimited
from cdsim.inputs.formats.parquet import read_parquet
from cdsim.inputs.formats.workbook import read_workbook
from cdsim.inputs.limits import MAX_FILE_BYTES, check_limit
from cdsim.terms import DecimalMark

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET = b"PAR1"
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip",
    b"\xfd7zXZ": "compressed with xz",
    b"(\xb5/\xfd": "compressed with zstd",
    b"%PDF-": "a PDF",
}


def read_grid(
    path: Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> Grid:
    """The cells of a CSV, Excel or Parquet file, of which there is at least one."""
    source = Source(Path(path), decimal=decimal)
    grid = _cells(_contents(source.path), source, sheet, encoding)
    if not grid.height:
        raise grid.source.error("it is empty. Check the export that wrote it.")
    return grid


def _contents(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"There is no file {path}. Paths are relative to the spec file.")
        check_limit(path.name, path.stat().st_size, MAX_FILE_BYTES, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _cells(data: bytes, source: Source, sheet: str | None, encoding: str | None) -> Grid:
    for signature, what in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise source.error(f"it is {what}. Give a CSV, Excel or Parquet file.")
    if encoding is not None and data.startswith((*_WORKBOOKS, _PARQUET)):
        raise source.error("it is not a text file, so `encoding` has no effect.", "encoding")
    if data.startswith(_WORKBOOKS):
        return read_workbook(data, source, sheet)
    if sheet is not None:
        raise source.error("it is not a workbook, so `sheet` has no effect.", "sheet")
    if data.startswith(_PARQUET):
        return read_parquet(data, source)
    return read_delimited(data, source, encoding)
