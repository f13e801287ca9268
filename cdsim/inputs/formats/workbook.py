"""Excel workbooks, .xlsx and .xls."""

import io
from bisect import bisect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cdsim.errors import InputError, some_of, suggestion
from cdsim.inputs.cells.grid import Grid, Source
from cdsim.inputs.cells.headers import DATE_HEADERS, header_key, is_units_row
from cdsim.inputs.cells.words import Words
from cdsim.inputs.formats.sheet_formats import Cell, SheetFormats, xls_extents, xls_formats
from cdsim.inputs.formats.sparse_sheet import ClosedUp, refuse_sparse
from cdsim.inputs.formats.xlsx_package import XlsxPackage

# A larger .xls file is in proportion to any sheet that its format allows.
_SMALL_XLS_BYTES = 5_000_000


def read_sheets(data: bytes, source: Source, sheet: str | Sequence[str] | None) -> Iterator[Grid]:
    """The cells of the named sheets, of every visible one for `*`, or of the only table."""
    with _damage_reported(source):
        workbook = _Workbook(data, source)
        names = workbook.chosen(sheet)
    for name in names:
        with _damage_reported(source):
            cells, formats = workbook.cells(name), workbook.formats(name)
        yield _grid(cells, formats, replace(source, sheet=name))


class _Cells(NamedTuple):
    """A sheet's rows, and its merged ranges. `kept` says which rows and columns those are."""

    rows: list[list[object]]
    merged: list[tuple[Cell, Cell]]
    kept: ClosedUp


def _grid(sheet: _Cells, formats: SheetFormats, source: Source) -> Grid:
    source.log("format", f"Excel workbook, sheet {source.sheet!r}.")
    rows, kept = sheet.rows, sheet.kept
    _mark_percentages(rows, [kept.position(c) for c in formats.percent_cells if kept.has(c)])
    ranges = [
        (kept.position(first), (bisect(kept.rows, last[0] + 1) - 1, 0))
        for first, last in sheet.merged
        if kept.has(first)
    ]
    merged = frozenset((kept.rows[r], kept.columns[c]) for r, c in _fill_down(rows, ranges))
    shape = len(kept.rows), len(kept.columns)
    cells = list(chain.from_iterable(rows))
    words, codes = Words.encode([pa.array([_text(cell) for cell in cells], pa.large_string())])
    stored = np.array([not isinstance(cell, str) for cell in cells], dtype=np.bool_)
    lines, columns = np.array(kept.rows, dtype=np.int64), np.array(kept.columns, dtype=np.int64)
    grid = Grid(source, words, codes.reshape(shape), stored.reshape(shape), lines, columns)
    grid = grid.in_range(lines).trimmed()
    _report(formats, grid)
    return replace(grid, merged=merged)


class _Percentage(float):
    """A number that its cell shows multiplied by 100."""


