"""Sheets with cells far apart. A sheet is loaded as a full rectangle, so theirs are closed up."""

import re
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

from cdsim.inputs.cells.cell_range import column_letters, column_number
from cdsim.inputs.cells.grid import Source
from cdsim.inputs.limits import MAX_SPARSE_CELLS, SPARSEST

_CELL_OR_ROW = re.compile(rb"<(?:\w+:)?(?:c|row)\s[^>]*>")
_ADDRESS = re.compile(rb"""(?<=\sr=["'])([A-Za-z]*)([0-9]+)""")
_DIMENSION = re.compile(rb"<(?:\w+:)?dimension\s[^>]*/>")


def is_sparse(rectangle: int, in_use: int) -> bool:
    """Whether a rectangle of so many cells is out of proportion to those in use."""
    return rectangle > max(MAX_SPARSE_CELLS, SPARSEST * in_use)


def refuse_sparse(source: Source, sheet: str, corner: tuple[int, int], in_use: int) -> None:
    """Refuse a sheet that reaches to the row and column `corner` with too few cells in use."""
    height, width = corner
    if is_sparse(height * width, in_use):
        raise source.error(
            f"sheet {sheet!r} reaches to row {height:,} and column {column_letters(width)} with "
            f"only {in_use:,} cells in use. The limit for a sheet so empty is "
            f"{MAX_SPARSE_CELLS:,} cells. Delete the cells far from the table."
        )


@dataclass(frozen=True)
class ClosedUp:
    """The numbers, from 1 and in order, of the rows and the columns in use."""

    rows: list[int]
    columns: list[int]

    @classmethod
    def of(cls, addresses: Collection[tuple[bytes, bytes]]) -> Self:
        """From the letters and the digits of each cell in use."""
        rows = {int(digits) for _, digits in addresses}
        columns = {column_number(letters.decode()) for letters, _ in addresses}
        return cls(sorted(rows), sorted(columns))

    def position(self, cell: tuple[int, int]) -> tuple[int, int]:
        """Where a cell of the sheet is once it is closed up; all count from 0."""
        return bisect_left(self.rows, cell[0] + 1), bisect_left(self.columns, cell[1] + 1)

    def has(self, cell: tuple[int, int]) -> bool:
        """Whether a cell of the sheet, counted from 0, is in a row and a column in use."""
        row, column = self.position(cell)
        found = self.rows[row : row + 1] + self.columns[column : column + 1]
        return found == [cell[0] + 1, cell[1] + 1]

    def rewritten(self, xml: bytes) -> bytes:
        """The sheet's XML with no empty row or column."""
        rows = {old: new for new, old in enumerate(self.rows, 1)}
        columns = {old: column_letters(new) for new, old in enumerate(self.columns, 1)}

        def moved(address: re.Match[bytes]) -> bytes:
            letters = address[1] and columns.get(column_number(address[1].decode()), "A").encode()
            return b"%s%d" % (letters, rows.get(int(address[2]), 1))

        def tag(found: re.Match[bytes]) -> bytes:
            return b"" if found[0].endswith(b"/>") else _ADDRESS.sub(moved, found[0])

        return _CELL_OR_ROW.sub(tag, _DIMENSION.sub(b"", xml))
