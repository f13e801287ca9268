"""Excel workbooks, .xlsx and .xls."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cdsim.errors import InputError, some_of, suggestion
from cdsim.inputs.grid import Grid, Source
from cdsim.inputs.words import Words
from cdsim.inputs.xlsx_package import XlsxPackage


def read_workbook(data: bytes, source: Source, sheet: str | None) -> Grid:
    """The cells of the named sheet, or of the only one that holds a table."""
    with _damage_reported(source):
        workbook = _Workbook(data, source)
        name = workbook.only_table() if sheet is None else workbook.named(sheet)
        rows = workbook.cells(name)
    source = replace(source, sheet=name)
    source.log("format", f"Excel workbook, sheet {name!r}.")
    shape = len(rows), len(rows[0]) if rows else 0
    cells = list(chain.from_iterable(rows))
    words, codes = Words.encode([pa.array([_text(cell) for cell in cells], pa.large_string())])
    stored = np.array([not isinstance(cell, str) for cell in cells], dtype=np.bool_)
    lines = np.arange(shape[0]) + 1
    return Grid.of(source, words, codes.reshape(shape), stored.reshape(shape), lines)


class _Percentage(float):
    """A number that its cell shows multiplied by 100."""


class _Workbook:
    def __init__(self, data: bytes, source: Source) -> None:
        self._source = source
        self._package = XlsxPackage(data, source) if data.startswith(b"PK") else None
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))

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

    def only_table(self) -> str:
        names = [
            sheet.name
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        tables = (name for name in names if len(names) == 1 or self._holds_table(name))
        first, second = next(tables, None), next(tables, None)
        if first is None or second is not None:
            raise self._source.error(
                f"it has the sheets {some_of(self._book.sheet_names, 20)}. "
                "Set `sheet` to the one to read.",
                "sheet",
            )
        return first

    def cells(self, name: str) -> list[list[object]]:
        rows: list[list[object]] = [[*row] for row in self._load(name).to_python(False)]
        for row, column in self._package.percent_cells(name) if self._package else ():
            cell = rows[row][column] if row < len(rows) and column < len(rows[row]) else None
            if isinstance(cell, int | float):
                rows[row][column] = _Percentage(cell)
        return rows

    def _holds_table(self, name: str) -> bool:
        sheet = self._load(name)
        return min(sheet.height, sheet.width) > 1

    def _load(self, name: str) -> CalamineSheet:
        if self._package:
            self._package.check_extent(name)
        return self._book.get_sheet_by_name(name)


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