class _Workbook:
    def __init__(self, data: bytes, source: Source) -> None:
        self._data, self._source = data, source
        self._package = XlsxPackage(data, source) if data.startswith(b"PK") else None
        if not self._package and len(data) < _SMALL_XLS_BYTES:
            self._refuse_sparse_xls()
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def chosen(self, sheet: str | Sequence[str] | None) -> list[str]:
        if sheet is None:
            return [self.only_table()]
        if sheet != "*":
            return list(
                dict.fromkeys(map(self.named, [sheet] if isinstance(sheet, str) else sheet))
            )
        if hidden := [name for name in self._book.sheet_names if name not in self._visible()]:
            self._source.warn(f"hidden sheets and charts are passed over: {some_of(hidden)}.")
        return self._visible()

    def named(self, sheet: str) -> str:
        names = self._book.sheet_names
        for name in [sheet] if sheet in names else names:
            if name.strip().casefold() == sheet.strip().casefold():
                return name
        raise self._source.error(
            f"there is no sheet {sheet!r}; its sheets are {some_of(names, 20)}."
            f"{suggestion(sheet, names)}",
            "sheet",
        )

    def _visible(self) -> list[str]:
        return [
            sheet.name
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]

    def only_table(self) -> str:
        names = self._visible()
        tables = (name for name in names if len(names) == 1 or self._holds_table(name))
        first, second = next(tables, None), next(tables, None)
        if first is None or second is not None:
            raise self._source.error(
                f"it has the sheets {some_of(self._book.sheet_names, 20)}. "
                "Set `sheet` to the one to read or, for a history with one issuer a sheet, to '*'.",
                "sheet",
            )
        return first

    def cells(self, name: str) -> _Cells:
        sheet, kept = self._load(name)
        rows: list[list[object]] = [[*row] for row in sheet.to_python(False)]
        height, width = len(rows), len(rows[0]) if rows else 0
        kept = kept or ClosedUp([*range(1, height + 1)], [*range(1, width + 1)])
        kept = ClosedUp(kept.rows[:height], kept.columns[:width])
        return _Cells(rows, sheet.merged_cell_ranges or [], kept)

    def formats(self, name: str) -> SheetFormats:
        if self._package:
            return self._package.formats(name)
        try:
            return xls_formats(self._data, name)
        except (ImportError, MemoryError):
            raise
        except Exception:  # xlrd fails in many ways on exports whose values can still be read.
            self._source.doubt(
                "its formats cannot be read, so a cell that shows 40% is read as 0.4. Save it as "
                ".xlsx."
            )
            return SheetFormats()

    def _holds_table(self, name: str) -> bool:
        sheet, _ = self._load(name)
        return min(sheet.height, sheet.width) > 1

    def _load(self, name: str) -> tuple[CalamineSheet, ClosedUp | None]:
        if self._package and (closed_up := self._package.closed_up(name)):
            data, kept = closed_up
            return CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_name(name), kept
        return self._book.get_sheet_by_name(name), None

    def _refuse_sparse_xls(self) -> None:
        extents = {}
        with suppress(Exception):  # `formats` tells of a file that xlrd cannot read.
            extents = xls_extents(self._data)
        for name, (corner, in_use) in extents.items():
            refuse_sparse(self._source, name, corner, in_use)


def _mark_percentages(rows: list[list[object]], cells: list[Cell]) -> None:
    for row, column in cells:
        cell = rows[row][column] if row < len(rows) and column < len(rows[row]) else None
        if isinstance(cell, int | float):
            rows[row][column] = _Percentage(cell)


def _fill_down(rows: list[list[object]], ranges: list[tuple[Cell, Cell]]) -> frozenset[Cell]:
    """Give each row of a merged range its value; returns the cells so filled, counted from 0.

    A title or header that reaches into an empty row or a row of units stays one cell. So does
    the header over dates, which marks the row of names.
    """
    copies = {
        (row, column): rows[top][column]
        for (top, column), (bottom, _) in ranges
        if top < len(rows) and column < len(rows[top])
        if header_key(_text(rows[top][column])) not in DATE_HEADERS
        for row in range(top + 1, min(bottom + 1, len(rows)))
    }
    of_data = {
        row for row in {row for row, _ in copies} if not is_units_row([*map(_text, rows[row])])
    }
    for (row, column), value in copies.items():
        if row in of_data:
            rows[row][column] = value
    return frozenset((row, column) for row, column in copies if row in of_data)


def _report(formats: SheetFormats, grid: Grid) -> None:
    source = grid.source
    rows_read, columns_read = source.cells.rows, source.cells.columns
    lost = [(r, c) for r, c in formats.uncalculated if r + 1 in rows_read and c + 1 in columns_read]
    if lost:
        row, column = lost[0]
        source.doubt(
            f"formulas were saved without their results: {len(lost):,}, from "
            f"{source.place(row + 1, column + 1)}. They are read as empty or 0. Open the workbook "
            "in a spreadsheet program, calculate it and save it."
        )
    rows = grid.row_numbers[np.isin(grid.row_numbers - 1, formats.hidden_rows)]
    if len(rows):
        source.warn(
            f"hidden or filtered rows are read like the others: {len(rows):,}, from row "
            f"{rows[0]}. Delete them to leave them out."
        )
    in_use = grid.column_numbers.tolist()
    if columns := [n for n in in_use if any(n - 1 in span for span in formats.hidden_columns)]:
        source.warn(
            f"hidden columns are read like the others: {len(columns):,}, from that of "
            f"{source.place(1, columns[0])}. Delete them to leave them out."
        )


def _text(cell: object) -> str:
    if isinstance(cell, _Percentage):
        return f"{100 * cell:.15g}%"
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


@contextmanager
def _damage_reported(source: Source) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # Zip, XML and Rust code each fail in their own way, and a Rust panic is no Exception.
        damaged = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not damaged or isinstance(error, InputError | MemoryError):
            raise
        raise source.error(
            f"the workbook cannot be read ({error}). Save it again, without a password."
        ) from None
