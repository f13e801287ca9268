"""A book of CDS curves that has a column for each name, and its tenors down the side."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from cdsim.inputs.cells.grid import Grid
from cdsim.inputs.cells.headers import NAME_HEADERS, header_key, is_note, is_units_row, stated_unit
from cdsim.inputs.cells.words import Kind, Words
from cdsim.inputs.layouts.tenor_axis import (
    TenorTable,
    find_tenor_table,
    is_tenor_heading,
    warn_of_months,
)

_MOST_ROWS = 1000
_CONTRACT_WORDS = {"cds", "spread", "bp", "bps"}
_LIKE_A_TENOR = "(cds|spread)?[ _]?[0-9.,]+[- ]?([dwmy][a-z]*)?( .*)?"


def with_names_down(grid: Grid) -> Grid:
    """Such a book turned to have a row for each name; any other grid as it is.

    Rows that are no tenor, such as `Recovery`, become columns like any other.
    """
    table = _tenors_down(grid)
    if table is None:
        return grid
    top = _row_of_names(grid, table)
    if top is None:
        return grid
    warn_of_months(table)
    unit = stated_unit(" ".join(text for row in range(table.first) for text in grid.row(row)))
    labels = grid.column(0)
    for row, years in zip(table.columns.tolist(), table.years.tolist(), strict=True):
        own = stated_unit(labels[row]) or unit
        labels[row] = f"{years:.12g}Y" + (f" ({own})" if own else "")
    labels[top] = "issuer"
    words, codes = Words.encode([grid.words.texts, pa.array(labels)])
    cells, stored = codes[grid.codes], grid.stored.copy()
    cells[:, 0], stored[:, 0] = codes[-len(labels) :], False
    kept = [row for row in range(top, grid.height) if not _is_aside(labels[row], grid.row(row))]
    unlabelled = np.array([row > top and not text for row, text in enumerate(labels)])
    grid.take(columns=[0]).refuse(
        unlabelled & grid.rows_with(Kind.NUMBER), "stands where a tenor should. Fill it in."
    )
    grid.source.log("layout", "The tenors run down the side, with a column for each name.")
    return replace(grid, words=words, codes=cells, stored=stored).take(kept).transposed()


def _is_aside(label: str, cells: list[str]) -> bool:
    return label != "issuer" and (not label or is_note(label) or is_units_row(cells))


def _tenors_down(grid: Grid) -> TenorTable | None:
    """The table, if the first column has distinct tenors and they stand beside numbers alone."""
    if grid.height > _MOST_ROWS or grid.width < 2:
        return None
    side = grid.take(columns=[0])
    if not side.matches(_LIKE_A_TENOR).any() or header_key(side.text(0, 0)) in NAME_HEADERS:
        return None
    numbered = grid.kinds[:, 0] == Kind.NUMBER
    if numbered.any() and not any(map(is_tenor_heading, grid.column(0)[: numbered.argmax()])):
        return None
    table = find_tenor_table(grid)
    if table is None or not table.grid.turned or table.line or table.is_bare:
        return None
    if set(" ".join(table.families).split()) - _CONTRACT_WORDS:
        return None
    beside = grid.take(table.columns, slice(1, None))
    headed = any(map(is_tenor_heading, table.headers(0)))
    if beside.text_columns().any() or (len(table.years) < 2 and not headed):
        return None
    return table


def _row_of_names(grid: Grid, table: TenorTable) -> int | None:
    """The first full row above the tenors, unless it has a header for a column of names."""
    filled = np.count_nonzero(grid.codes[: table.first, 1:], axis=1)
    if not filled.any():
        return None
    top = int(filled.argmax())
    if any(header_key(text) in NAME_HEADERS for text in grid.row(top)[1:]):
        return None
    return top
