"""The one way in which a data file is opened. Its format is told by content, not by name."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Unpack

from cdsim.errors import InputError, some_of
from cdsim.inputs.cells.cell_range import EVERY_CELL, CellRange
from cdsim.inputs.cells.grid import Grid, Source
from cdsim.inputs.cells.row_filter import rows_where
from cdsim.inputs.formats.archives import members
from cdsim.inputs.formats.delimited import read_delimited
from cdsim.inputs.formats.parquet import read_parquet
from cdsim.inputs.formats.workbook import read_sheets
from cdsim.inputs.limits import MAX_FILE_BYTES, check_limit
from cdsim.inputs.options import FileOptions, names_several_sheets

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET = b"PAR1"
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed twice",
    b"\xfd7zXZ": "compressed with xz",
    b"(\xb5/\xfd": "compressed with zstd",
    b"BZh91AY": "compressed with bzip2",
    b"%PDF-": "a PDF",
}
_ONLY_HISTORIES = "only a panel or returns can be read from several"


def read_grid(path: Path, **options: Unpack[FileOptions]) -> Grid:
    """The cells of a CSV, Excel or Parquet file, of which there is at least one."""
    outer = source_of(Path(path), options)
    if names_several_sheets(options.get("sheet")):
        raise outer.error(f"{_ONLY_HISTORIES} sheets. Name one.", "sheet")
    (source, unpack), *others = found = members(contents(outer.path), outer)
    if others:
        names = some_of([each.member or "" for each, _ in found])
        raise outer.error(f"it holds {names}, and {_ONLY_HISTORIES} files. Unpack the one to read.")
    grid = not_empty(next(grids_in(unpack(), source, options)))
    return rows_where(grid, where) if (where := options.get("where")) else grid


def source_of(path: Path, options: FileOptions) -> Source:
    """A file, with what the user said of its cells."""
    cells = CellRange.parse(text) if (text := options.get("range")) else EVERY_CELL
    return Source(path, decimal=options.get("decimal"), cells=cells)


def contents(path: Path) -> bytes:
    """The bytes of a file that is within the limit."""
    try:
        if not path.is_file():
            raise InputError(f"There is no file {path}. Paths are relative to the spec file.")
        check_limit(path.name, path.stat().st_size, MAX_FILE_BYTES, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def not_empty(grid: Grid) -> Grid:
    """The grid, if it has a cell."""
    if grid.height:
        return grid
    if text := grid.source.cells.text:
        raise grid.source.error(f"it has nothing in {text}. Correct `range`.", "range")
    raise grid.source.error("it is empty. Check the export that wrote it.")


def grids_in(data: bytes, source: Source, options: FileOptions) -> Iterator[Grid]:
    """The cells of a file, or of each of the chosen sheets."""
    sheet: str | Sequence[str] | None = options.get("sheet")
    encoding = options.get("encoding")
    for signature, what in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise source.error(f"it is {what}. Give a CSV, Excel or Parquet file.")
    if data[257:263] in (b"ustar\0", b"ustar "):
        raise source.error("it is a tar archive. Unpack it.")
    if encoding is not None and data.startswith((*_WORKBOOKS, _PARQUET)):
        raise source.error("it is not a text file, so `encoding` has no effect.", "encoding")
    if data.startswith(_WORKBOOKS):
        yield from read_sheets(data, source, sheet)
    elif sheet is not None:
        raise source.error("it is not a workbook, so `sheet` has no effect.", "sheet")
    elif data.startswith(_PARQUET):
        yield read_parquet(data, source)
    else:
        yield read_delimited(data, source, encoding)
