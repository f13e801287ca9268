"""What a sheet shows or hides that the values of its cells do not tell."""

import io
import re
from dataclasses import dataclass, field

Cell = tuple[int, int]


@dataclass
class SheetFormats:
    """Rows and columns count from 0. `uncalculated` are the formulas saved without a result.

    `in_use` counts the cells with a value, and `corner` is the height and width that hold them.
    """

    percent_cells: list[Cell] = field(default_factory=list)
    uncalculated: list[Cell] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    in_use: int = 0
    corner: Cell = (0, 0)


def shows_percent(number_format: str) -> bool:
    """Whether a format multiplies by 100, which a quoted or escaped % does not."""
    return "%" in re.sub(r'"[^"]*"|[\\_].', "", number_format)


def xls_extents(data: bytes) -> dict[str, tuple[Cell, int]]:
    """The height and width of each sheet of an Excel 97-2003 workbook, and its cells in use."""
    import xlrd

    with xlrd.open_workbook(
        file_contents=data, ragged_rows=True, ignore_workbook_corruption=True, logfile=io.StringIO()
    ) as book:
        return {
            sheet.name: (
                (sheet.nrows, sheet.ncols),
                sum(sum(map(bool, sheet.row_types(row))) for row in range(sheet.nrows)),
            )
            for sheet in book.sheets()
        }


def xls_formats(data: bytes, sheet: str) -> SheetFormats:
    """The formats of a sheet in an Excel 97-2003 workbook."""
    import xlrd

    with xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
        logfile=io.StringIO(),
    ) as book:
        cells = book.sheet_by_name(sheet)
        formats = {key for key, it in book.format_map.items() if shows_percent(it.format_str or "")}
        styles = {index for index, style in enumerate(book.xf_list) if style.format_key in formats}
        return SheetFormats(
            percent_cells=[
                (row, column)
                for row in range(cells.nrows if styles else 0)
                for column in range(cells.row_len(row))
                if cells.cell_xf_index(row, column) in styles
            ],
            hidden_rows=sorted(row for row, info in cells.rowinfo_map.items() if info.hidden),
            hidden_columns=[range(n, n + 1) for n, it in cells.colinfo_map.items() if it.hidden],
        )
