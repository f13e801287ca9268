"""Dates that a file spreads over columns of year, month and day."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdsim.inputs.cells.grid import Grid, marked
from cdsim.inputs.cells.headers import SEARCH_DEPTH
from cdsim.inputs.cells.words import Kind, Words

_PARTS = ("year|yyyy", "month|mm", "day|dd")


def with_dates_joined(grid: Grid) -> Grid:
    """The grid with one column, headed `date`, for year, month and day; unchanged without them."""
    top = grid.take(slice(SEARCH_DEPTH))
    headed = [top.matches(part) for part in _PARTS]
    rows = marked(np.asarray(headed[0].any(axis=1) & headed[1].any(axis=1)))
    if not rows or grid.take(slice(rows[0], SEARCH_DEPTH)).holds(Kind.DATE).any():
        return grid
    columns = [int(cells[rows[0]].argmax()) for cells in headed if cells[rows[0]].any()]
    parts = [grid.words.texts.take(grid.codes[:, column]) for column in columns]
    joined = pc.binary_join_element_wise(*parts, pa.scalar("-", pa.large_string()))
    words, codes = Words.encode([grid.words.texts, pa.array(["date"]), joined])
    known = len(grid.words.texts)
    cells = codes[grid.codes]
    has_year = grid.take(columns=columns[:1]).rows_with(Kind.NUMBER)
    cells[has_year, columns[0]] = codes[known + 1 :][has_year]
    cells[rows[0], columns[0]] = codes[known]
    whole = replace(grid, words=words, codes=cells)
    return whole.take(columns=~np.isin(np.arange(grid.width), columns[1:]))
