"""What is written around a table: scratch cells beside it, and footnotes under it."""

import re

import numpy as np

from cdsim.arrays import Bools
from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Grid, marked
from cdsim.inputs.cells.headers import is_note
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.other_tables import blocks

_MOST_SHOWN = 3
_MOST_FOOTNOTES = 200
# Names have capitals, as in Bank of the West; a sentence has three words running without.
_SENTENCE = re.compile(r".*(\s[a-z][a-z'-]*,?){3}.*|(\([0-9a-z]\)|\[[0-9]\]|[†‡¹²³]).*")


def without_scratch(grid: Grid, adjoining: bool = True) -> Grid:
    """The grid without thinly filled columns that stand beside the table under no header.

    One that adjoins the table counts too if `adjoining`, unless the lines of the file differ in
    length: that is how a stray separator shows.
    """
    filled = grid.codes > 0
    counts = filled.sum(axis=0)
    dense = 2 * counts > counts.max()
    if dense.all():
        return grid
    own = dense | _headed(grid, dense)
    first, last = np.flatnonzero(own)[[0, -1]]
    block = blocks(grid.column_numbers)
    apart = (block < block[first]) | (block > block[last])
    beside = (np.arange(grid.width) > last) & ~apart & (adjoining and not grid.source.ragged)
    # Cells above the first row of the table are its title.
    below = np.arange(grid.height) >= (2 * filled[:, own].sum(axis=1) >= own.sum()).argmax()
    scratch = (apart | beside) & filled[below].any(axis=0)
    scratch &= ~(beside & grid.columns_with(Kind.DATE))
    if not scratch.any():
        return grid
    said = f"beside the table and under no header, {_listed(grid, filled & scratch)} passed over."
    numbers = grid.holds(Kind.NUMBER)[:, scratch & beside]
    if grid.source.delimiter and numbers.any():
        grid.source.doubt(f"{said} Check that no value of its row was pushed aside.")
    else:
        grid.source.warn(said)
    return grid.take(columns=~scratch).trimmed()


def without_footnotes(grid: Grid) -> Grid:
    """The grid without the lone cells under the table that are set apart or read as sentences."""
    filled = grid.filled()
    if not (filled > 1).any():
        return grid
    end = int(np.flatnonzero(filled > 1)[-1]) + 1
    # Commas cut a sentence into cells, which shows where the table's own rows have numbers.
    numeric = grid.rows_with(Kind.NUMBER)
    last = grid.height - int(numeric[::-1].argmax())
    if (
        last < end
        and _SENTENCE.fullmatch(grid.text(last, 0))
        and (filled[last:] < filled.max()).all()
    ):
        end = last
    for row in range(max(end, grid.height - _MOST_FOOTNOTES), grid.height):
        column = int((grid.codes[row] > 0).argmax())
        text = grid.text(row, column)
        apart = grid.row_numbers[row] > grid.row_numbers[row - 1] + 1
        is_name = grid.kinds[row, column] == Kind.TEXT and " " not in text and not column
        if is_note(text) or _SENTENCE.fullmatch(text) or (apart and not is_name):
            note_footnotes(grid.take(slice(row, None)))
            return grid.take(slice(row), np.asarray(grid.codes[:row].any(axis=0)))
    return grid


def note_footnotes(rows: Grid) -> None:
    """Say that these rows are passed over. One that begins as `Source:` does needs no warning."""
    cells = rows.codes > 0
    for row in range(min(rows.height, _MOST_FOOTNOTES)):
        if is_note(rows.text(row, int(cells[row].argmax()))):
            rows.source.log("layout", f"The note at {rows.place(row, 0)} is passed over.")
            cells[row] = False
    if cells.any():
        rows.source.warn(f"under the table, {_listed(rows, cells)} passed over.")


def _headed(grid: Grid, dense: Bools) -> Bools:
    """Which columns have a header: a cell in the last full row above the numbers, or near it."""
    table = grid.take(columns=dense)
    full = 2 * table.filled() > table.width
    top = int(full.argmax())
    numeric = table.rows_with(Kind.NUMBER) & full
    stop = max(top + 1, int(numeric.argmax()))
    heads = grid.take(slice(stop))
    worded = heads.columns_with(Kind.TEXT, Kind.DATE, Kind.MISSING)
    # A number is a header only in an unbroken run of them.
    block = blocks(grid.column_numbers)
    within = np.isin(block, block[dense])
    beneath = (grid.codes[stop:] > 0).any(axis=0)
    return np.asarray((worded & (within | beneath)) | (heads.columns_with(Kind.NUMBER) & within))


def _listed(grid: Grid, cells: Bools) -> str:
    """Such as "'22' at line 9, column 8 is"."""
    rows = marked(np.asarray(cells.any(axis=1)))[:_MOST_SHOWN]
    places = [(row, column) for row in rows for column in marked(cells[row])[:_MOST_SHOWN]]
    if cells.sum() == 1:
        return f"{grid.quoted(*places[0])} at {grid.place(*places[0])} is"
    texts = some_of([grid.text(*place)[:40] for place in places[:_MOST_SHOWN]])
    return f"{cells.sum():,} cells from {grid.place(*places[0])}, such as {texts}, are"
