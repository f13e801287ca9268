"""A second table in the same cells, beside the first or beneath it, which `range` leaves out."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cdsim.arrays import Ints
from cdsim.errors import InputError
from cdsim.inputs.cells.cell_range import column_letters
from cdsim.inputs.cells.grid import Grid, marked
from cdsim.inputs.cells.headers import SEARCH_DEPTH
from cdsim.inputs.cells.words import Kind

_MOST_BLOCKS = 4
_MOST_TITLES = 10


def blocks(numbers: Ints) -> Ints:
    """For each of these rows or columns of a file, how many empty gaps come before it."""
    return np.cumsum(np.diff(numbers, prepend=numbers[:1]) > 1)


def side_by_side(grid: Grid) -> str:
    """Advice for cells that an empty column parts into tables; blank if none does."""
    numbers = np.unique(grid.column_numbers)
    block = blocks(numbers)
    parts = [numbers[block == n].tolist() for n in marked(np.bincount(block) > 1)]
    if grid.turned or not 1 < len(parts) <= _MOST_BLOCKS:
        return ""
    ranges = [f"`range: {column_letters(part[0])}:{column_letters(part[-1])}`" for part in parts]
    return f"If an empty column parts separate tables, choose one with {' or '.join(ranges)}."


def several_tables(grid: Grid) -> str:
    """Advice for cells that seem to hold several tables; blank if not, or if `range` is set."""
    return "" if grid.source.cells.text else side_by_side(grid) or _stacked(grid)


@contextmanager
def advising_range(grid: Grid) -> Iterator[None]:
    """Add to a refusal that the cells seem to hold several tables, where they do."""
    try:
        yield
    except InputError as error:
        if advice := several_tables(grid):
            error.args = (f"{error} {advice}",)
        raise


def _stacked(grid: Grid) -> str:
    """Advice for a header that comes again after an empty row."""
    top = grid.take(slice(SEARCH_DEPTH))
    worded = ~top.rows_with(Kind.NUMBER, Kind.DATE) & (top.filled() > max(1, grid.width // 2))
    block = blocks(grid.row_numbers)
    for header in marked(worded)[:_MOST_TITLES]:
        if ((grid.codes == grid.codes[header]).all(axis=1) & (block > block[header])).any():
            first, last = grid.row_numbers[header], grid.row_numbers[block == block[header]][-1]
            return f"Its header comes again below. `range: '{first}:{last}'` keeps the first table."
    return ""
