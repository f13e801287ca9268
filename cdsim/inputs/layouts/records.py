"""Tables with a header and one row for each name, such as books and lists of ratings."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cdsim.inputs.cells.grid import Grid, marked
from cdsim.inputs.cells.headers import (
    NAME_HEADERS,
    SEARCH_DEPTH,
    is_note,
    is_summary,
    is_units_row,
    likeliest,
    named,
    refuse_overflow,
    sums_up,
)
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.margins import without_footnotes, without_scratch


@dataclass(frozen=True, eq=False)
class Records:
    """The rows under a header. `units` is the row of units beneath it, or blanks."""

    headers: list[str]
    units: list[str]
    body: Grid

    @classmethod
    def find(cls, grid: Grid, is_known: Callable[[str], bool]) -> Self:
        """The table whose header has the most cells that are known headers."""
        grid = without_scratch(grid)
        top = max(
            range(min(grid.height, SEARCH_DEPTH)), key=lambda row: _merit(grid, row, is_known)
        )
        if grid.filled()[top] > 1:
            grid = without_footnotes(grid)
        headers, units, start = grid.row(top), [""] * grid.width, top + 1
        if start < grid.height and is_units_row(grid.row(start)):
            units, start = grid.row(start), start + 1
        body = _without_notes(grid.take(slice(start, None)), grid, top)
        if not body.height:
            raise grid.source.error("there are no rows under its header. Check the export.")
        refuse_overflow(body, headers)
        return cls(headers, units, body)

    def position(self, wanted: str | None, usual: Sequence[str], key: str) -> int | None:
        """The column that the spec's `key` names, or else the one with a usual header."""
        if wanted:
            return named(wanted, self.headers, self.body.source, key)
        return likeliest(self.headers, usual, self.body.source, key or "columns")

    def name_column(self, wanted: str | None, key: str, taken: Collection[int | None]) -> int:
        """The column of names: by its header, else the first of text that is not `taken`."""
        found = self.position(wanted, NAME_HEADERS, key)
        if found is not None:
            return found
        for column in marked(self.body.text_columns()) + marked(self.body.columns_with(Kind.TEXT)):
            if column not in taken:
                return column
        raise self.body.source.error(
            f"no column holds names. Add one headed `issuer`, or name its header in `{key}`.", key
        )

    def cells(self, column: int) -> Grid:
        """One column."""
        return self.body.take(columns=[column])

    def name_cells(self, column: int) -> Grid:
        """A column in which every row has a name."""
        cells = self.cells(column)
        cells.refuse(cells.holds(Kind.EMPTY), "stands where a name should. Fill it in.")
        return cells

    def without_total(self, name_column: int) -> Self:
        """The table without a last row that is labelled as a total and adds up."""
        body = self.body
        label = next(filter(is_summary, body.row(-1)), None)
        if label is None or body.text(-1, name_column) not in ("", label):
            return self
        numeric = body.holds(Kind.NUMBER)[-1] & ~body.columns_with(Kind.TEXT, Kind.DATE)
        values = read_numbers(body.take(columns=numeric))
        alone = np.count_nonzero(body.codes[-1]) == 1 < body.width
        if alone or sums_up(label, values[-1], values[:-1]):
            body.source.log("layout", f"The last row, {label!r}, is a total and is passed over.")
            return replace(self, body=body.take(slice(-1)))
        body.source.doubt(f"the last row, {label!r}, does not add up, so it is read as a name.")
        return self


def _merit(grid: Grid, row: int, is_known: Callable[[str], bool]) -> tuple[int, int, int]:
    cells = [cell for cell in grid.row(row) if cell]
    known = sum(map(is_known, cells[:SEARCH_DEPTH]))
    return known, len(cells) if known else 2 * len(cells) > grid.width, -row


def _without_notes(body: Grid, grid: Grid, header_row: int) -> Grid:
    """The rows that are neither a note nor the header again."""
    dropped = (body.codes == grid.codes[header_row]).all(axis=1)
    if np.count_nonzero(grid.codes[header_row]) > 1:
        for row in marked((body.filled() == 1) & (body.codes[:, 0] > 0)):
            if is_note(body.text(row, 0)):
                body.source.log("layout", f"The note at {body.place(row, 0)} is passed over.")
                dropped[row] = True
    return body.take(~dropped)
